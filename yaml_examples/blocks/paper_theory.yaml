camb:
  extra_args:
    halofit_version: takahashi
cobaya_xicopula.ShearSpectra:
  nz: data/nz_kids_like.txt
