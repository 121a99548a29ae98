"""The named shapes at any size, on pixels that need not be square.

Lengths count in the pixel's shorter side. A cell belongs to a round shape if its center does, and
the side of a box or the length of a line is the nearest whole number of cells.
"""

import math
from collections.abc import Callable

import numpy as np

from morphcli.base.errors import UsageError
from morphcli.base.units import Aspect, snapped
from morphcli.base.values import Array
from morphcli.elements.element import StructuringElement
from morphcli.elements.shapes import PROFILES, SHAPES, axes

_EDGE = 1 + 1e-9  # a center on the outline is inside, however the division rounds


def _cells(length: float) -> int:
    if length <= 0:
        raise UsageError("the element is empty: its sides must be more than 0")
    return max(math.floor(snapped(length + 0.5)), 1)


def _shares(aspect: Aspect, x_radius: float, y_radius: float) -> tuple[Array, Array]:
    """Each cell's |x| and |y| as a share of the radius."""
    rx, ry = snapped(x_radius / aspect[1]), snapped(y_radius / aspect[0])
    x, y = axes(rx, ry)
    return x / (rx or 1), y / (ry or 1)


def _rect(aspect: Aspect, width: float, height: float) -> StructuringElement:
    return SHAPES["rect"].build(_cells(width / aspect[1]), _cells(height / aspect[0]))


def _ellipse(aspect: Aspect, rx: float, ry: float) -> StructuringElement:
    return StructuringElement(np.hypot(*_shares(aspect, rx, ry)) <= _EDGE)


def _ring(aspect: Aspect, inner: float, outer: float) -> StructuringElement:
    if not 0 <= inner < outer:
        raise UsageError("the ring is empty: it needs 0 ≤ R1 < R2")
    share = np.hypot(*_shares(aspect, outer, outer))
    return StructuringElement((share > inner / outer * _EDGE) & (share <= _EDGE))


def _by_rule(rule: Callable[[Array, Array], Array]) -> Callable[..., StructuringElement]:
    return lambda aspect, radius: StructuringElement(rule(*_shares(aspect, radius, radius)))


def _diagonals(aspect: Aspect, radius: float) -> StructuringElement:
    x, y = axes(snapped(radius / aspect[1]), snapped(radius / aspect[0]))
    return StructuringElement(np.abs(x * aspect[1] - y * aspect[0]) <= max(aspect) / 2)


def _line(aspect: Aspect, length: float, degrees: float = 0) -> StructuringElement:
    angle = math.radians(degrees)
    run, rise = math.cos(angle) / aspect[1], math.sin(angle) / aspect[0]
    cells = _cells(length * max(abs(run), abs(rise)))
    return SHAPES["line"].build(cells, math.degrees(math.atan2(rise, run)))


def _dome(profile: Callable[[Array], Array]) -> Callable[..., StructuringElement]:
    def build(aspect: Aspect, radius: float, height: float | None = None) -> StructuringElement:
        u, v = _shares(aspect, radius, radius)
        heights = profile(np.minimum(u**2 + v**2, 1)) * (radius if height is None else height)
        return _ellipse(aspect, radius, radius).with_heights(heights)

    return build


_BUILDERS: dict[str, Callable[..., StructuringElement]] = {
    "square": lambda aspect, side: _rect(aspect, side, side),
    "rect": _rect,
    "disk": lambda aspect, radius: _ellipse(aspect, radius, radius),
    "diamond": _by_rule(lambda u, v: u + v <= _EDGE),
    "octagon": _by_rule(lambda u, v: u + v <= 1.5 * _EDGE),
    "cross": _by_rule(lambda u, v: (u == 0) | (v == 0)),
    "x": _diagonals,
    "ellipse": _ellipse,
    "ring": _ring,
    "line": _line,
    **{name: _dome(profile) for name, profile in PROFILES.items()},
}


def stretched(name: str, aspect: Aspect, *numbers: float) -> StructuringElement:
    """The shape of this name and these arguments."""
    return _BUILDERS[name](aspect, *numbers)
