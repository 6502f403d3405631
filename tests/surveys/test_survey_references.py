"""3×2pt, shear ratios, COSEBIs and band powers of the published surveys, against other codes."""

import numpy as np
import pytest
from cobaya.model import get_model
from cobaya.yaml import yaml_load_file
from reference_points import point_3x2pt, point_in_header, vector_3x2pt
from survey_files import CLASSES, EXAMPLES, POINTS, coarse_disc, example_theory, files_of

pytestmark = pytest.mark.slow

ONE_MASSIVE_NEUTRINO = {"num_massive_neutrinos": 1}
NORMAL_HIERARCHY = {"neutrino_hierarchy": "normal", "nnu": 3.046}


def at_points(name, points, camb, **options):
    """The Gaussian likelihood, after it has been evaluated at each point in turn."""
    theory = example_theory(name)
    theory["camb"]["extra_args"] |= camb
    block = {"external": CLASSES[name], "density": "gaussian", **coarse_disc(name), **options}
    values = {name: [point[name] for point in points] for name in points[0]}
    params = {k: {"prior": sorted(v)} if len(set(v)) > 1 else v[0] for k, v in values.items()}
    model = get_model({"theory": theory, "likelihood": {name: block}, "params": params})
    for point in points:
        model.loglikes({name: point.get(name, 0) for name in model.prior.params})
        yield model.likelihood[name]


def chi_square(residual, cov):
    return residual @ np.linalg.solve(cov, residual)


def misfit(likelihood):
    return likelihood.distribution().goodness_of_fit(likelihood.data.values)


def test_des_y1_gives_the_vectors_of_cosmosis(shared):
    name, folder = "des_y1_3x2pt", shared / "surveys/3x2pt/des_y1/cosmosis"
    points = [point_3x2pt(folder / f"{label}_point.txt", "desy1", 5) for label in "AB"]
    found = at_points(name, points, ONE_MASSIVE_NEUTRINO, **files_of(name, shared))
    for label, likelihood in zip("AB", found, strict=True):
        data = likelihood.data
        theirs = vector_3x2pt(folder / f"{label}_vector.txt", data)
        assert chi_square(likelihood.distribution().mean - theirs, data.covariance) < 0.3
    assert len(data) == POINTS[name]
    assert misfit(likelihood) == pytest.approx(504.9, abs=2)


def test_des_y3_gives_the_vectors_point_mass_and_shear_ratios_of_cosmosis(shared):
    name, folder = "des_y3_3x2pt", shared / "surveys/3x2pt/des_y3/cosmosis"
    points = [point_3x2pt(folder / f"{label}_point.txt", "des", 4) for label in "AB"]
    found = at_points(name, points, {}, **files_of(name, shared))
    for label, likelihood in zip("AB", found, strict=True):
        data = likelihood.data
        theirs = vector_3x2pt(folder / f"{label}_vector.txt", data)
        assert chi_square(likelihood.distribution().mean - theirs, data.covariance) < 0.15
    assert len(data) == POINTS[name]
    assert likelihood.shear_ratio_chi2() == pytest.approx(21.0, abs=0.5)
    # Without the point mass it would be 561.4.
    assert misfit(likelihood) == pytest.approx(529.7, abs=2)


def test_the_shear_ratios_are_the_same_beside_shear_alone(shared):
    point = point_3x2pt(shared / "surveys/3x2pt/des_y3/cosmosis/B_point.txt", "des", 3)
    (likelihood,) = at_points(
        "des_y3", [point], {}, shear_ratios=True, **files_of("des_y3", shared)
    )
    assert len(likelihood.data) == POINTS["des_y3"]
    assert likelihood.shear_ratio_chi2() == pytest.approx(21.0, abs=0.5)


@pytest.mark.parametrize(
    ("name", "statistic", "points", "expected"),
    [
        ("kids1000", "cosebis", 75, 82.2),
        ("kids1000", "bandpowers", 120, 152.0),
        ("kids_legacy", "cosebis", 126, 127.6),
    ],
)
def test_kids_gives_the_published_chi_square(shared, name, statistic, points, expected):
    folder = shared / "surveys/statistics" / name
    prefix = CLASSES[name].get_defaults()["survey"]
    point = point_in_header(folder / f"{statistic}_best.txt", prefix)
    options = {"path": str(folder), "statistics": [statistic]}
    (likelihood,) = at_points(name, [point], NORMAL_HIERARCHY, **options)
    theirs = np.loadtxt(folder / f"{statistic}_best.txt", usecols=4)
    assert len(likelihood.data) == points
    assert misfit(likelihood) == pytest.approx(expected, abs=0.4)
    assert chi_square(likelihood.distribution().mean - theirs, likelihood.data.covariance) < 0.05


def test_the_example_of_des_and_kids_gives_the_chi_squares_of_cosmosis(shared):
    folder = shared / "surveys/statistics/des_kids"
    info = yaml_load_file(str(EXAMPLES / "des_kids.yaml"))
    for block, name in zip(info["likelihood"].values(), ("des_y3", "kids1000"), strict=True):
        block |= files_of("des_kids", shared) | coarse_disc(name) | {"density": "gaussian"}
    params = point_in_header(folder / "cosebis_start.txt", "kids")
    params |= point_in_header(folder / "xipm_start.txt", "des")
    params |= {"des_eta_IA": 0} | {f"des_m_{i}": 0 for i in range(1, 5)}
    model = get_model(
        {"theory": info["theory"], "likelihood": info["likelihood"], "params": params}
    )
    model.loglikes({})
    des, kids = model.likelihood.values()
    assert (len(kids.data), len(des.data)) == (75, 273)
    assert (misfit(kids), misfit(des)) == pytest.approx((95.2, 303.6), abs=1)
    assert misfit(kids) + misfit(des) == pytest.approx(398.8, abs=1)


def test_the_declared_priors_are_those_of_kids_legacy(shared):
    folder, declared = (
        shared / "surveys/statistics/kids_legacy",
        CLASSES["kids_legacy"].get_defaults(),
    )
    for label, group in declared["prior_correlations"].items():
        priors = [declared["params"][f"kidslegacy_{name}"]["prior"] for name in group["parameters"]]
        scales = [prior["scale"] for prior in priors]
        theirs = np.loadtxt(folder / f"{label}_covariance.txt")
        ratios = np.linalg.eigvals(
            np.linalg.solve(theirs, np.outer(scales, scales) * group["correlation"])
        )
        assert ratios.real == pytest.approx(1, abs=0.01)
