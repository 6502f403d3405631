# KiDS-1000 cosmic shear with Planck 2018 (plik-lite) and the BAO of DESI DR2, in flat LCDM.
# A step of this input takes several seconds, so train an emulator first:
#   xicopula fetch kids1000
#   cobaya-install planck_2018_highl_plik.TTTEEE_lite_native bao.desi_dr2 -p packages
#   xicopula emulate kids_planck_desi.yaml -o fast.yaml
#   cobaya-run fast.yaml

packages_path: packages

theory:
  camb:
    extra_args:
      halofit_version: mead2016
      lens_potential_accuracy: 1
      num_massive_neutrinos: 1
      nnu: 3.044
      theta_H0_range: [20, 100]

likelihood:
  cobaya_xicopula.KiDS1000:
    path: kids1000
    density: joint  # or copula, or gaussian
  planck_2018_highl_plik.TTTEEE_lite_native:
  bao.desi_dr2:

params: !defaults [blocks/cmb_cosmology, blocks/hmcode_baryons]

prior:
  # Stands in for Planck's polarisation at low multipoles. Remove it if you add planck_2018_lowl.EE.
  tau_from_low_ell: "lambda tau: -0.5 * ((tau - 0.0506) / 0.0086)**2 - np.log(0.0086 * (2 * np.pi)**0.5)"

sampler:
  mcmc:
    Rminus1_stop: 0.02

output: chains/kids_planck_desi
