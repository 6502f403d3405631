# joint, copula, or gaussian for the published analysis.
density: joint
# As for XiJoint or XiGaussian. Unless set: data for the Gaussian, and otherwise anchored.
covariance: null
# A folder that holds the published files, under any names. Unless set, they are in Cobaya's
# packages path, or without one where `xicopula fetch` puts them.
path: null
# The name of the survey's folder, and of the survey for `xicopula fetch`.
folder: null
# The published files, each with its url and its sha256 or git_blob. Other options name one as
# published:NAME.
files: null
# Correlations among the normal priors of parameters.
prior_correlations: null
# The survey's nuisance parameters. A value or prior in the input's params replaces one.
params: null

