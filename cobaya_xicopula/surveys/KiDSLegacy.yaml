# KiDS-Legacy cosmic shear: the 126 COSEBIs of Wright et al. (2025). They use CAMB's
# halofit_version: mead2020_feedback.
# KiDS asks you to cite the five papers that `cobaya-bib cobaya_xicopula.KiDSLegacy` prints, and to
# acknowledge the ESO programmes 179.A-2004, 177.A-3016, 177.A-3017, 177.A-3018 and 298.A-5015.

survey: kidslegacy
folder: kids_legacy
# From a fork of CosmoSIS's standard library that holds the KiDS team's commits.
files:
  cosebis.fits:
    url: https://raw.githubusercontent.com/martin-millon/cosmosis-standard-library/6752ee69f9d1644d53198add21d78367e9b8b626/likelihood/KiDS-Legacy/KiDS_Legacy_cosebis.fits
    sha256: 7c04e0d37e03f86e822937c20c36fb83b9986e0628db4366642dd5e9280ee028
    size: 158400

# The file's covariance includes the shear calibration, so m is not sampled.
data: published:cosebis.fits
statistics: [cosebis]
cosebis: {range_arcmin: [2, 300], modes: 6}

# The footprint is drawn from the survey's limits. The area is that without star holes.
mask: shipped:kids_legacy_boxes.fits.gz
area_deg2: 967.4
n_eff_per_arcmin2: [1.770, 1.649, 1.497, 1.458, 1.345, 1.068]
sigma_e_per_component: [0.2772, 0.2716, 0.2899, 0.2619, 0.2802, 0.3002]

# Read as the survey's own code does.
nz: published:cosebis.fits
nz_z_column: centre

# A positive dz moves the sources away, which is the opposite of the sign in the papers.
params:
  kidslegacy_dz_1:
    prior: {dist: norm, loc: 0.025825, scale: 0.010178}
    proposal: 0.010178
    latex: \delta z_1^\mathrm{Legacy}
  kidslegacy_dz_2:
    prior: {dist: norm, loc: -0.013467, scale: 0.010073}
    proposal: 0.010073
    latex: \delta z_2^\mathrm{Legacy}
  kidslegacy_dz_3:
    prior: {dist: norm, loc: 0.001512, scale: 0.010140}
    proposal: 0.010140
    latex: \delta z_3^\mathrm{Legacy}
  kidslegacy_dz_4:
    prior: {dist: norm, loc: -0.008221, scale: 0.010105}
    proposal: 0.010105
    latex: \delta z_4^\mathrm{Legacy}
  kidslegacy_dz_5:
    prior: {dist: norm, loc: 0.011414, scale: 0.010248}
    proposal: 0.010248
    latex: \delta z_5^\mathrm{Legacy}
  kidslegacy_dz_6:
    prior: {dist: norm, loc: 0.054283, scale: 0.010858}
    proposal: 0.010858
    latex: \delta z_6^\mathrm{Legacy}
  # NLA-M: only the red galaxies of a bin align, with an amplitude that grows with their haloes' mass.
  kidslegacy_A_red:
    prior: {dist: norm, loc: 5.74, scale: 0.290329}
    latex: A_\mathrm{red}^\mathrm{Legacy}
    drop: true
  kidslegacy_beta:
    prior: {dist: norm, loc: 0.44, scale: 0.033837}
    latex: \beta^\mathrm{Legacy}
    drop: true
  kidslegacy_log_mass_1:
    prior: {dist: norm, loc: 11.69225, scale: 0.263883}
    latex: \log_{10} M_1^\mathrm{Legacy}
    drop: true
  kidslegacy_log_mass_2:
    prior: {dist: norm, loc: 12.45768, scale: 0.341302}
    latex: \log_{10} M_2^\mathrm{Legacy}
    drop: true
  kidslegacy_log_mass_3:
    prior: {dist: norm, loc: 12.76281, scale: 0.355987}
    latex: \log_{10} M_3^\mathrm{Legacy}
    drop: true
  kidslegacy_log_mass_4:
    prior: {dist: norm, loc: 12.93436, scale: 0.378429}
    latex: \log_{10} M_4^\mathrm{Legacy}
    drop: true
  kidslegacy_log_mass_5:
    prior: {dist: norm, loc: 13.08447, scale: 0.420773}
    latex: \log_{10} M_5^\mathrm{Legacy}
    drop: true
  kidslegacy_log_mass_6:
    prior: {dist: norm, loc: 13.21676, scale: 0.522097}
    latex: \log_{10} M_6^\mathrm{Legacy}
    drop: true
  kidslegacy_A_IA_1:
    value: >-
      lambda kidslegacy_A_red, kidslegacy_beta, kidslegacy_log_mass_1:
      0.158 * kidslegacy_A_red * 10**(kidslegacy_beta * (kidslegacy_log_mass_1 - 13.5))
    latex: A_{\mathrm{IA},1}^\mathrm{Legacy}
  kidslegacy_A_IA_2:
    value: >-
      lambda kidslegacy_A_red, kidslegacy_beta, kidslegacy_log_mass_2:
      0.198 * kidslegacy_A_red * 10**(kidslegacy_beta * (kidslegacy_log_mass_2 - 13.5))
    latex: A_{\mathrm{IA},2}^\mathrm{Legacy}
  kidslegacy_A_IA_3:
    value: >-
      lambda kidslegacy_A_red, kidslegacy_beta, kidslegacy_log_mass_3:
      0.206 * kidslegacy_A_red * 10**(kidslegacy_beta * (kidslegacy_log_mass_3 - 13.5))
    latex: A_{\mathrm{IA},3}^\mathrm{Legacy}
  kidslegacy_A_IA_4:
    value: >-
      lambda kidslegacy_A_red, kidslegacy_beta, kidslegacy_log_mass_4:
      0.258 * kidslegacy_A_red * 10**(kidslegacy_beta * (kidslegacy_log_mass_4 - 13.5))
    latex: A_{\mathrm{IA},4}^\mathrm{Legacy}
  kidslegacy_A_IA_5:
    value: >-
      lambda kidslegacy_A_red, kidslegacy_beta, kidslegacy_log_mass_5:
      0.207 * kidslegacy_A_red * 10**(kidslegacy_beta * (kidslegacy_log_mass_5 - 13.5))
    latex: A_{\mathrm{IA},5}^\mathrm{Legacy}
  kidslegacy_A_IA_6:
    value: >-
      lambda kidslegacy_A_red, kidslegacy_beta, kidslegacy_log_mass_6:
      0.026 * kidslegacy_A_red * 10**(kidslegacy_beta * (kidslegacy_log_mass_6 - 13.5))
    latex: A_{\mathrm{IA},6}^\mathrm{Legacy}
prior_correlations:
  dz:
    parameters: [dz_1, dz_2, dz_3, dz_4, dz_5, dz_6]
    correlation:
      - [1, 0.36873, 0.3494, -0.01439, 0.26267, -0.3071]
      - [0.36873, 1, -0.06942, 0.09927, 0.37504, -0.21663]
      - [0.3494, -0.06942, 1, -0.02178, 0.00953, -0.09255]
      - [-0.01439, 0.09927, -0.02178, 1, 0.23474, -0.13181]
      - [0.26267, 0.37504, 0.00953, 0.23474, 1, -0.32467]
      - [-0.3071, -0.21663, -0.09255, -0.13181, -0.32467, 1]
  # This one is nearly singular, so kidslegacy_ia_u1 to kidslegacy_ia_u8 are sampled in its place.
  ia:
    whitened: true
    parameters: [A_red, beta, log_mass_1, log_mass_2, log_mass_3, log_mass_4, log_mass_5, log_mass_6]
    correlation:
      - [1, -0.593741228, 0, 0, 0, 0, 0, 0]
      - [-0.593741228, 1, 0, 0, 0, 0, 0, 0]
      - [0, 0, 1, 0.977250275, 0.911507146, 0.750778768, 0.559989172, 0.307265504]
      - [0, 0, 0.977250275, 1, 0.977092642, 0.867753357, 0.711798348, 0.483525522]
      - [0, 0, 0.911507146, 0.977092642, 1, 0.952673996, 0.843060083, 0.654703427]
      - [0, 0, 0.750778768, 0.867753357, 0.952673996, 1, 0.966540892, 0.853174115]
      - [0, 0, 0.559989172, 0.711798348, 0.843060083, 0.966540892, 1, 0.958233637]
      - [0, 0, 0.307265504, 0.483525522, 0.654703427, 0.853174115, 0.958233637, 1]
