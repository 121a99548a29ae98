"""Tests of `pick` and of steps that combine pages, compared with NumPy slicing."""

import io
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import ndimage

import morphcli as m
from morphcli.files.formats.tiff import tiff_reading
from tests.helpers import column, hyperstack, pages, read, rows, series

STACK = np.random.default_rng(0).integers(0, 999, (3, 4, 2, 8, 9), np.uint16)  # T, Z, C


@pytest.fixture(params=["TZCYX", "CZTYX"])
def stack(request, here):
    """Write `STACK` to in.tif, as an ImageJ file or as an OME file with another page order."""
    if request.param == "TZCYX":
        hyperstack("in.tif", STACK, "TZCYX", Labels=["a", "b"] * 12)
    else:
        hyperstack("in.ome.tif", STACK.swapaxes(0, 2), "CZTYX", Channel={"Name": ["a", "b"]})
        Path("in.ome.tif").rename("in.tif")


def result(path="out.tif"):
    """Read a hyperstack with its axes in the order T, Z, C, whatever their order in the file."""
    axes, pixels = series(path)
    return pixels.transpose([axes.index(axis) for axis in "TZCYX" if axis in axes])


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--channel b", STACK[:, :, 1]),
        ("--slice 2..3", STACK[:, 1:3]),
        ("--time 2.. --channel 1..2", STACK[1:]),
        ("--time 3 --slice ..2 --channel 1", STACK[2, :2, 0]),
        ("--time 2 --slice 4 --memory 1K", STACK[1, 3]),
    ],
)
def test_pick_is_slicing(morph, stack, options, expected):
    morph(f"pick {options} in.tif -o out.tif")
    assert_array_equal(result(), expected, strict=True)
    assert rows(morph("info out.tif"))[0]["spacing"] == "0.25,0.25"


def test_pages_count_as_in_the_file_and_lose_their_axes(morph):
    hyperstack("in.tif", STACK, "TZCYX", spacing=2.0, finterval=5.0)
    morph("pick --page 2..4 in.tif -o out.tif")
    assert_array_equal(series("out.tif")[1], STACK.reshape(-1, 8, 9)[1:4])
    assert (
        not {"spacing", "finterval", "channels"}
        & tifffile.TiffFile("out.tif").imagej_metadata.keys()
    )
    assert column(morph("pipeline 'pick --time 2 --slice 1 | count' in.tif"), "page") == [9, 10]


@pytest.mark.parametrize(
    ("options", "status", "words"),
    [
        ("", 2, "give --channel"),
        ("--slice 0", 2, "starts at 1"),
        ("--slice 3..2", 2, "empty"),
        ("--time last", 2, "a number or a range"),
        ("--page 1 --slice 1", 2, "--page cannot be combined"),
        ("--slice 2..5", 1, "no slice 5: the image has 1 to 4"),
        ("--channel c", 1, "1 to 2 (a, b)"),
        ("--page 1 --channel a", 1, "--slice"),
    ],
)
def test_a_wrong_pick_says_what_there_is(morph, stack, options, status, words):
    assert words in morph(f"pick {options} in.tif -o out.tif", status=status).err
    assert not Path("out.tif").exists()


def test_only_the_picked_pages_are_decoded(morph, stack, monkeypatch):
    calls, decode = [], tiff_reading.decode
    monkeypatch.setattr(tiff_reading, "decode", lambda *a: calls.append(1) or decode(*a))
    morph("pipeline 'median | pick --page 20' in.tif -o out.tif")
    assert len(calls) == 2  # the first page tells how all are arranged


def test_channels_and_bands_within_a_page(morph, samples):
    color, bands = read("badge.png"), tifffile.imread("survey.tif")
    for wanted, index in (("g", 1), ("alpha", 3), ("4", 3), ("1..3", slice(3))):
        morph(f"pick --channel {wanted} badge.png -o out.png")
        assert_array_equal(read("out.png"), color[..., index])
    morph("pick --channel 3.. survey.tif -o out.tif")
    (picked,) = pages("out.tif")
    assert (picked.kind, picked.names, picked.nodata) == ("bands", ("blue", "nir"), 0)
    assert_array_equal(picked.pixels, bands[..., 2:])
    assert_array_equal(m.pick(bands, "2..3", read_as="bands"), bands[..., 1:3])
    with pytest.raises(m.MorphError, match="only one"):
        m.pick(color, slice=2)


def test_frames_of_an_animation_and_of_a_stream(morph, monkeypatch):
    frames = STACK[0, :, 0].astype(np.uint8)
    first, *others = map(Image.fromarray, frames)
    first.save("in.gif", save_all=True, append_images=others, duration=40)
    Path("in.pgm").write_bytes(b"".join(b"P5 9 8 255\n" + frame.tobytes() for frame in frames))
    for name in ("in.gif", "in.pgm"):
        morph(f"pick --time 2..3 {name} -o out.tif")
        assert_array_equal([page.pixels for page in pages("out.tif")], frames[1:3])
        morph(f"pipeline 'last = pick --page 4; input | subtract last' {name} -o out.tif")
        assert_array_equal(
            [page.pixels for page in pages("out.tif")], frames - np.minimum(frames, frames[3])
        )
        morph(f"pipeline 'pick --page 2..3 | xor input' {name} -o out.tif")
        assert [page.pixels.max() for page in pages("out.tif")] == [0, 0]
        assert "no page 5" in morph(f"pick --page 3..5 {name} -o none.tif", status=1).err
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("in.gif").read_bytes())))
    monkeypatch.setattr(sys.stdin, "isatty", lambda: False, raising=False)
    assert (
        "cannot read from a pipe"
        in morph("pipeline 'a = pick --page 4; input | or a'", status=1).err
    )


def object_means(planes):
    """Find the objects in the first channel, and return each object's mean in every channel."""
    labels, count = ndimage.label(planes[0] > 800, np.ones((3, 3)))
    return np.array([ndimage.mean(plane, labels, range(1, count + 1)) for plane in planes]).T


def test_one_channel_is_segmented_and_all_are_measured(morph, stack):
    morph("pipeline 'pick --channel a | threshold 800' in.tif -o mask.tif")
    tifffile.imwrite("plain.tif", series("mask.tif")[1].reshape(12, 8, 9), metadata=None)
    in_order = STACK if series("in.tif")[0] == "TZCYX" else STACK.swapaxes(0, 1)
    expected = np.concatenate([object_means(planes) for planes in in_order.reshape(12, 2, 8, 9)])
    for line in (
        "pipeline 'input | pick --channel 1 | threshold 800 | measure --intensity input' in.tif",
        "pipeline 'threshold 800 | label --channel a | measure --intensity input' in.tif",
        "measure --intensity in.tif mask.tif",
        "measure --intensity in.tif plain.tif",
    ):
        found = morph(line)
        assert list(rows(found)[0])[-6:] == ["min_1", "mean_1", "max_1", "min_2", "mean_2", "max_2"]
        assert_allclose(np.c_[column(found, "mean_1"), column(found, "mean_2")], expected)


def test_a_real_hyperstack_is_measured_in_every_channel_and_in_micrometers(morph, data):
    path = data / "science/test_still_stack.tif"
    found = morph("pipeline --units 'pick 1 | threshold 1408 | measure input'", path)
    first, _, third = tifffile.imread(path)
    labels, count = ndimage.label(first > 1408, np.ones((3, 3)))
    assert_allclose(column(found, "mean_3"), ndimage.mean(third, labels, range(1, count + 1)))
    assert_allclose(sum(column(found, "area")), (first > 1408).sum() * 0.325**2)


def saturating_subtract(a, b):
    return a - np.minimum(a, b)


@pytest.mark.parametrize(
    ("recipe", "expected"),
    [
        (
            "b = pick b; input | pick a | subtract b",
            saturating_subtract(STACK[:, :, 0], STACK[:, :, 1]),
        ),
        ("first = pick --time 1; input | subtract first", saturating_subtract(STACK, STACK[:1])),
        (
            "a = pick --time 2..3; input | pick --time 1..2 | subtract a",
            saturating_subtract(STACK[:2], STACK[1:]),
        ),
        ("pick --slice 2..3 | invert | subtract input", saturating_subtract(~STACK, STACK)[:, 1:3]),
        ("pick --slice 3 | invert | subtract in.tif", saturating_subtract(~STACK, STACK)[:, 2]),
        ("pick a | threshold 500 | and input", STACK * (STACK[:, :, :1] > 500)),
        ("pick a | subtract input | pick b", saturating_subtract(STACK[:, :, 0], STACK[:, :, 1])),
        ("pick b | erode 1 --channel b | pick b", STACK[:, :, 1]),
    ],
)
def test_a_recipe_combines_pages(morph, stack, recipe, expected):
    morph("pipeline", recipe, "in.tif", "-o", "out.tif")
    assert_array_equal(result(), expected)


def test_a_second_stack_is_matched_by_its_axes(morph, stack):
    hyperstack("same.tif", STACK, "TZCYX")
    hyperstack("mask.tif", (STACK[0, :, 0] > 500) * np.uint8(255), "ZYX")
    for way in ("", "--memory 1K"):
        morph(f"xor --with same.tif in.tif -o out.tif {way}")
        assert not result().any()
        morph(f"and --with mask.tif in.tif -o out.tif {way}")
        assert_array_equal(result(), STACK * (STACK[:1, :, :1] > 500))
    hyperstack("short.tif", STACK[0, :3, 0], "ZYX")
    assert "(Z=3)" in morph("and --with short.tif in.tif -o out.tif", status=1).err


def test_each_saved_result_has_its_own_pages(morph, stack):
    recipe = "save all.tif | pick a | save a.tif | pick --time 2"
    morph("pipeline -o out.tif --frames f.png", recipe, "in.tif")
    for path, expected in (
        ("all.tif", STACK),
        ("a.tif", STACK[:, :, 0]),
        ("out.tif", STACK[1, :, 0]),
    ):
        assert_array_equal(result(path), expected)


def test_axes_of_one_length_are_not_mistaken_for_each_other(morph):
    square = hyperstack("in.tif", STACK[0, :2], "ZCYX")
    morph("pipeline 'a = pick 1; input | pick --slice 2 | subtract a' in.tif -o out.tif")
    assert_array_equal(result(), saturating_subtract(square[1], square[1, 0]))
    hyperstack("z.tif", square[:, 0], "ZYX")
    hyperstack("c.tif", square[0], "CYX")
    assert "paired in file order" in morph("subtract --with c.tif z.tif -o out.tif").err
    assert_array_equal(result(), saturating_subtract(square[:, 0], square[0]))


def test_a_color_that_a_step_has_made_has_its_own_channels(morph):
    square = hyperstack("in.tif", STACK[0, :2], "ZCYX")
    morph("pipeline 'threshold 800 | label --color | pick g' in.tif -o out.tif")
    assert_array_equal(result()[1, 1], m.label(square[1, 1] > 800, color=True)[..., 1])
