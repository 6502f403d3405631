# Alignments and redshift shifts for five KiDS bins. The shifts need kids_dz_prior.yaml too.
A_IA:
  prior: {min: -6, max: 6}
  ref: {dist: norm, loc: 0.4, scale: 0.2}
  proposal: 0.4
  latex: A_\mathrm{IA}
dz_1:
  prior: {min: -0.1, max: 0.1}
  ref: {dist: norm, loc: 0, scale: 0.005}
  proposal: 0.01
  latex: \delta z_1
dz_2:
  prior: {min: -0.1, max: 0.1}
  ref: {dist: norm, loc: -0.002, scale: 0.005}
  proposal: 0.01
  latex: \delta z_2
dz_3:
  prior: {min: -0.1, max: 0.1}
  ref: {dist: norm, loc: -0.013, scale: 0.005}
  proposal: 0.01
  latex: \delta z_3
dz_4:
  prior: {min: -0.1, max: 0.1}
  ref: {dist: norm, loc: -0.011, scale: 0.005}
  proposal: 0.01
  latex: \delta z_4
dz_5:
  prior: {min: -0.1, max: 0.1}
  ref: {dist: norm, loc: 0.006, scale: 0.005}
  proposal: 0.01
  latex: \delta z_5
