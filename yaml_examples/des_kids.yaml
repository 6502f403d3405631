# The joint cosmic shear analysis of DES Y3 and KiDS-1000 (DES and KiDS Collaborations 2023,
# arXiv:2305.17173). One file holds the xi+- of DES and the COSEBIs of KiDS, which are independent.
# Download it from the url below into a folder des_kids. It is recognised by its checksum.

theory:
  camb:
    extra_args:
      halofit_version: mead2020_feedback
      neutrino_hierarchy: normal
      nnu: 3.046

likelihood:
  cobaya_xicopula.DESY3:
    path: des_kids
    files: &joint_file
      joint.fits:
        url: https://raw.githubusercontent.com/cosmosis-developers/cosmosis-standard-library/3a1760278afb353af2ad638073955fa99d84b150/likelihood/des-y3_and_kids-1000/DES-Y3_xipm_and_KiDS-1000_COSEBIs_2.0_300.0.fits
        sha256: 4c901ab8b8e7e39e5602704f2b6f6ce6a1297c8fb7642421851479831f257d55
    data: published:joint.fits
    nz: published:joint.fits
    density: joint  # or copula, or gaussian for the published analysis
    nz_extension: nz_source_des
    ia_model: nla
    scale_cuts:
      xip:
        1-1: [2.5, 250]
        1-2: [2.5, 250]
        1-3: [3.1, 250]
        1-4: [2.5, 250]
        2-2: [4, 250]
        2-3: [5, 250]
        2-4: [5, 250]
        3-3: [4, 250]
        3-4: [5, 250]
        4-4: [4, 250]
      xim:
        1-1: [25, 250]
        1-2: [20, 250]
        1-3: [25, 250]
        1-4: [20, 250]
        2-2: [31, 250]
        2-3: [40, 250]
        2-4: [40, 250]
        3-3: [50, 250]
        3-4: [50, 250]
        4-4: [40, 250]
  cobaya_xicopula.KiDS1000:
    path: des_kids
    files: *joint_file
    data: published:joint.fits
    nz: published:joint.fits
    density: joint
    nz_extension: nz_source_kids
    statistics: [cosebis]
    cosebis: {range_arcmin: [2, 300], modes: 5}

params: !defaults [blocks/des_kids_cosmology]

sampler:
  cobaya_xicopula.Nautilus:

output: chains/des_kids
