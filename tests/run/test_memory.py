"""The memory that parallel jobs share."""

import json
import os
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from morphcli.run import memory, results
from morphcli.run.workers import Processes
from tests.helpers import photo


def hold(sizes):
    """Claim each size in turn, and tell when the last was held."""
    for size in sizes:
        memory.claim(size)
    start = time.monotonic()
    time.sleep(0.05)
    return start, time.monotonic(), sizes[-1]


def most_at_once(spans):
    return max(sum(size for a, b, size in spans if a <= start < b) for start, _, _ in spans)


def test_claims_never_exceed_the_budget_unless_one_is_alone():
    claims = [[60], [60], [30], [10, 70], [30, 80], [500], [20], [20], [20]]
    spans = list(Processes(3, 100).map(hold, claims, None, 99))
    start, stop, _ = spans.pop(5)
    assert most_at_once(spans) <= 100 and all(b <= start or a >= stop for a, b, _ in spans)


def meet(name):
    """Ends only if both run at once."""
    memory.claim(50)
    Path(name).touch()
    deadline = time.monotonic() + 30
    while len(os.listdir()) < 2 and time.monotonic() < deadline:
        time.sleep(0.01)
    return len(os.listdir())


def test_claims_that_fit_run_together(here):
    assert list(Processes(2, 100).map(meet, ["a", "b"], None, 9)) == [2, 2]


def die_holding(size):
    memory.claim(size)
    if size == 100:
        os._exit(7)
    return "done"


def test_a_dead_worker_gives_up_its_claim():
    results = Processes(2, 100).map(die_holding, [100, 90, 90], lambda _, cause: cause, 9)
    assert list(results) == ["the worker process died with status 7", "done", "done"]


@pytest.mark.skipif(sys.platform != "linux", reason="the workers must be forked")
def test_files_that_do_not_fit_together_take_turns(morph, monkeypatch):
    page = results.PageResults._compute

    def timed(self, *arguments):
        start = time.monotonic()
        time.sleep(0.05)
        Path(f"{self.job.input.path}.json").write_text(json.dumps([start, time.monotonic(), 1]))
        return page(self, *arguments)

    monkeypatch.setattr(results.PageResults, "_compute", timed)
    for number in range(4):
        np.save(f"{number}.npy", np.eye(300, dtype=np.uint8))
    morph("erode 0.npy 1.npy 2.npy 3.npy -o out/ --to png -j 3 --memory 400K")
    assert most_at_once([json.loads(path.read_text()) for path in Path().glob("*.json")]) == 1


def test_a_long_path_is_refused_where_its_work_would_not_fit(morph):
    photo("in.png", (300, 300))
    morph("path-open --length 9 --memory 2M in.png -o out.png")
    assert "--memory" in morph("path-open --length 200 --memory 2M in.png -o out.png", status=1).err
