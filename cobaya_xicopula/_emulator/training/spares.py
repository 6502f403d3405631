"""What a call keeps beyond the needs of its training, so that it can serve a later one.

Distances and a few derived parameters cost a Boltzmann code nothing, and are all that likelihoods
of BAO and supernovae need. Adding such a likelihood to an input then takes few new calls.
"""

import numpy as np
from cobaya.model import Model
from cobaya.theories.camb import CAMB
from cobaya.theories.classy import classy
from scipy.interpolate import CubicSpline

from ..._cobaya.internals import provider_of
from ..._spectra.request import background_redshifts, even_in_log_a
from ..._types import Array
from ..numerics import Results
from ..results import TEMPERATURE_KEY, derived_key, table_key
from ..stored import ReplacedTheories, redshift_rows

_BACKGROUND = ("Hubble", "angular_diameter_distance", "comoving_radial_distance")
_PARAMETERS = (
    *("H0", "omegam", "Omega_m", "omega_de", "sigma8", "age"),
    *("rdrag", "rs_drag", "zstar", "rstar", "thetastar"),
)
_GRID = even_in_log_a(10, 100)
# CAMB gives these whichever is asked for.
_USUAL_SPECTRA = ("tt", "ee", "bb", "te")


def with_spares(replaced: ReplacedTheories, model: Model) -> ReplacedTheories:
    """These needs, and more that neither cost time nor change a result."""
    code = provider_of(model.provider, "Hubble")
    if not isinstance(code, CAMB | classy):
        # Of another theory we know only that it answers where the tables ask.
        z = max(map(background_redshifts, replaced.requests.values()), key=max)
        for name in _BACKGROUND[:2]:
            replaced = replaced.also_asked_for(name, {"z": z})
        return replaced
    given = {*map(code.translate_param, replaced.inputs), *code.extra_args}
    for name in set(_PARAMETERS).intersection(code.get_can_provide_params()):
        if name not in replaced.inputs and code.translate_param(name) not in given:
            replaced = replaced.also_asked_for(name, None)
    for name in set(_BACKGROUND).intersection(code.get_can_provide_methods()):
        replaced = replaced.also_asked_for(name, {"z": _GRID})
    has_accuracy = code.extra_args.get("lens_potential_accuracy") is not None
    if "Cl" in replaced.cmb and isinstance(code, CAMB) and has_accuracy:
        replaced = replaced.also_asked_for("Cl", {"pp": 2})
    return replaced


def redshift_labels(asked: ReplacedTheories) -> Results:
    """The redshifts of each function of z, to be stored beside its values."""
    return {_label(name): np.array(z) for name, z in asked.redshifts.items()}


def served(results: Results, replaced: ReplacedTheories) -> Results:
    """What these needs take from the results of a call. Nothing, if those lack any of it."""
    taken = {key: x for key, x in results.items() if key.partition(":")[0] in replaced.requests}
    if {key.partition(":")[0] for key in taken} != set(replaced.requests):
        return {}
    keys = [derived_key(name) for name in replaced.derived] + [TEMPERATURE_KEY] * bool(replaced.cmb)
    for product, last in replaced.cmb.items():
        for name in (*last, *_USUAL_SPECTRA):
            either = [k for n in (name, name[::-1]) if (k := table_key(product, n)) in results]
            if not either and name in last:
                return {}
            keys += either
    if not all(key in results for key in keys):
        return {}
    taken |= {key: results[key] for key in keys}
    for name, z in replaced.redshifts.items():
        if (values := _at_redshifts(results, name, np.array(z))) is None:
            return {}
        taken[derived_key(name)] = values
    return taken


def _label(name: str) -> str:
    return f":redshifts of {name}"


def _at_redshifts(results: Results, name: str, z: Array) -> Array | None:
    values, known = results.get(derived_key(name)), results.get(_label(name))
    if values is None or known is None:
        # Calls of an earlier release do not say. Running the code again tells whether they fit.
        return values if values is not None and values.shape == z.shape else None
    if (rows := redshift_rows(known, z)) is not None and np.array_equal(known[rows], z):
        return values[rows]
    x = np.log1p(known)
    if name not in _BACKGROUND or known[0] > 0 or not np.isfinite(values).all():
        return None
    # Nodes that nearly coincide would make the spline ring, and a distant one is no support.
    dense = np.r_[True, (np.diff(x) > 1e-3) & np.logical_and.accumulate(np.diff(x) < 0.1)]
    if dense.sum() < 4 or z.max() > known[dense][-1]:
        return None
    return CubicSpline(x[dense], values[dense])(np.log1p(z))
