"""Tables of n(z)."""

import logging

import numpy as np
import pytest
from format_samples import save_rows

from cobaya_xicopula import InputError
from cobaya_xicopula._formats import read_nz, write_nz
from cobaya_xicopula._survey import RedshiftDistribution

LOW = np.arange(20) / 10
MID, HIGH = LOW + 0.05, LOW + 0.1
ONE, TWO = (np.exp(-((MID - peak) ** 2) * 9) for peak in (0.5, 1.1))


def read(folder, header, columns, **options):
    path = save_rows(folder / "nz.txt", np.column_stack(columns), f"# {header}\n")
    return read_nz(path, **options)


@pytest.mark.parametrize(
    ("header", "columns", "z_column"),
    [
        ("", [MID, ONE, TWO], "auto"),
        ("", [MID[::-1], 7 * ONE[::-1], TWO[::-1]], "center"),
        ("", [LOW, ONE, TWO], "start"),
        ("", [LOW, HIGH, ONE, TWO], "auto"),
        ("", [LOW, MID, HIGH, ONE, TWO], "auto"),
        ("# binstart, a, b", [LOW, ONE, TWO], "auto"),
        ("Z_LOW BIN1 BIN2", [LOW, ONE, TWO], "auto"),
        ("z is the lower bin edge\n# z n1 n2", [LOW, ONE, TWO], "auto"),
        ("z_min = 0, z_max = 2", [MID, ONE, TWO], "auto"),
        ("z_low n1 n2", [MID, ONE, TWO], "centre"),
        ("z_min z_max bin2 bin10", [LOW, HIGH, ONE, TWO], "auto"),
        ("bin10 bin2 z_mid", [TWO, ONE, MID], "auto"),
        ("index z total n1 n1_err n2", [LOW * 10, MID, ONE + TWO, ONE, HIGH, TWO], "auto"),
    ],
)
def test_layouts_give_one_distribution(tmp_path, header, columns, z_column):
    nz = read(tmp_path, header, columns, z_column=z_column)
    for found, density in zip(nz, (ONE, TWO), strict=True):
        np.testing.assert_allclose(found.z, MID)
        np.testing.assert_allclose(found.density, density / np.trapezoid(density, MID))


def test_unlabelled_redshifts_point_to_the_option(tmp_path, caplog):
    with caplog.at_level(logging.INFO, "xicopula"):
        read(tmp_path, "z n", [LOW, ONE])
    assert "nz_z_column: start" in caplog.text


def test_glob_puts_bin_2_before_bin_10(tmp_path):
    for label in range(1, 12):
        save_rows(tmp_path / f"tomo{label}.asc", [[0.0, 0], [label / 10, 1], [2.0, 0]])
    assert [one.z[1] for one in read_nz(f"{tmp_path}/tomo*.asc")] == [k / 10 for k in range(1, 12)]


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("", [MID, ONE, 0 * TWO], "Bin 2: .*zero everywhere"),
        ("", [MID, ONE - 0.5], "largely negative"),
        ("", [MID, np.where(LOW == 1, np.nan, ONE)], "nan at z = 1.05"),
        ("", [MID - 1, ONE], "must ascend"),
        ("", [MID], "needs a column of redshifts"),
        (",z,bin1", [np.arange(20), MID, ONE], "Column 1 counts the rows"),
        ("", [ONE, MID], "only column 2 is in order"),
        ("Source redshift", [MID, ONE], "only column 1 is in order"),
    ],
)
def test_bad_table_is_named(tmp_path, header, columns, message):
    with pytest.raises(InputError, match=rf"nz\.txt: .*{message}"):
        read(tmp_path, header, columns)


def test_unknown_kind_of_redshift_is_refused(tmp_path):
    with pytest.raises(InputError, match="nz_z_column is 'edge'"):
        read(tmp_path, "", [MID, ONE], z_column="edge")


def test_distributions_on_different_grids_keep_their_shape(tmp_path):
    nz = [RedshiftDistribution(MID, ONE), RedshiftDistribution([0.42, 0.9], [1, 2])]
    write_nz(tmp_path / "nz.txt", nz)
    z = np.linspace(0.001, 2.2, 300)
    for pair in zip(read_nz(tmp_path / "nz.txt"), nz, strict=True):
        found, expected = (np.interp(z, one.z, one.density, left=0, right=0) for one in pair)
        np.testing.assert_allclose(found, expected, rtol=1e-6)
