"""Checks, before any work starts, that no output would overwrite an input or another output."""

import os
import re
import stat
import sys
import unicodedata
from collections.abc import Hashable
from functools import cache
from itertools import chain

from morphcli.base.errors import UsageError
from morphcli.files import formats, safe
from morphcli.files.safe import STANDARD
from morphcli.render import sequence
from morphcli.run.request import NUMBER_FIELD, Job, Request, Target

_NUMBER = "\U0010ffff"  # a Unicode noncharacter, which stands for a number in a path
_STDIN, _STDOUT = 0, 1

#: The paths that are read, by the identity of their file.
_Readers = dict[Hashable, list[str]]


def _fold_name(name: str) -> str:
    """Normalize a file name's case and Unicode form, which some file systems ignore."""
    return unicodedata.normalize("NFD", unicodedata.normalize("NFD", name).upper().casefold())


def _are_same_path(folder: str, first: str, second: str) -> bool:
    """Tell whether two relative paths would name the same new file in `folder`. For example,
    "a.png" and "A.png" do if the file system ignores case.

    The answer depends on the file system and even on the folder, so a temporary subfolder is used
    to try it.
    """
    import tempfile

    try:
        with tempfile.TemporaryDirectory(prefix=".morph-", dir=folder) as trial:
            os.makedirs(os.path.join(trial, first))
            return os.path.exists(os.path.join(trial, second))
    except OSError:
        return sys.platform in ("darwin", "win32")


class _Identities:
    """A lookup that gives all the paths of one file the same key. The paths may differ by links, by
    case or by Unicode form.
    """

    def __init__(self) -> None:
        self.spellings: dict[Hashable, list[str]] = {}

    def of(self, path: str, descriptor: int = _STDOUT) -> Hashable:
        """Return a key that identifies the file or folder at `path`, however the path is spelled.
        The file need not exist yet. A pipe or a device gives None.

        The path "-" stands for the standard stream whose file descriptor is `descriptor`, and also
        gives None if that stream is closed. The key of an existing file is its device and inode.
        """
        try:
            found = os.fstat(descriptor) if path == STANDARD else os.stat(path)
        except OSError:
            return None if path == STANDARD else self._of_new_path(os.path.realpath(path))
        is_stored = stat.S_ISREG(found.st_mode) or stat.S_ISDIR(found.st_mode)
        return (found.st_dev, found.st_ino) if is_stored else None

    def _of_new_path(self, path: str) -> Hashable:
        """Return a key that identifies a file that does not exist yet. If the file system ignores
        case, "a.png" and "A.png" get the same key.

        The key holds the identity of the nearest existing folder, and the rest of the path.
        """
        folder, below = os.path.split(path)
        while not os.path.exists(folder):
            folder, name = os.path.split(folder)
            if not name:  # the drive does not exist
                return os.path.normcase(path)
            below = os.path.join(name, below)
        start = self.of(folder) or folder
        similar = self.spellings.setdefault((start, _fold_name(below)), [])
        for spelling in similar:
            if spelling == below or _are_same_path(folder, spelling, below):
                return start, spelling
        similar.append(below)
        return start, below


def check(request: Request, jobs: list[Job], joined: Target | None) -> None:
    """Raise a usage error if an output would overwrite an input file or another output. `joined` is
    the table file that all the inputs share, if there is one.
    """
    identities = _Identities()
    readers: _Readers = {}
    for job in jobs:
        for path in job.reads(request.plan):
            readers.setdefault(identities.of(path, _STDIN), []).append(path)
    writes: list[tuple[Job | None, str]] = [(job, path) for job in jobs for path in job.writes()]
    writes += [(None, path) for path in (joined and joined.path, request.report) if path]
    _check_outside_folders(jobs, [path for _, path in writes])
    # An image that is a folder is replaced with all the files in it.
    writes += [(job, file) for job, path in writes if job for file in formats.files_in(path)]
    _check_writes(writes, readers, identities, request.in_place)
    paths = [*chain.from_iterable(readers.values()), *(path for _, path in writes)]
    folders = [job.frames for job in jobs if job.frames and sequence.is_folder(job.frames)]
    _check_frames(folders, paths, identities)
    _check_numbered(jobs, [*paths, *(os.path.join(folder, "001.png") for folder in folders)])


def _check_outside_folders(jobs: list[Job], paths: list[str]) -> None:
    """Raise a usage error if one of the output `paths` lies inside another output. Some image
    formats are folders, and writing such an image replaces everything in its folder.
    """
    for target in (target for job in jobs for target in job.targets()):
        if (format := target.image_format()) and format.is_folder:
            prefix = os.path.join(os.path.realpath(target.path), "")
            if inner := next((p for p in paths if os.path.realpath(p).startswith(prefix)), None):
                raise UsageError(f"{inner} lies inside the output {target.name}, and would be lost")


def _check_writes(
    writes: list[tuple[Job | None, str]], readers: _Readers, identities: _Identities, in_place: bool
) -> None:
    """Raise a usage error if a file would be written twice, or would be both read and written. With
    `in_place`, a job may replace its own input if nothing else reads that file.

    Each path in `writes` comes with its job, or with None if it belongs to the whole run.
    """
    writers: dict[Hashable, tuple[str, str]] = {}

    @cache
    def replaced_by_output(job: Job) -> set[Hashable]:
        """Find which of a job's input files its main output would overwrite. Return a set of file
        identities, such as (device, inode) pairs.

        Only the main input image and its sidecar files are considered.
        """
        paths = [*job.output.paths(), *formats.files_in(job.output.path)] if job.output else []
        read = {identities.of(path, _STDIN) for path in job.files_of(job.input.path)}
        return read.intersection(map(identities.of, paths))

    for job, path in writes:
        identity = identities.of(path, _STDOUT)
        if path == STANDARD:
            identity = identity or STANDARD
        elif identity is None or (identity not in readers and safe.is_device(path)):
            continue
        name = Target(path).name
        source = job.input.name if job else "the run"
        if identity in writers:
            raise _written_twice(writers[identity], (name, source))
        writers[identity] = name, source
        if identity not in readers:
            continue
        replaces_own_input = job is not None and identity in replaced_by_output(job)
        if not (replaces_own_input and in_place and len(readers[identity]) == 1):
            hint = "; to replace it, use --in-place" if replaces_own_input and not in_place else ""
            raise UsageError(
                f"{name} is also an input of this command, and would be overwritten{hint}"
            )


def _written_twice(first: tuple[str, str], second: tuple[str, str]) -> UsageError:
    """Return the error for two outputs that would go to the same file. `first` and `second` each
    hold an output's name and the name of its input.
    """
    (earlier_name, earlier_source), (name, source) = first, second
    twice = "twice" if earlier_source == source else f"for both {earlier_source} and {source}"
    if earlier_name != name and _fold_name(earlier_name) == _fold_name(name):
        twice += f", since this file system treats it as the same name as {earlier_name}"
    advice = "give each result its own name, as with {stem} or {dir} in the path"
    return UsageError(f"{name} would be written {twice}; {advice}")


def _check_frames(frame_folders: list[str], paths: list[str], identities: _Identities) -> None:
    """Raise a usage error if `--frames` could overwrite one of `paths`, the command's inputs and
    outputs. `--frames` writes files such as 001.png into `frame_folders`.
    """
    if not frame_folders:
        return
    folders = set(map(identities.of, frame_folders))
    for path in paths:
        folder, name = os.path.split(os.path.realpath(path))
        frame = name.lower()
        if (
            sequence.NUMBERED.fullmatch(frame)
            and identities.of(folder) in folders
            and identities.of(os.path.join(folder, frame)) == identities.of(path)
        ):
            raise UsageError(f"{path} would be replaced by a frame; choose another --frames folder")


def _check_numbered(jobs: list[Job], paths: list[str]) -> None:
    """Raise a usage error if a numbered output, such as `out-{page}.png`, could overwrite one of
    `paths`. `paths` lists the command's inputs and outputs.
    """

    def with_marked_numbers(job: Job, target: Target) -> list[str]:
        """Return the paths of an output's files, with a placeholder for each field such as
        `{page}`. For the input a.tif, `{stem}-{page}.png` becomes `a-<placeholder>.png`.
        """
        marked = NUMBER_FIELD.sub(_NUMBER, target.template)
        return target.paths(job.input.fill(marked, target.extension))

    templates = [
        (target, marked)
        for job in jobs
        for target in job.targets()
        if target.template
        for marked in with_marked_numbers(job, target)
    ]
    if not templates:
        return
    similar: dict[str, dict[str, str]] = {}  # paths that differ only in their numbers
    for path in paths:
        real = _fold_name(os.path.realpath(path))
        similar.setdefault(re.sub("[0-9]+", "0", real), {})[real] = path
    for target, marked in templates:
        fixed = _fold_name(os.path.realpath(marked)).split(_NUMBER)
        for real, path in similar.get(re.sub("[0-9]+", "0", "0".join(fixed)), {}).items():
            if re.fullmatch("[0-9]+".join(map(re.escape, fixed)), real):
                raise UsageError(
                    f"{target.path} could replace {path}, which this command also uses; "
                    "write the numbered files to another folder"
                )
