"""The Cobaya likelihoods. All three take the same options and parameters."""

from ._base import XiLikelihood as _XiLikelihood

__all__ = ["XiCopula", "XiGaussian", "XiJoint"]


class XiCopula(_XiLikelihood):
    """Exact marginals joined by a copula (Oehl & Tröster 2026)."""

    _kind = "copula"


class XiGaussian(_XiLikelihood):
    """The standard Gaussian likelihood, for comparison."""

    _kind = "gaussian"


class XiJoint(_XiLikelihood):
    """The saddlepoint density of the whole data vector."""

    _kind = "joint"


#: The classes by the density that they evaluate.
CLASSES = {cls._kind: cls for cls in (XiGaussian, XiCopula, XiJoint)}
