"""The declaration of an operator, from which its command, step, function and help are made."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cache, cached_property
from importlib import import_module
from typing import Annotated, Any, Literal, TypedDict, TypeVar, get_args, get_origin, get_type_hints

from morphcli.declare import levels, sizes
from morphcli.declare.facts import Fact, is_fact
from morphcli.declare.help_text import HelpText, parse_docstring
from morphcli.declare.levels import Level
from morphcli.declare.options import REQUIRED, ImageRole, Option
from morphcli.declare.parsers import choice
from morphcli.declare.read_options import READ_OPTIONS

T = TypeVar("T")


class Input(Enum):
    """The form in which an operator's function gets its image, such as gray or a boolean mask. Each
    value is the wording for the reference documentation.
    """

    PIXELS = "a mask, a gray image or a color image"
    PLANES = "a mask or a gray image; color is processed channel by channel"
    LUMA = "a gray image; color is converted to gray"
    MASK = "a mask; other images are thresholded first"
    VALUES = "any image, whose values are treated as categories"
    LAYERS = "any image, including its alpha channel and missing pixels"
    IMAGE = "any image"
    PAGES = "any image or stack"

    @property
    def has_light_objects(self) -> bool:
        """Tell whether morph inverts this type of operator input under `--fg dark`. The operator
        then always sees light objects.
        """
        return self in (Input.PIXELS, Input.PLANES, Input.LUMA, Input.MASK)


class Output(Enum):
    """The sort of result that an operator returns, such as a mask, labels or a table. It decides
    which of the input's metadata the result keeps.
    """

    SAME = auto()  # an image whose values mean what the input's values mean
    DIFFERENCE = auto()  # differences between values, in the input's dtype
    SIGNED = auto()  # differences in a wider, signed dtype
    UNCLAMPED = auto()  # like SAME but beyond the input's range; only for stages
    MASK = auto()  # a new mask
    LABELS = auto()
    RADII = auto()  # a skeleton with radii, from which `unskeleton` rebuilds the mask
    PICTURE = auto()  # other new values, such as integer distances or a drawing
    FLOATS = auto()  # a measurement for each pixel, with NaN where there is none
    TABLE = auto()  # measurements, with rows for each band
    DESCRIPTION = auto()  # a table about the image as a whole, including all its bands
    COMPARISON = auto()  # a table with a picture, which `-o` can ask for
    CONTOURS = auto()  # a table with polygons, which formats such as SVG and GeoJSON store
    BOXES = auto()  # a table of bounding boxes, which `-o` can ask for as cropped images

    @property
    def is_table(self) -> bool:
        return self in _TABLES

    @property
    def is_on_scale(self) -> bool:
        """Tell whether this type of operator result has the same units as the input image, as an
        erosion does.

        If so, the input's palette, color profile and no-data value still apply.
        """
        return self in (Output.SAME, Output.DIFFERENCE, Output.SIGNED, Output.UNCLAMPED)

    @property
    def can_be_mask(self) -> bool:
        """Tell whether this type of result is a mask, at least if the input is a mask."""
        return self in (Output.SAME, Output.DIFFERENCE, Output.MASK)

    @property
    def replaces_pixels(self) -> bool:
        """Tell whether this type of operator result can replace a channel of the input image. A
        mask or a filtered image can, but labels or distances cannot.

        The result then stands next to the unprocessed channels and alpha.
        """
        return self.is_on_scale or self is Output.MASK


_TABLES = (Output.TABLE, Output.DESCRIPTION, Output.COMPARISON, Output.CONTOURS, Output.BOXES)


class OnLabels(Enum):
    """The rule for what an operator does with a label image or a class map."""

    IGNORES = auto()  # a binary operator gets one mask, and a gray operator gets gray levels
    NUMBERS = auto()  # the function gets the numbers unchanged
    OBJECTS = auto()  # like NUMBERS, but each patch of a class first gets a label of its own
    EACH = auto()  # the function gets masks in which no two labels touch
    # The set operations, which combine the labels with a second image.
    INTERSECTS = auto()
    SUBTRACTS = auto()
    UNITES = auto()
    COMPARES = auto()

    @property
    def combines(self) -> bool:
        return self in (OnLabels.INTERSECTS, OnLabels.SUBTRACTS, OnLabels.UNITES, OnLabels.COMPARES)


class Phase(Enum):
    """The successive phases in which an image is checked and converted for an operator.
    `adapt/phases.py` lists the functions of each phase.
    """

    INTERPRET = auto()
    APPEARANCE = auto()
    CHANNELS = auto()
    VALUES = auto()
    INHERIT = auto()
    ARRAY = auto()


class Traits(TypedDict, total=False):
    """The optional keywords of the `operator` decorator. The class `Operator` explains each."""

    reach: Callable[..., int | None] | None
    work: Callable[..., int]
    check: Callable[..., object] | None
    planar: Callable[..., bool | str | None]
    by_slice: bool
    wants_booleans: bool
    labels: OnLabels
    uses_fg: bool
    tonal: bool
    wants_colors: bool
    chooses_objects: bool
    plot: Literal["bars", "lines"]
    adapters: Mapping[Phase, Any]


#: The operators whose modules have been imported. `morphcli.operators.OPERATORS` has all of them.
DECLARED: dict[str, "Operator"] = {}


@dataclass(eq=False, repr=False)
class Operator:
    """An image operation such as `erode`: its function, name, help text and options, and the input
    and output that it declares.

    A field that holds a function is called with the options that its parameters name. For example,
    `reach=lambda width: width` gets the value of the option `width`.
    """

    function: Callable[..., Any]
    input: Input
    output: Output | Callable[..., Output]
    example: str  # the arguments of a command that works in the samples folder
    name: str  # the name of the command
    doc: str
    module: str  # the module that declares the operator
    #: Returns the distance in pixels up to which input pixels affect a result pixel, or None if the
    #: whole image does. An operator with a reach can run in tiles.
    reach: Callable[..., int | None] | None = None
    #: Returns the bytes per pixel of the work arrays. It can also ask for `pixel_bytes`. Without
    #: it, `run/memory.py` makes an estimate from the reach.
    work: Callable[..., int] | None = None
    #: Raises `UsageError` for options that do not go together, before any image is read.
    check: Callable[..., object] | None = None
    #: Returns True if the operator works only in 2-D, or the text of an option that does.
    planar: Callable[..., bool | str | None] | None = None
    by_slice: bool = False  # it has no reach, but the slices of a volume do not affect each other
    wants_booleans: bool = False  # it is a gray operator that wants a mask as a boolean array
    labels: OnLabels = OnLabels.IGNORES
    uses_fg: bool = True  # `--fg` changes the result
    tonal: bool = False  # it converts or combines values, and does not change shapes
    wants_colors: bool = False  # it wants a palette's colors, even if the palette suggests classes
    chooses_objects: bool = False  # later steps need not suggest `--fg dark` for its result
    plot: Literal["bars", "lines"] | None = None  # the chart that `--plot` draws of its table
    #: Adapters that only this operator needs. Each runs at the start of its phase.
    adapters: Mapping[Phase, Any] = field(default_factory=dict)
    defaults: Mapping[str, Any] = field(default_factory=dict)  # these override the function's

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the operator by name, so that a worker process imports its module."""
        return load_operator, (self.module, self.name)

    @cached_property
    def help(self) -> HelpText:
        return parse_docstring(self.doc)

    @cached_property
    def parameters(self) -> dict[str, tuple[Any, Any]]:
        """Map each parameter name of the operator's function to its (annotation, default). The
        first parameter, the image, is left out.
        """
        found: dict[str, tuple[Any, Any]] = {}
        for parameter in list(inspect.signature(self.function).parameters.values())[1:]:
            if parameter.kind is parameter.VAR_KEYWORD:
                hints = _typed_dict_hints(get_args(parameter.annotation)[0])
                found |= {name: (hint, REQUIRED) for name, hint in hints.items()}
            else:
                default = REQUIRED if parameter.default is parameter.empty else parameter.default
                found[parameter.name] = parameter.annotation, default
        return found

    @cached_property
    def facts(self) -> dict[str, Fact]:
        """Return, by name, the operator's parameters that morph fills in instead of the user. An
        example is the mask of valid pixels.
        """
        hints = {name: hint for name, (hint, _) in self.parameters.items()}
        return {name: get_args(hint)[1] for name, hint in hints.items() if is_fact(hint)}

    @cached_property
    def options(self) -> dict[str, Option]:
        """Return the operator's own options, by parameter name."""
        return {
            name: option_for_parameter(name, hint, self.defaults.get(name, default))
            for name, (hint, default) in self.parameters.items()
            if name not in self.facts
        }

    @cached_property
    def read_options(self) -> dict[str, Option]:
        """Return the shared options such as `--fg`, except those that the operator defines
        itself.
        """
        return {name: option for name, option in READ_OPTIONS.items() if name not in self.options}

    @cached_property
    def second_images(self) -> dict[str, Option]:
        """Return the operator's options that take an image, such as `--with`, keyed by parameter
        name.
        """
        return {name: option for name, option in self.options.items() if option.image}

    @property
    def takes_mask_or_labels(self) -> bool:
        """Tell whether the operator needs a mask, but also accepts a label image."""
        return self.input is Input.MASK and self.labels is not OnLabels.IGNORES

    @property
    def input_description(self) -> str:
        """Return a phrase for the documentation that says which images the operator accepts."""
        if self.takes_mask_or_labels:
            return "a mask or a label image; other images are thresholded first"
        return self.input.value

    def asks_for(self, *fields: str) -> bool:
        """Tell whether the operator's function takes any of the `Call` attributes named in
        `fields`, such as "tile" or "spacing".
        """
        return any(fact.field in fields for fact in self.facts.values())

    @property
    def joins_objects(self) -> bool:
        """Tell whether the operator joins objects across tile borders when a large image is
        processed in tiles. `label` is an example.
        """
        return self.asks_for("tile") and self.reach is None

    def reads(self, *roles: ImageRole) -> bool:
        """Tell whether the operator takes a second image (as in `--with`) in one of the given
        `roles`, such as mask or markers.
        """
        return any(option.image in roles for option in self.second_images.values())

    @property
    def positional_options(self) -> list[str]:
        """Return the options that a recipe may give without their flags, as in `erode disk:3`.

        These are the required options, followed by the first option.
        """
        required = [name for name, option in self.options.items() if option.default is REQUIRED]
        first = [name for name in list(self.options)[:1] if not self.options[name].is_flag]
        return list(dict.fromkeys(required + first))

    def with_defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the values of all the operator's options, with defaults for those not in `given`.
        Raise an error if the values do not go together.
        """
        values = {
            name: given[name] if name in given else option.parse_value(option.default)
            for name, option in self.options.items()
        }
        if self.check and not sizes.find_physical(values):
            call_with_options(self.check, values)
        return values

    def input_for(self, values: Mapping[str, Any]) -> Input:
        """Return the form in which the operator's function gets its image, given the option
        `values`. With `--gray`, it gets gray levels instead of a mask.
        """
        return Input.PLANES if values.get("gray") else self.input

    def output_for(self, values: Mapping[str, Any]) -> Output:
        return (
            self.output
            if isinstance(self.output, Output)
            else call_with_options(self.output, values)
        )

    def reach_for(self, values: Mapping[str, Any], threshold: Level | None) -> int | None:
        """Return how far, in pixels, an input pixel can affect the operator's result, or None if
        there is no limit. `values` holds the operator's option values.

        The window of a local `threshold` is included. A size with a unit counts as small until the
        pixel size is known.
        """
        if self.reach is None:
            return None
        in_pixels = sizes.with_placeholders(values)
        if threshold is None:
            return call_with_options(self.reach, in_pixels)
        reach = call_with_options(self.reach, in_pixels | {"threshold": threshold})
        if reach is None or self.asks_for("threshold"):
            return reach
        return reach + (levels.reach(threshold) or 0)


def always() -> bool:
    """Return True. An operator that works only in 2-D declares `planar=always`."""
    return True


def two_images(pixel_bytes: int) -> int:
    """Return twice `pixel_bytes`. This is the memory estimate per pixel for an operator that needs
    only two image-sized work arrays.
    """
    return 2 * pixel_bytes


def call_with_options(function: Callable[..., T], values: Mapping[str, Any]) -> T:
    """Call `function` with keyword arguments from `values`, passing only those that it has
    parameters for.
    """
    return function(**{name: values[name] for name in _parameter_names(function) if name in values})


@cache
def _typed_dict_hints(typed_dict: type) -> dict[str, Any]:
    return get_type_hints(typed_dict, include_extras=True)


@cache
def _parameter_names(function: Callable[..., Any]) -> tuple[str, ...]:
    return tuple(inspect.signature(function).parameters)


def load_operator(module: str, name: str) -> Operator:
    """Import the module that declares an operator, and return the operator."""
    import_module(module)
    if name not in DECLARED:
        raise ImportError(f"{module} declares no operator named {name!r}")
    return DECLARED[name]


def option_for_parameter(name: str, annotation: Any, default: Any) -> Option:
    """Build the command-line `Option` for one parameter of an operator's function, from its name,
    annotation and default.
    """
    kind, option = get_args(annotation) if get_origin(annotation) is Annotated else (None, None)
    if not isinstance(option, Option):
        raise TypeError(f"the parameter {name!r} needs the type Annotated[..., Option(...)]")
    literals = [part for part in (kind, *get_args(kind)) if get_origin(part) is Literal]
    if literals:
        words = tuple(map(str, choices := get_args(literals[0])))
        metavar = option.metavar or "|".join(words)
        parse = option.parse or choice(*choices)
        option = option._replace(parse=parse, words=words, metavar=metavar)
    default = option.default if default is REQUIRED else default
    return option._replace(name=option.name or name.replace("_", "-"), default=default)
