# DES Y3 3x2pt with the MagLim lenses: the 462 points and nine shear ratios of DES Collaboration
# (2022). Cite them. They use halofit_version: takahashi.

survey: des
folder: des_y3_3x2pt
files:
  maglim.fits:
    url: https://raw.githubusercontent.com/cosmosis-developers/cosmosis-standard-library/3a1760278afb353af2ad638073955fa99d84b150/likelihood/des-y3/2pt_NG_final_2ptunblind_02_26_21_wnz_maglim_covupdate.fits
    sha256: 83efa43f6609ff07248b9c4e411b9ab386ec569cba402364fb21edff456e8b76
    size: 28287360

data: published:maglim.fits
statistics: [xip, xim, gammat, wtheta]
lens_bins: [1, 2, 3, 4]
# Each limit is near the edge of an angular bin, so it keeps DES's points whatever the bins' centres.
scale_cuts:
  xip:
    1-1: [2.5, 250]
    1-2: [6.2, 250]
    1-3: [6.2, 250]
    1-4: [4.9, 250]
    2-2: [6.2, 250]
    2-3: [6.2, 250]
    2-4: [6.2, 250]
    3-3: [6.2, 250]
    3-4: [6.2, 250]
    4-4: [4.9, 250]
  xim:
    1-1: [25, 250]
    1-2: [62, 250]
    1-3: [62, 250]
    1-4: [49, 250]
    2-2: [62, 250]
    2-3: [78, 250]
    2-4: [78, 250]
    3-3: [78, 250]
    3-4: [78, 250]
    4-4: [62, 250]
  gammat:
    1-1: [25, 250]
    1-2: [25, 250]
    1-3: [25, 250]
    1-4: [25, 250]
    2-1: [20, 250]
    2-2: [20, 250]
    2-3: [20, 250]
    2-4: [20, 250]
    3-1: [12.5, 250]
    3-2: [12.5, 250]
    3-3: [12.5, 250]
    3-4: [12.5, 250]
    4-1: [10, 250]
    4-2: [10, 250]
    4-3: [10, 250]
    4-4: [10, 250]
  wtheta:
    1-1: [31, 250]
    2-2: [25, 250]
    3-3: [16, 250]
    4-4: [16, 250]
point_mass: true
shear_ratios: true

# The footprint is drawn from the survey's limits. The area is that without star holes.
mask: shipped:des_y3_outline.fits.gz
area_deg2: 4143
n_eff_per_arcmin2: [1.476, 1.479, 1.484, 1.461]
sigma_e_per_component: [0.2435, 0.2622, 0.2589, 0.3097]
lens_n_per_arcmin2: [0.150, 0.107, 0.109, 0.146]

# Read as the survey's own code does.
nz: published:maglim.fits
lens_nz: published:maglim.fits
nz_z_column: centre
lens_nz_z_column: centre
lens_nz_resampled: true
ia_model: tatt
non_limber: true

params:
  des_A_IA:
    prior: {min: -5, max: 5}
    ref: {dist: norm, loc: 0.2, scale: 0.1}
    proposal: 0.4
    latex: A_1^\mathrm{DES}
  des_eta_IA:
    prior: {min: -5, max: 5}
    ref: {dist: norm, loc: 0, scale: 0.5}
    proposal: 2
    latex: \eta_1^\mathrm{DES}
  des_A2_IA:
    prior: {min: -5, max: 5}
    ref: {dist: norm, loc: 0, scale: 0.1}
    proposal: 0.6
    latex: A_2^\mathrm{DES}
  des_eta2_IA:
    prior: {min: -5, max: 5}
    ref: {dist: norm, loc: 0, scale: 0.5}
    proposal: 2
    latex: \eta_2^\mathrm{DES}
  des_bias_TA:
    prior: {min: 0, max: 2}
    ref: {dist: norm, loc: 1, scale: 0.2}
    proposal: 0.5
    latex: b_\mathrm{TA}^\mathrm{DES}
  des_dz_1:
    prior: {dist: norm, loc: 0, scale: 0.018}
    proposal: 0.018
    latex: \delta z_1^\mathrm{DES}
  des_dz_2:
    prior: {dist: norm, loc: 0, scale: 0.015}
    proposal: 0.015
    latex: \delta z_2^\mathrm{DES}
  des_dz_3:
    prior: {dist: norm, loc: 0, scale: 0.011}
    proposal: 0.011
    latex: \delta z_3^\mathrm{DES}
  des_dz_4:
    prior: {dist: norm, loc: 0, scale: 0.017}
    proposal: 0.017
    latex: \delta z_4^\mathrm{DES}
  des_m_1:
    prior: {dist: norm, loc: -0.0063, scale: 0.0091}
    proposal: 0.0091
    latex: m_1^\mathrm{DES}
  des_m_2:
    prior: {dist: norm, loc: -0.0198, scale: 0.0078}
    proposal: 0.0078
    latex: m_2^\mathrm{DES}
  des_m_3:
    prior: {dist: norm, loc: -0.0241, scale: 0.0076}
    proposal: 0.0076
    latex: m_3^\mathrm{DES}
  des_m_4:
    prior: {dist: norm, loc: -0.0369, scale: 0.0076}
    proposal: 0.0076
    latex: m_4^\mathrm{DES}
  des_b_1:
    prior: {min: 0.8, max: 3}
    ref: {dist: norm, loc: 1.54, scale: 0.03}
    proposal: 0.08
    latex: b_1^\mathrm{DES}
  des_b_2:
    prior: {min: 0.8, max: 3}
    ref: {dist: norm, loc: 1.91, scale: 0.03}
    proposal: 0.08
    latex: b_2^\mathrm{DES}
  des_b_3:
    prior: {min: 0.8, max: 3}
    ref: {dist: norm, loc: 1.92, scale: 0.03}
    proposal: 0.08
    latex: b_3^\mathrm{DES}
  des_b_4:
    prior: {min: 0.8, max: 3}
    ref: {dist: norm, loc: 1.85, scale: 0.03}
    proposal: 0.08
    latex: b_4^\mathrm{DES}
  des_lens_dz_1:
    prior: {dist: norm, loc: -0.009, scale: 0.007}
    proposal: 0.007
    latex: \delta z_{\mathrm{l},1}^\mathrm{DES}
  # DES bounds the shifts of the lenses at 0.05, which only this one reaches.
  des_lens_dz_2:
    prior: {dist: truncnorm, loc: -0.035, scale: 0.011, a: -1.363636, b: 7.727273}
    proposal: 0.011
    latex: \delta z_{\mathrm{l},2}^\mathrm{DES}
  des_lens_dz_3:
    prior: {dist: norm, loc: -0.005, scale: 0.006}
    proposal: 0.006
    latex: \delta z_{\mathrm{l},3}^\mathrm{DES}
  des_lens_dz_4:
    prior: {dist: norm, loc: -0.007, scale: 0.006}
    proposal: 0.006
    latex: \delta z_{\mathrm{l},4}^\mathrm{DES}
  des_lens_stretch_1:
    prior: {dist: norm, loc: 0.975, scale: 0.062}
    proposal: 0.062
    latex: s_{\mathrm{l},1}^\mathrm{DES}
  des_lens_stretch_2:
    prior: {dist: norm, loc: 1.306, scale: 0.093}
    proposal: 0.093
    latex: s_{\mathrm{l},2}^\mathrm{DES}
  des_lens_stretch_3:
    prior: {dist: norm, loc: 0.87, scale: 0.054}
    proposal: 0.054
    latex: s_{\mathrm{l},3}^\mathrm{DES}
  des_lens_stretch_4:
    prior: {dist: norm, loc: 0.918, scale: 0.051}
    proposal: 0.051
    latex: s_{\mathrm{l},4}^\mathrm{DES}
  des_magnification_1: 0.42
  des_magnification_2: 0.3
  des_magnification_3: 1.76
  des_magnification_4: 1.94

variants:
  - when: {shear_ratios: true}
    files:
      maglim_ratios.pkl:
        url: https://raw.githubusercontent.com/cosmosis-developers/cosmosis-standard-library/3a1760278afb353af2ad638073955fa99d84b150/likelihood/des-y3/shear_ratio/2pt_NG_final_2ptunblind_02_26_21_wnz_maglim_covupdate_sr.pkl
        sha256: bc3c9d16a879f4809478b7c3ff59485ea90c34bdb620bdd7594037ead783b4e1
        size: 30089
    ratio_definition:
      file: published:maglim_ratios.pkl
      binned_arcmin: [2.5, 250]
      ranges_arcmin:
        1-1: [8.47, 25.4]
        1-2: [8.47, 25.4]
        1-3: [2.5, 25.4]
        2-1: [6.07, 18.26]
        2-2: [6.07, 18.26]
        2-3: [2.5, 18.26]
        3-1: [4.34, 13.03]
        3-2: [4.34, 13.03]
        3-3: [4.34, 13.03]
