"""What version 0.1 (commit 1e582e1) promised. It wrote the files here, which must not change."""

import inspect
import json
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import morphcli as m
from morphcli.cli.commands import for_operator
from morphcli.cli.tools import TOOLS
from morphcli.operators import OPERATORS

HERE = Path(__file__).parent
INTERFACE = json.loads((HERE / "interface.json").read_text())


def flags(command):
    return {flag for parameter in command.params for flag in parameter.opts}


def test_the_commands_and_their_options_remain():
    for name, own in INTERFACE["operators"].items():
        released = {*own.split(), *INTERFACE["every operator"].split()}
        assert released <= flags(for_operator(OPERATORS[name])), name
    for name, own in INTERFACE["tools"].items():
        assert set(own.split()) <= flags(TOOLS[name]()), name


def test_the_functions_take_their_parameters_in_the_same_order():
    assert set(INTERFACE["python"]) <= set(m.__all__)
    for name, released in INTERFACE["python"].items():
        if released:
            now = " ".join(inspect.signature(getattr(m, name)).parameters)
            assert f"{now} ".startswith(f"{released} "), name


@pytest.mark.parametrize(("name", "columns"), INTERFACE["columns"].items())
def test_tables_start_with_their_columns(morph, samples, name, columns):
    assert re.match(f"{columns}[,\n]", morph(f"{name} {OPERATORS[name].example} --to csv").out)


@pytest.mark.parametrize("name", OPERATORS)
def test_only_released_names_are_reserved_in_recipes(morph, name):
    Path("in.txt").write_text("0 9 9 9")
    recipe = f"{name} = input | erode 111; input | xor {name}; {name} | count"
    if name in INTERFACE["operators"]:
        assert "is taken" in morph("pipeline", recipe, "in.txt", status=2).err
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
