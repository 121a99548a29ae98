"""What is known about an operator. The command, the step and the reference page come from this."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from types import SimpleNamespace
from typing import Any, Literal, get_args, get_origin, get_type_hints

from morphcli.operators.core.options import REQUIRED, Option, choice


class Family(Enum):
    BASIC = "Basic"
    COLOR = "Color"
    LOGIC = "Logic and tone"
    SHAPES = "Shapes"
    GEODESIC = "Geodesic"
    OBJECTS = "Objects"
    ANALYSIS = "Analysis"


class Takes(Enum):
    """The array that an operator's function gets. Objects are light in all but `WHOLE`."""

    PIXELS = "gray or color"
    PLANES = "gray, or color a channel at a time"
    LUMA = "gray; color is made gray"
    MASK = "a mask; anything else is thresholded"
    WHOLE = "any image, with its alpha"


class Gives(Enum):
    SAME = "an image like the input"
    DIFFERENCE = "new values on the input's scale"
    SIGNED = "signed values"
    MASK = "a mask of 0 and 255"
    LABELS = "labels"
    RADII = "radii"
    PICTURE = "a new picture"
    FLOATS = "floats"
    TABLE = "a table"


OPERATORS: dict[str, "Operator"] = {}


@dataclass(eq=False, repr=False)
class Operator:
    function: Callable[..., Any]
    family: Family
    takes: Takes
    gives: Gives | Callable[[SimpleNamespace], Gives]
    example: str  # the arguments of a command that works in the samples folder
    name: str
    #: How far from a pixel its result looks, given the options. None if it needs the whole image.
    reach: Callable[[SimpleNamespace], int | None] | None = None
    check: Callable[[SimpleNamespace], object] | None = None  # looks at the options together
    masks: bool = False  # given a mask, it gets a boolean array
    labels: bool = False  # given labels, it gets them as they are
    numbered: bool = False  # whole numbers that are no mask are labels, without --labels
    polar: bool = True  # --fg matters
    draws: bool = False  # its table comes with a picture, which -o may ask for
    plot: Literal["bars", "lines"] | None = None
    defaults: Mapping[str, Any] = field(default_factory=dict)
    doc: str = ""
    public: Any = None  # the Python function

    def __reduce__(self) -> tuple[Any, ...]:
        return _named, (self.name,)

    @property
    def summary(self) -> str:
        return " ".join(inspect.cleandoc(self.doc).split("\n\n")[0].split())

    @property
    def paragraphs(self) -> list[str]:
        """The docstring after its first paragraph, without the examples in Python."""
        blocks = inspect.cleandoc(self.doc).split("\n\n")[1:]
        return [" ".join(block.split()) for block in blocks if not block.startswith(">>>")]

    @cached_property
    def signature(self) -> inspect.Signature:
        return inspect.signature(self.function)

    @cached_property
    def options(self) -> dict[str, Option]:
        """By parameter name."""
        found: dict[str, Option] = {}
        for parameter in list(self.signature.parameters.values())[1:]:
            if parameter.kind is parameter.VAR_KEYWORD:
                hints = get_type_hints(get_args(parameter.annotation)[0], include_extras=True)
                found |= {name: _option(name, hint, REQUIRED) for name, hint in hints.items()}
            else:
                default = REQUIRED if parameter.default is parameter.empty else parameter.default
                found[parameter.name] = _option(parameter.name, parameter.annotation, default)
        return found | {k: found[k]._replace(default=v) for k, v in self.defaults.items()}

    @property
    def main(self) -> list[str]:
        """The options that a recipe may give as bare words: the required ones, then the first."""
        required = [name for name, option in self.options.items() if option.default is REQUIRED]
        first = [name for name in list(self.options)[:1] if not self.options[name].is_flag]
        return list(dict.fromkeys(required + first))

    def complete(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Checked values with the defaults added, after the declaration's `check` has seen them."""
        values = {
            name: given[name] if name in given else option.checked(option.default)
            for name, option in self.options.items()
        }
        if self.check:
            self.check(SimpleNamespace(**values))
        return values

    def giving(self, values: Mapping[str, Any]) -> Gives:
        return (
            self.gives if isinstance(self.gives, Gives) else self.gives(SimpleNamespace(**values))
        )

    def taking(self, values: Mapping[str, Any]) -> Takes:
        return Takes.PLANES if values.get("gray") else self.takes

    def reaching(self, values: Mapping[str, Any]) -> int | None:
        return self.reach(SimpleNamespace(**values)) if self.reach else None


def _named(name: str) -> Operator:
    return OPERATORS[name]


def _option(name: str, annotation: Any, default: Any) -> Option:
    kind, option = get_args(annotation)
    literals = [part for part in (kind, *get_args(kind)) if get_origin(part) is Literal]
    if literals and option.parse is None:
        words = tuple(map(str, choices := get_args(literals[0])))
        metavar = option.metavar or "|".join(words)
        option = option._replace(parse=choice(*choices), words=words, metavar=metavar)
    assert isinstance(option, Option)
    default = option.default if default is REQUIRED else default
    return option._replace(name=option.name or name.replace("_", "-"), default=default)
