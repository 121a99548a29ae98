"""Sizes in units, on square pixels and on others, against SciPy and plain geometry."""

import numpy as np
import pytest
import rasterio
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from rasterio.transform import Affine
from scipy import ndimage
from scipy.spatial.distance import cdist

import morphcli as m
from morphcli.elements import SHAPES
from morphcli.recipe.parse import parse
from tests.calls import call
from tests.helpers import column, hyperstack, rows, same, series

DOT = np.pad([[True]], 12)
Y, X = np.mgrid[-12:13, -12:13]
BLOBS = ndimage.gaussian_filter(np.random.default_rng(0).random((40, 50)), 1.5) > 0.5
SIDES = st.sampled_from([0.1, 0.3, 0.5, 1, 2.5])


def drawn(spec, spacing):
    return m.dilate(DOT, spec, spacing=spacing)


@pytest.mark.parametrize("name", [name for name, shape in SHAPES.items() if shape.ndim == 2])
@pytest.mark.filterwarnings("ignore:ball is a 2-D disk")
def test_every_shape_in_a_unit_is_that_in_pixels(name):
    sizes = (3, 5) if SHAPES[name].lengths == 2 else (5,)
    in_pixels, in_unit = (",".join(f"{size * step:g}" for size in sizes) for step in (1, 0.1))
    image = DOT * np.uint8(99)
    same(
        m.dilate(image, f"{name}:{in_unit}mm", spacing="100um"),
        m.dilate(image, f"{name}:{in_pixels}"),
    )


@given(SIDES, SIDES, st.integers(10, 12))
def test_shapes_are_true_on_pixels_that_are_not_square(wide, tall, steps):
    r, spacing = round(steps * min(wide, tall), 6), f"{wide},{tall}um"
    x, y = abs(X) * wide - 1e-9, abs(Y) * tall - 1e-9
    assert_array_equal(drawn(f"disk:{r}um", spacing), np.hypot(x, y) <= r)
    assert_array_equal(drawn(f"diamond:{r}um", spacing), x + y <= r)
    assert_array_equal(drawn(f"ellipse:{r},{r / 2}um", spacing), np.hypot(x, 2 * y) <= r)
    assert drawn(f"rect:{3 * wide:g}umx{5000 * tall:g}nm", spacing).sum() == 15
    assert drawn(f"line:{7 * tall:g}um,90", spacing)[:, 12].sum() == 7


def test_a_line_has_its_length_at_any_angle():
    assert drawn("line:10um,45", "1um").sum() == 7
    ys, xs = np.nonzero(drawn("line:20um,45", "1,2um"))
    assert (np.ptp(xs), np.ptp(ys)) in ((13, 6), (13, 7))


@pytest.mark.parametrize(
    ("name", "in_unit", "in_pixels"),
    [
        ("area-open", {"area": "0.2mm2"}, {"area": 20}),
        ("area-close", {"area": "0.191mm²"}, {"area": 20}),
        ("sieve", {"area": "0.3mm^2"}, {"area": 30}),
        ("fill-holes", {"max_area": "0.059mm2"}, {"max_area": 5}),
        ("keep", {"min_area": "0.07mm2", "largest": 9}, {"min_area": 7, "largest": 9}),
        ("shift", {"by": "0.3,-0.21mm"}, {"by": (3, -2)}),
        ("expand-labels", {"by": "300µm"}, {"by": 3}),
        ("split", {"height": "0.05mm"}, {"height": 0.5}),
        ("prune", {"length": "0.3mm"}, {"length": 3}),
        ("asf", {"radius": "0.29mm"}, {"radius": 2}),
        ("erode", {"se": "reflect:rect:0.2x0.3mm@0,0"}, {"se": "reflect:rect:2x3@0,0"}),
    ],
)
def test_any_length_or_area_may_have_a_unit(name, in_unit, in_pixels):
    image = m.skeleton(BLOBS) if name == "prune" else BLOBS
    expected = call(name, image, **in_pixels)
    same(call(name, image, spacing="0.1mm", **in_unit), expected)
    assert (expected != image).any()


@given(SIDES, SIDES, st.sampled_from(["euclidean", "cityblock", "chessboard"]), st.integers(0, 99))
def test_distances_on_any_pixels(seams, wide, tall, metric, seed):
    mask = np.random.default_rng(seed).random((9, 14)) < 0.93
    mask[seed % 9, seed % 14] = False
    points = np.indices(mask.shape).reshape(2, -1).T * (tall, wide)
    gaps = cdist(points, points[~mask.ravel()], metric.replace("chessboard", "chebyshev"))
    found = m.distance(mask, metric, spacing=f"{wide},{tall}um")
    assert found.dtype == np.float32
    assert_allclose(found.ravel(), gaps.min(axis=1), 1e-6)


def test_labels_grow_and_are_measured_by_true_distances():
    seeds = np.zeros((30, 41), np.uint8)
    seeds[3, 4], seeds[11, 30], seeds[25, 9] = 1, 2, 3
    gap, nearest = ndimage.distance_transform_edt(seeds == 0, (2.3, 1), return_indices=True)
    zones = m.expand_labels(seeds, "14um", spacing="1,2.3um")
    assert_array_equal(zones, seeds[tuple(nearest)] * (gap <= 14))
    inside = sum(ndimage.distance_transform_edt(zones == n, (2.3, 1)) for n in (1, 2, 3))
    assert_allclose(m.distance(zones, spacing="1,2.3um"), inside, 1e-6)


def test_squeezed_disks_are_split_sieved_and_smoothed_as_round():
    y, x = np.mgrid[:60:3, :90]
    pair = (np.hypot(y - 30, x - 28) <= 21) | (np.hypot(y - 30, x - 62) <= 21)
    assert m.split(pair, "5um", spacing="1,3um").max() == 2 > m.split(pair, 5).max()
    table = m.granulometry(pair, "25um", "disk", spacing="1,3um")
    assert table["radius"][table["removed"].argmax()] in (20, 21)
    assert table["remaining"][0] == 3 * pair.sum()
    expected = pair
    for radius in range(1, 10):
        expected = m.smooth(expected, f"ellipse:{radius},{radius / 3}")
    same(m.asf(pair, "9um", spacing="1,3um"), expected)


def test_branches_and_spurs_have_true_lengths():
    tee = np.zeros((9, 21), bool)
    tee[1, 1:20] = tee[1:6, 10] = True
    assert sorted(m.branches(tee, spacing="1,3um")["length"]) == [9, 9, 12]
    assert_array_equal(np.argwhere(m.prune(tee, "10um", spacing="1,3um"))[:, 1], [10] * 5)
    same(m.prune(tee, 5, spacing="1,3um"), m.prune(tee, 5))


def geotiff(crs, transform):
    with rasterio.open("in.tif", "w", "GTiff", 25, 25, 1, crs, transform, "uint8") as file:
        file.write(DOT * np.uint8(255), 1)


IMAGE = DOT * np.uint8(255)
ESCAPED = {"description": "ImageJ=1.54\nunit=\\u00B5m\n", "resolution": (4, 4), "metadata": None}
ESCAPED["resolutionunit"] = "NONE"
FILES = {
    "ImageJ": (lambda: hyperstack("in.tif", IMAGE, "YX", ((3076923, 10**6), 2)), 0.325, 0.5, "um"),
    "escaped": (lambda: tifffile.imwrite("in.tif", IMAGE, **ESCAPED), 0.25, 0.25, "um"),
    "two units": (
        lambda: hyperstack("in.tif", IMAGE, "YX", unit="nm", yunit="um"),
        2.5e-4,
        0.25,
        "um",
    ),
    "dpi": (
        lambda: Image.fromarray(IMAGE).save("in.tif", "PNG", dpi=(300, 150)),
        25.4 / 300,
        25.4 / 150,
        "mm",
    ),
    "cm": (
        lambda: tifffile.imwrite("in.tif", IMAGE, resolution=(100, 50), resolutionunit=3),
        0.1,
        0.2,
        "mm",
    ),
    "UTM": (lambda: geotiff("EPSG:32633", Affine(10, 0, 0, 0, -20, 0)), 10, 20, "m"),
    "turned": (lambda: geotiff("EPSG:32633", Affine(1.2, -2.4, 0, 1.6, 1.8, 0)), 2, 3, "m"),
    "feet": (lambda: geotiff("EPSG:2263", Affine.scale(3937, -3937)), 1200, 1200, "m"),
}


@pytest.mark.parametrize("name", FILES)
def test_units_come_from_the_file(morph, name):
    write, wide, tall, unit = FILES[name]
    write()
    (row,) = rows(morph("measure --units in.tif"))
    assert_allclose(
        [float(row[key]) for key in ("width", "height", "area")], [wide, tall, wide * tall], 1e-9
    )
    assert (row["unit"], row["x"], row["cy"]) == (unit, "12", "12.0")
    assert list(rows(morph("measure in.tif"))[0].items())[3] == ("area", "1")


def test_spacing_overrides_and_stays_with_the_image(morph):
    hyperstack("in.tif", np.stack([IMAGE] * 2), "ZYX", spacing=2.0)
    morph("erode -s 1 --spacing 500nm in.tif -o out.tif")
    assert series("out.tif")[0] == "ZYX"
    assert rows(morph("info out.tif"))[0]["spacing"] == "0.5,0.5,2"
    morph("erode -s 1 --spacing 1e-10m in.tif -o out.tif")
    assert rows(morph("info out.tif"))[0]["spacing"] == "0.0001,0.0001,2"
    np.save("in.npy", IMAGE)
    assert morph("erode --spacing 0.1mm in.npy -o scan.bmp").err == ""
    assert round(Image.open("scan.bmp").info["dpi"][0]) == 254
    for name in ("out.png", "out.tif", "out.ome.tif", "out.pgm"):
        morph(f"erode -s 1 --spacing 2,3um in.npy -o {name}")
        assert column(morph(f"measure --units {name}"), "area") == [6]
    assert tifffile.TiffFile("out.tif").pages.first.resolution[0] == 5000  # a centimeter


def test_a_mask_takes_the_calibration_of_what_it_measures(morph):
    hyperstack("in.tif", IMAGE, "YX")
    Image.fromarray(IMAGE).save("mask.png", dpi=(72, 72))
    assert column(morph("measure --units --intensity in.tif mask.png"), "width") == [0.25]


@pytest.mark.parametrize("step", ["dilate -s disk:2um -o o.tif", "measure --units"])
def test_a_unit_needs_a_calibration(morph, step):
    for write, words in (
        (lambda: tifffile.imwrite("in.tif", IMAGE), "does not record"),
        (lambda: geotiff("EPSG:4326", Affine.scale(0.1, -0.1)), "degrees"),
        (lambda: hyperstack("in.tif", IMAGE, "YX", unit="arcsec"), "arcsec"),
    ):
        write()
        message = morph(f"{step} in.tif", status=1).err
        assert "--spacing" in message and words in message
        morph(f"{step} --spacing 1um in.tif")


def test_update_tells_sizes_apart_to_their_last_digit():
    assert parse("keep 1234567m2").digest() != parse("keep 1234568m2").digest()
