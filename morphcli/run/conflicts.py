"""Checks every planned write against every read and every other write, before any work."""

import os
import stat
from collections.abc import Hashable

from morphcli.base.errors import UsageError
from morphcli.files import safe
from morphcli.files.safe import STANDARD
from morphcli.render import sequence
from morphcli.run.request import Job, Request, Target


def _identity(path: str, descriptor: int) -> Hashable:
    """What two names of one file have in common, through any kind of link. None for a device."""
    try:
        found = os.fstat(descriptor) if path == STANDARD else os.stat(path)
    except OSError:
        return None if path == STANDARD else os.path.normcase(os.path.realpath(path))
    is_stored = stat.S_ISREG(found.st_mode) or stat.S_ISDIR(found.st_mode)
    return (found.st_dev, found.st_ino) if is_stored else None


def check(request: Request, jobs: list[Job], joined: Target | None) -> None:
    readers: dict[Hashable, list[str]] = {}
    for job in jobs:
        for path in job.reads(request.plan):
            readers.setdefault(_identity(path, 0), []).append(path)
    writes = [(job, path) for job in jobs for path in job.writes()]
    shared = [path for path in (joined and joined.path, request.report) if path]
    writers: dict[Hashable, str] = {}
    for writer, path in (*writes, *((None, path) for path in shared)):
        identity = _identity(path, 1) or (STANDARD if path == STANDARD else None)
        if identity is None or (
            path != STANDARD and identity not in readers and safe.is_device(path)
        ):
            continue
        name, source = Target(path).name, writer.input.name if writer else "the run"
        if identity in writers:
            twice = (
                "twice"
                if writers[identity] == source
                else f"for both {writers[identity]} and {source}"
            )
            advice = "give each result its own name, as with {stem} or {dir} in the path"
            raise UsageError(f"{name} would be written {twice}; {advice}")
        writers[identity] = source
        if identity in readers:
            is_own = writer and writer.output and writer.output.path == path
            is_own = is_own and writer and _identity(writer.input.path, 0) == identity
            if not (is_own and request.in_place and len(readers[identity]) == 1):
                hint = "; to replace it, use --in-place" if is_own and not request.in_place else ""
                raise UsageError(f"{name} is also read by this command, and would be lost{hint}")
    folders = {
        os.path.realpath(job.frames)
        for job in jobs
        if job.frames and sequence.is_folder(job.frames)
    }
    for path in (
        *(p for paths in readers.values() for p in paths),
        *(p for _, p in writes),
        *shared,
    ):
        folder, name = os.path.split(os.path.realpath(path)) if folders else ("", "")
        if folder in folders and sequence.NUMBERED.fullmatch(name):
            raise UsageError(f"{path} would be replaced by a frame; choose another --frames folder")
