"""Copy the examples and their data out of the package."""

import shutil
from pathlib import Path

from .._formats import atomic_output
from .._formats.files import output_path
from .._shipped import shipped_folder

# A folder's name, where its copy goes, and the suffixes to copy.
_FOLDERS = (
    ("yaml_examples", "", (".yaml", ".py", ".sh")),
    ("data", "data", (".txt", ".gz", ".covmat")),
)


def init(directory: str | Path, *, force: bool = False) -> list[Path]:
    """Write the examples and their data into a folder.

    Parameters
    ----------
    directory
        The folder. The data go into its ``data``, and the examples run with it as the working
        directory.
    force
        Replace files that exist. Otherwise nothing is written if any of them does.

    Returns
    -------
    list
        The paths of the files that were written.
    """
    copies = {
        output_path(Path(directory) / name, force=force): source
        for name, source in _shipped_files().items()
    }
    for target, source in copies.items():
        with atomic_output(target, force=force) as temporary:
            shutil.copyfile(source, temporary)
    return list(copies)


def _shipped_files() -> dict[Path, Path]:
    """The source of each file, by its path in the copy."""
    files = {}
    for name, target, suffixes in _FOLDERS:
        folder = shipped_folder(name)
        # Deeper folders of a checkout hold only what its user has put there.
        for path in sorted([*folder.iterdir(), *folder.glob("blocks/*")]):
            if path.suffix in suffixes:
                files[target / path.relative_to(folder)] = path
    return files
