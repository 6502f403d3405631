# A survey of the size of Euclid's first release: 1880 deg2 with 30 galaxies per arcmin2, and xi+
# and xi- in six source bins and eight angular bins from 2.5 to 400 arcmin. The numbers are round
# ones of our choosing, and not the collaboration's.
# It needs no download. To learn whether the choice of likelihood matters for such a survey, run
#   xicopula compare euclid_like.yaml --realisations 100
# The data are one random realisation, for cobaya-run. For other source bins or angles, remove
# data and list the edges in theta_edges_arcmin: compare and mock then need no data file.

theory:
  camb:
    extra_args:
      halofit_version: mead2020_feedback
  cobaya_xicopula.ShearSpectra:
    nz: data/nz_euclid_like.txt

likelihood:
  cobaya_xicopula.XiJoint:
    data: data/mock_euclid_like.txt
    disc_area_deg2: 1880  # or mask: your footprint
    nside: 64
    n_eff_per_arcmin2: 5  # in each source bin
    sigma_e_per_component: 0.26
    # With pyccl installed, add covariance_terms: [super_sample, connected]

params: !defaults [blocks/forecast, blocks/euclid_like_calibration]

sampler:
  mcmc:
    Rminus1_stop: 0.02

output: chains/euclid_like
