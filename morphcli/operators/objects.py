"""Numbering, counting and choosing objects."""

import re
from functools import partial
from typing import Annotated, Any

import numpy as np

from morphcli.adapt.publish import operator
from morphcli.base.errors import UsageError
from morphcli.base.values import (
    Array,
)
from morphcli.declare.facts import Labeled
from morphcli.declare.operator import Family, Input, OnLabels, Output
from morphcli.declare.options import (
    Connectivity,
    Option,
)
from morphcli.declare.parsers import require, whole
from morphcli.engine import components
from morphcli.image.colors import label_colors
from morphcli.operators.showing import show_choice, show_objects

_objects = partial(operator, Family.OBJECTS)


def labels_of(image: Array, connectivity: int) -> Array:
    """Labels as they are, or a mask's objects numbered."""
    return components.Components(image, connectivity).labels() if image.dtype.kind == "b" else image


@_objects(
    Input.MASK,
    lambda color: Output.PICTURE if color else Output.LABELS,
    "--color shapes.png -o out.png",
    labels=OnLabels.OBJECTS,
)
def label(
    image: Array,
    color: Annotated[bool, Option("Give a picture with a color an object.")] = False,
    connectivity: Connectivity = 8,
    *,
    labeled: Labeled = False,
) -> Array:
    """Number the objects.

    Connected components count from 1 in raster order of their first pixels, in the smallest
    unsigned type that holds them.

    >>> label(np.array([[1, 0, 1, 1]], np.uint8))
    array([[1, 0, 2, 2]], dtype=uint8)
    """
    show_objects(image, connectivity)
    numbers = components.Regions(image, 8).numbered() if labeled else labels_of(image, connectivity)
    return label_colors(numbers) if color else numbers


class Count(int):
    """A number of objects. `unmet` says how it misses what was expected, if it does."""

    unmet: str | None = None


def _expectation(value: Any) -> tuple[int, int | None]:
    text = (
        "..".join("" if n is None else str(n) for n in value)
        if isinstance(value, tuple)
        else str(value)
    )
    found = re.fullmatch(r"\s*(\d{0,18})\s*(\.\.\s*(\d{0,18}))?\s*", text, re.A)
    if not found or not (found[1] or found[3]):
        raise UsageError(f"expected N or MIN..MAX, not {text!r}")
    low, high = int(found[1] or 0), found[3] if found[2] else found[1]
    require(not high or low <= int(high), f"the range {text} is empty")
    return low, int(high) if high else None


@_objects(Input.MASK, Output.TABLE, "shapes.png", labels=OnLabels.OBJECTS)
def count(
    image: Array,
    expect: Annotated[
        int | str | tuple[int, int | None] | None,
        Option("Exit with status 3 unless the count is this.", "N|MIN..MAX", _expectation),
    ] = None,
    connectivity: Connectivity = 8,
    *,
    labeled: Labeled = False,
) -> int:
    """Count the objects.

    The number of connected components, or of different labels.

    >>> count(np.array([[1, 0, 1, 1]], np.uint8))
    2
    """
    show_objects(image, connectivity)
    found = Count(
        (components.Regions if labeled else components.Components)(image, connectivity).count
    )
    if expect is not None:
        low, high = _expectation(expect)
        if found < low or (high is not None and found > high):
            wanted = low if low == high else f"{low}..{'' if high is None else high}"
            found.unmet = f"counted {found}, but expected {wanted}"
    return found


def _check_keep(min_area: int | None, max_area: int | None, largest: int | None) -> None:
    given = (min_area, max_area, largest)
    require(given != (None,) * 3, "give --min-area, --max-area or --largest")
    require(max_area is None or (min_area or 0) <= max_area, "--min-area is above --max-area")


@_objects(
    Input.MASK,
    Output.SAME,
    "--largest 3 shapes.png -o out.png",
    labels=OnLabels.OBJECTS,
    check=_check_keep,
)
def keep(
    image: Array,
    min_area: Annotated[int | None, Option("The smallest area that stays.", "N", whole())] = None,
    max_area: Annotated[int | None, Option("The largest area that stays.", "N", whole())] = None,
    largest: Annotated[int | None, Option("Of those, keep the N largest.", "N", whole(1))] = None,
    connectivity: Connectivity = 8,
    *,
    labeled: Labeled = False,
) -> Array:
    """Keep objects by their size.

    The bounds are included. Of equally large objects, the earlier stays. Labels keep their numbers.
    """
    objects = (components.Regions if labeled else components.Components)(image, connectivity)
    areas = objects.areas()
    kept = (areas >= (min_area or 0)) & (areas <= (image.size if max_area is None else max_area))
    if largest is not None:
        kept[np.argsort(-areas * kept, kind="stable")[largest:]] = False
    result: Array = np.multiply(image, objects.paint(kept))
    limits = {"$2 ≥ {}": min_area, "$2 ≤ {}": max_area, "$2 is in the top {}": largest}
    condition = " and ".join(text.format(n) for text, n in limits.items() if n is not None)
    show_choice(image, connectivity, result, condition)
    return result
