"""Levels as they are typed."""

import pytest


@pytest.mark.parametrize(
    ("at", "words"),
    [
        ("savola", "did you mean 'sauvola'"),
        ("120%", "from 0 to 100"),
        ("local:25x25", "example is local:25,8%"),
        ("sauvola:25,20", "from -1 to 1"),
        ("li:3", "expected a number, P%"),
    ],
)
def test_a_wrong_level_is_explained(morph, at, words):
    assert words in morph(f"threshold --at {at} in.png", status=2).err
