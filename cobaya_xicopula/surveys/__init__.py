"""Published analyses. Each is declared in the YAML of its name, beside its references."""

from ._base import PublishedSurvey

__all__ = ["DESY3", "HSCY3", "KiDS1000", "PublishedSurvey"]


class KiDS1000(PublishedSurvey):
    """KiDS-1000 cosmic shear: the ξ±, cuts and nuisance model of Asgari et al. (2021)."""


class DESY3(PublishedSurvey):
    """DES Y3 cosmic shear of Amon et al. and Secco, Samuroff et al. (2022), less shear ratios."""


class HSCY3(PublishedSurvey):
    """HSC Y3 cosmic shear: the ξ±, cuts and nuisance model of Li et al. (2023)."""
