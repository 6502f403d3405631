# accurate, or paper for the approximations of Oehl & Troester (2026).
scheme: accurate
# The mask is treated exactly up to this multipole. Automatic unless set; 20 for scheme: paper.
ell_exact: null

# For XiCopula only: bins whose lower edge is below this get Gaussian marginals.
gaussian_below_arcmin: 15
# For XiCopula only: gaussian, or student_t with student_dof degrees of freedom.
copula: gaussian
student_dof: null

# A table of spectra, for covariance: fiducial and anchored. Unless set, anchored fits them to the data.
fiducial_spectra: null
# How many simulations the file's covariance came from, for the Hartlap factor.
covariance_mocks: null
# For XiGaussian only: hartlap, or sellentin_heavens for their heavy-tailed likelihood.
mocks_correction: hartlap
# Whether to marginalise over one point mass for each lens bin in gammat.
point_mass: false
