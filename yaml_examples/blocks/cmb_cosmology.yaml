# Flat LCDM in the parameters of the CMB, with the wide priors that are usual for Planck.
logA:
  prior: {min: 1.61, max: 3.91}
  ref: {dist: norm, loc: 3.04, scale: 0.002}
  proposal: 0.002
  latex: \ln(10^{10} A_\mathrm{s})
  drop: true
ns:
  prior: {min: 0.8, max: 1.2}
  ref: {dist: norm, loc: 0.968, scale: 0.002}
  proposal: 0.002
  latex: n_\mathrm{s}
theta_MC_100:
  prior: {min: 0.5, max: 10}
  ref: {dist: norm, loc: 1.0411, scale: 0.0002}
  proposal: 0.0002
  latex: 100\theta_\mathrm{MC}
  drop: true
ombh2:
  prior: {min: 0.005, max: 0.1}
  ref: {dist: norm, loc: 0.0225, scale: 0.0001}
  proposal: 0.0001
  latex: \omega_\mathrm{b}
omch2:
  prior: {min: 0.001, max: 0.99}
  ref: {dist: norm, loc: 0.118, scale: 0.0005}
  proposal: 0.0005
  latex: \omega_\mathrm{c}
tau:
  prior: {min: 0.01, max: 0.8}
  ref: {dist: norm, loc: 0.054, scale: 0.002}
  proposal: 0.003
  latex: \tau
mnu: 0.06
As:
  value: "lambda logA: 1e-10 * np.exp(logA)"
  derived: false
cosmomc_theta:
  value: "lambda theta_MC_100: theta_MC_100 / 100"
  derived: false
H0:
  latex: H_0
omegam:
  latex: \Omega_\mathrm{m}
sigma8:
  latex: \sigma_8
rdrag:
  latex: r_\mathrm{drag}
zrei:
  latex: z_\mathrm{re}
S8:
  derived: "lambda sigma8, omegam: sigma8 * (omegam / 0.3)**0.5"
  latex: S_8
