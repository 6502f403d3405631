mcmc:
  covmat: data/paper.covmat
  # Steps that need new transfer functions, a new non-linear P(k), or neither. Four is the most
  # oversampling at which the three densities cost about the same. If you change the sampled
  # parameters, remove this and let Cobaya measure the speeds.
  blocking:
    - [1, [omch2, ombh2, h]]
    - [4, [S8, ns]]
    - [4, [A_IA, dz_1, dz_2, dz_3, dz_4, dz_5]]
  Rminus1_stop: 0.02
