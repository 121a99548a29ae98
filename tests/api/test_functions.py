"""The Python interface."""

import numpy as np
import pytest

import morphcli as m
from morphcli.operators import OPERATORS


def test_the_public_names():
    renamed = {"open": "opening", "close": "closing", "and": "and_", "or": "or_"}
    functions = {renamed.get(name, name.replace("-", "_")) for name in OPERATORS}
    others = {
        "MorphError",
        "MorphWarning",
        "UsageError",
        "StructuringElement",
        "Table",
        "as_element",
    }
    assert set(m.__all__) == functions | others
    assert all(getattr(m, name).__doc__ for name in others)
    with pytest.raises(TypeError, match="bordr"):
        m.erode(np.zeros((2, 2)), bordr="wrap")
    for array in (np.zeros(3), np.zeros((0, 3)), np.zeros((2, 2), complex), np.zeros((2, 2, 9))):
        with pytest.raises(m.MorphError):
            m.erode(array)
