# After cosmology.yaml, for the priors of KiDS-Legacy (Wright et al. 2025).
# It needs halofit_version: mead2020_feedback in the extra_args of camb.
S8:
  prior: {min: 0.5, max: 1.0}
  ref: {dist: norm, loc: 0.81, scale: 0.01}
HMCode_logT_AGN:
  prior: {min: 7.3, max: 8.3}
  ref: {dist: norm, loc: 7.6, scale: 0.05}
  proposal: 0.2
  latex: \log_{10} T_\mathrm{AGN}
