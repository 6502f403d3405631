# DES Y3 cosmic shear: the 227 points of the fiducial cuts of Amon et al. (2022) and Secco, Samuroff
# et al. (2022). Cite them. They use halofit_version: takahashi, and shear_ratios: true.

survey: des
folder: des_y3
files:
  xipm.fits:
    url: https://raw.githubusercontent.com/cosmosis-developers/cosmosis-standard-library/3a1760278afb353af2ad638073955fa99d84b150/likelihood/des-y3/2pt_NG_final_2ptunblind_02_24_21_wnz_covupdate.v2.fits
    git_blob: 6b68824184045e689f4833d31d3253f9a62b1b49

# The file's clustering and galaxy-galaxy lensing are passed over.
data: published:xipm.fits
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

# The footprint is drawn from the survey's limits. The area is that without star holes.
mask: shipped:des_y3_outline.fits.gz
area_deg2: 4143
n_eff_per_arcmin2: [1.672, 1.695, 1.669, 1.682]
sigma_e_per_component: [0.2674, 0.2869, 0.2854, 0.3383]

# Read as the survey's own code does.
nz: published:xipm.fits
nz_z_column: centre
ia_model: tatt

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

# The nine shear ratios around the first three bins of the MagLim lenses (Sanchez, Prat et al. 2022).
variants:
  - when: {shear_ratios: true}
    files:
      maglim.fits:
        url: https://raw.githubusercontent.com/cosmosis-developers/cosmosis-standard-library/3a1760278afb353af2ad638073955fa99d84b150/likelihood/des-y3/2pt_NG_final_2ptunblind_02_26_21_wnz_maglim_covupdate.fits
        sha256: 83efa43f6609ff07248b9c4e411b9ab386ec569cba402364fb21edff456e8b76
        size: 28287360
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
    lens_nz: published:maglim.fits
    lens_nz_z_column: centre
    lens_nz_resampled: true
    params:
      des_b_1:
        prior: {min: 0.8, max: 3}
        ref: {dist: norm, loc: 1.5, scale: 0.03}
        proposal: 0.5
        latex: b_1^\mathrm{DES}
      des_b_2:
        prior: {min: 0.8, max: 3}
        ref: {dist: norm, loc: 1.7, scale: 0.03}
        proposal: 0.5
        latex: b_2^\mathrm{DES}
      des_b_3:
        prior: {min: 0.8, max: 3}
        ref: {dist: norm, loc: 1.9, scale: 0.03}
        proposal: 0.5
        latex: b_3^\mathrm{DES}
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
      des_magnification_1: 0.42
      des_magnification_2: 0.3
      des_magnification_3: 1.76
