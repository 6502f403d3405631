# The Gaussian likelihood of xi+ and xi-.
# Optional derived parameters: gof_chi2 and gof_p_value, the goodness of fit.

# The data file: 2pt FITS, SACC or plain text. For TreeCorr, a list, a glob or {"1-2": file, ...}.
data: null
# A covariance matrix (text, .npy or FITS) in the order of the data file's rows.
covariance_file: null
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

# The footprint: a HEALPix or HealSparse mask, or else a disc of this area.
mask: null
disc_area_deg2: null
# Resamples the mask. With estimator: map, it is the nside of the measured map. 256 for a disc.
nside: null
# coverage (galaxy density follows the mask; the default for pairs), or weight (the mask multiplies
# signal and noise; the default for map).
mask_kind: null
# The unmasked area that n_eff refers to, if it is not the mask's.
area_deg2: null
# One number, or one for each kept bin. A sigma_e of 0 means no shape noise.
n_eff_per_arcmin2: null
sigma_e_per_component: null

# How xi was measured: pairs (on a catalogue, as by TreeCorr), or map (from a map's pseudo-alm).
estimator: pairs
# Whether the map holds pixel averages, and not samples at the pixel centres. For map only.
pixel_window: true
# accurate, or paper for the approximations of Oehl & Troester (2026).
scheme: accurate
# The mask is treated exactly up to this multipole. Automatic unless set; 20 for scheme: paper.
ell_exact: null

# For XiCopula only: bins whose lower edge is below this get Gaussian marginals.
gaussian_below_arcmin: 15
# For XiCopula only: gaussian, or student_t with student_dof degrees of freedom.
copula: gaussian
student_dof: null

# data (the file's), fiducial (computed once, at fiducial_spectra), computed (at each point, which
# overstates the constraining power) or anchored (at each point, but equal to the file's at
# fiducial_spectra). Unless set: data, or fiducial if there is none.
covariance: null
# A table of spectra near the best fit, for covariance: anchored and fiducial.
fiducial_spectra: null

# Where the mask coupling is kept: XICOPULA_CACHE, or else the user's cache folder, unless set.
cache_dir: null
# For runs with several surveys: the name given to this survey's theory.
survey: null
# Evaluations per second, until Cobaya has measured it.
speed: 200
