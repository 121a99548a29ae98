"""The memory that parallel jobs share, and the limits that the machine sets."""

import json
import os
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from morphcli.base import machine
from morphcli.run import job, memory
from morphcli.run.workers import Processes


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
    assert list(results) == ["its worker died with status 7", "done", "done"]


@pytest.mark.skipif(sys.platform != "linux", reason="the workers must be forked")
def test_files_that_do_not_fit_together_take_turns(morph, monkeypatch):
    page = job._Run._page

    def timed(self, *arguments):
        start = time.monotonic()
        time.sleep(0.05)
        Path(f"{self.job.input.path}.json").write_text(json.dumps([start, time.monotonic(), 1]))
        return page(self, *arguments)

    monkeypatch.setattr(job._Run, "_page", timed)
    for number in range(4):
        np.save(f"{number}.npy", np.eye(300, dtype=np.uint8))
    morph("erode 0.npy 1.npy 2.npy 3.npy -o out/ --to png -j 3 --memory 400K")
    assert most_at_once([json.loads(path.read_text()) for path in Path().glob("*.json")]) == 1


VERSION_2 = "0::/jobs/7/step\n", "30 2 0:2 / {root}/v\\0402 rw shared:4 - cgroup2 cgroup2 rw\n"
VERSION_1 = (
    "5:cpu,cpuacct:/box/7\n4:memory:/box/7\n3:cpuset:/\n",
    "31 2 0:3 /box {root}/memory rw - cgroup cgroup rw,memory\n"
    "32 2 0:4 /box {root}/cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
    "33 2 0:5 / {root}/set rw - cgroup cgroup rw,cpuset\n",
)


@pytest.mark.parametrize(
    ("process", "files", "megabytes", "cores"),
    [
        (VERSION_2, {"v 2/jobs/7/step/memory.max": "max", "v 2/jobs/7/cpu.max": "max 9"}, None, 64),
        (VERSION_2, {"v 2/jobs/7/memory.max": 3 << 20, "v 2/jobs/cpu.max": "250000 100000"}, 3, 3),
        (VERSION_2, {"v 2/jobs/7/step/memory.high": 2 << 20, "v 2/jobs/8/cpu.max": "1 9"}, 2, 64),
        (
            VERSION_1,
            {
                "memory/7/memory.limit_in_bytes": 5 << 20,
                "memory/memory.limit_in_bytes": 9223372036854771712,
                "cpu/cpu.cfs_quota_us": -1,
                "cpu/7/cpu.cfs_quota_us": 50000,
                "cpu/7/cpu.cfs_period_us": 100000,
            },
            5,
            1,
        ),
        (("", ""), {}, None, 64),
    ],
)
def test_the_limits_of_control_groups(here, monkeypatch, process, files, megabytes, cores):
    files = {"cgroup": process[0], "mountinfo": process[1].format(root=here), **files}
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(f"{content}".rstrip("\n") + "\n" * bool(content))
    monkeypatch.setattr(machine, "PROCESS", str(here))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    assert machine.memory.__wrapped__(unhindered=True) == (
        megabytes << 20 if megabytes else installed
    )
    assert machine.cores.__wrapped__() == cores
