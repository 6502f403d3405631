# DES Y3 3x2pt with the MagLim lenses and shear ratios, and the cosmological priors of DES
# Collaboration (2022).
# Get the files first: xicopula fetch des_y3_3x2pt

theory:
  camb:
    extra_args:
      halofit_version: takahashi
      num_massive_neutrinos: 3
      nnu: 3.046

likelihood:
  cobaya_xicopula.DESY3_3x2pt:
    path: des_y3_3x2pt
    density: joint  # or copula, or gaussian for the published analysis

params: !defaults [blocks/des_y3_cosmology, blocks/des_y3_3x2pt_start, blocks/amplitude_for_As]

prior:
  # 1e9 A_s is uniform from 0.5 to 5. The rest is dA_s / d amplitude, and amplitude's own range.
  flat_in_As: >-
    lambda As, amplitude:
    np.log(2e9 * As / amplitude * 10 / (5 - 0.5)) if 0.5 < 1e9 * As < 5 else -np.inf
  # DES's pipeline takes the helium fraction from a table of nucleosynthesis that ends here.
  baryons_in_bbn_table: "lambda omegab, h: 0 if omegab * h**2 <= 0.04 else -np.inf"

sampler:
  cobaya_xicopula.Nautilus:

output: chains/des_y3_3x2pt
