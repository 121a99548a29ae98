"""The exceptions that morph reports to users, and helpers for wording their messages."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import product

_REPORT_ADVICE = "please report it, with the traceback that MORPH_DEBUG=1 prints"


class MorphError(ValueError):
    """Raised when an input or an output fails. The message names the cause and says what to do."""

    status = 1
    located = False  # the message starts with the file that it is about


class UsageError(MorphError):
    """Raised when an option, a structuring element or a recipe is wrong."""

    status = 2


class MorphWarning(UserWarning):
    """A warning that the result may not be what the caller meant. The command line prints it on
    standard error.
    """


def _edit_distance(first: str, second: str) -> int:
    """Count the insertions, deletions, changes and swaps of adjacent letters between two words."""
    table = [[i + j for j in range(len(second) + 1)] for i in range(len(first) + 1)]
    for (i, one), (j, other) in product(enumerate(first), enumerate(second)):
        least = min(table[i][j + 1] + 1, table[i + 1][j] + 1, table[i][j] + (one != other))
        if i and j and (first[i - 1], one) == (other, second[j - 1]):
            least = min(least, table[i - 1][j - 1] + 1)
        table[i + 1][j + 1] = least
    return table[-1][-1]


def _max_edit_distance(word: str) -> int:
    if len(word) < 3:
        return 0
    return 1 if len(word) < 8 else 2


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """Guess which of `choices` a mistyped or abbreviated `word` was meant to be. Return None if
    there is no good guess.
    """
    word = word.lower().lstrip("-")[:100]
    names = {name: name.lower().lstrip("-") for name in choices}
    allowed = _max_edit_distance(word)
    similar_length = {
        name: bare for name, bare in names.items() if abs(len(bare) - len(word)) <= allowed
    }
    edits = {name: _edit_distance(word, bare) for name, bare in similar_length.items()}
    if edits and min(edits.values()) <= allowed:
        return min(edits, key=lambda name: (edits[name], -len(name)))  # a letter is often dropped
    prefixed = [name for name, bare in names.items() if len(word) > 2 and bare.startswith(word)]
    return prefixed[0] if len(prefixed) == 1 else None


def unknown_name_message(kind: str, word: str, choices: Iterable[str]) -> str:
    """Return an error message saying that `word` is not one of the valid `choices`. `kind` names
    what was expected, such as "color".

    The message suggests the nearest choice, or else lists the choices if they are few.
    """
    names = list(choices)
    if near := nearest(word, names):
        return f"unknown {kind} {word!r}; did you mean {near!r}?"
    listing = f"; choose from {', '.join(names)}" if 0 < len(names) <= 20 else ""
    return f"unknown {kind} {word!r}{listing}"


def with_advice(problem: str, advice: str) -> str:
    """Return an error message that states the problem, followed by the advice if there is any."""
    return f"{problem}; {advice}" if advice else problem


def escaped(text: str) -> str:
    """Escape the unprintable characters in a text, so that it is safe to print on a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def pointing_at(text: str, column: int) -> str:
    """Return two indented lines for an error message: the text, and a caret under `column` (from
    0).
    """
    start = max(0, column - 60)
    shown = "".join(c if c.isprintable() else " " for c in text[start : column + 40])
    return f"\n  {shown}\n  {' ' * (column - start)}^"


def explain(error: BaseException) -> str:
    """Return a one-line message for any exception. An unexpected one is called an internal
    error.
    """
    if isinstance(error, MorphError):
        return str(error)
    if isinstance(error, MemoryError):
        return (
            "out of memory; lower --jobs, or use TIFF or .npy files with --memory, "
            "so that the work is done tile by tile"
        )
    if isinstance(error, OSError) and error.strerror:
        return error.strerror[0].lower() + error.strerror[1:]
    return f"internal error ({type(error).__name__}: {error}); {_REPORT_ADVICE}"


def is_debugging() -> bool:
    """Tell whether the user has asked for tracebacks with `MORPH_DEBUG=1`."""
    return os.environ.get("MORPH_DEBUG", "0") not in ("", "0")


def debug_traceback(error: BaseException) -> str:
    """Return the lines of an exception's traceback if `MORPH_DEBUG=1` is set, and otherwise "".

    The caller appends the text to the error message, so that it also arrives from a worker process.
    """
    if not is_debugging():
        return ""
    import traceback

    return "\n" + "".join(traceback.format_exception(error)).rstrip()


@contextmanager
def error_context(subject: str, locates: bool = True) -> Iterator[None]:
    """Re-raise an error from the `with` block as a `MorphError` whose message starts with
    `subject`. If `locates` is true, the subject is a file name, and enclosing blocks add no further
    subject.
    """
    try:
        yield
    except BrokenPipeError:
        raise
    except Exception as error:
        if isinstance(error, MorphError) and error.located:
            raise
        kind = type(error) if isinstance(error, MorphError) else MorphError
        named = kind(f"{subject}: {explain(error)}")
        named.located = locates
        raise named from error
