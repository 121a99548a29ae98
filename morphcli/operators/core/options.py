"""Options: how one is declared, how values are checked, and those that operators share.

A parser takes the text of a command line or a Python value, so both are checked alike.
"""

import math
import operator
from collections.abc import Callable
from enum import Enum
from typing import Annotated, Any, Literal, NamedTuple

from morphcli.base import limits
from morphcli.base.errors import UsageError, unknown
from morphcli.elements import SHAPES, ElementLike, as_element, as_flat

Parser = Callable[[Any], Any]
REQUIRED: Any = ...


class Second(Enum):
    """How an option's image is read."""

    PEER = "like the input, and on its scale"
    MASK = "as a mask"
    OBJECTS = "as a mask or as labels"
    MARKERS = "as labels, unless it is a mask"
    GRAY = "as its gray values"


class Option(NamedTuple):
    """Stands in a parameter's `Annotated` type. A bool is a flag, and a Literal lists choices."""

    help: str
    metavar: str = ""
    parse: Parser | None = None
    short: str = ""
    name: str = ""  # on the command line; by default the parameter's, with - for _
    image: Second | None = None
    many: bool = False
    default: Any = REQUIRED
    words: tuple[str, ...] = ()  # what the shell completes

    @property
    def is_flag(self) -> bool:
        return not self.metavar

    def checked(self, value: Any) -> Any:
        if self.parse is None or (value is None and self.default is None):
            return value
        if not self.many:
            return self.parse(value)
        is_single = isinstance(value, str) or not all(hasattr(one, "__len__") for one in value)
        return [self.parse(one) for one in ([value] if is_single else value)]


def whole(least: int = 0, most: int = 2**62) -> Parser:
    def parse(value: Any) -> int:
        try:
            result = int(value) if isinstance(value, str) else operator.index(value)
        except (TypeError, ValueError):
            raise UsageError(f"expected a whole number, not {value!r}") from None
        if not least <= result <= most:
            span = f"of at least {least}" if most == 2**62 > result else f"from {least} to {most:,}"
            raise UsageError(f"expected a number {span}, not {result}")
        return result

    return parse


def number(least: float = -math.inf, most: float = math.inf) -> Parser:
    def parse(value: Any) -> float:
        try:
            result = float(value)
        except (TypeError, ValueError):
            result = math.nan
        if not math.isfinite(result):
            raise UsageError(f"expected a number, not {value!r}")
        if not least <= result <= most:
            span = f"of at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
            raise UsageError(f"expected a number {span}, not {result:g}")
        return int(result) if result.is_integer() and abs(result) < 2**53 else result

    return parse


def choice(*choices: Any) -> Parser:
    by_name = {str(one): one for one in choices}

    def parse(value: Any) -> Any:
        if (name := str(value).strip().lower()) not in by_name:
            raise UsageError(unknown("value", str(value), by_name))
        return by_name[name]

    return parse


def point(value: Any) -> tuple[int, int]:
    parts = value.split(",") if isinstance(value, str) else value
    if not hasattr(parts, "__len__") or len(parts) != 2:
        raise UsageError(f"expected two whole numbers as in 12,30, not {value!r}")
    return whole(-(2**31), 2**31)(parts[0]), whole(-(2**31), 2**31)(parts[1])


def level_or_otsu(value: Any) -> float | str:
    if str(value).strip().lower() == "otsu":
        return "otsu"
    try:
        return number()(value)  # type: ignore[no-any-return]
    except UsageError:
        raise UsageError(f"expected otsu or a number, not {value!r}") from None


BORDERS = ("ignore", "background", "constant:", "replicate", "reflect", "wrap")


def border_rule(value: Any) -> str:
    rule, colon, level = str(value).strip().lower().partition(":")
    if rule == "constant":
        if not level:
            raise UsageError("constant needs a value, as in constant:255")
        return f"constant:{number()(level)}"
    if colon or rule not in BORDERS:
        raise UsageError(
            unknown("border rule", str(value), (b.replace(":", ":V") for b in BORDERS))
        )
    return rule


def require(condition: object, message: str) -> None:
    """For a declaration's `check`, which looks at options together before any image is read."""
    if not condition:
        raise UsageError(message)


SHAPE_WORDS = (*(f"{name}:" for name in SHAPES), "heights:", "reflect:", "file:")
_ELEMENT = Option(
    "The structuring element, such as disk:3, rect:9x1, 010/111/010 or a file.",
    "SPEC",
    as_element,
    "s",
    words=SHAPE_WORDS,
)


def element_option(help: str, short: str = "s", parse: Parser = as_flat) -> Option:
    return _ELEMENT._replace(help=help, parse=parse, short=short)


def iterations_option(help: str) -> Option:
    return Option(help, "N", whole(1, limits.ITERATIONS), "n")


def image_option(help: str, read: Second, name: str = "", many: bool = False) -> Option:
    return Option(help, "IMAGE", name=name, image=read, many=many)


Element = Annotated[ElementLike, _ELEMENT]
FlatElement = Annotated[ElementLike, _ELEMENT._replace(parse=as_flat)]
Iterations = Annotated[int, iterations_option("How many times to repeat.")._replace(default=1)]
BorderRule = Annotated[
    str,
    Option(
        "What lies beyond the edge: ignore, background, constant:V, replicate, reflect or wrap.",
        "RULE",
        border_rule,
        default="ignore",
        words=BORDERS,
    ),
]
Connectivity = Annotated[
    Literal[4, 8], Option("The neighbors that join an object; holes take the other number.")
]
SizedShape = Literal[
    "disk", "octagon", "diamond", "square", "cross", "x", "ball", "cone", "paraboloid"
]


def of_radius(shape: str, radius: int) -> str:
    """The spec of a `SizedShape` that reaches `radius` cells from its origin."""
    return f"{shape}:{2 * radius + 1 if shape == 'square' else radius}"


def radius_option(help: str) -> Option:
    return Option(help, "R", whole(1, limits.ELEMENT_SIDE // 2 - 1))


def _listed(help: str, *choices: str) -> Option:
    return Option(help, "|".join(choices), choice(*choices), default=None, words=choices)


#: The options that say how an image is read. Every operator has them, and none sees them.
READING = {
    "fg": _listed("The objects' tone, light by default. The result keeps it.", "light", "dark"),
    "threshold": Option(
        "How a binary operator reads a gray image.", "otsu|T", level_or_otsu, default="otsu"
    ),
    "labels": Option("The values, or palette indices, are object numbers.", default=False),
    "channel": _listed("Work on this channel alone and keep the others.", "r", "g", "b", "alpha"),
}
READING = {name: option._replace(name=name) for name, option in READING.items()}
