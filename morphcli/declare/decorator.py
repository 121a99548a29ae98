"""The `operator` decorator, which checks a function's declaration and registers it."""

import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar, Unpack

from morphcli.declare.operator import DECLARED, Input, Operator, Output, Traits

Function = TypeVar("Function", bound=Callable[..., Any])
#: The fields of `Operator` that hold functions, and what each can ask for besides the options.
_EXTRA_ARGUMENTS = {
    "output": ("labeled", "in_units"),
    "reach": (),  # it may also have a parameter `threshold`, with a default
    "work": ("pixel_bytes",),
    "check": (),
    "planar": (),
}


def _check_declaration(declared: Operator) -> None:
    """Raise `TypeError` if an operator is declared wrongly, for example without a docstring.

    Each callback in its `@operator` decorator may ask only for options that the operator has.
    """
    options = declared.options.keys()  # this raises for a parameter that is no option or fact
    if not declared.doc and sys.flags.optimize < 2:  # python -OO removes all docstrings
        raise TypeError("it needs a docstring, which is its help")
    for trait, extra_names in _EXTRA_ARGUMENTS.items():
        function = getattr(declared, trait)
        if function is None or (trait == "output" and isinstance(function, Output)):
            continue
        if not callable(function):
            raise TypeError(f"{trait}= must be a function of the options, not {function!r}")
        for name, parameter in inspect.signature(function).parameters.items():
            if parameter.default is parameter.empty and name not in (*options, *extra_names):
                raise TypeError(f"{trait}= asks for {name!r}; the options are {', '.join(options)}")


def _register(declared: Operator) -> None:
    try:
        _check_declaration(declared)
    except TypeError as error:
        raise TypeError(f"in the declaration of {declared.name}: {error}") from None
    DECLARED[declared.name] = declared


def operator(
    input: Input,
    output: Output | Callable[..., Output],
    example: str,
    name: str = "",
    **traits: Unpack[Traits],
) -> Callable[[Function], Function]:
    """Return a decorator that registers a function as an image operator. The operator becomes a
    `morph` command, a recipe step and a public Python function.

    The decorator returns the function unchanged, so other operators can call it on plain arrays.

    The command gets the function's name with hyphens, unless `name` is given. The class `Operator`
    explains the other arguments. A faulty declaration raises `TypeError` at once.
    """

    def declare(function: Function) -> Function:
        command = name or function.__name__.rstrip("_").replace("_", "-")
        doc, module = function.__doc__ or "", function.__module__
        _register(Operator(function, input, output, example, command, doc, module, **traits))
        return function

    return declare


def variant(
    base: Callable[..., Any],
    module: str,
    name: str,
    doc: str,
    example: str,
    defaults: Mapping[str, Any],
) -> None:
    """Register a copy of the operator whose function is `base`, with another name and other
    option defaults.
    """
    original = next(declared for declared in DECLARED.values() if declared.function is base)
    _register(
        replace(original, name=name, doc=doc, module=module, example=example, defaults=defaults)
    )
