"""Tests the display of volumes as three orthogonal slices."""

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

import morphcli as m
from morphcli.base.units import Spacing
from morphcli.image.calibration import Calibration
from morphcli.image.model import VOLUME, Image
from morphcli.operators import OPERATORS
from morphcli.render.panels import Painter
from morphcli.render.sections import Cuts, Section
from tests.calls import as_words
from tests.helpers import listing

GRAY = np.random.default_rng(0).integers(1, 256, (5, 14, 16), np.uint8)


def section(pixels, **fields):
    volume = Image.from_array(pixels, VOLUME, **fields)
    return Section(volume, Cuts(volume))


def test_the_three_slices_meet_in_the_middle_and_thick_ones_are_drawn_thick():
    found = section(GRAY, calibration=Calibration(spacing=Spacing(1, 1, "um", 2)))
    picture, thick = found.picture.pixels, GRAY.repeat(2, axis=0)
    assert_array_equal(picture[:14, :16], GRAY[2])
    assert_array_equal(picture[15:, :16], thick[:, 7])
    assert_array_equal(picture[:14, 17:], thick[:, :, 8].T)
    assert found.gaps.sum() == picture.size - 14 * 16 - 10 * 30


def test_a_mask_is_cut_through_its_objects():
    mask = np.zeros((9, 9, 9), bool)
    mask[1, 6:8, 2] = True
    assert mask[section(mask).position]


def test_show(morph):
    mask = np.zeros((4, 6, 8), np.uint8)
    mask[:, 2:4, 2:6] = 255
    np.save("in.npy", mask)
    *picture, facts = morph("show --volume --width 13 in.npy").out.splitlines()
    assert facts == "in.npy: 8x6x4, uint8; cut at z = 2, y = 3 and x = 4"
    assert picture[1] == "  ####  .####" and picture[4].startswith("  ####")


def test_legends_count_the_whole_volume_and_a_folder_holds_it(morph, monkeypatch):
    keys = []
    monkeypatch.setattr(Painter, "_draw_legend", lambda self, draw, more: keys.extend(more))
    mask = GRAY > 20
    np.save("in.npy", mask.astype(np.uint8))
    morph("erode -s sphere:1 in.npy -o out.npy --frames steps.png")
    removed = mask.sum() - np.count_nonzero(np.load("out.npy"))
    assert f"{removed} voxels removed from A" in [key.words for key in keys]
    morph("open -s sphere:1 in.npy -o out.npy --frames steps/")
    assert listing("steps") == ["000.tif", "001.tif", "002.tif"]
    assert_array_equal(tifffile.imread("steps/001.tif") != 0, m.erode(mask, "sphere:1"))


@pytest.mark.parametrize(
    "recipe",
    [
        *(
            as_words(name, "input")
            for name, one in OPERATORS.items()
            if not (one.planar or "seed" in one.options or name.startswith("color-"))
        ),
        "threshold | skeleton | prune 2 --method shortest",
        "erode --border wrap | pick --slice 2..3 | dilate | pick --slice 1 | thin",
    ],
)
def test_every_operator_has_frames(morph, monkeypatch, small_panels, recipe):
    formulas, draw = [], Painter.draw
    monkeypatch.setattr(
        Painter, "draw", lambda self, f: formulas.append(f.snapshot.entry.formula) or draw(self, f)
    )
    np.save("in.npy", GRAY[:3, :6, :7])
    morph("pipeline --volume --frames steps.png --max-frames 4 -o out/", recipe, "in.npy")
    assert formulas and not any("?" in formula for formula in formulas)
