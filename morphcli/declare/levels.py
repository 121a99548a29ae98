"""The forms in which a user can give a threshold, and the parsers and options for them."""

from typing import Any, Literal, NamedTuple

from morphcli.base import limits
from morphcli.base.errors import UsageError, nearest
from morphcli.declare.options import Option
from morphcli.declare.parsers import integer, number
from morphcli.engine.histograms import METHODS


class Percent(NamedTuple):
    """A gray level, given as a percentage of the range from black to white."""

    number: float

    def __str__(self) -> str:
        return f"{self.number:g}%"


class Local(NamedTuple):
    """A local threshold, which is computed for each pixel from the square window of `side`
    pixels.
    """

    method: Literal["sauvola", "local"]
    side: int
    amount: float | Percent  # Sauvola's K, or the amount that is subtracted from the mean

    def __str__(self) -> str:
        return f"{self.method}:{self.side},{self.amount}"


#: A string names one of `METHODS`.
GlobalLevel = float | Percent | str
Level = GlobalLevel | Local
#: Added to `Call.used` when the image is thresholded at a level computed from its own pixels.
COMPUTED_LEVEL = "computed level"

_LOCAL_DEFAULTS = {"sauvola": Local("sauvola", 25, 0.2), "local": Local("local", 25, Percent(8))}
GLOBAL_FORMS = "a number, P%, otsu, triangle or li"
FORMS = "a number, P%, otsu, triangle, li, sauvola[:W[,K]] or local[:W[,C]]"


def reach(level: Level) -> int | None:
    """Return the radius in pixels of the window from which a local threshold is computed. Return 0
    for a fixed threshold, and None for a method such as Otsu's, which uses the whole image.
    """
    if isinstance(level, str):
        return None
    return level.side // 2 if isinstance(level, Local) else 0


def _parse_amount(text: str, min_percent: float) -> float | Percent:
    if text.endswith("%"):
        return Percent(number(min_percent, 100)(text[:-1]))
    plain: float = number()(text)
    return plain


def _parse_local(defaults: Local, arguments: str) -> Local:
    """Parse the window size and optional constant of a local threshold, such as the `25,0.2` in
    `sauvola:25,0.2`. A missing constant is taken from `defaults`.
    """
    side, comma, amount = (word.strip() for word in arguments.partition(","))
    found = defaults._replace(side=integer(2, limits.ELEMENT_SIDE)(side))
    if not comma:
        return found
    is_sauvola = defaults.method == "sauvola"
    return found._replace(
        amount=number(-1, 1)(amount) if is_sauvola else _parse_amount(amount, -100)
    )


def _parse_level(value: Any, forms: str) -> Level:
    """Parse a threshold. `forms` lists the accepted forms for the error message."""
    text = str(value).strip().lower()
    name, colon, arguments = text.partition(":")
    if text in METHODS:
        return text
    if name in _LOCAL_DEFAULTS:
        try:
            return (
                _parse_local(_LOCAL_DEFAULTS[name], arguments) if colon else _LOCAL_DEFAULTS[name]
            )
        except UsageError as error:
            raise UsageError(f"{error}; a valid example is {_LOCAL_DEFAULTS[name]}") from None
    if text.endswith("%"):
        return _parse_amount(text, 0)
    try:
        return number()(value)  # type: ignore[no-any-return]
    except UsageError:
        near = None if name in METHODS else nearest(name, [*METHODS, *_LOCAL_DEFAULTS])
        guess = f"; did you mean {near!r}?" if near else ""
        raise UsageError(f"expected {forms}, not {value!r}{guess}") from None


def any_level(value: Any) -> Level:
    return _parse_level(value, FORMS)


def global_level(value: Any) -> GlobalLevel:
    level = _parse_level(value, GLOBAL_FORMS)
    if isinstance(level, Local):
        raise UsageError(f"a local threshold cannot be used here; expected {GLOBAL_FORMS}")
    return level


def level_option(help: str) -> Option:
    words = (*METHODS, *_LOCAL_DEFAULTS)
    return Option(help, "LEVEL", any_level, words=words, python_types=("float", "str"))


def global_level_option(help: str, metavar: str) -> Option:
    return Option(help, metavar, global_level, words=tuple(METHODS), python_types=("float", "str"))
