"""Tests of running recipes: named results, second images, saves, shared options and memory use."""

import weakref
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import morphcli as m
from morphcli.image.model import Image
from morphcli.recipe.evaluate import evaluate
from morphcli.recipe.parse import parse
from tests.helpers import listing, read


@pytest.mark.parametrize(
    ("source", "steps"),
    [
        ("rice.png", ["tophat -s disk:15", "threshold", "label", "dilate -s disk:3"]),
        ("text.png", ["close --fg dark", "skeleton --fg dark", "prune --length 3 --fg dark"]),
        ("shapes.png", ["distance", "laplacian", "gradient"]),
        ("noisy.png", ["color-open --order luma", "gray", "area-close --area 9"]),
    ],
)
def test_a_pipeline_equals_the_shell_pipe(shell, pipe, morph, samples, source, steps):
    """One case uses a real shell pipe, whose processes run at the same time."""
    run = shell if source == "shapes.png" else pipe
    run(f"cat {source} | morph {' | morph '.join(steps)} > piped")
    morph("pipeline -o whole", " | ".join(steps), source)
    assert Path("piped").read_bytes() == Path("whole").read_bytes()


def test_names_second_images_saves_and_parameters(morph, samples):
    recipe = """
        # A comment; it has a | in it.
        flat = input | tophat disk:{radius=15}   # another
        mask=flat | threshold otsu |
            open disk:1
        input | overlay --with mask --color=#00ff00 | save "out/{stem} {radius}.png"
        mask
          | measure --intensity flat | save out/table.json
    """
    Path("r.morph").write_bytes(recipe.replace("\n", "\r\n").encode("utf-16"))
    rows = morph("pipeline -f r.morph --set radius=12 rice.png").out.splitlines()
    assert len(rows) == 65 and rows[0].endswith("min,mean,max")
    mask = m.opening(m.threshold(m.tophat(read("rice.png"), "disk:12")), "disk:1")
    assert_array_equal(read("out/rice 12.png"), m.overlay(read("rice.png"), mask, "lime"))
    assert listing("out") == ["rice 12.png", "table.json"]


def test_defaults_reach_every_step_unless_it_has_its_own(morph):
    Path("in.txt").write_text("0 9 9\n9 0 9\n9 9 9")
    assert morph("pipeline --fg dark --connectivity 4 'keep 1 | count' in.txt").out == "2\n"
    assert morph("pipeline --fg dark --connectivity 4 'count --connectivity 8' in.txt").out == "1\n"
    assert morph(
        "pipeline --border background 'erode 011 | shift -1,0' in.txt --to txt"
    ).out.startswith("9 0 0")


def test_threshold_takes_the_shared_level_unless_it_has_its_own(morph):
    Path("in.txt").write_text("10 20 200")
    assert morph("threshold --threshold 15 in.txt --to txt").out == "0 255 255\n"
    assert morph("pipeline --threshold 15 'threshold otsu' in.txt --to txt").out == "0 0 255\n"


def test_a_step_may_plot_and_a_last_save_needs_no_output(morph, samples):
    morph(
        "pipeline -j 1 'a = open; input | profile 1 --with a --plot p/{stem}.svg; "
        "a | save s/' grids"
    )
    assert listing("p") == ["blob.svg", "hills.svg", "ring.svg", "square.svg"]
    assert listing("s") == ["blob.txt", "hills.txt", "ring.txt", "square.txt"]


def test_dry_run_and_unused_settings(morph, samples):
    before = listing()
    plan = morph(
        "pipeline --dry-run 'a = open disk:2; input | subtract a | save s.png' rice.png -o out.png"
    ).out
    assert "2. subtract a  <- the input, step 1" in plan and "rice.png -> out.png, s.png" in plan
    assert listing() == before
    assert (
        "did you mean 'radius'" in morph("pipeline -f grains --set radios=3 rice.png", status=2).err
    )
    assert (
        "would be overwritten"
        in morph("pipeline 'open | save rice.png' rice.png -o out.png", status=2).err
    )


def test_an_image_is_freed_after_its_last_use():
    plan, references = parse("a = erode; dilate; invert; xor a"), []
    for _, result in evaluate(plan, [Image(np.eye(9, dtype=np.uint8) * 7)], load=None):
        references.append(weakref.ref(result))
        del result
        alive = [number for number, image in enumerate(references) if image()]
        assert alive == [[0], [1], [1, 2], [1, 3], [4]][len(references) - 1]
