# HSC Y3 cosmic shear, with the cosmological priors of Li et al. (2023).
# Get the files first: xicopula fetch hsc_y3

theory:
  camb:
    extra_args:
      halofit_version: mead2016

likelihood:
  cobaya_xicopula.HSCY3:
    path: hsc_y3
    density: joint  # or copula, or gaussian for the published analysis

params: !defaults [blocks/hsc_y3_cosmology, blocks/amplitude_for_As, blocks/hmcode_baryons]

prior:
  # 1e9 A_s is uniform from 0.5 to 10. The rest is dA_s / d amplitude, and amplitude's own range.
  flat_in_As: >-
    lambda As, amplitude:
    np.log(2e9 * As / amplitude * 10 / (10 - 0.5)) if 0.5 < 1e9 * As < 10 else -np.inf

sampler:
  mcmc:
    covmat: data/hsc_y3.covmat
    Rminus1_stop: 0.02

output: chains/hsc_y3
