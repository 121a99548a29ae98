"""`pipeline` and `frames` agree with the command."""

import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import morphcli as m
from tests.helpers import listing, read, same, same_files

pytestmark = pytest.mark.filterwarnings("error::morphcli.MorphWarning")


def test_text_with_parameters(samples):
    rice = m.read("rice.png")
    assert m.pipeline(rice, "tophat disk:{radius} | threshold | count", radius=15) == 64
    moved = m.pipeline(rice, "shift {by} | erode {se}", by=(3, -2), se=np.ones((1, 5)))
    same(moved, m.erode(m.shift(rice, (3, -2)), "rect:5x1"))


def test_a_recipe_by_name_or_by_path(morph, samples):
    morph("pipeline -f particles --set min-area=150 rice.png -o shell.csv")
    m.write("python.csv", m.pipeline(m.read("rice.png"), "particles", min_area=150))
    assert Path("python.csv").read_text() == Path("shell.csv").read_text()
    Path("my steps.morph").write_text("invert\r\n", encoding="utf-16")
    Path("erode").write_text("dilate")  # an operator's name is never a file
    for steps in ("my steps.morph", Path("my steps.morph")):
        assert m.pipeline(np.uint8([[5, 6, 7]]), steps).tolist() == [[250, 249, 248]]
    assert m.pipeline([[5, 6, 7]], "erode").tolist() == [[5, 5, 6]]
    with pytest.raises(m.UsageError, match=r"^typo\.morph: no such file"):
        m.pipeline([[1]], "typo.morph")


def test_other_keywords_apply_to_all_steps(samples):
    page = m.threshold(read("form.png"))
    same(m.pipeline(page, "erode | count", fg="dark"), m.count(m.erode(page, fg="dark"), fg="dark"))
    assert m.pipeline(np.eye(3), "count", connectivity=4) == 3
    assert m.pipeline(np.ones((3, 3, 3)), "measure", volume=True, spacing=((1, 2, 3), "um"))[
        "volume"
    ] == [162]
    assert_array_equal(m.pipeline(page, "erode", boolean=True), m.erode(page) > 0, strict=True)
    assert m.pipeline([[1, 5, 9]], "threshold {threshold}", threshold=6).tolist() == [[0, 0, 255]]


def test_a_parameter_cannot_add_a_step(here):
    with pytest.raises(m.UsageError):
        m.pipeline(np.eye(3), "erode {se}", se="disk:1 | save a.png")
    assert listing() == []


def test_wrong_keywords_are_refused():
    with pytest.raises(TypeError, match="did you mean radius="):
        m.pipeline(np.eye(3), "particles", raduis=3)
    with pytest.raises(TypeError, match="parameters are radius, min_area"):
        m.pipeline(np.eye(3), "particles", colour=3)
    with pytest.raises(m.UsageError, match="pass the keyword r\n"):
        m.pipeline(np.eye(3), "erode disk:{r}")


def test_second_images_are_arrays_or_files(samples):
    mask, cells = m.read("cells-mask.png"), m.read("cells.png")
    expected = m.measure(mask, cells)
    same(m.pipeline(mask, "measure --intensity {raw}", raw=cells), expected)
    same(m.pipeline(mask, "measure --intensity cells.png"), expected)
    same(m.pipeline(cells, "m = input | and {stem}-mask.png; m"), m.and_(cells, mask))


def test_save_steps_write_what_the_command_writes(morph, samples):
    steps = "select 2 | save {0}/mask.tif | keep --largest 2 | crop | save {0}/"
    morph("pipeline -q", steps.format("shell"), "landcover.tif")
    m.pipeline(m.read("landcover.tif"), steps.format("python"))
    assert listing("python") == listing("shell") and len(listing("python")) == 3
    for name in listing("python"):
        same_files(f"python/{name}", f"shell/{name}")
    with pytest.raises(m.UsageError, match=r"rice\.png"):
        m.pipeline(m.read("rice.png"), "invert | save rice.png")


def test_a_failed_check_is_never_silent():
    assert m.pipeline(np.eye(3), "count --expect 2").unmet == "counted 1, but expected 2"
    with pytest.warns(m.MorphWarning, match="counted 1, but expected 2"):
        m.pipeline(np.eye(3), "count --expect 2; input | dilate")


@pytest.mark.parametrize("path", ["steps.html", "steps.png", "steps.gif", "steps/"])
def test_frames_save_what_the_command_saves(morph, samples, path):
    morph(f"pipeline 'open disk:3 | boundary' shapes.png -o out.png --frames shell/{path}")
    image = m.read("shapes.png")
    frames = m.frames(image, "open disk:{r} | boundary", {"r": 3})
    image[:] = 0  # which must not reach the frames
    frames.save(f"python/{path}")
    assert_array_equal(frames.result, read("out.png"))
    assert listing("python") == listing("shell")
    for name in listing("python"):
        assert Path("python", name).read_bytes() == Path("shell", name).read_bytes()


def test_frames_survive_pickling_and_copying():
    frames = m.frames(np.eye(4, dtype=bool), "dilate", sweep=True, max_frames=5)
    for again in (pickle.loads(pickle.dumps(frames)), copy.deepcopy(frames)):
        assert again._repr_html_() == frames._repr_html_()


def test_frames_refuse_bad_requests(here):
    with pytest.raises(m.UsageError, match=r"^sweep=True needs an image of at most"):
        m.frames(np.eye(200), "erode", sweep=True)
    with pytest.raises(m.UsageError, match=r"^a\.pdf: use \.png"):
        m.frames(np.eye(3), "erode").save("a.pdf")
