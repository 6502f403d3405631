# KiDS-Legacy cosmic shear, with the cosmological priors of Wright et al. (2025).
# Get the file first: xicopula fetch kids_legacy
# `cobaya-bib kids_legacy.yaml` prints the papers and the ESO programmes that KiDS asks you to credit.

theory:
  camb:
    extra_args:
      halofit_version: mead2020_feedback

likelihood:
  cobaya_xicopula.KiDSLegacy:
    path: kids_legacy
    density: joint  # or copula, or gaussian for the published analysis

params: !defaults [blocks/cosmology, blocks/kids_legacy_cosmology]

sampler:
  cobaya_xicopula.Nautilus:

output: chains/kids_legacy
