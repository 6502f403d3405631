# The data file: 2pt FITS, SACC or plain text. For TreeCorr, a list, a glob or {"1-2": file, ...}.
data: null
# A covariance matrix (text, .npy or FITS) in the order of the data file's rows.
covariance_file: null
# Its order: rows (those of the data), statistic (all xi+, then all xi-) or pair (pair by pair, as
# TreeCorr writes). For TreeCorr files it is found from their errors.
covariance_order: null
# The number of source bins of a bare CosmoLike vector, if its length does not tell.
data_source_bins: null
# Bin edges, for files that hold only centres. Otherwise they are inferred, and logged.
theta_edges_arcmin: null
# The unit of the angles, for files that state none: arcmin unless set.
theta_unit: null

# The statistics to keep: [xip], [xim], or all in the file.
statistics: null
# The source bins to keep, counted from 1; or all.
bins: null
# Keep the angular bins whose centre lies inside [low, high].
xip_range_arcmin: null
xim_range_arcmin: null
# The same for single pairs, such as {xip: {1-2: [7, 250]}}.
scale_cuts: null
