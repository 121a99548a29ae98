import tomllib
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from morphcli import __version__
from tests.helpers import listing, photo, read

CASES = tomllib.loads(Path(__file__).with_name("cases.toml").read_text())


def grid(text, dtype):
    cells = np.array([[cell.split(",") for cell in row.split()] for row in text.split("/")], float)
    return (cells[..., 0] if cells.shape[2] == 1 else cells).astype(dtype)


@pytest.mark.parametrize("name", CASES)
def test_case(morph, name):
    case = CASES[name]
    for role in {"input", "second"} & case.keys():
        np.save(f"{role}.npy", grid(case[role], case.get("type", "uint8")))
    line = case["args"].replace("{second}", "second.npy") + " input.npy"
    if "error" in case:
        assert (
            case["error"] in morph(f"{line} -o out.npy", status=2).err
            and not Path("out.npy").exists()
        )
    elif "prints" in case:
        assert morph(line).out == case["prints"] + "\n"
    else:
        morph(f"{line} -o out.npy")
        assert_array_equal(read("out.npy").astype(float), grid(case["expect"], float))


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("erod in.png", 2, "did you mean 'erode'"),
        ("erode --bordr wrap in.png", 2, "--border"),
        ("erode -s dsik:3 in.png -o out.png", 2, "-s: unknown shape 'dsik'; did you mean 'disk'?"),
        ("erode -s disk:1 in.png 'my out.png'", 2, "morph erode -s disk:1 in.png -o 'my out.png'"),
        ("erode disk:3 in.png -o out.png", 2, "did you mean -s disk:3"),
        ("erode missing.png -o out.png", 1, "missing.png: no such file"),
        ("erode empty.png -o out.png", 1, "empty.png: the file is empty"),
        ("erode in.png -o out.xyz", 2, "unknown image format 'xyz'"),
        ("erode in.png -o in.png", 2, "--in-place"),
        ("erode in.png -j 0 -o out.png", 2, "-j: expected a number from 1"),
        ("erode in.png --max-pixels 10 -o out.png", 1, "30x20"),
        ("erode in.png --max-pixels 1e² -o out.png", 2, "--max-pixels"),
        ("erode in.png -o out.png --frames out.png", 2, "twice"),
        ("erode in.png -o out.png --report in.png", 2, "would be overwritten"),
        ("erode in.png -s empty.png -o out.png", 2, "empty"),
        ("and --with in.png empty.png -o in.png", 2, "would be overwritten"),
        ("and in.png -o out.png", 2, "needs --with IMAGE"),
        ("and --with gone.png in.png -o out.png", 1, "gone.png: no such file"),
        ("count in.png -o out.png", 2, "gives a table"),
        ("count in.png --in-place", 2, "table"),
        ("distance in.png --in-place", 2, "format"),
        ("erode in.png --in-place --to tif", 2, "format"),
        ("fill --seed 30,1 in.png -o out.png", 2, "x goes from 0 to 29"),
        ("granulometry in.png --plot out.pdf", 2, ".png or .svg"),
    ],
)
def test_a_mistake_gives_one_message_and_no_file(morph, line, status, words):
    photo("in.png")
    Path("empty.png").touch()
    done = morph(f"{line} -q", status=status)
    assert words in done.err and done.err.count("morph: ") == 1 and done.data == b""
    assert listing() == ["empty.png", "in.png"]


def test_the_last_value_of_a_repeated_option_counts(morph):
    Path("in.txt").write_text("0 0 0\n0 1 0\n0 0 0\n")
    done = morph("dilate -s rect:1x3 -s rect:3x1 in.txt --to txt")
    assert done.out == "0 0 0\n1 1 1\n0 0 0\n"
    assert "only the last value counts" in done.err


def test_a_word_after_two_dashes_is_a_file_even_if_it_looks_like_an_option(morph):
    Path("-border").write_text("0 1 0 0\n")
    assert "--border" in morph("dilate --to txt -border", status=2).err
    assert morph("dilate --to txt -- -border").out == "1 1 1 0\n"


def test_version(shell):
    assert (
        shell("morph --version; python -m morphcli --version").out == f"morph {__version__}\n" * 2
    )


def test_checks_exit_with_3(morph, samples):
    assert morph("count --expect 5..9 shapes.png").out == "8\n"
    done = morph("count --expect 7 shapes.png", status=3)
    assert done.out == "8\n" and "counted 8, but expected 7" in done.err
    morph("pipeline 'm = erode; count --expect 1; m | dilate' shapes.png -o out.png", status=3)
    morph("compare --with shapes.png shapes.png")
    assert "false" in morph("compare --with out.png shapes.png -o diff.png", status=3).out
    assert_array_equal(
        (read("diff.png") == (0, 150, 255)).all(2), read("shapes.png") > read("out.png")
    )


def test_missing_extras_are_named(morph, samples, monkeypatch):
    import sys

    for module in ("matplotlib", "distributed"):
        monkeypatch.setitem(sys.modules, module, None)
    assert "morphcli[plot]" in morph("granulometry rice.png --plot a.png", status=2).err
    assert (
        "morphcli[cluster]"
        in morph("erode rice.png -o a.png --scheduler 127.0.0.1:1", status=2).err
    )
