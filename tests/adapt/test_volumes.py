"""What holds for every operator in a volume, and how options are taken there."""

import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import morphcli as m
from morphcli.declare.operator import Input, OnLabels, always
from morphcli.operators import OPERATORS
from tests.calls import DISTINCT, call, noted
from tests.effort import some
from tests.helpers import same
from tests.strategies import patches

PLANAR = [name for name, operator in OPERATORS.items() if operator.planar is always]
SOLID = [name for name in DISTINCT if name not in PLANAR]
SHAPE = (4, 6, 7)


def in_volume(name, volume, second=None, **more):
    seed = {"seed": [(0, 0, 0)]} if "seed" in OPERATORS[name].options else {}
    return call(name, volume, second, volume=True, **seed, **more)


def kinds(name, shape):
    """Pairs of gray arrays, masks and further kinds, with the keywords that they need."""
    rng = np.random.default_rng(zlib.crc32(name.encode()))

    def gray(*channels):
        return rng.integers(1, 200, (*shape, *channels), np.uint8)

    further = [
        (lambda: patches(rng, shape), {"labels": True}),
        (lambda: patches(rng, shape, 3), {"classes": True}),
        (lambda: gray() * (rng.random(shape) < 0.9), {"nodata": 0}),
        (lambda: gray(2), {"read_as": "bands"}),
    ]
    if name not in ("select", "unskeleton"):
        further.append((lambda: gray(4) * (rng.random((*shape, 4)) < 0.9), {}))
    yield gray(), gray(), {"fg": "dark"}
    yield patches(rng, shape) > 0, patches(rng, shape) > 0, {}
    for make, more in some(further, 2, f"{name}{shape}"):
        yield make(), make(), more


#: In one slice, every voxel is at the edge, lines thin by other rules, and objects are measured so.
SEE_THE_OUTSIDE = (
    "fill-holes clear-border boundary hitmiss skeleton measure crop branches info pick"
)


@pytest.mark.parametrize("name", sorted(set(SOLID) - set(SEE_THE_OUTSIDE.split())))
def test_a_volume_of_one_slice_gives_the_planes_result(name):
    shape = {"shape": "disk"} if name == "granulometry" else {}
    for first, second, more in kinds(name, SHAPE[1:]):
        expected = call(name, first, second, **more, **shape)
        found = in_volume(name, first[None], second[None], **more)
        same(found[0] if isinstance(found, np.ndarray) else found, expected)


#: Their ties and numbers follow the order of the axes, or their options name an axis.
ORDERED = "label watershed split expand-labels sieve skeleton keep shift overlay bleed"


@pytest.mark.parametrize("name", [name for name in SOLID if name != "pick"])
def test_no_axis_is_special(name):
    for first, second, more in kinds(name, SHAPE):
        found = in_volume(name, first, second, **more)
        if not isinstance(found, np.ndarray):
            continue
        assert found.shape[:3] == SHAPE
        if name not in ORDERED.split():
            turned = in_volume(name, first.swapaxes(0, 2), second.swapaxes(0, 2), **more)
            if name == "texture":  # whose elements are disks here
                turned = in_volume(name, first[::-1], second[::-1], **more)[::-1].swapaxes(0, 2)
            assert_array_equal(turned.swapaxes(0, 2), found)


WINDOWS = [
    name
    for name in SOLID
    if OPERATORS[name].reach and {"se", "border"} <= OPERATORS[name].options.keys()
]


@pytest.mark.parametrize("name", WINDOWS)
def test_a_flat_element_acts_within_each_slice(name):
    for first, _, more in kinds(name, SHAPE):
        if OPERATORS[name].input is Input.MASK and first.dtype != bool and "labels" not in more:
            continue  # the volume has one threshold
        more |= {"se": "011/110", "border": "replicate"}
        assert_array_equal(in_volume(name, first, **more), [call(name, s, **more) for s in first])


@pytest.mark.parametrize("name", SOLID)
def test_what_is_missing_changes_nothing(name):
    rng = np.random.default_rng(5)
    gray, gone = rng.integers(1, 200, SHAPE, np.uint8), rng.random(SHAPE) < 0.1
    results = [
        in_volume(name, np.ma.MaskedArray(np.where(gone, value, gray), gone), gray[::-1])
        for value in (np.uint8(0), np.uint8(255))
    ]
    same(*(one.filled(0) if isinstance(one, np.ndarray) else one for one in results))


@pytest.mark.parametrize("name", [n for n in SOLID if OPERATORS[n].labels is OnLabels.EACH])
def test_each_label_is_taken_by_itself(name):
    labels = patches(np.random.default_rng(6), (6, 7, 8), 3)
    alone = [in_volume(name, labels == n, labels[::-1] == 1) > 0 for n in (1, 2, 3)]
    together = in_volume(name, labels, labels[::-1] == 1, labels=True)
    assert_array_equal(together > 0, np.any(alone, axis=0))


def test_what_is_planar_refuses_by_name():
    planar = "corners thin thicken contours hull outline profile"
    assert set(PLANAR) == {*planar.split(), "path-open", "path-close", "line-open", "line-close"}
    mask = np.ones(SHAPE, bool)
    refused = [(name, {}, name.replace("-", "_")) for name in PLANAR]
    refused += [("skeleton", {"method": "zhang-suen"}, "zhang-suen")]
    refused += [("prune", {"method": "textbook"}, "textbook")]
    refused += [("count", {"connectivity": 8}, "connectivity=8")]
    refused += [("measure", {"columns": "feret"}, "feret"), ("keep", {"where": "area>1"}, "area")]
    for name, more, word in refused:
        with pytest.raises(m.UsageError, match=f"{word}.* (only in 2-D|of planes)"):
            in_volume(name, mask, **more)
    with pytest.raises(m.UsageError, match=r"sphericity.*volume=True"):
        m.measure(mask[0], columns="sphericity")


@pytest.mark.parametrize("name", PLANAR)
def test_solid_options_are_refused_on_a_plane_too(name):
    for key, value in {"se": "cube:3", "connectivity": 6}.items():
        if key in OPERATORS[name].options:
            with pytest.raises(m.UsageError, match="works only in 2-D"):
                call(name, np.eye(5, dtype=bool), **{key: value})
    assert call(name, np.eye(5, dtype=bool), volume=True) is not None


def test_an_array_has_no_slices_to_take_one_by_one():
    with pytest.raises(TypeError, match="slices"):
        m.erode(np.ones(SHAPE), slices=True)


def test_a_mask_on_signed_values_says_what_its_background_is():
    signed, mask = np.array([[[5, 6, 7]]], np.int16), np.array([[[0, 1, 1]]], bool)
    cut, notes = noted(m.and_, signed, mask, volume=True)
    assert cut.tolist() == [[[-32768, 6, 7]]] and "-32768" in notes
    assert noted(m.and_, signed.astype(np.uint16), mask, volume=True)[1] == ""


def test_the_defaults_are_solid_and_solid_options_imply_a_volume():
    gray = np.random.default_rng(7).integers(0, 256, (5, 6, 7), np.uint8)
    expected = ndimage.minimum_filter(gray, 3)
    assert_array_equal(m.erode(gray, volume=True), expected)
    assert_array_equal(m.erode(gray, np.ones((3, 3, 3))), expected)
    assert_array_equal(
        m.erode(gray, "square:3", volume=True), ndimage.minimum_filter(gray, (1, 3, 3))
    )
    assert_array_equal(m.asf(gray, 1, volume=True), m.smooth(gray, "sphere:1"))
    assert m.count(np.eye(2, dtype=bool)[:, None] & np.eye(2, dtype=bool), volume=True) == 1
    assert_array_equal(m.erode(gray[0], "sphere:1"), m.erode(gray[0], "disk:1"))
    with pytest.raises(m.MorphError, match="volume=True"):
        m.erode(gray)


def test_one_plane_serves_every_slice():
    gray = np.random.default_rng(8).integers(1, 256, SHAPE, np.uint8)
    assert_array_equal(m.and_(gray, gray[0] > 99, volume=True), gray * (gray[0] > 99))
    with pytest.raises(m.MorphError, match="7x6x2 but the input is 7x6x4"):
        m.and_(gray, gray[:2], volume=True)


def test_sizes_in_units():
    dot = np.zeros((9, 15, 15), bool)
    dot[4, 7, 7] = True
    away = np.abs(np.moveaxis(np.indices(dot.shape), 0, -1) - (4, 7, 7)) * (1.5, 0.5, 0.4)
    z, y, x = np.moveaxis(away, -1, 0)
    for spec, expected in {
        "sphere:2um": np.linalg.norm(away, axis=-1) <= 2 + 1e-9,
        "ellipsoid:1,2,3um": np.linalg.norm(away / (3, 2, 1), axis=-1) <= 1 + 1e-9,
        "octahedron:2um": x + y + z <= 2 + 1e-9,
        "cylinder:2,4.5um": (np.hypot(x, y) <= 2 + 1e-9) & (z < 2),
        "box:2x1.5x4.5um": (x < 1) & (y < 0.7) & (z < 2),
        "disk:2um": (np.hypot(x, y) <= 2 + 1e-9) & (z == 0),
    }.items():
        assert_array_equal(
            m.dilate(dot, spec, volume=True, spacing="0.4,0.5,1.5um"), expected, spec
        )
    thick = {"volume": True, "spacing": "1,1,3um"}
    assert m.keep(dot, "3um3", **thick).any() and not m.keep(dot, "3.1um3", **thick).any()
    assert not m.keep(dot, where="volume>3um3", **thick).any()
    assert np.argwhere(m.shift(dot, "1,0,3um", **thick)).tolist() == [[5, 7, 8]]
    assert "only one slice thick" in noted(m.dilate, dot, "sphere:2um", **thick)[1]
    with pytest.raises(m.MorphError, match="um3"):
        m.keep(dot, "3um2", **thick)
    with pytest.raises(m.MorphError, match="volume=True"):
        m.keep(dot[4], "3um3", spacing="1um")


def test_the_distance_between_slices_is_never_guessed_in_silence():
    dot = np.pad([[[True]]], 1)
    table, notes = noted(m.measure, dot, volume=True, spacing="2um")
    assert_allclose(table["volume"], 8)
    assert "2um apart" in notes
    with pytest.raises(m.MorphError, match="between the slices"):
        m.measure(dot, volume=True, spacing="1,2um")
    assert m.dilate(dot, "disk:1um", volume=True, spacing="1,2um").sum() == 3
