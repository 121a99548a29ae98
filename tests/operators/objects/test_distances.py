"""Tests of distance transforms, geodesic distances, expanded labels and local thickness."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import ndimage
from skimage.graph import MCP_Geometric

import morphcli as m
from morphcli.engine import largest_balls, shortest_paths
from tests import reference
from tests.effort import examples
from tests.helpers import column, read
from tests.strategies import generators, masks

pytestmark = pytest.mark.filterwarnings("ignore:geodesic-distance gives no value|.*marker")
SIDES = st.sampled_from([(1, 1, 1), (1, 1, 1), (2.5, 1, 1), (1, 1.3, 3)])


def spacing_of(sides, ndim):
    """Format the last `ndim` pixel sides, given as (z, y, x), as a value for `--spacing`."""
    return ",".join(map(str, sides[::-1][:ndim])) + "um"


def skimage_geodesic(mask, marker, corners=True, sides=(1, 1, 1)):
    """Compute geodesic distances from the marker with scikit-image, with NaN where no path
    leads.
    """
    if not (marker & mask).any():
        return np.full(mask.shape, np.nan)
    search = MCP_Geometric(np.where(mask, 1.0, -1), None, corners, sides[-mask.ndim :])
    found = search.find_costs(np.argwhere(marker & mask))[0]
    return np.where(np.isfinite(found), found, np.nan)


@st.composite
def mazes(draw):
    """Draw a mask of straight corridors of several widths, with corners, crossings and loops."""
    rng = draw(generators)
    cells = rng.random((7, 7)) < 0.6
    cells[::2, ::2], cells[1::2, 1::2] = True, False
    rows, columns = (
        np.where(np.arange(7) % 2, rng.integers(1, 14, 7), rng.integers(1, 4, 7)) for _ in "yx"
    )
    return cells.repeat(rows, axis=0).repeat(columns, axis=1)


@examples(3)
@given(mazes() | masks(20) | masks(7, ndim=3), st.booleans(), SIDES, generators)
def test_geodesic_distance_equals_scikit_image(monkeypatch, mask, corners, sides, rng):
    monkeypatch.setattr(shortest_paths, "WIDE_FRONT", rng.choice([0, 2, 99]))
    monkeypatch.setattr(shortest_paths, "ROUNDS", 2)
    monkeypatch.setattr(shortest_paths, "HEAP_PIXELS", 3)
    monkeypatch.setattr(shortest_paths, "BATCH_EDGES", 60)
    marker = rng.random(mask.shape) < 4 / mask.size
    sides = np.divide(sides, min(sides[-mask.ndim :]))
    connectivity = 3**mask.ndim - 1 if corners else 2 * mask.ndim
    found = m.geodesic_distance(mask, marker, connectivity, spacing=spacing_of(sides, mask.ndim))
    assert found.dtype == np.float32
    assert_allclose(found, skimage_geodesic(mask, marker, corners, tuple(sides)), rtol=1e-6)


def test_a_wide_front_on_pixels_that_are_not_square():
    mask = np.random.default_rng(1).random((120, 150)) < 0.8
    marker = np.random.default_rng(2).random(mask.shape) < 0.001
    found = m.geodesic_distance(mask, marker, spacing="1,1.7um")
    assert_allclose(found, skimage_geodesic(mask, marker, sides=(1.7, 1)), rtol=1e-6)


def test_a_marker_that_is_not_a_mask_gets_a_note(morph):
    np.save("mask.npy", np.ones((16, 16), bool))
    dots = np.zeros((16, 16), np.uint8)
    dots[2:5, 2:5] = 255
    Image.fromarray(dots).save("dot.jpg")
    np.save("dot.npy", dots)
    np.save("floats.npy", dots / 255 + 90 * np.eye(16, k=15))
    for marker, more, words, seeds in (
        ("dot.jpg", "", "thresholded", 9),
        ("floats.npy", "", "as labels", 10),
        ("dot.npy", "--fg dark", "the markers cover 96.5%", 0),
    ):
        assert words in morph(f"geodesic-distance --marker {marker} {more} mask.npy -o o.npy").err
        assert np.count_nonzero(read("o.npy") == 0) == seeds
    with pytest.raises(m.UsageError, match="marker: expected an image"):
        m.geodesic_distance(dots, None)


def test_paths_stay_within_a_label_and_any_label_marks():
    labels = np.array([[1, 1, 2, 2, 2, 3]], np.uint8)
    found = m.geodesic_distance(labels, np.array([[1, 0, 0, 0, 200, 0]]), labels=True)
    assert_array_equal(found, [[0, 1, 2, 1, 0, np.nan]])
    found = m.geodesic_distance(labels > 0, np.array([[1, 0, 0, 0, 200, 0]]))
    assert found.tolist() == [[0, 1, 2, 1, 0, 1]]


def test_unreachable_pixels_are_missing_in_the_next_step(morph):
    np.save("mask.npy", np.array([[1, 0, 1, 0, 1], [1, 0, 1, 0, 0], [1, 1, 1, 0, 0]], bool))
    np.save("from.npy", np.arange(15).reshape(3, 5) == 0)
    morph("geodesic-distance --marker from.npy mask.npy -o o.npy")
    assert_allclose(read("o.npy")[0], [0, np.nan, 2 + 2 * 2**0.5, np.nan, np.nan], rtol=1e-6)
    done = morph("pipeline 'geodesic-distance from.npy | erode | info' mask.npy")
    assert column(done, "max") == pytest.approx([1 + 2 * 2**0.5])
    np.save("from.npy", np.arange(15).reshape(3, 5) == 1)
    assert "no value" in morph("geodesic-distance --marker from.npy mask.npy -o o.npy").err


@examples(2)
@given((masks(22) | masks(8, ndim=3)).filter(lambda mask: not mask.all()), SIDES)
def test_thickness_equals_the_definition(seams, monkeypatch, mask, sides):
    for name, value in (("RUNS_PER_PIXEL", 0.05), ("BAND_PIXELS", 50), ("BATCH_RUNS", 9)):
        monkeypatch.setattr(largest_balls, name, value)
    sides = np.divide(sides, min(sides[-mask.ndim :]))
    found = m.thickness(mask, volume=mask.ndim == 3, spacing=spacing_of(sides, mask.ndim))
    assert_allclose(found, reference.thickness(mask, sides), rtol=1e-6)


def test_thickness_of_large_shapes(samples):
    mask = read("shapes.png")[::2, ::2] > 0
    squares = np.rint(ndimage.distance_transform_edt(mask) ** 2)
    expected = np.zeros(mask.shape)
    for y, x in np.argwhere(mask):
        dy, dx = np.ogrid[-y : len(mask) - y, -x : mask.shape[1] - x]
        np.maximum(expected, squares[y, x], out=expected, where=dy**2 + dx**2 < squares[y, x])
    assert_allclose(m.thickness(mask), np.maximum(2 * np.sqrt(expected) - 1, 0), rtol=1e-6)


def test_a_huge_disk_stays_off_the_label_that_bounds_it():
    labels = np.ones((8, 2500), np.uint8)
    labels[0, 0] = 2
    assert m.thickness(labels, labels=True)[0, 0] == 1


def test_a_bar_is_as_thick_at_its_edge_as_in_its_middle():
    bar = np.pad(np.ones((7, 40), np.uint8), 2)
    assert (m.thickness(bar)[2:9, 20] == 7).all()
    assert (m.thickness(bar, spacing="0.5um")[2:9, 20] == 3.5).all()
    bar[5:9] *= 2
    assert m.thickness(bar, labels=True)[2:9, 20].tolist() == [3] * 7
    with pytest.warns(m.MorphWarning, match="no background"):
        assert m.thickness([[1, 1]]).tolist() == [[np.inf, np.inf]]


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
    distances = np.array([ndimage.distance_transform_edt(labels != n + 1) for n in range(count)])
    grown = np.array(m.expand_labels(mask, by))
    assert_array_equal(grown > 0, distances.min(0) <= (by or np.inf))
    assert_allclose(
        np.take_along_axis(distances, grown[None].astype(int) - 1, 0)[0][grown > 0],
        distances.min(0)[grown > 0],
    )


@pytest.mark.parametrize("ndim", [2, 3])
@given(generators, st.sampled_from([0, 1, 2**0.5, 2.5, 5]))
def test_ties_are_broken_the_same_way_however_far_labels_expand(seams, ndim, rng, by):
    labels = rng.integers(1, 99, rng.integers(2, 14, ndim))
    labels *= rng.random(labels.shape) < 0.05
    labels.flat[:2] = 7, 9
    everywhere = m.expand_labels(labels, labels=True, volume=ndim == 3)
    expected = everywhere * (ndimage.distance_transform_edt(labels == 0) <= by)
    assert_array_equal(m.expand_labels(labels, by, labels=True, volume=ndim == 3), expected)


def test_expand_labels_needs_no_flag():
    assert m.expand_labels(np.array([[7, 0, 0, 1]])).tolist() == [[7, 7, 1, 1]]
