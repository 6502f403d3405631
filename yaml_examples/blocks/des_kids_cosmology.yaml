# Flat LCDM with the priors of the joint analysis of DES Y3 and KiDS-1000 (2023).
# It needs halofit_version: mead2020_feedback in the extra_args of camb.
S8:
  prior: {min: 0.1, max: 1.3}
  ref: {dist: norm, loc: 0.785, scale: 0.015}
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
mnu:
  prior: {min: 0.055, max: 0.6}
  ref: {dist: norm, loc: 0.2, scale: 0.04}
  proposal: 0.15
  latex: \sum m_\nu
H0:
  value: "lambda h: 100 * h"
  derived: false
sigma8:
  value: "lambda S8, omch2, ombh2, mnu, h: S8 * h * (0.3 / (omch2 + ombh2 + mnu / 93.14))**0.5"
  latex: \sigma_8
omegam:
  latex: \Omega_\mathrm{m}
HMCode_logT_AGN:
  prior: {min: 7.3, max: 8.0}
  ref: {dist: norm, loc: 7.7, scale: 0.05}
  proposal: 0.2
  latex: \log_{10} T_\mathrm{AGN}
# Each survey has its own alignments. DESY3 declares these priors already.
kids_A_IA:
  prior: {min: -5, max: 5}
kids_eta_IA:
  prior: {min: -5, max: 5}
  ref: {dist: norm, loc: 0, scale: 0.5}
  proposal: 2
  latex: \eta_\mathrm{IA}^\mathrm{KiDS}
