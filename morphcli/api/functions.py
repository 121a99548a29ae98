"""Makes the public Python function of each operator from the operator's declaration."""

from __future__ import annotations  # so that `help` shows the types by their short names

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from morphcli import elements
from morphcli.adapt import phases
from morphcli.adapt.call import Call, map_second_images
from morphcli.api import arrays
from morphcli.api.booleans import as_booleans
from morphcli.api.docstrings import docstring_of
from morphcli.api.messages import PythonMessages
from morphcli.api.signatures import SHARED_KEYWORDS, options_of_function, signature_of
from morphcli.api.wording import FUNCTION_NAMES
from morphcli.base import notify
from morphcli.base.errors import UsageError
from morphcli.declare import volume_options
from morphcli.declare.operator import Operator
from morphcli.declare.options import REQUIRED, Option
from morphcli.declare.parsers import integer
from morphcli.declare.read_options import ReadOptions
from morphcli.elements import ElementLike, StructuringElement
from morphcli.image.model import Image
from morphcli.operators import OPERATORS


def parse_keywords(given: Mapping[str, Any], options: Mapping[str, Option]) -> dict[str, Any]:
    """Parse and check the values of keyword arguments. An error names the keyword."""
    values = {}
    for keyword, value in given.items():
        if options[keyword].is_flag and isinstance(value, str | int) and value not in (0, 1):
            notify.note(
                f"`{keyword}` is either True or False, so {value!r} counts as {bool(value)}"
            )
        try:
            values[keyword] = options[keyword].parse_value(value)
        except UsageError as error:
            raise UsageError(f"{keyword}: {error}") from None
    return values


def parse_integer(keyword: str, value: Any, *limits: int) -> int | None:
    """Check a keyword whose value is None or an integer within the `limits`, and return it."""
    option = Option("", "N", integer(*limits), default=None)
    count: int | None = parse_keywords({keyword: value}, {keyword: option})[keyword]
    return count


def _apply(operator: Operator, array: Any, given: Mapping[str, Any]) -> Any:
    """Apply an operator to a caller's array, and return an array, a table or a count. `given` holds
    the other arguments by keyword.
    """
    for keyword, option in operator.second_images.items():
        if option.default is REQUIRED and given.get(keyword) is None:
            raise UsageError(f"{keyword}: expected an image, not None")
        if option.many and getattr(given.get(keyword), "ndim", 0) == 2:
            raise UsageError(f"{keyword}: expected a list of images, as in {keyword}=[image]")
    parsed = parse_keywords(given, options_of_function(operator))
    shared = {keyword: parsed[keyword] for keyword in parsed.keys() - operator.options.keys()}
    own = {keyword: value for keyword, value in parsed.items() if keyword in operator.options}
    if any(map(volume_options.is_ambiguous, own.values())):
        is_plane = not shared.get("volume") and arrays.could_be_plane(array)
        own = {key: volume_options.resolve_ambiguous(value, is_plane) for key, value in own.items()}
    read_options = volume_options.with_implied(ReadOptions.of(shared), own)
    image = arrays.to_image(array, read_options.volume, read_options.nodata)
    values = map_second_images(
        operator,
        operator.with_defaults(own),
        lambda second, _: arrays.to_image(second, image.is_volume or None, read_options.nodata),
    )
    result = phases.apply(Call(operator, image, values, read_options, frozenset(own)))
    if shared.get("boolean") and isinstance(result, Image):
        result = as_booleans(result, read_options.channel)
    return arrays.to_result(result, array)


@cache
def function_for(command: str) -> Callable[..., Any]:
    """Return the public function of the operator with this command name, such as `fill-holes`."""
    operator, name = OPERATORS[command], FUNCTION_NAMES[command]
    signature, options = signature_of(operator), options_of_function(operator)
    image_parameter = next(iter(signature.parameters))

    def function(*args: Any, **kwargs: Any) -> Any:
        __tracebackhide__ = True  # for IPython and pytest
        for keyword in kwargs:
            if keyword not in signature.parameters:
                from morphcli.api.hints import unknown_keyword

                raise TypeError(unknown_keyword(name, keyword, options))
        try:
            given = signature.bind(*args, **kwargs).arguments
        except TypeError as error:
            raise TypeError(f"{name}(): {error}") from None
        with PythonMessages(options):
            return _apply(operator, given.pop(image_parameter), given)

    function.__name__ = function.__qualname__ = name
    function.__module__ = "morphcli"  # where pickle finds the function
    function.__doc__ = docstring_of(operator)
    vars(function)["__signature__"] = signature
    return function


def as_element(element: ElementLike, may_be_empty: bool = False) -> StructuringElement:
    """Convert text, a file or an array to a structuring element.

    Every function that takes an element accepts the same forms, so you need `as_element` only to
    inspect an element or to pass its footprint to another library.

    Parameters
    ----------
    element : str or path or array_like or StructuringElement
        A named shape such as ``'disk:3'`` (a radius), ``'square:5'`` (a side), ``'rect:9x1'`` or
        ``'sphere:2'``, rows such as ``'010/111/010'``, the path of an element file, or an array
        with two values.
    may_be_empty : bool, default False
        Accept an element without any cells.

    Returns
    -------
    StructuringElement
        The element. ``np.asarray`` converts it to a boolean footprint.

    Examples
    --------
    >>> np.asarray(morphcli.as_element("disk:1")).astype(int)
    array([[0, 1, 0],
           [1, 1, 1],
           [0, 1, 0]])
    """
    with PythonMessages(SHARED_KEYWORDS):
        return elements.as_element(element, may_be_empty)
