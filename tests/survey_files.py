"""The published surveys on the files that the tests have, and CosmoSIS's values for them."""

import re
from pathlib import Path

from cobaya.yaml import yaml_load_file
from cosmosis_points import point

from cobaya_xicopula import DESY3, HSCY3, DESY1_3x2pt, DESY3_3x2pt, KiDS1000, KiDSLegacy

EXAMPLES = Path(__file__).resolve().parents[1] / "yaml_examples"
CLASSES = {"kids1000": KiDS1000, "des_y3": DESY3, "hsc_y3": HSCY3}
CLASSES |= {"kids_legacy": KiDSLegacy, "des_y1_3x2pt": DESY1_3x2pt, "des_y3_3x2pt": DESY3_3x2pt}
POINTS = {"kids1000": 225, "des_y3": 227, "hsc_y3": 140}
POINTS |= {"kids_legacy": 126, "des_y1_3x2pt": 457, "des_y3_3x2pt": 462, "des_kids": 273}
KCAP_POINT = {
    **{"H0": 72.14710816, "ombh2": 0.02533308955, "omch2": 0.1353110016, "mnu": 0.06},
    **{"As": 1.718848481e-9, "ns": 0.8700926203, "kids_A_IA": 1.022262386, "kids_delta_c": 0},
    **{"HMCode_A_baryon": 3.124641753, "HMCode_eta_baryon": 0.6050429896},
    **{"kids_dz_1": 0.001596293, "kids_dz_2": 0.009151247, "kids_dz_3": -0.023924566},
    **{"kids_dz_4": -0.016433223, "kids_dz_5": 0.002444429},
}


def example_theory(name):
    """The Boltzmann code of a survey's example."""
    return yaml_load_file(str(EXAMPLES / f"{name}.yaml"))["theory"]


def files_of(name, shared):
    """The options that point a survey at the shared folder.

    Both files of DES Y3 and HSC's n(z) are not the published ones, but stand in for them.
    """
    folder = shared / "surveys"
    des = str(folder / "des" / "y3_xipm_with_kids_cosebis.fits")
    y3 = folder / "3x2pt" / "des_y3"
    maglim = str(y3 / "maglim_standin.fits.gz")
    return {
        "kids_legacy": {"path": str(folder / "statistics" / "kids_legacy")},
        "des_y1_3x2pt": {"path": str(folder / "des")},
        "des_y3_3x2pt": {"path": str(y3), "data": maglim, "nz": maglim, "lens_nz": maglim},
        "des_kids": {"path": str(folder / "des")},
        "kids1000": {"path": str(folder / "kids1000")},
        "des_y3": {"path": str(y3), "data": des, "nz": des, "lens_nz": maglim},
        "hsc_y3": {"path": str(folder / "hsc" / "y3"), "nz": str(folder / "hsc" / "y3" / "nz.txt")},
    }[name]


def cosmosis_point(path, survey):
    """Our parameters at a point of CosmoSIS's, with the survey's name on its own."""
    return {
        f"{survey}_{name}" if re.match("m_|dz|.*_[IT]A", name) else name: value
        for name, value in point(path).items()
    }


def coarse_disc(name):
    """Options for a disc in place of the survey's footprint, which takes long to set up."""
    area = CLASSES[name].get_defaults()["area_deg2"]
    return {"disc_area_deg2": area, "nside": 64, "ell_exact": 8}
