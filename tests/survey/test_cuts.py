"""Cuts by statistic, source bin and angle."""

import dataclasses

import numpy as np
import pytest
import yaml
from format_samples import vector
from hypothesis import given
from hypothesis import strategies as st

from cobaya_xicopula import InputError
from cobaya_xicopula._survey import check_finite, select

DATA = vector(3, [1, 4, 16, 64, 256])  # centres at 2, 8, 32 and 128
RANGES = st.tuples(st.sampled_from([0, 2, 5, 32]), st.sampled_from([32, 100, 128, 999]))


def assert_keeps(found, rule):
    points = zip(DATA.statistic, DATA.bin1, DATA.bin2, DATA.theta_arcmin, strict=True)
    rows = [row for row, point in enumerate(points) if rule(*point)]
    np.testing.assert_array_equal(found.values, DATA.values[rows])
    np.testing.assert_array_equal(found.bin2, DATA.bin2[rows])
    np.testing.assert_array_equal(found.covariance, DATA.covariance[np.ix_(rows, rows)])


@given(
    statistics=st.sampled_from([["xip"], ["xim"], ["xim", "xip"]]),
    bins=st.sets(st.integers(1, 3), min_size=1).map(sorted),
    ranges=st.fixed_dictionaries({"xip": RANGES, "xim": RANGES}),
    pair=st.tuples(st.integers(1, 3), st.integers(1, 3)),
    pair_range=RANGES,
)
def test_point_must_pass_every_cut(statistics, bins, ranges, pair, pair_range):
    def rule(statistic, i, j, theta):
        limits = [ranges[statistic]]
        if statistic == "xim" and {i, j} == set(pair):
            limits.append(pair_range)
        inside = all(low <= theta <= high for low, high in limits)
        return inside and statistic in statistics and i in bins and j in bins

    found = select(
        DATA,
        statistics=statistics,
        bins=bins,
        xip_range_arcmin=ranges["xip"],
        xim_range_arcmin=ranges["xim"],
        scale_cuts={"xim": {f"{pair[0]}-{pair[1]}": pair_range}},
    )
    assert_keeps(found, rule)


@pytest.mark.parametrize(
    "text",
    [
        "{xip: {1-2: [5, 250]}}",
        "{XIP 2 1: [5, null]}",
        "{xip_1_2: [5, .inf]}",
        "{angle_range_xip_1_2: 5 999}",
        "{xip: {1: {2: [5, 1e3]}}}",
    ],
)
def test_spellings_of_one_cut(text):
    found = select(DATA, scale_cuts=yaml.safe_load(text))
    assert_keeps(found, lambda *point: point != ("xip", 1, 2, 2))


def test_pair_can_be_dropped_from_both_statistics():
    assert_keeps(select(DATA, scale_cuts={"3-1": "drop"}), lambda _, i, j, theta: (i, j) != (1, 3))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scale_cuts: {xip: {1-4: [5, 250]}}", "'xip 1-4', which matches nothing"),
        ("scale_cuts: {xip: {0-1: [5, 250]}}", "matches nothing.*counted from 1"),
        ("scale_cuts: {xipp: {1-2: [5, 250]}}", "unknown key 'xipp 1-2'"),
        ("scale_cuts: {xip: {1_2: [5, 250]}}", "bare 1_2"),
        ("scale_cuts: {1-2: [5, 250], 2-1: [9, 250]}", "one pair twice"),
        ("scale_cuts: {1-2: [999, 999]}", "leaves none of its points.*drop"),
        ("scale_cuts: {1-2: 5}", r"Give \[lowest, highest\]"),
        ("scale_cuts: [5, 250]", "Give a mapping"),
        ("xip_range_arcmin: [0.1, 1.5]", "leaves no xip point.*2′ to 128′"),
        ("xim_range_arcmin: [250, 5]", "in that order"),
        ("xim_range_arcmin: [.nan, 5]", "in that order"),
        ("statistics: [gammax]", r"Choose from \[xip, "),
        ("statistics: []", r"Choose from \[xip, "),
        ("bins: [0, 1]", "count from 1"),
        ("bins: [1, 1]", "each once"),
        ("bins: [3, 1]", "ascending order"),
        ("{bins: [2], scale_cuts: {2-2: drop}}", "No data point is left"),
    ],
)
def test_cut_that_matches_or_leaves_nothing_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        select(DATA, **yaml.safe_load(text))


@pytest.mark.parametrize(
    "options",
    [{"statistics": ["xim"]}, {"xim_range_arcmin": [4, 300]}, {"scale_cuts": {"xim 1 1": [4, 9]}}],
)
def test_cut_on_a_statistic_that_the_data_lack_is_refused(options):
    with pytest.raises(InputError, match="the data hold"):
        select(select(DATA, statistics="xip"), **options)


@pytest.mark.parametrize("field", ["values", "covariance"])
def test_nan_is_named_unless_it_is_cut(field):
    array = getattr(DATA, field).copy()
    array[4] = array.T[4] = np.nan
    data = dataclasses.replace(DATA, **{field: array})
    with pytest.raises(InputError, match="xip 1-2 at 1′ to 4′") as error:
        check_finite(data)
    assert "NaN" in str(error.value)
    check_finite(select(data, xip_range_arcmin=[4, None]))
