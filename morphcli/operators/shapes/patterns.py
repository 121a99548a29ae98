"""Hit-or-miss patterns, and the operators `hitmiss` and `corners`.

A *pattern* is a structuring element with two sets of cells. Its *hits* (`members`) must lie on the
object, and its *misses* must lie on the background.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Annotated, Any, Literal

import numpy as np

from morphcli import stages
from morphcli.base.errors import UsageError
from morphcli.base.values import Array, Mask
from morphcli.declare.decorator import operator
from morphcli.declare.facts import GrayScale, Valid
from morphcli.declare.operator import Input, Output, always
from morphcli.declare.options import BorderRule, Option, element_option
from morphcli.declare.parsers import require
from morphcli.declare.window_options import border_of
from morphcli.elements import ElementLike, StructuringElement, as_flat
from morphcli.engine.grid import RING
from morphcli.engine.windows.settings import Settings
from morphcli.engine.windows.window import Window, windowed
from morphcli.image.scale import PLAIN
from morphcli.operators.stage_helpers import complement
from morphcli.stages import StageOptions, StageRank

#: Indexes the eight outer cells of a 3×3 pattern in the order of `RING`, in every slice.
_RING_CELLS = (..., *(np.array(RING).T + 1))


def as_pattern(spec: Any) -> StructuringElement:
    """Convert a structuring element or its text form to a hit-or-miss pattern. The result always
    has a `misses` array, which marks the positions that must be background.

    A named shape, such as disk:3, gets an empty set of misses.
    """
    element = as_flat(spec, may_be_empty=True)
    misses = np.zeros_like(element.members) if element.misses is None else element.misses
    pattern = StructuringElement(element.members, element.origin, misses=misses)
    pattern.path, pattern.doubt = element.path, element.doubt
    pattern.as_plane = element.as_plane and as_pattern(element.as_plane)
    return pattern


Pattern = Annotated[
    ElementLike,
    element_option(
        "Match this pattern, in which `1` is object, `0` is background and `.` is either. A "
        "`/` starts a new row.",
        parse=as_pattern,
    ),
]

_shapes = partial(operator, Input.MASK, Output.SAME)


def _misses(pattern: StructuringElement) -> Array:
    """Return a boolean array of the positions that a hit-or-miss pattern requires to be
    background.
    """
    assert pattern.misses is not None
    return pattern.misses


def swap_hits_and_misses(pattern: StructuringElement) -> StructuringElement:
    """Swap the foreground and background positions of a hit-or-miss pattern. The returned pattern
    finds the same places in the inverted mask.
    """
    return StructuringElement(_misses(pattern), pattern.origin, misses=pattern.members)


def turns(spec: ElementLike, count: int | None = None) -> list[StructuringElement]:
    """Return `count` clockwise rotations of a hit-or-miss pattern, starting with the pattern
    itself.

    `count` is 1, 4 or 8. The default is 8 for a centered 3×3 pattern, and 4 for any other. A 3-D
    pattern rotates within each slice.
    """
    rotations = [as_pattern(spec)]
    require(rotations[0].members.any() or _misses(rotations[0]).any(), "the pattern is empty")
    is_ring = rotations[0].margins[-2:] == [(1, 1), (1, 1)]
    count = count or (8 if is_ring else 4)
    if count == 8 and not is_ring:
        raise UsageError("--rotate 8 needs a 3×3 pattern with its origin in the middle")
    while len(rotations) < count:
        if count == 4:
            rotations.append(rotations[-1].turned())
        else:
            hits, misses = rotations[-1].members.copy(), _misses(rotations[-1]).copy()
            for grid in (hits, misses):
                grid[_RING_CELLS] = np.roll(grid[_RING_CELLS], -1, axis=-1)
            rotations.append(StructuringElement(hits, rotations[0].origin, misses=misses))
    return rotations


def lookup_table(pattern: StructuringElement) -> Array:
    """Convert a hit-or-miss pattern of at most 3×3 to a lookup table of 256 booleans. Each entry
    tells whether the pattern matches a foreground pixel with one arrangement of its eight
    neighbors.
    """
    pattern = pattern.framed(1, 1, 1, 1)
    codes, bits = np.arange(256), 1 << np.arange(8)
    hits, misses = (int(grid[_RING_CELLS] @ bits) for grid in (pattern.members, _misses(pattern)))
    return np.asarray((codes & hits == hits) & (codes & misses == 0) & ~_misses(pattern)[1, 1])


def _build_pattern(se: ElementLike, miss: ElementLike | None) -> StructuringElement:
    """Build a hit-or-miss pattern from two structuring elements. `se` marks the positions that must
    be foreground, and `miss`, if given, marks those that must be background.

    If `miss` is None, the pattern requires background under the 0s of `se`.
    """
    hits = as_pattern(se)
    if miss is None:
        return hits
    misses = as_flat(miss, may_be_empty=True)
    hits, misses = hits.lifted(misses.ndim), misses.lifted(hits.ndim)
    reach = list(map(max, hits.reach, misses.reach))
    grids = (element.reaching(reach).members for element in (hits, misses))
    return StructuringElement(next(grids), misses=next(grids))


def _match_pattern(
    w: Window, f: Mask, background: Callable[[], Mask], pattern: StructuringElement, suffix: str
) -> Mask:
    """Return the hit-or-miss transform of the mask `f` by one pattern.

    `background` returns the complement of the mask. The stages for `--frames` append `suffix` to
    the names of the pattern, its hits and its misses.
    """
    hits = StructuringElement(pattern.members, pattern.origin)
    misses = StructuringElement(_misses(pattern), pattern.origin)
    inside = w.with_element(hits, f"hits{suffix}").erode(f)
    outside = w.with_element(misses, f"misses{suffix}").erode(background())
    fits, letter = inside & outside, f"B{suffix}"
    traits = StageOptions(
        name=f"$3 ⊛ {letter}", letter=letter, patterns=(pattern,), underlay=f, points=True
    )
    stages.show("where the pattern fits", fits, "$1 ∩ $2", inside, outside, f, **traits)
    return fits


@_shapes(
    "-s 000/.1./111 shapes.png -o out.png",
    reach=lambda se, miss: max(_build_pattern(se, miss).reach),
    check=lambda se, miss, rotate: turns(_build_pattern(se, miss), rotate),
)
def hitmiss(
    image: Array,
    se: Pattern = "square:3",
    miss: Annotated[
        ElementLike | None,
        element_option(
            "Require background under this structuring element, and ignore the 0s of `--se`. By "
            "default, the 0s of `--se` must lie on background.",
            "",
            as_pattern,
        ),
    ] = None,
    rotate: Annotated[
        Literal[1, 4, 8],
        Option(
            "Try this many rotations of the pattern, and keep the matches of all of them. 4 "
            "rotates in steps of 90°. 8 rotates in steps of 45°, and needs a 3×3 pattern."
        ),
    ] = 1,
    border: BorderRule = "background",
    *,
    scale: GrayScale = PLAIN,
    valid: Valid = None,
) -> Mask:
    """Find matches of a foreground and background pattern.

    Use the hit-or-miss transform to find an exact arrangement of pixels in a mask. Write the
    pattern row by row, with `1` for object, `0` for background and `.` for either. For example,
    `-s 000/010/000` finds isolated pixels. For common searches, use `corners`, `endpoints` or
    `junctions`.

    `hitmiss` places the pattern's origin on each pixel in turn. The pixel matches if all 1s of the
    pattern (the hits) lie on objects, and all 0s (the misses) lie on background.

    The hit-or-miss transform is the intersection of two erosions. The mask A is eroded by the
    pattern's 1s (the hits), and its complement Aᶜ is eroded by the pattern's 0s (the misses):
    (A ⊖ hits) ∩ (Aᶜ ⊖ misses).

    >>> morphcli.hitmiss(np.array([[1, 1, 0, 1, 0]], np.uint8), "010")
    array([[0, 0, 0, 1, 0]], dtype=uint8)
    """
    patterns = turns(_build_pattern(se, miss), rotate)
    reach = np.max([pattern.reach for pattern in patterns], axis=0).tolist()

    def formula(window: Window, mask: Array) -> Array:
        """Return the pixels of `mask` at which any rotation of the pattern matches."""
        matches, terms = np.zeros_like(mask), []
        background = cache(partial(complement, mask, "complement", StageRank.DETAIL))
        for number, pattern in enumerate(patterns, 1):
            suffix = stages.sup(number) if len(patterns) > 1 else ""
            fits = _match_pattern(window, mask, background, pattern, suffix)
            matches |= fits
            terms.append(stages.term_of(fits))
            del fits
        if len(terms) > 1:
            union = stages.union_formula(len(terms))
            stages.show("where any turn fits", matches, union, *terms, underlay=mask, points=True)
        return matches

    settings = Settings(border=border_of(border, scale), valid=valid)
    return windowed(image, patterns[0].reaching(reach), settings, 1, formula)


@_shapes("blocks.png -o out.png", reach=lambda: 1, planar=always)
def corners(image: Mask) -> Mask:
    """Find the convex right-angle corners.

    Use `corners` to mark the outer corners of shapes with horizontal and vertical sides, such as
    boxes on a form. Slanted and curved edges also give matches, because their pixels form small
    steps. For other kinds of corner, give your own pattern to `hitmiss`.

    `corners` is the hit-or-miss transform with the pattern `.1./011/00.` in its four rotations.
    Unrotated, the pattern finds lower left corners. Such a corner is an object pixel whose upper
    and right neighbors are object pixels, and whose left, lower left and lower neighbors are
    background.

    >>> morphcli.corners(np.ones((3, 4), np.uint8))
    array([[1, 0, 0, 1],
           [0, 0, 0, 0],
           [1, 0, 0, 1]], dtype=uint8)
    """
    return hitmiss(image, ".1./011/00.", rotate=4)
