# After des_y3_cosmology.yaml: a start near the posterior of DES Y3 3x2pt. The lenses' biases, which
# the survey declares, start at values that suit this cosmology.
omegam:
  ref: {dist: norm, loc: 0.35, scale: 0.005}
omegab:
  ref: {dist: norm, loc: 0.04, scale: 0.002}
h:
  ref: {dist: norm, loc: 0.6, scale: 0.01}
ns:
  ref: {dist: norm, loc: 1.0, scale: 0.01}
mnu:
  ref: {dist: norm, loc: 0.4, scale: 0.03}
