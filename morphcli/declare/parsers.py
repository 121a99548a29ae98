"""Parsers for the values of options.

A parser accepts both the text from a command line and a Python value, so that both are checked in
the same way. It raises `UsageError` for a bad value.
"""

import math
import operator
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal, get_args

from morphcli.base.errors import UsageError, unknown_name_message

Parser = Callable[[Any], Any]
NeighborCount = Literal[4, 8, 6, 18, 26]  # the values of --connectivity


def integer(minimum: int = 0, maximum: int = 2**62) -> Parser:
    """Return a parser for an integer from `minimum` to `maximum`, inclusive."""

    def parse(value: Any) -> int:
        try:
            result = int(value) if isinstance(value, str) else operator.index(value)
        except (TypeError, ValueError):
            raise UsageError(f"expected a whole number, not {value!r}") from None
        if not minimum <= result <= maximum:
            span = (
                f"of at least {minimum}"
                if maximum == 2**62 > result
                else f"from {minimum} to {maximum:,}"
            )
            raise UsageError(f"expected a number {span}, not {result}")
        return result

    return parse


def number(minimum: float = -math.inf, maximum: float = math.inf) -> Parser:
    """Return a parser for a finite number from `minimum` to `maximum`, inclusive."""

    def parse(value: Any) -> float:
        try:
            result = float(value)
        except (TypeError, ValueError):
            result = math.nan
        if not math.isfinite(result):
            raise UsageError(f"expected a number, not {value!r}")
        if not minimum <= result <= maximum:
            span = (
                f"of at least {minimum:g}"
                if maximum == math.inf
                else f"from {minimum:g} to {maximum:g}"
            )
            raise UsageError(f"expected a number {span}, not {result:g}")
        return int(result) if result.is_integer() and abs(result) < 2**53 else result

    return parse


def choice(*choices: Any) -> Parser:
    """Return a parser that accepts one of these values, in upper or lower case."""
    by_name = {str(one): one for one in choices}

    def parse(value: Any) -> Any:
        if (name := str(value).strip().lower()) not in by_name:
            raise UsageError(unknown_name_message("value", str(value), by_name))
        return by_name[name]

    return parse


def connectivity(value: Any) -> int:
    """Parse the value of `--connectivity`, and explain the numbers that other libraries use."""
    counts = {"1": "4 (6 in a volume)", "2": "8 (18 in a volume)", "3": "26"}
    if count := counts.get(str(value).strip()):
        raise UsageError(f"give the number of neighbors: for scikit-image's {value}, use {count}")
    return int(choice(*get_args(NeighborCount))(value))


def pixel_value_or(*words: str) -> Parser:
    """Return a parser for an option that takes either a pixel's value or one of these words."""
    expected = f"{', '.join(('a number', *words[:-1]))} or {words[-1]}"

    def parse(value: Any) -> Any:
        if (word := str(value).strip().lower()) in words:
            return word
        try:
            return pixel_value(value)
        except UsageError:
            raise UsageError(f"expected {expected}, not {value!r}") from None

    return parse


def pixel_value(value: Any) -> float:
    """Parse any value that a pixel can have, including infinity, NaN and exact 64-bit integers."""
    with suppress(TypeError, ValueError):
        return int(value) if isinstance(value, str) else operator.index(value)
    try:
        result = float(value)
    except (TypeError, ValueError):
        raise UsageError(f"expected a number, not {value!r}") from None
    return int(result) if result.is_integer() and abs(result) < 2**53 else result


def point(value: Any) -> tuple[int, ...]:
    """Parse pixel coordinates: X and Y, and for a volume also Z."""
    parts = value.split(",") if isinstance(value, str) else value
    if not hasattr(parts, "__len__") or len(parts) not in (2, 3):
        raise UsageError(
            f"expected two whole numbers as in 12,30, or three in a volume, not {value!r}"
        )
    return tuple(map(integer(-(2**31), 2**31), parts))


BORDERS = ("ignore", "background", "constant:", "replicate", "reflect", "wrap")
#: The border rules of SciPy and NumPy that have another name in morph.
_FOREIGN_BORDERS = {"nearest": "replicate", "edge": "replicate", "symmetric": "reflect"}


def border_rule(value: Any) -> str:
    """Parse the value of `--border`, and return it in a normalized spelling."""
    rule, colon, level = str(value).strip().lower().partition(":")
    if rule == "constant":
        if not level:
            raise UsageError("constant needs a value, as in constant:255")
        return f"constant:{number()(level)}"
    if ours := _FOREIGN_BORDERS.get(rule):
        raise UsageError(f"unknown border rule {rule!r}; in morph, that is {ours!r}")
    if colon or rule not in BORDERS:
        raise UsageError(
            unknown_name_message("border rule", str(value), (b.replace(":", ":V") for b in BORDERS))
        )
    return rule


def require(condition: object, message: str) -> None:
    """Raise `UsageError` with the message unless the condition is true."""
    if not condition:
        raise UsageError(message)
