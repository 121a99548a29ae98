from collections import Counter

import numpy as np
import pytest
import rasterio.features
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import morphcli as m
from morphcli.engine import majority
from samples import draw
from tests.strategies import connectivities, elements, generators, holes, images, patches


def commonest(image, element, valid):
    result = image.copy()
    for y, x in np.argwhere(valid):
        cells = [(y + dy, x + dx) for dy, dx in element.offsets]
        inside = [c for c in cells if 0 <= c[0] < len(image) and 0 <= c[1] < image.shape[1]]
        counts = Counter(tuple(np.ravel(image[cell])) for cell in inside if valid[cell])
        best = [value for value, count in counts.items() if count == max(counts.values())]
        if best and tuple(np.ravel(image[y, x])) not in best:
            result[y, x] = np.reshape(min(best), image.shape[2:])
    return result


@pytest.mark.parametrize("cost", [0, 10**6], ids=["by sorting", "by counting"])
@given(images() | images(channels=(3,), levels=[2, 3]), elements(), generators)
def test_majority_equals_the_definition(seams, monkeypatch, cost, image, element, rng):
    monkeypatch.setattr(majority, "SORTING_COST", cost)
    valid = ~holes(rng, image.shape) if image.ndim == 2 else np.ones(image.shape[:2], bool)
    masked = np.ma.MaskedArray(image, ~valid) if image.ndim == 2 else image
    result = np.asarray(m.majority(masked, element))
    assert_array_equal(result[valid], commonest(image, element, valid)[valid], strict=True)


@given(generators, elements(origin=True))
def test_the_median_of_labels_is_their_majority(rng, element):
    labels = patches(rng, (12, 14))
    expected = commonest(labels, element, np.ones(labels.shape, bool))
    assert_array_equal(m.median(labels, element, labels=True), expected)


@given(generators, connectivities, st.integers(2, 30), st.booleans())
def test_sieve_equals_gdal(seams, rng, connectivity, area, is_noise):
    shape = rng.integers(6, 30, 2)
    classes = rng.integers(0, 4, shape, np.uint8) if is_noise else patches(rng, shape, 4)
    valid = ~holes(rng, shape)
    expected = rasterio.features.sieve(classes, area, mask=valid, connectivity=connectivity)
    result = m.sieve(np.ma.MaskedArray(classes, ~valid), area, connectivity)
    assert_array_equal(result.data[valid], expected[valid], strict=True)


def test_sieve_takes_whole_colors_and_restores_the_landscape():
    found, truth = draw.landcover()
    colors = np.array(draw.LAND_COLORS, np.uint8)
    assert_array_equal(m.sieve(colors[found], 60), colors[m.sieve(found, 60)])
    assert (m.sieve(found, 60) != truth).mean() < 0.01 < 0.05 < (found != truth).mean()


@pytest.mark.parametrize(
    ("values", "chosen"),
    [
        ("3,5..7,200..", [3, 5, 7, 200, 2**60 + 1]),
        (" ..-1 , 4.5..5.5", [-4, 5]),
        (str(2**60), []),
        (str(2**60 + 1), [2**60 + 1]),
        (0, [0]),
        ([8, (None, 0)], [-4, 0, 8]),
        (np.array([3, 8]), [3, 8]),
    ],
)
def test_select(values, chosen):
    row = np.array([[-4, 0, 3, 5, 7, 8, 200, 2**60 + 1]])
    assert row[m.select(row, values) == 255].tolist() == chosen


def test_select_on_other_types():
    assert m.select(np.array([[0.1, 0.2]], np.float32), "0.1").tolist() == [[255, 0]]
    assert m.select(np.array([[9, 255]], np.uint8), "-5..-1,300..").tolist() == [[0, 0]]
    assert m.select(np.array([[True, False]]), "0").tolist() == [[0, 255]]
    assert m.select(np.array([[3, 4, 5]], np.uint8), "3", fg="dark").tolist() == [[0, 255, 255]]
    with pytest.raises(m.MorphError, match="classes=True"):
        m.select(np.zeros((2, 2, 3), np.uint8), "1")


@pytest.mark.parametrize("values", ["", "..", "7..5", "a", "1,,2", "1-3", "nan"])
def test_a_bad_list_is_refused(values):
    with pytest.raises(m.UsageError, match=r"3,5\.\.7"):
        m.select(np.zeros((2, 2)), values)
