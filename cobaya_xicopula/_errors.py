"""The exceptions that the package raises on purpose."""


class InputError(ValueError):
    """A file or option cannot be used. The message names it, the cause and the remedy."""


class EvaluationError(ArithmeticError):
    """No density can be computed at these spectra: a singular covariance, a failed solve."""
