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

# How xi was measured: pairs (on a catalogue, as by TreeCorr), or map (from a map's pseudo-alm).
estimator: pairs
# Whether the map holds pixel averages, and not samples at the pixel centres. For map only.
pixel_window: true
