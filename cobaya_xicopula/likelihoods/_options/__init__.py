"""The options that all likelihoods take, each written once, in the YAML of its topic."""

from importlib.resources import files

_TOPICS = ("data", "survey", "additive", "density", "covariance", "run")
# The options of the first release. Never add to them: see `InheritedOptions`.
FIRST_OPTIONS = frozenset(
    """
    data covariance_file theta_edges_arcmin theta_unit statistics bins xip_range_arcmin
    xim_range_arcmin scale_cuts mask disc_area_deg2 nside mask_kind area_deg2 n_eff_per_arcmin2
    sigma_e_per_component estimator pixel_window scheme ell_exact gaussian_below_arcmin copula
    student_dof covariance fiducial_spectra cache_dir survey speed
    """.split()  # noqa: SIM905
)


def shared_options() -> str:
    """Their YAML text, comments included."""
    return "\n".join((files(__name__) / f"{topic}.yaml").read_text("utf-8") for topic in _TOPICS)
