"""Finding, recognising and safely replacing files."""

import glob
import gzip
import io
import os
import re
import uuid
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from astropy.io import fits
from astropy.utils.exceptions import AstropyUserWarning

from .._errors import InputError

PathLike = str | os.PathLike[str]

_SIGNATURES = {b"SIMPLE  =": "fits", b"\x89HDF\r\n\x1a\n": "hdf5", b"\x93NUMPY": "npy"}


def input_path(path: Any, option: str) -> Path:
    """The existing file that an option names."""
    if not isinstance(path, str | os.PathLike) or not str(path).strip():
        raise InputError(f"{option} is {path!r}. Give the path of a file.")
    found = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises for "~nobody")
    with reading(found):
        if found.is_dir():
            raise InputError("It is a folder. Give the path of a file in it.")
        if found.exists():
            return found
    where = "" if found.is_absolute() else f"; it is relative to the working directory {Path.cwd()}"
    raise InputError(f"{option}: the file {found} does not exist. Check the path{where}.")


def input_paths(paths: Any, option: str) -> list[Path]:
    """The files of a path, a list of paths or a glob, the last in natural order."""
    if isinstance(paths, list | tuple):
        if not paths:
            raise InputError(f"{option} is an empty list. Name at least one file.")
        return [input_path(path, option) for path in paths]
    if isinstance(paths, str | os.PathLike) and re.search(r"[*?[]", str(paths)):
        pattern = os.path.expanduser(paths)  # noqa: PTH111
        if not Path(pattern).exists():
            matches = sorted(glob.glob(pattern), key=natural_key)  # noqa: PTH207
            if not matches:
                raise InputError(f"{option}: no file matches {pattern}. Check the pattern.")
            return [input_path(match, option) for match in matches]
    return [input_path(paths, option)]


def natural_key(name: str) -> list[Any]:
    """A sort key that puts bin 2 before bin 10."""
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name.lower())]


def is_gzip(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(2) == b"\x1f\x8b"


def open_binary(path: Path) -> io.BufferedIOBase:
    """The contents of a file, decompressed on the fly if it is gzipped."""
    return gzip.open(path) if is_gzip(path) else path.open("rb")


def container(path: Path) -> str:
    """What the first bytes say that a file is: "fits", "hdf5", "npy" (or .npz) or "text"."""
    with open_binary(path) as stream:
        start = stream.read(256)
    if not start:
        raise InputError("The file is empty. Copy or download it again.")
    if start.startswith(b"version https://git-lfs"):
        raise InputError("It is a Git LFS pointer, not the data. Run 'git lfs pull'.")
    if start.startswith(b"PAR1"):
        raise InputError("It is a Parquet file. Save the table as CSV, FITS or HDF5.")
    if start.startswith(b"PK\x03\x04") and b".npy" in start:
        return "npy"
    return next((kind for magic, kind in _SIGNATURES.items() if start.startswith(magic)), "text")


@contextmanager
def reading(path: Path | str) -> Iterator[None]:
    """Put the file's name on every fault found in it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from error.__cause__
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{path}: The file cannot be read ({error}). Check its permissions; if it is "
            "truncated or damaged, copy it again."
        ) from error


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a malformed file into an `InputError`."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())
        raise InputError(
            f"It cannot be read as {kind} ({type(error).__name__}: {cause}). If it is truncated "
            "or damaged, copy it again."
        ) from error


@contextmanager
def open_fits(path: Path) -> Iterator[fits.HDUList]:
    """The extensions of a FITS file, gzipped or not. A truncated file is an error."""
    with parsing("FITS"), warnings.catch_warnings(), open_binary(path) as stream:
        # astropy only warns, and drops the extensions that follow the damage.
        for damage in ("File may have been truncated", "Error validating header"):
            warnings.filterwarnings("error", damage, AstropyUserWarning)
        # It also takes a gzip stream that breaks off for the end of the file.
        stream.seek(0, io.SEEK_END)
        stream.seek(0)
        with fits.open(stream, memmap=False, lazy_load_hdus=False) as hdus:
            yield hdus


def output_path(path: PathLike, *, force: bool) -> Path:
    """The path of a file that may be written."""
    target = Path(path).expanduser()
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file to write.")
    if os.path.lexists(target) and not force:
        raise InputError(f"{target} exists. Choose another name, or overwrite it with --force.")
    return target


@contextmanager
def atomic_output(path: PathLike, *, force: bool) -> Iterator[Path]:
    """Yield a temporary path that becomes ``path`` if the block succeeds.

    The temporary file does not exist yet. It lies in the same folder, which is made if need be,
    and has the same suffixes, from which libraries choose their format.
    """
    target = output_path(path, force=force)
    temporary = target.with_name(f".{uuid.uuid4().hex[:12]}-{target.name[-100:]}")
    new_folders = [folder for folder in target.parents if not os.path.lexists(folder)]
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            with temporary.open("rb") as stream:
                os.fsync(stream.fileno())
            # Another process may have taken the name in the meantime.
            temporary.replace(output_path(target, force=force))
        except BaseException:
            temporary.unlink(missing_ok=True)
            with suppress(OSError):  # they stay if they hold anything
                for folder in new_folders:
                    folder.rmdir()
            raise
    except OSError as error:
        raise InputError(
            f"{target} cannot be written ({error}). Check the folder's permissions and free space."
        ) from error
