# S8 and the alignment amplitude from the 1000 deg2 mock of Oehl & Troester (2026): xi+ in five
# source bins and four angular bins, at S8 = 0.8 and A_IA = 0. Expect S8 = 0.79 +/- 0.05.
# Paths count from the working directory, which must hold data/.

theory:
  camb:
    extra_args:
      halofit_version: takahashi
  cobaya_xicopula.ShearSpectra:
    nz: data/nz_kids_like.txt

likelihood:
  cobaya_xicopula.XiJoint:  # or XiCopula, or XiGaussian
    data: data/mock_disc1000.txt
    covariance_file: data/mock_disc1000_covariance.txt
    disc_area_deg2: 1000
    nside: 256
    estimator: map
    n_eff_per_arcmin2: 1.21
    sigma_e_per_component: 0.28

params:
  S8:
    prior: {min: 0.1, max: 1.3}
    ref: {dist: norm, loc: 0.8, scale: 0.02}
    proposal: 0.04
    latex: S_8
    drop: true
  A_IA:
    prior: {min: -6, max: 6}
    ref: {dist: norm, loc: 0, scale: 0.2}
    proposal: 0.5
    latex: A_\mathrm{IA}
  # Omega_m is 0.31.
  sigma8:
    value: "lambda S8: S8 * (0.3 / 0.31)**0.5"
    latex: \sigma_8
  omch2: 0.1309
  ombh2: 0.021
  H0: 70
  ns: 0.97
  mnu: 0

sampler:
  mcmc:
    Rminus1_stop: 0.03
    Rminus1_cl_stop: 0.3

output: chains/quickstart
