"""The cores and the memory that this process may use.

Slurm, systemd and containers put their limits on a control group, or on any group above it.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

PROCESS = "/proc/self"


def _text(*path: str) -> str:
    """Nothing, if there is no such file."""
    with suppress(OSError), open(os.path.join(*path), errors="surrogateescape") as file:
        return file.read()
    return ""


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), field)


def _groups(controller: str) -> Iterator[str]:
    """The folders of the process's own group and of those above it, in either version."""
    own = {}
    for line in _text(PROCESS, "cgroup").splitlines():
        _, names, path = line.split(":", 2)
        if not names or controller in names.split(","):
            own["cgroup" if names else "cgroup2"] = path
    for line in _text(PROCESS, "mountinfo").splitlines() if own else ():
        fields = line.split()
        system, options = fields[-3], fields[-1].split(",")
        if system not in own or (system == "cgroup" and controller not in options):
            continue
        root, folder = map(_unescaped, fields[3:5])  # a container's mount begins below the top
        yield folder
        below = os.path.relpath(own[system], root).split("/")
        for name in below if below[0] not in (".", "..") else ():
            yield (folder := os.path.join(folder, name))


def _limit(text: str) -> float:
    """Both max and -1 stand for none."""
    return int(text) if text.strip().isdigit() else math.inf


@cache
def cores() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    counts = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    for folder in _groups("cpu"):
        quota, _, period = _text(folder, "cpu.max").partition(" ")
        if not quota:
            quota, period = (_text(folder, f"cpu.cfs_{name}_us") for name in ("quota", "period"))
        if _limit(quota) < math.inf:
            counts.append(math.ceil(_limit(quota) / _limit(period)))
    return max(min(counts), 1)


@cache
def memory(unhindered: bool = False) -> int:
    """The least of the machine's, the control groups' limits and the process's own.

    With `unhindered`, also of those beyond which the process is only slowed down.
    """
    sizes: list[float] = [1 << 50]
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    names = ["memory.max", "memory.limit_in_bytes"] + ["memory.high"] * unhindered
    sizes += (_limit(_text(folder, name)) for folder in _groups("memory") for name in names)
    with suppress(ImportError):
        import resource

        sizes.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return int(min(size for size in sizes if size > 0))
