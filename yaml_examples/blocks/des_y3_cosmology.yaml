# Flat LCDM with the priors of DES Y3 (Amon et al. 2022). It needs amplitude_for_As.yaml too.
omegam:
  prior: {min: 0.1, max: 0.9}
  ref: {dist: norm, loc: 0.29, scale: 0.015}
  proposal: 0.04
  latex: \Omega_\mathrm{m}
  drop: true
omegab:
  prior: {min: 0.03, max: 0.07}
  ref: {dist: norm, loc: 0.048, scale: 0.003}
  proposal: 0.01
  latex: \Omega_\mathrm{b}
  drop: true
h:
  prior: {min: 0.55, max: 0.91}
  ref: {dist: norm, loc: 0.72, scale: 0.02}
  proposal: 0.08
  latex: h
  drop: true
ns:
  prior: {min: 0.87, max: 1.07}
  ref: {dist: norm, loc: 0.96, scale: 0.02}
  proposal: 0.05
  latex: n_\mathrm{s}
mnu:
  prior: {min: 0.06, max: 0.6}
  ref: {dist: norm, loc: 0.25, scale: 0.05}
  proposal: 0.15
  latex: \sum m_\nu
ombh2:
  value: "lambda omegab, h: omegab * h**2"
  derived: false
