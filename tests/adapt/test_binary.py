"""How an image becomes a mask for a binary operator, and what comes back."""

import warnings

import numpy as np
import pytest

import morphcli as m
from tests.helpers import same


@pytest.mark.parametrize("tones", [(0, 1), (0, 255), (0, 65535), (20, 300)])
def test_a_binary_operator_keeps_the_two_values(tones):
    image = np.array([[0, 1, 1, 1, 0]]).choose(tones).astype(np.uint16)
    same(m.boundary(image, "111"), np.array([[0, 1, 0, 1, 0]]).choose(tones).astype(np.uint16))


@pytest.mark.parametrize(
    ("value", "dtype", "count"),
    [
        (1, "uint8", 1),
        (127, "uint8", 0),
        (128, "uint8", 1),
        (255, "uint16", 0),
        (0.5, "float32", 0),
        (0.6, "float32", 1),
        (0, "int64", 0),
    ],
)
def test_an_image_of_one_value(value, dtype, count):
    assert m.count(np.full((2, 2), value, dtype)) == count
    assert m.count(np.full((2, 2), value, dtype), fg="dark") == 1 - count


def test_a_gray_image_is_thresholded_with_a_note():
    image = np.array([[10, 20, 200, 210, 10]], np.uint16)
    with pytest.warns(m.MorphWarning, match="above 20"):
        same(m.keep(image, 1), np.array([[0, 0, 255, 255, 0]], np.uint8))
    with pytest.warns(m.MorphWarning, match="below"):
        assert m.count(image, fg="dark") == 2
    with warnings.catch_warnings(action="error"):  # a level that was typed needs no note
        assert m.count(image, fg="dark", threshold=15) == 2


def test_a_picture_of_two_colors_is_a_mask_that_keeps_them():
    colors = np.array([[0, 0, 90], [250, 200, 0]], np.uint8)
    same(m.boundary(colors[[[0, 1, 1, 1, 0]]], "111"), colors[[[0, 1, 0, 1, 0]]])


def test_labels_are_one_mask_to_a_binary_operator():
    labels = m.label(np.array([[1, 1, 1, 0, 1]], np.uint8))
    assert m.endpoints(labels).tolist() == [[255, 0, 255, 0, 0]]
    assert m.endpoints(labels, fg="dark").tolist() == [[0, 255, 0, 255, 255]]
