"""The `operator` decorator, which registers a function and returns its public form."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, ParamSpec, Protocol, Self, TypeVar, cast, overload

import numpy as np

from morphcli.base.errors import UsageError
from morphcli.base.picture import Picture
from morphcli.base.table import Table
from morphcli.base.values import Array
from morphcli.operators.core import conventions, scene
from morphcli.operators.core.operator import OPERATORS, Family, Gives, Operator, Takes
from morphcli.operators.core.options import READING, Option

__all__ = ["Family", "Gives", "Public", "Takes", "operator", "variant"]

P = ParamSpec("P")
R = TypeVar("R", covariant=True)


class Public(Protocol[P, R]):
    """An operator's function, which also takes `fg`, `threshold`, `labels` and `channel`."""

    @overload
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R: ...
    @overload
    def __call__(self, *args: Any, fg: Literal["light", "dark"], **kwargs: Any) -> R: ...
    @overload
    def __call__(self, *args: Any, threshold: float | Literal["otsu"], **kwargs: Any) -> R: ...
    @overload
    def __call__(self, *args: Any, labels: bool, **kwargs: Any) -> R: ...
    @overload
    def __call__(
        self, *args: Any, channel: Literal["r", "g", "b", "alpha"], **kwargs: Any
    ) -> R: ...


class Marked(np.ndarray[Any, Any]):
    """An array of labels or radii. It says so to the next operator, as a file's metadata would.

    Slices and copies stay marked; the results of arithmetic are plain arrays.
    """

    marks: dict[str, Any]

    def __array_finalize__(self, source: Any) -> None:
        self.marks = getattr(source, "marks", {})

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = array.view(np.ndarray)
        return plain[()] if return_scalar else plain

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))

    @classmethod
    def of(cls, picture: Picture) -> Self:
        marked = picture.pixels.view(cls)
        marked.marks = {"role": picture.role, "origin": picture.origin}
        return marked


def _picture(array: Any) -> Picture:
    counts = isinstance(array, Marked) and array.dtype.kind in "ui" and array.ndim == 2
    return Picture.of(array, **array.marks if counts else {})


def _checked(name: str, option: Option, value: Any) -> Any:
    if option.image and value is not None:
        return [_picture(one) for one in value] if option.many else _picture(value)
    try:
        return option.checked(value)
    except UsageError as error:
        raise UsageError(f"{name}: {error}") from None


def _publish(declared: Operator, python_name: str) -> Any:
    function = declared.function

    @functools.wraps(function)
    def public(*args: Any, **kwargs: Any) -> Any:
        if scene.current.get(None):  # called by another operator, whose image is prepared already
            return function(*args, **{**declared.defaults, **kwargs})
        reading = {k: _checked(k, READING[k], kwargs.pop(k)) for k in READING if k in kwargs}
        given = dict(declared.signature.bind(*args, **kwargs).arguments)
        image = given.pop(next(iter(given)))
        given |= given.pop("options", {})
        for name in given.keys() - declared.options.keys():
            raise TypeError(f"{python_name}() got an unexpected keyword argument {name!r}")
        values = {name: _checked(name, declared.options[name], v) for name, v in given.items()}
        result = conventions.apply(
            declared, _picture(image), declared.complete(values), scene.Reading(**reading)
        )
        if isinstance(result, Table):
            return result if result.number is None else result.number
        pixels: Array = result.stacked() if result.role == "image" else Marked.of(result)
        shared = np.may_share_memory(pixels, image)
        return pixels.copy() if shared or not pixels.flags.c_contiguous else pixels

    public.__name__ = public.__qualname__ = python_name
    public.__doc__ = declared.doc
    declared.public = public
    OPERATORS[declared.name] = declared
    return public


def operator(
    family: Family, takes: Takes, gives: Any, example: str, name: str = "", **traits: Any
) -> Callable[[Callable[P, R]], Public[P, R]]:
    """Declare an operator. `traits` are the optional fields of `Operator`."""

    def declare(function: Callable[P, R]) -> Public[P, R]:
        command = name or function.__name__.rstrip("_").replace("_", "-")
        doc = function.__doc__ or command
        declared = Operator(function, family, takes, gives, example, command, doc=doc, **traits)
        return cast(Public[P, R], _publish(declared, function.__name__))

    return declare


def variant(of: Public[P, R], name: str, module: str, **changes: Any) -> Public[P, R]:
    """Declare another operator as an existing one with other defaults."""
    base = next(declared for declared in OPERATORS.values() if declared.public is of)
    public = _publish(replace(base, name=name, **changes), name.replace("-", "_"))
    public.__module__ = module
    return cast(Public[P, R], public)
