"""Finds out what follows the image in a file, so that nothing there is ignored without a note."""

import struct
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from morphcli.base import watch
from morphcli.files.concatenated import NOT_READ, SPLITTABLE, Splitter, repeats_header

if TYPE_CHECKING:
    from morphcli.files.tiff.meaning import Directory


class Trailing(NamedTuple):
    has_image: bool = False  # another image follows, and is not read
    is_stream: bool = False  # that image would be read from a pipe
    attachments: tuple[str, ...] = ()  # names other data that no result keeps, such as a video


def _found(file: BinaryIO, coder: str, directories: list["Directory"]) -> Trailing:
    if directories:
        from morphcli.files.tiff import reading

        return Trailing(reading.has_further_image(file, directories))
    if (head := file.read(3)) in SPLITTABLE:
        splitter = Splitter(file, head)
        splitter.take(must_be_whole=False)
        is_stream = splitter.has_next()
        return Trailing(
            is_stream or splitter.has_unread_image, is_stream, tuple(splitter.attachments)
        )
    file.seek(0)
    module = import_module(f"morphcli.files.{coder}")
    return Trailing(getattr(module, "has_further_image", repeats_header)(file))


def check(file: BinaryIO, coder: str, directories: list["Directory"]) -> Trailing:
    """Return what follows the image, with a note if that is another image.

    `directories` are the pages of an open TIFF, and empty for the other formats.
    """
    found = Trailing()
    if coder in ("netpbm", "text", "nifti"):  # these readers go on to the end themselves
        return found
    file.seek(0)
    with suppress(ValueError, struct.error):  # the decoder reports damage
        found = _found(file, coder, directories)
    file.seek(0)
    if found.is_stream:
        watch.note(f"{NOT_READ}; to read all the images, pipe the file in")
    elif found.has_image:
        watch.note(NOT_READ)
    return found
