# The mean xi+ of the fiducial cosmology on a 1000 deg2 disc, from 0.45 to 11.1 degrees.
# Add scheme: paper for the paper's own approximations.
data: data/mock_disc1000_nside1024.txt
covariance_file: data/mock_disc1000_nside1024_covariance.txt
disc_area_deg2: 1000
nside: 1024
estimator: map
n_eff_per_arcmin2: 1.21
sigma_e_per_component: 0.28
