"""Tests `--frames sheet.png`, and the choice of the stages that become frames."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import ImageDraw

from morphcli.render import appearance, panel_layout, panels, sheets
from morphcli.render.frame_selection import choose
from morphcli.stages import StageRank
from tests.helpers import photo, read


@pytest.fixture
def drawn(monkeypatch):
    """Return a list that collects every frame that is drawn."""
    frames, draw = [], panels.Painter.draw
    monkeypatch.setattr(panels.Painter, "draw", lambda p, f: frames.append(f) or draw(p, f))
    return frames


@pytest.fixture
def written(monkeypatch):
    """Return a list that collects every text that is drawn."""
    texts, draw = [], ImageDraw.ImageDraw.text
    monkeypatch.setattr(
        ImageDraw.ImageDraw,
        "text",
        lambda d, at, text, *a: texts.append(text) or draw(d, at, text, *a),
    )
    return texts


def test_a_sheet_is_one_page_unless_more_is_asked_for(morph, samples, drawn, monkeypatch):
    counts, tiled = [], sheets.montage
    monkeypatch.setattr(sheets, "montage", lambda all, n: counts.append(len(all)) or tiled(all, n))
    command = "hysteresis --weak 60 --strong 200 cells.png -o o.png --frames sheet.png"
    morph(command)
    assert max(read("sheet.png").shape) <= 2000
    assert [frame.snapshot.entry.name for frame in drawn[:4]] == ["f", "M", "X₀", "X₁"]
    morph(command, "--max-frames", 20)
    assert counts == [12, 20]


@pytest.mark.parametrize("shape", [(1, 3000), (2500, 3), (700, 700), (25, 25)])
def test_a_sheet_fits_whatever_the_shape(morph, shape):
    photo("in.png", shape)
    morph("dilate -n 20 -s 11/11 in.png -o o.png --frames sheet.png")
    assert max(read("sheet.png").shape) <= 2000


def test_a_grid_of_24_shows_every_value(morph, written):
    np.savetxt("g.txt", np.arange(576).reshape(24, 24) * 100, "%d")
    morph("dilate -n 20 g.txt -o o.txt --frames sheet.png")
    assert max(read("sheet.png").shape) <= 2000
    assert {str(value) for value in range(0, 57600, 100)} <= set(written)


def test_a_grid_of_digits_is_not_black(morph, written):
    np.savetxt("g.txt", np.random.default_rng(0).integers(0, 10, (18, 18)), "%d")
    morph("open g.txt -o o.txt --frames sheet.png")
    assert (read("sheet.png").max(axis=2) < 16).mean() < 0.05
    assert written.count("0 is drawn black, 9 white") == 3


def test_a_deep_image_is_stretched_past_a_hot_pixel(morph, written):
    image = np.tile(np.arange(100, 300, dtype=np.uint16), (200, 1))
    image[5, 5] = 60_000
    np.save("in.npy", image)
    morph("info in.npy --frames sheet.png")
    assert "100 is drawn black, 299 white" in written


def count_color(color):
    """Count the pixels of a color in sheet.png, between the heading and the legend."""
    return (
        np.abs(read("sheet.png")[panel_layout.HEAD : -panel_layout.FOOT].astype(int) - color).max(2)
        < 2
    ).sum()


def test_points_are_ringed_on_the_faint_input(morph):
    np.save("in.npy", np.pad(np.ones((100, 100), bool), 100))
    morph("corners in.npy -o o.png --frames sheet.png --max-frames 2")
    assert (
        count_color(appearance.RING) > 4 * 40
        and count_color(np.divide(appearance.UNDERLAY, 2)) > 9000
    )


@pytest.mark.parametrize(("way", "marker", "mask"), [("dilate", 5, 50), ("erode", 90, 50)])
def test_the_mask_shows_under_a_marker_that_grows_or_shrinks(morph, way, marker, mask):
    for name, radius in (("marker", marker), ("mask", mask)):
        np.save(name, np.pad(np.ones((2 * radius,) * 2, bool), 150 - radius))
    morph(f"geodesic-{way} --mask mask.npy marker.npy -o o.png --frames sheet.png --max-frames 2")
    assert count_color(np.add(appearance.UNDERLAY, 255 * (way == "erode")) / 2) > 9000


def test_iterations_are_chosen_by_what_changes():
    ranks = [StageRank.RESULT, *[StageRank.ITERATION] * 100, StageRank.RESULT]
    assert choose(ranks, [0, *[1] * 50, *[100] * 50, 0], 7) == [0, 1, 60, 70, 80, 90, 101]


def test_an_iteration_keeps_its_parts_and_a_step_is_explained_whole():
    ranks = [
        StageRank.RESULT,
        *[StageRank.PART, StageRank.PART, StageRank.ITERATION] * 4,
        StageRank.RESULT,
    ]
    assert choose(ranks, [1] * 14, 9) == [0, 4, 5, 6, 7, 8, 9, 13]
    ranks = [
        StageRank.RESULT,
        *[StageRank.NAMED] * 3,
        StageRank.RESULT,
        StageRank.DETAIL,
        StageRank.RESULT,
    ]
    assert choose(ranks, [1] * 7, 5) == [0, 4, 5, 6]


@given(st.lists(st.tuples(st.sampled_from(StageRank), st.integers(0, 99))), st.integers(2, 20))
def test_a_choice_is_in_order_and_within_its_room(middle, most):
    ranks, changes = zip((StageRank.RESULT, 1), *middle, (StageRank.RESULT, 1), strict=True)
    chosen = choose(ranks, changes, most)
    assert chosen == sorted(set(chosen)) and len(chosen) <= most
    assert (chosen[0], chosen[-1]) == (0, len(ranks) - 1)
    results = sum(ranks[index] is StageRank.RESULT for index in chosen)
    assert results == min(ranks.count(StageRank.RESULT), most)
