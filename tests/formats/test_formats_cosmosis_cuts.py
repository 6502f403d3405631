"""Cuts of every statistic, from the options and from CosmoSIS's ini files."""

from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits
from format_samples import warnings_in

from cobaya_xicopula import DataVector, InputError
from cobaya_xicopula._formats import read_data, write_data
from cobaya_xicopula._formats.cosmosis_cuts import read_cosmosis_cuts
from cobaya_xicopula._survey import Cosebi, Window, select

THREE = ["xip", "xim", "gammat", "wtheta"]
# The centres are 2′, 8′ and 32′, and the file's angles a tenth larger.
BLANK = DataVector.blank([1, 2], [1, 4, 16, 64], THREE, lens_bins=[1, 2])
DATA = replace(BLANK, values=1e-5 + BLANK.values, stated_arcmin=1.1 * BLANK.position)
FILTERS = [
    *(Cosebi(n, 2, 90) for n in (1, 2, 3)),
    *(Window.of_band(x, x - 5, x + 5) for x in (9, 30)),
]
OTHERS = DataVector.blank([1], (), ["cosebis", "cl_ee", "cl_gg"], lens_bins=[1], filters=FILTERS)


def points(data):
    columns = data.statistic, data.bin1, data.bin2, data.position
    return {f"{name} {i}-{j} {x:g}" for name, i, j, x in zip(*columns, strict=True)}


def removed(data=DATA, **options):
    return points(data) - points(select(data, **options))


def from_ini(folder, text, data_file=None):
    (folder / "cuts.ini").write_text(text, "utf-8")
    return read_cosmosis_cuts(folder / "cuts.ini", DATA, data_file)


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        (DATA, {"scale_cuts": {"gammat": {"2-1": [4, None]}}}, {"gammat 2-1 2"}),
        (DATA, {"scale_cuts": {"wtheta": [1, 16]}}, {"wtheta 1-1 32", "wtheta 2-2 32"}),
        (DATA, {"scale_cuts": {"2-1": [4, 64]}}, {"xip 1-2 2", "xim 1-2 2"}),
        (
            DATA,
            {"statistics": THREE, "ell_range": [2, 9], "scale_cuts": {"cl_ee 1 1": "drop"}},
            set(),
        ),
        (OTHERS, {"ell_range": [10, None]}, {"cl_ee 1-1 9", "cl_gg 1-1 9"}),
        (OTHERS, {"scale_cuts": {"cl_gg": {"1-1": [2, 20]}}}, {"cl_gg 1-1 30"}),
        (OTHERS, {"cosebis": {"modes": 2}}, {"cosebis 1-1 3"}),
        (OTHERS, {"cosebis": {"modes": [2, 3]}}, {"cosebis 1-1 1"}),
    ],
)
def test_each_statistic_has_its_cuts(data, options, expected):
    assert removed(data, **options) == expected


def test_lens_and_source_bins_are_chosen_apart():
    found = {point.rpartition(" ")[0] for point in points(select(DATA, bins=[1], lens_bins=[2]))}
    assert found == {"xip 1-1", "xim 1-1", "gammat 2-1", "wtheta 2-2"}


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA, {"lens_bins": [3]}, r"hold the lens bins \[1, 2\]"),
        (DATA.subset(DATA.statistic == "xip"), {"lens_bins": [1]}, "no lens bins in xip"),
        (DATA, {"ell_range": [2, 9]}, "ell_range matches nothing"),
        (DATA, {"scale_cuts": {"cl_ee": [2, 9]}}, "matches nothing"),
        (DATA, {"statistics": THREE, "scale_cuts": {"wtheta 1 2": [2, 9]}}, "matches nothing"),
        (OTHERS, {"ell_range": [50, 90]}, "run from ℓ = 9 to 30"),
        (OTHERS, {"cosebis": {"modes": 5}}, r"hold the modes \[1, 2, 3\]"),
    ],
)
def test_cut_without_a_match_is_refused(data, options, message):
    with pytest.raises(InputError, match=message):
        select(data, **options)


def test_limit_between_the_centre_and_the_files_angle(tmp_path, caplog):
    by_ini = removed(scale_cuts=from_ini(tmp_path, "angle_range_xip_1_1 = 8.5 999"))
    assert by_ini == removed(scale_cuts={"xip 1 1": [4, 999]}) == {"xip 1-1 2"}
    assert not warnings_in(caplog)
    assert removed(scale_cuts={"xip 1 1": [8.5, 999]}) == {"xip 1-1 2", "xip 1-1 8"}
    assert "keep 34 points" in warnings_in(caplog)[0]
    assert "would keep 35: xip 1-1 at 4′ to 16′" in warnings_in(caplog)[0]


def test_ini_file_is_read_as_cosmosis_reads_it(tmp_path, caplog):
    (tmp_path / "more.ini").write_text("[2pt_like]\nangle_range_xi_minus_1_2 = 0 1 ; none\n")
    text = """
[DEFAULT]
top = 20.0
[save_2pt]
angle_range_xip_1_1 = 30 40
%include more.ini
; angle_range_xip_2_2 = 30 40
angle_range_gammat_2_1 = 30 40
ANGLE_RANGE_GAMMAT_2_1 = 2.2 %(top)s
angle_range_gammat_6_1 = 30 40
cut_wtheta = 1,2
    2,2
"""
    gone = {f"{pair} {angle}" for pair in ("xim 1-2", "wtheta 2-2") for angle in (2, 8, 32)}
    assert removed(scale_cuts=from_ini(tmp_path, text)) == gone | {"gammat 2-1 32"}
    assert not warnings_in(caplog)
    kept = select(DATA, scale_cuts=from_ini(tmp_path, "cut_cross = T\ncut_wthta = 1,1"))
    assert np.all(kept.bin1 == kept.bin2)
    assert "cut_wthta" in warnings_in(caplog)[0]


def test_ini_file_follows_the_data_files_tracers_and_unit(tmp_path):
    path = write_data(tmp_path / "a.sacc", DATA)[0]
    cuts = from_ini(tmp_path, "angle_range_galaxy_shearDensity_xi_t_source_0_lens_1 = 4 99", path)
    assert removed(scale_cuts=cuts) == {"gammat 2-1 2"}
    path = write_data(tmp_path / "a.fits", DATA)[0]
    fits.setval(path, "TUNIT5", value="deg", extname="xip")
    assert removed(scale_cuts=from_ini(tmp_path, "angle_range_xip_1_1 = 0.1 9", path)) == {
        "xip 1-1 2"
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("keep_ang_xiP = 0.5 300", "no line such as"),
        ("angle_range_xip_1_1 = 5", "lowest and the highest"),
        ("angle_range_xip_1_1 5 9", "Put = after"),
        ("cut_xip = 1+2", "List pairs"),
        ("[a]\ncut_xip = 1,2\n[b]\ncut_xip = 1,1", r"sections \['a', 'b'\]"),
        ("%include cuts.ini", "includes itself"),
        ("%include absent.ini", "does not exist"),
    ],
)
def test_unusable_ini_file_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"cuts\.ini.*{message}"):
        from_ini(tmp_path, text)


def test_des_angles_keep_the_points_that_cosmosis_keeps(shared, tmp_path):
    path = shared / "surveys/des/y3_xipm_with_kids_cosebis.fits"
    rows = fits.getdata(path, "xip")
    limits = rows[rows["ANGBIN"] == 4]
    lines = [f"angle_range_xip_{row['BIN1']}_{row['BIN2']} = {row['ANG']} 999" for row in limits]
    data = read_data(path)
    assert (
        len(select(data, statistics="xip", scale_cuts=from_ini(tmp_path, "\n".join(lines)))) == 160
    )
