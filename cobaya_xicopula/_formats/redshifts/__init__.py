"""Redshift distributions: one module a format, and `any_format` to choose."""
