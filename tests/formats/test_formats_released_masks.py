"""Footprints as surveys release them: MOCs, HealSparse maps of every kind, and several files."""

import gzip
import json

import healpy as hp
import numpy as np
import pytest
from astropy.io import fits
from healsparse import WIDE_MASK, HealSparseMap
from hypothesis import given
from hypothesis import strategies as st

from cobaya_xicopula import Footprint, InputError
from cobaya_xicopula._formats import read_footprint
from cobaya_xicopula._formats.footprints import heal_sparse, pixel_streams

ORDER = 5
NSIDE, PIXELS = 2**ORDER, 12 * 4**ORDER


def random_cells(seed):
    """(order, pixel) of overlapping cells, the last of the finest order, and their NESTED map."""
    rng = np.random.default_rng(seed)
    cells = [(int(k), int(rng.integers(12 * 4**k))) for k in [*rng.integers(1, 6, 30), ORDER]]
    nested = np.zeros(PIXELS)
    for start, stop in ranges(cells, ORDER):
        nested[start:stop] = 1
    return cells, nested


def ranges(cells, depth):
    return np.array([[n << 2 * (depth - k) for n in (pixel, pixel + 1)] for k, pixel in cells])


def moc_table(path, code, numbers, name, **keywords):
    hdu = fits.BinTableHDU.from_columns([fits.Column(name, code, array=np.ravel(numbers))])
    hdu.header.update(keywords)
    hdu.writeto(path)


def nuniq(cells):
    return [4 ** (k + 1) + pixel for k, pixel in cells]


def by_order(cells):
    return {order: [pixel for k, pixel in cells if k == order] for order in range(ORDER + 1)}


def nameless(path, cells):
    moc_table(path, "1K", ranges(cells, 29), "RANGE", ORDERING="RANGE", MOCORD_S=ORDER)
    raw = path.read_bytes()
    at = raw.index(b"TTYPE1")
    path.write_bytes(gzip.compress(raw[:at] + b"COMMENT".ljust(80) + raw[at + 80 :]))


MOCS = {
    "1": lambda path, cells: moc_table(path, "1J", nuniq(cells), "NPIX", ORDERING="NUNIQ"),
    "2 NUNIQ": lambda path, cells: moc_table(path, "1K", nuniq(cells), "UNIQ", MOCVERS="2.0"),
    "2 RANGE": nameless,
    "2 RANGE of 32 bits": lambda path, cells: moc_table(
        path, "1J", ranges(cells, 13), "RANGE", ORDERING="RANGE", MOCORD_S=ORDER
    ),
    "JSON": lambda path, cells: path.write_text(json.dumps(by_order(cells))),
    "ASCII": lambda path, cells: path.write_text(
        "\n".join(f"{k}/" + " ".join(f"{n}-{n}" for n in at) for k, at in by_order(cells).items())
    ),
}


def expected(nested, nside=NSIDE):
    return hp.ud_grade(nested, nside, order_in="NESTED", order_out="RING")


@given(seed=st.integers(0, 10**6), form=st.sampled_from(list(MOCS)))
def test_moc_is_the_healpix_mask_at_any_resolution(tmp_path_factory, seed, form):
    cells, nested = random_cells(seed)
    MOCS[form](path := tmp_path_factory.mktemp("moc") / "mask", cells)
    assert read_footprint(path).digest == Footprint(expected(nested)).digest
    for nside in (2, 16, 64):
        np.testing.assert_array_equal(
            read_footprint(path, nside=nside).weights, expected(nested, nside)
        )


def test_moc_of_the_finest_order_has_its_area(tmp_path):
    moc_table(tmp_path / "a", "1K", [1, 3 * 4**27 + 1], "RANGE", ORDERING="RANGE")
    found = read_footprint(tmp_path / "a", max_nside=4)
    assert hp.reorder(found.weights, r2n=True)[:4].tolist() == pytest.approx([1, 1, 1, 0])
    with pytest.raises(InputError, match="Set nside to a lower resolution"):
        read_footprint(tmp_path / "a")


def test_cells_may_have_values(tmp_path):
    table = np.rec.fromarrays([nuniq([(0, 1), (1, 0), (1, 1)]), [8, 2, 0]], names="UNIQ,WEIGHT")
    fits.BinTableHDU(table).writeto(tmp_path / "a")
    assert read_footprint(tmp_path / "a", nside=1).weights[:3].tolist() == [1 / 16, 1, 0]


@pytest.mark.parametrize(
    ("numbers", "keywords", "message"),
    [
        ([0, 9], {"ORDERING": "RANGE", "MOCDIM": "TIME"}, "MOC of TIME"),
        ([0, 9, 12], {"ORDERING": "RANGE"}, "last range has no end"),
        ([9, 0], {"ORDERING": "RANGE"}, "off the sky"),
        ([2], {"ORDERING": "NUNIQ"}, "below 4"),
        ([], {"ORDERING": "NUNIQ"}, "mask is empty"),
    ],
)
def test_bad_moc_is_named(tmp_path, numbers, keywords, message):
    moc_table(tmp_path / "moc.fits", "1K", numbers, "CELLS", **keywords)
    with pytest.raises(InputError, match=rf"moc\.fits: .*{message}"):
        read_footprint(tmp_path / "moc.fits", nside=4)


def sparse_map(kind, nested):
    """The map, filled backwards so that its blocks are not stored in their order."""
    options = {
        "bool": {"dtype": bool},
        "packed": {"dtype": bool, "bit_packed": True},
        "wide": {"dtype": WIDE_MASK, "wide_mask_maxbits": 20},
        "record": {"dtype": [("depth", "f8"), ("frac", "f4")], "primary": "frac"},
        "sentinel": {"dtype": np.int16, "sentinel": 99},
        "float": {"dtype": np.float32},
    }[kind]
    sparse = HealSparseMap.make_empty(4, NSIDE, **options)
    for pixels in np.array_split(np.flatnonzero(nested), 3)[::-1]:
        if kind == "wide":
            sparse.set_bits_pix(pixels, [int(pixels[0] % 20)])
        else:
            sparse[pixels] = np.ones(len(pixels), options["dtype"])
    return sparse


@pytest.mark.parametrize("kind", ["bool", "packed", "wide", "record", "sentinel", "float"])
@pytest.mark.parametrize("form", ["fits", "plain", "gzip", "hdf5", "parquet", "healpix", "moc"])
def test_whatever_healsparse_writes(tmp_path, monkeypatch, kind, form):
    if (kind, form) in {("wide", "hdf5"), ("wide", "healpix"), ("record", "healpix")}:
        pytest.skip("HealSparse cannot write this")
    monkeypatch.setattr(pixel_streams, "CHUNK", 1000)  # so that pieces end inside a block
    nested, path = random_cells(0)[1], tmp_path / "mask"
    sparse = sparse_map(kind, nested)
    if form == "moc":
        sparse.write_moc(str(path))
    elif form in ("plain", "gzip"):
        sparse.write(str(path), nocompress=form == "plain")
        path.write_bytes(gzip.compress(path.read_bytes()) if form == "gzip" else path.read_bytes())
    else:
        sparse.write(str(path), format=form)
    np.testing.assert_array_equal(read_footprint(path).weights, expected(nested))


def test_blank_blocks_are_passed_over_and_no_others(tmp_path):
    nested = random_cells(1)[1]
    sparse = HealSparseMap.make_empty(4, NSIDE, np.float64, cov_pixels=np.arange(192))
    sparse[np.flatnonzero(nested)] = 1.0
    sparse.write(str(tmp_path / "mask"))
    filled = heal_sparse._filled_tiles(tmp_path / "mask", 64)
    np.testing.assert_array_equal(filled[1:], nested.reshape(192, 64).any(axis=1))
    np.testing.assert_array_equal(read_footprint(tmp_path / "mask").weights, expected(nested))


def test_wide_mask_draws_a_warning_and_a_lost_part_an_error(tmp_path, caplog):
    sparse_map("wide", random_cells(0)[1]).write(str(tmp_path / "mask"), format="parquet")
    next(tmp_path.glob("mask/iopix=*/*.parquet")).unlink()
    with pytest.raises(InputError, match="Copy the folder again"):
        read_footprint(tmp_path / "mask")
    assert "any bit set" in caplog.text


@given(seed=st.integers(0, 10**6), nside=st.sampled_from([4, 32]))
def test_union_counts_an_overlap_once_and_neighbours_both(tmp_path_factory, seed, nside):
    folder, rng = tmp_path_factory.mktemp("union"), np.random.default_rng(seed)
    cells, plain = random_cells(seed)
    fine, coarse = (rng.integers(0, 9, n) * (rng.random(n) < 0.3) for n in (PIXELS, PIXELS // 16))
    MOCS["2 RANGE"](folder / "part1.fits", cells)
    hp.write_map(folder / "part2.fits", hp.reorder(fine, n2r=True), dtype=np.int32)
    hp.write_map(folder / "part3.fits", coarse, nest=True, dtype=np.int32)
    whole = np.max([plain, fine / 8, np.repeat(coarse, 16) / 8], axis=0)
    for mask in (f"{folder}/part*.fits", sorted(folder.iterdir(), reverse=True)):
        found = read_footprint(mask, nside=nside)
        np.testing.assert_array_equal(found.weights, expected(whole, nside))


def test_the_faulty_part_of_a_union_is_named(tmp_path):
    np.save(tmp_path / "good.npy", np.ones(48))
    np.save(tmp_path / "bad.npy", -np.ones(48))
    with pytest.raises(InputError, match=r"^\S*bad\.npy: .*negative"):
        read_footprint([tmp_path / "good.npy", tmp_path / "bad.npy"])


@pytest.mark.parametrize(
    ("weights", "message"),
    [(np.arange(PIXELS) > 300, "invert it"), (0.01 * (np.arange(PIXELS) < 9), "only 0.3 deg²")],
)
def test_area_that_no_survey_has_draws_a_warning(tmp_path, caplog, weights, message):
    np.save(tmp_path / "mask.npy", weights)
    read_footprint(tmp_path / "mask.npy")
    assert message in caplog.text


def test_the_mocs_of_hsc_have_their_area(shared):
    found = read_footprint(shared / "surveys/hsc/y3/hsc_moc*.fits", nside=256)
    assert found.area_deg2 == pytest.approx(452.3, abs=0.05)
