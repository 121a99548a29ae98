"""Labels and classes, against a loop over the labels."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import measure

import morphcli as m
from tests.calls import call, call_noting, noted
from tests.effort import examples
from tests.helpers import same
from tests.strategies import connectivities, elements, generators, holes, patches

SHAPE = (16, 19)
few = examples(1 / 4)


def each(labels):
    return [(name, labels == name) for name in np.unique(labels[labels > 0])]


def row(*values, dtype=np.uint8):
    return np.array([values], dtype)


def labeled(*values, dtype=np.uint8, kind="labels"):
    return m.erode(row(*values, dtype=dtype), "1", read_as=kind)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("skeleton", {}),
        ("skeleton", {"method": "medial-axis"}),
        ("skeleton", {"se": "disk:2"}),
        ("thin", {}),
        ("thin", {"se": "0.1.0", "iterations": 2}),
        ("thin", {"border": "wrap"}),
        ("prune", {}),
        ("prune", {"method": "textbook"}),
        ("endpoints", {}),
        ("junctions", {}),
        ("ultimate-erode", {}),
        ("open-rec", {}),
        ("open-rec", {"se": "1...1"}),
    ],
)
@few
@given(generators)
def test_each_label_by_itself(name, options, rng):
    labels = patches(rng, SHAPE)
    expected = sum(number * call(name, mask, **options) for number, mask in each(labels))
    same(call(name, labels, labels=True, keep_labels=True, **options), expected)
    same(call(name, labels, labels=True, **options), (expected > 0) * np.uint8(255))


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chessboard"])
@few
@given(generators)
def test_distance_ends_at_any_other_label(metric, rng):
    labels = patches(rng, SHAPE)
    for gone in (np.zeros(SHAPE, bool), holes(rng, SHAPE) | holes(rng, SHAPE)):
        expected = sum(m.distance(mask | gone, metric) * mask for _, mask in each(labels))
        result = m.distance(np.ma.MaskedArray(labels, gone), metric, labels=True)
        assert_array_equal(result.data[~gone], expected[~gone])


@few
@given(generators)
def test_split_and_branches_take_each_label_by_itself(rng):
    labels = patches(rng, SHAPE)
    parts = sum((m.split(mask) + 1000 * np.int64(number)) * mask for number, mask in each(labels))
    assert_array_equal(m.split(labels, labels=True), m.label(parts, labels=True))
    lines = m.skeleton(labels, labels=True, keep_labels=True)
    table = m.branches(lines)
    assert table["branch"].tolist() == list(range(1, len(table["branch"]) + 1))
    for number, mask in each(lines):
        alone = m.branches(mask)
        for column in ("pixels", "length", "angle", "x2", "y2"):
            assert_allclose(table[column][table["label"] == number], alone[column], atol=1e-6)


@given(generators, elements(3, origin=True))
def test_differences_keep_their_labels(rng, element):
    labels = patches(rng, SHAPE)
    opened = sum(number * m.opening(mask, element) for number, mask in each(labels))
    eroded = sum(number * m.erode(mask, element) for number, mask in each(labels))
    closed, dilated = (f(labels, element, labels=True) for f in (m.closing, m.dilate))
    same(m.tophat(labels, element, labels=True), labels - opened)
    same(m.blackhat(labels, element, labels=True), closed - labels)
    same(m.gradient(labels, element, labels=True), dilated - eroded)
    same(m.smooth(labels, element, labels=True), m.closing(opened, element, labels=True))


@given(generators)
def test_background_takes_the_innermost_label_around_it(rng):
    labels = np.zeros((24, 24), np.uint8)
    for _ in range(9):
        top, left, height, width = (*rng.integers(0, 14, 2), *rng.integers(1, 15, 2))
        box = labels[top : top + height, left : left + width]
        box[[0, -1]] = box[:, [0, -1]] = rng.integers(1, 5)
    expected, smallest = labels.copy(), np.full(labels.shape, np.inf)
    for number, mask in each(labels):
        parts, _ = ndimage.label(mask, np.ones((3, 3)))
        for _, part in each(parts):
            filled = ndimage.binary_fill_holes(part)
            inner = filled & (labels == 0) & (filled.sum() < smallest)
            expected[inner], smallest[inner] = number, filled.sum()
    same(m.fill_holes(labels, labels=True), expected)


@few
@given(generators, connectivities)
def test_the_objects_of_classes_are_their_patches(rng, connectivity):
    classes = patches(rng, SHAPE, 3)
    labels = measure.label(classes, connectivity=connectivity // 4)
    how = {"connectivity": connectivity}
    assert_array_equal(m.label(classes, classes=True, **how), labels)
    assert m.count(classes, classes=True, **how) == labels.max()
    for name in ("keep", "area-open", "clear-border", "component"):
        kept = call(name, labels, labels=True, **how) > 0
        same(call(name, classes, classes=True, **how), classes * kept)
    for name, key in (("measure", "label"), ("contours", "object")):
        expected = call(name, labels, labels=True, **how)
        expected["class"] = np.array([classes[labels == n][0] for n in expected[key]])
        same(call(name, classes, classes=True, **how), expected)


def test_labels_are_cut_as_sets():
    cells, nuclei = labeled(7, 7, 0, 300, dtype=np.uint16), labeled(0, 1, 2, 0)
    same(m.subtract(cells, nuclei), row(7, 0, 0, 300, dtype=np.uint16))
    same(m.and_(cells, nuclei), row(0, 7, 0, 0, dtype=np.uint16))
    for mask in (row(0, 1, 1, 1, dtype=bool), row(0, 1, 1, 1), row(0, 255, 255, 255)):
        assert m.and_(mask, cells).tolist() == m.and_(cells, mask).tolist() == [[0, 7, 0, 300]]
        same(m.subtract(mask, cells), mask * row(0, 0, 1, 0, dtype=bool))
    plain = np.array(cells)
    assert m.and_(row(0, 255, 255, 255), plain, labels=True).tolist() == [[0, 7, 0, 300]]
    assert m.and_(row(5, 6, 7, 8), cells).tolist() == [[5, 6, 0, 8]]
    result, notes = noted(m.subtract, cells, row(0, 1, 2, 0))
    assert result.tolist() == [[7, 0, 0, 300]] and "nonzero pixels" in notes


def test_labels_unite():
    first = labeled(250, 250, 0, 1, 0)
    assert noted(m.or_, first, labeled(0, 9, 9, 0, 0))[0].tolist() == [[250, 250, 9, 1, 0]]
    assert noted(m.xor, first, labeled(0, 9, 9, 0, 0))[1] == ""
    result, notes = noted(m.xor, first, labeled(0, 9, 9, 0, 1))
    assert result.tolist() == [[250, 0, 259, 1, 251]] and "250 is added" in notes
    assert m.or_(first, row(0, 0, 255, 0, 0)).tolist() == [[255, 255, 255, 255, 0]]
    assert m.or_(row(1, 0, 0), row(2, 1, 0), classes=True).tolist() == [[1, 1, 0]]
    result, notes = noted(m.or_, row(0, 128, 0), row(0, 0, 255))
    assert result.tolist() == [[0, 128, 128]] and "different values" in notes


def test_iou_counts_pixels():
    truth, found = row(1, 1, 1, 1, 2, 2, 0, 0), row(5, 5, 5, 2, 2, 0, 0, 9, dtype=np.int32)
    assert m.compare(truth, found, labels=True)["iou"] == 4 / 7
    assert m.compare(truth, found, classes=True)["iou"] == 1 / 7
    assert m.compare(truth, found > 0, labels=True)["iou"] == 5 / 7
    assert m.compare(row(1, 1, 2, 2), row(3, 3, 3, 3), labels=True)["iou"] == 0.5
    assert m.compare(truth, truth.astype(np.int64), labels=True)["passed"]
    assert m.compare(row(1, 2, 255), row(1, 2, 2), classes=True, nodata=255)["iou"] == 1


@pytest.mark.parametrize("name", ["corners", "thicken", "fill", "close-rec", "granulometry"])
def test_one_mask_gets_a_note_if_labels_touch(name):
    assert "touch" in call_noting(name, labeled(0, 1, 2, 0))[1]
    assert call_noting(name, labeled(0, 1, 0, 2))[1] == ""


@pytest.mark.parametrize("name", ["invert", "toggle", "rank", "laplacian", "hmax", "threshold"])
def test_levels_get_a_note(name):
    result, notes = call_noting(name, labeled(0, 1, 5, 9))
    same(result, call(name, row(0, 1, 5, 9)))
    assert "gray levels" in notes
    assert call_noting(name, labeled(0, 1, 5, 9), read_as="gray")[1] == ""


def test_labels_shrink_from_their_neighbors_and_not_from_missing_pixels():
    assert m.erode(row(0, 4, 4, 9, 5, 5, 6), "111", labels=True, nodata=9).tolist() == [
        [0, 0, 4, 9, 5, 0, 0]
    ]


@given(generators, elements(3, origin=True))
def test_labels_never_mix(rng, element):
    labels = np.kron(rng.integers(0, 4, (5, 5)), np.ones((3, 3), int)).astype(np.uint8)
    for operator in (m.erode, m.opening):
        expected = sum(n * operator(labels == n, element) for n in (1, 2, 3))
        assert_array_equal(operator(labels, element, labels=True), expected)
    for operator in (m.dilate, m.closing):
        result = operator(labels, element, labels=True)
        assert_array_equal(result[labels > 0], labels[labels > 0])
        assert all((operator(labels == n, element) >= (result == n)).all() for n in (1, 2, 3))
    assert_array_equal(m.dilate(labels, element, labels=True) > 0, m.dilate(labels > 0, element))


def test_a_contested_pixel_goes_to_the_nearer_label():
    result = m.dilate(np.array([[7, 0, 0, 0, 0, 2]]), "rect:9x1", labels=True)
    assert result.tolist() == [[7, 7, 7, 2, 2, 2]]
