# The saddlepoint density of the whole data vector.
# Optional derived parameters: gof_chi2 and gof_p_value, the goodness of fit.

# computed (at each point, for Gaussian fields), or anchored (rescaled so that it equals the data's
# covariance at the fiducial spectra).
covariance: computed
