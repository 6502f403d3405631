# The Gaussian likelihood of two-point statistics.
# Optional derived parameters: gof_chi2 and gof_p_value, the goodness of fit.

# data (the file's), fiducial (computed once, at fiducial_spectra), computed (at each point, which
# overstates the constraining power) or anchored (at each point, but equal to the file's at
# the fiducial spectra). Unless set: data, or fiducial if there is none.
covariance: null
