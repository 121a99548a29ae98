"""Parses an operator's docstring, which is also its help and its entry in the reference.

The first paragraph is the summary, the second says what the operator is for, and the rest is its
exact definition. Code is written in backticks. A block of the following form is a table of terms,
and its first line is the heading of the terms:

    Column:
    - `area`: The number of pixels in the object.
    - `x`, `y`: The top left corner of the bounding box. A long text
      continues with an indent.

Two kinds of block appear only in the docstring of the Python function. A block that starts with
`>>>` is an example. A paragraph that starts with "In Python, the result is" describes the returned
value, if the operator's `Output` does not say enough.
"""

import inspect
from typing import NamedTuple


class TermTable(NamedTuple):
    """A list of terms with their meanings, such as the columns that `measure` prints."""

    heading: str
    rows: list[tuple[str, str]]


TextBlock = str | TermTable
_PYTHON_RESULT = "In Python, the result is "


class HelpText(NamedTuple):
    """A command's one-line summary, what the command is for, and its exact definition."""

    summary: str
    purpose: str = ""
    definition: tuple[TextBlock, ...] = ()
    python_result: str = ""
    examples: tuple[str, ...] = ()


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _parse_block(text: str) -> TextBlock:
    heading, *items = text.split("\n- ")
    if not items:
        return _one_line(text)
    rows = (_one_line(item).partition(": ") for item in items)
    return TermTable(heading.removesuffix(":"), [(term, meaning) for term, _, meaning in rows])


def parse_docstring(docstring: str) -> HelpText:
    """Split an operator's docstring into its parts."""
    blocks, examples, python_result = [], [], ""
    for block in inspect.cleandoc(docstring).split("\n\n"):
        if block.startswith(">>>"):
            examples.append(block)
        elif block.startswith(_PYTHON_RESULT):
            text = _one_line(block.removeprefix(_PYTHON_RESULT))
            python_result = text[0].upper() + text[1:]
        else:
            blocks.append(block)
    summary, *rest = blocks
    purpose = rest.pop(0) if rest else ""
    definition = tuple(map(_parse_block, rest))
    return HelpText(
        _one_line(summary), _one_line(purpose), definition, python_result, tuple(examples)
    )
