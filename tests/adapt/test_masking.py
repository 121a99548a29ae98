import numpy as np
import pytest
import rasterio
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import morphcli as m
from tests.helpers import gdal_tags, hyperstack, pages, read

SCAN = np.array([[-100, 50, 60, -70]])
INSIDE = np.array([[False, False, True, True]])


def mask_of(inside, dtype, fg="light"):
    return (inside != (fg == "dark")).astype(dtype) * np.ones((), dtype)


@pytest.mark.parametrize("operator", [m.subtract, m.xor])
@pytest.mark.parametrize("fg", ["light", "dark"])
@given(
    st.sampled_from(["int8", "int16", "int32", "float32", "float64"]),
    st.sampled_from(["bool", "uint8", "same"]),
    st.lists(st.booleans(), min_size=4, max_size=4),
)
def test_the_pixels_outside_a_mask_keep_their_values(operator, fg, dtype, mask_type, inside):
    inside, scan = np.array([inside]), SCAN.astype(dtype)
    mask = mask_of(inside, dtype if mask_type == "same" else mask_type, fg)
    assert_array_equal(operator(scan, mask, fg=fg)[~inside], scan[~inside])
    if operator is m.xor:
        assert_array_equal(m.xor(mask, scan, fg=fg)[~inside], scan[~inside])


def test_subtracting_a_mask_from_a_scan(morph):
    np.save("ct.npy", np.int16([[-900, 50, 60, 70]]))
    np.save("mask.npy", np.uint8([[0, 0, 255, 255]]))
    assert morph("subtract --with mask.npy ct.npy -o out.npy").err == ""
    assert read("out.npy").tolist() == [[-900, 50, 0, 0]]


def test_a_calibration_of_the_values_stays_with_them(morph):
    hyperstack("in.tif", np.uint16([[31868, 32818, 32828, 9]]), "YX", cf=0, c0=-32768, c1=1)
    np.save("mask.npy", INSIDE)
    morph("subtract --with mask.npy in.tif -o out.tif")
    assert pages("out.tif")[0].quantities == pages("in.tif")[0].quantities != ()


@pytest.mark.parametrize("dtype", ["int16", "float32"])
@pytest.mark.parametrize(("outside", "value"), [("0", 0), ("-1000", -1000), ("min", -100)])
@pytest.mark.parametrize(
    "line",
    ["--with mask.npy ct.npy", "--with ct.npy mask.npy", "--with mask.npy ct.npy --memory 1K"],
)
def test_the_value_outside_a_mask(morph, dtype, outside, value, line):
    scan, inside = np.tile(SCAN, (300, 80)).astype(dtype), np.tile(INSIDE, (300, 80))
    scan[:-1, ::4] = -90  # the least value is in the last tile
    np.save("ct.npy", scan), np.save("mask.npy", inside * np.uint8(255))
    assert morph(f"and --outside {outside} {line} -o out.npy").err == ""
    assert_array_equal(read("out.npy"), np.where(inside, scan, value).astype(dtype), strict=True)


def test_the_default_stays_and_its_note_names_the_option():
    with pytest.warns(m.MorphWarning, match="`outside`"):
        assert m.and_(SCAN.astype(np.int16), INSIDE).tolist() == [[-32768, -32768, 60, -70]]


@pytest.mark.parametrize("tiles", ["", "--memory 1K"])
@pytest.mark.parametrize(
    ("dtype", "nodata"), [("int16", None), ("int16", 50), ("float32", None), ("uint8", None)]
)
def test_gdal_sees_the_outside_as_missing(morph, tiles, dtype, nodata):
    scan, inside = np.tile(SCAN, (600, 80)).astype(dtype), np.tile(INSIDE, (600, 80))
    inside[:300] = True  # the first tile has no missing pixels
    tifffile.imwrite("in.tif", scan, **gdal_tags(nodata)), np.save("mask.npy", inside)
    morph(f"and {tiles} --outside nodata --with mask.npy in.tif -o out.tif")
    found = rasterio.open("out.tif").read(1, masked=True)
    assert_array_equal(~found.mask, inside & (scan != nodata))
    assert_array_equal(found.compressed(), scan[~found.mask])


def test_colors_labels_and_dark_masks():
    color = np.arange(12, dtype=np.uint8).reshape(1, 4, 3)
    assert_array_equal(m.and_(color, INSIDE, outside=255), np.where(INSIDE[..., None], color, 255))
    assert m.and_(np.uint8([[1, 2, 3, 4]]), INSIDE, outside=9, labels=True).tolist() == [
        [9, 9, 3, 4]
    ]
    assert m.and_(np.uint8([[1, 2, 3, 4]]), ~INSIDE, outside=9, fg="dark").tolist() == [
        [9, 9, 3, 4]
    ]


def test_a_wrong_value_and_a_missing_mask():
    gray = np.uint8([[1, 2, 3, 4]])
    with pytest.raises(m.MorphError, match="uint8"):
        m.and_(gray, INSIDE, outside=-1)
    with pytest.raises(m.UsageError, match="min or nodata"):
        m.and_(gray, INSIDE, outside="max")
    with pytest.warns(m.MorphWarning, match="no effect"):
        m.and_(gray, gray, outside=0)
