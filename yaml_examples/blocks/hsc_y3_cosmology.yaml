# Flat LCDM with the priors of HSC Y3 (Li et al. 2023). It needs amplitude_for_As.yaml too.
omegam:
  prior: {min: 0.1, max: 0.7}
  ref: {dist: norm, loc: 0.26, scale: 0.015}
  proposal: 0.04
  latex: \Omega_\mathrm{m}
  drop: true
ombh2:
  prior: {min: 0.020, max: 0.025}
  ref: {dist: norm, loc: 0.0225, scale: 0.0005}
  proposal: 0.0015
  latex: \omega_\mathrm{b}
h:
  prior: {min: 0.62, max: 0.80}
  ref: {dist: norm, loc: 0.71, scale: 0.015}
  proposal: 0.05
  latex: h
  drop: true
ns:
  prior: {min: 0.87, max: 1.07}
  ref: {dist: norm, loc: 0.96, scale: 0.02}
  proposal: 0.05
  latex: n_\mathrm{s}
mnu: 0.06
