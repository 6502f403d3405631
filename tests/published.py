"""The published surveys on the files that the tests have, and CosmoSIS's values for them."""

from cobaya_xicopula import DESY3, HSCY3, KiDS1000

CLASSES = {"kids1000": KiDS1000, "des_y3": DESY3, "hsc_y3": HSCY3}
POINTS = {"kids1000": 225, "des_y3": 227, "hsc_y3": 140}
KCAP_POINT = {
    **{"H0": 72.14710816, "ombh2": 0.02533308955, "omch2": 0.1353110016, "mnu": 0.06},
    **{"As": 1.718848481e-9, "ns": 0.8700926203, "kids_A_IA": 1.022262386, "kids_delta_c": 0},
    **{"HMCode_A_baryon": 3.124641753, "HMCode_eta_baryon": 0.6050429896},
    **{"kids_dz_1": 0.001596293, "kids_dz_2": 0.009151247, "kids_dz_3": -0.023924566},
    **{"kids_dz_4": -0.016433223, "kids_dz_5": 0.002444429},
}
_COSMOSIS_NAMES = {
    **{"hubble": "H0", "ombh2": "ombh2", "omch2": "omch2", "mnu": "mnu", "n_s": "ns", "a_s": "As"},
    **{"a": "HMCode_A_baryon", "eta": "HMCode_eta_baryon"},
}
_NUISANCE_NAMES = {
    **{"a1": "A_IA", "a2": "A2_IA", "alpha1": "eta_IA", "alpha2": "eta2_IA", "bias_ta": "bias_TA"},
    **{f"m{i}": f"m_{i}" for i in range(1, 5)},
    **{f"bias_{i}": f"dz_{i}" for i in range(1, 5)},
    **{f"psf_cor{i}_z1": f"psf_{i}" for i in range(1, 5)},
}


def files_of(name, shared):
    """The options that point a survey at the shared folder. DES's file and HSC's n(z) stand in."""
    folder = shared / "surveys"
    des = str(folder / "des" / "y3_xipm_with_kids_cosebis.fits")
    return {
        "kids1000": {"path": str(folder / "kids1000")},
        "des_y3": {"data": des, "nz": des},
        "hsc_y3": {"path": str(folder / "hsc" / "y3"), "nz": str(folder / "hsc" / "y3" / "nz.txt")},
    }[name]


def cosmosis_point(path, survey):
    """Our parameters at a point of CosmoSIS's."""
    names = _COSMOSIS_NAMES | {
        theirs: f"{survey}_{ours}" for theirs, ours in _NUISANCE_NAMES.items()
    }
    rows = [line.split() for line in path.read_text().splitlines() if not line.startswith("#")]
    return {names[name]: float(value) for _, name, value in rows if name in names}
