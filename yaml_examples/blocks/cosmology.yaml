# Flat LCDM with the priors of KiDS-1000 (Asgari et al. 2021), which are also those of Table 1 in
# Oehl & Troester (2026).
S8:
  prior: {min: 0.1, max: 1.3}
  ref: {dist: norm, loc: 0.765, scale: 0.015}
  proposal: 0.02
  latex: S_8
  drop: true
omch2:
  prior: {min: 0.051, max: 0.255}
  ref: {dist: norm, loc: 0.11, scale: 0.01}
  proposal: 0.02
  latex: \omega_\mathrm{c}
ombh2:
  prior: {min: 0.019, max: 0.026}
  ref: {dist: norm, loc: 0.0225, scale: 0.0005}
  proposal: 0.002
  latex: \omega_\mathrm{b}
h:
  prior: {min: 0.64, max: 0.82}
  ref: {dist: norm, loc: 0.7, scale: 0.015}
  proposal: 0.04
  latex: h
  drop: true
ns:
  prior: {min: 0.84, max: 1.1}
  ref: {dist: norm, loc: 0.97, scale: 0.02}
  proposal: 0.05
  latex: n_\mathrm{s}
mnu: 0.06
H0:
  value: "lambda h: 100 * h"
  derived: false
sigma8:
  value: "lambda S8, omch2, ombh2, mnu, h: S8 * h * (0.3 / (omch2 + ombh2 + mnu / 93.14))**0.5"
  latex: \sigma_8
omegam:
  latex: \Omega_\mathrm{m}
