# Spectra of lenses and sources from the P(k) of CAMB or CLASS: ShearSpectra with lenses.
# Optional parameters of lens bin i: the linear bias b_i and the stretch lens_stretch_i, 1 when
# absent; the shift lens_dz_i and magnification_i = 2(alpha - 1), 0 when absent.

# Redshift distributions of the lenses, as for nz. It may be the same 2pt FITS or SACC file.
lens_nz: null
# How to read their redshifts: auto, start or centre, as for nz_z_column.
lens_nz_z_column: auto
# The FITS extension with the n(z) of the lenses, for files that hold several.
lens_nz_extension: null
# A file of linear modes of the lenses' n(z), whose coefficients are lens_nz_mode_1, ...
lens_nz_modes: null
# Interpolate each stretch and shift of a lens bin back to the redshifts of its table, as CosmoSIS
# does. That widens the bin a little, and serves to reproduce analyses made with it.
lens_nz_resampled: false
# true: the clustering of the lenses is computed without Limber's approximation, as in DES Y3.
# all: so are galaxy-galaxy lensing, magnification and shear. false: nothing is.
non_limber: true
# Whether the lenses have redshift-space distortions. By default, they do unless non_limber is false.
rsd: null
