"""Parses an operator's docstring, which is also its help and its entry in the reference.

The first paragraph is the summary, the second says what the operator is for, and the rest is its
exact definition. Code is written in backticks. A block of the following form is a table of terms,
and its first line is the heading of the terms:

    Column:
    - `area`: The number of pixels in the object.
    - `x`, `y`: The top left corner of the bounding box. A long text
      continues with an indent.
"""

import inspect
from typing import NamedTuple


class TermTable(NamedTuple):
    """A list of terms with their meanings, such as the columns that `measure` prints."""

    heading: str
    rows: list[tuple[str, str]]


TextBlock = str | TermTable


class HelpText(NamedTuple):
    """A command's one-line summary, what the command is for, and its exact definition."""

    summary: str
    purpose: str = ""
    definition: tuple[TextBlock, ...] = ()


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _parse_block(text: str) -> TextBlock:
    heading, *items = text.split("\n- ")
    if not items:
        return _one_line(text)
    rows = (_one_line(item).partition(": ") for item in items)
    return TermTable(heading.removesuffix(":"), [(term, meaning) for term, _, meaning in rows])


def parse_docstring(docstring: str) -> HelpText:
    """Split an operator's docstring into its parts, and leave out the Python examples."""
    blocks = [one for one in inspect.cleandoc(docstring).split("\n\n") if not one.startswith(">>>")]
    summary, *rest = blocks
    purpose = rest.pop(0) if rest else ""
    return HelpText(_one_line(summary), _one_line(purpose), tuple(map(_parse_block, rest)))
