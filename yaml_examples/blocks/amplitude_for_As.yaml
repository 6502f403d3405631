# For a prior that is flat in A_s. A chain in A_s itself creeps along a thin, curved ridge, so this
# samples a power law that follows S8 to about 1%. The example's prior block holds the range of A_s
# and the Jacobian, which make the posterior exactly that of sampling A_s.
amplitude:
  prior: {min: 0, max: 10}
  ref: {dist: norm, loc: 0.77, scale: 0.015}
  proposal: 0.02
  latex: \tilde S_8
  drop: true
As:
  value: >-
    lambda amplitude, omegam, ombh2, mnu, h, ns: 1e-9 * (amplitude / 0.79
    / (omegam / 0.3)**0.94 / (h / 0.7)**1.05
    / np.exp(0.43 * (ns - 0.96) - (2 * ombh2 + 0.05 * mnu) / (omegam * h**2)))**2
  latex: A_\mathrm{s}
H0:
  value: "lambda h: 100 * h"
  derived: false
omch2:
  value: "lambda omegam, ombh2, mnu, h: omegam * h**2 - ombh2 - mnu / 93.14"
  latex: \omega_\mathrm{c}
sigma8:
  latex: \sigma_8
S8:
  derived: "lambda sigma8, omegam: sigma8 * (omegam / 0.3)**0.5"
  latex: S_8
