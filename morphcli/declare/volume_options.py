"""The option values that imply `--volume`, and the defaults that options have in a volume."""

import copy
from collections.abc import Mapping
from typing import Any

from morphcli.base import notify
from morphcli.base.errors import UsageError
from morphcli.declare import sizes
from morphcli.declare.options import Option
from morphcli.declare.read_options import ReadOptions
from morphcli.elements import SHAPES, StructuringElement

#: Maps each 2-D default to the default that replaces it in a volume.
DEFAULTS: dict[Any, Any] = {"square:3": "cube:3", 8: 26, "disk": "sphere", "octagon": "sphere"}
WITH_DEFAULTS = ("se", "connectivity", "shape")  # the options to which `DEFAULTS` applies


def default_in_volume(option: Option) -> Any:
    """Return the default that an option has in a volume, or None if it is the same as in 2-D."""
    return DEFAULTS.get(option.default) if option.name in WITH_DEFAULTS else None


def _implies_volume(name: str, value: Any) -> bool:
    if isinstance(value, list):
        return any(_implies_volume(name, one) for one in value)
    if isinstance(value, StructuringElement):
        return value.ndim == 3 and value.as_plane is None  # an ambiguous element implies nothing
    if name == "connectivity":
        return value in (6, 18, 26)
    if name == "shape":
        return SHAPES[value].ndim == 3
    return name in ("by", "seed") and isinstance(value, tuple) and len(value) == 3


def imply_volume(options: Mapping[str, Any]) -> bool:
    """Tell whether any option value makes sense only in 3-D, such as a 3-D structuring element,
    connectivity 26 or an X,Y,Z position.
    """
    return any(
        _implies_volume(name, value) for name, value in sizes.with_placeholders(options).items()
    )


def is_ambiguous(value: Any) -> bool:
    """Tell whether an option's value is a structuring element whose file can be read as both 2-D
    and 3-D.
    """
    if isinstance(value, list):
        return any(map(is_ambiguous, value))
    return isinstance(value, StructuringElement) and value.as_plane is not None


def resolve_ambiguous(value: Any, is_plane: bool) -> Any:
    """Choose between the 2-D and 3-D readings of a structuring element's file. If `is_plane` is
    true, return the 2-D element, and otherwise the 3-D one.

    `value` is an option's value or a list of values. Anything but an element with two readings is
    returned unchanged.
    """
    if isinstance(value, list):
        return [resolve_ambiguous(one, is_plane) for one in value]
    if not is_ambiguous(value):
        return value
    element = copy.copy(value.as_plane if is_plane else value)
    if element.doubt:
        notify.note(element.doubt)
    element.as_plane = None
    return element


def with_implied(reading: ReadOptions, given: Mapping[str, Any]) -> ReadOptions:
    """If an option needs a 3-D image, return the `ReadOptions` with `--volume` switched on. If
    `--slices` forbids that, raise `UsageError`.

    `given` holds the option values, such as the structuring element.
    """
    if not imply_volume(given):
        return reading
    if reading.volume is False:
        raise UsageError("--slices cannot be used with a 3-D element, connectivity or position")
    return reading._replace(volume=True)
