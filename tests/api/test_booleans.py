"""`boolean=True` gives masks that can index an image."""

import inspect

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from skimage.filters import threshold_otsu

import morphcli as m
from morphcli.api.wording import FUNCTION_NAMES
from tests.calls import DISTINCT, call, gives_image

MASK = np.random.default_rng(0).integers(0, 2, (12, 14), np.uint8).repeat(2, 0).repeat(2, 1) * 255
#: Their results are distances, labels, signed differences or drawings.
WITHOUT_MASKS = [
    "laplacian",
    "geodesic-distance",
    "label",
    "distance",
    "thickness",
    "expand-labels",
    "watershed",
    "split",
    "outline",
    "cutout",
    "overlay",
]


def test_a_mask_can_index(samples):
    rice = m.read("rice.png")
    assert set(m.threshold(rice).ravel()) == {0, 255}
    chosen = rice[m.threshold(rice, boolean=True)]
    assert_array_equal(chosen, rice[rice > threshold_otsu(np.asarray(rice))])


@pytest.mark.parametrize("name", [name for name in DISTINCT if gives_image(name)])
def test_every_function_that_returns_a_mask_can_return_booleans(name):
    has_keyword = "boolean" in inspect.signature(getattr(m, FUNCTION_NAMES[name])).parameters
    assert has_keyword == (name not in WITHOUT_MASKS)
    if has_keyword and name != "impose-minima":  # which lifts a mask's values to gray levels
        usual, booleans = call(name, MASK), call(name, MASK, boolean=True)
        assert usual.dtype == np.uint8 and type(booleans) is np.ndarray
        assert_array_equal(booleans, usual > 127, strict=True)


def test_the_objects_are_true_even_if_they_are_dark():
    page = np.uint8([[200, 20, 30, 210, 220]])
    ink = [[False, True, True, False, False]]
    assert m.threshold(page, fg="dark", boolean=True).tolist() == ink
    grown = m.dilate(m.threshold(page), "rect:3x1", fg="dark", boolean=True)
    assert grown.tolist() == [[True, True, True, True, False]]


def test_other_forms_of_a_mask():
    light = MASK > 0
    colored = np.where(light[..., None], (250, 200, 0), (0, 0, 90)).astype(np.uint8)
    icon = np.dstack([np.full((*MASK.shape, 3), 30, np.uint8), MASK])
    for image in (colored, icon, light * 90 + 40, m.label(MASK)):
        assert_array_equal(m.erode(image, "square:1", boolean=True), light, strict=True)
    bands = np.dstack([MASK, ~MASK] * 3)
    assert_array_equal(m.threshold(bands, read_as="bands", boolean=True), bands > 0, strict=True)
    photo = np.dstack([MASK, ~MASK, np.arange(MASK.size, dtype=np.uint8).reshape(MASK.shape)])
    assert_array_equal(m.threshold(photo, channel="g", boolean=True), ~light, strict=True)


def test_missing_pixels_are_false():
    mask = m.threshold(np.uint8([[255, 0, 9, 9]]), 5, nodata=255, boolean=True)
    assert mask.tolist() == [[False, False, True, True]]


def test_a_gray_result_is_refused():
    with pytest.raises(m.UsageError, match="needs a mask, but the result is a gray image"):
        m.erode(np.uint8([[1, 2, 3, 4]]), boolean=True)
