"""Small data vectors for the tests of formats and cuts."""

import logging
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from cobaya_xicopula import DataVector

EDGES = np.geomspace(2.5, 250, 6)


def vector(n_bins=2, edges=EDGES, seed=0):
    """ξ+ and ξ− of every pair, with a full covariance."""
    blank = DataVector.blank(range(1, n_bins + 1), edges)
    rng = np.random.default_rng(seed)
    root = 1e-6 * rng.normal(size=(len(blank), 2 * len(blank)))
    return replace(blank, values=1e-5 * rng.normal(size=len(blank)), covariance=root @ root.T)


def text_rows(data):
    """The rows of the plain text format, as lists of cells."""
    columns = (data.bin1, data.bin2, data.theta_min_arcmin, data.theta_max_arcmin, data.values)
    return [list(map(str, row)) for row in zip(data.statistic, *columns, strict=True)]


def save_rows(path, rows, header=""):
    path.write_text(header + "".join(" ".join(map(str, row)) + "\n" for row in rows), "utf-8")
    return path


def assert_same(found, expected, *, rtol=0.0, covariance=True):
    for name in ("statistic", "bin1", "bin2"):
        np.testing.assert_array_equal(getattr(found, name), getattr(expected, name))
    for name in ("theta_min_arcmin", "theta_max_arcmin", "values"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=rtol)
    if covariance:
        np.testing.assert_allclose(found.covariance, expected.covariance, rtol=rtol)


def distinct_bins(data):
    return len(set(zip(data.theta_min_arcmin, data.theta_max_arcmin, strict=True)))


@contextmanager
def logged():
    """The records of the package's log; unlike caplog, anew for each example of a property."""
    log, handler, records = logging.getLogger("xicopula"), logging.Handler(), []
    handler.emit, level = records.append, log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield records
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def survey_vector(n_bins=2, edges=EDGES, seed=0):
    """A vector with the sizes of a real one: shape noise, and sample variance that ξ− lacks."""
    blank = DataVector.blank(range(1, n_bins + 1), edges)
    theta, minus = blank.theta_arcmin, blank.statistic == "xim"
    signal = 1e-5 * np.sqrt(blank.bin1 * blank.bin2 / theta) * np.where(minus, 0.4, 1)
    ring = blank.theta_max_arcmin**2 - blank.theta_min_arcmin**2
    noise = 1e-9 * (1 + (blank.bin1 == blank.bin2)) / np.sqrt(blank.bin1 * blank.bin2) / ring
    near = np.exp(-np.abs(np.log(theta / theta[:, None])) - (minus != minus[:, None]))
    covariance = np.diag(noise) + 0.1**2 * (near + near.T) / 2 * np.outer(signal, signal)
    scatter = np.linalg.cholesky(covariance) @ np.random.default_rng(seed).normal(size=len(blank))
    return replace(blank, values=signal + scatter, covariance=covariance)


def warnings_in(caplog):
    """The warnings alone: once Cobaya has set up logging, notes are captured too."""
    return [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]
