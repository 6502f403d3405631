# The correlated redshift shifts of KiDS-1000 (Hildebrandt et al. 2021, Joachimi et al. 2021).
# A positive dz moves the sources away.
kids_dz: >-
  lambda dz_1, dz_2, dz_3, dz_4, dz_5: stats.multivariate_normal.logpdf(
  [dz_1, dz_2, dz_3, dz_4, dz_5],
  mean=[0, -0.002, -0.013, -0.011, 0.006],
  cov=1e-6 * np.array([
  [112.0, 26.0, 15.6, 0.6, 6.2],
  [26.0, 127.8, 40.8, -16.9, -2.1],
  [15.6, 40.8, 138.1, -11.4, 5.3],
  [0.6, -16.9, -11.4, 75.5, 30.5],
  [6.2, -2.1, 5.3, 30.5, 95.0]]))
