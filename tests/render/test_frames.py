from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from PIL import Image, ImageSequence
from scipy import ndimage
from skimage import morphology

import morphcli as m
from morphcli.base import watch
from morphcli.image.viewing import ADDED, REMOVED
from morphcli.operators import OPERATORS
from tests.helpers import listing, pages, read


def frames(folder="steps"):
    return [pages(Path(folder, name))[0].stacked() for name in listing(folder)]


@pytest.mark.parametrize("name", OPERATORS)
def test_frames_run_from_the_input_to_the_unchanged_result(morph, samples, name):
    example = OPERATORS[name].example
    source, has_image = example.split()[-3 if " -o " in example else -1], " -o " in example
    plain = morph(f"{name} {example}").data or Path(example.split()[-1]).read_bytes()
    filmed = morph(f"{name} {example} --frames steps/ --max-frames 4").data
    assert (filmed or Path(example.split()[-1]).read_bytes()) == plain
    assert_array_equal(frames()[0], pages(source)[0].stacked())
    if has_image:
        assert_array_equal(frames()[-1], pages(example.split()[-1])[0].stacked(), strict=True)
    morph(f"{name} {example} --frames sheet.png --max-frames 4")
    assert read("sheet.png").shape[1] > 230


def test_a_compound_shows_its_stages_and_a_pipeline_its_steps(morph, samples):
    image = read("noisy.png")
    morph("color-open --border wrap --fg dark noisy.png -o out.png --frames steps/")
    assert listing("steps") == ["000.png", "001.png", "002.png"]
    assert_array_equal(frames()[1], m.color_erode(image, border="wrap", fg="dark"))
    morph("pipeline 'smooth | gray | invert' noisy.png -o out.png --frames steps/")
    assert len(frames()) == 4
    assert_array_equal(frames()[2], m.gray(m.smooth(image)))


def test_a_reconstruction_grows_as_in_the_textbook(morph, samples):
    morph("reconstruct --mask shapes.png seeds.png -o out.png --frames steps/ --max-frames 999")
    _, *grown = frames()
    for before, after in pairwise(grown):
        assert_array_equal(after, np.minimum(ndimage.maximum_filter(before, 3), read("shapes.png")))
    morph("reconstruct --mask shapes.png seeds.png -o out.png --frames steps/ --max-frames 6")
    kept = [
        next(n for n, one in enumerate(grown) if (one == frame).all()) for frame in frames()[1:]
    ]
    assert len(kept) == 5 and np.ptp(np.diff(kept)) <= 1 and kept[-1] == len(grown) - 1


def test_holes_fill_and_skeletons_form_step_by_step(morph, samples):
    morph("fill-holes grids/ring.txt -o out.txt --frames steps/")
    assert [frame.sum() for frame in frames()] == [21, 23, 26]
    morph("skeleton grids/blob.txt -o out.txt --frames steps/")
    assert_array_equal(frames()[2], morphology.thin(frames()[0], 1))
    morph("skeleton --method lantuejoul grids/blob.txt -o out.txt --frames steps/")
    blob = frames()[0] > 0
    assert_array_equal(frames()[1], blob & ~ndimage.binary_opening(blob, np.ones((3, 3))))


def captions(run):
    seen = []
    with watch.setting(watch.viewer, lambda stage: seen.append(stage.caption)):
        run()
    return seen


def test_captions_give_the_true_step_and_level():
    grow = partial(m.geodesic_dilate, np.eye(1, 30, dtype=bool), np.ones((1, 30), bool))
    assert captions(lambda: grow(iterations=20)) == [f"step {n}" for n in range(1, 21)]
    flooded = captions(lambda: m.watershed(np.array([[2.5, 70, 9]])))
    assert flooded == ["markers", "flood to 2.5", "flood to 9", "flood to 70"]


@pytest.mark.parametrize("fg", ["light", "dark"])
def test_a_flood_is_shown_as_labels(morph, samples, fg):
    morph(f"watershed relief.png --fg {fg} -o out.png --frames steps/ --max-frames 5")
    _, *stages = (pages(Path("steps", name))[0] for name in listing("steps"))
    assert [stage.kind for stage in stages] == ["labels"] * 4
    assert all(((one.pixels == 0) | (one.pixels == read("out.png"))).all() for one in stages)


def test_an_animation_of_one_frame(morph, samples):
    morph("count shapes.png --frames steps.gif")
    assert Image.open("steps.gif").n_frames == 1


def test_only_its_own_old_frames_are_removed(morph, samples):
    morph("smooth rice.png -o out.png --frames steps/")
    Image.new("L", (1, 1)).save("steps/900.png")
    morph("erode rice.png -o out.png --frames steps/")
    assert listing("steps") == ["000.png", "001.png", "900.png"]
    assert "frame" in morph("erode steps/001.png -o out.png --frames steps/", status=2).err


@pytest.mark.parametrize("kind", ["gif", "apng", "webp"])
def test_one_changed_pixel_of_a_large_image_is_visible(morph, kind):
    image = np.zeros((2000, 3000), np.uint8)
    image[100:900, 100:900], image[500, 500], image[1501, 2002] = 255, 0, 255
    np.save("in.npy", image)
    morph(f"pipeline 'fill-holes | keep 2' in.npy -o out.png --frames steps.{kind}")
    shown = [
        np.array(f.convert("RGB"), int)[46:]
        for f in ImageSequence.Iterator(Image.open(f"steps.{kind}"))
    ]
    marks = [
        [(np.abs(frame - color).max(2) < 3).sum() > 30 for color in (ADDED, REMOVED)]
        for frame in shown
    ]
    assert marks == [[False, False], [True, False], [False, True], [False, False]]


def test_the_sweep_fills_the_result_in_pixel_by_pixel(morph, samples):
    source = pages("grids/hills.txt")[0].pixels
    morph("dilate grids/hills.txt -o out.txt --frames steps/ --frames-sweep")
    result = m.dilate(source).ravel()
    assert len(frames()) == source.size + 1
    for done, frame in enumerate(frames()):
        assert_array_equal(frame.ravel(), np.r_[result[:done], source.ravel()[done:]])
    morph("dilate grids/hills.txt -o out.txt --frames sweep.gif --frames-sweep")
    assert Image.open("sweep.gif").n_frames == source.size + 2
    assert "32x32" in morph("erode rice.png -o out.png --frames a.gif --frames-sweep", status=2).err
