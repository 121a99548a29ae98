"""Tests the polygon files that `contours` writes against shapely, rasterio and pycocotools."""

import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio
import shapely
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from pycocotools.coco import COCO
from rasterio import features, warp
from scipy import ndimage
from shapely.geometry import shape

from tests.helpers import listing, read
from tests.polygons import KNOTS, label_images, painted, shapes_of

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # of pycocotools


@pytest.mark.parametrize(
    ("crs", "transform", "tags"),
    [
        ("EPSG:32633", (10, 0, 5e5, 0, -10, 5e6), {}),
        ("EPSG:4326", (1e-5, 0, 13.4, 0, -1e-5, 52.5), {"AREA_OR_POINT": "Point"}),
        ("EPSG:3857", (8, 6, 1e5, 6, -8, 2e5), {}),
        ("EPSG:2263", (3, 0, 1e6, 0, 3, 2e5), {}),
        (
            "+proj=aea +lat_0=23 +lon_0=-96 +lat_1=29.5 +lat_2=45.5 +datum=WGS84",
            (30, 0, 9e5, 0, -30, 1e6),
            {},
        ),
        ("+proj=sinu +R=6371007.181", (463, 0, 9e5, 0, -463, 1e6), {}),
        (
            "+proj=lcc +lon_0=-75 +lat_1=41 +lat_2=43 +x_0=3e5 +datum=NAD83 +units=us-ft",
            (3, 0, 9e5, 0, -3, 1e5),
            {},
        ),
        (
            "+proj=laea +lat_0=50 +lon_0=11 +x_0=4e6 +y_0=3e6 +ellps=GRS80",
            (30, 0, 4e6, 0, -30, 3e6),
            {},
        ),
        (
            "+proj=tmerc +lon_0=10 +k=0.9992 +x_0=5e5 +ellps=bessel +towgs84=598,73,418",
            (5, 0, 4e5, 0, -5, 5e6),
            {},
        ),
        ("+proj=utm +zone=17 +south +ellps=GRS80 +towgs84=0,0,0", (5, 0, 4e5, 0, -5, 8e6), {}),
    ],
)
def test_a_map_gives_its_coordinates_and_their_system(morph, crs, transform, tags):
    transform = rasterio.Affine(*transform)
    with rasterio.open("in.tif", "w", "GTiff", 10, 9, 1, crs, transform, "uint8") as file:
        file.update_tags(**tags)
        file.write(KNOTS, 1)
    assert morph("contours --classes in.tif -o out.geojson").err == ""
    found = json.loads(Path("out.geojson").read_text())
    pairs = [(item["geometry"], item["properties"]["class"]) for item in found["features"]]
    assert_array_equal(features.rasterize(pairs, KNOTS.shape, transform=transform), KNOTS)
    first = shape(pairs[0][0])
    assert first.is_valid and first.exterior.is_ccw
    x, y = first.exterior.coords[0]
    assert_allclose((x, y), (transform.c, transform.f), rtol=1e-12)
    named = found["crs"]["properties"]["name"]
    coordinates = (warp.transform(system, "EPSG:4326", [x], [y]) for system in (named, crs))
    assert_allclose(*coordinates, rtol=0, atol=1e-8)


def test_a_system_that_cannot_be_named_gets_a_note(morph, samples):
    georeferencing = "+proj=moll +datum=WGS84", rasterio.Affine(5, 0, 0, 0, -5, 0)
    with rasterio.open("in.tif", "w", "GTiff", 10, 9, 1, *georeferencing, "uint8") as file:
        file.write(KNOTS, 1)
    done = morph("contours --labels in.tif --to geojson")
    assert "assign the system" in done.err and "crs" not in json.loads(done.out)
    assert (
        "different coordinate"
        in morph("contours -q in.tif landcover.tif -o o.geojson", status=1).err
    )
    assert not Path("o.geojson").exists()


def test_shapes_are_a_geojson_file(morph, samples):
    morph("contours shapes.png -o o.geojson")
    found = json.loads(Path("o.geojson").read_text())["features"]
    assert found[2]["properties"] == {"label": 3, "class": 1, "file": "shapes.png", "page": 1}
    assert_array_equal(painted(shapes_of(found), (300, 400)) > 0, read("shapes.png") > 0)


def test_bands_and_pages_are_told_apart(morph):
    pages = np.stack([np.dstack([KNOTS == 1, KNOTS == 2]), np.zeros((9, 10, 2))]).astype(np.uint8)
    tifffile.imwrite("in.tif", pages, photometric="minisblack", planarconfig="contig")
    found = json.loads(morph("contours in.tif --to geojson").out)["features"]
    assert [(item["properties"]["page"], item["properties"]["band"]) for item in found] == [
        (1, 1)
    ] * 3 + [(1, 2)]
    assert "only one image" in morph("contours in.tif --to yolo", status=1).err


@given(label_images() | st.just(KNOTS))
def test_coco_gives_the_pixels_back(morph, labels):
    Path("in/deep").mkdir(parents=True, exist_ok=True)
    images = {"a.npy": labels, "deep/b.npy": np.ones((3, 2), np.uint8)}
    for name, image in images.items():
        np.save(f"in/{name}", image)
    morph("contours --labels --to coco -j 1 -r in/ -o out.json")
    coco = COCO("out.json")
    assert len(coco.anns) == np.count_nonzero(np.unique(labels)) + 1
    assert coco.cats == {1: {"id": 1, "name": "object"}}
    for item in coco.anns.values():
        mask = images[coco.imgs[item["image_id"]]["file_name"]] == item["label"]
        assert_array_equal(coco.annToMask(item), mask)
        ((rows, columns),) = ndimage.find_objects(mask * 1)
        assert item["area"] == mask.sum()
        assert item["bbox"] == [
            columns.start,
            rows.start,
            columns.stop - columns.start,
            rows.stop - rows.start,
        ]
        has_holes = any(
            (ndimage.binary_fill_holes(part) != part).any()
            for pieces, count in [ndimage.label(mask)]
            for part in (pieces == n + 1 for n in range(count))
        )
        assert isinstance(item["segmentation"], dict) == has_holes


def test_real_nuclei_load_as_coco(morph, data):
    morph("contours --labels --to coco -o o.json", data / "science/mask2d.tif")
    coco, truth = COCO("o.json"), tifffile.imread(data / "science/mask2d.tif")
    assert len(coco.anns) == 125
    assert_array_equal(
        sum(coco.annToMask(item) * np.uint16(item["label"]) for item in coco.anns.values()), truth
    )


@given(label_images() | st.just(KNOTS))
def test_yolo_has_a_line_an_object(morph, labels):
    np.save("in.npy", labels)
    lines = morph("contours --labels --to yolo in.npy").out.splitlines()
    for line, label in zip(lines, np.unique(labels[labels > 0]), strict=True):
        number, *shares = line.split()
        ring = (np.array(shares, float).reshape(-1, 2) * labels.shape[::-1]).round(2)
        assert number == "0"
        assert_array_equal(painted({1: shapely.Polygon(ring)}, labels.shape), labels == label)


def test_classes_count_from_0_in_yolo_and_each_picture_has_its_file(morph):
    for name, row in (("a", "3 0 1 1"), ("b", "0 0")):
        Path(f"{name}.txt").write_text(row)
    morph("contours --classes --to yolo a.txt b.txt -o out/")
    assert [line[:2] for line in Path("out/a.txt").read_text().splitlines()] == ["2 ", "0 "]
    assert Path("out/b.txt").read_text() == ""
    assert "FOLDER/" in morph("contours --to yolo a.txt b.txt -o all.txt", status=2).err
    coco = json.loads(morph("contours --classes --to coco a.txt b.txt").out)
    assert [item["category_id"] for item in coco["annotations"]] == [3, 1] and len(
        coco["images"]
    ) == 2


def test_a_drawing_in_millimeters(morph):
    Image.new("L", (30, 20), 255).save("in.png", dpi=(254, 127))
    drawing = ElementTree.fromstring(morph("contours --units --simplify 0.1mm --to svg in.png").out)
    assert [drawing.get(key) for key in ("width", "height", "viewBox")] == ["3mm", "4mm", "0 0 3 4"]
    assert drawing[0].get("transform") == "translate(0 0) scale(0.1 0.2)"
    assert drawing.find(".//{*}path").get("d") == "M0 0L30 0L30 20L0 20z"
    assert "no effect" in morph("contours --units in.png").err
    assert "no effect" in morph("contours --simplify 1 in.png").err


@pytest.mark.parametrize("name", ['=a"\\\n<title>&{label}\t.png', "\udcff\u00e9.png"])
def test_a_files_name_stays_text(morph, name):
    Image.new("L", (3, 3), 255).save(name)
    (feature,) = json.loads(morph("contours --to geojson --", name).out)["features"]
    (image,) = json.loads(morph("contours --to coco --", name).out)["images"]
    assert feature["properties"]["file"] == image["file_name"] == name
    assert len(ElementTree.fromstring(morph("contours --simplify 1 --to svg --", name).out)[0]) == 2
    morph("count -o out.tsv --", name)
    with open("out.tsv", newline="", encoding="utf-8", errors="surrogateescape") as file:
        assert list(csv.reader(file, delimiter="\t"))[1][0].removeprefix("./") == name


def test_tsv_has_tabs(morph, samples):
    morph("measure shapes.png -o o.tsv")
    assert Path("o.tsv").read_text() == morph("measure shapes.png").out.replace(",", "\t")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("contours in.txt -o o.dxf", "svg, geojson"),
        ("contours in.txt in.txt -o o.shp", "svg, geojson"),
        ("measure in.txt -o o.XLSX", "csv, tsv, json"),
        ("measure in.txt -o o.geojson", "use morph contours"),
        ("pipeline 'count | save o.parquet' in.txt", "csv, tsv, json"),
    ],
)
def test_another_programs_format_is_not_faked(morph, line, words):
    Path("in.txt").write_text("0 1")
    assert words in morph(line, status=2).err and listing() == ["in.txt"]
    morph("count in.txt -o o.count")
    assert Path("o.count").read_text() == "1\n"
