# KiDS-1000 cosmic shear: the 225 points of xi+ and xi- and the priors of Asgari et al. (2021),
# without their additive shear bias. Cite them, Giblin et al. (2021) and Hildebrandt et al. (2021).
# Get the data first: xicopula fetch kids1000

theory:
  camb:
    extra_args:
      halofit_version: mead2016
  cobaya_xicopula.ShearSpectra:
    nz: kids1000/xipm.fits

likelihood:
  cobaya_xicopula.XiCopula:
    data: kids1000/xipm.fits
    xip_range_arcmin: [0.5, 300]
    xim_range_arcmin: [4, 300]
    # An approximate footprint. The area is that of the survey without its star holes.
    mask: data/kids1000_boxes.fits.gz
    area_deg2: 777.4
    n_eff_per_arcmin2: [0.616, 1.182, 1.854, 1.259, 1.311]
    sigma_e_per_component: [0.270, 0.258, 0.273, 0.254, 0.270]
    # The published covariance, which includes the shear calibration, holds at these spectra.
    # The published analysis is XiGaussian with covariance: data.
    covariance: anchored
    fiducial_spectra: data/cl_kids1000.txt

params: !defaults [blocks/cosmology, blocks/hmcode_baryons, blocks/kids_nuisance]
prior: !defaults blocks/kids_dz_prior

sampler:
  mcmc:
    covmat: data/kids1000.covmat
    Rminus1_stop: 0.02

output: chains/kids1000
