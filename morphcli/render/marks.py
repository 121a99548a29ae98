"""What is drawn over a stage: the pixels that changed, and rings around single ones."""

from typing import NamedTuple

import numpy as np

from morphcli.base.values import Array, Mask, both, differs, luma
from morphcli.engine.components import Regions
from morphcli.image.image import Image
from morphcli.image.meaning import Kind
from morphcli.image.viewing import ADDED, REMOVED
from morphcli.render.frames import Shot
from morphcli.render.lettering import Color
from morphcli.stages import Content

MOST_RINGS = 400


class Mark(NamedTuple):
    where: Mask
    color: Color
    words: str  # as in "12 added to A"
    fills: bool  # otherwise it would hide the picture, and is only counted or outlined


def has_objects(shot: Shot) -> bool:
    """Whether some pixels are simply empty, as those of a gray picture never are."""
    if shot.picture.kind is Kind.CLASSES or shot.picture.has_bands:
        return False
    is_measure = shot.entry.stage.content is Content.AMOUNTS
    return is_measure or shot.picture.kind is Kind.MASK or not shot.picture.is_picture


def objects_in(shot: Shot, dark: bool) -> Mask:
    """Of a stage that `has_objects`."""
    picture = shot.picture
    if picture.kind is not Kind.MASK:
        found = differs(picture.pixels, 0)
    else:
        assert picture.tones is not None
        levels, gray = luma(picture.tones[None])[0], luma(picture.pixels)
        light = gray > levels[0] if len(levels) == 2 else gray != 0
        found = ~light if dark else light
    return found if picture.visible is None else found & picture.visible


def _brightness(image: Image) -> Array:
    return image.pixels.astype(np.float64) @ (299, 587, 114) if image.has_channels else image.pixels


def marks_of(shot: Shot, against: Shot) -> list[Mark]:
    """The two ways in which a stage differs from another, if the two can be compared."""
    new, old, name = shot.picture, against.picture, against.entry.term.name
    name, dark = f"({name})" if " " in name else name, shot.entry.stage.dark
    is_measure = shot.entry.stage.content is Content.AMOUNTS
    if old.has_bands or new.has_bands or (is_measure and old.kind is Kind.MASK):
        return []
    if has_objects(shot) and has_objects(against):
        now, before = objects_in(shot, dark), objects_in(against, dark)
        found = [(now & ~before, ADDED, "added to"), (before & ~now, REMOVED, "removed from")]
        fills = True
    elif new.kind is old.kind is Kind.CLASSES:
        found, fills = [(new.pixels != old.pixels, REMOVED, "of another class than in")], False
    elif new.is_picture and old.is_picture and new.pixels.shape == old.pixels.shape:
        if has_objects(shot) and new.pixels.dtype != old.pixels.dtype:
            return []
        now, before = _brightness(new), _brightness(old)
        colors = (REMOVED, ADDED) if dark else (ADDED, REMOVED)
        found = [
            (now > before, colors[0], "lighter than"),
            (now < before, colors[1], "darker than"),
        ]
        fills = sum(int(np.count_nonzero(where)) for where, *_ in found) < 0.02 * now.size
    else:
        return []
    visible, marks = both(new.visible, old.visible), []
    for where, color, words in found:
        where = where if visible is None else where & visible
        if count := np.count_nonzero(where):
            marks.append(Mark(where, color, f"{count:,} {words} {name}", fills))
    return marks or [Mark(found[0][0] & False, ADDED, f"the same as {name}", False)]


def spots(objects: Mask) -> Array:
    """The (x, y) of each component's middle, in pixels from the corner, and its longer side."""
    if not objects.any():
        return np.zeros((0, 3))
    regions = Regions(objects, 8)
    xs, ys, lengths = regions.xs, regions.ys, regions.runs.lengths
    left, top = regions.extreme(np.minimum, xs), regions.extreme(np.minimum, ys)
    right, bottom = regions.extreme(np.maximum, xs + lengths), regions.extreme(np.maximum, ys + 1)
    sides = np.maximum(right - left, bottom - top)
    return np.column_stack([(left + right) / 2, (top + bottom) / 2, sides])
