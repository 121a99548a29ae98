"""Builds the messages for an unknown function or keyword.

If the name comes from another library, the message suggests morph's name. Otherwise, it suggests a
similar spelling.
"""

from collections.abc import Collection, Mapping

from morphcli.api.wording import FUNCTION_NAMES, as_argument, as_call, keywords_by_flag
from morphcli.base.errors import nearest, with_advice
from morphcli.declare.options import Option
from morphcli.elements import SHAPES
from morphcli.recipe.library import built_in
from morphcli.recipe.vocabulary import equivalents

#: Other libraries' functions whose counterpart is not an operator.
_OTHER_FUNCTIONS = {
    "read": ("imread", "load"),
    "write": ("imwrite", "imsave", "save"),
    "frames": ("show", "imshow"),
    "as_element": ("se", "strel", "getStructuringElement", "footprint_rectangle"),
}
#: Advice for the keywords that have no counterpart.
_MISSING_KEYWORDS = {
    "out": "morph always returns a new array",
    "output": "morph returns a new array, which morphcli.write can save",
    "return_num": "morphcli.count gives the number of objects",
    "channel_axis": "the channels must be the last axis; for a 3-D image, pass volume=True",
    "slices": "process each slice in a loop, or pass a 2-D element with volume=True",
    "frames": "morphcli.frames shows the steps",
}


def _advice_for_attribute(name: str, public_names: Collection[str]) -> str:
    for ours, theirs in _OTHER_FUNCTIONS.items():
        if name in theirs:
            return f"in morph, that is morphcli.{ours}"
    for command_line in (name, *equivalents(name, of_options=False)):
        if command_line.partition(" ")[0] in FUNCTION_NAMES:
            without_format = command_line.partition(" --to ")[0]
            return f"in morph, that is morphcli.{as_call(without_format)}"
    if name in SHAPES or name == "rectangle":
        return "write a structuring element as text, such as 'disk:3', 'rect:9x1' or 'sphere:2'"
    if (recipe := name.replace("_", "-")) in built_in():
        return f"that is a recipe: morphcli.pipeline(image, {recipe!r})"
    near = nearest(name, public_names)
    return f"did you mean morphcli.{near}?" if near else ""


def unknown_attribute(name: str, public_names: Collection[str]) -> str:
    """Return the message for a name that `morphcli` does not have."""
    problem = f"module 'morphcli' has no attribute {name!r}"
    return with_advice(problem, _advice_for_attribute(name, public_names))


def _advice_for_keyword(keyword: str, options: Mapping[str, Option]) -> str:
    keywords = keywords_by_flag(options)
    found = []
    for usage in (f"--{keyword.replace('_', '-')}", *equivalents(keyword, of_options=True)):
        flag, _, value = usage.partition(" ")
        if flag in keywords:
            is_placeholder = value.isupper()  # as in "-s SPEC"
            argument = as_argument(flag, "" if is_placeholder else value, options)
            found.append(argument if "=" in argument else f"{argument}=")
    if found:
        return f"in morph, that is {' or '.join(dict.fromkeys(found))}"
    if keyword in _MISSING_KEYWORDS:
        return _MISSING_KEYWORDS[keyword]
    near = nearest(keyword, options)
    return f"did you mean {near}=?" if near else ""


def unknown_keyword(
    function: str, keyword: str, options: Mapping[str, Option], fallback: str = ""
) -> str:
    """Return the message for a keyword that is not among a function's `options`. `fallback` is the
    advice to give if there is no likely replacement.
    """
    problem = f"{function}() got an unexpected keyword argument {keyword!r}"
    return with_advice(problem, _advice_for_keyword(keyword, options) or fallback)
