"""Rewrites text that was written for the command line in Python's terms.

Messages and help texts are written once, with flags such as `--fg dark`. A Python caller gets
`fg='dark'` instead.
"""

import re
from collections.abc import Collection, Mapping

from morphcli.declare.options import Option
from morphcli.operators import OPERATORS

#: The functions that are not named like their commands. Python already uses `open`, `and` and `or`.
_RENAMED = {"open": "opening", "close": "closing", "and": "and_", "or": "or_"}
#: Maps each operator's name as a command to its name as a function.
FUNCTION_NAMES = {name: _RENAMED.get(name, name.replace("-", "_")) for name in OPERATORS}
COMMAND_NAMES = {function: command for command, function in FUNCTION_NAMES.items()}

#: The advice that needs more than a keyword in place of a flag, as (pattern, replacement). The
#: replacements are made in this order.
_PHRASES = (
    (r"give --slices to process each slice separately", "process each slice in a loop"),
    (r",? or give --slices", ""),
    (r"--slices cannot be used", "volume=False cannot be used"),
    (r"choose a slice with pick --slice N", "choose a slice by indexing the array"),
    (r"pick (--slices )?--page", "the keyword `page`"),
    (r"a page or band with morph pick, or give --to coco", "one band, or give format='coco'"),
    (r"'morph and --outside nodata'", "morphcli.and_ with outside='nodata'"),
    (r"\b(with|use) morph (?=threshold|cutout|contours)", r"\1 morphcli."),
    (r"morph pipeline -f (\S+)", r"morphcli.pipeline(image, '\1')"),
    (r"if its last axis is bands", r"\g<0>; move a first axis of bands with np.moveaxis(a, 0, -1)"),
    (r"'morph se --help'", "help(morphcli.as_element)"),
    (r"morph measure --help-all", "help(morphcli.measure)"),
    (r"; lower --jobs, or use .*", ""),
    (r"use TIFF or \.npy files with --memory", "use the morph command, which can work in tiles"),
    (r"repeat --where for another", "give several conditions as a list"),
    (r"--max-pixels", "`max_pixels`"),
    (r"--frames-sweep", "sweep=True"),
    (r"^--frames ", ""),
    (r"give --set (\S+)=VALUE", r"pass the keyword \1"),
    (r"\bthis command\b", "this function"),
)
_FLAG = re.compile(r"(?<![^\s(])(--[a-z3][a-z-]*|-[a-z])(?![\w-])(?: ([^\s;()]*[^\s;(),:.]))?")
_HYPHENATED_WORD = re.compile(r"(?<![^\s(])[a-z]+(-[a-z]+)+(?![^\s,;:)])")
_PLACEHOLDER = re.compile(r"[A-Z]+(,[A-Z]+)*")  # such as N or DX,DY
_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")


def literal(value: str) -> str:
    """Return an option's value, as typed in a shell, in the form of a Python argument.

    >>> literal("3"), literal("dark"), literal("N"), literal("DX,DY")
    ('3', "'dark'", 'N', '(DX, DY)')
    """
    if _PLACEHOLDER.fullmatch(value):
        return f"({value.replace(',', ', ')})" if "," in value else value
    return value if _NUMBER.fullmatch(value) else repr(value.strip("'"))


def keywords_by_flag(options: Mapping[str, Option]) -> dict[str, str]:
    """Map each flag of the `options`, such as `-s`, to the name of its parameter, such as `se`."""
    return {flag: keyword for keyword, option in options.items() for flag in option.flags}


def as_argument(flag: str, value: str, options: Mapping[str, Option]) -> str:
    """Rewrite a flag and its value as a keyword argument, such as `se='disk:3'`. If the option
    needs a value but `value` is empty, return only the keyword.
    """
    keyword = keywords_by_flag(options)[flag]
    if options[keyword].is_flag:
        return f"{keyword}=True"
    return f"{keyword}={literal(value)}" if value else keyword


def as_arguments(flags: str, options: Mapping[str, Option]) -> str:
    """Rewrite a series of flags and values as keyword arguments, separated by commas."""
    pairs = re.findall(r"(?:^| )(--?[a-z][a-z-]*)(?: (?!--)(\S+))?", flags)
    return ", ".join(as_argument(flag, value, options) for flag, value in pairs)


def as_call(command_line: str) -> str:
    """Rewrite a command as a call of its function. A command without options gives only the
    function's name.

    >>> as_call("gradient --kind inner"), as_call("maxima --height"), as_call("fill-holes")
    ("gradient(image, kind='inner')", 'maxima(image, height=...)', 'fill_holes')
    """
    command, _, flags = command_line.partition(" ")
    if not flags:
        return FUNCTION_NAMES[command]
    operator = OPERATORS[command]
    arguments = as_arguments(flags, operator.options | operator.read_options)
    return f"{FUNCTION_NAMES[command]}(image, {arguments}{'' if '=' in arguments else '=...'})"


def _is_value(word: str, option: Option) -> bool:
    """Tell whether the word after a flag is the option's value, and not a word of the sentence."""
    is_ordinary_word = word.islower() and word.replace("-", "").isalpha()
    return word in option.words or not is_ordinary_word


def _with_keywords(text: str, options: Mapping[str, Option]) -> str:
    """Replace each flag of the `options` in a text by a keyword, together with the flag's value."""
    keywords = keywords_by_flag(options)

    def replace(match: re.Match[str]) -> str:
        flag, word = match.groups()
        if flag not in keywords:
            return match[0]
        option = options[keywords[flag]]
        if word and not option.is_flag and _is_value(word, option):
            return as_argument(flag, word, options)
        argument = as_argument(flag, "", options)
        return (argument if option.is_flag else f"`{argument}`") + (f" {word}" if word else "")

    return _FLAG.sub(replace, text)


def for_python(message: str, options: Mapping[str, Option], verbatim: Collection[str] = ()) -> str:
    """Rewrite a warning or an error for a Python caller.

    The flags of the `options` become keywords, and other flags stay. The texts in `verbatim`, such
    as a path, come from the user and are never changed.

    >>> from morphcli.declare.read_options import READ_OPTIONS
    >>> for_python("give --labels, or --fg dark", READ_OPTIONS)
    "give labels=True, or fg='dark'"
    """

    def rewrite(text: str) -> str:
        for pattern, replacement in _PHRASES:
            text = re.sub(pattern, replacement, text)
        if options:
            text = _HYPHENATED_WORD.sub(lambda word: FUNCTION_NAMES.get(word[0], word[0]), text)
        return _with_keywords(text, options)

    protected = sorted((text for text in verbatim if "-" in text), key=len, reverse=True)
    if not protected:
        return rewrite(message)
    parts = re.split(f"({'|'.join(map(re.escape, protected))})", message)
    return "".join(part if part in protected else rewrite(part) for part in parts)
