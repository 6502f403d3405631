# Limber shear spectra from the P(k) of CAMB or CLASS.
# Optional parameters, 0 when absent: A_IA, eta_IA, dz_1, dz_2, ..., m_1, m_2, ...
# A_IA_1, A_IA_2, ... are added to A_IA in their own bins. TATT also takes A2_IA, eta2_IA and bias_TA.
# A positive dz moves the sources away: n(z) becomes n(z - dz).
# stretch_1, stretch_2, ..., 1 when absent, first widen a bin about its mean redshift.

# Redshift distributions: one file (2pt FITS, SACC or a text table), or a list or glob
# of one file a bin.
nz: null
# How to read the redshifts. auto: as the file says. start: they are the lower edges of cells.
# centre: they are samples at the centres, also where the file has edges, as CosmoSIS reads them.
nz_z_column: auto
# The FITS extension with the n(z), for files that hold several.
nz_extension: null
# A file of linear modes of the n(z), whose coefficients are nz_mode_1, nz_mode_2, ...
nz_modes: null
# Intrinsic alignments: nla or tatt.
ia_model: nla
# Whether the B modes of TATT enter the predicted correlation functions.
ia_b_modes: true
# Alignments scale as ((1 + z) / (1 + ia_pivot_redshift))^eta_IA.
ia_pivot_redshift: 0.62
# Largest wavenumber asked of the Boltzmann code, which sets its cost. By default 2 to 40, from the
# angles in use. With Takahashi halofit, 3 is enough at any angle.
k_max_per_mpc: null
# Number of redshifts at which P(k) is asked for.
n_redshifts: 10
# Take the cosmology from an emulator, and ask for no P(k). `xicopula emulate` sets it.
emulated: false
# A name, for runs with several surveys. The theory then provides shear_cl_<survey>, and its
# parameters start with <survey>_. Give the likelihood the same name.
survey: null
# Evaluations per second, until Cobaya has measured it.
speed: 1000
# Points without spectra are rejected with a warning. Any other error is a fault, so it stops the run.
stop_at_error: true
