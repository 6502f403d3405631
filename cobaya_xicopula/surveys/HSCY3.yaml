# HSC Y3 cosmic shear: the 140 points of xi+ and xi- of Li et al. (2023). Cite them.
# They use CAMB's halofit_version: mead2016.

survey: hsc
folder: hsc_y3
files:
  xipm.fits:
    url: https://raw.githubusercontent.com/cosmosis-developers/cosmosis-standard-library/3a1760278afb353af2ad638073955fa99d84b150/likelihood/hsc_cosmic_shear/hsc_y3_real.fits
    sha256: 37c4dd0fe43e89577745fbb5a7293935619a3c4ed96bac0bb908767b6bdb17ea
    size: 446400
  psf_templates.npz:
    url: https://raw.githubusercontent.com/cosmosis-developers/cosmosis-standard-library/3a1760278afb353af2ad638073955fa99d84b150/likelihood/hsc_cosmic_shear/additive_systematic/systematics.npz
    sha256: 1f5852f6be7a07d81c2d07d40eb6c1043339c9a6641e0ef8dee96cee7ad468ef
    size: 8896
  psf_prior.npz:
    url: https://raw.githubusercontent.com/cosmosis-developers/cosmosis-standard-library/3a1760278afb353af2ad638073955fa99d84b150/likelihood/hsc_cosmic_shear/additive_systematic/coorT_cat0.npz
    sha256: de35d4c075a038305a5e5fad6d9553321cda5c61180b8b3c5dc822245b6ac197
    size: 674
  nz.sacc:
    url: https://raw.githubusercontent.com/cosmosis-developers/cosmosis-standard-library/3a1760278afb353af2ad638073955fa99d84b150/likelihood/hsc_cosmic_shear/hsc_y3_fourier_shear.sacc
    git_blob: ba4ae66c157154bf9d0fe4958ae1764a17943b4a

data: published:xipm.fits
xip_range_arcmin: [7.13, 56.52]
xim_range_arcmin: [31.28, 247.75]
covariance_mocks: 1404

# The footprint is drawn from the survey's limits. The noise is taken from the covariance.
mask: shipped:hsc_y3_boxes.fits.gz
area_deg2: 416

# The file of the analysis in Fourier space has the n(z).
nz: published:nz.sacc
nz_z_column: centre
ia_model: tatt
ia_b_modes: false

# Leakage and modelling errors of the PSF's second and fourth moments, added to xi+ of every pair.
additive_terms:
  psf:
    parameters: [psf_1, psf_2, psf_3, psf_4]
    prior: published:psf_prior.npz
    templates: published:psf_templates.npz
    arrays: [r, sys1, sys2]
    order: 2

params:
  hsc_A_IA:
    prior: {min: -6, max: 6}
    ref: {dist: norm, loc: 0.4, scale: 0.1}
    proposal: 0.4
    latex: A_1^\mathrm{HSC}
  hsc_eta_IA:
    prior: {min: -6, max: 6}
    ref: {dist: norm, loc: 0, scale: 0.5}
    proposal: 2
    latex: \eta_1^\mathrm{HSC}
  hsc_A2_IA:
    prior: {min: -6, max: 6}
    ref: {dist: norm, loc: 0, scale: 0.1}
    proposal: 0.6
    latex: A_2^\mathrm{HSC}
  hsc_eta2_IA:
    prior: {min: -6, max: 6}
    ref: {dist: norm, loc: 0, scale: 0.5}
    proposal: 2
    latex: \eta_2^\mathrm{HSC}
  hsc_bias_TA:
    prior: {min: 0, max: 2}
    ref: {dist: norm, loc: 1, scale: 0.2}
    proposal: 0.5
    latex: b_\mathrm{TA}^\mathrm{HSC}
  hsc_dz_1:
    prior: {dist: norm, loc: 0, scale: 0.024}
    proposal: 0.024
    latex: \delta z_1^\mathrm{HSC}
  hsc_dz_2:
    prior: {dist: norm, loc: 0, scale: 0.022}
    proposal: 0.022
    latex: \delta z_2^\mathrm{HSC}
  hsc_dz_3:
    prior: {min: -1, max: 1}
    ref: {dist: norm, loc: 0.05, scale: 0.02}
    proposal: 0.05
    latex: \delta z_3^\mathrm{HSC}
  hsc_dz_4:
    prior: {min: -1, max: 1}
    ref: {dist: norm, loc: 0.05, scale: 0.02}
    proposal: 0.05
    latex: \delta z_4^\mathrm{HSC}
  hsc_m_1:
    prior: {dist: norm, loc: 0, scale: 0.01}
    proposal: 0.01
    latex: m_1^\mathrm{HSC}
  hsc_m_2:
    prior: {dist: norm, loc: 0, scale: 0.01}
    proposal: 0.01
    latex: m_2^\mathrm{HSC}
  hsc_m_3:
    prior: {dist: norm, loc: 0, scale: 0.01}
    proposal: 0.01
    latex: m_3^\mathrm{HSC}
  hsc_m_4:
    prior: {dist: norm, loc: 0, scale: 0.01}
    proposal: 0.01
    latex: m_4^\mathrm{HSC}
  hsc_psf_1:
    prior: {dist: norm, loc: 0, scale: 1}
    proposal: 1
    latex: u_1^\mathrm{PSF}
  hsc_psf_2:
    prior: {dist: norm, loc: 0, scale: 1}
    proposal: 1
    latex: u_2^\mathrm{PSF}
  hsc_psf_3:
    prior: {dist: norm, loc: 0, scale: 1}
    proposal: 1
    latex: u_3^\mathrm{PSF}
  hsc_psf_4:
    prior: {dist: norm, loc: 0, scale: 1}
    proposal: 1
    latex: u_4^\mathrm{PSF}
