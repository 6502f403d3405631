# DES Y1 3x2pt: the 457 points of DES Collaboration (2018). Cite them. They use halofit_version:
# takahashi.

survey: desy1
folder: des_y1_3x2pt
# LSST DESC's conversion of the published file. It holds the points that pass the cuts.
files:
  3x2pt.sacc.fits:
    url: https://raw.githubusercontent.com/LSSTDESC/firecrown/b2129da7ca38fddcb452d43b58947d038d142630/tests/legacy_sacc_data.fits
    sha256: c0f1e1f92643b8da475a60e03bc06af681a9a43fff2d2cd238cfe7513f983e37
    size: 1817280

data: published:3x2pt.sacc.fits
statistics: [xip, xim, gammat, wtheta]
# They give the same points of DES's own file, which has all angles.
scale_cuts:
  xip:
    1-1: [7.9, 250]
    1-2: [7.9, 250]
    1-3: [6.3, 250]
    1-4: [6.3, 250]
    2-2: [5, 250]
    2-3: [5, 250]
    2-4: [5, 250]
    3-3: [4, 250]
    3-4: [4, 250]
    4-4: [4, 250]
  xim:
    1-1: [100, 250]
    1-2: [79, 250]
    1-3: [79, 250]
    1-4: [79, 250]
    2-2: [63, 250]
    2-3: [63, 250]
    2-4: [50, 250]
    3-3: [50, 250]
    3-4: [50, 250]
    4-4: [40, 250]
  gammat:
    1-1: [63, 250]
    1-2: [63, 250]
    1-3: [63, 250]
    1-4: [63, 250]
    2-1: [40, 250]
    2-2: [40, 250]
    2-3: [40, 250]
    2-4: [40, 250]
    3-1: [31, 250]
    3-2: [31, 250]
    3-3: [31, 250]
    3-4: [31, 250]
    4-1: [25, 250]
    4-2: [25, 250]
    4-3: [25, 250]
    4-4: [25, 250]
    5-1: [20, 250]
    5-2: [20, 250]
    5-3: [20, 250]
    5-4: [20, 250]
  wtheta:
    1-1: [40, 250]
    2-2: [25, 250]
    3-3: [20, 250]
    4-4: [16, 250]
    5-5: [13, 250]

# The footprint is drawn from the survey's limits. The area is that without star holes.
mask: shipped:des_y1_boxes.fits.gz
area_deg2: 1321
n_eff_per_arcmin2: [1.496, 1.519, 1.595, 0.795]
sigma_e_per_component: 0.279
lens_n_per_arcmin2: [0.0134, 0.0343, 0.0505, 0.0301, 0.0089]

# Read as the survey's own code does. Its spectra are Limber's, without magnification.
nz: published:3x2pt.sacc.fits
lens_nz: published:3x2pt.sacc.fits
nz_z_column: centre
lens_nz_z_column: centre
lens_nz_resampled: true
non_limber: false

params:
  desy1_A_IA:
    prior: {min: -5, max: 5}
    ref: {dist: norm, loc: 0.45, scale: 0.05}
    proposal: 0.2
    latex: A_\mathrm{IA}^\mathrm{DES\,Y1}
  desy1_eta_IA:
    prior: {min: -5, max: 5}
    ref: {dist: norm, loc: -0.5, scale: 0.5}
    proposal: 2
    latex: \eta_\mathrm{IA}^\mathrm{DES\,Y1}
  desy1_dz_1:
    prior: {dist: norm, loc: -0.001, scale: 0.016}
    proposal: 0.016
    latex: \delta z_1^\mathrm{DES\,Y1}
  desy1_dz_2:
    prior: {dist: norm, loc: -0.019, scale: 0.013}
    proposal: 0.013
    latex: \delta z_2^\mathrm{DES\,Y1}
  desy1_dz_3:
    prior: {dist: norm, loc: 0.009, scale: 0.011}
    proposal: 0.011
    latex: \delta z_3^\mathrm{DES\,Y1}
  desy1_dz_4:
    prior: {dist: norm, loc: -0.018, scale: 0.022}
    proposal: 0.022
    latex: \delta z_4^\mathrm{DES\,Y1}
  desy1_m_1:
    prior: {dist: norm, loc: 0.012, scale: 0.023}
    proposal: 0.023
    latex: m_1^\mathrm{DES\,Y1}
  desy1_m_2:
    prior: {dist: norm, loc: 0.012, scale: 0.023}
    proposal: 0.023
    latex: m_2^\mathrm{DES\,Y1}
  desy1_m_3:
    prior: {dist: norm, loc: 0.012, scale: 0.023}
    proposal: 0.023
    latex: m_3^\mathrm{DES\,Y1}
  desy1_m_4:
    prior: {dist: norm, loc: 0.012, scale: 0.023}
    proposal: 0.023
    latex: m_4^\mathrm{DES\,Y1}
  desy1_b_1:
    prior: {min: 0.8, max: 3}
    ref: {dist: norm, loc: 1.42, scale: 0.02}
    proposal: 0.06
    latex: b_1^\mathrm{DES\,Y1}
  desy1_b_2:
    prior: {min: 0.8, max: 3}
    ref: {dist: norm, loc: 1.65, scale: 0.02}
    proposal: 0.06
    latex: b_2^\mathrm{DES\,Y1}
  desy1_b_3:
    prior: {min: 0.8, max: 3}
    ref: {dist: norm, loc: 1.6, scale: 0.02}
    proposal: 0.06
    latex: b_3^\mathrm{DES\,Y1}
  desy1_b_4:
    prior: {min: 0.8, max: 3}
    ref: {dist: norm, loc: 1.92, scale: 0.02}
    proposal: 0.06
    latex: b_4^\mathrm{DES\,Y1}
  desy1_b_5:
    prior: {min: 0.8, max: 3}
    ref: {dist: norm, loc: 2.0, scale: 0.02}
    proposal: 0.06
    latex: b_5^\mathrm{DES\,Y1}
  desy1_lens_dz_1:
    prior: {dist: norm, loc: 0.008, scale: 0.007}
    proposal: 0.007
    latex: \delta z_{\mathrm{l},1}^\mathrm{DES\,Y1}
  desy1_lens_dz_2:
    prior: {dist: norm, loc: -0.005, scale: 0.007}
    proposal: 0.007
    latex: \delta z_{\mathrm{l},2}^\mathrm{DES\,Y1}
  desy1_lens_dz_3:
    prior: {dist: norm, loc: 0.006, scale: 0.006}
    proposal: 0.006
    latex: \delta z_{\mathrm{l},3}^\mathrm{DES\,Y1}
  desy1_lens_dz_4:
    prior: {dist: norm, loc: 0, scale: 0.01}
    proposal: 0.01
    latex: \delta z_{\mathrm{l},4}^\mathrm{DES\,Y1}
  desy1_lens_dz_5:
    prior: {dist: norm, loc: 0, scale: 0.01}
    proposal: 0.01
    latex: \delta z_{\mathrm{l},5}^\mathrm{DES\,Y1}
