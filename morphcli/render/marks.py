"""Finds what to draw over a stage: marks on the pixels that changed, and rings around points."""

from typing import NamedTuple

import numpy as np

from morphcli.base.values import Array, Mask, gray_levels, intersect_masks
from morphcli.engine.components import Regions
from morphcli.image.meaning import Kind
from morphcli.image.viewing import ADDED, REMOVED
from morphcli.render.canvas_tools import DrawColor
from morphcli.render.frames import Snapshot
from morphcli.stages import Content
from morphcli.stages.notation import count_text, is_compound

_MAX_SHARE, _MAX_SHARE_ON_GRID = 0.02, 0.4  # the fraction of a picture that marks may cover


class Mark(NamedTuple):
    """A set of changed pixels to highlight in a frame, with its color and its legend text."""

    where: Mask
    color: DrawColor
    words: str  # the legend's text, such as "12 pixels added to A"
    is_drawn: bool  # false if the mark would hide the picture; it is then only counted


def has_objects(snapshot: Snapshot) -> bool:
    """Tell whether an image consists of objects on an empty background. This is true of masks,
    labels and distance maps, but not of photographs.
    """
    if snapshot.picture.kind is Kind.CLASSES or snapshot.picture.has_bands:
        return False
    is_measure = snapshot.entry.stage.content is Content.AMOUNTS
    return is_measure or snapshot.picture.kind is Kind.MASK or not snapshot.picture.is_picture


def object_mask(snapshot: Snapshot, dark: bool) -> Mask:
    """Return a mask of the visible object pixels in an image for which `has_objects` is true.
    `dark` says that the objects of a mask are its dark pixels.
    """
    picture = snapshot.picture
    if picture.kind is not Kind.MASK:
        objects = picture.differs_from(0)
    else:
        assert picture.tones is not None
        levels = gray_levels(picture.tones)
        gray = picture.gray()
        light = gray > levels[0] if len(levels) == 2 else gray != 0
        objects = ~light if dark else light
    return objects if picture.visible is None else objects & picture.visible


#: For each type of change: the changed pixels, their color, and the words for the legend.
_Changes = list[tuple[Mask, DrawColor, str]]


def _level_changes(new: Array, old: Array, dark: bool) -> _Changes:
    """Find the pixels that became lighter or darker from the image `old` to the image `new`. Return
    a tuple (mask, highlight color, legend text) for each type of change. If objects are dark
    (`dark`), the highlight colors are swapped.

    If any pixel rose in one channel and fell in another, all changed pixels are reported together
    as having another color.
    """
    rose, fell = (np.asarray(where.any(axis=-1)) for where in (new > old, new < old))
    if (rose & fell).any():
        return [(rose | fell, REMOVED, "of another color than in")]
    lighter, darker = (REMOVED, ADDED) if dark else (ADDED, REMOVED)
    return [(rose, lighter, "lighter than"), (fell, darker, "darker than")]


def _find_changes(snapshot: Snapshot, against: Snapshot) -> _Changes:
    """Compare an image with the earlier image `against`, and return a mask, a color and a legend
    text for each type of change. Types include added, removed and lighter pixels.

    The list is empty if the two images are not comparable.
    """
    new, old, stage = snapshot.picture, against.picture, snapshot.entry.stage
    measures_a_mask = stage.content is Content.AMOUNTS and old.kind is Kind.MASK
    if old.has_bands or new.has_bands or measures_a_mask:
        return []
    if has_objects(snapshot) and has_objects(against):
        now, before = object_mask(snapshot, stage.dark), object_mask(against, stage.dark)
        return [(now & ~before, ADDED, "added to"), (before & ~now, REMOVED, "removed from")]
    if new.kind is old.kind is Kind.CLASSES:
        return [(new.pixels != old.pixels, REMOVED, "of another class than in")]
    are_alike = new.is_picture and old.is_picture and new.pixels.shape == old.pixels.shape
    if not are_alike or (has_objects(snapshot) and new.pixels.dtype != old.pixels.dtype):
        return []
    now, before = (image.with_channel_axis(image.pixels) for image in (new, old))
    return _level_changes(now, before, stage.dark)


def change_marks(snapshot: Snapshot, against: Snapshot, is_grid: bool) -> list[Mark]:
    """Return colored highlights that show where an image differs from the earlier image `against`.
    Each has a legend text, such as "12 pixels added to A".

    On a gray or color image, the marks are drawn only if they cover few pixels. A grid allows more,
    because its marks are outlines. For a volume, the counts cover all voxels and not only the
    slices shown.
    """
    section = snapshot.section
    snapshot, against = snapshot.unsliced, against.unsliced
    name = against.entry.term.name
    if is_compound(name):
        name = f"({name})"
    changes = _find_changes(snapshot, against)
    if not changes:
        return []
    visible = intersect_masks(snapshot.picture.visible, against.picture.visible)
    if visible is not None:
        changes = [(where & visible, color, words) for where, color, words in changes]
    counts = [int(np.count_nonzero(where)) for where, _, _ in changes]
    if not any(counts):
        nowhere, _, _ = changes[0]
        return [Mark(nowhere, ADDED, f"the same as {name}", is_drawn=False)]
    max_share = _MAX_SHARE_ON_GRID if is_grid else _MAX_SHARE
    are_few = bool(sum(counts) / np.prod(snapshot.picture.shape) < max_share)
    is_drawn = has_objects(snapshot) or are_few
    noun = "voxel" if section else "pixel"
    marks = []
    for (mask, color, words), count in zip(changes, counts, strict=True):
        if count:
            legend = f"{count_text(count, noun)} {words} {name}"
            marks.append(Mark(section.cut_mask(mask) if section else mask, color, legend, is_drawn))
    return marks


def component_centers(objects: Mask) -> Array:
    """Return one row (x, y, size) for each connected component of a mask: the center of its
    bounding box, and the length of the box's longer side.
    """
    if not objects.any():
        return np.zeros((0, 3))
    (top, left), (bottom, right) = Regions(objects).boxes()
    sides = np.maximum(right - left, bottom - top)
    return np.column_stack([(left + right) / 2, (top + bottom) / 2, sides])
