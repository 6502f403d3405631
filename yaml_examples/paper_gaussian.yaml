# The full analysis of Oehl & Troester (2026), with the Gaussian likelihood, whose
# covariance is fixed at the fiducial cosmology.

theory: !defaults blocks/paper_theory
likelihood:
  cobaya_xicopula.XiGaussian: !defaults blocks/paper_survey
params: !defaults [blocks/cosmology, blocks/kids_nuisance, blocks/paper_fiducial]
prior: !defaults blocks/kids_dz_prior
sampler: !defaults blocks/paper_sampler
output: chains/paper_gaussian
