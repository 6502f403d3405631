"""Published analyses. Each is declared in the YAML of its name, beside its references."""

from ._base import PublishedSurvey

__all__ = [
    "DESY3",
    "HSCY3",
    "DESY1_3x2pt",
    "DESY3_3x2pt",
    "KiDS1000",
    "KiDSLegacy",
    "PublishedSurvey",
]


class KiDS1000(PublishedSurvey):
    """KiDS-1000 cosmic shear: the ξ±, COSEBIs or band powers of Asgari et al. (2021)."""


class KiDSLegacy(PublishedSurvey):
    """KiDS-Legacy cosmic shear: the COSEBIs and nuisance model of Wright et al. (2025)."""


class DESY1_3x2pt(PublishedSurvey):
    """DES Y1 shear, galaxy-galaxy lensing and clustering, as in DES Collaboration (2018)."""


class DESY3(PublishedSurvey):
    """DES Y3 cosmic shear of Amon et al. and Secco, Samuroff et al. (2022)."""


class DESY3_3x2pt(PublishedSurvey):
    """DES Y3 3×2pt with the MagLim lenses and shear ratios, as in DES Collaboration (2022)."""


class HSCY3(PublishedSurvey):
    """HSC Y3 cosmic shear: the ξ±, cuts and nuisance model of Li et al. (2023)."""
