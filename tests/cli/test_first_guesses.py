"""What people type who know another tool: it works, or the error leads on."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image

import morphcli as m
from morphcli.cli import shared
from morphcli.cli.tools import TOOLS
from morphcli.operators import OPERATORS
from morphcli.recipe import vocabulary
from morphcli.recipe.plan import options_of
from tests.calls import noted
from tests.helpers import listing, photo, read


def test_imagemagicks_names_for_the_element(morph):
    Path("a.txt").write_text("0 0 0\n0 1 0\n0 0 0\n")
    assert morph("dilate -k Plus:1 a.txt --to txt").out == "0 1 0\n1 1 1\n0 1 0\n"
    assert morph("dilate --kernel Rectangle:3x1 a.txt --to txt").out == "0 0 0\n1 1 1\n0 0 0\n"
    assert morph("pipeline 'dilate -k 1x3' a.txt --to txt").out == "0 1 0\n" * 3
    for theirs, ours in {"circle:2.5": "disk:2.5", "4x2": "rect:4x2", "3x1x2": "box:3x1x2"}.items():
        assert morph(f"se {theirs}").out == morph(f"se {ours}").out
    Path("3x3").write_text("1 0 1")
    assert morph("se 3x3").out == morph("se 101").out


@pytest.mark.skipif(not shutil.which("convert"), reason="needs ImageMagick")
def test_they_mean_what_they_do_there(shell):
    dot = np.pad(np.full((1, 1), 255, np.uint8), 6)
    Image.fromarray(dot).save("dot.png")
    specs = ["Plus:2", "Rectangle:4x2", "Rectangle:4", "Rectangle:5x3+0+2", "Square:2", "Cross:2"]
    shell(
        "\n".join(
            f"convert dot.png -morphology Dilate {s} -depth 8 {n}.pgm" for n, s in enumerate(specs)
        )
    )
    for number, spec in enumerate(specs):
        result, note = noted(m.dilate, dot, spec)
        assert_array_equal(
            m.dilate(dot, note.split()[-1]) if note else result, read(f"{number}.pgm")
        )


def test_a_capital_square_keeps_its_meaning_and_gets_one_note(morph):
    image = photo("in/a.png")
    photo("in/b.png")
    done = morph("erode -s Square:1 in/ -o out/")
    assert done.err.count("square:3") == 1 and morph("erode -q -s Square:1 in/a.png").err == ""
    assert_array_equal(read("out/a.png"), image)
    assert "x:2" in morph("pipeline 'erode Cross:2' in/a.png").err
    assert morph("erode -s square:1 in/a.png").err == ""
    assert "square:11" in morph("erode -k 11 in/a.png").err


def test_a_pipe_with_its_format(pipe, morph):
    photo("in.png")
    assert morph("count in.png -o json:-").out.startswith("[")
    assert morph("erode in.png -o tif:- --to TIFF").data[:2] == b"II"
    Path("in.png").unlink()
    assert pipe("echo '0 9' | morph erode txt:- -o png:-").data[:4] == b"\x89PNG" and not listing()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("bottomhat in.png", "'blackhat'"),
        ("BottomHat in.png", "'blackhat'"),
        ("edge in.png", "'gradient'"),
        ("-negate in.png", "'invert'"),
        ("erosion in.png", "'erode'"),
        ("connected-components in.png", "'label'"),
        ("identify in.png", "'info'"),
        ("despeckle in.png", "pipeline -f despeckle"),
        ("binarise in.png", "pipeline -f binarize"),
        ("in.png -erode", "command comes before"),
        ("blur in.png", "'blur'\n"),
        ("resize in.png", "'resize'\n"),
        ("pipeline text in.png", "pipeline -f text"),
        ("pipeline 'gray | opening' in.png", "'open'"),
        ("pipeline 'open --radius 3' in.png", "-s disk:R"),
        ("erode --radius 3 in.png", "-s disk:R"),
        ("erode -size 3 in.png", "-s square:N"),
        ("area-open --size 3 in.png", "--area N"),
        ("count -threshold 50% in.png", "write --threshold"),
        ("erode -fg dark in.png", "write --fg"),
        ("pipeline -fg dark erode in.png", "write --fg"),
        ("crop in.png -of in.png", "write --of"),
        ("erode -of GTiff in.png", "--to FORMAT"),
        ("threshold -negate in.png", "the command 'invert'"),
        ("erode -s MORPH_ELLIPSE in.png", "disk:3"),
        ("erode --blur 3 in.png", "'--blur'\n"),
        ("erode 3 in.png -o o.png", "no file '3'; did you mean -s disk:3"),
        ("erode in.png 3", "no file '3'; did you mean -s disk:3"),
        ("threshold 50% in.png -o o.png", "--at 50%"),
        ("erode dark in.png -o o.png", "--fg dark"),
        ("erode dilate in.png -o o.png", "'erode | dilate'"),
        ("erode gone.png in.png -o o.png", "no file 'gone.png'\n"),
    ],
)
def test_a_wrong_guess_leads_on(morph, line, words):
    photo("in.png")
    error = morph(line, status=2).err
    assert words in error and "several images" not in error and listing() == ["in.png"]


def test_short_options_still_run_together(morph):
    photo("in.png")
    morph("erode -qsdisk:1 in.png -oframes")
    morph("erode -s disk:1 in.png -qo -dashed")
    assert Path("frames").read_bytes() == Path("-dashed").read_bytes()


def test_every_advice_exists_and_no_word_hides_one_of_ours():
    options = [
        *shared.OPTIONS.values(),
        *(o for one in OPERATORS.values() for o in options_of(one).values()),
    ]
    flags = {flag for option in options for flag in option.flags}
    for ours, theirs in vocabulary._WORDS.items():
        first, *rest = ours.split()
        assert first in {*OPERATORS, *TOOLS, *flags}
        assert not {*theirs.split()} & {*OPERATORS, *TOOLS}
        if first in OPERATORS and rest:
            own = options_of(OPERATORS[first]) | shared.OPTIONS
            (option,) = (one for one in own.values() if rest[0] in one.flags)
            assert not rest[1:] or rest[1] in option.words


def test_distances_in_a_png_name_normalize(morph):
    photo("in.png")
    assert "--normalize" in morph("distance in.png -o d.png", status=1).err


def test_update_says_how_many_it_skipped(morph):
    photo("in/a.png")
    assert morph("erode in/ -o out/ --update").err == ""
    photo("in/b.png")
    assert "skipped 1 of 2 files" in morph("erode in/ -o out/ --update").err
    assert morph("erode in/ -o out/ --update -q").err == ""
