"""Text files as people, spreadsheets and Fortran save them."""

import itertools

import numpy as np
import pytest
from format_samples import assert_same, text_rows, vector
from hypothesis import given, settings
from hypothesis import strategies as st

from cobaya_xicopula import InputError
from cobaya_xicopula._formats import read_data, read_nz, read_spectra, write_spectra
from cobaya_xicopula._formats.text_tables import read_table

pytestmark = pytest.mark.slow

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
SEPARATORS = [" ", "   ", "\t", ",", ", ", ";", " | "]


@st.composite
def styles(draw):
    """A function that saves a header and rows in one combination of habits."""
    separator = draw(st.sampled_from(SEPARATORS))
    encoding, end = draw(st.sampled_from(ENCODINGS)), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    title = draw(st.sampled_from(["", "Données KiDS-1000, version 2", "# run 3 of 1.5 days"]))
    mark = draw(st.sampled_from(["", "# ", "%"]))
    exponent = draw(st.sampled_from("eEdD"))
    comma, upper, quoted, blanks = (draw(st.booleans()) for _ in range(4))
    quoted |= comma and "," in separator

    def cell(text):
        if text[-1].isdigit():
            text = text.replace("e", exponent).replace(".", "," if comma else ".")
        return f'"{text}"' if quoted else text

    def save(path, header, rows):
        lines = [separator.join(cell(str(entry)) for entry in row) for row in rows]
        if blanks:
            lines[1:1] = ["", separator * 3]
        text = end.join([title, mark + separator.join(header), *lines, *[""] * blanks])
        path.write_bytes((text.upper() if upper else text).encode(encoding))
        return path

    return save


@settings(max_examples=120)
@given(save=styles())
def test_every_table_reads_as_the_clean_one(tmp_path_factory, save):
    folder, data = tmp_path_factory.mktemp("style"), vector(1)
    header = ["statistic", "bin1", "bin2", "theta_min_arcmin", "theta_max_arcmin", "value"]
    found = read_data(
        save(folder / "xi", header, text_rows(data)),
        covariance_file=save(folder / "cov", [], data.covariance),
    )
    assert_same(found, data)

    rows = [[0.0, 0.5, 1e-05], [0.25, 1.25, 2.0], [0.5, 0.125, 3.5]]
    nz = read_nz(save(folder / "nz", ["z_low", "bin1", "bin2"], rows))
    edges, density = nz[1].cells
    np.testing.assert_array_equal(edges, [0, 0.25, 0.5, 0.75])
    np.testing.assert_allclose(density / density[1], [5e-6, 1, 1.75])

    rows = [[2, 4e-09, 1.5e-09, 3e-09], [1500, 4e-11, -2.5e-11, 9e-11]]
    ell, cl = read_spectra(save(folder / "cl", ["ell", "1-1", "1-2", "2-2"], rows))
    assert (ell.tolist(), cl[1].tolist()) == ([2, 1500], [[4e-11, -2.5e-11], [-2.5e-11, 9e-11]])

    rows = [[2.0, 1.5e-05, -2e-06, 10], [8.0, 2.5e-06, 1e-06, 40], [32.0, 1e-06, 3e-06, 90]]
    found = read_data(save(folder / "gg", ["R_nom", "xip", "xim", "weight"], rows))
    assert found.values.tolist() == [1.5e-05, 2.5e-06, 1e-06, -2e-06, 1e-06, 3e-06]
    np.testing.assert_allclose(found.theta_min_arcmin, [1, 4, 16] * 2)


@pytest.fixture
def file(tmp_path):
    def save(text):
        (tmp_path / "table.txt").write_text(text, "utf-8")
        return tmp_path / "table.txt"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "0.5 −1.5e−100\n2\u00a03\n",
        "0.5 -1.5-100\n2. +3\n",
        "0,5;-1.5e-100;\n2;3;\n",
        "a b\n.5 -1.5e-100  # first\n! remark\na b\n2 3",
    ],
    ids=["typeset", "fortran", "two decimal marks", "remarks and a repeated header"],
)
def test_rarer_habits(file, text):
    assert read_table(file(text)).numbers().tolist() == [[0.5, -1.5e-100], [2, 3]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("xip,1,1,2,5,6,3,1e-6\n", "8 columns"),
        ("xip,1,1,2,6,1e-6\nxip,1,1,6,9,5,1e-6\n", "Line 2 has 7 columns.*decimal mark"),
        ("xip;1;1;2.5;6;1e-6\nxip;1;1;6;1,200;1e-6\n", "Line 2 has '1,200', which is ambiguous"),
        ("xip,1,1,2,,1e-6\n", "Line 1 has an empty cell"),
        ("xip 1 1 2 6 n/a\n", "Line 1 has 'n/a' where a number belongs"),
        ("xpi 1 1 2 6 1e-6\nxip 1 1 6 9 1e-6\n", "Line 1 has the statistic 'xpi'"),
        ("x;p,1,1,2,6,1e-6\nxip,1,1,6,9,1e-6\n", "columns"),
        ("xip,1,1,2,6,1e-6\n#REF!,1,1,6,9,1e-6\n", "Line 2 has the statistic '#REF!'"),
    ],
)
def test_damaged_or_ambiguous_row_is_named_and_never_skipped(file, text, message):
    with pytest.raises(InputError, match=message):
        read_data(file(text))


@given(n_bins=st.integers(1, 11), seed=st.integers(0, 99))
def test_spectra_survive_a_round_trip(tmp_path_factory, n_bins, seed):
    root = np.random.default_rng(seed).normal(size=(3, n_bins, n_bins))
    ell, cl = np.array([2, 10.5, 1e5]), root @ root.mT * 1e-9
    path = tmp_path_factory.mktemp("cl") / "cl.txt"
    write_spectra(path, ell, cl)
    for found, expected in zip(read_spectra(path), (ell, cl), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-15)


@pytest.mark.parametrize("names", ["1-1 2-1 2-2", "C_00 C_10 C_11", "bin_1_1 bin_1_2 bin_2_2"])
def test_spectra_columns_follow_the_header(file, names):
    for columns in itertools.permutations(zip(names.split(), "413", strict=True)):
        header, values = map(" ".join, zip(*columns, strict=True))
        cl = read_spectra(file(f"# ell {header}\n9 {values}\n2 {values}\n"))[1]
        assert cl[0].tolist() == [[4, 1], [1, 3]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 1e-9 1e-9\n3 1e-9 1e-9\n", "It has 3 columns"),
        ("2 1e-9\n3 nan\n", "NaN or infinite at ℓ = 3"),
        ("2 1e-9\n2 1e-9\n", "repeated"),
        ("2 1e-9\n3 -1e-9\n", "1-1 is negative at ℓ = 3"),
        ("2 1e-9\n900 1e-10\n1.100 1e-11\n", "Line 3 has '1.100'.*thousands"),
        ("ell 1-1 1-2 2-1\n2 1 1 1\n3 1 1 1\n", "same pair"),
        ("1-1 1-2 2-2 k\n1 1 1 2\n1 1 1 3\n", "Put ℓ first"),
    ],
)
def test_bad_spectra_are_named(file, text, message):
    with pytest.raises(InputError, match=rf"table\.txt: .*{message}"):
        read_spectra(file(text))


def test_spectra_in_another_order_draw_a_warning(file, caplog):
    read_spectra(file("2 1 9 2\n3 1 9 2\n"))
    assert "cross-spectrum exceeds" in caplog.text
