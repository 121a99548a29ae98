"""Mistakes in a declaration are reported when it is made, and the catalog is complete."""

import pkgutil
from importlib import import_module
from typing import Annotated

import pytest

import morphcli.operators
from morphcli.declare.decorator import operator
from morphcli.declare.operator import DECLARED, Input, Output
from morphcli.declare.options import Option
from morphcli.declare.parsers import integer
from morphcli.operators import OPERATORS


def widen(image, width: Annotated[int, Option("How far.", "N", integer(1))] = 1):
    """Widen the objects."""


def undocumented(image):
    pass


def untyped(image, width: int = 1):
    """Widen the objects."""


@pytest.mark.parametrize(
    ("function", "traits", "words"),
    [
        (widen, {"reach": lambda widht: widht}, "reach= asks for 'widht'; the options are width"),
        (widen, {"reach": 3}, "reach= must be a function"),
        (widen, {"check": lambda se: None}, "check= asks for 'se'"),
        (widen, {"work": lambda ndim: 8}, "work= asks for 'ndim'"),
        (widen, {"planar": True}, "planar= must be a function"),
        (undocumented, {}, "needs a docstring"),
        (untyped, {}, "the parameter 'width' needs the type Annotated"),
    ],
)
def test_a_faulty_declaration_is_refused(function, traits, words):
    with pytest.raises(TypeError, match=f"declaration of {function.__name__}: .*{words}"):
        operator(Input.PLANES, Output.SAME, "in.png", **traits)(function)
    assert function.__name__ not in DECLARED


def test_the_catalog_lists_every_operator_under_its_module():
    for module in pkgutil.walk_packages(morphcli.operators.__path__, "morphcli.operators."):
        import_module(module.name)
    assert set(DECLARED) == set(OPERATORS)
    modules = morphcli.operators._MODULE_BY_NAME
    assert {name: declared.module for name, declared in DECLARED.items()} == modules


@pytest.mark.parametrize("name", OPERATORS)
def test_every_operator_has_a_summary_that_fits_the_help(name):
    summary = OPERATORS[name].help.summary
    assert len(summary.split()) >= 3 and summary[0].isupper() and summary.endswith(".")
    assert len(summary) <= 57
