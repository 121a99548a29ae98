"""Results keep their meaning when they are pickled, copied or sliced."""

import copy
import gc
import pickle
import weakref
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import basic_indices
from numpy.testing import assert_array_equal

import morphcli as m
from morphcli.api.arrays import to_image
from tests.helpers import same

COPIES = {
    "pickle": lambda result: pickle.loads(pickle.dumps(result)),
    "old pickle": lambda result: pickle.loads(pickle.dumps(result, 2)),
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
}
each_copy = pytest.mark.parametrize("duplicate", COPIES.values(), ids=COPIES)
SEEDS = np.uint8([[1, 0, 1, 0, 0, 1]])


@each_copy
@pytest.mark.parametrize("seeds", [SEEDS, np.ma.masked_array(SEEDS, [[0, 0, 0, 1, 0, 0]])])
def test_labels_survive(duplicate, seeds):
    labels = m.expand_labels(m.label(seeds))
    again = duplicate(labels)
    assert m.count(again) == m.count(labels) == 3
    assert again.tolist() == labels.tolist() and not np.shares_memory(again, labels)


def test_labels_survive_a_process_pool():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        labels = pool.submit(m.expand_labels, m.label(SEEDS)).result()
        assert pool.submit(m.count, labels).result() == 3


def _with_unmarked_missing_pixels(shape):
    """Return a result whose missing pixels no value marks, and the mask of its valid pixels."""
    valid = np.random.default_rng(0).random(shape) > 0.3
    return m.label(np.where(valid, np.indices(shape).sum(0) % 3 == 0, np.nan), fg="light"), valid


@pytest.mark.parametrize(
    "duplicate", [*COPIES.values(), lambda a: a.copy(), lambda a: a.astype(int)]
)
def test_missing_pixels_survive(duplicate):
    labels, valid = _with_unmarked_missing_pixels((6, 7))
    assert_array_equal(to_image(duplicate(labels)).valid, valid)


@given(basic_indices((6, 7), min_dims=2, max_dims=2), st.booleans(), st.booleans())
def test_a_view_has_the_missing_pixels_that_it_shows(index, is_transposed, is_copied):
    labels, valid = _with_unmarked_missing_pixels((6, 7))
    part, expected = (a[index].T if is_transposed else a[index] for a in (labels, valid))
    copies = [part.copy(), part.copy("F"), part.astype(int), part.T.astype(int).T]
    for one in (copies if is_copied else [part]) if part.size else ():
        assert_array_equal(to_image(one).valid, expected)
        assert_array_equal(to_image(one[-1:]).valid, expected[-1:])


def test_a_missing_pixel_that_the_caller_fills_is_no_longer_missing():
    heights = m.erode(np.int16([[5, -9999, 7]]), "square:1", nodata=-9999)
    heights[0, 1] = 1
    assert m.erode(heights, "rect:3x1").tolist() == [[1, 1, 1]]


@each_copy
def test_radii_tables_counts_and_elements_survive(duplicate):
    mask = np.pad(np.ones((5, 7), np.uint8), 1) * 255
    assert_array_equal(m.unskeleton(duplicate(m.skeleton(mask, radii=True))), mask)
    for table in (m.measure(mask), m.crop(mask), m.contours(mask), m.compare(mask, mask * 0)):
        again = duplicate(table)
        same(again, table)
        assert again.unmet == table.unmet
    assert duplicate(m.contours(mask)).features() == m.contours(mask).features()
    count = duplicate(m.count(mask, expect=2))
    assert (count, count.unmet) == (1, "counted 1, but expected 2")
    element = duplicate(m.StructuringElement([[1, 1]], origin=(0, 0)))
    assert m.dilate([[9, 0, 0]], element).tolist() == [[9, 9, 0]]


def test_plain_inputs_give_plain_arrays_unless_the_kind_must_be_kept():
    assert type(m.threshold(SEEDS, spacing="1um")) is np.ndarray
    assert type(m.erode(np.ma.masked_equal(SEEDS, 0))) is np.ma.MaskedArray
    assert type(m.label(SEEDS) + 1) is np.ndarray


def test_a_small_copy_does_not_keep_the_original_in_memory(samples):
    land = m.read("landcover.tif")
    original, corner = weakref.ref(land.base), land[:5, :5].copy()
    del land
    gc.collect()
    assert original() is None and m.info(corner)["kind"] == "classes"


def test_masked_pixels_and_the_nodata_value_are_both_missing():
    values = np.ma.masked_array(np.uint8([[0, 5, 250, 7]]), [[0, 0, 1, 0]])
    assert m.dilate(values, "rect:3x1", nodata=0).tolist() == [[None, 5, None, 7]]
    marked = m.erode(values.data, "square:1", nodata=0)
    assert m.erode(np.ma.masked_equal(marked, 250), "rect:3x1").tolist() == [[None, 5, None, 7]]
