"""Set operations, moves and changes of tone."""

from functools import partial
from typing import Annotated

import numpy as np

from morphcli.base.values import Array, is_light, otsu
from morphcli.engine.grid import load
from morphcli.operators.core.declare import Family, Gives, Takes, operator
from morphcli.operators.core.options import Option, Second, image_option, level_or_otsu, point
from morphcli.operators.core.scene import scene
from morphcli.operators.windows import window

Other = Annotated[Array, image_option("The second image.", Second.PEER, "with")]

_logic = partial(operator, Family.LOGIC, reach=lambda options: 0)
_PAIR = "--with hand-mask.png shapes.png -o out.png"


@_logic(Takes.PIXELS, Gives.DIFFERENCE, "cells.png -o out.png", polar=False)
def invert(image: Array) -> Array:
    """Swap light and dark.

    White − f, where white is the type's greatest value, or 1 for floats and for a 0/1 mask.

    >>> invert(np.array([[0, 1, 1]], np.uint8))
    array([[1, 0, 0]], dtype=uint8)
    """
    return scene().complement(image)


@_logic(Takes.PIXELS, Gives.SAME, "--with hand-mask.png balloons.png -o out.png", labels=True)
def and_(image: Array, other: Other) -> Array:
    """Keep what is in both images; a mask cuts a picture out.

    A ∩ B; in gray, min(f, g).
    """
    return np.minimum(image, other)


@_logic(Takes.PIXELS, Gives.SAME, _PAIR)
def or_(image: Array, other: Other) -> Array:
    """Keep what is in either image.

    A ∪ B; in gray, max(f, g).
    """
    return np.maximum(image, other)


@_logic(Takes.PIXELS, Gives.DIFFERENCE, _PAIR)
def xor(image: Array, other: Other) -> Array:
    """Keep what is in only one of two images.

    (A ∪ B) − (A ∩ B); in gray, |f − g|.
    """
    return window.subtract(np.maximum(image, other), np.minimum(image, other))


@_logic(Takes.PIXELS, Gives.DIFFERENCE, _PAIR, labels=True)
def subtract(image: Array, other: Other) -> Array:
    """Take the second image away from the first.

    A − B; in gray, f − g floored at 0.

    >>> subtract(np.array([[9, 5, 1]], np.uint8), np.array([[2, 3, 4]], np.uint8))
    array([[7, 2, 0]], dtype=uint8)
    """
    return window.subtract(image, other)


@_logic(
    Takes.WHOLE,
    Gives.SAME,
    "--by 40,-20 shapes.png -o out.png",
    reach=lambda options: max(map(abs, options.by)),
)
def shift(
    image: Array, by: Annotated[tuple[int, int], Option("Pixels right and down.", "DX,DY", point)]
) -> Array:
    """Move the image, with its alpha.

    f(x − DX, y − DY). Background comes in at the edges.
    """
    moved = np.empty_like(image)
    fill = np.full(image.shape[2:], scene().white if scene().dark else 0, image.dtype)
    if scene().picture.alpha is not None:
        fill[-1] = 0
    load(moved, image, -by[1], -by[0], fill)
    return moved


@_logic(Takes.WHOLE, Gives.SAME, "hand-mask.png -o out.png", reach=None, polar=False)
def reflect(image: Array) -> Array:
    """Turn the image half way round, with its alpha.

    f(−x, −y), about the image's center.
    """
    return image[::-1, ::-1]


@_logic(
    Takes.LUMA,
    Gives.MASK,
    "cells.png -o out.png",
    reach=lambda options: None if options.at in (None, "otsu") else 0,
)
def threshold(
    image: Array,
    at: Annotated[
        float | str | None, Option("The level; by default Otsu's.", "otsu|T", level_or_otsu)
    ] = None,
) -> Array:
    """Make a mask of what is lighter than a level.

    255 where f > T, else 0. With --fg dark, 0 where f < T, else 255.

    >>> threshold(np.array([[10, 20, 200]], np.uint8), 20)
    array([[  0,   0, 255]], dtype=uint8)
    """
    seen = scene()
    at = seen.reading.threshold if at is None else at
    level = otsu(image, seen.picture.visible) if isinstance(at, str) else seen.level(at)
    mask = image > level
    if at == "otsu" and not mask.any():  # one value has no level between; it is light or dark
        light = is_light(seen.picture.pixels.max(), seen.picture.white)
        mask[:] = light != seen.dark
    return np.asarray(mask if seen.outside is None else mask & ~seen.outside)


@_logic(Takes.LUMA, Gives.SAME, "balloons.png -o out.png", polar=False)
def gray(image: Array) -> Array:
    """Make a color image gray.

    (299 R + 587 G + 114 B) / 1000, rounded.
    """
    return image
