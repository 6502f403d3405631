# DES Y1 3x2pt, with the cosmological priors of DES Collaboration (2018).
# Get the file first: xicopula fetch des_y1_3x2pt

theory:
  camb:
    extra_args:
      halofit_version: takahashi
      num_massive_neutrinos: 3
      nnu: 3.046

likelihood:
  cobaya_xicopula.DESY1_3x2pt:
    path: des_y1_3x2pt
    density: joint  # or copula, or gaussian for the published analysis

params: !defaults [blocks/des_y3_cosmology, blocks/des_y1_neutrinos, blocks/amplitude_for_As]

prior:
  # 1e9 A_s is uniform from 0.5 to 5. The rest is dA_s / d amplitude, and amplitude's own range.
  flat_in_As: >-
    lambda As, amplitude:
    np.log(2e9 * As / amplitude * 10 / (5 - 0.5)) if 0.5 < 1e9 * As < 5 else -np.inf

sampler:
  cobaya_xicopula.Nautilus:

output: chains/des_y1_3x2pt
