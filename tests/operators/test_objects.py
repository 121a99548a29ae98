import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage import measure, segmentation

import morphcli as m
from samples import draw
from tests import reference
from tests.strategies import connectivities, elements, generators, images, masks


@given(masks(40), connectivities)
def test_labels_equal_scipy(seams, mask, connectivity):
    labels, count = ndimage.label(mask, reference.structure(connectivity))
    assert_array_equal(m.label(mask, connectivity=connectivity), labels)
    assert m.count(mask, connectivity=connectivity) == count
    assert_array_equal(m.label((count + 7 - labels) * mask, labels=True), labels)
    areas = np.bincount(labels.ravel())[labels]
    assert_array_equal(
        m.keep(mask, 2, 5, connectivity=connectivity), mask & (areas >= 2) & (areas <= 5)
    )
    if count:
        largest = np.bincount(labels.ravel())[1:].argmax() + 1
        assert_array_equal(m.keep(mask, largest=1, connectivity=connectivity), labels == largest)


@pytest.mark.parametrize(("side", "dtype"), [(30, "uint8"), (32, "uint16"), (640, "uint32")])
def test_labels_get_the_smallest_type(side, dtype):
    dots = np.zeros((side, side), bool)
    dots[::2, ::2] = True
    labels = m.label(dots)
    assert labels.dtype == dtype and len(np.unique(labels)) == side * side // 4 + 1
    assert len(m.measure(labels)["area"]) == m.count(labels) == side * side // 4


@given(masks(), connectivities, generators, st.booleans())
def test_measures_equal_scikit_image(seams, mask, connectivity, rng, scattered):
    labels, _ = ndimage.label(mask, reference.structure(connectivity))
    labels = mask * rng.choice([3, 9], mask.shape) if scattered else labels
    light = rng.integers(0, 999, mask.shape)
    table = m.measure(labels if scattered else mask, light, connectivity, labels=scattered)
    regions = measure.regionprops(labels, light)
    assert len(regions) == len(table["label"])
    for row, region in zip(table.rows(), regions, strict=True):
        top, left, bottom, right = region.bbox
        gaps = ndimage.label(~np.pad(region.image, 1), reference.structure(12 - connectivity))[1]
        edge = top == 0 or left == 0 or bottom == len(mask) or right == mask.shape[1]
        expected = {
            "label": region.label,
            "area": region.area,
            "x": left,
            "y": top,
            "width": right - left,
            "height": bottom - top,
            "cx": region.centroid[1],
            "cy": region.centroid[0],
            "perimeter": region.perimeter,
            "diameter": region.equivalent_diameter_area,
            "eccentricity": region.eccentricity,
            "holes": gaps - 1,
            "touches_border": edge,
            "min": region.intensity_min,
            "mean": region.intensity_mean,
            "max": region.intensity_max,
        }
        assert {name: row[name] for name in expected} == pytest.approx(expected, abs=1e-3)
        if region.eccentricity > 0.01:
            turn = row["orientation"] - (np.degrees(region.orientation) + 90)
            assert (
                np.sin(np.radians(turn)) == pytest.approx(0, abs=1e-6)
                or abs(row["orientation"]) == 45
            )
        if region.area < 25:
            assert row["solidity"] == region.area / reference.hull(region.image).sum()


def test_orientation_is_counterclockwise_from_the_right():
    assert [
        m.measure(m.as_element(f"line:31,{a}").members)["orientation"].round()[0]
        for a in (0, 30, 45, 90, 135)
    ] == [0, 30, 45, 90, -45]


@given(masks(40).filter(lambda mask: not mask.all()))
def test_distances_equal_scipy(seams, mask):
    assert_array_equal(
        m.distance(mask), ndimage.distance_transform_edt(mask).astype(np.float32), strict=True
    )
    assert_array_equal(
        m.distance(mask, "cityblock"), ndimage.distance_transform_cdt(mask, "taxicab")
    )
    assert_array_equal(m.distance(mask, "chessboard"), ndimage.distance_transform_cdt(mask))


def test_long_distances_are_exact():
    mask = np.ones((700, 900), bool)
    mask[5, 3] = mask[400, 880] = False
    assert_array_equal(m.distance(mask), ndimage.distance_transform_edt(mask).astype(np.float32))
    assert m.distance(mask, normalize=True).max() == 255
    with pytest.warns(m.MorphWarning, match="no background"):
        assert np.isinf(m.distance(np.ones((2, 2), bool))).all()


@given(masks().filter(np.any), st.sampled_from([None, 1, 2.5]))
def test_expanded_labels_are_the_nearest(seams, mask, by):
    labels, count = ndimage.label(mask, np.ones((3, 3)))
    away = np.array([ndimage.distance_transform_edt(labels != n + 1) for n in range(count)])
    grown = np.array(m.expand_labels(mask, by))
    assert_array_equal(grown > 0, away.min(0) <= (by or np.inf))
    assert_allclose(
        np.take_along_axis(away, grown[None].astype(int) - 1, 0)[0][grown > 0],
        away.min(0)[grown > 0],
    )


@given(images(most=18), connectivities, generators)
def test_each_pixel_joins_a_marker_over_the_lowest_pass(seams, image, connectivity, rng):
    markers = rng.integers(1, 5, image.shape) * (rng.random(image.shape) < 0.06)
    inside = rng.random(image.shape) < 0.9
    markers[0, 0] = 7
    basins = m.watershed(image, markers, inside, connectivity=connectivity, labels=True)
    relief = np.where(inside, image, np.inf)
    lowest = reference.pass_heights(relief, markers, connectivity)
    assert_array_equal(basins > 0, lowest < np.inf)
    assert_array_equal(basins[inside & (markers > 0)], markers[inside & (markers > 0)])
    for name in np.unique(basins[basins > 0]):
        own = basins == name
        within = reference.pass_heights(
            np.where(own, relief, np.inf), markers == name, connectivity
        )
        assert_array_equal(within[own], lowest[own])
    lined = np.array(m.watershed(image, markers, inside, True, connectivity, labels=True))
    assert ((lined == 0) | (lined == basins)).all()
    highest = ndimage.maximum_filter(lined, footprint=reference.structure(connectivity))
    assert_array_equal(highest[lined > 0], lined[lined > 0])


@given(generators, connectivities)
def test_watershed_equals_scikit_image_without_ties(rng, connectivity):
    relief = rng.permutation(900).reshape(30, 30).astype(float)
    expected = segmentation.watershed(relief, connectivity=connectivity // 4)
    assert_array_equal(m.watershed(relief, connectivity=connectivity), expected)


@pytest.mark.parametrize("ndim", [2, 3])
@given(generators, st.sampled_from([0, 1, 2**0.5, 2.5, 5]))
def test_ties_fall_alike_however_far_labels_expand(seams, ndim, rng, by):
    labels = rng.integers(1, 99, rng.integers(2, 14, ndim))
    labels *= rng.random(labels.shape) < 0.05
    labels.flat[:2] = 7, 9
    everywhere = m.expand_labels(labels, labels=True, volume=ndim == 3)
    expected = everywhere * (ndimage.distance_transform_edt(labels == 0) <= by)
    assert_array_equal(m.expand_labels(labels, by, labels=True, volume=ndim == 3), expected)


def test_expand_labels_needs_no_flag():
    assert m.expand_labels(np.array([[7, 0, 0, 1]])).tolist() == [[7, 7, 1, 1]]


def test_a_plateau_is_shared_evenly():
    markers = np.zeros((9, 40), np.uint8)
    markers[4, 2], markers[4, 37] = 1, 2
    basins = m.watershed(np.full((9, 40), 5, np.uint8), markers)
    assert (basins[:, :20] == 1).all() and (basins[:, 20:] == 2).all()


def test_a_level_corridor_is_flooded_to_its_end():
    corridor = np.zeros((141, 100), bool)
    corridor[::2], corridor[1::4, -1], corridor[3::4, 0] = True, True, True
    markers = np.zeros(corridor.shape, bool)
    markers[0, 0] = True
    assert_array_equal(m.watershed(np.zeros(corridor.shape), markers, corridor), corridor)


def test_split_finds_the_touching_cells():
    truth = draw.cells().truth
    parts = m.split(truth > 0)
    assert m.count(truth > 0) < parts.max() == truth.max()
    assert_array_equal(parts > 0, truth > 0)
    for number in range(1, truth.max() + 1):
        assert np.bincount(parts[truth == number]).max() > 0.93 * (truth == number).sum()


@given(
    masks().filter(lambda mask: not mask.all()),
    st.sampled_from(["square:3", "cross:1", "disk:2"]),
    connectivities,
)
def test_ultimate_erosion(mask, spec, connectivity):
    expected, left = np.zeros_like(mask), mask
    while left.any():
        following = m.erode(left, spec)
        expected |= left & ~reference.reconstruct(following, left, connectivity)
        left = following
    assert_array_equal(m.ultimate_erode(mask, spec, connectivity), expected)


@given(masks(), elements(3, origin=True))
def test_ultimate_erosion_keeps_something_of_every_object(mask, element):
    assert_array_equal(m.reconstruct(m.ultimate_erode(mask, element), mask), mask)
