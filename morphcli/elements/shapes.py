"""The named shapes."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from morphcli.base.errors import UsageError
from morphcli.base.values import Array
from morphcli.elements.element import StructuringElement, check_side


class Shape(NamedTuple):
    usage: str  # the arguments as the docs write them; brackets mark an optional one
    build: Callable[..., StructuringElement]

    @property
    def lengths(self) -> int:
        """How many of the arguments are lengths. An optional one is an angle or a height."""
        return len(re.split("[,x]", self.usage.partition("[")[0]))


def _whole(number: float, least: int = 0) -> int:
    if number != int(number) or number < least:
        raise UsageError(f"expected a whole number from {least} up, not {number:g}")
    return int(number)


def axes(x_radius: float, y_radius: float) -> tuple[Array, Array]:
    """The distances |x| (a row) and |y| (a column) of the cells within these radii."""
    if min(x_radius, y_radius) < 0:
        raise UsageError("a radius cannot be negative")
    check_side(2 * int(max(x_radius, y_radius)) + 1)
    x, y = (np.abs(np.arange(-int(r), int(r) + 1)) for r in (x_radius, y_radius))
    return x[None, :], y[:, None]


def _rect(width: float, height: float) -> StructuringElement:
    check_side(max(width, height))
    if not width or not height:
        raise UsageError("the element is empty: its sides must be at least 1")
    return StructuringElement(np.ones((_whole(height, 1), _whole(width, 1)), bool))


def _ellipse(rx: float, ry: float) -> StructuringElement:
    x, y = axes(rx, ry)
    return StructuringElement((x * ry) ** 2 <= (rx * ry) ** 2 - (y * rx) ** 2)


def _disk(radius: float) -> StructuringElement:
    x, y = axes(radius, radius)
    return StructuringElement(x**2 <= radius**2 - y**2)


def _ring(inner: float, outer: float) -> StructuringElement:
    if not 0 <= inner < outer:
        raise UsageError("the ring is empty: it needs 0 ≤ R1 < R2")
    x, y = axes(outer, outer)
    return StructuringElement((x**2 > inner**2 - y**2) & _disk(outer).members)


def _by_rule(rule: Callable[[Array, Array, int], Array]) -> Callable[[float], StructuringElement]:
    return lambda radius: StructuringElement(rule(*axes(radius, radius), _whole(radius)))


def _line(length: float, degrees: float = 0) -> StructuringElement:
    check_side(length)
    along = np.arange(_whole(length, 1)) - int(length) // 2
    run, rise = math.cos(math.radians(degrees)), -math.sin(math.radians(degrees))
    level = abs(run) >= abs(rise) - 1e-9
    across = np.rint(np.round(along * (rise / run if level else run / rise), 9)).astype(int)
    x, y = (along, across) if level else (across, along)
    members = np.zeros((np.ptp(y) + 1, np.ptp(x) + 1), bool)
    members[y - y.min(), x - x.min()] = True
    return StructuringElement(members, (-int(x.min()), -int(y.min()))).centered()


def _dome(profile: Callable[[Array], Array]) -> Callable[..., StructuringElement]:
    """A non-flat disk; `profile` maps (distance / radius)² to a share of the height."""

    def build(radius: float, height: float | None = None) -> StructuringElement:
        x, y = axes(radius, radius)
        share = profile(np.minimum((x**2 + y**2) / (radius**2 or 1), 1))
        return _disk(radius).with_heights(share * (radius if height is None else height))

    return build


PROFILES: dict[str, Callable[[Array], Array]] = {
    "ball": lambda t: np.sqrt(1 - t),
    "cone": lambda t: 1 - np.sqrt(t),
    "paraboloid": lambda t: 1 - t,
}
SHAPES = {
    "square": Shape("N", lambda side: _rect(side, side)),
    "rect": Shape("WxH", _rect),
    "disk": Shape("R", _disk),
    "diamond": Shape("R", _by_rule(lambda x, y, r: x <= r - y)),
    "octagon": Shape("R", _by_rule(lambda x, y, r: x <= r + r // 2 - y)),
    "cross": Shape("R", _by_rule(lambda x, y, r: (x == 0) | (y == 0))),
    "x": Shape("R", _by_rule(lambda x, y, r: x == y)),
    "ellipse": Shape("RX,RY", _ellipse),
    "ring": Shape("R1,R2", _ring),
    "line": Shape("LEN[,DEG]", _line),
    **{name: Shape("R[,H]", _dome(profile)) for name, profile in PROFILES.items()},
}
