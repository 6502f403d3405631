# Baryon feedback in HMcode 2016, with the one free parameter of KiDS-1000.
# It needs halofit_version: mead2016 in the extra_args of camb.
HMCode_A_baryon:
  prior: {min: 2, max: 3.13}
  ref: {dist: norm, loc: 2.6, scale: 0.1}
  proposal: 0.3
  latex: A_\mathrm{bary}
HMCode_eta_baryon:
  value: "lambda HMCode_A_baryon: 0.98 - 0.12 * HMCode_A_baryon"
  derived: false
