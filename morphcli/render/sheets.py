"""Panels on one page, or one after the other in an animation."""

import math
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
import PIL.Image
from PIL import ImageDraw

from morphcli.render import legend
from morphcli.render.frames import Cue, Film, Frame
from morphcli.render.lettering import PAPER, PENCIL, wrapped, write_within
from morphcli.render.panels import MARGIN, Geometry, Painter, cell_for, comfortable, whole
from morphcli.stages import Rank

MOST_PANELS, PAGE_SIDE = 12, 2000
_LINE, _LEGEND = 20, 100  # the height of a line of the legend, and of all that it can take


def _cues(film: Film, most: int, evenly: bool) -> tuple[list[Cue], bool]:
    """The chosen stages, and whether there is room left to show the result without marks."""
    last = film.entries[-1].stage
    is_drawn_over = (last.against or last.ground) and not last.points and not cell_for(film.first)
    may_be_covered = film.sweep or is_drawn_over
    has_room = bool(last.rank is Rank.RESULT and may_be_covered and most > 2)
    return film.choose(most - has_room, evenly), has_room


def _geometry(film: Film, cues: list[Cue], side: int) -> Geometry:
    most = max(len(cue.entry.stage.elements) for cue in cues)
    paired = any(cue.pixel is not None for cue in cues)
    return Geometry(film.first.shape, comfortable(film.first, side), most, paired)


def _panels(film: Film, cues: list[Cue], geometry: Geometry, clean: bool) -> list[PIL.Image.Image]:
    painter, panels = Painter(geometry), []

    def paint(frame: Frame) -> None:
        panels.append(painter.draw(frame))
        if clean and len(panels) == len(cues) and painter.covered:
            panels.append(painter.draw(frame.as_result()))

    film.replay(cues, paint)
    return panels


def _scales(scale: float) -> Iterator[float]:
    """From this one down."""
    while True:
        yield scale
        scale = scale - 1 if scale > 1 else scale * 0.95


def _columns(geometry: Geometry, panels: int, side: float) -> int | None:
    """Of those that fit a square, the number that gives a full page a little wider than high."""
    width, height = geometry.size

    def awkwardness(columns: int) -> float:
        rows = -(-panels // columns)
        shape = abs(math.log(columns * width / (rows * height) / 1.8))
        return shape + 3 * (columns * rows - panels) / panels

    fitting = range(1, min(panels, int(side // width)) + 1)
    low = [n for n in fitting if -(-panels // n) * height <= side - _LEGEND]
    return min(low, key=awkwardness, default=None)


def _fitted(geometry: Geometry, panels: int, side: float, least: float) -> Geometry | None:
    for scale in _scales(geometry.scale):
        if scale < min(least, geometry.scale):
            break
        if _columns(smaller := geometry._replace(scale=whole(scale)), panels, side):
            return smaller
    return None


def _layouts(most: int | None) -> Iterator[tuple[int, float]]:
    """Numbers of panels and sides of the page to try. By default the first gives way."""
    if most is None:
        yield from ((panels, PAGE_SIDE) for panels in range(MOST_PANELS, 1, -1))
    yield from ((most or 2, PAGE_SIDE * 1.2**growth) for growth in count())


def sheet(film: Film, most: int | None) -> PIL.Image.Image:
    least = cell_for(film.first) or whole(200 / max(film.first.shape))
    for room, side in _layouts(most):
        cues, clean = _cues(film, room, evenly=False)
        if geometry := _fitted(_geometry(film, cues, 400), len(cues) + clean, side, least):
            break
    assert geometry
    panels = _panels(film, cues, geometry, clean)
    page = tiled(panels, _columns(geometry, len(panels), side) or 1)
    phrases = legend.phrases(cue.entry for cue in cues)
    if (shown := len({cue.entry.number for cue in cues})) < len(film.entries):
        phrases.append(f"{shown} of {len(film.entries):,} stages; --max-frames shows more")
    width = page.width - 2 * MARGIN
    lines = wrapped(phrases, width, 13)[: _LEGEND // _LINE - 1]
    page = _with_foot(page, _LINE * len(lines) + MARGIN * bool(lines))
    draw = ImageDraw.Draw(page)
    for number, line in enumerate(reversed(lines)):
        write_within(draw, (MARGIN, page.height - MARGIN - number * _LINE), line, width, 13, PENCIL)
    return page


def _with_foot(page: PIL.Image.Image, height: int) -> PIL.Image.Image:
    longer = PIL.Image.new("RGB", (page.width, page.height + height), PAPER)
    longer.paste(page)
    return longer


def tiled(panels: list[PIL.Image.Image], columns: int) -> PIL.Image.Image:
    width, height = (max(sizes) for sizes in zip(*(panel.size for panel in panels), strict=True))
    page = PIL.Image.new("RGB", (columns * width, -(-len(panels) // columns) * height), PAPER)
    for number, panel in enumerate(panels):
        page.paste(panel, (number % columns * width, number // columns * height))
    return page


def animation(film: Film, most: int, kind: str) -> bytes:
    import imageio.v3 as imageio

    cues, clean = _cues(film, most, evenly=True)
    panels = _panels(film, cues, _geometry(film, cues, 420 if film.sweep else 520), clean)
    frames = [np.asarray(panels.pop(0)) for _ in range(len(panels))]
    step = max(60, min(1500, 8000 // len(frames) // 10 * 10))
    is_passing = [cue.entry.stage.rank >= Rank.ITERATION or cue.pixel is not None for cue in cues]
    durations = [step if passing else 1500 for passing in is_passing[: len(frames) - 1]] + [2500]
    if kind == "gif":  # half the gray levels leave the palette room for the marks' exact colors
        frames = [frame & np.uint8(0xFE) for frame in frames]
    options: dict[str, Any] = {"plugin": "pillow", "loop": 0}
    options["duration"] = durations if len(frames) > 1 else durations[0]
    options |= {"lossless": True, "quality": 20} if kind == "webp" else {}
    extension = ".png" if kind == "apng" else f".{kind}"
    return bytes(imageio.imwrite("<bytes>", frames, extension=extension, **options))
