# The parameters that the two forecasts share. The centre of each ref is the truth.
S8:
  prior: {min: 0.6, max: 1.0}
  ref: {dist: norm, loc: 0.8, scale: 0.005}
  proposal: 0.005
  latex: S_8
  drop: true
omegam:
  prior: {min: 0.1, max: 0.6}
  ref: {dist: norm, loc: 0.31, scale: 0.01}
  proposal: 0.02
  latex: \Omega_\mathrm{m}
  drop: true
h:
  prior: {min: 0.6, max: 0.8}
  ref: {dist: norm, loc: 0.7, scale: 0.015}
  proposal: 0.04
  latex: h
  drop: true
ns:
  prior: {min: 0.87, max: 1.07}
  ref: {dist: norm, loc: 0.97, scale: 0.01}
  proposal: 0.03
  latex: n_\mathrm{s}
HMCode_logT_AGN:
  prior: {min: 7.3, max: 8.3}
  ref: {dist: norm, loc: 7.8, scale: 0.05}
  proposal: 0.15
  latex: \log_{10} T_\mathrm{AGN}
A_IA:
  prior: {min: -5, max: 5}
  ref: {dist: norm, loc: 0.5, scale: 0.03}
  proposal: 0.05
  latex: A_\mathrm{IA}
eta_IA:
  prior: {min: -5, max: 5}
  ref: {dist: norm, loc: 0, scale: 0.2}
  proposal: 0.5
  latex: \eta_\mathrm{IA}
ombh2: 0.0224
mnu: 0.06
H0:
  value: "lambda h: 100 * h"
  derived: false
omch2:
  value: "lambda omegam, h, ombh2, mnu: omegam * h**2 - ombh2 - mnu / 93.14"
  latex: \omega_\mathrm{c}
sigma8:
  value: "lambda S8, omegam: S8 * (0.3 / omegam)**0.5"
  latex: \sigma_8
