"""Times a pair of contenders and takes their peak memory."""

import ctypes
import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

SECONDS = 1.5  # of repetitions, for each contender
MOST_TURNS, RUNS_A_TURN = 60, 3

# A small process of its own starts each command, since a child's peak includes its parent's size.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Command(NamedTuple):
    """A whole process; `result` reads what it made."""

    words: Sequence[str]
    result: Callable[[], Any] = lambda: None


Contender = Callable[[], Any] | Command


class Race(NamedTuple):
    ours: Contender
    theirs: Contender
    #: Whether the two results agree. None where the peer does a like job by another definition.
    agree: Callable[[Any, Any], Any] | None = np.array_equal


class Row(NamedTuple):
    job: str
    peer: str
    target: float | None
    prepare: Callable[[], Race]


def row(
    job: str, peer: str, target: float | None, race: Callable[..., Race], *arguments: Any
) -> Row:
    return Row(job, peer, target, partial(race, *arguments))


class Sample(NamedTuple):
    seconds: float
    megabytes: float


def _status(field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(found[1]) / 1024 if found else np.nan


def first_run(contender: Contender) -> tuple[Any, Sample]:
    """The result, and how far the process grew while it was made (on Linux)."""
    if isinstance(contender, Command):
        launch = [sys.executable, "-S", "-c", _LAUNCHER, *contender.words]
        taken, peak = subprocess.run(launch, check=True, stdout=subprocess.PIPE).stdout.split()[-2:]
        unit = 2**20 if sys.platform == "darwin" else 2**10
        return contender.result(), Sample(float(taken), int(peak) / unit)
    before = np.nan
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
        before = _status("VmRSS")
    start = time.perf_counter()
    result = contender()
    seconds = time.perf_counter() - start
    return result, Sample(seconds, _status("VmHWM") - before if before == before else before)


def _seconds(contender: Contender) -> float:
    if isinstance(contender, Command):
        return first_run(Command(contender.words))[1].seconds
    start = time.perf_counter()
    contender()
    return time.perf_counter() - start


def run(race: Race) -> tuple[Sample, Sample]:
    """Check that the results agree, then take each one's best time, in turns."""
    (mine, ours), (other, theirs) = first_run(race.ours), first_run(race.theirs)
    if race.agree and not race.agree(mine, other):
        raise SystemExit("the results differ from the peer's")
    del mine, other
    times = [[ours.seconds], [theirs.seconds]]
    for _ in range(MOST_TURNS):
        for contender, taken in zip(race[:2], times, strict=True):
            allowed = SECONDS * (3 if isinstance(contender, Command) else 1)
            for _ in range(RUNS_A_TURN):
                if sum(taken) < allowed:
                    taken.append(_seconds(contender))
    return ours._replace(seconds=min(times[0])), theirs._replace(seconds=min(times[1]))
