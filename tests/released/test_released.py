"""What the releases promised. They wrote the files here, which must not change.

Version 0.1 (commit 1e582e1) wrote those in this folder, and 0.2 (commit a5f831e) those in `0.2/`.
"""

import inspect
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import morphcli as m
from morphcli.cli.commands import for_operator
from morphcli.cli.tools import TOOLS
from morphcli.operators import OPERATORS
from tests.helpers import pages

HERE = Path(__file__).parent
HERE_2 = HERE / "0.2"
INTERFACE, INTERFACE_2 = (
    json.loads((one / "interface.json").read_text()) for one in (HERE, HERE_2)
)
each_release = pytest.mark.parametrize("interface", [INTERFACE, INTERFACE_2], ids=["0.1", "0.2"])


def flags(command):
    return {flag for parameter in command.params for flag in parameter.opts}


@each_release
def test_the_commands_and_their_options_remain(interface):
    for name, own in interface["operators"].items():
        released = {*own.split(), *interface["every operator"].split()}
        assert released <= flags(for_operator(OPERATORS[name])), name
    for name, own in interface["tools"].items():
        assert set(own.split()) <= flags(TOOLS[name]()), name


@each_release
def test_the_functions_take_their_parameters_in_the_same_order(interface):
    assert set(interface["python"]) <= set(m.__all__)
    for name, released in interface["python"].items():
        if released:
            now = " ".join(inspect.signature(getattr(m, name)).parameters)
            assert f"{now} ".startswith(f"{released} "), name


@pytest.mark.parametrize(
    ("name", "columns"), [*INTERFACE["columns"].items(), *INTERFACE_2["columns"].items()]
)
def test_tables_start_with_their_columns(morph, samples, name, columns):
    example = OPERATORS[name].example.partition(" -o ")[0]
    assert re.match(f"{columns}[,\n]", morph(f"{name} {example} --to csv").out)


@pytest.mark.parametrize("name", OPERATORS)
def test_only_released_names_are_reserved_in_recipes(morph, name):
    Path("in.txt").write_text("0 9 9 9")
    recipe = f"{name} = input | erode 111; input | xor {name}; {name} | count"
    if name in INTERFACE["operators"]:
        assert "is a reserved word" in morph("pipeline", recipe, "in.txt", status=2).err
    else:
        assert morph("pipeline", recipe, "in.txt").out == "1\n"


def test_a_name_does_not_hide_its_command_in_a_chain(morph):
    Path("in.txt").write_text("0 9 3 9")
    assert morph("pipeline 'select = erode 1; select | select 9 | count' in.txt").out == "2\n"


@pytest.mark.parametrize("kind", ["png", "tif", "pgm", "gif", "webp"])
def test_labels_open(morph, kind):
    assert (
        morph("erode -s 1 --to txt", HERE / f"labels.{kind}").out
        == (HERE / "labels.txt").read_text()
    )
    assert morph("count", HERE / f"labels.{kind}")[1:] == (b"3\n", "")


@pytest.mark.parametrize("name", ["radii.png", "radii-dark.tif"])
def test_radii_give_their_mask_back(morph, name):
    assert morph("unskeleton --to txt", HERE / name).out == (HERE / "mask.txt").read_text()


def test_a_dark_result_still_says_so(morph):
    assert "--fg dark" in morph("count", HERE / "dark.png").err


@pytest.mark.parametrize(
    ("name", "spec"),
    [
        ("element.txt", "rect:4x2@0,0"),
        ("element.png", "rect:4x2@0,0"),
        ("ball.json", "ball:2"),
        ("ball.txt", "ball:2"),
        ("pattern.json", "1.0/.1."),
    ],
)
def test_elements_open(name, spec):
    image = np.random.default_rng(0).random((20, 20))
    operator = m.hitmiss if name == "pattern.json" else m.dilate
    image = image > 0.5 if name == "pattern.json" else image
    assert_array_equal(operator(image, HERE / name), operator(image, spec))


@pytest.mark.parametrize(
    ("name", "tables"), json.loads((HERE_2 / "tables.json").read_text()).items()
)
def test_the_images_of_0_2_give_the_tables_that_0_2_printed(morph, name, tables):
    shutil.copy(HERE_2 / name, name)
    for command, released in tables.items():
        done = morph(f"{command} {name}")
        assert "resampled" not in done.err and "count as valid" not in done.err
        for now, before in zip(done.out.splitlines(), released, strict=True):
            assert f"{now},".startswith(f"{before},")


@pytest.mark.parametrize(
    "name",
    ["gaps.nii", "gaps-imagej.tif", "gaps.ome.tif", "gaps-pages.tif", "gaps.png", "gaps-map.tif"],
)
def test_the_missing_pixels_of_0_2_are_still_missing(name):
    for page in pages(HERE_2 / name):
        assert (
            page.valid.all(axis=1).tolist()
            == page.valid.any(axis=1).tolist()
            == [False] * 2 + [True] * 4
        )


@pytest.mark.parametrize("kind", ["npy", "tif", "json", "txt"])
@pytest.mark.parametrize("shape", [(9, 9), (7, 9, 9)])
def test_the_elements_of_0_2_stay_three_dimensional(kind, shape):
    image = np.random.default_rng(0).random(shape)
    assert_array_equal(m.dilate(image, HERE_2 / f"sphere.{kind}"), m.dilate(image, "sphere:2"))


def test_a_recipe_of_0_2(morph):
    assert morph("pipeline -f", HERE_2 / "recipe.morph", HERE_2 / "gaps-pages.tif").out == "2\n"
