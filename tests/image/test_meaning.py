"""Tests, through the command line, of how an image's kind is decided and what follows from it."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

import morphcli as m
from tests.calls import noted
from tests.helpers import column, gdal_tags, pages, read

VOC = [sum((n >> 3 * k + c & 1) << 7 - k for k in range(3)) for n in range(256) for c in range(3)]


def grids(**texts):
    for name, text in texts.items():
        Path(f"{name}.txt").write_text(text.replace("/", "\n"))


def paletted(path, values, palette):
    image = Image.fromarray(np.array([values], np.uint8))
    image.putpalette(palette)
    image.save(path)


def table(*colors):
    colormap = np.zeros((3, 256), np.uint16)
    colormap[:, : len(colors)] = np.array(colors, int).T * 257
    return colormap


@pytest.mark.parametrize(
    ("line", "a", "b", "printed"),
    [
        (
            "subtract --labels --with b.txt",
            "7 7 7 0 0 9 9 9 9",
            "0 1 0 0 0 0 0 2 0",
            "7 0 7 0 0 9 9 0 9",
        ),
        ("or --labels --with b.txt", "1 1 0 0 0 0", "0 0 0 1 1 0", "1 1 0 2 2 0"),
        ("smooth --labels", "0 0 5 5 5 5 9 9 0 0", "", "0 0 5 5 5 5 0 0 0 0"),
        ("tophat --labels", "0 0 5 5 5 5 9 9 0 0", "", "0 0 0 0 0 0 9 9 0 0"),
        (
            "fill-holes --labels",
            "1 1 1 1 1/1 0 2 0 1/1 1 1 1 1",
            "",
            "1 1 1 1 1/1 1 2 1 1/1 1 1 1 1",
        ),
        ("distance --labels --metric chessboard", "0 1 1 1 2 2 2 0", "", "0 1 2 1 1 2 1 0"),
        ("area-open --classes --area 3", "1 1 1 2 2 2 0 1 0 2", "", "1 1 1 2 2 2 0 0 0 0"),
        ("select --values 3,5..7,200..", "1 3 4 5 7 8 200", "", "0 255 0 255 255 0 255"),
        ("majority -s rect:3x1", "1 1 9 1 1 5 5 7", "", "1 1 1 1 1 5 5 7"),
        ("erode -s 1 --read-as mask", "0 3 70 0", "", "0 255 255 0"),
        ("invert --read-as gray", "0 1", "", "255 254"),
    ],
)
def test_grids(morph, line, a, b, printed):
    grids(a=a, b=b)
    assert morph(f"{line} a.txt --to txt").out == printed.replace("/", "\n") + "\n"


def test_labels_cut_a_picture_out(morph):
    grids(mask="0 255 255 0 255 255 0", gray="50 60 70 80 90 100 110")
    morph("label mask.txt -o labels.png")
    assert morph("and --with labels.png gray.txt --to txt").out == "0 60 70 0 90 100 0\n"


def test_a_missed_object_fails_the_check(morph):
    grids(truth="1 1 1 1 1 1 0 200 200 200 200", found="0 0 0 0 0 0 0 200 200 200 200")
    done = morph("compare --labels --min-iou 0.99 --with truth.txt found.txt", status=3)
    assert column(done, "iou", str) == ["0.4"]


def test_tables_of_classes(morph):
    grids(c="4 4 0 4 7")
    done = morph("measure --classes c.txt")
    assert (column(done, "area", str), column(done, "class", str)) == (
        ["2", "1", "1"],
        ["4", "4", "7"],
    )
    assert morph("count --classes c.txt").out == "3\n"


def test_real_nuclei_keep_their_own_skeletons(morph, data):
    morph("skeleton --labels --keep-labels -o out.tif", data / "science/mask2d.tif")
    labels, lines = tifffile.imread(data / "science/mask2d.tif"), tifffile.imread("out.tif")
    assert len(np.unique(lines)) == 126 and (lines == labels)[lines > 0].all()


def test_the_note_about_otsu_names_labels_for_whole_numbers(morph):
    grids(whole="1 0 2 0 3 0 4", parts="0.5 0 2 0 3")
    assert "--labels" in morph("count whole.txt").err
    note = morph("count parts.txt").err
    assert "(Otsu's threshold)" in note and "labels=True" not in note


def test_an_explicit_threshold_spares_true_masks_and_those_that_a_step_made(morph):
    grids(dim="10 11 10 10 11 10", true="0 1 0 0 1 0")
    assert morph("count --threshold 100 dim.txt").out == "0\n"
    assert morph("pipeline 'dilate 1 | count --threshold 100' dim.txt").out == "0\n"
    done = morph("pipeline 'boundary | count --threshold 100' dim.txt")
    assert done.out == "2\n" and "no effect" in done.err
    morph("boundary dim.txt -o made.png")
    for source in ("true.txt", "made.png"):
        done = morph(f"count --threshold 100 {source}")
        assert done.out == "2\n" and "no effect" in done.err


def test_gray_stays_gray_when_two_values_are_left(morph):
    """The estimated background is 0 and 1, and must not be treated as a mask and raised to
    white.
    """
    grids(dim="0 0 9 0 1 1 1 7 1")
    morph("open -s 111 dim.txt -o ground.png")
    for line in ("subtract --with ground.png", "pipeline 'g = open 111; input | subtract g'"):
        assert morph(f"{line} dim.txt --to txt").out == "0 0 9 0 0 0 0 6 0\n"
    dim = np.loadtxt("dim.txt", np.uint8, ndmin=2)
    assert m.subtract(dim, m.opening(dim, "111")).tolist() == [[0, 0, 9, 0, 0, 0, 0, 6, 0]]


@pytest.mark.parametrize(
    "line",
    [
        "erode --threshold 9 rice.png",
        "erode --keep-labels --labels cells-labels.png",
        "erode --fg dark --labels cells-labels.png",
        "invert --fg dark rice.png",
        "erode --read-as color rice.png",
        "erode --nodata 0 shapes.png",
    ],
)
def test_an_option_with_no_effect_gets_a_note(morph, samples, line):
    assert "no effect" in morph(f"{line} -o out.png").err
    if "--read-as" not in line and "--nodata" not in line:  # those are about the input
        assert "no effect on any step" in morph(f"pipeline {line} -o out.png").err


def test_a_default_needs_an_effect_in_only_one_step(morph, samples):
    assert morph("pipeline --threshold 99 --border wrap 'erode | count' rice.png").err == ""


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        (
            "--classes parts.txt",
            1,
            "classes must be whole numbers from 0 up, but the image has fractions",
        ),
        ("--labels signed.txt", 1, "-9; if that marks missing pixels, give it as --nodata"),
        ("--classes balloons.png", 1, "but this image is color"),
        ("--nodata 300 rice.png", 1, "uint8 pixels are whole numbers from 0 to 255"),
        ("--nodata 1.5 rice.png", 1, "whole numbers"),
        ("--nodata nan rice.png", 1, "whole numbers"),
        ("--nodata -1 survey.tif", 1, "whole numbers"),
        ("--nodata nil rice.png", 2, "a number or none"),
        (
            "--channel 5 survey.tif",
            1,
            "no band '5'; --channel accepts 1 to 4 (red, green, blue, nir)",
        ),
        ("--channel 0 survey.tif", 1, "no band '0'"),
        ("--channel swir survey.tif", 1, "no band 'swir'"),
        ("--channel 2 rice.png", 1, "only 1"),
        ("--labels --classes rice.png", 2, "both as classes and as labels"),
        ("many.npy", 1, "--read-as bands"),
    ],
)
def test_a_reading_that_cannot_be_is_refused(morph, samples, line, status, words):
    grids(parts="1 2.5", signed="-9 1 2")
    np.save("many.npy", np.zeros((3, 3, 7)))
    assert words in morph(f"erode {line} -o out.tif", status=status).err
    assert not Path("out.tif").exists()


def test_info_tells_the_kind_and_why(morph, samples):
    morph("label shapes.png -o labels.png")
    done = morph("info shapes.png rice.png balloons.png landcover.tif survey.tif labels.png")
    assert column(done, "kind", str) == ["mask", "gray", "color", "classes", "bands", "labels"]
    assert len(set(column(done, "why", str))) == 6 and done.err == ""
    assert column(morph("info --read-as gray labels.png"), "why", str) == ["an option"]


@pytest.mark.parametrize("kind", ["png", "tif", "gif"])
def test_a_voc_mask_keeps_its_classes_palette_and_void(morph, kind):
    paletted("voc.png", [1, 1, 0, 0, 0, 2, 255, 0], VOC)
    assert "--classes" in morph(f"dilate voc.png -o out.{kind}").err
    result = Image.open(f"out.{kind}")
    assert np.array(result).tolist() == [[1, 1, 1, 0, 2, 2, 255, 0]]
    assert result.mode == "P" and result.getpalette() == VOC
    assert morph(f"count --classes out.{kind}")[1:] == (b"2\n", "")


def test_a_guess_of_classes_gives_way_to_commands_about_colors(morph):
    colors = np.array([(255, 255, 250), (0, 0, 90), (200, 0, 0)], np.uint8)
    indices = np.array([[0, 0, 1, 0, 2, 2, 2]], np.uint8)
    tifffile.imwrite("map.tif", indices, colormap=table(*colors), **gdal_tags())
    np.save("picture.npy", colors[indices])
    for line in ("threshold", "gray", "color-open", "skeleton --threshold 99", "erode --fg dark"):
        assert "class" not in morph(f"{line} map.tif -o ours.tif").err.replace("give --classes", "")
        morph(f"{line} picture.npy -o expected.tif")
        assert_array_equal(pages("ours.tif")[0].pixels, pages("expected.tif")[0].pixels)
    for line in ("select --values 1", "majority", "sieve --area 2", "erode --classes"):
        assert morph(f"{line} map.tif -o out.tif").err == ""
    ramp = table(*([level] * 3 for level in range(256)))
    tifffile.imwrite("ramp.tif", indices, colormap=ramp, **gdal_tags())
    assert pages("ramp.tif")[0].kind == "gray"


def test_a_palette_picture_stays_color_and_new_colors_get_a_note(morph):
    paletted("in.png", [0, 1, 2], [200, 0, 0, 0, 100, 0, 0, 0, 9])
    assert "--classes" in morph("dilate in.png -o out.png").err
    assert morph("color-dilate in.png -o out.png").err == "" and read("out.png").ndim == 3


def test_a_lookup_table_does_not_change_intensities_and_stays(morph):
    grids(mask="0 1 0 1")
    blue = np.outer([0, 0, 256], np.arange(256)).astype(np.uint16)
    tifffile.imwrite("in.tif", np.array([[0, 200, 5, 90]], np.uint8), imagej=True, colormap=blue)
    assert column(morph("measure --intensity in.tif mask.txt"), "max", str) == ["200", "90"]
    Path("piped").write_bytes(morph("dilate -s 011 in.tif").data)
    morph("erode -s 1 piped -o out.tif")
    assert (
        tifffile.imread("out.tif").tolist() == [[0, 200, 200, 90]]
        and pages("out.tif")[0].kind == "gray"
    )
    assert_array_equal(tifffile.TiffFile("out.tif").pages[0].colormap >> 8, blue >> 8)


@pytest.mark.parametrize("stored", ["min-is-white", "palette"])
def test_under_an_inverting_table_the_high_values_are_the_objects(morph, stored):
    values = np.array([[0, 255, 255, 255, 0, 255, 0]], np.uint8)
    down = {"colormap": table(*([255 - level] * 3 for level in range(256)))}
    how = down if stored == "palette" else {"photometric": "miniswhite"}
    tifffile.imwrite("in.tif", values, description="ImageJ=1.54", metadata=None, **how)
    morph("erode -s 1 in.tif -o copy.png")
    assert_array_equal(read("copy.png"), ~values)
    for source in ("in.tif", "copy.png"):
        counts = [morph(f"count {fg} {source}").out for fg in ("", "--fg dark", "--fg light")]
        assert counts == ["2\n", "2\n", "3\n"]
        morph(f"erode {source} -o out.tif")
        page = tifffile.TiffFile("out.tif").pages[0]
        assert (page.photometric, page.asarray().tolist()) == (0, [[0, 0, 255, 0, 0, 0, 0]])


def test_real_imagej_files(morph, data):
    particles, grains = (data / f"science/{n}.tif" for n in ("particles-bin", "grains-med-WTH-lbl"))
    assert [morph(f"count {fg}", particles).out for fg in ("", "--fg dark")] == ["10\n"] * 2
    morph("erode -o out.tif", particles)
    assert np.count_nonzero(tifffile.imread("out.tif")) == 14483
    assert morph("count --labels", grains).out == "96\n"


def test_labels_are_never_inverted_or_rescaled_nor_are_floats(morph):
    values = np.array([[0, 1, 0, 2, 0]], np.uint8)
    tifffile.imwrite("white.tif", values, photometric="miniswhite")
    tifffile.imwrite("narrow.tif", values, bitspersample=4)
    for name in ("white.tif", "narrow.tif"):
        assert column(morph(f"measure --labels {name}"), "label", str) == ["1", "2"]
    tifffile.imwrite("floats.tif", values * 2.5, photometric="miniswhite")
    for fg in ("", "--fg light"):
        assert morph(f"dilate -s 011 {fg} floats.tif --to txt").out == "0.0 2.5 2.5 5.0 5.0\n"


def test_hidden_color_never_shows():
    ink = np.full((1, 7, 4), (255, 255, 255, 0), np.uint8)
    ink[0, 2:4] = (60, 60, 60, 128), (0, 0, 0, 255)
    result, notes = noted(m.dilate, ink)
    assert result[0, 2:4].tolist() == [[60, 60, 60, 128], [60, 60, 60, 255]]
    assert "channel='alpha'" in notes


def test_labels_turned_into_booleans_are_a_mask():
    assert m.count(m.label(np.array([[1, 0, 1, 0, 1]], np.uint8)).astype(bool)) == 3


def test_the_labels_of_one_channel_come_alone():
    color = np.zeros((1, 4, 3), np.uint8)
    color[0, :, 1] = 3, 0, 0, 8
    assert m.expand_labels(color, channel="g").tolist() == [[3, 3, 8, 8]]
