"""Options: how one is declared, and those that operators share."""

from enum import Enum
from typing import Annotated, Any, Literal, NamedTuple

from morphcli.base import limits
from morphcli.declare.parsers import BORDERS, Parser, border_rule, whole
from morphcli.elements import SHAPES, ElementLike, as_element, as_flat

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
Gray = Annotated[bool, Option("Work on the gray levels instead of binarizing.")]
SizedShape = Literal[
    "disk", "octagon", "diamond", "square", "cross", "x", "ball", "cone", "paraboloid"
]


def of_radius(shape: str, radius: int) -> str:
    """The spec of a `SizedShape` that reaches `radius` cells from its origin."""
    return f"{shape}:{2 * radius + 1 if shape == 'square' else radius}"


def radius_option(help: str) -> Option:
    return Option(help, "R", whole(1, limits.ELEMENT_SIDE // 2 - 1))
