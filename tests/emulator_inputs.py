"""A small analysis on a Boltzmann code of closed formulae, which takes a millisecond."""

import numpy as np
from cobaya.likelihood import Likelihood
from cobaya.model import get_model
from cobaya.theory import Theory
from scipy.integrate import cumulative_trapezoid

from cobaya_xicopula import DataVector
from cobaya_xicopula._formats import write_data

CODE = "emulator_inputs.ToyCode"
SHEAR = "cobaya_xicopula.ShearSpectra"
GAUSSIAN = "cobaya_xicopula.XiGaussian"
EMULATOR = "cobaya_xicopula.Emulator"
TRUTH = {"amplitude": 1.0, "omegam": 0.3, "A_IA": 0.5}
_Z = np.linspace(0, 8, 1601)
_K = np.geomspace(1e-4, 10, 80)


class ToyCode(Theory):
    """``noise`` makes P(k) jump from point to point. It fails above ``highest_omegam``."""

    boost: float = 1.0
    noise: float = 0.0
    highest_omegam: float = 1.0
    _calls = 0
    _interrupt_at = None

    def get_can_support_params(self):
        return ["As", "omegam", "tilt", "w"]

    def get_can_provide_params(self):
        return ["sigma8"]

    def get_version(self):
        return "1"

    def calculate(self, state, want_derived=True, *, As, omegam, tilt, w=-1):
        ToyCode._calls += 1
        if ToyCode._calls == ToyCode._interrupt_at:
            raise KeyboardInterrupt
        if omegam > self.highest_omegam:
            return False
        hubble = np.sqrt(omegam * (1 + _Z) ** 3 + (1 - omegam) * (1 + _Z) ** (3 + 3 * w)) / 4283
        state["hubble"], state["omegam"] = hubble, omegam
        state["distance"] = cumulative_trapezoid(1 / hubble, _Z, initial=0) / (1 + _Z)
        jump = 1 + self.noise * np.sin(1e7 * (omegam + 1e9 * As))
        state["power"] = jump * 3e15 * As * _K**tilt / (1 + (_K / 0.06 / omegam) ** 1.6) ** 2
        state["derived"] = {"sigma8": 0.8 * (As / 2e-9) ** 0.5 * (omegam / 0.3) ** 0.6}
        return True

    def get_Pk_grid(self, nonlinear=True):
        z = np.linspace(0, 3, 7)
        linear = self.current_state["power"] / (1 + z[:, None]) ** 2
        return _K, z, linear * np.sqrt(1 + nonlinear * self.boost * _K**3 * linear / 20)

    def get_Hubble(self, z, units="km/s/Mpc"):
        return np.interp(z, _Z, self.current_state["hubble"]) * (
            1 if units == "1/Mpc" else 299792.458
        )

    def get_angular_diameter_distance(self, z):
        return np.interp(z, _Z, self.current_state["distance"])

    def get_Omega_cdm(self, z):
        return [self.current_state["omegam"]]

    def get_Omega_b(self, z):
        return [0.0]

    def get_Omega_nu_massive(self, z):
        return [0.0]

    def get_sigma_R(self):
        return {}


class EditableCode(ToyCode):
    """Reads a factor on P(k) from a file, and also gives a constant and a noisy parameter."""

    factor_file: str = ""

    def get_can_provide_params(self):
        return ["sigma8", "zrei", "jitter"]

    def calculate(self, state, want_derived=True, **params):
        super().calculate(state, want_derived, **params)
        state["power"] = state["power"] * np.loadtxt(self.factor_file)
        state["derived"]["zrei"] = 0.0
        if "jitter" in self.output_params:
            state["derived"]["jitter"] = 2 + np.sin(1e7 * params["omegam"])


def toy_cmb(ell, *, As, omegam, spacing):
    """D_ℓ in μK², with acoustic peaks at this spacing, and the lensing potential."""
    phase, envelope = np.pi * ell / spacing, As / 2e-9 * np.exp(-ell / 700) * (ell > 1)
    height = 0.5 * (omegam / 0.3) ** -0.4
    spectra = {
        "tt": 3000 * envelope * np.exp(height * np.cos(2 * phase)),
        "ee": 40 * envelope * np.exp(-height * np.cos(2 * phase)),
        "te": 100 * envelope * np.sin(2 * phase),
    }
    return spectra | {"pp": 1e-7 * envelope * (omegam / 0.3) ** 0.7}


class ToyCmbCode(ToyCode):
    def get_can_support_params(self):
        return [*super().get_can_support_params(), "spacing"]

    def calculate(self, state, want_derived=True, *, spacing, **params):
        state["cmb"] = {"As": params["As"], "omegam": params["omegam"], "spacing": spacing}
        return super().calculate(state, want_derived, **params)

    def get_Cl(self, ell_factor=False):
        assert ell_factor
        return toy_cmb(np.arange(1101), **self.current_state["cmb"])


class Distances(Likelihood):
    """A loose measurement of H·D_A and σ8, as from a redshift survey."""

    def get_requirements(self):
        z = {"z": [0.5, 1.0]}
        return {"Hubble": z, "angular_diameter_distance": z, "sigma8": None}

    def logp(self, **_):
        get = self.provider
        product = get.get_Hubble(1.0, units="1/Mpc") * get.get_angular_diameter_distance(1.0)
        pulls = np.r_[(product - 0.68) / 0.03, (get.get_param("sigma8") - 0.8) / 0.3]
        return -np.sum(pulls**2) / 2


class Cmb(Likelihood):
    """The spectra at ``TRUTH`` and a spacing of 300, each multipole with its cosmic variance."""

    def initialize(self):
        ell = np.arange(2, 1001)
        self._data = toy_cmb(ell, As=2e-9, omegam=0.3, spacing=300)
        sizes = self._data | {"te": np.sqrt(self._data["tt"] * self._data["ee"])}
        self._errors = {name: size / np.sqrt(ell / 10) for name, size in sizes.items()}

    def get_requirements(self):
        return {"Cl": dict.fromkeys(self._data, 1000)}

    def logp(self, **_):
        cl = self.provider.get_Cl(ell_factor=True)
        pulls = [(cl[name][2:1001] - x) / self._errors[name] for name, x in self._data.items()]
        return -np.sum(np.square(pulls)) / 2


class Clusters(Likelihood):
    def get_requirements(self):
        return {"sigma_R": {"z": [0], "R": [8]}}

    def logp(self, **_):
        return 0.0


def model_of(info):
    return get_model({k: v for k, v in info.items() if k not in ("sampler", "output")})


def write_nz(path, peaks=(0.4, 0.8)):
    z = np.linspace(0.025, 1.475, 30)
    np.savetxt(path, np.column_stack([z, *(np.exp(-((z - p) ** 2) / 0.03) for p in peaks)]))
    return str(path)


def write_vector(path, values):
    """ξ+ of two source bins in two angular bins, each measured to 10%."""
    pairs = np.repeat([[1, 1], [1, 2], [2, 2]], 2, axis=0).T
    edges = np.tile([100.0, 200.0], 3), np.tile([200.0, 400.0], 3)
    data = DataVector(["xip"] * 6, *pairs, *edges, values, np.diag((0.1 * values) ** 2))
    write_data(path, data, force=True)
    return str(path)


def toy_input(folder):
    """The data are the mean at ``TRUTH``, and the posterior is a curved ridge in a wide prior."""
    info = {
        "theory": {CODE: None, SHEAR: {"nz": write_nz(folder / "nz.txt")}},
        "likelihood": {
            GAUSSIAN: {
                "data": write_vector(folder / "xi.fits", np.full(6, 1e-6)),
                "disc_area_deg2": 1500,
                "nside": 32,
                "estimator": "map",
                "ell_exact": 10,
                "n_eff_per_arcmin2": 4,
                "sigma_e_per_component": 0.28,
                "covariance": "data",
            }
        },
        "params": {
            "amplitude": {"prior": {"min": 0.1, "max": 6}, "drop": True},
            "omegam": {"prior": {"min": 0.15, "max": 0.7}, "ref": 0.3, "proposal": 0.05},
            "A_IA": {"prior": {"dist": "norm", "loc": 0.5, "scale": 0.3}},
            "As": {"value": "lambda amplitude: 2e-9 * amplitude"},
            "tilt": 0.96,
            "sigma8": None,
            "S8": {"derived": "lambda sigma8, omegam: sigma8 * (omegam / 0.3)**0.5"},
        },
    }
    model = get_model(info)
    model.logpost(TRUTH)
    write_vector(folder / "xi.fits", np.asarray(model.likelihood[GAUSSIAN].distribution().mean))
    blocking = [[1, ["amplitude", "omegam"]], [5, ["A_IA"]]]
    sampler = {"mcmc": {"blocking": blocking, "max_samples": 3000, "seed": 1, "Rminus1_stop": 0}}
    return {**info, "sampler": sampler, "output": str(folder / "chains" / "toy")}
