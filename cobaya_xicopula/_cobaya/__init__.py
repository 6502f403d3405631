"""What the theories, likelihoods and commands all need from Cobaya."""

from .conventions import logging_bad_input, parameter_prefix, product_name

__all__ = ["logging_bad_input", "parameter_prefix", "product_name"]
