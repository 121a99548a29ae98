"""Tests of how a recipe is split into words, and of the locations that its errors report."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import morphcli as m
from morphcli.recipe.parse import parse
from tests.effort import examples


@pytest.mark.parametrize("value", ["3 | save stolen.png", "3; invert", "3 --fg dark", "3\ninvert"])
def test_a_value_is_one_word(morph, samples, value):
    assert (
        "expected a number"
        in morph("pipeline 'open disk:{r}' rice.png -o out.png --set", f"r={value}", status=2).err
    )
    assert "--se" in morph("pipeline 'open {r}' rice.png -o out.png --set r=--labels", status=2).err


@pytest.mark.parametrize(
    ("recipe", "location", "words"),
    [
        ("open disk:3 | clse", "1, column 15", "did you mean 'close'"),
        ("open\nerode dsik:3", "2, column 7", "did you mean 'disk'"),
        ("open --bordr wrap", "1, column 6", "--border"),
        ("open -n", "1, column 6", "needs a value"),
        ("open disk:1 disk:2", "1, column 13", "does not expect"),
        ("open | | close", "1, column 8", "missing"),
        ("open |", "1, column 7", "missing"),
        ("prune", "1, column 1", "needs --length"),
        ("count | open", "1, column 9", "gives a table"),
        ("mask = open; and --with maks", "1, column 25", "did you mean 'mask'"),
        ("mask = open; and --with ./mask", "1, column 25", "no file"),
        ("open = close", "1, column 1", "reserved word"),
        ("open 'disk:3", "1, column 6", "never closed"),
        ("open disk:{r}", "1, column 6", "--set r=VALUE"),
        ("erode --soft 99", "1, column 1", "9 cells"),
        ("erode -o x.png", "1, column 7", "save"),
        ("# nothing", "1, column 10", "no steps"),
        ("invert;" * 1001, "1, column 7001", "1,000 steps"),
    ],
    ids=lambda value: value[:20],
)
def test_a_recipe_is_checked_before_any_image_is_read(morph, recipe, location, words):
    message = morph("pipeline -o out.png", recipe, "missing.png", status=2).err
    assert f"line {location}: " in message and words in message


def test_bare_words_fill_the_required_options_and_then_the_first():
    for step in parse("rank 10 disk:2; rank disk:2 --percentile 10; rank -s disk:2 10").steps:
        assert (step.values["percentile"], step.values["se"].count) == (10, 13)
    assert parse("fill 1,2 3,4").steps[0].values["seed"] == [(1, 2), (3, 4)]


WORDS = [
    "open",
    "count",
    "and",
    "save",
    "input",
    "a",
    "=",
    "|",
    ";",
    "\n",
    "#",
    "'",
    '"',
    "{r}",
    "{r=1}",
    "{",
    "-s",
    "--with",
    "--fg=",
    "-",
    "disk:1",
    "\\",
    "\0",
    " ",
    " ",
    " ",
]


@examples(25)
@given(st.lists(st.sampled_from(WORDS), max_size=10).map("".join))
def test_any_text_gives_a_plan_or_an_error_with_a_location(text):
    try:
        assert list(parse(text).describe())
    except m.UsageError as error:
        assert str(error).startswith("line ")
