"""Each use of an undocumented part of Cobaya. A failure here means that Cobaya has changed it."""

import numpy as np
import pytest
from cobaya import run
from cobaya.input import update_info
from cobaya.likelihood import Likelihood
from cobaya.log import LoggedError
from cobaya.model import Model, get_model
from cobaya.prior import Prior
from cobaya.theory import Theory
from cobaya.yaml import yaml_load, yaml_load_file

from cobaya_xicopula import XiJoint
from cobaya_xicopula._cobaya import compatibility, frames, internals
from cobaya_xicopula._cobaya.options import without_options
from cobaya_xicopula.likelihoods._options import FIRST_OPTIONS


class Double(Theory):
    params = {"x": None}  # noqa: RUF012

    def calculate(self, state, want_derived=True, **params):
        state["double"] = 2 * params["x"]

    def get_can_provide(self):
        return ["double"]


class Probe(Likelihood):
    """Uses the internals where our likelihoods do, and keeps what it saw."""

    note: str = "a"
    factor: float = 1

    def get_requirements(self):
        return {"double": {}}

    def get_can_provide_params(self):
        return ["seen"]

    def get_version(self):
        return f"1+{self.note}"

    def initialize_with_provider(self, provider):
        super().initialize_with_provider(provider)
        self.ran = internals.run_theories_of(self, provider)
        self.at_reference = provider.get_result("double")
        self.began_with = internals.version_when_chain_began(self)
        internals.recompute_in_post(self, provider)

    def logp(self, _derived=None, **params):
        if _derived is not None:
            _derived["seen"] = self.factor * self.provider.get_result("double")
        return 0.0


internals.may_change_at_resume(Probe, "note")


def probe_input(**options):
    return {
        "theory": {"doubling": {"class": f"{__name__}.Double"}},
        "likelihood": {"probe": {"class": f"{__name__}.Probe", **options}},
        "params": {"x": {"prior": [0, 10], "ref": [3, 0.1], "proposal": 1}, "seen": None},
    }


def chain(folder, samples, **options):
    sampler = {"mcmc": {"max_samples": samples, "measure_speeds": False}}
    return probe_input(**options) | {"sampler": sampler, "output": str(folder / "chain")}


def test_theories_run_at_the_reference_point_while_the_model_is_built():
    model = get_model(probe_input())
    probe = model.likelihood["probe"]
    assert (probe.ran, probe.at_reference) == (True, 6)
    assert internals.provider_of(model.provider, "double") is model.theory["doubling"]
    assert model.logposterior([4]).derived == [8]


def test_the_reference_point_falls_back_to_the_prior():
    params = {"x": {"prior": [0, 10]}, "y": {"prior": [0, 10], "ref": 2}}
    model = get_model({"likelihood": {"one": None}, "params": params})
    assert internals.reference_point(model.prior) == {"x": 5, "y": 2}


def test_the_last_state_is_known_and_can_be_forgotten():
    model = get_model(probe_input())
    probe = model.likelihood["probe"]
    assert internals.last_state(probe) is None
    model.logposterior([4])
    assert internals.last_state(probe) is probe.current_state
    internals.forget_last_state(probe)
    assert probe.current_state is None


def test_an_external_prior_is_replaced():
    model = get_model(probe_input() | {"prior": {"extra": "lambda x: -x"}})
    internals.replace_external_prior(model.provider, "extra", "lambda x: -2 * x")
    assert model.logpriors([4]) == pytest.approx([-np.log(10), -8])


def test_a_helper_is_left_out_of_the_recorded_input():
    class Idle(Theory):
        params = {"x": None}  # noqa: RUF012

    class Host(Probe):
        def get_helper_theories(self):
            return {"helper": internals.as_helper(Double)(name="helper")}

    model = get_model(probe_input() | {"likelihood": {"probe": Host}, "theory": {"idle": Idle}})
    assert model.logposterior([4]).derived == [8]
    assert list(model.info()["theory"]) == ["idle"]


def test_a_missing_theory_block_is_noticed():
    with pytest.raises(LoggedError, match="no theory block"):
        get_model({"likelihood": {"cobaya_xicopula.KiDS1000": None}})


@pytest.mark.parametrize("allow_changes", [False, True])
def test_a_resumed_chain_tells_its_version_and_lets_an_option_change(tmp_path, allow_changes):
    assert run(chain(tmp_path, 3))[1].model.likelihood["probe"].began_with is None
    resumed = run(chain(tmp_path, 6, note="b"), resume=True, allow_changes=allow_changes)[1]
    assert resumed.model.likelihood["probe"].began_with == "1+a"
    with pytest.raises(LoggedError, match="not compatible"):
        run(chain(tmp_path, 9, factor=2), resume=True)


@pytest.mark.parametrize(("removed", "factor"), [(["probe"], 5), ([], 1)])
def test_post_recomputes_the_derived_parameters_of_a_removed_likelihood(tmp_path, removed, factor):
    run(chain(tmp_path, 5))
    added = {"other": probe_input(factor=5)["likelihood"]["probe"]}
    swap = {"suffix": "new", "remove": {"likelihood": removed}, "add": {"likelihood": added}}
    (samples,) = run({"output": str(tmp_path / "chain"), "post": swap})[1].products()["sample"]
    assert samples["seen"].to_numpy() == pytest.approx(2 * factor * samples["x"].to_numpy(), 1e-5)


def test_a_variable_that_cobaya_has_renamed_gives_a_message():
    def newer_post():
        combined = 1
        assert frames.variable_of(newer_post, "combined", outside=None) == combined
        frames.variable_of(newer_post, "out_combined", outside=None)

    assert frames.variable_of(newer_post, "out_combined", outside=2) == 2
    with pytest.raises(LoggedError, match=r"no variable out_combined.*pip install cobaya=="):
        newer_post()


@pytest.mark.parametrize(
    ("owner", "name", "newer", "message"),
    [
        (Theory, "current_state", property(lambda s: dict(s._states[0])), "keeps its results"),
        (Prior, "logps_external", lambda self, inputs: [0.0], "external priors"),
        (Model, "overhead", 0.0, "dependencies"),
    ],
)
def test_a_cobaya_that_behaves_otherwise_is_refused(monkeypatch, owner, name, newer, message):
    compatibility.check_cobaya.__wrapped__()
    monkeypatch.setattr(owner, name, newer, raising=False)
    with pytest.raises(LoggedError, match=f"cannot work with Cobaya.*{message}"):
        compatibility.check_cobaya.__wrapped__()


def test_later_options_are_recorded_only_if_given():
    def recorded(block):
        info = update_info({"likelihood": {"cobaya_xicopula.XiJoint": block}})
        return set(info["likelihood"]["cobaya_xicopula.XiJoint"]) - set(Likelihood.get_defaults())

    assert recorded({}) == FIRST_OPTIONS - {"speed"}
    assert recorded({"covariance_mocks": 99}) - recorded({}) == {"covariance_mocks"}
    shown = yaml_load(XiJoint.get_defaults(return_yaml=True, yaml_expand_defaults=False))
    assert set(shown) > FIRST_OPTIONS


def test_options_are_taken_out_of_a_text_with_their_own_comments(tmp_path):
    text = "# Both.\na: 1\nb:\n  c: 2\n\n  d: 3\n\n# Only e.\ne: [1]\n# Only f.\nf: null\n"
    assert (
        without_options(text, ["a", "e"]) == "# Both.\nb:\n  c: 2\n\n  d: 3\n\n# Only f.\nf: null\n"
    )
    (tmp_path / "left.yaml").write_text(without_options(text, ["b"]))
    assert yaml_load_file(str(tmp_path / "left.yaml")) == {"a": 1, "e": [1], "f": None}
