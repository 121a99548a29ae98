"""The read options, such as `--fg`, `--labels` and `--channel`, which every operator accepts.

The adapters apply them, so an operator's function never sees them.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from morphcli.base.errors import UsageError
from morphcli.base.units import Spacing
from morphcli.declare.levels import Level, level_option
from morphcli.declare.options import Option
from morphcli.declare.parsers import choice, pixel_value_or, require
from morphcli.declare.sizes import pixel_size
from morphcli.image.meaning import Kind
from morphcli.image.validity import NoData

KINDS = tuple(kind.value for kind in Kind if kind is not Kind.RADII)


class ReadOptions(NamedTuple):
    """The parsed options that say how to read an image. None means that an option was not given."""

    kind: Kind | None = None
    nodata: NoData = None
    channel: str | None = None
    fg: str | None = None
    threshold: Level | None = None
    keep_labels: bool = False
    units: bool = False
    spacing: Spacing | None = None
    volume: bool | None = None  # False under --slices

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """Build the options that say how to read an image, such as `--fg` and `--labels`, from a
        mapping of parsed option values. Unrelated keys are ignored.
        """
        kinds = {given.get("read_as"), *(flag for flag in ("labels", "classes") if given.get(flag))}
        named = sorted(kind for kind in kinds if kind)
        if len(named) > 1:
            raise UsageError(f"an image cannot be read both as {' and as '.join(named)}")
        others = {name: given[name] for name in cls._fields[1:] if name in given}
        if given.get("slices"):
            require(not given.get("volume"), "give either --volume or --slices")
            others["volume"] = False
        return cls(Kind(named[0]) if named else None, **others)

    @property
    def dark(self) -> bool:
        return self.fg == "dark"

    @property
    def in_units(self) -> bool:
        return self.units or self.spacing is not None


def _parse_channel(value: Any) -> str:
    if not (name := str(value).strip()):
        raise UsageError("expected r, g, b, alpha, or a band's number or name")
    return name


def _choice_option(help: str, metavar: str, *choices: str) -> Option:
    return Option(help, metavar or "|".join(choices), choice(*choices), words=choices)


_OPTIONS = {
    "volume": Option(
        "Treat the slices of a stack, or a 3-D array, as one 3-D image.", aliases=("--3d",)
    ),
    "slices": Option("Process each slice separately, even in a NIfTI file."),
    "read_as": _choice_option(
        f"Say what the pixel values mean: {', '.join(f'`{kind}`' for kind in KINDS)}.",
        "KIND",
        *KINDS,
    ),
    "labels": Option("Read the values as object numbers, with 0 as the background."),
    "classes": Option(
        "Read the values as categories. Each connected patch of one value is an object."
    ),
    "nodata": Option(
        "The value that marks missing pixels. This overrides the file's no-data value.",
        "VALUE|none",
        pixel_value_or("none"),
        python_types=("float", "Literal['none']"),
    ),
    "channel": Option(
        "Process only one channel: `r`, `g`, `b`, `alpha`, or a band's name or number (from 1).",
        "BAND",
        _parse_channel,
        words=("r", "g", "b", "alpha"),
        python_types=("int", "str"),
    ),
    "fg": _choice_option(
        "Whether the objects are light or dark. Use `dark` for black print on white paper. "
        "Default: `light`.",
        "",
        "light",
        "dark",
    ),
    "threshold": level_option(
        "The threshold that turns a gray or color input into a mask, such as `120`, `40%` or "
        "`sauvola`. Default: `otsu`, which is automatic."
    ),
    "keep_labels": Option(
        "When the input is a label image, give skeletons and similar results the numbers of their "
        "objects. By default, those results are masks."
    ),
    "units": Option("Report sizes and distances in the file's unit, such as `um`, not in pixels."),
    "spacing": Option(
        "The size of a pixel along X, Y and Z, such as `0.5um` or `1,1,3um`. This implies "
        "`--units`.",
        "X[,Y[,Z]]UNIT",
        pixel_size,
        python_types=("str", "tuple[ArrayLike, str]"),
    ),
}
READ_OPTIONS = {
    name: option._replace(name=name.replace("_", "-"), default=None)
    for name, option in _OPTIONS.items()
}
#: The options that describe the input file. The other read options apply to one step.
FILE_READ_OPTIONS = {
    name: READ_OPTIONS[name]
    for name in ("volume", "slices", "read_as", "labels", "classes", "nodata")
}
