"""The class `Option`, and the options that several operators share."""

from collections.abc import Sequence
from enum import Enum, auto
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple

from morphcli.base import limits, notify
from morphcli.base.units import SQUARE, Aspect, is_square, snap_to_integer
from morphcli.declare import sizes
from morphcli.declare.parsers import (
    BORDERS,
    NeighborCount,
    Parser,
    border_rule,
    connectivity,
    integer,
)
from morphcli.elements import SHAPES, ElementLike, StructuringElement, as_element, as_flat
from morphcli.elements.named_shapes import box, stretched
from morphcli.elements.spec import with_units

REQUIRED: Any = ...


class ImageRole(Enum):
    """The way in which an operator uses a second image (as in `--with`), for example as a mask, as
    markers or as gray values.
    """

    OPERAND = auto()  # combined with the input pixel by pixel, and brought to the input's scale
    MASK = auto()  # a boolean mask
    OBJECTS = auto()  # label numbers if it holds labels or classes, and otherwise a mask
    MARKERS = auto()  # label numbers, unless it is a mask
    SEEDS = auto()  # a mask; in an image of integers, every pixel other than 0 is a seed
    MATTE = auto()  # an opacity from 0 to 1
    UNCHANGED = auto()  # not passed to the function; the result is cut out of it
    GRAY = auto()  # its gray values
    BANDS = auto()  # like GRAY, and the fact `Planes` also holds each of its bands

    @property
    def is_measured(self) -> bool:
        return self in (ImageRole.GRAY, ImageRole.BANDS)


class Option(NamedTuple):
    """A command-line option. An operator declares one in the `Annotated` type of a parameter.

    A `bool` parameter is a flag, and a `Literal` type lists the option's choices.
    """

    help: str
    metavar: str = ""  # the name of the value in the help; a flag has none
    parse: Parser | None = None
    short: str = ""
    name: str = ""  # the long flag without dashes; by default the parameter's name with hyphens
    aliases: tuple[str, ...] = ()  # other flags for it
    image: ImageRole | None = None  # set if the value is a second image
    many: bool = False  # the option can be repeated
    default: Any = REQUIRED
    words: tuple[str, ...] = ()  # the values that the shell offers for completion
    is_rare: bool = False  # `--help` leaves the option out, and only `--help-all` shows it
    #: The types that the Python function accepts, as source text. This is needed only if they
    #: differ from the parameter's annotation, which describes the parsed value.
    python_types: tuple[str, ...] = ()

    @property
    def is_flag(self) -> bool:
        return not self.metavar

    @property
    def flags(self) -> list[str]:
        return [*([f"-{self.short}"] if self.short else []), f"--{self.name}", *self.aliases]

    @property
    def flag(self) -> str:
        """Return the flag that messages use for this option, which is the short flag if there is
        one.
        """
        return self.flags[0]

    def note_repeated(self, words: Sequence[str]) -> None:
        """Warn if the user repeated this command-line option with different values. `words` holds
        the values as typed.
        """
        if len(set(words)) > 1:
            notify.note(f"{self.flag} is given more than once; only the last value counts")

    def parse_value(self, value: Any) -> Any:
        """Parse and check a value for this option. A repeatable option returns a list of values."""
        if self.parse is None or (value is None and self.default is None):
            return value
        if not self.many:
            return self.parse(value)
        is_single = isinstance(value, str) or not all(hasattr(one, "__len__") for one in value)
        return [self.parse(one) for one in ([value] if is_single else value)]


SHAPE_WORDS = (*(f"{name}:" for name in SHAPES), "heights:", "reflect:", "file:")
_ELEMENT = Option(
    "The structuring element, such as `disk:3` (a radius), `square:5` (a side), `rect:9x1`, "
    "`sphere:2um`, rows like `010/111/010`, or a file.",
    "SPEC",
    partial(with_units, as_element),
    "s",
    aliases=("-k", "--kernel"),
    words=SHAPE_WORDS,
    python_types=("str", "PathLike[str]", "ArrayLike", "StructuringElement"),
)


def element_option(help: str, short: str = "s", parse: Parser = as_flat) -> Option:
    """Return an option that takes a structuring element, which by default must be flat."""
    option = _ELEMENT._replace(help=help, parse=partial(with_units, parse))
    return option if short == "s" else option._replace(short=short, aliases=())


def iterations_option(help: str) -> Option:
    return Option(help, "N", integer(1, limits.ITERATIONS), "n")


def image_option(help: str, read: ImageRole, name: str = "", many: bool = False) -> Option:
    """Return a command-line option that names a second image (as in `--with`). `read` says how the
    operator uses that image, for example as a mask.
    """
    return Option(help, "IMAGE", name=name, image=read, many=many)


Element = Annotated[ElementLike, _ELEMENT]
FlatElement = Annotated[ElementLike, _ELEMENT._replace(parse=partial(with_units, as_flat))]
Iterations = Annotated[
    int,
    iterations_option("Repeat each erosion, dilation or other filter N times.")._replace(default=1),
]
BorderRule = Annotated[
    str,
    Option(
        "How to treat the area outside the image: `ignore`, `background`, `constant:V`, "
        "`replicate`, `reflect` or `wrap`.",
        "RULE",
        border_rule,
        default="ignore",
        words=BORDERS,
    ),
]
Connectivity = Annotated[
    NeighborCount,
    Option(
        "Which neighbors count as connected. With 4, pixels must share a side, and with 8, a "
        "corner is enough. 6, 18 and 26 are for volumes.",
        parse=connectivity,
    ),
]
Gray = Annotated[bool, Option("Work on the gray values, instead of thresholding the image first.")]
SizedShape = Literal[
    "disk",
    "octagon",
    "diamond",
    "square",
    "cross",
    "x",
    "ball",
    "cone",
    "paraboloid",
    "sphere",
    "octahedron",
    "cube",
]


def element_of_radius(shape: str, radius: int, aspect: Aspect = SQUARE) -> StructuringElement:
    """Build a structuring element from a name, such as "disk", and a radius in pixels.

    `aspect` gives the proportions of a pixel or voxel, and the radius counts its shortest side.
    """
    pixel_sides = (1.0, *aspect)[-SHAPES[shape].ndim :]
    if shape in ("square", "cube"):  # with odd sides, so that it has a center
        element = box(*(2 * int(snap_to_integer(radius / side)) + 1 for side in pixel_sides[::-1]))
    elif is_square(pixel_sides):
        element = as_element(f"{shape}:{radius}")
    else:
        element = stretched(shape, pixel_sides, radius)
    return element.lifted(len(aspect))


def radius_option(help: str) -> Option:
    return Option(help, "R", sizes.radius)
