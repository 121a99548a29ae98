import json
from pathlib import Path

import numpy as np
import pytest
import shapely
import tifffile
from PIL import Image

from tests.helpers import listing, photo


@pytest.fixture
def folder(here):
    for number in range(12):
        photo(f"in/{number:02}.png", seed=number)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_batch_gives_a_note_once_and_the_report_keeps_them_all(shell, folder, jobs):
    done = shell(f"morph count in -j {jobs} --max-frames 3 --report run.json")
    first, second = done.err.splitlines()
    assert first == "morph: note: --max-frames has no effect without --frames"
    assert second.startswith("morph: note: in/00.png: not a mask") and "(12 files have" in second
    files = json.loads(Path("run.json").read_text())["files"]
    assert [len(one["notes"]) for one in files] == [2] * 12


def test_different_notes_in_a_batch_are_all_given(morph, samples):
    notes = morph("count -j 1 rice.png text.png landcover.tif shapes.png").err.splitlines()
    assert all(line.startswith("morph: note: ") for line in notes)
    assert [line.split(": ")[2] for line in notes] == ["rice.png", "text.png", "landcover.tif"]


@pytest.mark.parametrize("quiet", ["", "-q"])
def test_strict_turns_a_note_into_a_failure(morph, quiet):
    photo("in.png")
    done = morph(f"skeleton --strict {quiet} in.png -o out.png", status=1)
    assert done.err.count("not a mask") == 1 and "--strict" in done.err and listing() == ["in.png"]
    for level in ("128", "otsu"):
        assert morph(f"skeleton --strict {quiet} --threshold {level} in.png -o out.png").err == ""


@pytest.mark.parametrize(
    "line",
    [
        "pipeline 'threshold | save a.png | save b.jpg' in.png -o old.png --frames frames/",
        "pipeline 'threshold | save b.jpg | count' in.png",
        "pipeline 'threshold | save b.jpg' in.png --to pgm",
        "pipeline 'threshold | save p-{page}.png | save b.jpg' in.png",
        "erode in.png --max-frames 3 -o old.png",
        "erode in.png -o old.png -k 11",
    ],
)
def test_strict_leaves_no_output_however_late_the_note_comes(morph, line):
    photo("in.png"), Path("old.png").write_text("old")
    assert morph(f"{line} --strict", status=1).data == b""
    assert listing() == ["in.png", "old.png"] and Path("old.png").read_text() == "old"


def test_strict_fails_only_the_files_that_have_a_note(shell, samples):
    done = shell("morph skeleton --strict rice.png shapes.png -o out/ --report run.json", status=1)
    assert "1 of 2 files failed" in done.err and listing("out") == ["shapes.png"]
    failed, _ = json.loads(Path("run.json").read_text())["files"]
    assert failed["status"] == "failed" and "not a mask" in failed["notes"][0]


@pytest.mark.parametrize(
    ("line", "option"),
    [
        ("pipeline --border wrap count shapes.png", "--border"),
        ("pipeline --border wrap 'erode --border reflect' shapes.png", "--border"),
        ("pipeline --connectivity 4 erode shapes.png", "--connectivity"),
        ("pipeline --units 'erode | count' shapes.png", "--units"),
        ("erode --max-frames 3 shapes.png", "--max-frames"),
        ("erode --quality 50 shapes.png", "--quality"),
        ("count --keep-metadata shapes.png", "--keep-metadata"),
        ("erode --glob '*.tif' shapes.png", "--glob"),
        ("erode -r shapes.png", "-r"),
        ("erode --update shapes.png", "--update"),
        ("erode --in-place shapes.png -o out.png", "--in-place"),
        ("erode --order lex rice.png", "--order"),
        ("erode --core cross:1 rice.png", "--core"),
        ("erode -s disk:1 -s disk:2 rice.png", "-s"),
        ("pipeline 'erode -n 2 -n 3' rice.png", "-n"),
    ],
)
def test_an_option_without_effect_gets_one_note(morph, samples, line, option):
    (note,) = morph(line).err.splitlines()
    assert note.startswith("morph: note: ") and f" {option} " in note


@pytest.mark.parametrize("tiles", ["", "--memory 1K"])
def test_dark_print_on_white_gets_a_hint(morph, tiles):
    page = np.full((600, 300), 255, np.uint8)
    page[10:590:10, 10:290] = 0
    tifffile.imwrite("page.tif", page), tifffile.imwrite("light.tif", ~page)
    tifffile.imwrite("large.tif", np.pad(np.full_like(page, 255), 2))
    done = morph(f"count {tiles} page.tif")
    assert done.out == "1\n" and "--fg dark" in done.err
    assert "--fg dark" in morph(f"pipeline {tiles} 'threshold | open | count' page.tif").err
    for line in (
        "count --fg light page.tif",
        "count --fg dark page.tif",
        "count light.tif",
        "count large.tif",
        "pipeline 'invert | open | count' light.tif",
    ):
        assert morph(f"{line} {tiles}").err == "", line


def test_a_public_scan_gets_the_hint(morph, data):
    done = morph("count", data / "real" / "feyn.tif")
    assert done.out == "2102\n" and "--fg dark" in done.err


def test_an_overlap_of_class_numbers_gets_a_hint(morph):
    Path("a.txt").write_text("0 15 15 5"), Path("b.txt").write_text("0 14 14 5"), photo("c.png")
    assert "--classes" in morph("compare --min-iou 0.9 --with a.txt b.txt").err
    assert "note" not in morph("compare --min-iou 0.9 --classes --with a.txt b.txt", status=3).err
    assert morph("compare --min-iou 0.9 --read-as gray --with a.txt b.txt").err == ""
    assert morph("compare --min-iou 0.9 --with c.png c.png").err == ""


def test_swapped_labels_get_a_hint(morph):
    Path("a.txt").write_text("0 1 0 2"), Path("b.txt").write_text("0 2 0 1")
    for name in "ab":
        morph(f"erode -s 1 --labels {name}.txt -o {name}.nii")
    assert "--classes" in morph("compare --min-iou 0.9 --with a.nii b.nii").err
    assert morph("compare --min-iou 0.9 --labels --with a.nii b.nii").err == ""
    assert morph("compare --min-iou 0.9 --with a.nii a.nii").err == ""


@pytest.mark.parametrize("seed", range(8))
def test_simplify_has_a_note_if_and_only_if_it_parts_the_patches(morph, seed):
    y, x = np.mgrid[:24, :24]
    centers = np.random.default_rng(seed).integers(0, 24, (2, 1 + seed // 2 + 1, 1, 1))
    classes = np.hypot(y - centers[0], x - centers[1]).argmin(axis=0) + 1
    Image.fromarray(classes.astype(np.uint8) if seed else np.uint8(x > 9) + 1).save("in.png")
    done = morph("contours --classes --simplify 1.5 --to geojson in.png")
    patches = [shapely.geometry.shape(one["geometry"]) for one in json.loads(done.out)["features"]]
    is_coverage = shapely.coverage_is_valid(patches, gap_width=3)
    assert ("gaps and overlaps" in done.err) != is_coverage
    assert morph("contours --classes --to geojson in.png").err == ""


def test_strict_does_not_skip_an_output_that_was_made_despite_a_note(morph):
    photo("in.png")
    morph("skeleton --update in.png -o out.png")
    morph("skeleton --update --strict in.png -o out.png", status=1)


@pytest.mark.parametrize("command", ["overlay --with", "watershed --mask", "branches --about"])
def test_a_note_about_thresholding_says_which_image_it_is_about(morph, samples, command):
    done = morph(
        f"{command} cells.png cells-mask.png --to {'csv' if 'about' in command else 'png'} -o out"
    )
    assert "cells-mask.png: the second image is not a mask, so pixels above" in done.err
    assert "cells.png: not a mask" in morph("count cells.png").err


@pytest.mark.parametrize("inputs", ["spheroid.tif", "spheroid.tif shapes.png"])
def test_the_pages_of_a_stack_do_not_flood_the_terminal(morph, samples, inputs):
    err = morph(f"count {inputs} --report run.json").err
    assert err.count("not a mask") == 2 and "further notes" in err and "--volume" in err
    assert Path("run.json").read_text().count("not a mask") == 5


def test_compare_warns_when_the_iou_scores_the_paper(morph, samples):
    morph("threshold text.png -o page.png")
    line = "compare --with page.png page.png"
    assert "--fg dark" in morph(f"{line} --min-iou 0.8").err
    for more in ("", "--min-iou 0.8 --fg dark", "--min-iou 0.8 --fg light"):
        assert morph(f"{line} {more}").err == ""


@pytest.mark.parametrize("steps", ["-f nuclei", "threshold"])
def test_a_step_among_the_inputs_of_a_pipeline_gets_a_hint(morph, samples, steps):
    assert "into morph count" in morph(f"pipeline {steps} cells.png count", status=2).err
