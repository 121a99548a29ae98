"""Windows' shell and the file systems of macOS and Windows, simulated by monkeypatching."""

import os
import sys
import tempfile
import unicodedata
from pathlib import Path

import numpy as np
import psutil
import pytest
import tifffile

from morphcli.run import finding
from tests.helpers import listing, photo

COMPOSED, DECOMPOSED = "caf\u00e9", "cafe\u0301"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs names to be told apart")


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(finding, "_SHELL_EXPANDS", False)


def test_wildcards_in_inputs_are_expanded(morph, windows):
    for name in ("b.png", "a.png", ".hidden.png", "c.bmp", "scan[1]/deep/d.png"):
        photo(name)
    for pattern, expected in (
        ("*.png", ["a.png", "b.png"]),
        ("?.bmp [b].png", ["b.png", "c.bmp"]),
        ("scan[1]/*/*.png", ["d.png"]),
        ("**/*.png", ["a.png", "b.png", "d.png"]),
    ):
        with tempfile.TemporaryDirectory() as out:
            morph(f"invert {pattern} -o {out}/")
            assert listing(out) == expected
    assert "*.gif: no file matches" in morph("invert *.gif -o out/", status=1).err


def test_names_that_exist_options_and_recipes_stay(morph, windows):
    for name in ("a1.png", "a[1].png", "b1.png", "in/x.png"):
        photo(name)
    morph("invert a[1].png -o named/")
    assert listing("named") == ["a[1].png"]
    morph("invert a1.png -o b[1].png")
    assert Path("b[1].png").exists()
    morph("invert in --glob *.png -o out/")
    assert listing("out") == ["x.png"]
    Path("invert").touch()
    morph("pipeline inver? a1.png -o c.png", status=2)


@on_linux
def test_other_shells_have_expanded_already(morph):
    photo("a.png")
    assert "no such file" in morph("invert *.png -o out/", status=1).err


def nfd(name):
    return unicodedata.normalize("NFD", name)


@pytest.fixture
def volume(here, monkeypatch):
    """Makes `stat` find a name in the working folder by any spelling that folds to the same."""
    stat = os.stat

    def mount(fold):
        def lenient(path, **options):
            if not isinstance(path, str) or not Path(path).absolute().is_relative_to(here):
                return stat(path, **options)
            found = here
            for part in Path(path).absolute().relative_to(here).parts:
                found /= next((n for n in os.listdir(found) if fold(n) == fold(part)), part)
            return stat(found, **options)

        monkeypatch.setattr(os, "stat", lenient)

    return mount


@on_linux
@pytest.mark.parametrize(
    ("fold", "first", "second", "collide"),
    [
        (str.upper, "Scan", "scan", True),
        (str.upper, COMPOSED, DECOMPOSED, False),
        (nfd, COMPOSED, DECOMPOSED, True),
        (nfd, "Scan", "scan", False),
        (str, "Scan", "scan", False),
    ],
)
def test_outputs_collide_where_the_volume_folds_them(morph, volume, fold, first, second, collide):
    photo(f"a/{first}.png")
    photo(f"b/{second}.png")
    volume(fold)
    done = morph("invert -j 1 a b -o new/out/", status=2 if collide else 0)
    assert ("treats it as the same name" in done.err) == collide
    assert sorted(os.listdir()) == (["a", "b"] if collide else ["a", "b", "new"])
    assert len(listing()) == (2 if collide else 4)


@on_linux
def test_folders_and_frames_collide_too(morph, volume):
    photo("in.png")
    os.mkdir("old")
    volume(str.upper)
    for saved, output in (("new/a.png", "NEW/a.png"), ("old/a.png", "OLD/A.png")):
        done = morph(f"pipeline 'save {saved} | invert' in.png -o {output}", status=2)
        assert "written twice" in done.err
    done = morph("erode in.png --frames steps/ -o STEPS/001.PNG", status=2)
    assert "replaced by a frame" in done.err and listing() == ["in.png"]


@pytest.mark.parametrize("way", ["", "--memory 1K"])
def test_the_input_is_closed_before_it_is_replaced(morph, monkeypatch, way):
    """Windows replaces no file that is open."""
    tifffile.imwrite("in.tif", np.zeros((2, 30, 30), np.uint8), metadata=None)
    seen, replace = [], os.replace

    def looking(source, target):
        seen.append([one.path for one in psutil.Process().open_files() if one.path == target])
        replace(source, target)

    monkeypatch.setattr(os, "replace", looking)
    morph(f"erode in.tif --in-place {way}")
    assert seen == [[]]
