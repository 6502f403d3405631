# Spectra from a table, interpolated, and extended as power laws where more ell is needed.
# Optional parameter, 1 when absent: cl_amplitude, which multiplies all spectra.

# A text table with the columns ell, then C_ell of the pairs 1-1, 1-2, ..., 2-2, ...
file: null
# So many of the table's first fields are lens bins, and the rest are source bins. The columns run
# over all pairs of all fields. By default 0, unless the header names them L1-L1, ..., L1-S1, ...
n_lenses: null
# A name, for runs with several surveys. The theory then provides shear_cl_<survey>, and its
# parameter is <survey>_cl_amplitude. Give the likelihood the same name.
survey: null
# Evaluations per second, until Cobaya has measured it.
speed: 10000
# Points without spectra are rejected with a warning. Any other error is a fault, so it stops the run.
stop_at_error: true
