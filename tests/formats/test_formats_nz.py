"""Tables of n(z)."""

import logging

import numpy as np
import pytest
import sacc
from astropy.io import fits
from format_samples import save_rows, vector
from hypothesis import given
from hypothesis import strategies as st

from cobaya_xicopula import InputError
from cobaya_xicopula._formats import read_nz, write_data, write_nz
from cobaya_xicopula._survey import RedshiftDistribution

pytestmark = pytest.mark.slow

LOW = np.arange(20) / 10
MID, HIGH = LOW + 0.05, LOW + 0.1
ONE, TWO = (np.exp(-((MID - peak) ** 2) * 9) for peak in (0.5, 1.1))


def read(folder, header, columns, **options):
    path = save_rows(folder / "nz.txt", np.column_stack(columns), f"# {header}\n")
    return read_nz(path, **options)


def assert_same(found, expected, rtol=1e-9):
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours.z, theirs.z, rtol=rtol, atol=1e-12)
        np.testing.assert_allclose(ours.density, theirs.density, rtol=rtol)


SAMPLES = [RedshiftDistribution(MID, density) for density in (ONE, TWO)]
CELLS = [RedshiftDistribution.of_cells(np.r_[LOW, 2], density) for density in (ONE, TWO)]


@pytest.mark.parametrize(
    ("header", "columns", "z_column", "expected"),
    [
        ("", [MID, ONE, TWO], "auto", SAMPLES),
        ("", [MID[::-1], 7 * ONE[::-1], TWO[::-1]], "center", SAMPLES),
        ("z_min = 0, z_max = 2", [MID, ONE, TWO], "auto", SAMPLES),
        ("z_low n1 n2", [MID, ONE, TWO], "centre", SAMPLES),
        ("z_low z_high n1 n2", [LOW, HIGH, ONE, TWO], "centre", SAMPLES),
        ("bin10 bin2 z_mid", [TWO, ONE, MID], "auto", SAMPLES),
        ("index z total n1 n1_err n2", [LOW * 10, MID, ONE + TWO, ONE, HIGH, TWO], "auto", SAMPLES),
        ("", [np.array([MID, ONE, TWO])], "auto", SAMPLES),
        ("", [LOW, ONE, TWO], "start", CELLS),
        ("", [LOW, HIGH, ONE, TWO], "auto", CELLS),
        ("", [LOW, MID, HIGH, ONE, TWO], "auto", CELLS),
        ("", [MID, LOW, HIGH, ONE, TWO], "auto", CELLS),
        ("# binstart, a, b", [LOW, ONE, TWO], "auto", CELLS),
        ("Z_LOW BIN1 BIN2", [LOW, ONE, TWO], "auto", CELLS),
        ("z is the lower bin edge\n# z n1 n2", [LOW, ONE, TWO], "auto", CELLS),
        ("z_min z_max bin2 bin10", [LOW, HIGH, ONE, TWO], "auto", CELLS),
        ("z_edge n1 n2", [LOW, ONE, TWO], "auto", CELLS),
        ("z_high n1 n2", [HIGH, ONE, TWO], "auto", CELLS),
        ("z dz n1 n2", [MID, HIGH - LOW, ONE, TWO], "auto", CELLS),
    ],
)
def test_layouts_give_one_distribution(tmp_path, header, columns, z_column, expected):
    assert_same(read(tmp_path, header, columns, z_column=z_column), expected)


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
        ("z bin1", [np.arange(20), ONE], "Column 1 counts the rows"),
        ("", [ONE, MID], "only column 2 is in order"),
        ("Source redshift", [MID, ONE], "only column 1 is in order"),
        ("z n", [np.where(LOW == 1, np.nan, MID), ONE], "Row 11 has no finite redshift"),
        ("chi[Mpc] n", [300 * MID, ONE], "which is no redshift"),
        ("z_low z_high n", [LOW - 1, HIGH - 1, ONE], "must ascend"),
        ("z_low z_high n", [LOW, HIGH, 0 * ONE], "zero everywhere"),
        ("z_edge n", [HIGH, np.r_[np.nan, ONE[1:]]], "name the column z_high"),
    ],
)
def test_bad_table_is_named(tmp_path, header, columns, message):
    with pytest.raises(InputError, match=rf"nz\.txt: .*{message}"):
        read(tmp_path, header, columns)


def test_header_above_an_empty_column_is_no_title(tmp_path):
    (tmp_path / "nz.csv").write_text("z_low,bin1,bin2\n0.1,1.5,\n0.2,2.5,\n")
    with pytest.raises(InputError, match="names 3 columns, but the rows fill 2"):
        read_nz(tmp_path / "nz.csv")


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


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("z n", [100 * MID, ONE], "mean redshift of 51.7"),
        ("z n", [MID / 100, ONE], "mean redshift of 0.005"),
        ("z_mid n", [MID[2:8], 0 * ONE[2:8] + 1], "would hold 20.0% of the galaxies"),
        ("z_edge n", [HIGH, ONE], "does not say which edge"),
        ("z_low z_high n", [LOW, HIGH + 0.1, ONE], "overlap"),
        ("z_low z_high n", [LOW**2, HIGH**2, ONE], "differ in width"),
    ],
)
def test_doubtful_table_draws_one_warning(tmp_path, caplog, header, columns, message):
    read(tmp_path, header, columns)
    (record,) = [record for record in caplog.records if record.levelno == logging.WARNING]
    assert message in record.getMessage()


def cumulative(nz, z):
    """The share of the galaxies below each ``z``, by brute force."""
    fine = np.union1d(nz.z, np.clip(z, nz.z[0], nz.z[-1]))
    density = np.interp(fine, nz.z, nz.density)
    sums = np.cumsum(np.diff(fine) * (density[1:] + density[:-1]) / 2)
    return np.interp(z, fine, np.r_[0, sums])


def test_flat_bins_are_top_hats_and_narrow_cells_are_joined_centre_to_centre():
    edges = np.linspace(0.2, 1.2, 11)
    flat = RedshiftDistribution.of_cells(edges, np.repeat([3, 0, 3], [4, 4, 2]))
    z = np.array([0.19, 0.3, 0.6, 0.61, 1.0, 1.1, 1.2])
    np.testing.assert_allclose(cumulative(flat, z) * 6, [0, 1, 4, 4, 4, 5, 6], atol=1e-6)
    assert flat.mean == pytest.approx((4 * 0.4 + 2 * 1.1) / 6)
    narrow = RedshiftDistribution.of_cells(np.r_[LOW, 2] / 2, ONE)
    np.testing.assert_allclose(np.interp(MID / 2, narrow.z, narrow.density), ONE / ONE.sum() * 20)


def two_point(path, **columns):
    table = np.rec.fromarrays(list(columns.values()), names=list(columns))
    fits.BinTableHDU(table, name="nz_source").writeto(path)
    return path


@given(seed=st.integers(0, 10**6), even=st.booleans())
def test_a_histogram_written_in_many_ways_is_one_distribution(tmp_path_factory, seed, even):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("ways")
    widths = np.resize(
        rng.uniform(0.02, 0.3, 1 if even else 8) * ([1] if even else [2, 0.5] * 4), 8
    )
    edges = 0.7 + np.r_[0, widths.cumsum()]
    low, mid, high = edges[:-1], edges[:-1] + widths / 2, edges[1:]
    counts = rng.integers(1, 99, 8) * np.r_[1, rng.random(6) < 0.7, 1]
    n, full, mixed = counts / widths, counts > 0, rng.permutation(8)
    wider = np.r_[edges[0] - widths[0], edges, edges[-1] + widths[-1]]
    ways = [
        ("z_low z_high dndz", [low, high, n]),
        ("z_low z_high counts", [low[mixed], high[mixed], counts[mixed]]),
        ("z_low z_high counts", [low[full], high[full], counts[full]]),
        ("", [low, high, counts / counts.sum()]),
        ("", [low, mid, high, n / counts.sum()]),
        ("zmin zmax density", [wider[:-1], wider[1:], np.pad(n, 1)]),
        ("z_edge dndz", [edges, np.r_[n, np.nan]]),
        ("bin_edges dndz", [edges, np.r_[n, 0]]),
        ("z_start dndz", [wider[:-1], np.pad(n, 1)]),
        ("z_mid width counts", [mid, widths, counts]),
    ]
    found = [read(folder, *way) for way in ways]
    found.append(read_nz(two_point(folder / "a.fits", Z_LOW=low, Z_MID=mid, Z_HIGH=high, BIN1=n)))
    for name in ("b.txt", "b.fits", "b.sacc")[: 3 if seed % 5 == 0 else 2]:
        found.append(read_nz(write_data(folder / name, vector(1), nz=found[0])[-1]))
    z = np.linspace(0, 5, 500)
    for (nz,) in found:
        np.testing.assert_allclose(cumulative(nz, z), cumulative(found[0][0], z), atol=1e-6)
    # The ramps between cells move the mean by at most a jump of the density times 0.025² / 6.
    exact = counts @ mid / counts.sum()
    assert (
        abs(found[0][0].mean - exact)
        < 0.025**2 / 6 * np.abs(np.diff(n)).sum() / counts.sum() + 1e-9
    )


def test_centre_reads_a_2pt_file_as_cosmosis_does(tmp_path):
    path = two_point(tmp_path / "nz.fits", Z_LOW=LOW, Z_MID=MID, Z_HIGH=HIGH, BIN1=ONE, BIN2=TWO)
    assert_same(read_nz(path), CELLS)
    assert_same(read_nz(path, z_column="centre"), SAMPLES)


@pytest.mark.parametrize("name", ["xi.txt", "xi.fits", "xi.sacc"])
@pytest.mark.parametrize("nz", [SAMPLES, CELLS], ids=["samples", "cells"])
def test_a_mock_keeps_its_nz_without_a_warning(tmp_path, caplog, name, nz):
    assert_same(read_nz(write_data(tmp_path / name, vector(2), nz=nz)[-1]), nz)
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


def test_the_edges_in_a_mock_of_release_0_1_add_no_galaxies(tmp_path):
    z = np.linspace(0.3, 1.3, 11)
    edges = np.r_[1.5 * z[0] - z[1] / 2, (z[1:] + z[:-1]) / 2, 1.5 * z[-1] - z[-2] / 2]
    path = two_point(tmp_path / "a.fits", Z_LOW=edges[:-1], Z_MID=z, Z_HIGH=edges[1:], BIN1=z / 0.8)
    assert_same(read_nz(path), [RedshiftDistribution(z, z)])


@pytest.mark.parametrize(("z", "z_column", "nz"), [(MID, "auto", SAMPLES), (LOW, "start", CELLS)])
def test_sacc_of_spectra_gives_the_nz_of_its_shear_tracers(tmp_path, z, z_column, nz):
    content = sacc.Sacc()
    content.add_tracer("NZ", "wl_1", z, TWO)
    content.add_tracer("NZ", "wl_0", z, ONE)
    content.add_tracer("Misc", "psf")
    ell = np.arange(50)
    window = sacc.BandpowerWindow(ell, np.ones((50, 2)))
    content.add_ell_cl("galaxy_shear_cl_ee", "wl_0", "wl_1", [10, 20], [1, 2], window=window)
    content.save_fits(str(tmp_path / "fourier.sacc"))
    assert_same(read_nz(tmp_path / "fourier.sacc", z_column=z_column), nz)
