"""Recognizes command-line words that follow the conventions of another tool, or of a recipe, so
that morph can accept them or give advice.
"""

import os
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise, takewhile

from morphcli.base import notify
from morphcli.base.errors import UsageError
from morphcli.declare.operator import Operator
from morphcli.declare.options import Option
from morphcli.elements import StructuringElement
from morphcli.files import formats, tables
from morphcli.files.safe import STANDARD
from morphcli.operators import OPERATORS

ONE_DASH = "-[a-z][a-z-]+"  # a long word after one dash, as ImageMagick writes its options


def without_format(word: str) -> tuple[str, str | None]:
    """Split an ImageMagick-style argument such as `png:-` into ("-", "png"). For any other word,
    return (word, None).
    """
    name = word.removesuffix(":-").lower()
    is_format = name in (*formats.writable(), *tables.BY_NAME)
    return (STANDARD, name) if word.endswith(":-") and is_format else (word, None)


def with_one_dash(words: Sequence[str], flags: Mapping[str, Option]) -> list[str]:
    """Return the command-line words that look like long options with only one dash, such as
    `-radius`. The values of options, and all words after `--`, are left out.
    """
    before_end = takewhile(lambda word: word != "--", words)
    return [
        word
        for before, word in pairwise(["", *before_end])
        if re.fullmatch(ONE_DASH, word) and (before not in flags or flags[before].is_flag)
    ]


def note_kernel_size(words: Sequence[str]) -> None:
    """Warn if `-k` is given a number such as 11. A user of OpenCV means an 11×11 kernel, but morph
    reads the digits as one row of a structuring element, here two pixels wide.
    """
    for flag, size in pairwise(words):
        if flag in ("-k", "--kernel") and re.fullmatch("1[01]{1,2}", size):
            notify.note(
                f"{size} is read as a row of {len(size)} cells, one per digit, not as a size; "
                f"for a square, write square:{size}"
            )


def _accepts(option: Option, word: str) -> bool:
    """Tell whether a command-line word is a valid value for `option`. The path of a structuring
    element file does not count.
    """
    if not option.parse:
        return False
    try:
        with notify.suppress_notes():
            value = option.parse(word)
    except UsageError:
        return False
    return not isinstance(value, StructuringElement) or value.path is None


def _suggestion(word: str, operator: Operator, options: Mapping[str, Option]) -> str | None:
    """Suggest a correction for a command-line `word` that was mistaken for an input file. For
    `disk:3`, the result is "-s disk:3". Return None if there is no good guess.
    """
    main = [options[name] for name in operator.positional_options if name in options]
    if re.fullmatch("[1-9][0-9]{0,2}", word) and main and main[0].short == "s":
        return f"-s disk:{word} (a radius) or -s square:{word} (a side)"
    if main and f"{word}:" in main[0].words:
        return f"{main[0].flag} {word}:N"
    for option in (*main, *(other for other in options.values() if word.lower() in other.words)):
        if _accepts(option, word):
            return f"{option.flag} {word}"
    if any(option.name == word for option in options.values()):
        return f"--{word}"
    if word in OPERATORS:
        return f"morph pipeline '{operator.name} | {word}'"
    return None


def check(inputs: Sequence[str], operator: Operator, options: Mapping[str, Option]) -> None:
    """Raise a usage error if a nonexistent input file's name looks like a misplaced option value or
    operator. An example is `disk:3` in `morph open disk:3 in.png`.

    The error suggests a correction.
    """
    for word in inputs:
        exists = word == STANDARD or os.path.lexists(word)
        is_file = exists or formats.extension(word) in formats.writable()
        if not is_file and (suggestion := _suggestion(word, operator, options)):
            raise UsageError(f"there is no file {word!r}; did you mean {suggestion}?")


def check_for_steps(inputs: Sequence[str]) -> None:
    """Raise a usage error if an input of `morph pipeline` names an operator and not a file."""
    for word in inputs:
        if word in OPERATORS and not os.path.lexists(word):
            raise UsageError(
                f"there is no file {word!r}; to run it as a step, add it to the other steps, or "
                f"pipe the result into morph {word}"
            )
