"""Every way to name a level, against scikit-image, ImageMagick and a window at a time."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_array_equal
from skimage import filters
from skimage.filters import threshold_otsu

import morphcli as m
from tests.calls import noted
from tests.helpers import photo, read
from tests.strategies import images

SAMPLES = Path(__file__).parents[3] / "samples"


def windows(image, side):
    padded = np.pad(image, (side // 2, (side - 1) // 2), "edge")
    return sliding_window_view(padded, [side] * image.ndim).reshape(*image.shape, -1)


@given(
    st.sampled_from([("uint8", 255), ("uint16", 65535), ("int16", 65535), ("float32", 1)]),
    st.sampled_from([(1, 7), (9, 12), (4, 5, 6)]),
    st.sampled_from([2, 3, 6, 15, 25]),
    st.integers(0, 999),
)
@pytest.mark.filterwarnings("ignore:the threshold is relative to")
def test_local_levels_follow_their_formulas(kind, shape, side, seed):
    (dtype, span), rng = kind, np.random.default_rng(seed)
    image = (rng.random(shape) * span - 32768 * (dtype == "int16")).astype(dtype)
    gone = rng.random(shape) < 0.2 * (seed % 2)
    gone.flat[:3] = False
    seen = np.ma.masked_invalid(windows(np.where(gone, np.nan, image.astype(float)), side))
    mean, deviation = seen.mean(-1), seen.std(-1)
    for at, level in {
        f"sauvola:{side},0.3": mean * (1 + 0.3 * (deviation / (span / 2) - 1)),
        f"local:{side}": mean - 0.08 * span,
        f"local:{side},-0.25": mean + 0.25,
    }.items():
        for fg in ("light", "dark"):
            found = m.threshold(np.ma.MaskedArray(image, gone), at, fg=fg, volume=len(shape) == 3)
            assert_array_equal(found[~gone] > 0, (image > level)[~gone])


@pytest.mark.parametrize("dtype", ["uint8", "int32", "int64", "float32", "float64"])
def test_a_flat_area_is_not_above_its_own_mean(dtype):
    image = np.repeat(np.array([[3.1, 7.3, 0.7, 200.9]], dtype), 40, axis=1).repeat(9, axis=0)
    assert not m.threshold(image, "local:7,0")[:, np.r_[5:35, 45:75, 85:115, 125:160]].any()


@pytest.mark.filterwarnings("ignore:the threshold is relative to")
def test_a_huge_float_spoils_only_its_own_windows():
    image = np.random.default_rng(0).random((30, 30), np.float32)
    spoiled = image.copy()
    spoiled[0, :2] = -3e38, np.inf
    for at in ("sauvola:5", "local:5"):
        assert_array_equal(m.threshold(spoiled, at)[:, 4:], m.threshold(image, at)[:, 4:])


def test_a_page_under_uneven_light(morph, data):
    page = read(data / "real/page.png")
    expected = page > filters.threshold_sauvola(page, 25, 0.2)
    for words in ("--at sauvola:25,0.2", "--fg dark --at sauvola", "--threshold sauvola"):
        morph(f"threshold {words} -o o.png", data / "real/page.png")
        assert_array_equal(read("o.png")[12:-12, 12:-12] > 0, expected[12:-12, 12:-12])


@pytest.mark.skipif(not shutil.which("convert"), reason="needs ImageMagick")
@pytest.mark.parametrize(("side", "percent"), [(25, 8), (10, -3)])
def test_local_is_imagemagicks_lat(shell, side, percent):
    shell(f"convert {SAMPLES}/rice.png -lat {side}x{side}{-percent:+}% -depth 8 theirs.pgm")
    ours = m.threshold(read(SAMPLES / "rice.png"), f"local:{side},{percent}%")
    assert (ours != read("theirs.pgm")).mean() < 1e-3  # where a pixel is at its very level


@pytest.mark.parametrize("method", ["triangle", "li"])
@pytest.mark.parametrize("name", ["rice", "cells", "text", "hand"])
def test_levels_from_the_histogram(method, name):
    gray = read(SAMPLES / f"{name}.png")
    noise = np.random.default_rng(0).integers(0, 16, gray.shape, np.int16)
    for image in (gray, gray * np.int16(16) + noise - 999, gray / 255):
        expected = image > getattr(filters, f"threshold_{method}")(image)
        assert_array_equal(m.threshold(image, method) > 0, expected)
        assert_array_equal(
            m.threshold(-image if image.dtype == float else ~image, method, fg="dark") == 0,
            expected,
        )


def test_the_triangle_sees_through_stretched_bits():
    gray = read(SAMPLES / "cells.png")
    assert_array_equal(
        m.threshold(gray * np.uint16(257), "triangle"), m.threshold(gray, "triangle")
    )


@pytest.mark.parametrize("method", ["otsu", "triangle", "li"])
@pytest.mark.parametrize("fg", ["light", "dark"])
def test_a_mask_stays_what_it_is(method, fg):
    for row in ([0, 0, 0, 1], [0, 255, 255], [0, 0], [255, 255]):
        for mask in (np.array([row], np.uint8), np.array([row], bool)):
            assert_array_equal(m.threshold(mask, method, fg=fg) > 0, mask > 0)


@pytest.mark.parametrize(
    ("dtype", "row"),
    [
        ("uint8", [0, 100, 127, 128, 255]),
        ("uint8", [0, 0, 0, 1, 1]),
        ("uint16", [0, 255, 32767, 32768, 65535]),
        ("int16", [-32768, -5, -1, 0, 9]),
        ("float32", [-1, 0.2, 0.49, 0.51, 7]),
    ],
)
@pytest.mark.filterwarnings("ignore:the threshold is relative to")
def test_a_level_in_percent(dtype, row):
    for fg in ("light", "dark"):
        assert m.threshold(np.array([row], dtype), "50%", fg=fg).tolist() == [[0, 0, 0, 255, 255]]


@pytest.mark.parametrize("at", ["40%", "triangle", "li", "sauvola:9", "local:8,-2"])
@pytest.mark.parametrize("fg", ["light", "dark"])
def test_a_binary_operator_thresholds_as_threshold_does(at, fg):
    image = read(SAMPLES / "rice.png")[:80, :90]
    found, notes = noted(m.boundary, image, threshold=at, fg=fg)
    assert_array_equal(found, m.boundary(m.threshold(image, at, fg=fg), fg=fg))
    assert notes == ""


def test_hysteresis_takes_the_global_forms():
    image = read(SAMPLES / "cells.png")
    expected = filters.apply_hysteresis_threshold(image, filters.threshold_li(image), 0.75 * 255)
    assert_array_equal(m.hysteresis(image, "li", "75%") > 0, expected)
    assert_array_equal(noted(m.hysteresis, image, "li", 30)[0], m.threshold(image, 30))
    with pytest.raises(m.UsageError, match="a local threshold cannot"):
        m.hysteresis(image, "sauvola", 200)
    assert (
        "no pixel is above the `strong` threshold 255" in noted(m.hysteresis, image, 9, "100%")[1]
    )


def test_a_fraction_on_whole_numbers_gets_a_note(morph):
    image = photo("in.png")
    for line in ("threshold --at 0.5", "count --threshold 0.5", "hysteresis --weak .5 --strong 9"):
        assert "write 50%" in morph(f"{line} in.png").err
    for other in (image / 255, image // 128):
        assert noted(m.threshold, other, 0.5)[1] == ""


@pytest.mark.parametrize("at", ["50%", "local", "sauvola"])
def test_values_that_do_not_fit_the_range_get_a_note(at):
    gray = read(SAMPLES / "rice.png")
    for image in (gray * np.float32(1), gray * np.uint16(16), gray.astype(int)):
        assert "the data type's range" in noted(m.threshold, image, at)[1]
        assert noted(m.threshold, image, "local:25,10")[1] == ""
    for image in (gray, gray / 255, gray * np.uint16(257)):
        assert noted(m.threshold, image, at)[1] == ""


@given(
    images(["uint8", "uint16", "int16", "float64"], levels=[None]).filter(
        lambda f: len(np.unique(f)) > 2
    )
)
def test_otsu_equals_scikit_image(image):
    assert_array_equal(m.threshold(image), (image > threshold_otsu(image)) * 255)
