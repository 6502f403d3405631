# KiDS-1000 cosmic shear, with the cosmological priors of Asgari et al. (2021).
# Get the files first: xicopula fetch kids1000

theory:
  camb:
    extra_args:
      halofit_version: mead2016

likelihood:
  cobaya_xicopula.KiDS1000:
    path: kids1000
    density: joint  # or copula, or gaussian for the published analysis
    # statistics: [cosebis]  # or [bandpowers], in place of xi+-

params: !defaults [blocks/cosmology, blocks/hmcode_baryons]

sampler:
  mcmc:
    covmat: data/kids1000.covmat
    Rminus1_stop: 0.02

output: chains/kids1000
