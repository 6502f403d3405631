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
# Correlations among the normal priors of parameters: for each group its parameters, their
# correlation, and whitened: true to sample unit normals in their place.
prior_correlations: null
# The survey's nuisance parameters. A value or prior in the input's params replaces one.
params: null
# Other analyses of the survey: a list of a condition, such as when: {statistics: [cosebis]}, and
# the options that then replace the survey's. Their files, params and prior_correlations are added.
variants: null
# Whether the survey's shear ratios are added, as an independent Gaussian. Only DES Y3 has them.
shear_ratios: false
# Their published file, the range of its logarithmic bins, and the angles that each ratio uses.
ratio_definition: null

