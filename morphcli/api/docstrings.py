"""Writes the NumPy-style docstring of an operator's Python function.

The text is the operator's help, with keywords in place of flags. What only concerns the shell is
left out:

- a sentence that names a flag which the function lacks, such as `-o`
- a sentence that starts with "On the command line"
- a paragraph whose first sentence is left out
"""

import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator
from functools import cache, reduce

from morphcli.api.signatures import default_output, options_of_function, return_type, types_of
from morphcli.api.wording import FUNCTION_NAMES, as_arguments, as_call, keywords_by_flag, literal
from morphcli.declare import volume_options
from morphcli.declare.help_text import TermTable, TextBlock
from morphcli.declare.operator import Input, Operator, Output, always
from morphcli.declare.options import REQUIRED, Option

_WIDTH = 76
_INDENT = "    "
_CODE = re.compile(r"`([^`]+)`")
#: A value that Python needs in quotes, such as 2um or disk:3, but not a number.
_VALUE_AS_TEXT = re.compile(r"(?!-?[\d.]*\d$)([\d.#]\S*|[a-z]+[:,\[]\S*)")
_RESULTS = {
    Output.SAME: "The processed image. A mask as input gives a mask with the same two values.",
    Output.DIFFERENCE: "The processed image. A signed input may give a wider dtype.",
    Output.SIGNED: "The differences, in a signed dtype.",
    Output.MASK: "A mask of 0 and 255. To index an image with it, pass ``boolean=True``.",
    Output.LABELS: "A label image, in which each object has its own number and 0 is background.",
    Output.PICTURE: "A new image.",
    Output.FLOATS: "The measurement for each pixel.",
}
_TABLE = "A dictionary of columns, which the notes below describe."
_BINARY_RESULT = "A mask. If the input is a mask, the result has the same two values."
#: What Python users need to know about a shared keyword, in addition to its help.
_ADDITIONS = {
    "volume": "The array's axes are then Z, Y and X. An array from `morphcli.read` already knows "
    "whether it is a volume.",
    "units": "The array must come from `morphcli.read`; for any other array, pass `spacing`.",
    "spacing": "You can also pass numbers and a unit, as in ``((1, 1, 3), 'um')``.",
}
_TYPE_WORDS = {
    "ArrayLike": "array_like",
    "Count": "int",
    "NDArray[Any]": "ndarray",
    "PathLike[str]": "path",
    "Sequence[ArrayLike]": "list of array_like",
    "tuple[ArrayLike, str]": "tuple",
}


@cache  # many operators share their options
def _wrap(text: str, indent: str = "") -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )


def _section(title: str, body: Iterable[str], separator: str = "\n") -> str:
    return f"{title}\n{'-' * len(title)}\n{separator.join(body)}"


def _quoted(term: str) -> str:
    """Put the values or the column names in a table's term in quotes, as Python needs them."""
    return _CODE.sub(lambda code: f"``{literal(code[1])}``", term)


def _type_text(names: list[str]) -> str:
    """Convert the source text of types to the words of a NumPy-style docstring.

    >>> _type_text(["Literal['inner', 'outer']", "ArrayLike", "None"])
    "{'inner', 'outer'} or array_like"
    """
    words = (_TYPE_WORDS.get(name, name) for name in names if name != "None")
    return " or ".join(re.sub(r"Literal\[(.*)\]", r"{\1}", word) for word in words)


class _Writer:
    """Writes the parts of one operator's docstring."""

    def __init__(self, operator: Operator) -> None:
        self.operator, self.options = operator, options_of_function(operator)
        self.keywords = keywords_by_flag(self.options)
        words = {word for option in operator.options.values() for word in option.words}
        self.choices = (
            words - FUNCTION_NAMES.keys()
        )  # the values that cannot be mistaken for a function

    def _code(self, code: str, option: Option | None) -> str:
        """Rewrite a piece of code from the help, such as a flag, a command or a value. `option` is
        given if the code is part of that option's help.
        """
        is_choice = code in self.choices or (option is not None and code in option.words)
        if is_choice or _VALUE_AS_TEXT.fullmatch(code):
            return literal(code)
        if code.removeprefix("morph ").partition(" ")[0] in FUNCTION_NAMES:
            return as_call(code.removeprefix("morph "))
        return as_arguments(code, self.options) if re.match("--?[a-z]", code) else code

    def _is_for_shell(self, sentence: str) -> bool:
        flags = (code.partition(" ")[0] for code in _CODE.findall(sentence))
        lacks_flag = any(re.match("--?[a-z]", flag) and flag not in self.keywords for flag in flags)
        return lacks_flag or sentence.startswith("On the command line")

    def prose(self, text: str, option: Option | None = None) -> str:
        """Rewrite a paragraph of the help in Python's terms."""
        sentences = re.split(r"(?<=\.) (?=[A-Z`])", text)
        if self._is_for_shell(sentences[0]):
            return ""
        text = " ".join(one for one in sentences if not self._is_for_shell(one))
        text = re.sub(r"\bcommand(s?)\b", r"function\1", text)
        text = text.replace("Repeat the option for more", "Pass a list for several")
        return _CODE.sub(lambda code: f"``{self._code(code[1], option)}``", text)

    def with_keyword(self, text: str, keyword: str) -> str:
        """Replace the option's metavar, such as N, with the keyword."""
        letter = self.options[keyword].metavar
        return re.sub(rf"\b{letter}\b", f"`{keyword}`", text) if len(letter) == 1 else text

    def summary(self) -> str:
        summary = self.prose(self.operator.help.summary)
        return _wrap(reduce(self.with_keyword, self.operator.options, summary))

    def blocks(self, blocks: Iterable[TextBlock]) -> Iterator[str]:
        """Yield the wrapped paragraphs and the lists of terms for the help's `blocks`."""
        for block in blocks:
            if not isinstance(block, TermTable):
                yield from filter(None, [_wrap(self.prose(block))])
                continue
            yield f"{self.prose(block.heading)}:"
            yield "\n".join(
                f"{_quoted(term)}\n{_wrap(self.prose(meaning), _INDENT)}"
                for term, meaning in block.rows
            )

    def image_parameter(self) -> str:
        operator = self.operator
        name = next(iter(inspect.signature(operator.function).parameters))
        text = f"The input: {operator.input_description}."
        if operator.planar is always:
            text += " It must be 2-D."
        return f"{name} : array_like\n{_wrap(text, _INDENT)}"

    def parameter(self, keyword: str) -> str:
        option = self.options[keyword]
        heading = f"{keyword} : {_type_text(types_of(self.operator, keyword))}"
        if option.is_flag or option.default in (None, ()):
            heading += ", optional"
        elif option.default is not REQUIRED:
            heading += f", default {option.default!r}"
        text = self.with_keyword(self.prose(option.help, option), keyword)
        if in_volume := volume_options.default_in_volume(option):
            text += f" In a volume, the default is ``{in_volume!r}``."
        text += f" {_ADDITIONS.get(keyword, '')}"
        return f"{heading}\n{_wrap(text, _INDENT)}"

    def result(self) -> str:
        operator = self.operator
        output = default_output(operator)
        is_binary = operator.input is Input.MASK and output is Output.SAME
        usual = _BINARY_RESULT if is_binary else _RESULTS.get(output, _TABLE)
        text = self.prose(operator.help.python_result) or usual
        return f"{_type_text([return_type(operator)])}\n{_wrap(text, _INDENT)}"


def docstring_of(operator: Operator, is_short: bool = False) -> str:
    """Return the docstring of an operator's Python function.

    The short form is for an editor's tooltip. It leaves out the exact definition, and the keywords
    that all functions share.
    """
    if not operator.doc:  # python -OO removes all docstrings
        return ""
    writer, help = _Writer(operator), operator.help
    shared = [keyword for keyword in writer.options if keyword in operator.read_options]
    own = [keyword for keyword in writer.options if keyword not in shared]
    parts = [
        writer.summary(),
        *writer.blocks([help.purpose]),
        _section("Parameters", [writer.image_parameter(), *map(writer.parameter, own)]),
        _section("Returns", [writer.result()]),
    ]
    if is_short:
        name = FUNCTION_NAMES[operator.name]
        notes = [f"``help(morphcli.{name})`` has the exact definition and the other keywords."]
    else:
        parts.append(_section("Other Parameters", map(writer.parameter, shared)))
        notes = list(writer.blocks(help.definition))
    parts += [_section("Notes", notes, "\n\n"), _section("Examples", help.examples, "\n\n")]
    return "\n\n".join(parts) + "\n"
