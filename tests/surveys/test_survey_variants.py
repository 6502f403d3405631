"""Which options, files and parameters a survey has, once the user has chosen among its analyses."""

import numpy as np
import pytest
from cobaya.input import update_info
from cobaya.log import LoggedError
from cobaya.model import get_model
from cobaya.yaml import yaml_load_file
from survey_files import CLASSES, EXAMPLES

from cobaya_xicopula import DESY3, DESY3_3x2pt, InputError, KiDS1000, KiDSLegacy

STORED = EXAMPLES.parent / "tests" / "stored"


def recorded(cls, **options):
    """The input as Cobaya completes and records it."""
    info = update_info({"likelihood": {"it": {"external": cls, **options}}})
    return info | {"likelihood": info["likelihood"]["it"]}


def sampled(cls, **options):
    return [name for name, info in recorded(cls, **options)["params"].items() if "prior" in info]


def missing_files(cls, folder, **options):
    try:
        cls.resolved_options({"path": str(folder), **options}, None)
    except InputError as error:
        return [file.name for file in cls.published_files() if file.url in str(error).split()]
    return []


@pytest.mark.parametrize("name", ["kids1000", "des_y3", "hsc_y3"])
def test_a_survey_of_the_second_release_records_what_it_did_then(name):
    then = yaml_load_file(str(STORED / "recorded_surveys_v2.yaml"))[name]
    now = recorded(CLASSES[name])
    del now["likelihood"]["external"]
    assert now == then


@pytest.mark.parametrize(
    ("name", "count"), [("des_y1_3x2pt", 20), ("des_y3_3x2pt", 25), ("kids_legacy", 14)]
)
def test_a_survey_samples_the_published_number_of_nuisance_parameters(name, count):
    assert len(sampled(CLASSES[name])) == count


@pytest.mark.parametrize(
    ("cls", "options", "files"),
    [
        (KiDS1000, {}, ["xipm.fits"]),
        (KiDS1000, {"statistics": ["cosebis"]}, ["cosebis.fits"]),
        (KiDS1000, {"statistics": "bandpowers"}, ["bandpowers.fits"]),
        (KiDS1000, {"statistics": ["cosebis"], "data": "a", "nz": "b"}, []),
        (DESY3, {}, ["xipm.fits"]),
        (DESY3, {"shear_ratios": True}, ["xipm.fits", "maglim.fits", "maglim_ratios.pkl"]),
        (DESY3_3x2pt, {"data": "a", "nz": "b", "lens_nz": "c"}, ["maglim_ratios.pkl"]),
        (DESY3_3x2pt, {"data": "a", "nz": "b", "lens_nz": "c", "shear_ratios": False}, []),
        (DESY3_3x2pt, {"data": "a", "nz": "b", "statistics": ["xip"], "shear_ratios": False}, []),
    ],
)
def test_a_survey_needs_only_the_files_that_its_options_use(tmp_path, cls, options, files):
    assert missing_files(cls, tmp_path, **options) == files


def test_a_variant_replaces_the_surveys_options_and_the_user_replaces_both():
    assert "kids_delta_c" in sampled(KiDS1000)
    assert sampled(KiDS1000, statistics=["cosebis"]) == sampled(KiDS1000)[:-1]
    given = {"statistics": ["cosebis"], "data": "a", "nz": "b"}
    assert KiDS1000.resolved_options(given, None)["cosebis"]["range_arcmin"] == [0.5, 300]
    own = {"cosebis": {"range_arcmin": [2, 300]}}
    assert KiDS1000.resolved_options(given | own, None)["cosebis"] == own["cosebis"]


@pytest.mark.parametrize(
    ("cls", "options", "lenses", "sources"),
    [
        (DESY3, {}, [], [1, 2, 3, 4]),
        (DESY3, {"shear_ratios": True, "bins": [2]}, [1, 2, 3], [1, 2, 3, 4]),
        (DESY3_3x2pt, {"lens_bins": [4]}, [1, 2, 3, 4], [1, 2, 3, 4]),
        (DESY3_3x2pt, {"lens_bins": [2, 4], "bins": [3], "shear_ratios": False}, [2, 4], [3]),
        (DESY3_3x2pt, {"statistics": ["xip", "xim"]}, [1, 2, 3], [1, 2, 3, 4]),
        (DESY3_3x2pt, {"statistics": ["wtheta"], "shear_ratios": False}, [1, 2, 3, 4], []),
    ],
)
def test_only_the_bins_in_use_have_parameters(cls, options, lenses, sources):
    names = sampled(cls, **options)
    for stem, expected in (("b", lenses), ("lens_stretch", lenses), ("m", sources)):
        assert [i for i in range(1, 7) if f"des_{stem}_{i}" in names] == expected
    assert ("des_A_IA" in names) == bool(sources)


def test_the_densities_of_the_lenses_follow_their_bins():
    given = {"data": "a", "nz": "b", "lens_nz": "c", "shear_ratios": False, "lens_bins": [4, 2]}
    assert DESY3_3x2pt.resolved_options(given, None)["lens_n_per_arcmin2"] == [0.107, 0.146]


def legacy_prior(params=None, **options):
    """A model of KiDS-Legacy's parameters alone."""
    given = {"data": "a", "nz": "b", **options}
    plain = KiDSLegacy.as_plain_input(given, {"params": params})
    blocks = {name: plain[name] for name in ("params", "prior")}
    return get_model(blocks | {"likelihood": {"one": None}})


def test_a_whitened_group_has_its_correlated_prior():
    model, declared = legacy_prior(), KiDSLegacy.get_defaults()
    group = declared["prior_correlations"]["ia"]
    names = [f"kidslegacy_{name}" for name in group["parameters"]]
    mean, scales = ([declared["params"][n]["prior"][k] for n in names] for k in ("loc", "scale"))

    def inputs(**units):
        return dict(model.parameterization.to_input(dict.fromkeys(model.prior.params, 0) | units))

    steps = [inputs(**{f"kidslegacy_ia_u{k}": 1}) for k in range(1, 9)]
    root = np.array([[step[name] for step in steps] for name in names]) - np.c_[mean]
    assert root @ root.T / np.outer(scales, scales) == pytest.approx(
        np.array(group["correlation"]), abs=1e-6
    )
    amplitudes = [inputs()[f"kidslegacy_A_IA_{i}"] for i in range(1, 7)]
    assert amplitudes == pytest.approx([0.1453, 0.3953, 0.5603, 0.8349, 0.7799, 0.1120], abs=1e-4)


def test_functions_of_parameters_follow_the_bins_the_name_and_the_user():
    own = {"k_beta": 0, "k_A_red": {"prior": [0, 10]}}
    model = legacy_prior(own, survey="k", bins=[2, 6])
    assert set(model.prior.params) == {"k_A_red", "k_dz_2", "k_dz_6"} | {
        f"k_ia_u{k}" for k in (1, 2, 3, 4)
    }
    inputs = model.parameterization.to_input(dict.fromkeys(model.prior.params, 2))
    amplitudes = {name: value for name, value in inputs.items() if "A_IA" in name}
    assert amplitudes == pytest.approx({"k_A_IA_2": 2 * 0.198, "k_A_IA_6": 2 * 0.026})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variants": [{"data": "a"}]}, "each entry has a condition"),
        ({"variants": [{"when": {"statistic": "xip"}}]}, "'statistic', which is not an option"),
        ({"prior_correlations": {"dz": {"parameters": ["dz_1"]}}}, "positive definite"),
        (
            {"prior_correlations": {"x": {"parameters": ["A_IA"], "correlation": [[1]]}}},
            "kids_A_IA.*dist: norm",
        ),
    ],
)
def test_a_bad_declaration_is_named(options, message):
    with pytest.raises(LoggedError, match=message):
        recorded(KiDS1000, **options)
