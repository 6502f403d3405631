# After des_y3_cosmology.yaml, for the priors of DES Y1: Omega_nu h^2 runs from 0.0005 to 0.01.
mnu:
  prior: {min: 0.0466, max: 0.9314}
