"""One footprint in every form of mask."""

import tracemalloc

import healpy as hp
import healsparse
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from astropy.utils import minversion
from hypothesis import given
from hypothesis import strategies as st

from cobaya_xicopula import Footprint, InputError
from cobaya_xicopula._formats import read_footprint, write_footprint
from cobaya_xicopula._formats.footprints import pixel_streams as pixels

NSIDE = 64
DTYPES = ["?", "u1", "i1", "i2", "u2", "i4", "u4", "i8", "f4", "f8"]


def box(west, east, south, north, nside=NSIDE):
    ra, dec = hp.pix2ang(nside, np.arange(12 * nside**2), lonlat=True)
    return ((ra - west) % 360 <= east - west) & (south <= dec) & (dec <= north)


BINARY = box(-30, 50, -36, -26) | box(130, 200, -4, 4)
FRACTIONAL = BINARY * np.random.default_rng(0).integers(1, 9, BINARY.size) / 8


def healpy_map(nested, partial):
    def save(path, ring):
        values = hp.reorder(ring, r2n=True) if nested else ring
        if partial:
            values = np.where(values == 0, hp.UNSEEN, values)
        hp.write_map(path, values, nest=nested, partial=partial, dtype=values.dtype)

    return save


def pixel_table(path, ring, observed=None):
    observed = np.flatnonzero(ring)[::-1] if observed is None else observed
    hdu = fits.BinTableHDU(np.rec.fromarrays([observed, ring[observed]], names="PIXEL,FRAC"))
    hdu.header.update(NSIDE=NSIDE, ORDERING="RING")
    hdu.writeto(path)


def heal_sparse(path, ring):
    observed = np.flatnonzero(ring)
    sparse = healsparse.HealSparseMap.make_empty(2, NSIDE, ring.dtype)
    sparse[hp.ring2nest(NSIDE, observed)] = ring[observed]
    sparse.write(str(path))


FORMS = {
    "ring.fits": healpy_map(nested=False, partial=False),
    "nested.fits.gz": healpy_map(nested=True, partial=False),
    "partial.fits.gz": healpy_map(nested=False, partial=True),
    "partial_nested.fits": healpy_map(nested=True, partial=True),
    "table.fits": pixel_table,
    "image.fits": lambda path, ring: fits.PrimaryHDU(ring.copy()).writeto(path),
    "ring.npy": np.save,
    "nested.npy": lambda path, ring: np.save(path, hp.reorder(ring, r2n=True)),
    "sparse.hsp": heal_sparse,
}


def through(folder, form, ring, **options):
    FORMS[form](folder / form, ring)
    return read_footprint(folder / form, **options)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("scale", [1, 7])
def test_every_form_and_scale_is_one_footprint(tmp_path, monkeypatch, form, scale):
    monkeypatch.setattr(pixels, "CHUNK", 5000)  # so that pieces end inside the footprint
    found = through(tmp_path, form, scale * FRACTIONAL)
    np.testing.assert_array_equal(found.weights, FRACTIONAL)
    assert found.digest == Footprint(FRACTIONAL).digest
    coarse = read_footprint(tmp_path / form, max_nside=16)
    np.testing.assert_array_equal(coarse.weights, hp.ud_grade(FRACTIONAL, 16))


@pytest.mark.parametrize("form", ["ring.fits", "ring.npy", "sparse.hsp"])
@pytest.mark.parametrize("dtype", DTYPES)
def test_every_dtype_degrades_to_the_covered_share(tmp_path, form, dtype):
    mask = (100 * BINARY).astype(dtype)
    if (form, dtype) == ("sparse.hsp", "i1") and not minversion("astropy", "8.0.3"):
        pytest.skip("older astropy garbles compressed int8 images")
    if form == "ring.fits":  # astropy knows more types than healpy writes
        hdu = fits.table_to_hdu(Table([mask.astype("i2") if dtype == "i1" else mask]))
        hdu.writeto(tmp_path / form)
    else:
        FORMS[form](tmp_path / form, mask)
    found = read_footprint(tmp_path / form, nside=32)
    np.testing.assert_array_equal(found.weights, hp.ud_grade(BINARY.astype(float), 32))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("filler", [hp.UNSEEN, np.nan, -1e-5])
def test_unobserved_pixels_do_not_inflate_the_area(tmp_path, filler, dtype):
    found = through(tmp_path, "ring.fits", np.where(BINARY, 1, filler).astype(dtype), nside=8)
    assert found.area_deg2 == pytest.approx(BINARY.sum() * hp.nside2pixarea(NSIDE, degrees=True))


@pytest.mark.parametrize("form", ["ring.fits", "nested.fits.gz"])
def test_finer_nside_copies_pixels_and_a_cap_does_not(tmp_path, form):
    found = through(tmp_path, form, FRACTIONAL, nside=128)
    np.testing.assert_array_equal(found.weights, hp.ud_grade(FRACTIONAL, 128))
    assert read_footprint(tmp_path / form, max_nside=128).nside == NSIDE


@given(
    west=st.integers(0, 359),
    width=st.sampled_from([5, 30, 120, 360]),
    south=st.integers(-90, 85),
    height=st.sampled_from([4, 20, 180]),
    holes=st.sampled_from([0, 0.01, 0.5]),
)
def test_ring_array_is_never_taken_for_nested(tmp_path_factory, west, width, south, height, holes):
    mask = box(west, west + width, south, south + height)
    mask &= np.random.default_rng(west).random(mask.size) >= holes
    found = through(tmp_path_factory.mktemp("ring"), "ring.npy", mask)
    np.testing.assert_array_equal(found.weights, mask)


def test_nested_array_draws_a_warning(tmp_path, caplog):
    through(tmp_path, "nested.npy", FRACTIONAL)
    assert "read as NESTED" in caplog.text


@pytest.mark.parametrize("name", ["mask.fits", "mask.fits.gz", "mask.npy"])
def test_footprint_survives_a_round_trip(tmp_path, name):
    footprint = Footprint(np.random.default_rng(0).random(12 * 32**2))
    write_footprint(tmp_path / name, footprint)
    assert read_footprint(tmp_path / name).digest == footprint.digest


def test_nside_8192_is_read_in_the_memory_of_the_working_resolution(tmp_path):
    observed = hp.query_disc(8192, hp.ang2vec(30, -30, lonlat=True), np.radians(2.523))
    hdu = fits.BinTableHDU(np.rec.fromarrays([observed], names="PIXEL"))
    hdu.header.update(NSIDE=8192, ORDERING="RING")
    hdu.writeto(tmp_path / "mask.fits")
    with pytest.raises(InputError, match=r"nside 8192 needs about 13 GB.*Set nside"):
        read_footprint(tmp_path / "mask.fits")
    tracemalloc.start()
    try:
        found = read_footprint(tmp_path / "mask.fits", nside=256)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert found.area_deg2 == pytest.approx(20, rel=1e-3)
    assert peak < 50e6  # one byte a pixel would be 805 MB


@pytest.mark.parametrize(
    ("save", "options", "message"),
    [
        (lambda path: np.save(path, 0 * FRACTIONAL), {}, "mask is empty"),
        (lambda path: np.save(path, FRACTIONAL * np.nan), {}, "mask is empty"),
        (lambda path: np.save(path, FRACTIONAL - 0.5), {}, "negative or infinite"),
        (lambda path: np.save(path, np.where(BINARY, np.inf, 0)), {}, "negative or infinite"),
        (lambda path: np.save(path, FRACTIONAL[1:]), {}, "not 12 nside²"),
        (lambda path: np.save(path, [FRACTIONAL] * 3), {}, r"shape \(3, 49152\)"),
        (lambda path: np.save(path, np.array([{}] * 12)), {}, "type object"),
        (lambda path: np.save(path, BINARY), {"nside": 48}, "powers of two"),
        (lambda path: pixel_table(path, FRACTIONAL + 1, [5, 9, 5]), {}, "more than once"),
        (lambda path: pixel_table(path, np.ones(10**5), [5, 99999]), {}, "outside 0 to 49151"),
        (lambda path: fits.PrimaryHDU(np.ones((9, 9))).writeto(path), {}, "no HEALPix map"),
        (lambda path: path.write_text("1 2 3"), {}, "not a mask"),
    ],
)
def test_bad_mask_is_named(tmp_path, save, options, message):
    save(tmp_path / "mask.npy")
    with pytest.raises(InputError, match=rf"mask\.npy: .*{message}"):
        read_footprint(tmp_path / "mask.npy", **options)


@pytest.mark.parametrize("form", ["ring.fits", "nested.fits.gz", "ring.npy", "sparse.hsp"])
@pytest.mark.filterwarnings("ignore:File may have been truncated")
def test_truncated_mask_is_named(tmp_path, form):
    path = tmp_path / form
    FORMS[form](path, FRACTIONAL)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 4 // 5])
    with pytest.raises(InputError, match=f"{form}: .*again"):
        read_footprint(path)
