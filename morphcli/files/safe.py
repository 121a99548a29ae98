"""Writes that leave a file whole or untouched."""

import errno
import io
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

STANDARD = "-"
#: How a file system says that it has no modes.
_NO_MODES = (errno.EPERM, errno.EACCES, errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP)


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


def _take_over(descriptor: int, old: os.stat_result) -> None:
    """Give a file the group, owner and mode of the one that it replaces, as far as they can be set.

    Only root may give a file away, and in a rootless container not to a user from outside.
    """
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with suppress(OSError):
            os.fchown(descriptor, owner, group)
    try:
        os.fchmod(descriptor, stat.S_IMODE(old.st_mode))
    except OSError as error:
        if error.errno not in _NO_MODES:
            raise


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
            if old and hasattr(os, "fchown"):
                _take_over(file.fileno(), old)
            yield file
            file.flush()
            if durable:
                os.fsync(file.fileno())
            if nameless is not None:  # naming a folder descriptor makes Python follow the link
                os.link(f"/proc/self/fd/{nameless}", temporary, src_dir_fd=nameless)
        os.replace(temporary, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(temporary)
        raise
