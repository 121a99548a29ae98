"""The `threshold` operator, which turns a gray image into a mask.

`adapt/thresholds.py` finds the level. The automatic methods are from these papers:

- Otsu, "A threshold selection method from gray-level histograms", IEEE Transactions on Systems,
  Man, and Cybernetics, 1979.
- Zack, Rogers and Latt, "Automatic measurement of sister chromatid exchange frequency", Journal of
  Histochemistry and Cytochemistry 25(7), 1977 (the triangle method).
- Li and Lee, "Minimum cross entropy thresholding", Pattern Recognition 26(4), 1993.
- Sauvola and Pietikäinen, "Adaptive document image binarization", Pattern Recognition 33(2), 2000.
"""

from typing import Annotated, Any

import numpy as np

from morphcli import stages
from morphcli.adapt.thresholds import fixed_level, histogram_level, local_level
from morphcli.base.tiles import WHOLE, Tile
from morphcli.base.values import Array, Mask
from morphcli.declare import levels
from morphcli.declare.decorator import operator
from morphcli.declare.facts import CurrentTile, GrayScale, Threshold, Valid
from morphcli.declare.levels import Level, Local
from morphcli.declare.operator import Input, Output, two_images
from morphcli.image.scale import PLAIN, Scale
from morphcli.stages import Content


def _reach(at: Level | None, threshold: Level = "otsu") -> int | None:
    """Return how many pixels away the threshold of `--at` or `--threshold` looks from each pixel.
    That is 0 for a fixed level, and None for a method such as Otsu's that needs the whole image.
    """
    return levels.reach(threshold if at is None else at)


@operator(
    Input.LUMA,
    Output.MASK,
    "cells.png -o out.png",
    reach=_reach,
    tonal=True,
    wants_colors=True,
    work=two_images,
)
def threshold(
    image: Array,
    at: Annotated[
        Level | None,
        levels.level_option(
            "Give the threshold as a number, a percentage such as `40%`, or a method. The methods "
            "`otsu`, `triangle` and `li` choose one threshold for the whole image, and "
            "`sauvola[:W[,K]]` and `local[:W[,C]]` choose one for each pixel from the W×W pixels "
            "around it. By default, `otsu` is used."
        ),
    ] = None,
    *,
    default: Threshold = "otsu",
    scale: GrayScale = PLAIN,
    valid: Valid = None,
    tile: CurrentTile = WHOLE,
) -> Array:
    """Make a mask of the pixels lighter than a threshold.

    Use `threshold` to separate objects from their background before you count or measure them. For
    dark print on white paper, use `--at sauvola`, which also handles uneven lighting. The result is
    black print on white. Later commands, such as `count`, take white as the objects, so give each
    of them `--fg dark`.

    `threshold` makes a pixel white (255) if its value is above the threshold. All other pixels
    become black (0).

    Threshold:
    - A number, such as `128`: A fixed threshold, in gray values.
    - A percentage, such as `40%`: A fixed threshold, as a percentage of the pixel type's range. In
      an 8-bit image, `40%` is 102.
    - `otsu`: Otsu's method chooses one threshold from the histogram. It suits images in which both
      the objects and the background cover large areas.
    - `triangle`: The triangle method chooses one threshold from the histogram. It suits a few
      objects on a large background.
    - `li`: Li's method chooses one threshold from the histogram. It tends to keep dim objects that
      Otsu's method loses.
    - `sauvola[:W[,K]]`: Sauvola's method gives each pixel its own threshold, which suits print
      under uneven lighting. The threshold is m · (1 + K · (s / R − 1)). Here m and s are the mean
      and the standard deviation of the W×W pixels around the pixel, and R is half the pixel type's
      range. The default is `sauvola:25,0.2`.
    - `local[:W[,C]]`: Each pixel gets its own threshold, which suits uneven lighting. The threshold
      is the mean of the W×W pixels around the pixel, minus the constant C. Give C in gray values,
      or as a percentage of the pixel type's range. The default is `local:25,8%`.

    With their default constants, the threshold methods `sauvola` and `local` turn any evenly gray
    area white, which suits dark print. For light objects on a dark background, use `local` with a
    negative constant, as in `--at local:51,-5%`.

    `threshold` makes dark pixels black, even with `--fg dark`. A later command still needs its own
    `--fg dark`. On the command line, the option records in the output file that the black pixels
    are the objects, so a command that reads the file warns you if you forget `--fg dark`.

    `--fg dark` can also move some pixels to the other side of the threshold. With `--at 128`, a
    pixel of exactly 128 is normally black, but becomes white with `--fg dark`. The methods `otsu`,
    `triangle` and `li` may choose a different threshold, because they then work on the histogram of
    the inverted image. The methods `sauvola` and `local` are not affected.

    >>> morphcli.threshold(np.array([[10, 20, 200]], np.uint8), 20)
    array([[  0,   0, 255]], dtype=uint8)
    """
    at = default if at is None else at
    level = resolve_level(image, at, scale, valid, tile)
    if not isinstance(at, str | Local):
        return mask_above(image, level, scale, "threshold")
    mask = np.asarray(image > scale.level(level))
    if isinstance(at, Local):
        if stages.watching():
            _show_local(image, at, level, mask, scale.dark)
    elif not tile.ask((mask if valid is None else mask & valid)[tile.inner].any, any):
        # No pixel is above a level from the histogram, so the image has a single value.
        mask[:] = scale.is_all_object()
    else:
        caption = "the triangle threshold" if at == "triangle" else f"{at.title()}'s threshold"
        stages.show(caption, mask, stages.threshold_formula(level, scale.dark), image)
    return mask


def resolve_level(
    image: Array, level: Level, scale: Scale, valid: Mask | None, tile: Tile = WHOLE
) -> Any:
    """Compute the threshold for `image` from the user's choice `level`, such as 128, 50% or otsu.
    If `level` is a local method, the result is an array with a threshold for each pixel.

    The level is on the input's own scale, although `image` is the negative of the input if the
    objects are dark.
    """
    if isinstance(level, str):
        return histogram_level(level, image, scale, valid, tile)
    if isinstance(level, Local):
        return local_level(level, scale.flip(image) if scale.dark else image, scale, valid)
    return fixed_level(level, scale)


def mask_above(image: Array, level: float, scale: Scale, caption: str, name: str = "") -> Mask:
    """Return a mask of the pixels above a gray level, and record the mask for `--frames`.

    `level` is on the input's own scale, and `scale` converts it to the values of `image`.
    """
    mask = np.asarray(image > scale.level(level))
    stages.show(caption, mask, stages.threshold_formula(level, scale.dark), image, name=name)
    return mask


def _show_local(image: Array, at: Local, level: Array, mask: Mask, dark: bool) -> None:
    """Record two images of a local thresholding for `--frames`: each pixel's threshold (`level`)
    and the resulting `mask`.

    `at` is the local method that computed the thresholds.
    """
    formula = f"{at.method}($1, {at.side}, {at.amount})"
    stages.show("each pixel's level", level, formula, image, name="T", content=Content.AMOUNTS)
    stages.show("threshold", mask, stages.threshold_formula("$2", dark), image, level)
