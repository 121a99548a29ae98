import gc
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from morphcli.base import limits, values
from morphcli.cli.main import run
from morphcli.engine import (
    components,
    distance,
    hulls,
    majority,
    minmax,
    patches,
    peak_graph,
    reconstruction,
    vector_ranks,
    volume_thinning,
)
from morphcli.engine.ranks import selection
from morphcli.engine.windows import window
from tests.effort import EXAMPLES, some
from tests.pipes import run_pipe

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "quick",
    max_examples=EXAMPLES,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_collection_finish():
    """What has been imported stays, so the collector need not go through it again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


class Done(NamedTuple):
    status: int
    data: bytes
    err: str

    @property
    def out(self):
        return self.data.decode()

    def checked(self, status):
        assert "internal error" not in self.err and "Traceback" not in self.err, self.err
        assert status is None or self.status == status, self.err
        return self


@pytest.fixture
def here(tmp_path_factory, monkeypatch):
    """An empty working folder. It goes at once, which is cheap while it is not yet on the disk."""
    with tempfile.TemporaryDirectory(dir=tmp_path_factory.getbasetemp()) as folder:
        monkeypatch.chdir(folder)
        yield Path(folder)
        os.chdir(ROOT)


@pytest.fixture
def samples(here):
    """The working folder, holding a copy of the samples."""
    skipped = shutil.ignore_patterns("out", "__pycache__", "*.py")
    return shutil.copytree(ROOT / "samples", here, dirs_exist_ok=True, ignore=skipped)


@pytest.fixture
def morph(here, capfdbinary):
    """Runs a command line in this process, and checks its status."""

    def call(line, *more, status=0):
        capfdbinary.readouterr()
        code = run([*shlex.split(line), *map(str, more)])
        out, err = capfdbinary.readouterr()
        return Done(code, out, err.decode()).checked(status)

    return call


@pytest.fixture
def pipe(here, capfdbinary):
    """Runs `morph … | morph …` in this process, through real pipes, and checks its status."""

    def call(line, status=0):
        capfdbinary.readouterr()
        out, code = run_pipe(line)
        return Done(code, out, capfdbinary.readouterr().err.decode()).checked(status)

    return call


@pytest.fixture
def installed(monkeypatch):
    """Puts the installed `morph` on the PATH."""
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.fixture
def shell(here, installed):
    """Runs a shell script with real processes and pipes, and checks its status."""

    def call(script, status=0):
        command = ["bash", "-eo", "pipefail", "-c", script]
        done = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, timeout=100)
        return Done(done.returncode, done.stdout, done.stderr.decode()).checked(status)

    return call


@pytest.fixture
def data():
    """Public test images that are not part of the project; see CONTRIBUTING.md."""
    folder = Path(os.environ.get("MORPH_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public test images are absent")
    return folder


@pytest.fixture
def seams(monkeypatch, request):
    """Makes every strip, tile and band tiny, so that small images have many seams.

    Starting threads then costs more than the work, so only a third of the tests get a second one.
    """
    cores = max(some([1, 1, 2], 1, request.node.name))
    monkeypatch.setattr(limits, "cores", lambda: cores)
    for module, name, size in (
        (minmax, "TILE_BYTES", 64),
        (minmax, "ROW_BYTES", 7),
        (minmax, "SLAB_ROWS", 3),
        (minmax, "PACK_FROM", 2),
        (window, "STRIP_BYTES", 1),
        (window, "STRIP_HALOS", 1),
        (selection, "NETWORK_BYTES", 50),
        (selection, "COUNTING_PIXELS", 50),
        (selection, "SORTING_VALUES", 100),
        (vector_ranks, "STACK_VALUES", 300),
        (components, "BAND_PIXELS", 40),
        (components, "BAND_SLICES", 2),
        (peak_graph, "BAND_PIXELS", 40),
        (peak_graph, "BAND_SLICES", 2),
        (reconstruction, "SWEEP_ROWS", 5),
        (volume_thinning, "BATCH", 200),
        (distance, "STRIP_PIXELS", 60),
        (distance, "SHORT", 4),
        (distance, "NEARBY", 3),
        (majority, "SIDE", 5),
        (majority, "SORTING_VALUES", 100),
        (patches, "STRIP_RUNS", 7),
        (hulls, "TABLE_CELLS", 40),
        (values, "CHUNK", 50),
    ):
        monkeypatch.setattr(module, name, size)


@pytest.fixture(scope="module")
def tab():
    """Yield one browser tab for all tests of a module, because each new tab starts a process."""
    from playwright.sync_api import sync_playwright

    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    path = os.environ.get("MORPH_BROWSER") or next(filter(None, found), None)
    if not path:
        pytest.skip("no Chromium is on the PATH, and MORPH_BROWSER names none")
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=flags)
        yield browser.new_page(offline=True, has_touch=True)
