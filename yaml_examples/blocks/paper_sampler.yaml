mcmc:
  oversample_power: 0.4
  Rminus1_stop: 0.02
