"""Download the files that a survey has published."""

import logging
import os
from pathlib import Path

from .. import surveys
from .._errors import InputError
from .._formats.files import PathLike
from ..surveys._files import download

_log = logging.getLogger("xicopula")


def known_surveys() -> dict[str, type[surveys.PublishedSurvey]]:
    """The shipped surveys, by the names that `fetch` takes."""
    classes = (getattr(surveys, name) for name in surveys.__all__)
    return {cls.short_name(): cls for cls in classes if cls.published_files()}


def fetch(survey: str, *, output: PathLike | None = None, force: bool = False) -> Path:
    """Download a survey's files, check their checksums, and return the path of its data vector.

    Parameters
    ----------
    survey
        "kids1000", "kids_legacy", "des_y1_3x2pt", "des_y3", "des_y3_3x2pt" or "hsc_y3".
    output
        The folder for the files, by default one of the survey's name. A name with a suffix, such
        as ``kids.fits``, gets the file of its data vector alone.
    force
        Replace a file with other contents. One that is already right is always left alone.
    """
    known = known_surveys()
    matches = [cls for name, cls in known.items() if _plain(name) == _plain(survey)]
    if not matches:
        raise InputError(f"There is no download for {survey!r}. Choose {', '.join(known)}.")
    cls, files = matches[0], matches[0].published_files()
    target = Path(cls.short_name() if output is None else output).expanduser()
    is_file = target.is_file() or (target.suffix and not target.is_dir())
    if not is_file or str(output).endswith(("/", os.sep)):
        target = cls._fill(target, force=force)[0]
    elif files[0].is_at(target):
        _log.info("%s is already the published file.", target)
    else:
        download(files[0], target, force=force)
    _log.info("`cobaya-bib %s` prints the papers to cite.", cls.get_qualified_class_name())
    return target


def _plain(name: str) -> str:
    return name.lower().replace("_", "").replace("-", "")
