"""Sets up the examples in the docstrings and in the Python guide."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import morphcli


@pytest.fixture(autouse=True)
def _examples_run_among_the_samples(request):
    """Give each example the usual imports, and a copy of the samples if it reads a file."""
    if not isinstance(request.node, pytest.DoctestItem):
        return
    request.getfixturevalue("doctest_namespace").update(np=np, morphcli=morphcli)
    if "morphcli.read(" in request.node.dtest.docstring:
        folder = request.getfixturevalue("tmp_path")
        shutil.copytree(Path(__file__).parent / "samples", folder, dirs_exist_ok=True)
        request.getfixturevalue("monkeypatch").chdir(folder)
