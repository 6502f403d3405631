"""Simulated data vectors, in a NumPy archive that needs no pickle."""

import json
import zipfile
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._survey import DataVector, TopHat
from ..._types import Array
from ..files import PathLike, atomic_output, input_path, parsing, reading

# Every later release must read every earlier version.
FORMAT_VERSION = 2
LABELS = ("statistic", "bin1", "bin2", "theta_min_arcmin", "theta_max_arcmin", "position")

_VERSION_KEY = "xicopula_simulations_version"


@dataclass(frozen=True, eq=False)
class Simulations:
    """Simulated data vectors, with the labels of their points and what they were made from.

    Parameters
    ----------
    values
        The vectors, as ``[simulation, point]``.
    statistic, bin1, bin2, theta_min_arcmin, theta_max_arcmin
        The labels of each point, as in a `DataVector`.
    ell, cl
        The input spectra ``cl[ℓ, i, j]`` at the multipoles ``ell``. Their fields are the lens bins
        ``settings["lens_bins"]``, if there are any, and then the source bins ``settings["bins"]``.
    settings
        The rest of the set-up, such as the seed, the kind of field, nside and the noise.
    position
        The central angle of each point in arcmin, or its mode, or its central multipole.
    """

    values: Array
    statistic: Array
    bin1: Array
    bin2: Array
    theta_min_arcmin: Array
    theta_max_arcmin: Array
    ell: Array
    cl: Array
    settings: dict[str, Any]
    position: Array


def no_simulations(
    points: DataVector, ell: Array, cl: Array, settings: dict[str, Any]
) -> Simulations:
    """A set that has yet to be filled."""
    labels = {name: getattr(points, name) for name in LABELS}
    return Simulations(np.empty((0, len(points))), **labels, ell=ell, cl=cl, settings=settings)


def write_simulations(path: PathLike, simulations: Simulations, *, force: bool = False) -> None:
    """Write the file that `load_simulations` reads."""
    contents = {**vars(simulations), "settings": json.dumps(simulations.settings)}
    contents[_VERSION_KEY] = FORMAT_VERSION
    with atomic_output(path, force=force) as temporary, temporary.open("wb") as stream:
        np.savez(stream, **contents)


def load_simulations(path: PathLike) -> Simulations:
    """Read what ``xicopula simulate`` has stored, whether or not it ran to the end.

    Parameters
    ----------
    path
        The ``.npz`` file.

    Returns
    -------
    Simulations
        The vectors, their labels and their set-up.
    """
    file = input_path(path, "The simulations")
    with reading(file), file.open("rb") as stream, parsing("simulations"):
        if not zipfile.is_zipfile(stream):
            raise InputError("It is not a file of `xicopula simulate`, or it is truncated.")
        stream.seek(0)
        with np.load(stream, allow_pickle=False) as archive:
            if _VERSION_KEY not in archive:
                raise InputError("It is not a file of `xicopula simulate`.")
            if (version := int(archive[_VERSION_KEY])) > FORMAT_VERSION:
                raise InputError(
                    f"It has format version {version}, and this release reads up to "
                    f"{FORMAT_VERSION}. Upgrade cobaya_xicopula."
                )
            stored = dict(archive)
        if version == 1:
            bins = map(TopHat, stored["theta_min_arcmin"], stored["theta_max_arcmin"])
            stored["position"] = np.array([each.position for each in bins])
        contents = {field.name: stored[field.name] for field in fields(Simulations)}
        contents["settings"] = dict(json.loads(str(contents["settings"])))
        if any(contents[name].shape != contents["values"].shape[1:] for name in LABELS):
            raise InputError("Its values do not match their labels. Simulate it again.")
        return Simulations(**contents)
