# What Cobaya recorded of each survey in the second release. A chain resumes only if it is the same.
kids1000:
  likelihood:
    survey: kids
    folder: kids1000
    files:
      xipm.fits: {url: 'https://raw.githubusercontent.com/KiDS-WL/Cat_to_Obs_K1000_P1/36676da44471979dacb779155d7e6e7212ae1f4f/data/kids/fits_iterative_covariance/xipm_KIDS1000_BlindC_with_m_bias_V1.0.0A_ugriZYJHKs_photoz_SG_mask_LF_svn_309c_2Dbins_v2_goldclasses_Flag_SOM_Fid.fits',
        sha256: 466d1d761fedac02e53b5468cdbab20f622c2f04b830085cccdae5b629ebe66c, size: 622080, supersedes: 30b654c91d52ae94e51d887d1fdc92effda8df52dd632b19c025977b5b2a09bf}
      pair_counts.txt: {url: 'https://raw.githubusercontent.com/KiDS-WL/Cat_to_Obs_K1000_P1/36676da44471979dacb779155d7e6e7212ae1f4f/data/kids/number_of_galaxy_pairs/npair_blindC_V1.0.0A_ugriZYJHKs_photoz_SG_mask_LF_svn_309c_2Dbins_v2_goldclasses_Flag_SOM_Fid_nTheta9.ascii',
        sha256: 73ce8829f6d6b85180d1ac35dd4cc1658fbacf05276a981f2edb9e366d2a4373, size: 6300}
    data: published:xipm.fits
    xim_range_arcmin: [4, 300]
    mask: shipped:kids1000_boxes.fits.gz
    area_deg2: 777.4
    n_eff_per_arcmin2: [0.616, 1.182, 1.854, 1.259, 1.311]
    sigma_e_per_component: [0.2696, 0.2579, 0.2726, 0.2539, 0.2703]
    nz: published:xipm.fits
    nz_z_column: centre
    additive_terms:
      c_term:
        parameters: [delta_c]
        templates: 1
        order: 2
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
    density: joint
    covariance: null
    path: null
    nz_extension: null
    ia_model: nla
    ia_b_modes: true
    ia_pivot_redshift: 0.62
    k_max_per_mpc: null
    n_redshifts: 10
    emulated: false
    covariance_file: null
    theta_edges_arcmin: null
    theta_unit: null
    statistics: null
    bins: null
    xip_range_arcmin: null
    scale_cuts: null
    disc_area_deg2: null
    nside: null
    mask_kind: null
    estimator: pairs
    pixel_window: true
    scheme: accurate
    ell_exact: null
    gaussian_below_arcmin: 15
    copula: gaussian
    student_dof: null
    fiducial_spectra: null
    cache_dir: null
    speed: 200
    type: []
    stop_at_error: false
    version: null
    prior: {kids_dz: 'lambda kids_dz_1, kids_dz_2, kids_dz_3, kids_dz_4, kids_dz_5: 0.1693426 - (lambda
        z: z @ np.array([[0.0588203, -0.2157897, -0.0677691, -0.0318663, -0.0534729], [-0.2157897, 0.1726411,
        -0.3133213, 0.1726535, -0.0120918], [-0.0677691, -0.3133213, 0.1205688, 0.1042859, -0.0909839],
        [-0.0318663, 0.1726535, 0.1042859, 0.1970459, -0.4311711], [-0.0534729, -0.0120918, -0.0909839,
        -0.4311711, 0.1626473]]) @ z)(np.array([(kids_dz_1 - 0) / 0.010583, (kids_dz_2 - -0.002) / 0.011305,
        (kids_dz_3 - -0.013) / 0.011751, (kids_dz_4 - -0.011) / 0.00869, (kids_dz_5 - 0.006) / 0.009745]))
        / 2'}
  prior: {kids_dz: 'lambda kids_dz_1, kids_dz_2, kids_dz_3, kids_dz_4, kids_dz_5: 0.1693426 - (lambda
      z: z @ np.array([[0.0588203, -0.2157897, -0.0677691, -0.0318663, -0.0534729], [-0.2157897, 0.1726411,
      -0.3133213, 0.1726535, -0.0120918], [-0.0677691, -0.3133213, 0.1205688, 0.1042859, -0.0909839],
      [-0.0318663, 0.1726535, 0.1042859, 0.1970459, -0.4311711], [-0.0534729, -0.0120918, -0.0909839,
      -0.4311711, 0.1626473]]) @ z)(np.array([(kids_dz_1 - 0) / 0.010583, (kids_dz_2 - -0.002) / 0.011305,
      (kids_dz_3 - -0.013) / 0.011751, (kids_dz_4 - -0.011) / 0.00869, (kids_dz_5 - 0.006) / 0.009745]))
      / 2'}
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
des_y3:
  likelihood:
    survey: des
    folder: des_y3
    files:
      xipm.fits: {url: 'https://raw.githubusercontent.com/cosmosis-developers/cosmosis-standard-library/3a1760278afb353af2ad638073955fa99d84b150/likelihood/des-y3/2pt_NG_final_2ptunblind_02_24_21_wnz_covupdate.v2.fits',
        git_blob: 6b68824184045e689f4833d31d3253f9a62b1b49}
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
    mask: shipped:des_y3_outline.fits.gz
    area_deg2: 4143
    n_eff_per_arcmin2: [1.672, 1.695, 1.669, 1.682]
    sigma_e_per_component: [0.2674, 0.2869, 0.2854, 0.3383]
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
    density: joint
    covariance: null
    path: null
    prior_correlations: null
    nz_extension: null
    ia_b_modes: true
    ia_pivot_redshift: 0.62
    k_max_per_mpc: null
    n_redshifts: 10
    emulated: false
    covariance_file: null
    theta_edges_arcmin: null
    theta_unit: null
    statistics: null
    bins: null
    xip_range_arcmin: null
    xim_range_arcmin: null
    disc_area_deg2: null
    nside: null
    mask_kind: null
    estimator: pairs
    pixel_window: true
    scheme: accurate
    ell_exact: null
    gaussian_below_arcmin: 15
    copula: gaussian
    student_dof: null
    fiducial_spectra: null
    cache_dir: null
    speed: 200
    type: []
    stop_at_error: false
    version: null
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
hsc_y3:
  likelihood:
    survey: hsc
    folder: hsc_y3
    files:
      xipm.fits: {url: 'https://raw.githubusercontent.com/cosmosis-developers/cosmosis-standard-library/3a1760278afb353af2ad638073955fa99d84b150/likelihood/hsc_cosmic_shear/hsc_y3_real.fits',
        sha256: 37c4dd0fe43e89577745fbb5a7293935619a3c4ed96bac0bb908767b6bdb17ea, size: 446400}
      psf_templates.npz: {url: 'https://raw.githubusercontent.com/cosmosis-developers/cosmosis-standard-library/3a1760278afb353af2ad638073955fa99d84b150/likelihood/hsc_cosmic_shear/additive_systematic/systematics.npz',
        sha256: 1f5852f6be7a07d81c2d07d40eb6c1043339c9a6641e0ef8dee96cee7ad468ef, size: 8896}
      psf_prior.npz: {url: 'https://raw.githubusercontent.com/cosmosis-developers/cosmosis-standard-library/3a1760278afb353af2ad638073955fa99d84b150/likelihood/hsc_cosmic_shear/additive_systematic/coorT_cat0.npz',
        sha256: de35d4c075a038305a5e5fad6d9553321cda5c61180b8b3c5dc822245b6ac197, size: 674}
      nz.sacc: {url: 'https://raw.githubusercontent.com/cosmosis-developers/cosmosis-standard-library/3a1760278afb353af2ad638073955fa99d84b150/likelihood/hsc_cosmic_shear/hsc_y3_fourier_shear.sacc',
        git_blob: ba4ae66c157154bf9d0fe4958ae1764a17943b4a}
    data: published:xipm.fits
    xip_range_arcmin: [7.13, 56.52]
    xim_range_arcmin: [31.28, 247.75]
    covariance_mocks: 1404
    mask: shipped:hsc_y3_boxes.fits.gz
    area_deg2: 416
    nz: published:nz.sacc
    nz_z_column: centre
    ia_model: tatt
    ia_b_modes: false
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
    density: joint
    covariance: null
    path: null
    prior_correlations: null
    nz_extension: null
    ia_pivot_redshift: 0.62
    k_max_per_mpc: null
    n_redshifts: 10
    emulated: false
    covariance_file: null
    theta_edges_arcmin: null
    theta_unit: null
    statistics: null
    bins: null
    scale_cuts: null
    disc_area_deg2: null
    nside: null
    mask_kind: null
    n_eff_per_arcmin2: null
    sigma_e_per_component: null
    estimator: pairs
    pixel_window: true
    scheme: accurate
    ell_exact: null
    gaussian_below_arcmin: 15
    copula: gaussian
    student_dof: null
    fiducial_spectra: null
    cache_dir: null
    speed: 200
    type: []
    stop_at_error: false
    version: null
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
