# Chains start near the cosmology of the mock, which has Omega_m = 0.31 and massless neutrinos.
S8:
  ref: {loc: 0.8}
omch2:
  ref: {loc: 0.1309}
ombh2:
  ref: {loc: 0.021}
A_IA:
  ref: {loc: 0}
dz_2:
  ref: {loc: 0}
dz_3:
  ref: {loc: 0}
dz_4:
  ref: {loc: 0}
dz_5:
  ref: {loc: 0}
mnu: 0
