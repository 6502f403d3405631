# KiDS-1000 cosmic shear: the 225 points of xi+ and xi- of Asgari et al. (2021). Cite them,
# Giblin et al. (2021) and Hildebrandt et al. (2021). They use CAMB's halofit_version: mead2016.

survey: kids
folder: kids1000
files:
  xipm.fits:
    url: https://raw.githubusercontent.com/KiDS-WL/Cat_to_Obs_K1000_P1/36676da44471979dacb779155d7e6e7212ae1f4f/data/kids/fits_iterative_covariance/xipm_KIDS1000_BlindC_with_m_bias_V1.0.0A_ugriZYJHKs_photoz_SG_mask_LF_svn_309c_2Dbins_v2_goldclasses_Flag_SOM_Fid.fits
    sha256: 466d1d761fedac02e53b5468cdbab20f622c2f04b830085cccdae5b629ebe66c
    size: 622080
    supersedes: 30b654c91d52ae94e51d887d1fdc92effda8df52dd632b19c025977b5b2a09bf
  pair_counts.txt:
    url: https://raw.githubusercontent.com/KiDS-WL/Cat_to_Obs_K1000_P1/36676da44471979dacb779155d7e6e7212ae1f4f/data/kids/number_of_galaxy_pairs/npair_blindC_V1.0.0A_ugriZYJHKs_photoz_SG_mask_LF_svn_309c_2Dbins_v2_goldclasses_Flag_SOM_Fid_nTheta9.ascii
    sha256: 73ce8829f6d6b85180d1ac35dd4cc1658fbacf05276a981f2edb9e366d2a4373
    size: 6300

# The file's covariance includes the shear calibration, so m is not sampled.
data: published:xipm.fits
xim_range_arcmin: [4, 300]

# The footprint is drawn from the survey's limits. The area is that without star holes.
mask: shipped:kids1000_boxes.fits.gz
area_deg2: 777.4
n_eff_per_arcmin2: [0.616, 1.182, 1.854, 1.259, 1.311]
sigma_e_per_component: [0.2696, 0.2579, 0.2726, 0.2539, 0.2703]

# Read as the survey's own code does.
nz: published:xipm.fits
nz_z_column: centre

# A constant additive shear bias adds its square to xi+.
additive_terms:
  c_term: {parameters: [delta_c], templates: 1, order: 2}

# A positive dz moves the sources away, which is the opposite of the sign in the papers.
params:
  kids_A_IA:
    prior: {min: -6, max: 6}
    ref: {dist: norm, loc: 0.4, scale: 0.2}
    proposal: 0.4
    latex: A_\mathrm{IA}^\mathrm{KiDS}
  kids_dz_1:
    prior: {dist: norm, loc: 0, scale: 0.010583}
    proposal: 0.010583
    latex: \delta z_1^\mathrm{KiDS}
  kids_dz_2:
    prior: {dist: norm, loc: -0.002, scale: 0.011305}
    proposal: 0.011305
    latex: \delta z_2^\mathrm{KiDS}
  kids_dz_3:
    prior: {dist: norm, loc: -0.013, scale: 0.011751}
    proposal: 0.011751
    latex: \delta z_3^\mathrm{KiDS}
  kids_dz_4:
    prior: {dist: norm, loc: -0.011, scale: 0.00869}
    proposal: 0.00869
    latex: \delta z_4^\mathrm{KiDS}
  kids_dz_5:
    prior: {dist: norm, loc: 0.006, scale: 0.009745}
    proposal: 0.009745
    latex: \delta z_5^\mathrm{KiDS}
  kids_delta_c:
    prior: {dist: norm, loc: 0, scale: 0.00023}
    proposal: 0.00023
    latex: \delta_c
prior_correlations:
  dz:
    parameters: [dz_1, dz_2, dz_3, dz_4, dz_5]
    correlation:
      - [1, 0.2173, 0.12557, 0.00607, 0.06033]
      - [0.2173, 1, 0.3072, -0.17221, -0.01943]
      - [0.12557, 0.3072, 1, -0.11157, 0.04585]
      - [0.00607, -0.17221, -0.11157, 1, 0.36061]
      - [0.06033, -0.01943, 0.04585, 0.36061, 1]

# The same analysis of their other two statistics. Both files have the shear calibration in their
# covariance, and neither analysis has delta_c.
variants:
  - when: {statistics: [cosebis]}
    files:
      cosebis.fits:
        url: https://raw.githubusercontent.com/KiDS-WL/Cat_to_Obs_K1000_P1/36676da44471979dacb779155d7e6e7212ae1f4f/data/kids/fits_iterative_covariance/cosebis_KIDS1000_BlindC_with_m_bias_V1.0.0A_ugriZYJHKs_photoz_SG_mask_LF_svn_309c_2Dbins_v2_goldclasses_Flag_SOM_Fid.fits
        sha256: a10bfb74664ff484aec4287e2e915d32cf2380a746e55e6bcf869361c80179c9
        size: 757440
    data: published:cosebis.fits
    nz: published:cosebis.fits
    cosebis: {range_arcmin: [0.5, 300], modes: 5}
    xim_range_arcmin: null
    additive_terms: null
  - when: {statistics: [bandpowers]}
    files:
      bandpowers.fits:
        url: https://raw.githubusercontent.com/KiDS-WL/Cat_to_Obs_K1000_P1/36676da44471979dacb779155d7e6e7212ae1f4f/data/kids/fits_iterative_covariance/bp_KIDS1000_BlindC_with_m_bias_V1.0.0A_ugriZYJHKs_photoz_SG_mask_LF_svn_309c_2Dbins_v2_goldclasses_Flag_SOM_Fid.fits
        sha256: e6d60d3b93bcb30a2f850c90651527dcee32a3a2e7f6e4bbe21b18b1cb7ed2b7
        size: 368640
    data: published:bandpowers.fits
    nz: published:bandpowers.fits
    bandpowers:
      range_arcmin: [0.5, 300]
      apodisation: 0.5
      ell_edges: [100, 140.285, 196.799, 276.08, 387.298, 543.322, 762.199, 1069.25, 1500]
    xim_range_arcmin: null
    additive_terms: null
