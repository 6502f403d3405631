# The full analysis of Oehl & Troester (2026), with the copula likelihood.

theory: !defaults blocks/paper_theory
likelihood:
  cobaya_xicopula.XiCopula: !defaults blocks/paper_survey
params: !defaults [blocks/cosmology, blocks/kids_nuisance, blocks/paper_fiducial]
prior: !defaults blocks/kids_dz_prior
sampler: !defaults blocks/paper_sampler
output: chains/paper_copula
