"""`crop`: a file an object."""

import contextlib
import os
from pathlib import Path

import nibabel
import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

from morphcli.run import console
from tests.helpers import hyperstack, listing, pages, photo, read, rows, series

TWO = "1 1 0 0\n0 0 0 1\n0 0 0 1\n"


def test_each_object_gets_a_file(morph):
    Path("a.txt").write_text(TWO)
    assert morph("crop a.txt -o o/{stem}-{label}.png") == (0, b"", "")
    assert [read(f"o/a-{n}.png").shape for n in (1, 2)] == [(1, 2), (2, 1)]
    morph("crop a.txt -o folder/")
    morph("pipeline", "crop 1 | save 'saved/{label:03}.npy'", "a.txt", "-o", "boxes.csv")
    assert listing("folder") == ["a-1.txt", "a-2.txt"] and listing("saved") == [
        "001.npy",
        "002.npy",
    ]
    done = morph("crop a.txt")
    assert [row["x"] for row in rows(done)] == ["0", "3"] and "-o FOLDER/" in done.err


def test_boxes_are_scipys_and_cut_from_the_other_image(morph, samples):
    morph("crop --labels --margin 5 --of balloons.png cells-labels.png -o out/{label}.png")
    boxes = ndimage.find_objects(read("cells-labels.png"))
    assert len(listing("out")) == len(boxes)
    for label, box in enumerate(boxes, 1):
        wider = tuple(slice(max(part.start - 5, 0), part.stop + 5) for part in box)
        assert_array_equal(read(f"out/{label}.png"), read("balloons.png")[wider])


def test_a_photograph_is_cut_as_it_is(morph, samples):
    morph("crop --threshold 90 cells.png -o out/")
    box = ndimage.find_objects(ndimage.label(read("cells.png") > 90, np.ones((3, 3)))[0])[2]
    assert_array_equal(read("out/cells-3.png"), read("cells.png")[box])


@pytest.mark.parametrize("transform", [(10, 0, 5e5, 0, -10, 5e6), (8, 6, 1e5, 6, -8, 2e5)])
def test_a_piece_of_a_map_lies_where_it_did(morph, transform):
    bands = np.arange(60, dtype=np.int16).reshape(5, 3, 4) - 7
    place = "EPSG:32633", rasterio.Affine(*transform)
    with rasterio.open("map.tif", "w", "GTiff", 4, 3, 5, *place, "int16", 0) as file:
        file.write(bands)
    Path("a.txt").write_text(TWO.replace("1", "4"))
    morph("crop --classes --of map.tif a.txt -o {class}/{label}.tif")
    with rasterio.open("4/2.tif") as piece:
        assert_array_equal(piece.read(masked=True), np.ma.masked_equal(bands[:, 1:, 3:], 0))
        assert piece.xy(0, 0) == rasterio.transform.xy(place[1], 1, 3) and piece.nodata == 0


def test_a_box_of_a_volume(morph):
    volume = np.zeros((6, 7, 8), np.uint8)
    volume[1:3, 2:5, 3:7] = 1
    affine = np.array([[0, 2, 0, 5], [-1, 0, 0, 6], [0, 0, 3, 7], [0, 0, 0, 1]], float)
    nibabel.save(nibabel.Nifti1Image(volume.T, affine), "in.nii")
    morph("crop in.nii -o out/")
    piece = nibabel.load("out/in-1.nii")
    assert piece.shape == (4, 3, 2)
    assert_allclose(piece.affine[:, 3], affine @ (3, 2, 1, 1))
    stains = hyperstack("stains.tif", np.stack([volume * 5, volume + 9], axis=1), "ZCYX")
    morph("crop --margin 1 --of stains.tif in.nii -o out/")
    axes, pixels = series("out/in-1.tif")
    assert axes == "ZCYX"
    assert_array_equal(pixels, stains[:4, :, 1:6, 2:])


def test_pages_need_their_field(morph):
    tifffile.imwrite("in.tif", np.stack([np.eye(4), np.eye(4, k=2)]), photometric="minisblack")
    assert "{page}" in morph("crop in.tif -o out/", status=1).err and listing() == ["in.tif"]
    morph("crop in.tif -o {page}-{label}.tif")
    assert [[page.shape for page in pages(f"{n}-1.tif")] for n in (1, 2)] == [[(4, 4)], [(2, 2)]]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("a.png a-1.png -o {stem}-{label}.png", "could replace a-1.png"),
        ("a.png --of a-1.png -o ./link/a-{label}.png", "could replace a-1.png"),
        ("a.png -o x{label}.png --frames x7.png", "could replace x7.png"),
        ("a.png a-1.png -o out/{label}.png", "written for both"),
        ("a.png a-1.png -o out/{stem}{label}.png", "between the fields"),
        ("a.png -o steps/{label:03}.png --frames steps/", "could replace steps/"),
        ("a.png -o out", "FOLDER/"),
        ("a.png -o out.png", "{label}"),
        ("a.png -o out/{label}.xyz", "unknown image format"),
        ("a.png a-1.png -o links/{stem}-{label}.png", "is a link"),
        ("a.png -o links/{label}/{name}", "is a link"),
    ],
)
def test_no_input_is_lost(morph, line, words):
    before = {name: photo(name) for name in ("a.png", "a-1.png")}
    os.mkdir("links")
    for target, link in ((".", "link"), ("../a-1.png", "links/a-1.png"), ("..", "links/1")):
        os.symlink(target, link)
    done = morph(f"crop -q -j 1 {line}", status=None)
    assert done.status and words in done.err
    for name, pixels in before.items():
        assert_array_equal(read(name), pixels)


def test_standard_input_is_not_replaced(shell):
    before = photo("1.png")
    assert "would be overwritten" in shell("morph crop -q -o {label}.png < 1.png", status=1).err
    assert_array_equal(read("1.png"), before)


def test_a_name_with_a_field_in_it_stays_text(morph):
    Path("{label}.txt").write_text(TWO)
    morph("crop {label}.txt -o out/")
    assert listing("out") == ["{label}-1.txt", "{label}-2.txt"]


def test_progress_counts_the_objects(morph, monkeypatch):
    told = []

    @contextlib.contextmanager
    def bar(total, unit):
        told.append((total, unit))
        yield lambda: told.append(len(listing("out")))

    monkeypatch.setattr(console, "is_terminal", lambda: True)
    monkeypatch.setattr(console, "bar", bar)
    Path("a.txt").write_text(TWO)
    morph("crop a.txt -o out/")
    assert told == [(2, "object"), 1, 2]
