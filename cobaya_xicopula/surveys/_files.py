"""The files that a survey has released: finding and downloading them by their checksums.

Nothing else in the package uses the network.
"""

import hashlib
import http.client
import logging
import re
import string
import urllib.parse
import urllib.request
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._formats import atomic_output

_TIMEOUT_S = 60.0
# For files whose size is not declared.
_MOST_BYTES = 500_000_000

_SCHEMES = ("https", "http", "ftp", "file")
_DIGITS = {"sha256": 64, "git_blob": 40, "supersedes": 64}

_log = logging.getLogger("xicopula")


@dataclass(frozen=True)
class PublishedFile:
    """The address names a commit, and SHA-256 or git's blob id fixes the contents.

    ``supersedes`` is the SHA-256 of a file that an earlier release downloaded under this name.
    """

    name: str
    url: str
    sha256: str | None = None
    git_blob: str | None = None
    size: int | None = None
    supersedes: str | None = None

    def __post_init__(self) -> None:
        if not (self.sha256 or self.git_blob):
            raise self._fault("has no checksum. Give it a sha256 or git_blob")
        for key, digits in _DIGITS.items():
            if (value := getattr(self, key)) is None:
                continue
            if not (
                isinstance(value, str) and re.fullmatch(f"[0-9a-fA-F]{{{digits}}}", value.strip())
            ):
                raise self._fault(
                    f"has the {key} {value!r}. Give {digits} hexadecimal digits, in quotes"
                )
            object.__setattr__(self, key, value.strip().lower())
        if self.size is not None and (type(self.size) is not int or self.size < 0):
            raise self._fault(f"has the size {self.size!r}. Give a whole number of bytes, or none")

    def _fault(self, text: str) -> InputError:
        return InputError(f"In files, {self.name} {text}.")

    @property
    def checksum(self) -> str:
        return f"SHA-256 {self.sha256}" if self.sha256 else f"git blob id {self.git_blob}"

    def is_at(self, path: Path) -> bool:
        with suppress(OSError):
            size = path.stat().st_size
            if path.is_file() and size <= _MOST_BYTES and self.size in (None, size):
                if self.sha256:
                    return _digest(path, hashlib.sha256()) == self.sha256
                blob = hashlib.sha1(b"blob %d\0" % size, usedforsecurity=False)
                return _digest(path, blob) == self.git_blob
        return False

    def is_superseded_at(self, path: Path) -> bool:
        known = self.supersedes is not None and path.is_file()
        return known and _digest(path, hashlib.sha256()) == self.supersedes

    def find(self, folder: Path, *, below: bool = False) -> Path | None:
        """The file in ``folder``, or with ``below`` also one level down, whatever its name."""
        patterns = ("*", "*/*") if below else ("*",)
        others = (path for pattern in patterns for path in sorted(folder.glob(pattern)))
        return folder / self.name if self.is_at(folder / self.name) else self._first(others)

    def _first(self, paths: Iterable[Path]) -> Path | None:
        return next(filter(self.is_at, paths), None)


def declared_files(files: Any) -> list[PublishedFile]:
    """The option ``files`` of a survey."""
    try:
        return [PublishedFile(name, **entry) for name, entry in (files or {}).items()]
    except (TypeError, AttributeError):
        raise InputError(
            f"files is {files!r}. Give each name a url, a sha256 or git_blob, and at most a size."
        ) from None


def _is_address(url: Any) -> bool:
    if not isinstance(url, str):
        return False
    try:
        parts = urllib.parse.urlsplit(url)
    except ValueError:
        return False
    return parts.scheme in _SCHEMES and bool(parts.hostname or parts.scheme == "file")


def found_files(files: Iterable[PublishedFile], folder: Path, remedy: str) -> dict[str, Path]:
    """Each file's path by its declared name, or an error that lists those missing."""
    found = {file: file.find(folder, below=True) for file in files}
    if missing := [file for file, path in found.items() if path is None]:
        old = [file.name for file in missing if file.is_superseded_at(folder / file.name)]
        raise InputError(
            f"{folder} lacks published files, which are known by their checksums. "
            + "".join(f"Its {name} is a superseded version. " for name in old)
            + f"{remedy} {_by_hand(missing, folder)}"
        )
    return {file.name: path for file, path in found.items() if path is not None}


def fill_folder(files: Iterable[PublishedFile], folder: Path, *, force: bool) -> list[Path]:
    """Download those that ``folder`` lacks, and return where all are."""
    found = {file: file.find(folder) for file in files}
    missing = [file for file, path in found.items() if path is None]
    for index, file in enumerate(missing):
        target = folder / file.name
        if not force and file.is_superseded_at(target):
            target = target.with_stem(f"{target.stem}_final")
            _log.warning(
                "%s is a superseded version, and is left as it is. The final one goes to %s. The "
                "survey's class finds it there; change any input that names the old file.",
                *(folder / file.name, target),
            )
        found[file] = download(file, target, force=force, still_missing=missing[index:])
    if not missing:
        _log.info("%s already holds the published files.", folder)
    return [path for path in found.values() if path is not None]


def download(
    file: PublishedFile, target: Path, *, force: bool, still_missing: Iterable[PublishedFile] = ()
) -> Path:
    """Write ``file`` to ``target``, if its checksum is right."""
    if not _is_address(file.url):
        raise InputError(
            f"In files, {file.name} has the url {file.url!r}. Give a whole address, which starts "
            "with https:// and a host."
        )
    with atomic_output(target, force=force) as temporary:
        _log.info("Downloading %s", file.url)
        try:
            # Spaces and letters beyond ASCII are escaped, as a browser would escape them.
            address = urllib.parse.quote(file.url, safe=string.punctuation)
            with urllib.request.urlopen(address, timeout=_TIMEOUT_S) as response:
                # One byte too many is enough to fail the hash of an answer that never ends.
                contents = response.read((file.size or _MOST_BYTES) + 1)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise InputError(
                f"{file.name} cannot be downloaded ({error}). Check the network; compute nodes "
                f"often have none. {_by_hand(still_missing or [file], target.parent)}"
            ) from error
        temporary.write_bytes(contents)
        if not file.is_at(temporary):
            raise InputError(
                f"What came from {file.url} is not the published file, which has the "
                f"{file.checksum}, so it was not kept. The download was cut short, or a proxy or "
                "login page answered: try again, or from another network."
            )
    _log.info("Wrote %s.", target)
    return target


def _by_hand(files: Iterable[PublishedFile], folder: Path) -> str:
    addresses = "".join(f"\n  {file.url}" for file in files)
    return f"Or download these elsewhere, and copy them into {folder.absolute()}:{addresses}"


def _digest(path: Path, hasher: Any) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, lambda: hasher).hexdigest()
