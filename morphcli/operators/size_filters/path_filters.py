"""Openings and closings that keep long structures, however thin, by fitting paths or lines.

The path filters are from Heijmans, Buckley and Talbot, "Path openings and closings", Journal of
Mathematical Imaging and Vision 22, 2005.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Annotated, Unpack

import numpy as np

from morphcli import stages
from morphcli.base.tiles import WHOLE
from morphcli.base.units import SQUARE, Aspect
from morphcli.base.values import Array
from morphcli.declare import sizes
from morphcli.declare.decorator import operator
from morphcli.declare.facts import CurrentTile, PixelShape, Valid
from morphcli.declare.operator import Input, OnLabels, Output, always
from morphcli.declare.options import Option
from morphcli.declare.parsers import integer
from morphcli.declare.window_options import BorderOptions
from morphcli.elements import SHAPES, StructuringElement
from morphcli.elements.named_shapes import stretched
from morphcli.engine import path_opening
from morphcli.operators import basic
from morphcli.operators.duality import block_missing, clip_to_input_min, dual

PathLength = Annotated[
    int,
    Option(
        "Keep the structures that contain a path of at least N pixels. A length with a unit, "
        "such as `5um`, also works.",
        "N",
        sizes.least_length,
    ),
]
LineLength = Annotated[
    float,
    Option(
        "Use a straight line of N pixels as the structuring element. A length with a unit, "
        "such as `5um`, also works.",
        "N",
        sizes.line_length,
    ),
]
Angles = Annotated[
    int,
    Option(
        "Try the line in K directions, 180°/K apart and starting at 0°. Long, thin structures "
        "need more directions.",
        "K",
        integer(1, 720),
    ),
]


_by_length = partial(operator, planar=always, reach=lambda length: math.ceil(length))
_by_paths = partial(
    _by_length, Input.PLANES, Output.SAME, wants_booleans=True, work=path_opening.work_bytes
)
_by_lines = partial(_by_length, Input.PIXELS, Output.SAME, labels=OnLabels.NUMBERS)


@_by_paths("--length 90 vessels.png -o out.png", labels=OnLabels.EACH)
def path_open(
    image: Array, length: PathLength, *, valid: Valid = None, tile: CurrentTile = WHOLE
) -> Array:
    """Keep the pixels that lie on a light path of N pixels.

    Use `path-open` to keep long, thin, winding structures such as vessels, cracks and roads, and to
    remove spots. Choose a `--length` that is more than twice the width of the spots, but shorter
    than the structures. For dark structures, add `--fg dark`. To keep only straight structures, use
    `line-open`.

    The path opening keeps each light pixel that lies on a path of `--length` light pixels. A path
    is a chain of neighboring pixels inside the image, and its length is its number of pixels, even
    if it has diagonal steps. A path through a spot can be about twice as long as the spot is wide.
    For example, a path that steps right and up in turn crosses a 5×5 square in 9 pixels.

    In a path opening, a path may bend, but it must keep one of four main directions: right,
    up-right, up or up-left. Each step goes in the main direction, or 45° to either side of it. For
    example, a path to the right may step right, up-right or down-right.

    In a gray image, a path of `--length` pixels is only as bright as its darkest pixel. The path
    opening gives each pixel the brightness of the brightest such path through it. For example, with
    `--length 3`, the row `20 90 70 80 10` becomes `20 70 70 70 10`. If the image is too small for
    any such path through a pixel, the pixel gets the image's minimum.

    >>> image = [[9, 9, 0, 0, 7],
    ...          [0, 0, 8, 0, 0]]
    >>> morphcli.path_open(image, length=3)
    array([[8, 8, 0, 0, 0],
           [0, 0, 8, 0, 0]])
    """

    def open_along(*cones: path_opening.Cone) -> Array:
        opened = path_opening.opening(block_missing(image, valid), length, *cones)
        return clip_to_input_min(opened, image, valid, tile)

    result = open_along(*path_opening.CONES.values())
    if stages.watching():
        terms, formula = [], f"paths($1, {length})"
        for number, (direction, cone) in enumerate(path_opening.CONES.items(), 1):
            caption, name = f"on {direction} paths", f"O{stages.sub(number)}"
            opened = partial(open_along, cone)
            terms.append(stages.show(caption, opened, formula, image, name=name, against=image))
        stages.show("on any path", result, stages.union_formula(len(terms)), *terms, against=image)
    return result


@_by_paths("--length 70 form.png -o out.png")
def path_close(
    image: Array, length: PathLength, *, valid: Valid = None, tile: CurrentTile = WHOLE
) -> Array:
    """Fill the pixels that lie on no dark path of N pixels.

    Use `path-close` to remove dark spots and keep long, thin, winding dark structures, such as
    cracks or the lines of a drawing. Choose a `--length` that is more than twice the width of the
    spots, but shorter than the structures. For light structures, use `path-open`. To keep only
    straight dark lines, use `line-close`.

    The path closing keeps each dark pixel that lies on a path of `--length` dark pixels, and makes
    the other dark pixels light. A path is a chain of neighboring pixels that may bend, but each
    step must stay within 45° of one main direction. For example, a path to the right may step
    right, up-right or down-right. For both masks and gray images, the result is the same as
    inverting the image, running `path-open`, and inverting it again.

    >>> image = [[1, 1, 9, 9, 2],
    ...          [9, 9, 1, 9, 9]]
    >>> morphcli.path_close(image, length=3)
    array([[1, 1, 9, 9, 9],
           [9, 9, 1, 9, 9]])
    """
    return dual(path_open, image, length=length, valid=valid, tile=tile)


def _line_elements(
    length: float, angles: int, aspect: Aspect
) -> Iterator[tuple[float, StructuringElement]]:
    """Yield (degrees, structuring element) for straight lines of the given length, in `angles`
    evenly spaced directions. A line with the same pixels as an earlier one is skipped.

    As in `line:LEN`, an integer length counts pixels. A float length was given with a unit, so its
    line is adjusted to the pixel's shape, `aspect`.
    """
    line = SHAPES["line"].build if isinstance(length, int) else partial(stretched, "line", aspect)
    seen = set()
    for degrees in (180 * step / angles for step in range(angles)):
        element = line(length, degrees)
        if (key := element.offsets.tobytes()) not in seen:
            seen.add(key)
            yield degrees, element


def _combine_angles(
    apply: Callable[[StructuringElement], Array],
    lines: Iterable[tuple[float, StructuringElement]],
    combine: Callable[[Array, Array], Array],
    name: str,
) -> tuple[Array, list[stages.Term]]:
    """Filter an image once for each line direction, and merge the results with `combine`, such as
    `np.maximum`. Return the merged image, and a list of references to each direction's image in
    `--frames`.

    `apply` runs the filter with one structuring element from `lines`. The images in `--frames` are
    captioned with `name` and the angle.
    """
    combined, terms = None, []
    for degrees, line in lines:
        result = apply(line)
        terms.append(stages.rename(result, f"{name} at {degrees:.4g}°"))
        combined = result if combined is None else combine(combined, result)
    assert combined is not None
    return combined, terms


@_by_lines("--length 31 vessels.png -o out.png")
def line_open(
    image: Array,
    length: LineLength,
    angles: Angles = 12,
    *,
    aspect: PixelShape = SQUARE,
    **options: Unpack[BorderOptions],
) -> Array:
    """Keep shapes that a straight line of N pixels fits into.

    Use `line-open` to keep straight light structures at any angle, such as fibers or scratches, and
    to remove spots. Choose a `--length` that is longer than the spots, but shorter than the
    straight parts of the structures. For winding structures, use `path-open`. For dark structures,
    use `line-close`.

    `line-open` opens the image once for each of the `--angles` directions. The structuring element
    is a straight line of `--length` pixels in that direction. At each pixel, the result is the
    maximum of these openings, so a light pixel stays if the line fits in at least one direction.

    >>> morphcli.line_open(np.array([[0, 9, 0, 5, 6, 7, 0]], np.uint8), 3, border="background")
    array([[0, 0, 0, 5, 5, 5, 0]], dtype=uint8)
    """
    lines = _line_elements(length, angles, aspect)
    opening = partial(basic.opening, image, **options)
    result, terms = _combine_angles(opening, lines, np.maximum, "opening")
    stages.show("at any angle", result, stages.union_formula(len(terms)), *terms, against=image)
    return result


def _common_labels(first: Array, second: Array) -> Array:
    """Keep the labels where two label images agree, and set the other pixels to 0."""
    return np.asarray(first * (first == second))


@_by_lines("--length 35 form.png -o out.png")
def line_close(
    image: Array,
    length: LineLength,
    angles: Angles = 12,
    *,
    aspect: PixelShape = SQUARE,
    **options: Unpack[BorderOptions],
) -> Array:
    """Fill gaps that no straight line of N pixels fits into.

    Use `line-close` to remove short dark marks and keep straight dark lines at any angle, such as
    the rules of a form. Choose a `--length` that is longer than the marks, but shorter than the
    lines. For winding dark lines, use `path-close`. For light lines, use `line-open`.

    `line-close` closes the image several times, each time with a straight line of `--length` pixels
    in a different direction. `--angles` sets the number of directions. Each pixel gets its darkest
    value from these closings. So a dark pixel stays dark if, in at least one direction, the line
    can cover the pixel and lie entirely on dark pixels.

    In a label image, each direction's closing may fill a background pixel with a label.
    `line-close` fills the pixel only if all directions fill it with the same label. Otherwise, the
    pixel stays background.

    >>> row = np.array([[9, 0, 9, 4, 3, 2, 9]], np.uint8)
    >>> morphcli.line_close(row, length=3, border="constant:9")
    array([[9, 9, 9, 4, 4, 4, 9]], dtype=uint8)
    """
    lines = _line_elements(length, angles, aspect)
    combine = _common_labels if options.get("labeled") else np.minimum
    closing = partial(basic.closing, image, **options)
    result, terms = _combine_angles(closing, lines, combine, "closing")
    formula = stages.union_formula(len(terms), "∧")
    stages.show("at every angle", result, formula, *terms, against=image)
    return result
