"""Writes the output of `--frames`: a folder of images, an animation, a contact sheet or an HTML
page.
"""

import os
import re
from typing import TYPE_CHECKING

import numpy as np

from morphcli.base.errors import UsageError
from morphcli.files import encoding, formats, safe
from morphcli.files.source import digest_of
from morphcli.image import volumes
from morphcli.image.model import Image

if TYPE_CHECKING:  # every run asks this module about paths, and few make frames
    from morphcli.render.frames import Frame, Recording

ANIMATIONS, PAGES = ("gif", "apng", "webp"), ("html", "htm")
MOST_FRAMES = 200
FRAME_LIMITS = 2, 10_000  # the range of --max-frames
NUMBERED = re.compile(r"\d{3,}\.(png|tif)")
_FRAME_STAMP = "frame"  # stored as a frame's digest; only files with it are ever deleted


def is_folder(path: str) -> bool:
    """Tell whether an output path names a folder to write files into. An image that is stored as a
    folder does not count.
    """
    is_existing = os.path.isdir(path) and not formats.has_folder_extension(path)
    return is_existing or path.endswith(("/", os.sep))


def check_path(path: str) -> None:
    """Raise a usage error unless the `--frames` path is a folder or has a supported extension."""
    if not is_folder(path) and formats.extension(path) not in (*ANIMATIONS, *PAGES, "png"):
        raise UsageError(
            f"--frames {path}: use .png for a sheet, .html for an interactive page, .gif, .apng or "
            ".webp for an animation, or FOLDER/ for exact images"
        )


def write(path: str, recording: "Recording", max_frames: int | None) -> None:
    """Write a computation's intermediate images to the `--frames` path. The path decides whether
    they become a folder of images, an HTML page, an animation or a contact sheet.
    """
    if is_folder(path):
        _write_folder(path, recording, max_frames or MOST_FRAMES)
        return
    from morphcli.render import animated_frames, page, sheets

    extension = formats.extension(path)
    with safe.writing(path) as file:
        if extension in PAGES:
            file.write(page.html(recording, max_frames).encode())
        elif extension in ANIMATIONS:
            file.write(animated_frames.encoded(recording, max_frames or MOST_FRAMES, extension))
        else:
            sheet = Image(np.asarray(sheets.sheet(recording, max_frames)))
            encoding.write(formats.named(extension), [sheet], safe.Destination(file))


def _exact_image(frame: "Frame") -> Image:
    """Return the intermediate image in `frame` with its exact pixel values, without scaling or
    annotations. With `--frames-sweep`, pixels that the moving structuring element has not reached
    keep their earlier values.
    """
    picture = frame.snapshot.unsliced.picture
    if frame.pixel is None or frame.source is None or frame.done.all():
        return picture
    done = frame.done[..., None] if picture.has_channels else frame.done
    source = frame.source.picture.pixels
    pending = source if source.ndim == done.ndim else 0
    return picture.replace(pixels=np.where(done, picture.pixels, pending))


def _marked_as_frame(page: Image) -> Image:
    """Tag an image's metadata as written by `--frames`, drop the input's EXIF, XMP and comments,
    and return the image.
    """
    return page.replace(file=page.file._replace(digest=_FRAME_STAMP, metadata=None))


def _write_folder(folder: str, recording: "Recording", max_frames: int) -> None:
    """Write a computation's intermediate images into a folder as numbered files. Delete the
    numbered files that an earlier `--frames` command left there.
    """
    choices = recording.choose(max_frames, evenly=True)
    digits = max(3, len(str(len(choices) - 1)))
    written: list[str] = []

    def save(frame: "Frame") -> None:
        """Write one frame as the next numbered file, in a format that can hold its pixels."""
        slices = volumes.split_into_slices([_exact_image(frame)])
        target, pages = encoding.default_format(map(_marked_as_frame, slices))
        written.append(f"{len(written):0{digits}}.{target.extensions[0]}")
        with safe.writing(os.path.join(folder, written[-1])) as file:
            encoding.write(target, pages, safe.Destination(file))

    recording.replay(choices, save)
    # Delete frames left over from a longer run, since the last one would look like the result.
    for name in set(filter(NUMBERED.fullmatch, os.listdir(folder))).difference(written):
        if digest_of(path := os.path.join(folder, name)) == _FRAME_STAMP:
            safe.remove(path)
