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
# One number, or one for each kept bin. A sigma_e of 0 means no shape noise. If both are left out,
# the noise is taken from the data's covariance.
n_eff_per_arcmin2: null
sigma_e_per_component: null

# The footprint of the lenses, if it is not that of the sources.
lens_mask: null
# Their number density: one number, or one for each kept lens bin. If it is left out, the shot noise
# is taken from the data's covariance.
lens_n_per_arcmin2: null
# Whether the mean density of each lens bin was taken from the data. DES leaves this out.
integral_constraint: false

# How the data were measured: pairs (on a catalogue, as by TreeCorr), or map (from a map's pseudo-alm).
estimator: pairs
# Whether the map holds pixel averages, and not samples at the pixel centres. For map only.
pixel_window: true
