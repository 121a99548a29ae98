"""Writes that leave a file whole or untouched."""

import errno
import io
import os
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import BinaryIO, NamedTuple

from morphcli.base import watch
from morphcli.files import access

STANDARD = "-"


class _Deferred(NamedTuple):
    """What `all_or_nothing` holds back."""

    changes: list[Callable[[], object]]  # run in order if the block ends well
    temporary_paths: list[str]  # removed if it does not


_deferred: ContextVar[_Deferred | None] = ContextVar("deferred", default=None)


@contextmanager
def all_or_nothing() -> Iterator[None]:
    """Hold back all outputs of the block until the block has ended without an exception.

    Only what is written `live` to standard output or a device cannot be held back.
    """
    deferred = _Deferred([], [])
    try:
        with watch.setting(_deferred, deferred):
            yield
        for change in deferred.changes:
            change()
    except BaseException:
        for path in deferred.temporary_paths:
            _discard(path)
        raise


def is_deferring() -> bool:
    """Tell whether the caller is inside `all_or_nothing`."""
    return _deferred.get() is not None


def _commit(change: Callable[[], object]) -> None:
    """Make a change now, or at the end of `all_or_nothing`."""
    if deferred := _deferred.get():
        deferred.changes.append(change)
    else:
        change()


def _discard(path: str) -> None:
    with suppress(OSError):
        os.unlink(path)


def remove(path: str) -> None:
    """Delete an outdated output, if that is possible."""
    _commit(partial(_discard, path))


def is_device(path: str) -> bool:
    """Whether the path is written through, not replaced: a device, a pipe, an open descriptor."""
    if path.startswith(("/dev/fd/", "/proc/self/fd/")) or path in ("/dev/stdout", "/dev/stderr"):
        return True
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


@contextmanager
def writing(path: str, live: bool = False, durable: bool = False) -> Iterator[BinaryIO]:
    """A file to write whose content reaches `path` only if the block ends well.

    The file is seekable, unless it is `live` and the path is standard output or a device; those
    then get the bytes as they come. `durable` also waits until they are on the disk.
    """
    if path != STANDARD and not is_device(path):
        with _replacing(os.path.realpath(path), durable) as file:
            yield file
    elif live:
        with _stream(path) as file:
            yield file
    else:
        buffer = io.BytesIO()
        yield buffer
        _commit(partial(_send, path, buffer))


def _send(path: str, buffer: io.BytesIO) -> None:
    with _stream(path) as file:
        file.write(buffer.getbuffer())


def _stream(path: str) -> BinaryIO:
    """Not `sys.stdout.buffer`, which under PYTHONUNBUFFERED may write a part and say nothing."""
    if path == STANDARD and sys.stdout is None:
        raise OSError(errno.EBADF, "It is closed")
    return open(1, "wb", closefd=False) if path == STANDARD else open(path, "ab")


def _nameless(folder: str) -> int | None:
    """A file with no name yet, which not even a kill leaves behind, where the system has them."""
    if not hasattr(os, "O_TMPFILE") or not os.path.isdir("/proc/self/fd"):
        return None
    try:
        return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    except OSError:
        return None


def _make_folders(folder: str) -> None:
    try:
        os.makedirs(folder, exist_ok=True)
    except FileExistsError:
        raise NotADirectoryError(
            errno.ENOTDIR, f"A file is in the way of the folder {folder}"
        ) from None


@contextmanager
def _replacing(path: str, durable: bool) -> Iterator[BinaryIO]:
    folder = os.path.dirname(path)
    _make_folders(folder)
    old = os.stat(path) if os.path.exists(path) else None
    if old and stat.S_ISDIR(old.st_mode):
        raise IsADirectoryError(errno.EISDIR, "It is a folder")
    if old and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, "The file is read-only")
    temporary = os.path.join(folder, f".morph-{os.urandom(6).hex()}.tmp")
    try:
        nameless = _nameless(folder)
        with open(temporary, "x+b") if nameless is None else open(nameless, "r+b") as file:
            if old:
                access.copy(path, file.fileno())
            yield file
            file.flush()
            if durable:
                os.fsync(file.fileno())
            if nameless is not None:  # naming a folder descriptor makes Python follow the link
                os.link(f"/proc/self/fd/{nameless}", temporary, src_dir_fd=nameless)
        if deferred := _deferred.get():
            deferred.temporary_paths.append(temporary)
        _commit(partial(os.replace, temporary, path))
    except BaseException:
        _discard(temporary)
        raise
