"""One vector and its covariance, in the layouts of the field and as libraries write them."""

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from cobaya import get_model
from format_samples import EDGES, assert_same, logged, save_rows, survey_vector, warnings_in
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag
from table_writers import KEEP_UNITS, WRITERS

from cobaya_xicopula import InputError
from cobaya_xicopula._formats import read_data, read_nz, read_spectra, write_data

pytestmark = pytest.mark.slow

DATA = survey_vector()
HALF = len(DATA) // 2
ANGLES = ["theta_min", "theta_max"]
SURVEY = {
    "disc_area_deg2": 1000,
    "nside": 32,
    "ell_exact": 10,
    "n_eff_per_arcmin2": 2,
    "sigma_e_per_component": 0.28,
}


def long(data):
    names = ["statistic", "bin1", "bin2", *ANGLES, "value"]
    return pd.DataFrame(dict(zip(names, vars(data).values(), strict=False)))


def side_by_side(data):
    frame = long(data)[:HALF].drop(columns=["statistic", "value"])
    return frame.assign(xip=data.values[:HALF], xim=data.values[HALF:])


def by_pair(data):
    columns = long(data).groupby(["statistic", "bin1", "bin2"], sort=False)["value"]
    return long(data)[ANGLES][:5].assign(**{"{}_{}_{}".format(*k): v.values for k, v in columns})


def entries(matrix, base=0, keep=np.less_equal):
    i, j = np.nonzero(keep(*np.indices(matrix.shape)))
    return pd.DataFrame({"i": i + base, "j": j + base, "cov": matrix[i, j]})


def terms(matrix):
    frame = entries(matrix, 1, np.greater_equal)
    frame = frame.assign(gaussian=0.75 * frame["cov"], ng=0.25 * frame["cov"])
    return frame[["gaussian", "i", "j", "ng"]]


LAYOUTS = [long, side_by_side, by_pair]
MATRICES = [pd.DataFrame, entries, terms]


def in_degrees(frame):
    frame = frame.assign(**{name: frame[name] / 60 for name in ANGLES})
    frame.attrs = dict.fromkeys(ANGLES, "deg")
    return frame


def save(folder, writer, layout, matrix):
    frame = layout(DATA)
    WRITERS[writer](in_degrees(frame) if writer in KEEP_UNITS else frame, folder / "xi")
    WRITERS[writer](matrix(DATA.covariance.copy()), folder / "cov")
    return {"data": str(folder / "xi"), "covariance_file": str(folder / "cov")}


@pytest.mark.parametrize("writer", WRITERS)
def test_every_writer_and_layout_gives_one_vector(tmp_path_factory, caplog, writer):
    for layout, matrix in zip(LAYOUTS, MATRICES, strict=True):
        found = read_data(**save(tmp_path_factory.mktemp("table"), writer, layout, matrix))
        assert_same(found, DATA, rtol=1e-13)
    assert not warnings_in(caplog)


def logp(folder, writer, layout, matrix):
    ell = np.unique(np.geomspace(2, 30000, 30).astype(int))
    cl = 1e-8 * (1 + ell[:, None] / 50) ** -1.2 * [0.5, 0.6, 1]
    spectra = pd.DataFrame({"ell": ell} | dict(zip(["1-1", "1-2", "2-2"], cl.T, strict=True)))
    WRITERS["ecsv" if writer == "ipac" else writer](spectra, folder / "cl")  # IPAC forbids "1-1"
    info = {
        "theory": {"cobaya_xicopula.TabulatedSpectra": {"file": str(folder / "cl")}},
        "likelihood": {"cobaya_xicopula.XiGaussian": save(folder, writer, layout, matrix) | SURVEY},
        "params": {"cl_amplitude": 1.1},
    }
    return get_model(info).loglike({}, return_derived=False)


@pytest.fixture(scope="module")
def clean_logp(tmp_path_factory):
    return logp(tmp_path_factory.mktemp("clean"), "savetxt", long, pd.DataFrame)


@settings(max_examples=10)
@given(st.sampled_from(sorted(WRITERS)), st.sampled_from(LAYOUTS), st.sampled_from(MATRICES))
def test_one_table_in_many_ways_gives_one_logp(
    tmp_path_factory, clean_logp, writer, layout, matrix
):
    found = logp(tmp_path_factory.mktemp("logp"), writer, layout, matrix)
    assert np.isfinite(found)
    assert found == pytest.approx(clean_logp, abs=1e-6)


@pytest.mark.parametrize("writer", WRITERS)
def test_every_writer_gives_one_nz(tmp_path, writer):
    z = np.linspace(0, 2, 12)
    WRITERS[writer](pd.DataFrame({"z": z, "bin1": z + 1, "bin2": z**2}), tmp_path / "nz")
    np.testing.assert_allclose([one.z for one in read_nz(tmp_path / "nz")], [z, z])


def test_unnamed_index_may_be_the_first_column(tmp_path):
    pd.DataFrame([[4e-9], [3e-9], [1e-9]], index=[2, 30, 500]).to_csv(tmp_path / "cl")
    assert read_spectra(tmp_path / "cl")[0].tolist() == [2, 30, 500]
    long(DATA).set_index("statistic").rename_axis(None).to_csv(tmp_path / "xi")
    assert_same(read_data(tmp_path / "xi"), DATA, covariance=False)


def test_labels_of_rows_may_repeat(tmp_path):
    long(DATA).set_axis(DATA.bin1).to_csv(tmp_path / "xi", sep=" ")
    pd.DataFrame(DATA.covariance, DATA.theta_arcmin, DATA.theta_arcmin).to_csv(tmp_path / "cov")
    assert_same(read_data(tmp_path / "xi", covariance_file=tmp_path / "cov"), DATA)


def test_index_without_any_header(tmp_path):
    long(DATA).to_csv(tmp_path / "xi", header=False)
    pd.DataFrame(DATA.covariance).to_csv(tmp_path / "cov", header=False)
    assert_same(read_data(tmp_path / "xi", covariance_file=tmp_path / "cov"), DATA)


@pytest.mark.parametrize("writer", ["pandas", "pandas, tabs", "write.csv", "write.table", "ipac"])
@pytest.mark.parametrize("row", [0, 7])
def test_missing_value_waits_for_the_cuts(tmp_path, writer, row):
    frame = long(DATA)
    frame.loc[row, "value"] = np.nan
    WRITERS[writer](frame, tmp_path / "xi")
    np.testing.assert_allclose(read_data(tmp_path / "xi").values, frame["value"])


@pytest.mark.parametrize(
    ("lines", "factor"),
    [
        ("- - - deg deg -", 1),
        ("# [deg] [deg]", 1),
        ("# units: none none none degrees degrees 1", 1),
        ("name bin bin (deg) (deg) shear", 1),
        ("# theta_unit = deg", 1),
        ("# - - - deg deg 1e-6", 1e-6),
        ("[] [] [] [°] [°] [10^-4]", 1e-4),
    ],
)
def test_row_of_units_is_honoured(tmp_path, lines, factor):
    frame = in_degrees(long(DATA)).assign(value=DATA.values / factor)
    path = save_rows(tmp_path / "xi", frame.to_numpy(), f"{' '.join(frame.columns)}\n{lines}\n")
    assert_same(read_data(path), DATA, rtol=1e-13, covariance=False)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("deg arcmin", "not to which columns"),
        ("- - - Mpc/h Mpc/h -", "unknown unit 'mpc/h'"),
        ("- - - Grad Grad -", "unknown unit 'grad'"),
        ("- - - deg deg [x1e4]", "pure number the unit"),
        ("# deg deg 1e-6", "'1e-6'"),
    ],
)
def test_unclear_row_of_units_is_refused(tmp_path, lines, message):
    frame = long(DATA)
    path = save_rows(tmp_path / "xi", frame.to_numpy(), f"{' '.join(frame.columns)}\n{lines}\n")
    with pytest.raises(InputError, match=message):
        read_data(path)


def test_journal_table_keeps_its_units(tmp_path):
    frame = in_degrees(long(DATA))
    Table.from_pandas(frame, units=frame.attrs).write(tmp_path / "xi", format="ascii.mrt")
    assert_same(read_data(tmp_path / "xi"), DATA, rtol=1e-9, covariance=False)


def test_typeset_unit_is_not_dropped(tmp_path):
    frame = in_degrees(long(DATA))
    Table.from_pandas(frame, units=frame.attrs).write(tmp_path / "xi", format="ascii.latex")
    with pytest.raises(InputError, match="Set theta_unit"):
        read_data(tmp_path / "xi")
    assert_same(read_data(tmp_path / "xi", theta_unit="deg"), DATA, rtol=1e-13, covariance=False)


def test_other_statistics_in_a_table_are_passed_over(tmp_path):
    others = long(DATA)[:4].assign(statistic=["gammat", "gammat", "wtheta", "wtheta"])
    pd.concat([others, long(DATA)]).to_csv(tmp_path / "xi")
    np.savez(tmp_path / "cov.npz", block_diag(np.eye(4), DATA.covariance))
    assert_same(read_data(tmp_path / "xi", covariance_file=tmp_path / "cov.npz"), DATA)


def cosmocov(path, data, others=0, stretch=1.0):
    """The ten columns, for the upper triangle of the shear and of ``others`` more rows."""
    matrix = block_diag(data.covariance, 1e-8 * np.eye(others))
    labels = [np.radians(stretch * data.theta_arcmin / 60), data.bin1 - 1, data.bin2 - 1]
    theta, first, second = np.pad(labels, [(0, 0), (0, others)], "edge")
    i, j = np.triu_indices(len(matrix))
    parts = 0.9 * matrix[i, j], 0.1 * matrix[i, j]
    np.savetxt(
        path, np.c_[i, j, theta[i], theta[j], first[i], second[i], first[j], second[j], *parts]
    )
    return path


def test_cosmocov_list_is_matched_by_its_labels(tmp_path):
    long(DATA).sample(frac=1, random_state=0).to_csv(tmp_path / "xi")
    found = read_data(tmp_path / "xi", covariance_file=cosmocov(tmp_path / "cov", DATA, others=10))
    assert_same(found, DATA, rtol=1e-13)
    with pytest.raises(InputError, match="do not fall into the data's bins"):
        read_data(tmp_path / "xi", covariance_file=cosmocov(tmp_path / "cov", DATA, stretch=2))


def test_list_with_lost_or_clashing_entries(tmp_path, caplog):
    xi, cov = write_data(tmp_path / "xi.txt", DATA)
    frame = terms(DATA.covariance)
    frame[frame.i - frame.j < 20].to_csv(cov)
    read_data(xi, covariance_file=cov)
    assert "110 of 900 entries are missing" in caplog.text
    pd.concat([frame, frame[:1].assign(ng=0)]).to_csv(cov)
    with pytest.raises(InputError, match=r"entry \(1, 1\) twice"):
        read_data(xi, covariance_file=cov)


@given(st.integers(1, 6), st.integers(0, 6), st.booleans(), st.integers(0, 1))
def test_cosmolike_vector_tells_its_source_bins(tmp_path_factory, n_bins, n_lenses, masked, base):
    data, path = survey_vector(n_bins), tmp_path_factory.mktemp("bare") / "xi"
    others = np.repeat([2e-4, 5e-2], [5 * n_bins * n_lenses, 5 * n_lenses])
    values = np.r_[data.values, others * (not masked)]
    save_rows(path, enumerate(values, start=base))
    with logged() as records:
        assert_same(read_data(path, theta_edges_arcmin=EDGES), data, covariance=False)
    assert [record.levelname for record in records] == ["INFO"]


def test_cosmolike_vector_of_another_length_needs_the_option(tmp_path):
    values = np.r_[0, DATA.values[1:], np.full(15, 2e-4), np.full(15, 5e-2)]
    path = save_rows(tmp_path / "xi", enumerate(values))
    with pytest.raises(InputError, match="set theta_edges_arcmin"):
        read_data(path)
    with pytest.raises(InputError, match="set data_source_bins"):
        read_data(path, theta_edges_arcmin=EDGES)
    with pytest.raises(InputError, match="data_source_bins is 4"):
        read_data(path, theta_edges_arcmin=EDGES, data_source_bins=4)
    found = read_data(path, theta_edges_arcmin=EDGES, data_source_bins=2)
    np.testing.assert_array_equal(found.values, np.r_[np.nan, DATA.values[1:]])
