# Measured pair counts, for the shape noise and the bin averages: data (those in the data file),
# or a table "bin1 bin2 theta_min_arcmin theta_max_arcmin pairs" that counts each pair once.
pair_counts: null
# Terms beyond Gaussian fields: a list from super_sample and connected. They need pyccl.
covariance_terms: []
# The n(z) for those terms, in any form that ShearSpectra's nz takes. The theory's, unless set.
covariance_nz: null
