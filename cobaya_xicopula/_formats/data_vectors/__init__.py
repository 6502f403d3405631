"""Data vectors and their covariances: one module a format, and `any_format` to choose."""
