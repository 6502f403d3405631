# The data file: 2pt FITS, SACC, Euclid's FITS or plain text. For TreeCorr, a list, a glob or
# {1-2: file, gammat 1-2: file, wtheta 1-1: file, ...}.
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
# What a file of COSEBIs does not record, and the modes to keep, such as
# {range_arcmin: [0.5, 300], modes: 5}.
cosebis: null
# The same for KiDS's band powers: {range_arcmin: [0.5, 300], ell_edges: [...], apodisation: 0.5}.
bandpowers: null
# The file of the mixing matrices of Euclid's spectra; or false, if they carry no mask.
mixing_matrices: null

# The statistics to fit: any of xip, xim, gammat, wtheta, cosebis, bandpowers, cl_ee, cl_ge and
# cl_gg. By default a file gives xi+ and xi-, or else its other statistic of the shear.
statistics: null
# The source bins to keep, counted from 1; or all.
bins: null
# The same for the lens bins.
lens_bins: null
# Keep the angular bins whose centre lies inside [low, high].
xip_range_arcmin: null
xim_range_arcmin: null
# The same for the centres of band powers and of pseudo-C_ell.
ell_range: null
# The same for any statistic or single pair, such as {gammat: [25, 250], xip: {1-2: [7, 250]}}.
# Or a CosmoSIS ini file, whose cuts then follow CosmoSIS's rule.
scale_cuts: null
