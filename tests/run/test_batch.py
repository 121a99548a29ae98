import json
import os
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest
from numpy.testing import assert_array_equal
from PIL import Image
from scipy import ndimage

import morphcli as m
from tests.helpers import listing, photo, read

NAMES = ["a b.png", "100%d.png", "{stem}.png", "[x].png", "é.png", "-dash.png", "sub/deep.tif"]


@pytest.fixture
def folder(here):
    images = {name: photo(f"in/{name}", seed=n) for n, name in enumerate(NAMES)}
    photo("in/.hidden.png")
    Path("in/notes.txt").write_text("Scanned on Monday.")
    Path("in/table.csv").write_text("file,count\na.png,3\n")
    return images


def test_a_tree_is_mirrored_with_the_same_bytes_for_any_jobs(shell, morph, folder):
    morph("open -r in -o one/ -j 1")
    shell("morph open -r in -o two/ -j 2")
    assert listing("one") == listing("two") == sorted(NAMES)
    for name, image in folder.items():
        assert_array_equal(read(f"one/{name}"), m.opening(image))
        assert Path("one", name).read_bytes() == Path("two", name).read_bytes()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("erode in --glob 'a*' -o out/", ["a b.png"]),
        ("erode in -r --glob '*.tif' --to png -o out/", ["sub/deep.png"]),
        ("distance in --glob '{*' -o out/", ["{stem}.tif"]),
        ("erode in -r --glob 'sub/*' -o 'out/{dir}/{stem}-e.{ext}'", ["sub/deep-e.tif"]),
        ("erode in/sub/deep.tif -o 'out/{x}{stem}{ext}'", ["{x}deep.tif"]),
        ("erode photo.jpg in/é.png -o out/", ["photo.png", "é.png"]),
        ("count in/sub -o out/", ["deep.csv"]),
    ],
)
def test_output_names(morph, folder, line, expected):
    photo("photo.jpg")
    morph(f"{line} -j 1")
    assert listing("out") == expected


def test_outputs_are_never_taken_for_inputs(morph, folder):
    for output, count in (("in/out/", 7), ("'{dir}/{stem}-e.png'", 14)):
        before = len(listing("in"))
        for _ in range(2):
            morph(f"erode -j 1 -r in -o {output}")
            assert len(listing("in")) == before + count


def test_clashes_are_refused_before_any_work(morph, folder):
    photo("in/é.jpg")
    before = listing()
    assert "for both in/é.jpg and in/é.png" in morph("erode in -o out/", status=2).err
    assert "-o FOLDER/" in morph("erode in -o out.png", status=2).err
    assert "--in-place" in morph("erode in/sub -o in/sub/", status=2).err
    assert "would be overwritten" in morph("and --with in/é.png in --in-place", status=2).err
    assert "in/sub/deep.tif -> out/deep.tif\n" in morph("erode in/sub -o out/ --dry-run").out
    assert listing() == before


def test_in_place_and_templated_second_images(morph, folder):
    morph("invert -j 1 -r in -o masks/")
    morph("xor -j 1 -r in --with 'masks/{dir}/{name}' --in-place")
    for name, image in folder.items():
        assert_array_equal(read(f"in/{name}"), m.xor(image, ~image))
    assert Image.open("in/sub/deep.tif").format == "TIFF"


def test_one_bad_file_does_not_stop_the_rest(shell, morph, folder):
    Path("in/bad.png").write_text("not a picture")
    done = shell("morph erode in -o out/ --report run.json", status=1)
    assert (
        "in/bad.png" in done.err and "1 of 7 files failed" in done.err and len(listing("out")) == 6
    )
    report = json.loads(Path("run.json").read_text())
    assert (report["done"], report["failed"], report["files"][4]["status"]) == (6, 1, "failed")
    table = shell("morph count -q in", status=1).out
    assert [row.split(",")[0] for row in table.splitlines()[1:]] == sorted(
        f"in/{name}" for name in NAMES[:6]
    )
    morph("erode in -o fast/ --fail-fast -j 1", status=1)
    assert len(listing("fast")) == 4


@pytest.mark.parametrize("kind", ["png", "tif", "pgm", "jpg", "gif", "webp"])
def test_update(morph, folder, kind):
    def redone(options):
        morph(f"erode in -j 1 -o out/ --to {kind} --update --report run.json {options}")
        return json.loads(Path("run.json").read_text())["done"]

    Path("e.txt").write_text("1 1")
    assert [redone("-s e.txt"), redone("-s e.txt"), redone("-s e.txt -q")] == [6, 0, 0]
    os.utime("in/é.png", (time.time() + 9,) * 2)
    assert redone("-s e.txt") == 1
    assert redone("-s e.txt --fg dark") == 6
    Path("e.txt").write_text("1 1 1")
    os.utime("e.txt", (0, 0))
    assert redone("-s e.txt --fg dark") == 6


@pytest.fixture
def busy(here, installed):
    """A batch at work on two processes, with its first file done."""
    for number in range(8):
        photo(f"in/{number}.png", (400, 400))
    command = ["morph", "median", "-s", "disk:14", "in", "-o", "out/", "-j", "2"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        while not list(Path("out").glob("*.png")) and process.poll() is None:
            time.sleep(0.01)
        yield process, psutil.Process(process.pid).children()
    assert all(read(f"out/{name}").shape == (400, 400) for name in listing("out"))


def test_ctrl_c_stops_everything_and_leaves_no_partial_file(busy):
    process, workers = busy
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=20)[1] == "" and process.returncode == 130
    assert len(listing("out")) < 8 and not any(worker.is_running() for worker in workers)


def test_a_worker_that_dies_costs_one_file(busy):
    process, workers = busy
    workers[0].kill()
    message = process.communicate(timeout=60)[1]
    assert (
        process.returncode == 1
        and "worker process was killed" in message
        and "1 of 8 files failed" in message
    )
    assert len(listing("out")) >= 7


def test_the_example_makefile_does_nothing_the_second_time(shell, samples):
    assert "morph measure" in shell("MAKEFLAGS= make").out
    stamps = [os.stat(f"out/{name}").st_mtime_ns for name in listing("out")]
    assert "morph" not in shell("MAKEFLAGS= make --no-print-directory").out
    assert len(stamps) == 4 and stamps == [
        os.stat(f"out/{name}").st_mtime_ns for name in listing("out")
    ]


def test_update_notices_a_save_that_has_moved(morph):
    pixels = photo("in.png")
    for steps in ("dilate | save s.png | invert", "dilate | invert | save s.png"):
        morph("pipeline -o o.png --update", steps, "in.png")
    assert_array_equal(read("s.png"), ~ndimage.maximum_filter(pixels, 3))
