# Exact marginals joined by a copula (Oehl & Troester 2026).
# Optional derived parameters: gof_chi2 and gof_p_value, the goodness of fit.

# computed (at each point, for Gaussian fields), or anchored (rescaled so that it equals the data's
# covariance at the fiducial spectra).
covariance: computed
