"""Tables of n(z) and of spectra, as libraries write them by default."""

import logging

import numpy as np
import pandas as pd
import pytest
from astropy.table import Table
from format_samples import save_rows
from hypothesis import given, settings
from hypothesis import strategies as st

from cobaya_xicopula import InputError
from cobaya_xicopula._formats import read_nz, read_spectra

ELL = np.arange(2, 3000, 100)
CL = 1e-8 * (1 + ELL[:, None] / 50) ** -1.2 * [0.5, 0.6, 1]


def from_r(separator, corner):
    """write.csv and write.table: quoted names and row labels from 1."""

    def write(path, frame):
        names = [f"X{name}".replace("-", ".") if name[0].isdigit() else name for name in frame]
        rows = [[f'"{k + 1}"', *row] for k, row in enumerate(frame.to_numpy().tolist())]
        lines = [[*corner, *(f'"{name}"' for name in names)], *rows]
        path.write_text("".join(separator.join(map(str, line)) + "\n" for line in lines))

    return write


def from_astropy(form):
    return lambda path, frame: Table.from_pandas(frame).write(path, format=form)


def npy(path, array):
    with path.open("wb") as stream:
        np.save(stream, array)


WRITERS = {
    "pandas": lambda path, frame: frame.to_csv(path),
    "pandas, indexed by the abscissa": lambda path, f: f.set_index(f.columns[0]).to_csv(path),
    "pandas, with an unnamed abscissa": lambda path, frame: (
        frame.set_index(frame.columns[0]).rename_axis(None).to_csv(path)
    ),
    "pandas, without names": lambda path, frame: pd.DataFrame(frame.to_numpy()).to_csv(path),
    "pandas, without a header": lambda path, frame: frame.to_csv(path, header=False),
    "pandas, with tabs": lambda path, frame: frame.to_csv(path, sep="\t"),
    "pandas, in reverse": lambda path, frame: frame[frame.columns[::-1]][::-1].to_csv(path),
    "R write.csv": from_r(",", ['""']),
    "R write.table": from_r(" ", []),
    "numpy": np.savetxt,
    "numpy, a row for each array": lambda path, frame: np.savetxt(path, frame.to_numpy().T),
    **{f"astropy {form}": from_astropy(form) for form in ("ascii", "csv", "ascii.ecsv", "fits")},
    "astropy fits, with other names": lambda path, frame: from_astropy("fits")(
        path, frame.rename(columns=lambda name: name.replace("bin", "n"))
    ),
    "astropy hdf5": lambda path, frame: Table.from_pandas(frame).write(
        str(path), format="hdf5", path="t"
    ),
    "numpy, binary": lambda path, frame: npy(path, frame.to_numpy()),
    "numpy, binary rows": lambda path, frame: npy(path, frame.to_numpy().T),
    "numpy, records": lambda path, frame: npy(path, frame.to_records(index=False)),
}


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=3)
@given(seed=st.integers(0, 999), n_bins=st.integers(1, 5))
def test_every_writer_gives_one_result(tmp_path_factory, writer, seed, n_bins):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("writer")
    z, n = np.linspace(0.01, 2, 30), rng.random((30, n_bins))
    bins = {f"bin{i + 1}": column for i, column in enumerate(n.T)}
    WRITERS[writer](folder / "nz", pd.DataFrame({"z": z} | bins))
    for found, density in zip(read_nz(folder / "nz"), n.T, strict=True):
        expected = [z, density / np.trapezoid(density, z)]
        np.testing.assert_allclose([found.z, found.density], expected, rtol=1e-12)

    roots = 1e-5 * rng.normal(size=(len(ELL), n_bins, n_bins + 1))
    cl = roots @ roots.transpose(0, 2, 1)
    pairs = {f"{i + 1}-{j + 1}": cl[:, i, j] for i, j in np.transpose(np.triu_indices(n_bins))}
    WRITERS[writer](folder / "cl", pd.DataFrame({"ell": ELL} | pairs))
    ell, found = read_spectra(folder / "cl")
    np.testing.assert_array_equal(ell, ELL)
    np.testing.assert_allclose(found, cl, rtol=1e-12)


def test_edges_beside_a_shorter_histogram(tmp_path):
    columns = {"z_edges": pd.Series([0.2, 0.4, 0.8]), "counts": pd.Series([1, 3])}
    pd.DataFrame(columns).to_csv(tmp_path / "nz.csv")
    edges, density = read_nz(tmp_path / "nz.csv")[0].cells
    np.testing.assert_allclose([*edges, *density], [0.2, 0.4, 0.8, 1.25, 1.875])


def spectra(folder, header, values):
    return read_spectra(save_rows(folder / "cl.txt", np.column_stack([ELL, values]), header))[1]


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("# ell C(1,1) C(1,2) C(2,2)\n", 1),
        ("# ell Dl_1_1 Dl_1_2 Dl_2_2\n", ELL[:, None] * (ELL[:, None] + 1) / 2 / np.pi),
        ("# ell 1-1[1e-9] 1-2[1e-9] 2-2[1e-9]\n", 1e9),
        ("ell 1-1 1-2 2-2\n[1] [1e-9] [1e-9] [1e-9]\n", 1e9),
    ],
)
def test_spectra_mean_what_their_header_states(tmp_path, caplog, header, factor):
    np.testing.assert_allclose(spectra(tmp_path, header, CL * factor)[:, [0, 0, 1], [0, 1, 1]], CL)
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]


@pytest.mark.parametrize(
    ("factor", "side"),
    [(ELL * (ELL + 1) / 2 / np.pi, "above"), (3283 + 0 * ELL, "above"), (4 / ELL**4, "below")],
    ids=["D_ell", "square degrees", "potential"],
)
def test_spectra_that_no_survey_has_draw_a_warning(tmp_path, caplog, factor, side):
    spectra(tmp_path, "", CL * factor[:, None])
    assert f"far {side} any cosmic shear" in caplog.text


def test_a_unit_that_may_mean_its_inverse_is_refused(tmp_path):
    with pytest.raises(InputError, match="the unit"):
        spectra(tmp_path, "# ell 1-1[x10^9] 1-2[x10^9] 2-2[x10^9]\n", CL * 1e9)
