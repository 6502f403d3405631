"""The N5K non-Limber challenge (Leonard et al. 2023): accuracy and time beside CCL's FKEM.

python benchmarks/n5k.py                # the challenge itself
python benchmarks/n5k.py half quarter   # its narrower bins

Both codes start from the tabulated distances and P(k), and end with all 120 spectra to ℓ = 200.
"""

import argparse

import common
import numpy as np
import pyccl as ccl
from n5k_inputs import Challenge


def ccl_spectra(challenge, ell):
    """The function that gives CCL's spectra. As in the challenge, its set-up is not timed."""
    a, z_power = 1 / (1 + challenge.z[::-1]), challenge.z_power[::-1]
    tables = {
        name: {"a": 1 / (1 + z_power), "k": challenge.k, "delta_matter:delta_matter": power[::-1]}
        for name, power in (("pk_linear", challenge.linear), ("pk_nonlin", challenge.nonlinear))
    }
    background = {"a": a, "chi": challenge.distance[::-1], "h_over_h0": challenge.expansion[::-1]}
    universe = ccl.CosmologyCalculator(
        Omega_c=0.2664, Omega_b=0.0492, h=0.6727, n_s=0.9645, A_s=2.12107e-9,
        background=background, **tables,
    )  # fmt: skip

    def spectra():
        # CCL keeps each tracer's transforms, so every evaluation needs new tracers.
        tracers = [ccl.Tracer() for _ in range(15)]
        for index, tracer in enumerate(tracers):
            shear = {"der_bessel": -1, "der_angles": 2} if index >= 10 else {}
            kernel = challenge.kernels[:, 1], challenge.kernels[:, 2 + index]
            tracer.add_tracer(universe, kernel=kernel, **shear)
        cl = np.empty((len(ell), 15, 15))
        for i, j in zip(*np.triu_indices(15), strict=True):
            cl[:, i, j] = cl[:, j, i] = ccl.angular_cl(
                universe, tracers[i], tracers[j], ell, l_limber=int(ell[-1]) + 1,
                non_limber_integration_method="FKEM", fkem_chi_min=1.0, fkem_Nchi=500,
            )  # fmt: skip
        return cl

    return spectra


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("widths", nargs="*", default=["full"], help="full, half or quarter")
    for width in parser.parse_args().widths:
        challenge = Challenge(common.shared_folder() / "surveys/3x2pt/n5k", width)
        ell = challenge.ell[challenge.ell <= 200]
        ours, theirs = challenge.spectra(), ccl_spectra(challenge, ell)
        print(f"{width}: to ℓ = 2000, our Δχ² is {challenge.misfit(ours(challenge.ell)):.3g}")
        seconds = []
        for name, function in ("AngularSpectra", lambda f=ours, x=ell: f(x)), ("FKEM", theirs):
            misfit = challenge.misfit(function())
            seconds.append(common.cpu_time(function, repeats=1))
            print(f"  {name:15} Δχ² {misfit:.3g} to ℓ = 200, in {seconds[-1]:.3f} s", flush=True)
        print(f"  ratio of the times: {seconds[0] / seconds[1]:.3f}")


if __name__ == "__main__":
    main()
