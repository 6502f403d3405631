"""Pair counts: their formats, their scale, and what they do to the noise and the mean."""

import logging
from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest
import treecorr
from astropy.io import fits
from catalogues import draw_positions
from cobaya.log import LoggedError
from covariance_inputs import EDGES, MASK, N_EFF, SIGMA_E, evaluated, write_survey
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import jv
from setups import KIDS_EDGES, labels

from cobaya_xicopula._formats import write_data
from cobaya_xicopula._formats.pair_counts import read_pair_counts

pytestmark = pytest.mark.slow

HEADER = "bin1 bin2 theta_min_arcmin theta_max_arcmin pairs"
PAIRS = list(combinations_with_replacement((1, 2), 2))
AREA_ARCMIN2 = MASK.mean() * 360**2 / np.pi * 3600


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("survey")


@pytest.fixture(scope="module")
def options(folder):
    return write_survey(folder)


@pytest.fixture(scope="module")
def noise(folder, options):
    """The variances of ξ+ without a signal, by pair and angle. Those of ξ− must be the same."""

    def variances(**changes):
        cov = evaluated(folder, options | changes, amplitude=0).distribution().cov
        plus, minus = cov.diagonal().reshape(2, 3, -1)
        assert minus == pytest.approx(plus, rel=1e-6, abs=0)
        return plus

    return variances


@pytest.fixture(scope="module")
def clustered(noise):
    """Distinct pairs by pair and angle: those of the footprint, and more of them close by."""
    return variances_of(1) / noise() * [1.3, 1.1, 1.02]


def variances_of(pairs, sigma_e=SIGMA_E):
    return np.array([[2 * (sigma_e[i - 1] * sigma_e[j - 1]) ** 2] for i, j in PAIRS]) / pairs


def table(path, pairs, edges=EDGES, header=HEADER):
    rows = [
        (*pair, *bounds, count)
        for pair, counts in zip(PAIRS, pairs, strict=True)
        for bounds, count in zip(pairwise(edges), counts, strict=True)
    ]
    np.savetxt(path, rows, header=header)
    return str(path)


def with_npairs(path, pairs):
    write_data(path, labels(EDGES, (1, 2)))
    with fits.open(path, mode="update") as hdus:
        for name in ("xip", "xim"):
            columns = hdus[name].columns + fits.Column("NPAIRS", "D", array=np.ravel(pairs))
            hdus[name] = fits.BinTableHDU.from_columns(columns, hdus[name].header)
    return {"data": str(path), "pair_counts": "data"}


def warnings_in(caplog):
    return [r.getMessage() for r in caplog.records if r.levelno >= logging.WARNING]


def test_a_table_sets_the_noise_term_and_nothing_else(folder, options, clustered, tmp_path, noise):
    counts = {"pair_counts": table(tmp_path / "pairs.txt", clustered)}
    assert noise(**counts) == pytest.approx(variances_of(clustered), rel=1e-9, abs=0)
    change = np.diag(np.tile((variances_of(clustered) - noise()).ravel(), 2))
    plain = evaluated(folder, options).distribution()
    for name in ("XiGaussian", "XiCopula", "XiJoint"):
        counted = evaluated(folder, options | counts, name).distribution()
        assert counted.cov == pytest.approx(plain.cov + change, rel=1e-6, abs=1e-25)
        assert np.array_equal(counted.mean, plain.mean)


@pytest.mark.parametrize("twice", [False, True])
def test_npairs_that_are_counts_stand(noise, clustered, tmp_path, twice, caplog):
    given = clustered * [[1 + twice], [1], [1 + twice]]
    with caplog.at_level(logging.INFO):
        found = noise(**with_npairs(tmp_path / "xi.fits", given))
    assert found == pytest.approx(variances_of(clustered), rel=1e-9, abs=0)
    assert ("halved" in caplog.text) == twice
    assert not warnings_in(caplog)


@pytest.mark.parametrize("scale", [[3000, 800, 7], [1e-4, 2e-5, 1e-5], [1.4, 1.4, 1.4]])
def test_sums_of_weights_give_only_their_run_with_angle(noise, clustered, tmp_path, scale, caplog):
    weights = clustered * np.c_[scale]
    expected = pytest.approx(variances_of(clustered / 1.02), rel=1e-9, abs=0)
    named = table(tmp_path / "pairs.txt", weights, header=HEADER.replace("pairs", "weight"))
    assert noise(pair_counts=named) == expected
    assert not warnings_in(caplog)
    assert noise(**with_npairs(tmp_path / "xi.fits", weights)) == expected
    assert bool(warnings_in(caplog)) == (scale[0] == 1.4)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("twice", [False, True])
def test_treecorr_tables_give_the_noise_of_their_galaxies(noise, tmp_path, weighted, twice):
    rng = np.random.default_rng(3)
    positions = [draw_positions(MASK, 6000, rng) for _ in range(2)]
    weights = [rng.uniform(2, 15, 6000) if weighted else np.ones(6000) for _ in range(2)]

    def correlation(i, j, power, doubled):
        first, second = (
            treecorr.Catalog(
                ra=positions[k - 1][1],
                dec=np.pi / 2 - positions[k - 1][0],
                **{"g1": np.zeros(6000), "g2": np.zeros(6000), "w": weights[k - 1] ** power},
                **{"ra_units": "rad", "dec_units": "rad"},
            )
            for k in (i, j)
        )
        result = treecorr.GGCorrelation(
            min_sep=EDGES[0], max_sep=EDGES[-1], nbins=3, sep_units="arcmin", bin_slop=0
        )
        result.process(first, second if i != j or doubled else None, num_threads=1)
        return result

    effective = []
    for i, j in PAIRS:
        correlation(i, j, 1, twice).write(str(tmp_path / f"xi_{i}_{j}.txt"))
        sums, squares = (correlation(i, j, power, False).weight for power in (1, 2))
        effective.append(sums**2 / squares)
    n_eff = [float(w.sum() ** 2 / (w @ w) / AREA_ARCMIN2) for w in weights]
    found = noise(data=str(tmp_path / "xi_*.txt"), pair_counts="data", n_eff_per_arcmin2=n_eff)
    assert found == pytest.approx(variances_of(effective), rel=0.03 if weighted else 1e-3, abs=0)


def test_fine_counts_weight_the_bin_average(folder, options, clustered, tmp_path):
    fine = np.geomspace(EDGES[0] / 1.1, EDGES[-1] * 1.1, 121)
    theta = np.sqrt(fine[1:] * fine[:-1])
    slopes = np.array([[-0.5], [0.0], [0.4]])
    density = clustered[:, -1:] / np.diff(EDGES**2)[-1] * (theta / 55) ** slopes
    counts = {"pair_counts": table(tmp_path / "fine.txt", density * np.diff(fine**2), fine)}
    likelihood = evaluated(folder, options | counts)

    ell = np.arange(2, 60_000)
    spectra = likelihood.spectra(ell)[:, *np.triu_indices(2)].T * np.exp(-((ell / 3e4) ** 4))
    expected = np.empty((2, 3, 3))
    nodes, measure = np.polynomial.legendre.leggauss(12)
    for index, (lower, upper) in enumerate(pairwise(EDGES)):
        angles = lower + (upper - lower) * (nodes + 1) / 2
        weights = measure * angles ** (1 + slopes)
        for minus in (0, 1):
            xi = spectra * (ell + 0.5) @ jv(4 * minus, np.outer(ell + 0.5, np.radians(angles / 60)))
            expected[minus, :, index] = np.sum(xi * weights, 1) / weights.sum(1) / (2 * np.pi)
    assert likelihood.distribution().mean == pytest.approx(expected.ravel(), rel=2e-3, abs=0)
    unweighted = evaluated(folder, options).distribution().mean
    assert np.abs(unweighted / expected.ravel() - 1).max() > 0.02

    model = likelihood.density.model
    keep, cl = model.data.bin1 == 1, likelihood.spectra(model.ell)
    assert model.subset(keep).mean(cl) == pytest.approx(model.mean(cl)[keep], rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("factor", "edges", "message"),
    [
        ([[2], [1], [2]], EDGES, "twice"),
        (3000, EDGES, "sums of weights"),
        ([1, 0, 1], EDGES, "no pairs for xip 1-1"),
        ([1, -1, 1], EDGES, "finite number of pairs"),
        ([1, np.nan, 1], EDGES, "finite number of pairs"),
        (1, EDGES / 60, "in arcmin"),
        (1, EDGES * [1, 1.2, 1, 1], "do not fill"),
    ],
)
def test_a_doubtful_table_is_refused(noise, clustered, tmp_path, factor, edges, message):
    with pytest.raises(LoggedError, match=rf"pairs\.txt.*{message}"):
        noise(pair_counts=table(tmp_path / "pairs.txt", clustered * factor, edges))


def test_a_bins_own_row_is_used_among_others(noise, clustered, tmp_path):
    path = table(tmp_path / "pairs.txt", clustered)
    wide = table(tmp_path / "wide.txt", clustered.sum(axis=1, keepdims=True), EDGES[[0, -1]])
    np.savetxt(path, np.vstack([np.loadtxt(path), np.loadtxt(wide)]))
    assert noise(pair_counts=path) == pytest.approx(variances_of(clustered), rel=1e-9, abs=0)


def test_counts_that_contradict_n_eff_are_used_with_a_warning(noise, clustered, tmp_path, caplog):
    counts = table(tmp_path / "pairs.txt", clustered)
    found = noise(pair_counts=counts, n_eff_per_arcmin2=(1.5 * N_EFF).tolist())
    assert found == pytest.approx(variances_of(clustered), rel=1e-9, abs=0)
    assert "Check n_eff_per_arcmin2" in warnings_in(caplog)[0]


def test_repeated_rows_and_options_without_pairs_are_refused(noise, clustered, tmp_path):
    path = table(tmp_path / "pairs.txt", clustered)
    for changes, message in (
        ({"estimator": "map"}, "estimator: pairs"),
        ({"scheme": "paper"}, "scheme: accurate"),
        ({"pair_counts": "data"}, "holds no pair counts"),
        ({"pair_counts": True}, "pair_counts is True"),
    ):
        with pytest.raises(LoggedError, match=message):
            noise(**{"pair_counts": path, **changes})
    rows = np.loadtxt(path)
    np.savetxt(path, np.vstack([rows, rows[3:6, [1, 0, 2, 3, 4]]]))
    with pytest.raises(LoggedError, match="exactly once"):
        noise(pair_counts=path)


@given(order=st.permutations(range(5)), delimiter=st.sampled_from(" ,;\t"), degrees=st.booleans())
def test_columns_are_found_by_name(tmp_path_factory, order, delimiter, degrees):
    rows = np.array([[1, 2, 3, 6, 125.5], [2, 2, 6, 12, 4e7]])
    names = np.array(HEADER.replace("arcmin", "deg" if degrees else "arcmin").split())
    stored = rows / np.where(degrees, [1, 1, 60, 60, 1], 1)
    path = tmp_path_factory.mktemp("table") / "pairs.txt"
    np.savetxt(path, stored[:, order], delimiter=delimiter, header=delimiter.join(names[order]))
    counts = read_pair_counts(path)
    assert np.column_stack([getattr(counts, name) for name in HEADER.split()]) == pytest.approx(
        rows
    )


def test_the_three_sources_of_kids_agree(shared):
    folder = shared / "surveys" / "kids1000"
    wide, fine, tables = (
        read_pair_counts(str(folder / name))
        for name in ("pair_counts_9_bins.ascii", "pair_counts_326_bins.dat", "treecorr/*")
    )
    assert (tables.scale, tables.once) == ("counts", False)
    for pair, times in (((4, 4), 2), ((4, 5), 1)):
        expected = wide.pairs[wide.rows_of(*pair)]
        for counts, factor, slack in ((fine, 1, 0.04), (tables, times, 1e-3)):
            rows = counts.rows_of(*pair)
            centres = np.sqrt(counts.theta_min_arcmin * counts.theta_max_arcmin)[rows]
            sums = np.histogram(centres, KIDS_EDGES, weights=counts.pairs[rows])[0] / factor
            assert sums == pytest.approx(expected, rel=slack)
            assert sums.sum() == pytest.approx(expected.sum(), rel=1e-3)
