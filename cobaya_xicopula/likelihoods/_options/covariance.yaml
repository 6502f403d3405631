# Measured pair counts, for the shape noise and the bin averages: data (those in the data file), a
# table "bin1 bin2 theta_min_arcmin theta_max_arcmin pairs" that counts each pair once, TreeCorr
# files, or KiDS's own file.
pair_counts: null
# Terms beyond Gaussian fields: a list from super_sample and connected. They need pyccl.
covariance_terms: []
# The n(z) for those terms, as for ShearSpectra's nz. Unless set: the theory's, or the data file's.
covariance_nz: null
# Changes to their cosmology, {omegam: 0.3, omegab: 0.047, h: 0.7, ns: 0.965, sigma8: 0.8}. Its
# amplitude follows the spectra.
covariance_cosmology: null
