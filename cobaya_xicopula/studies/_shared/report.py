"""Tables of text, and the folders that studies write into."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ..._errors import InputError
from ..._formats import atomic_output
from ..._formats.files import output_path


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, labels: int = 1) -> str:
    """Aligned columns: the first ``labels`` of them to the left, the numbers to the right."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < labels else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def check_folder(folder: str | Path | None, names: Iterable[str], *, force: bool) -> None:
    """Refuse, before the work starts, a folder in which these files cannot be written."""
    if folder is None:
        return
    path = Path(folder).expanduser()
    if any(part.is_file() for part in (path, *path.parents)):
        raise InputError(f"{path} cannot be a folder: a file is in its way. Choose another name.")
    for name in names:
        output_path(path / name, force=force)


def write_text(path: Path, text: str, *, force: bool) -> None:
    """Write a report."""
    with atomic_output(path, force=force) as temporary:
        temporary.write_text(text + "\n", encoding="utf-8")
