"""Data vectors to any of the formats that hold all statistics."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from ..._errors import InputError
from ..._survey import DataVector, RedshiftDistribution
from ..files import PathLike, atomic_output
from ..redshifts.any_format import write_nz
from ..text_tables import write_table
from . import plain_text, sacc_file, twopoint_writer

_TEXT_SUFFIXES = {".txt", ".dat", ".asc", ".ascii"}
_HDF5_SUFFIXES = {".hdf5", ".hdf", ".h5"}


def write_data(
    path: PathLike,
    data: DataVector,
    *,
    format: str | None = None,
    nz: Sequence[RedshiftDistribution] | None = None,
    lens_nz: Sequence[RedshiftDistribution] | None = None,
    force: bool = False,
    pending: ExitStack | None = None,
) -> tuple[Path, ...]:
    """Write a data vector with its covariance, and return the paths of the files made.

    ``format`` is "text", "2pt" or "sacc", by default from the suffix. ``nz`` and ``lens_nz`` have
    one entry for every bin from 1, also for bins that ``data`` lacks. Beside a text file
    ``xi.txt``, the covariance goes to ``xi_covariance.txt``, and the n(z) to ``xi_nz.txt`` and
    ``xi_lens_nz.txt``. With ``pending``, the files appear only once that stack closes cleanly.
    """
    target = Path(path).expanduser()
    suffixes = [suffix.lower() for suffix in target.suffixes]
    form = _format_of(target, suffixes) if format is None else format
    if form not in ("text", "2pt", "sacc"):
        raise InputError(f"format is {format!r}. Choose text, 2pt or sacc.")
    given = {kind: own for kind, own in (("source", nz), ("lens", lens_nz)) if own is not None}
    for kind, label in reversed(data.fields):
        if kind in given and label > len(given[kind]):
            raise InputError(
                f"The data have the {kind} bin {label}, but there are {len(given[kind])} n(z). "
                "Give one for every bin from 1."
            )
    given = {kind: own for kind, own in given.items() if own}
    written = [target]
    # Nothing is renamed until every file is complete.
    with ExitStack() as stack:

        def sibling(tag: str) -> Path:
            written.append(target.with_stem(f"{target.stem}_{tag}"))
            return stack.enter_context(atomic_output(written[-1], force=force))

        temporary = stack.enter_context(atomic_output(target, force=force))
        if form == "2pt":
            twopoint_writer.write(temporary, data, given)
        elif form == "sacc":
            sacc_file.write(temporary, data, given, hdf5=bool(_HDF5_SUFFIXES & set(suffixes[-1:])))
        else:
            plain_text.write(temporary, data)
            if data.covariance is not None:
                rows = (row.tolist() for row in data.covariance)
                write_table(sibling("covariance"), f"Covariance of the rows of {target.name}", rows)
            for name, own in given.items():
                write_nz(sibling("lens_nz" if name == "lens" else "nz"), own)
        if pending is not None:
            pending.enter_context(stack.pop_all())
    return tuple(written)


def _format_of(target: Path, suffixes: list[str]) -> str:
    last = next((suffix for suffix in reversed(suffixes) if suffix != ".gz"), "")
    if last in _TEXT_SUFFIXES:
        return "text"
    if ".sacc" in suffixes or last in _HDF5_SUFFIXES:
        return "sacc"
    if last in (".fits", ".fit"):
        return "2pt"
    raise InputError(
        f"The suffix of {target} does not tell the format. End the name in .txt, .fits (2pt), "
        ".sacc or .hdf5 (SACC), or give the format."
    )
