"""The surveys' reference values for 3×2pt, COSEBIs and band powers, in our parameters."""

import re

import numpy as np

_COSMOLOGY = {"hubble": "H0", "ombh2": "ombh2", "omch2": "omch2", "n_s": "ns", "a_s": "As"}
_COSMOLOGY |= {"mnu": "mnu"}
_ALIGNMENTS = {"a": "A_IA", "alpha": "eta_IA", "a1": "A_IA", "alpha1": "eta_IA", "a2": "A2_IA"}
_ALIGNMENTS |= {"alpha2": "eta2_IA", "bias_ta": "bias_TA"}
_HEADER = {"ombh2": "ombh2", "omch2": "omch2", "n_s": "ns", "A_s": "As", "mnu": "mnu"}
_BY_BIN = {
    ("shear_calibration_parameters", "m"): "m",
    ("wl_photoz_errors", "bias_"): "dz",
    ("lens_photoz_errors", "bias_"): "lens_dz",
    ("lens_photoz_errors", "width_"): "lens_stretch",
    ("bias_lens", "b"): "b",
    ("bin_bias", "b"): "b",
}


def point_3x2pt(path, survey, lenses):
    """A point of CosmoSIS's, with the parameters of so many lens bins."""
    point = {}
    for line in path.read_text().splitlines():
        section, name, value = line.split()[:3]
        stem, label = re.fullmatch(r"(.*?)(\d*)", name).groups()
        if section == "cosmological_parameters" and name in _COSMOLOGY:
            point[_COSMOLOGY[name]] = float(value)
        elif section == "intrinsic_alignment_parameters" and name in _ALIGNMENTS:
            point[f"{survey}_{_ALIGNMENTS[name]}"] = float(value)
        elif (section, stem) in _BY_BIN and (
            int(label) <= lenses or stem == "m" or "wl" in section
        ):
            point[f"{survey}_{_BY_BIN[section, stem]}_{label}"] = float(value)
    return point


def vector_3x2pt(path, data):
    """CosmoSIS's theory at the points of ``data``, whose measurements must be the table's."""
    lines = path.read_text().splitlines()
    names = [line for line in lines if line.startswith("#")][-1].split()[1:]
    rows = [line.split() for line in lines if not line.startswith("#")]
    table = dict(zip(names, np.array(rows).T, strict=True))
    used = table.get("used", np.full(len(table["kind"]), "1")) == "1"
    assert table["kind"][used].tolist() == data.statistic.tolist()
    assert np.allclose(table["data"][used].astype(float), data.values, rtol=1e-6, atol=0)
    return table["theory"][used].astype(float)


def point_in_header(path, survey):
    """The parameters at the top of a table of COSEBIs, band powers or ξ±."""
    header = path.read_text()

    def numbers(label):
        found = re.search(rf"{label} = ([-+.e\d ]+)", header)[1]
        return [float(word) for word in found.split() if word != "e"]

    point = {ours: numbers(theirs)[0] for theirs, ours in _HEADER.items()}
    point["H0"] = 100 * numbers("# h")[0]
    if "mead2016" in header:
        (baryons,) = numbers("mead2016, A")
        point |= {"HMCode_A_baryon": baryons, "HMCode_eta_baryon": 0.98 - 0.12 * baryons}
    else:
        (point["HMCode_logT_AGN"],) = numbers("T_AGN")
    point |= {f"{survey}_dz_{i}": dz for i, dz in enumerate(numbers("dz"), 1)}
    if "log10 M" in header:
        names = ["A_red", "beta", *(f"log_mass_{i}" for i in range(1, 7))]
        return point | {f"{survey}_{n}": v for n, v in zip(names, numbers("M_1..6"), strict=True)}
    return point | {f"{survey}_A_IA": numbers("NLA: A")[0]}
