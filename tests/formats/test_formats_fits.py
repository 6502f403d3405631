"""2pt FITS and SACC files with the quirks of the pipelines that write them."""

import numpy as np
import pytest
import sacc
from astropy.io import fits
from format_samples import assert_same, vector
from scipy.linalg import block_diag

from cobaya_xicopula import InputError
from cobaya_xicopula._formats import read_data, read_nz

DATA = vector()
Z = np.linspace(0.05, 1.95, 20)


def table(name, columns, unit=None, **keywords):
    hdu = fits.BinTableHDU(
        np.rec.fromarrays(list(columns.values()), names=list(columns)), name=name
    )
    if unit:
        hdu.columns[-1].unit = unit
    hdu.header.update(keywords)
    return hdu


def shear(statistic, name, unit="arcmin", **keywords):
    part = DATA.subset(DATA.statistic == statistic)
    angles = part.theta_arcmin / {"deg": 60, "rad": 10800 / np.pi}.get(unit, 1)
    columns = {"BIN1": part.bin2, "bin2": part.bin1, "Value": part.values, "ANG": angles}
    return table(name, columns, unit, **keywords)


def clustering():
    return table("wtheta", dict.fromkeys(["BIN1", "BIN2", "VALUE", "ANG"], np.ones(4)))


def covariance(matrix, name="COVMAT", **starts):
    hdu = fits.ImageHDU(np.array(matrix), name=name)
    for index, (block, start) in enumerate(starts.items()):
        hdu.header[f"NAME_{index}"] = block
        if start is not None:
            hdu.header[f"STRT_{index}"] = start
    return hdu


def redshifts(name, n_bins, power):
    return table(name, {"Z_MID": Z} | {f"BIN{i + 1}": Z ** (power + i) for i in range(n_bins)})


def save(folder, *hdus):
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(folder / "2pt.fits")
    return folder / "2pt.fits"


PLAIN = DATA.covariance
MINUS_FIRST = np.roll(PLAIN, (15, 15), (0, 1))
AFTER_OTHERS = block_diag(np.eye(4), PLAIN)
LAYOUTS = {
    "no keywords": lambda: [
        shear("xip", "xiP", None),
        shear("xim", "xiM", None),
        covariance(PLAIN),
    ],
    "other names and units": lambda: [
        covariance(PLAIN, "covariance", xip=0, xim=15),
        shear("xip", "xi_plus", "deg"),
        shear("xim", "shear_xi_minus", "rad"),
    ],
    "named by quantity": lambda: [
        shear("xip", "one", QUANT1="G+R", QUANT2="G+R"),
        shear("xim", "two", QUANT1="G-R", QUANT2="G-R"),
        covariance(PLAIN, "matrix", one=0, two=15),
    ],
    "xim first": lambda: [shear("xim", "xim"), shear("xip", "xip"), covariance(MINUS_FIRST)],
    "blocks in another order": lambda: [*both(), covariance(MINUS_FIRST, xim=0, xip=15)],
    "blocks without offsets": lambda: [
        *both(),
        clustering(),
        covariance(AFTER_OTHERS, wtheta=None, xip=None, xim=None),
    ],
    "other statistic, unmarked": lambda: [clustering(), *both(), covariance(AFTER_OTHERS)],
    "other statistic, not covered": lambda: [clustering(), *both(), covariance(PLAIN)],
    "other statistic, removed": lambda: [*both(), covariance(AFTER_OTHERS, gt=0, xip=4, xim=19)],
}


def both(**keywords):
    return [shear("xip", "xip", **keywords), shear("xim", "xim", **keywords)]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_2pt_layouts_give_one_vector(tmp_path, layout):
    assert_same(read_data(save(tmp_path, *LAYOUTS[layout]())), DATA, rtol=1e-12)


@pytest.mark.parametrize(
    ("hdus", "message"),
    [
        (lambda: [covariance(PLAIN)], "no extension of data"),
        (lambda: [*both(), shear("xip", "xi_plus")], "several xip extensions"),
        (lambda: [*both(), covariance(AFTER_OTHERS)], "shape .* 30 points"),
        (lambda: [*both(), covariance(PLAIN, xip=0, xim=14)], "14 rows for XIP, which has 15"),
        (lambda: [*both(), covariance(PLAIN, xip=0, En=15)], "none for XIM"),
        (lambda: [*both(), covariance(PLAIN, "cov_a"), covariance(PLAIN, "cov_b")], "several cov"),
    ],
)
def test_ambiguous_2pt_file_is_refused(tmp_path, hdus, message):
    with pytest.raises(InputError, match=rf"2pt\.fits: .*{message}"):
        read_data(save(tmp_path, *hdus()))


def test_covariance_file_may_cover_other_statistics_and_replaces_the_own(tmp_path):
    np.save(tmp_path / "cov.npy", AFTER_OTHERS)
    path = save(tmp_path, clustering(), *both(), covariance(2 * PLAIN))
    assert_same(read_data(path, covariance_file=tmp_path / "cov.npy"), DATA, rtol=1e-12)


def assert_power_laws(nz, powers):
    slopes = [np.polyfit(np.log(one.z), np.log(one.density), 1)[0] for one in nz]
    np.testing.assert_allclose(slopes, powers)


@pytest.mark.parametrize(
    ("other", "other_bins", "kernel", "extension"),
    [
        ("nz_lens", 2, "", None),
        ("nz_b", 2, "nz_a", None),
        ("nz_b", 3, "nz_gone", None),
        ("nz_b", 2, "nz_b", "NZ_A"),
    ],
)
def test_nz_is_that_of_the_sources(tmp_path, other, other_bins, kernel, extension):
    tables = redshifts(other, other_bins, 5), redshifts("nz_a", 2, 1)
    path = save(tmp_path, *both(KERNEL_1=kernel), *tables)
    assert_power_laws(read_nz(path, extension=extension), [1, 2])


def test_two_plausible_nz_need_the_option(tmp_path):
    path = save(tmp_path, *both(), redshifts("nz_a", 2, 1), redshifts("nz_b", 2, 5))
    with pytest.raises(InputError, match=r"Set nz_extension to one of \['nz_a', 'nz_b'\]"):
        read_nz(path)


@pytest.mark.parametrize("form", ["fits", "hdf5"])
@pytest.mark.parametrize("angles", ["centres", "windows", "degrees"])
def test_sacc_with_shuffled_points_among_other_statistics(tmp_path, form, angles):
    content = sacc.Sacc()
    sources = {1: "src9", 2: "src10"}
    for name, power in (("lens0", 5), ("src10", 2), ("src9", 1)):
        content.add_tracer("NZ", name, Z, Z**power)
    order = np.random.default_rng(0).permutation(len(AFTER_OTHERS))
    for row in order - 4:
        if row < 0:
            content.add_data_point("galaxy_shearDensity_xi_t", ("src9", "lens0"), 1.0, theta=-row)
            continue
        tags = {"theta": DATA.theta_arcmin[row]}
        if angles == "windows":
            window = sacc.LogTopHatWindow(DATA.theta_min_arcmin[row], DATA.theta_max_arcmin[row])
            tags = {"theta": DATA.theta_max_arcmin[row] - 1, "window": window}
        elif angles == "degrees":
            tags = {"theta": tags["theta"] / 60, "theta_unit": "deg"}
        kind = "galaxy_shear_xi_" + {"xip": "plus", "xim": "minus"}[DATA.statistic[row]]
        pair = sources[DATA.bin2[row]], sources[DATA.bin1[row]]
        content.add_data_point(kind, pair, DATA.values[row], **tags)
    content.add_covariance(AFTER_OTHERS[np.ix_(order, order)])
    getattr(content, f"save_{form}")(str(tmp_path / "any.name"))
    assert_same(read_data(tmp_path / "any.name"), DATA, rtol=1e-12)
    assert_power_laws(read_nz(tmp_path / "any.name"), [1, 2])


def test_sacc_of_b_modes_says_what_it_holds(tmp_path):
    content = sacc.Sacc()
    content.add_tracer("NZ", "src0", Z, Z)
    content.add_data_point("galaxy_shear_cl_bb", ("src0", "src0"), 1e-9, ell=100)
    content.save_fits(str(tmp_path / "cl.sacc"))
    with pytest.raises(InputError, match=r"B modes .* passed over: galaxy_shear_cl_bb"):
        read_data(tmp_path / "cl.sacc")
