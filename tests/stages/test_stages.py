"""Tests which stages the operators show, and their captions, formulas and marks."""

import numpy as np
import pytest
from fontTools.ttLib import TTFont
from numpy.testing import assert_array_equal
from scipy import ndimage
from skimage import morphology

import morphcli as m
from morphcli.operators import OPERATORS
from morphcli.operators.geodesic import growth
from morphcli.render import canvas_tools
from morphcli.render.marks import change_marks
from morphcli.render.stage_log import legend_phrases
from tests.calls import as_words
from tests.helpers import shots
from tests.strategies import patches

BLOCK = np.pad(np.ones((5, 7), bool), 2)
GRAY = np.random.default_rng(0).integers(0, 256, (8, 9), np.uint8)
COLOR = np.random.default_rng(0).integers(0, 256, (8, 9, 3), np.uint8)
GLYPHS = set(map(chr, TTFont(canvas_tools.FONT).getBestCmap()))


def formulas(*arguments):
    return [one.entry.formula for one in shots(*arguments)]


def headings(*arguments):
    return [one.entry.heading for one in shots(*arguments)]


def marks(*arguments):
    found = shots(*arguments)
    return [
        [mark.words for mark in change_marks(one, found[term.number], True)] if term else []
        for one in found
        for term in [one.entry.stage.against]
    ]


@pytest.mark.parametrize("name", OPERATORS)
def test_each_stage_knows_its_sources_and_the_font_has_its_signs(name):
    zones = patches(np.random.default_rng(1), (9, 12))
    for image, how in ((zones > 0, ""), (zones * 20, "--nodata 40"), (zones, "--labels")):
        entries = [
            one.entry for one in shots(f"{as_words(name, '{stem}')} {how}", image, image[::-1])
        ]
        for entry in entries:
            stage = entry.stage
            terms = filter(None, (*stage.sources, stage.against, stage.underlay))
            assert entry.formula and all(0 <= term.number < entry.number for term in terms)
            assert set(entry.heading + entry.formula + stage.letter) <= GLYPHS
        assert set("".join(legend_phrases(entries))) <= GLYPHS


@pytest.mark.parametrize(
    ("recipe", "image", "expected"),
    [
        ("tophat", GRAY, "f; f ⊖ B; (f ⊖ B) ⊕ B = f ∘ B; f − (f ∘ B)"),
        ("erode -n 2", BLOCK, "A; A ⊖ B; (A ⊖ B) ⊖ B = A ⊖ 2B"),
        ("hitmiss 01", BLOCK, "A; A ⊖ hits; Aᶜ; Aᶜ ⊖ misses; (A ⊖ hits) ∩ (Aᶜ ⊖ misses) = A ⊛ B"),
        ("boundary --threshold 99", GRAY, "f; A = f > 99; A ⊖ B; A − (A ⊖ B)"),
        ("erode | threshold 9 | invert", GRAY, "f; f₁ = f ⊖ B; A₂ = f₁ > 9; A₃ = A₂ᶜ"),
        ("threshold 9 --fg dark", COLOR, "f; Y = gray(f); Y < 9"),
        ("erode --labels", GRAY // 64, "L; L ⊖ B"),
        (
            "erode | sieve 1 | subtract input",
            GRAY * 0,
            "A; A₁ = A ⊖ B; A₂ = sieve(A₁); A₃ = A₂ − A",
        ),
        ("sieve 3", GRAY, "f; sieve(f)"),
    ],
)
def test_formulas(recipe, image, expected):
    assert "; ".join(formulas(recipe, image)) == expected


def test_the_input_is_shown_as_the_step_reads_it():
    first, eroded = shots("erode --nodata 0", np.array([[5, 6, 7], [8, 0, 9]], np.uint8))
    assert not first.picture.valid[1, 1] and eroded.entry.formula == "f ⊖ B"


def test_a_long_growth_ends_in_one_stage(monkeypatch):
    monkeypatch.setattr(growth, "MOST_STEPS", 3)
    for element in ("square:3", "011"):
        *_, third, rest = shots(
            f"reconstruct --mask {{stem}} -s {element}", np.eye(1, 9) > 0, np.ones((1, 9), bool)
        )
        assert third.entry.name == "X₃" and rest.entry.formula == "X∞ = grown(X₃, M)"
        assert rest.picture.pixels.all()


def test_a_top_hat_s_opening_is_called_that():
    assert headings("tophat", GRAY) == ["input", "erosion", "opening", "top-hat"]


@pytest.mark.parametrize(
    "recipe", ["dilate 011", "skeleton -s 011", "reconstruct --mask {stem} -s 011"]
)
def test_the_zeros_of_an_element_are_no_misses(recipe):
    found = [one.entry.stage for one in shots(recipe, BLOCK & (np.arange(11) < 5), BLOCK)]
    drawn = [one for stage in found for one in stage.elements]
    assert drawn and all(one.misses is None for one in drawn)
    assert all(stage.probe.element.misses is None for stage in found if stage.probe)


def test_texture_shows_both_filters_each_with_its_element():
    *_, opened, mask = shots("texture disk:1 disk:2", GRAY)
    assert opened.entry.short == "(f • B) ∘ B₂" and opened.entry.stage.elements[0].count == 13
    assert mask.entry.formula.startswith("((f • B) ∘ B₂) > ")


def test_hysteresis_shows_both_thresholds_and_grows_one_on_the_other():
    found = shots("hysteresis 5 8", np.array([[9, 6, 6, 0, 6]], np.uint8))
    assert [one.entry.formula for one in found[1:]] == [
        "M = f > 5",
        "X₀ = f > 8",
        "X₁ = (X₀ ⊕ B) ∩ M",
        "X₂ = (X₁ ⊕ B) ∩ M",
    ]
    assert found[-1].entry.stage.underlay.name == "M"


def test_thinning_shows_all_eight_patterns_in_its_first_cycle():
    letters = [one.entry.stage.letter for one in shots("thin", BLOCK)[1:9]]
    assert letters == [f"B{digit}" for digit in "¹²³⁴⁵⁶⁷⁸"]
    assert_array_equal(shots("skeleton", BLOCK)[2].picture.pixels, morphology.thin(BLOCK, 1))


def test_pruning_shows_its_four_sets():
    line = np.pad(np.ones((1, 9), bool), 1)
    names = [one.entry.name for one in shots("prune 2 --method textbook", line)]
    assert [name for name in names if name[0] == "X"] == ["X₁", "X₂", "X₃", "X₄"]


def test_distance_shows_its_rings():
    distance = ndimage.distance_transform_cdt(BLOCK)
    _, *rings = shots("distance chessboard", BLOCK)
    assert len(rings) == 3
    for n, ring in enumerate(rings, 1):
        assert_array_equal(ring.picture.pixels, distance * (distance <= n))


def test_contours_walks_a_pixel_at_a_time():
    _, *walk = shots("contours", np.ones((2, 3), bool))
    assert [one.entry.expression[-3:] for one in walk] == [
        "0,0",
        "1,0",
        "2,0",
        "2,1",
        "1,1",
        "0,1",
        "0,0",
    ]
    assert [one.picture.pixels.sum() for one in walk] == [1, 2, 3, 4, 5, 6, 6]
    assert walk[-1].entry.heading.endswith("chain 006442")


def test_floods_give_their_true_levels():
    relief = np.array([[2.5, 70, 9, 20]])
    assert headings("watershed", relief)[-2:] == ["flooded up to 20", "flooded up to 70"]
    assert headings("watershed --fg dark", relief)[-1] == "flooded down to 2.5"
    assert headings("split 0", BLOCK)[1:] == [
        "distance to the background",
        "the markers",
        *(f"flooded down to {level}" for level in (3, 2, 1)),
    ]


@pytest.mark.parametrize("order", ["hsv-v", "luma", "lex:bgr", "distance:red", "bitmix"])
def test_an_erosion_picks_the_color_of_least_key(order):
    _, key, eroded = (one.picture.pixels for one in shots(f"erode --order {order}", COLOR))
    color_of = dict(zip(key.ravel(), COLOR.reshape(-1, 3), strict=True))
    least = ndimage.minimum_filter(key, 3, mode="nearest")
    assert_array_equal(eroded.reshape(-1, 3), [color_of[value] for value in least.ravel()])


def test_the_key_of_a_window_order_is_each_pixel_s_own_score():
    key = shots("erode --order cumulative-distance", COLOR)[1].picture.pixels
    assert key[0, 1] == pytest.approx(
        np.linalg.norm(COLOR[:2, :3] - 1.0 * COLOR[0, 1], axis=2).sum()
    )


def test_a_band_is_named_and_shown_by_itself():
    bands = np.dstack([GRAY, *COLOR.transpose(2, 0, 1), GRAY[::-1]])
    _, band, eroded, _ = shots("erode --channel 5 --read-as bands", bands)
    assert eroded.entry.heading == "band 5 · erosion"
    assert_array_equal(band.picture.pixels, GRAY[::-1])
    assert_array_equal(eroded.picture.pixels, m.erode(GRAY[::-1]))
    assert {one.entry.stage.part for one in shots("hmax 9", COLOR)} == {"", "red", "green", "blue"}


def test_marks_compare_with_the_source_and_only_where_that_means_something():
    assert marks("boundary", BLOCK) == [[], ["20 pixels removed from A"], []]
    assert marks("gradient", BLOCK) == [
        [],
        ["28 pixels added to A"],
        ["20 pixels removed from A"],
        [],
    ]
    assert marks("open --fg dark", ~BLOCK) == [[], ["20 pixels removed from A"], ["the same as A"]]
    assert marks("shift 1,1", BLOCK) == [[], []]


def test_a_closing_never_darkens_a_color():
    image = np.full((3, 3, 3), 100, np.uint8)
    image[1, 1, 2], image[0, 0, 0] = 99, 101  # too little to change the gray
    assert marks("close", image)[-1] == ["1 pixel lighter than f"]
    assert "another color" in marks("color-open", COLOR)[-1][0]
