# Alignments, redshift shifts and shear calibration for the four DES Y3 bins.
A_IA:
  prior: {min: -5, max: 5}
  ref: {dist: norm, loc: 0.4, scale: 0.2}
  proposal: 0.3
  latex: A_\mathrm{IA}
eta_IA:
  prior: {min: -5, max: 5}
  ref: {dist: norm, loc: 0, scale: 0.5}
  proposal: 2
  latex: \eta_\mathrm{IA}
dz_1:
  prior: {dist: norm, loc: 0, scale: 0.018}
  latex: \delta z_1
dz_2:
  prior: {dist: norm, loc: 0, scale: 0.015}
  latex: \delta z_2
dz_3:
  prior: {dist: norm, loc: 0, scale: 0.011}
  latex: \delta z_3
dz_4:
  prior: {dist: norm, loc: 0, scale: 0.017}
  latex: \delta z_4
m_1:
  prior: {dist: norm, loc: -0.0063, scale: 0.0091}
  latex: m_1
m_2:
  prior: {dist: norm, loc: -0.0198, scale: 0.0078}
  latex: m_2
m_3:
  prior: {dist: norm, loc: -0.0241, scale: 0.0076}
  latex: m_3
m_4:
  prior: {dist: norm, loc: -0.0369, scale: 0.0076}
  latex: m_4
