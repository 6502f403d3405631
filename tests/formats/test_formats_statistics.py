"""Every statistic, to and from the formats that hold them all."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
import sacc
from astropy.io import fits
from astropy.table import Table
from format_samples import EDGES, assert_same, logged, save_rows, warnings_in
from hypothesis import given
from hypothesis import strategies as st

from cobaya_xicopula import DataVector, InputError
from cobaya_xicopula._formats import read_data, read_nz, write_data
from cobaya_xicopula._survey import STATISTICS, BandPower, Cosebi, RedshiftDistribution, Window

THREE = ["xip", "xim", "gammat", "wtheta"]
SPECTRA = ["cl_ee", "cl_ge", "cl_gg"]
SIZES = dict(zip(STATISTICS, (1e-5, 1e-5, 1e-4, 1e-2, 1e-10, 1e-4, 1e-9, 1e-8, 1e-6), strict=True))
Z = np.linspace(0, 2, 21)
SOURCES = [RedshiftDistribution(Z, np.sin(np.pi * Z / 2) ** 2 * Z**k) for k in (1, 2, 3)]
LENSES = [RedshiftDistribution(Z, Z * np.exp(-((Z - c) ** 2) * 20)) for c in (0.3, 0.5, 0.7)]
FILTERS = [
    *(Cosebi(mode, 2, 300) for mode in (1, 2)),
    *(BandPower(low, 2 * low, 0.5, 300, 0.5) for low in (100, 200)),
    Window(5, [0, 0, 0.1, 0.5, 0.6, -0.1], [0, 0, 0.01, 0, 0, 0.02]),
    Window(9.5, np.r_[np.zeros(8), 0.5, 0.25]),
    Window.of_band(30.3, 20.25, 41.5),
]
COSEBIS = {"range_arcmin": [2, 300]}
BANDS = {"range_arcmin": [0.5, 300], "ell_edges": [100, 200, 400], "apodisation": 0.5}


def sample(statistics=STATISTICS, bins=(1, 3), lens_bins=(2, 3)):
    blank = DataVector.blank(bins, EDGES[:4], statistics, lens_bins=lens_bins, filters=FILTERS)
    rng = np.random.default_rng(0)
    size = np.array([SIZES[name] for name in blank.statistic])
    root = 0.1 * size[:, None] * rng.normal(size=(len(blank), 2 * len(blank)))
    return replace(
        blank,
        values=size * rng.normal(size=len(blank)),
        covariance=root @ root.T,
        stated_arcmin=np.where(blank.in_angular_bins, 1.02 * blank.position, np.nan),
    )


def assert_whole(found, expected, **keywords):
    assert_same(found, expected, **keywords)
    assert list(found.filters) == list(expected.filters)
    np.testing.assert_allclose(found.stated_position, expected.stated_position, rtol=1e-12)


def means(distributions):
    return [round(each.mean, 9) for each in distributions]


def as_published(folder, statistic, name, quantities=("GEF", "GEF")):
    """A 2pt file that records only the modes or multipoles, and calls them arcmin."""
    data = sample([statistic])
    columns = {"BIN1": data.bin1, "BIN2": data.bin2, "VALUE": data.values, "ANG": data.position}
    keywords = {"EXTNAME": name, "QUANT1": quantities[0], "QUANT2": quantities[1]}
    Table(columns, meta=keywords, units={"ANG": "arcmin"}).write(folder / "2pt.fits")
    return folder / "2pt.fits", data


@pytest.mark.slow
@pytest.mark.parametrize("name", ["all.txt", "all.fits", "all.sacc", "all.hdf5"])
def test_every_statistic_comes_back_as_it_was_written(tmp_path, name):
    data = sample()
    path, *beside = write_data(tmp_path / name, data, nz=SOURCES, lens_nz=LENSES)
    matrix, nz, lens_nz = beside or (None, path, path)
    assert_whole(read_data(path, statistics=list(STATISTICS), covariance_file=matrix), data)
    assert means(read_nz(nz)) == means(SOURCES)
    assert means(read_nz(lens_nz, kind="lens")) == means(LENSES)
    for asked, names in ((None, THREE[:2]), (["wtheta", "cl_ge"], ["wtheta", "cl_ge"])):
        found = read_data(path, statistics=asked, covariance_file=matrix)
        assert_whole(found, data.subset(np.isin(data.statistic, names)))


@pytest.mark.slow
@given(st.sets(st.sampled_from(list(STATISTICS)), min_size=1), st.randoms())
def test_rows_of_any_statistics_may_come_in_any_order(tmp_path_factory, names, random):
    data = sample(sorted(names))
    path = write_data(tmp_path_factory.mktemp("rows") / "all.txt", data)[0]
    header, *lines = path.read_text("utf-8").splitlines()
    order = random.sample(range(len(data)), len(data))
    path.write_text("\n".join([header, *(lines[k] for k in order), *lines[len(data) :]]), "utf-8")
    np.save(path.with_name("c.npy"), data.covariance[np.ix_(order, order)])
    with logged():
        found = read_data(path, statistics=sorted(names), covariance_file=path.with_name("c.npy"))
    assert_whole(found, data)


@pytest.mark.parametrize(
    ("held", "read"),
    [(["gammat", "cosebis"], ["cosebis"]), (SPECTRA, ["cl_ee"]), (THREE[2:], THREE[2:])],
)
def test_file_without_xi_gives_its_shear_statistic(tmp_path, held, read):
    write_data(tmp_path / "a.fits", sample(held))
    assert list(read_data(tmp_path / "a.fits").statistics) == read


@pytest.mark.parametrize(
    ("held", "options", "message"),
    [
        (["cosebis", "cl_ee"], {}, "holds cosebis, cl_ee. Choose"),
        (["xip"], {"statistics": ["gammat"]}, "asks for gammat.* It holds xip"),
        (["xip", "cosebis"], {"cosebis": COSEBIS}, r"Set statistics: \[cosebis\]"),
        (["cosebis"], {"cosebis": {"range_arcmin": [0.5, 300]}}, r"records \[2.0, 300.0\]"),
    ],
)
def test_unclear_choice_is_refused(tmp_path, held, options, message):
    write_data(tmp_path / "a.fits", sample(held))
    with pytest.raises(InputError, match=message):
        read_data(tmp_path / "a.fits", **options)


def test_broken_lenses_do_not_stop_the_shear(tmp_path):
    data = sample(THREE)
    shear = data.subset(np.isin(data.statistic, THREE[:2]))
    path = write_data(tmp_path / "a.fits", data)[0]
    with fits.open(path, mode="update") as hdus:
        hdus["gammat"].data["BIN1"] = 0
        hdus["wtheta"].columns["ANG"].unit = "Mpc"
        hdus["COVMAT"].data[-1] = -1
        hdus.append(hdus["gammat"].copy())
    assert_same(read_data(path), shear)
    text = write_data(tmp_path / "a.txt", data)[0]
    text.write_text(text.read_text("utf-8").replace("gammat 2 1", "gammat ? 1"), "utf-8")
    assert_same(read_data(text), shear, covariance=False)


@pytest.mark.parametrize(
    ("statistic", "name", "option"), [("cosebis", "En", COSEBIS), ("bandpowers", "PeeE", BANDS)]
)
def test_what_kids_does_not_record_is_asked_for(tmp_path, statistic, name, option):
    path, data = as_published(tmp_path, statistic, name)
    assert_whole(read_data(path, **{statistic: option}), data, covariance=False)
    for key in option:
        with pytest.raises(InputError, match=f"does not record their {key}"):
            read_data(path, **{statistic: {k: v for k, v in option.items() if k != key}})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ell_edges": [100, 300, 400]}, "not the centre of any band"),
        ({"ell_edges": [200, 400]}, "ℓ = 141.42"),
        ({"range_arcmin": [300, 0.5]}, "numbers that ascend"),
        ({"apodization": 0.5}, "Write it as"),
    ],
)
def test_wrong_band_powers_are_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read_data(as_published(tmp_path, "bandpowers", "PeeE")[0], bandpowers=BANDS | change)


@pytest.mark.parametrize(
    "extension",
    [
        "Bn GEF GBF",
        "En GBF GBF",
        "PeeB GEF GEF",
        "CELL_BB GEF GEF",
        "PneE GPF GEF",
        "spectra GEF GBF",
        "gammax GPR G+R",
    ],
)
def test_b_modes_are_never_taken_for_e_modes(tmp_path, extension):
    name, *quantities = extension.split()
    with pytest.raises(InputError, match=f"(?i)passed over: {name}"):
        read_data(as_published(tmp_path, "cosebis", name, quantities)[0])


def test_table_of_spectra_needs_no_angles(tmp_path):
    rows = [("cl_ee", 2, 1, ell, 1e-7 / ell) for ell in (400, 100, 200)]
    found = read_data(save_rows(tmp_path / "a.txt", rows, "# statistic bin1 bin2 ell value\n"))
    assert found.position.tolist() == [100, 200, 400]
    assert found.filters[1] == Window.of_band(200, 141.421356, 282.842712)


def test_spectra_without_windows_are_taken_at_their_centres(tmp_path):
    path, data = as_published(tmp_path, "cl_ee", "CELL_EE")
    with logged() as records:
        found = read_data(path)
    assert [(f.centre, f.at_centre) for f in found.filters] == [(x, True) for x in data.position]
    assert "no bandpower windows" in records[0].getMessage()


def test_2pt_gammat_with_the_source_first(tmp_path):
    data = sample(["gammat"])
    path = write_data(tmp_path / "a.fits", data, nz=SOURCES, lens_nz=LENSES)[0]
    with fits.open(path, mode="update") as hdus:
        table = hdus["gammat"]
        table.data["BIN1"], table.data["BIN2"] = data.bin2, data.bin1
        table.header.update(QUANT1="G+R", QUANT2="GPR", KERNEL_1="nz_source", KERNEL_2="nz_lens")
    assert_same(read_data(path), data)
    assert means(read_nz(path, kind="lens")) == means(LENSES)


@pytest.mark.parametrize("lens_first", [False, True])
@pytest.mark.parametrize(("lens", "source"), [("lens{}", "src{}"), ("b{}", "a{}")])
def test_sacc_tracers_may_come_either_way_round(tmp_path, lens_first, lens, source):
    content = sacc.Sacc()
    for form, distributions in ((source, SOURCES), (lens, LENSES)):
        for index, nz in enumerate(distributions):
            content.add_tracer("NZ", form.format(index), nz.z, nz.density)
    edges = {"theta": 15, "theta_min": 10, "theta_max": 20}
    names = (source.format(2), lens.format(0))[:: -1 if lens_first else 1]
    content.add_data_point("galaxy_shearDensity_xi_t", names, 1e-4, **edges)
    content.add_data_point("galaxy_density_xi", (lens.format(0),) * 2, 1e-2, **edges)
    content.save_fits(str(path := tmp_path / "a.sacc"))
    found = read_data(path)
    assert (found.bin1.tolist(), found.bin2.tolist()) == ([1, 1], [3, 1])
    assert means(read_nz(path)) == means(SOURCES)
    assert means(read_nz(path, kind="lens")) == means(LENSES)


def test_sacc_windows_follow_their_index_and_the_cmb_is_no_lens(tmp_path):
    content, weights = sacc.Sacc(), np.random.default_rng(0).normal(size=(40, 4))
    content.add_tracer("NZ", "gc0", Z, Z)
    content.add_tracer("Misc", "kappa", quantity="cmb_convergence")
    window = sacc.BandpowerWindow(np.arange(2, 42), weights)
    for names in (("gc0", "gc0"), ("gc0", "kappa")):
        for band in (3, 1):
            content.add_data_point(
                "cl_00", names, 1e-6, ell=9 * band, window=window, window_ind=band
            )
    content.save_fits(str(tmp_path / "a.sacc"))
    found = read_data(tmp_path / "a.sacc")
    np.testing.assert_array_equal([f.weights[2:] for f in found.filters], weights.T[[1, 3]])


def test_sacc_has_data_for_each_tracer_with_an_nz(tmp_path):
    write_data(tmp_path / "a.sacc", sample(THREE), nz=SOURCES, lens_nz=LENSES)
    content = sacc.Sacc.load_fits(str(tmp_path / "a.sacc"))
    with_nz = {name for name, tracer in content.tracers.items() if hasattr(tracer, "nz")}
    assert with_nz == {name for point in content.data for name in point.tracers}
    assert content.get_tracer_combinations("galaxy_shearDensity_xi_t")[0] == ("source_0", "lens_1")


@pytest.mark.parametrize("name", ["a.fits", "a.sacc"])
def test_sources_are_not_taken_for_lenses(tmp_path, name):
    write_data(tmp_path / name, sample(["xip"]), nz=SOURCES)
    with pytest.raises(InputError, match="lens_nz"):
        read_nz(tmp_path / name, kind="lens")


def test_table_of_both_kinds_of_bin(tmp_path):
    columns = np.column_stack([Z, LENSES[0].density, SOURCES[0].density, SOURCES[1].density])
    path = save_rows(tmp_path / "nz.txt", columns, "# z lens_1 source_1 source_2\n")
    assert means(read_nz(path)) == means(SOURCES[:2])
    assert means(read_nz(path, kind="lens")) == means(LENSES[:1])


def test_cosmolike_vector_with_lenses(tmp_path):
    data = sample(THREE, bins=(1, 2), lens_bins=(1, 2, 3))
    path = save_rows(tmp_path / "a.txt", enumerate(data.values))
    np.savetxt(tmp_path / "c.txt", data.covariance)
    options = {"theta_edges_arcmin": EDGES[:4], "covariance_file": tmp_path / "c.txt"}
    for names in (THREE, ["wtheta"]):
        found = read_data(path, statistics=names, data_source_bins=2, **options)
        assert_same(found, data.subset(np.isin(data.statistic, names)), rtol=1e-12)


@pytest.mark.parametrize("form", ["text", "2pt", "sacc"])
def test_point_without_pairs_is_no_measurement(tmp_path, caplog, form):
    data = sample(["xip", "gammat"])
    counts = np.where(np.isin(np.arange(len(data)), [1, len(data) - 1]), 0.0, 1e6)
    path = write_data(
        tmp_path / "a", replace(data, values=data.values * (counts > 0)), format=form
    )[0]
    read_data(path)
    assert any("xip 1-1 at 6.28′ to 15.77′ is exactly 0" in w for w in warnings_in(caplog))
    if form == "text":
        lines = path.read_text("utf-8").splitlines()
        save_rows(path, zip(lines, ["npairs", *counts], strict=True))
    elif form == "sacc":
        content = sacc.Sacc.load_fits(str(path))
        for point, count in zip(content.data, counts, strict=True):
            point.tags["npair"] = count
        content.save_fits(str(path), overwrite=True)
    else:
        tables = [Table.read(path, hdu=name) for name in data.statistics]
        for table, name in zip(tables, data.statistics, strict=True):
            table["NPAIRS"] = counts[data.statistic == name]
        fits.HDUList([fits.PrimaryHDU(), *map(fits.table_to_hdu, tables)]).writeto(
            path, overwrite=True
        )
    found = read_data(path, statistics=data.statistics)
    np.testing.assert_array_equal(np.isnan(found.values), counts == 0)


def test_refused_writing_leaves_no_file_or_folder(tmp_path):
    with pytest.raises(InputError, match="lens bin 3"):
        write_data(tmp_path / "new" / "a.txt", sample(), lens_nz=LENSES[:2])
    with pytest.raises(ZeroDivisionError), ExitStack() as pending:
        write_data(tmp_path / "new" / "deeper" / "a.txt", sample(), pending=pending)
        raise ZeroDivisionError
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_des_y3_reads_alike_in_three_formats(shared):
    folder = shared / "surveys"
    table = read_data(folder / "3x2pt/des_y3/maglim_data.txt", statistics=THREE)
    twopoint = read_data(folder / "3x2pt/des_y3/maglim_standin.fits.gz", statistics=THREE)
    assert_same(twopoint, table, rtol=1e-6, covariance=False)
    edges = np.geomspace(2.5, 250, 21)
    bare = read_data(
        folder / "des/y3_published_vector.txt", statistics=THREE, theta_edges_arcmin=edges
    )
    table = read_data(folder / "3x2pt/des_y3/redmagic_data.txt", statistics=THREE)
    assert_same(bare, table, rtol=1e-6, covariance=False)


def test_des_y1_gammat_has_the_pairs_of_cobayas_own_copy(shared):
    folder = shared / "surveys"
    found = read_data(folder / "des/y1_3x2pt.sacc.fits", statistics=["gammat"])
    rows = np.loadtxt(
        folder / "3x2pt/des_y1/cobaya_packages/data/des_data/DES_1YR_final_gammat.dat"
    )
    theirs = {(lens, source, angle): value for lens, source, angle, value in rows}
    angle = np.searchsorted(np.geomspace(2.5, 250, 21), found.position)
    expected = [theirs[key] for key in zip(found.bin1, found.bin2, angle, strict=True)]
    np.testing.assert_allclose(found.values, expected, rtol=1e-5)


def test_kids_band_powers_skip_the_block_of_their_lenses(shared):
    path = shared / "surveys/statistics/kids1000/bandpowers.fits"
    found = read_data(path, bandpowers=BANDS | {"ell_edges": np.geomspace(100, 1500, 9)})
    np.testing.assert_array_equal(found.values, fits.getdata(path, "PeeE")["VALUE"])
    np.testing.assert_array_equal(
        found.covariance.diagonal(), fits.getdata(path, 1).diagonal()[80:]
    )


def test_two_surveys_in_one_file_stay_apart(shared):
    path = shared / "surveys/des/y3_xipm_with_kids_cosebis.fits"
    assert (len(read_nz(path)), len(read_nz(path, statistic="cosebis"))) == (4, 5)
    with pytest.raises(InputError, match="different source galaxies"):
        read_data(path, statistics=["xip", "cosebis"], cosebis=COSEBIS)
