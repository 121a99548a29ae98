"""Where frames go: a folder of exact images, an animation, or a contact sheet."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from morphcli.base.errors import MorphError, UsageError
from morphcli.base.values import Array
from morphcli.files import encoding, formats, safe
from morphcli.files.source import Source
from morphcli.image.image import Image
from morphcli.render.frames import Frame, Tally

ANIMATIONS = ("gif", "apng", "webp")
NUMBERED = re.compile(r"\d{3,}\.(png|tif)")
_FRAME_STAMP = "frame"  # in the place of a digest; only files that have it are ever deleted


def is_folder(path: str) -> bool:
    return path.endswith(("/", os.sep)) or os.path.isdir(path)


def check_path(path: str) -> None:
    if not is_folder(path) and formats.extension(path) not in (*ANIMATIONS, "png"):
        raise UsageError(
            f"--frames {path}: use .gif, .apng or .webp for an animation, .png for a contact "
            "sheet, or FOLDER/ for exact images"
        )


def write(
    path: str, tally: Tally, run: Callable[[], object], result: Frame | None, most: int
) -> None:
    """Replay a tallied run into at most `most` frames at `path`."""
    if is_folder(path):
        _to_folder(path, tally, run, result, most)
        return
    from morphcli.render.panels import Painter, sheet

    kind = formats.extension(path)
    side = 560 if kind in ANIMATIONS else 400 if min(tally.total, most) <= 12 else 220
    side = min(side, 420) if tally.sweep else side
    painter, panels = Painter(tally.first.pixels.shape, side, tally.sweep), []
    # The stages show what changed, so there is room for one more frame without marks.
    tally.replay(
        run, result, most - 1 - bool(result), lambda frame: panels.append(painter.draw(frame))
    )
    if result and (painter.marked or len(panels) == 1):
        painter.before = tally.first
        panels.append(painter.draw(result._replace(caption="result"), marks=False))
    with safe.writing(path) as file:
        if kind == "png":
            encoding.write(formats.named("png"), [Image(np.asarray(sheet(panels)))], file)
        else:
            file.write(_animation([np.asarray(panels.pop(0)) for _ in range(len(panels))], kind))


def _animation(frames: list[Array], kind: str) -> bytes:
    import imageio.v3 as imageio

    step = max(60, min(900, 8000 // len(frames) // 10 * 10))
    durations = [1200, *[step] * (len(frames) - 2), 2000] if len(frames) > 1 else step
    if kind == "gif":  # half the gray levels leave the palette room for the marks' exact colors
        frames = [frame & np.uint8(0xFE) for frame in frames]
    options: dict[str, Any] = {"plugin": "pillow", "duration": durations, "loop": 0}
    options |= {"lossless": True, "quality": 20} if kind == "webp" else {}
    extension = ".png" if kind == "apng" else f".{kind}"
    return bytes(imageio.imwrite("<bytes>", frames, extension=extension, **options))


def _to_folder(
    folder: str, tally: Tally, run: Callable[[], object], result: Frame | None, most: int
) -> None:
    digits, written = max(3, len(str(min(tally.total + 1, most - 1)))), list[str]()

    def save(frame: Frame) -> None:
        picture = frame.picture.but(file=frame.picture.file._replace(digest=_FRAME_STAMP))
        target, pages = encoding.for_standard_output([picture])
        written.append(f"{len(written):0{digits}}.{target.extensions[0]}")
        with safe.writing(os.path.join(folder, written[-1])) as file:
            encoding.write(target, pages, file)

    tally.replay(run, result, most - 1, save)
    for name in set(filter(NUMBERED.fullmatch, os.listdir(folder))).difference(written):
        with suppress(
            MorphError, OSError
        ):  # left from a longer run, it would seem to be the result
            with open(path := os.path.join(folder, name), "rb") as file:
                is_frame = Source(file).digest() == _FRAME_STAMP
            if is_frame:
                os.unlink(path)
