"""Splits a recipe's text into chains, steps and words, and fills in its parameters.

A chain is a series of steps joined by `|`, and ends at a line break or a `;`. A parameter is
written `{name}` or `{name=default}`. Parameters are filled in after the text is split, so a
parameter's value can never add a word or a step.
"""

import re
from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from morphcli.base.errors import UsageError, pointing_at
from morphcli.files.text import UNDECODABLE

#: The fields of a path template. They are filled in for each input file, and not by --set.
FIELDS = ("stem", "name", "ext", "dir")
#: The pattern for the name of a result, a parameter or a built-in recipe.
NAME = r"[^\W\d][\w-]*"

_TOKEN = re.compile(
    r"""(?P<skip>[^\S\n]+ | \\[^\S\n]*\n | \#[^\n]*)
      | (?P<mark>[|;\n])
      | (?P<word>(?: [^\s|;'"\\] | \\(?![^\S\n]*\n) | '[^'\n]*' | "[^"\n]*" )++)""",
    re.X,
)
_PARAMETER = re.compile(rf"\{{({NAME})(?:=([^{{}}]*))?\}}")
_QUOTED = re.compile(r"""('[^']*'|"[^"]*")""")


class Word(NamedTuple):
    """One word or separator of a recipe, with its position for error messages."""

    text: str
    offset: int  # of the first character in the recipe's text
    is_bare: bool  # it starts with neither a quote nor a parameter, so it may be an option


class Chain(NamedTuple):
    """A series of recipe steps joined by `|`, with the name given to its result, if any."""

    name: Word | None
    steps: list[list[Word]]


def _expand(word: Word, values: Mapping[str, str]) -> Word:
    """Remove the quotes from a word of a recipe, replace each `{parameter}` in it by its entry in
    `values`, and return the new word.

    Parameters between single quotes are left as they are.
    """

    def expand_part(part: str) -> str:
        if part.startswith("'"):
            return part[1:-1]
        return _PARAMETER.sub(lambda match: values.get(match[1], match[0]), part.strip('"'))

    return word._replace(text="".join(map(expand_part, _QUOTED.split(word.text))))


class Recipe:
    """The source text of a recipe, which is a pipeline of image operations. `origin` names its file
    in messages, and is empty for text from the command line.
    """

    def __init__(self, text: str, origin: str = "") -> None:
        self.text, self.origin = text, origin

    def error(self, offset: int, message: str) -> UsageError:
        """Return a usage error that quotes the recipe's line and points at the character
        `offset`.
        """
        start = self.text.rfind("\n", 0, offset) + 1
        line = self.text[start:].partition("\n")[0]
        number = self.text.count("\n", 0, offset) + 1
        location = f"line {number}, column {offset - start + 1}"
        if self.origin:
            location = f"{self.origin}: {location}"
        problem = message.partition("\n")[0]
        return UsageError(f"{location}: {problem}{pointing_at(line, offset - start)}")

    @cached_property
    def _tokens(self) -> list[Word]:
        """The recipe's words as written, and its separators: `|`, `;` and line breaks.

        A line break next to a `|` is dropped, so that a chain can span lines.
        """
        tokens: list[Word] = []
        offset = 0
        while offset < len(self.text):
            if not (match := _TOKEN.match(self.text, offset)):
                raise self.error(offset, "this quote is never closed")
            if match["word"] and "\0" in match[0]:
                raise self.error(
                    offset, "the recipe contains a NUL character; a recipe must be plain text"
                )
            if match["word"] and self.origin and re.search(UNDECODABLE, match[0]):
                raise self.error(offset, "this is not UTF-8 or UTF-16; save the recipe as UTF-8")
            while match[0] == "|" and tokens and tokens[-1].text == "\n":
                tokens.pop()
            continues_chain = match[0] == "\n" and tokens and tokens[-1].text == "|"
            if not match["skip"] and not continues_chain:
                tokens.append(Word(match[0], offset, match[0][0] not in "'\"{"))
            offset = match.end()
        return tokens

    def _parameter_uses(self) -> list[tuple[int, str, str | None]]:
        """Return the offset, the name and the default of each `{parameter}` in the recipe."""
        return [
            (token.offset, match[1], match[2])
            for token in self._tokens
            for part in _QUOTED.split(token.text)
            if not part.startswith("'")
            for match in _PARAMETER.finditer(part)
            if match[1] not in FIELDS
        ]

    def parameter_names(self) -> list[str]:
        """Return the name of each `{parameter}` in the recipe, once for each use."""
        return [name for _, name, _ in self._parameter_uses()]

    def _parameter_values(self, settings: Mapping[str, str]) -> dict[str, str]:
        """Return the value of each parameter: from `--set` if it is in `settings`, or else the
        default in the recipe. Raise an error for a missing value or conflicting defaults.
        """
        uses = self._parameter_uses()
        saved_paths = {path.offset for word, path in pairwise(self._tokens) if word.text == "save"}
        defaults: dict[str, str] = {}
        for offset, name, default in uses:
            if default is not None and defaults.setdefault(name, default) != default:
                raise self.error(offset, f"{name} already has the default {defaults[name]}")
        values = defaults | dict(settings)
        for offset, name, _ in uses:
            is_page_field = name == "page" and offset in saved_paths
            if name not in values and not is_page_field:
                advice = ", or for crop put the path in single quotes" if name == "label" else ""
                raise self.error(
                    offset, f"the parameter {name} has no value; give --set {name}=VALUE{advice}"
                )
        return values

    def chains(self, settings: Mapping[str, str]) -> list[Chain]:
        """Split the recipe's text into its pipelines, which are series of steps joined by `|`. Each
        `{parameter}` gets its `--set` value from `settings`, or else its default.
        """
        values = self._parameter_values(settings)
        chains = []
        line: list[Word] = []
        for token in (*self._tokens, Word("\n", len(self.text), True)):
            if token.text not in (";", "\n"):
                line.append(token)
            elif line:
                name, words = self._split_assignment(line)
                chains.append(Chain(name, self._split_steps(words, token.offset, values)))
                line = []
        return chains

    def _split_steps(
        self, words: list[Word], end: int, values: Mapping[str, str]
    ) -> list[list[Word]]:
        """Split the words of one pipeline into steps at each `|`, and fill in each `{parameter}`
        from `values`. `end` is the pipeline's end offset in the recipe text, for error messages.
        """
        steps: list[list[Word]] = [[]]
        for word in (*words, Word("|", end, True)):
            if word.text != "|":
                steps[-1].append(_expand(word, values))
            elif steps[-1]:
                steps.append([])
            else:
                raise self.error(word.offset, "a step is missing here")
        return steps[:-1]

    def _split_assignment(self, line: list[Word]) -> tuple[Word | None, list[Word]]:
        """Split a leading `NAME =` off the words of a recipe line. Return the name, or None if
        there is no name, and the remaining words.

        The spaces around the equals sign are optional.
        """
        first = line[0]
        match = re.compile(rf"({NAME})[^\S\n]*=").match(self.text, first.offset)
        if not match:
            return None, line
        rest = [word for word in line if word.offset + len(word.text) > match.end()]
        if rest and rest[0].offset < match.end():
            rest[0] = Word(rest[0].text[match.end() - rest[0].offset :], match.end(), True)
        return first._replace(text=match[1]), rest
