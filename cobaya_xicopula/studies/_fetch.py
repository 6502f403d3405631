"""Downloading the data that surveys have released. Nothing else in the package uses the network."""

import hashlib
import http.client
import logging
import os
import urllib.request
from dataclasses import dataclass
from pathlib import Path

from .._errors import InputError
from .._formats.files import PathLike, atomic_output

log = logging.getLogger("xicopula")

_TIMEOUT_S = 60.0


@dataclass(frozen=True)
class Release:
    """One published file. The address names a commit, and the hash fixes the contents."""

    url: str
    sha256: str
    size: int
    file_name: str
    credit: str


RELEASES = {
    "kids1000": Release(
        url="https://raw.githubusercontent.com/KiDS-WL/Cat_to_Obs_K1000_P1/36676da/data/kids/fits/"
        "xipm_KIDS1000_BlindC_with_m_bias_V1.0.0A_ugriZYJHKs_photoz_SG_mask_LF_svn_309c_2Dbins_v2_"
        "goldclasses_Flag_SOM_Fid.fits",
        sha256="30b654c91d52ae94e51d887d1fdc92effda8df52dd632b19c025977b5b2a09bf",
        size=622_080,
        file_name="xipm.fits",
        credit="Asgari et al. (2021), Giblin et al. (2021) and Hildebrandt et al. (2021)",
    ),
}


def fetch(survey: str, *, output: PathLike | None = None, force: bool = False) -> Path:
    """Download a survey's ξ±, covariance and n(z), check their SHA-256, and return the file's path.

    Parameters
    ----------
    survey
        "kids1000".
    output
        The file to write, or a folder for it. By default ``kids1000/xipm.fits``.
    force
        Replace a file with other contents. One that is already right is always left alone.
    """
    if survey not in RELEASES:
        raise InputError(f"There is no download for {survey!r}. Choose {', '.join(RELEASES)}.")
    release = RELEASES[survey]
    target = Path(survey if output is None else output).expanduser()
    if output is None or target.is_dir() or str(output).endswith(("/", os.sep)):
        target /= release.file_name
    if target.is_file() and target.stat().st_size == release.size and _is(release, target):
        log.info("%s is already the published file.", target)
        return target
    with atomic_output(target, force=force) as temporary:
        temporary.write_bytes(_download(release, target))
        if not _is(release, temporary):
            raise InputError(
                f"What came from {release.url} is not the published file, whose SHA-256 is "
                f"{release.sha256}, so it was not kept. The download was cut short, or a proxy or "
                "login page answered: try again, or from another network."
            )
    log.info("Wrote %s. If you use it, cite %s.", target, release.credit)
    return target


def _is(release: Release, path: Path) -> bool:
    return hashlib.sha256(path.read_bytes()).hexdigest() == release.sha256


def _download(release: Release, target: Path) -> bytes:
    log.info("Downloading %s", release.url)
    try:
        with urllib.request.urlopen(release.url, timeout=_TIMEOUT_S) as response:
            # One byte too many is enough to fail the hash of an answer that never ends.
            return bytes(response.read(release.size + 1))
    except (OSError, http.client.HTTPException) as error:
        raise InputError(
            f"{release.url} cannot be downloaded ({error}). Check the network (compute nodes "
            f"often have none), or download it elsewhere and copy it to {target}."
        ) from error
