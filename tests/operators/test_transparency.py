"""Outlines, bleeding, cutouts and signed distances, against SciPy and Pillow."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy import ndimage

import morphcli as m
from morphcli.files import formats
from tests.calls import noted
from tests.helpers import read
from tests.strategies import masks, patches


@st.composite
def sprites(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    image = rng.integers(1, 256, (*rng.integers(2, 14, 2), 4), np.uint8)
    image[..., 3] *= rng.random(image.shape[:2]) < 0.15
    image[0, :2, 3] = 0, 255
    return image


def test_a_logo_gets_an_outline(morph):
    Image.fromarray(np.array([[[200, 0, 0, 255], [0, 0, 90, 255]]], np.uint8)).save("a.png")
    assert "whole image" in morph("outline --width 2 --color white a.png -o o.png").err
    assert read("o.png").shape == (5, 6, 4)
    assert read("o.png")[2, 1:5].tolist() == [
        [255] * 4,
        [200, 0, 0, 255],
        [0, 0, 90, 255],
        [255] * 4,
    ]


@given(sprites(), st.integers(1, 5))
def test_the_picture_lies_over_a_round_outline(image, width):
    top = np.pad(image, ((width, width), (width, width), (0, 0)))
    under = np.full_like(top, (255, 128, 0, 0))
    distance = ndimage.distance_transform_edt(top[..., 3] == 0)
    under[..., 3] = np.rint(255 * np.clip(width + 1 - distance, 0, 1))
    expected = Image.alpha_composite(Image.fromarray(under), Image.fromarray(top))
    assert_allclose(m.outline(image, width, "#ff8000"), np.array(expected), atol=1)
    for other, white in ((image * np.uint16(257), 65535), (image / 255, 1)):
        assert_allclose(m.outline(other, width, "#ff8000") * (255 / white), expected, atol=1.5)


def test_gray_stays_gray_unless_the_outline_has_a_color():
    dot = np.array([[[9, 255], [0, 0]]], np.uint8)
    assert m.outline(dot, 1, "black")[1].tolist() == [[0, 255], [9, 255], [0, 255], [0, 0]]
    assert m.outline(dot, 1, "red")[1, :2].tolist() == [[255, 0, 0, 255], [9, 9, 9, 255]]
    assert not m.outline(dot * 0, 1)[..., 1].any()


def test_a_map_stays_in_its_place_on_a_larger_canvas(morph, samples):
    morph("outline --width 30m landcover.tif -o out.tif")
    with rasterio.open("landcover.tif") as before, rasterio.open("out.tif") as after:
        assert after.xy(3, 3) == before.xy(0, 0) and after.width == before.width + 6


@pytest.mark.parametrize("target", ["sheet.png", "page.html", "film.gif"])
def test_frames_of_several_sizes(morph, target):
    Image.fromarray(np.eye(5, dtype=np.uint8)[..., None].repeat(4, 2) * 255).save("in.png")
    recipe = "erode --border wrap | outline 1 | outline 2 --color red | dilate"
    morph(f"pipeline '{recipe}' in.png -o out.png --frames {target} --frames-sweep --max-frames 9")
    assert read("out.png").shape == (11, 11, 4) and Path(target).stat().st_size


@given(sprites())
def test_hidden_pixels_get_a_nearest_color(image):
    result, shown = m.bleed(image), image[..., 3] > 0
    assert_array_equal(result[..., 3], image[..., 3])
    places = np.argwhere(shown)
    for at in np.ndindex(shown.shape):
        squares = ((places - at) ** 2).sum(axis=1)
        assert result[at][:3].tolist() in image[shown][squares == squares.min(), :3].tolist()


@pytest.mark.parametrize("name", ["o.png", "o.webp", "o.tif"])
@pytest.mark.parametrize("mode", ["RGBA", "P"])
def test_bled_colors_reach_the_file(morph, name, mode):
    row = [[0, 0, 0, 0], [200, 0, 0, 255], [0, 90, 0, 255], [7, 7, 7, 0]]
    Image.fromarray(np.array([row], np.uint8)).convert(mode).save("a.png")
    assert morph(f"bleed a.png -o {name}").err == ""
    expected = [[200, 0, 0, 0], [200, 0, 0, 255], [0, 90, 0, 255], [0, 90, 0, 0]]
    assert np.array(Image.open(name).convert("RGBA")).tolist() == [expected]


def test_a_mask_becomes_alpha(morph, samples):
    assert morph("cutout --with hand-mask.png balloons.png -o o.png").err == ""
    assert_array_equal(read("o.png"), np.dstack([read("balloons.png"), read("hand-mask.png")]))


@pytest.mark.parametrize(
    ("mask", "more", "alpha"),
    [
        ([0, 1, 1], {}, [0, 255, 255]),
        ([0, 1, 1], {"fg": "dark"}, [255, 0, 0]),
        ([0, 100, 255], {}, [0, 100, 255]),
        ([0, 100, 255], {"fg": "dark"}, [255, 155, 0]),
        ([0, 100, 255], {"threshold": 50}, [0, 255, 255]),
        ([0, 2, 3], {"labels": True}, [0, 255, 255]),
        ([[5, 0], [5, 40], [5, 255]], {}, [0, 40, 255]),
        ([[5, 1], [6, 100], [7, 255]], {}, [1, 100, 255]),
        ([[5, 1], [6, 100], [7, 255]], {"threshold": "30%"}, [0, 255, 255]),
        ([[0, 255], [255, 255], [255, 0]], {}, [0, 255, 0]),
    ],
)
@pytest.mark.filterwarnings("ignore:not a mask")
def test_what_a_cutout_takes_for_its_alpha(mask, more, alpha):
    mask, gray = np.array([mask], np.uint8), np.array([[7, 8, 9]], np.uint8)
    assert m.cutout(gray, mask, **more).tolist() == np.dstack([gray, [alpha]]).tolist()
    faint = np.dstack([gray, [[13107] * 3]]).astype(np.uint16)
    assert_allclose(m.cutout(faint, mask, **more)[0, :, 1], np.multiply(alpha, 257 / 5), atol=0.5)


def test_a_dim_matte_gets_a_note():
    assert "labels=True" in noted(m.cutout, np.eye(1, 3), np.array([[0, 2, 3]], np.uint8))[1]


def test_what_would_surprise_gets_a_note(morph, samples):
    Image.open("hand-mask.png").save("mask.jpg")
    Image.fromarray(read("hand-mask.png")[::2, ::2]).save("half.png")
    for line, words in {
        "cutout --with mask.jpg balloons.png -o o.png": "--threshold 50%",
        "cutout --with half.png survey.tif -o o.tif": "only the first three bands",
        "distance --signed logo.png -o o.tif": "--channel alpha",
    }.items():
        assert words in morph(line).err
    Image.fromarray(np.array([[[9, 0], [9, 255], [7, 255], [7, 0]]], np.uint8)).save("a.png")
    assert "colors of transparent pixels" in morph("bleed a.png -o o.gif").err


def test_the_note_about_a_noisy_mask_fits_any_lossy_format(morph, monkeypatch):
    monkeypatch.setattr(formats.named("bmp"), "is_lossy", True)
    Image.fromarray(np.array([[0, 9, 255]], np.uint8)).save("mask.bmp")
    message = morph("cutout --with mask.bmp mask.bmp -o o.png").err
    assert "in a lossy format" in message and "JPEG" not in message


def test_an_outline_in_numpys_default_type():
    assert m.outline(np.array([[[9, 255], [0, 0]]]), 1)[1, 0, 0] == 2**63 - 1


def test_a_signed_distance(morph):
    Path("a.txt").write_text("0 0 1 1 1 0")
    morph("distance --signed a.txt -o o.npy")
    assert read("o.npy").tolist() == [[-2, -1, 1, 2, 1, -1]]


@given(masks(20).filter(lambda mask: mask.any() and not mask.all()))
def test_signed_distances_are_scipys(mask):
    for metric, measure in {
        "euclidean": ndimage.distance_transform_edt,
        "cityblock": lambda one: ndimage.distance_transform_cdt(one, "taxicab"),
    }.items():
        expected = measure(mask) - measure(~mask)
        assert_allclose(m.distance(mask, metric, signed=True), expected, rtol=1e-6)
        field = m.distance(mask, metric, normalize=True, signed=True)
        assert_allclose(field, 128 + expected * 127 / abs(expected).max(), atol=1.001)
        assert_array_equal(np.sign(field - 128.0), np.sign(expected))


def test_signed_distances_of_labels_and_in_units():
    labels = patches(np.random.default_rng(0), (12, 15))
    found = m.distance(labels, signed=True, labels=True, spacing="2,3um")
    for label in np.unique(labels):
        depth = ndimage.distance_transform_edt(labels == label, (3, 2)) * (1 if label else -1)
        assert_allclose(found[labels == label], depth[labels == label], rtol=1e-6)


def test_signed_distances_without_an_edge():
    for value, far, level in ((0, -np.inf, 1), (255, np.inf, 255)):
        image = np.full((2, 2), value, np.uint8)
        result, notes = noted(m.distance, image, "chessboard", signed=True)
        assert (result == far).all() and "infinite" in notes
        assert (noted(m.distance, image, normalize=True, signed=True)[0] == level).all()
