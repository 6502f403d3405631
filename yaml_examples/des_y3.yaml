# DES Y3 cosmic shear: the 227 points of the fiducial scale cuts, and the calibration priors, of
# Amon et al. (2022) and Secco, Samuroff et al. (2022). Cite them. Unlike theirs, the alignments
# are NLA and the cosmological priors are those of KiDS-1000.
# Save a 2pt FITS file of the Y3 release as des_y3/xipm.fits first. Its other statistics are ignored.

theory:
  camb:
    extra_args:
      halofit_version: takahashi
  cobaya_xicopula.ShearSpectra:
    nz: des_y3/xipm.fits

likelihood:
  cobaya_xicopula.XiCopula:
    data: des_y3/xipm.fits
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
    # A disc stands in for the footprint. If you have the survey's mask, give it as mask instead.
    disc_area_deg2: 5000
    area_deg2: 4143
    # NGAL and SIG_E in the header of the file's n(z).
    n_eff_per_arcmin2: [1.672, 1.695, 1.669, 1.682]
    sigma_e_per_component: [0.2674, 0.2869, 0.2854, 0.3383]
    # The published covariance holds at these spectra.
    covariance: anchored
    fiducial_spectra: data/cl_des_y3.txt

params: !defaults [blocks/cosmology, blocks/des_y3_nuisance]

sampler:
  mcmc:
    Rminus1_stop: 0.02

output: chains/des_y3
