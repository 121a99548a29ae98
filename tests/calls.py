"""A call of every operator, for the tests that hold for the whole registry."""

import warnings

import morphcli as m
from morphcli.api.functions import function_for
from morphcli.declare.operator import Output
from morphcli.declare.options import REQUIRED
from morphcli.operators import OPERATORS
from tests.effort import IS_THOROUGH

#: Values for required options, by parameter name, and the options that some operators need besides.
VALUES = {"percentile": 30, "by": (1, 0), "length": 2, "height": 1, "area": 3, "seed": [(0, 0)]}
VALUES |= {"weak": 0.5, "strong": 0.5, "close": "disk:1", "open": "disk:1", "values": "1..99"}
EXTRA = {
    "keep": {"largest": 1},
    "outline": {"width": 2},
    "pick": {"page": 1},
    "profile": {"row": 0},
    "unskeleton": {"method": "distance"},
    "granulometry": {"radius": 2},
    "asf": {"radius": 1},
}

#: The color-* operators are basic ones with another default order. These two stand for them all.
VARIANTS = ("color-open", "color-gradient")
DISTINCT = [n for n in OPERATORS if IS_THOROUGH or n in VARIANTS or not n.startswith("color-")]


def gives_image(name):
    output = OPERATORS[name].output
    return not (isinstance(output, Output) and output.is_table)


def margin(name):
    """By how much the result is larger than the input on each side."""
    return EXTRA[name]["width"] if name == "outline" else 0


def options_for(name, second):
    """By parameter name, with `second` as each second image that is needed."""
    options = OPERATORS[name].options
    needed = [key for key, option in options.items() if option.default is REQUIRED]
    needed += ["mask"] if name == "reconstruct" else []
    return {key: second if options[key].image else VALUES[key] for key in needed} | EXTRA.get(
        name, {}
    )


def noted(function, *args, **kwargs):
    """A function's result, and its notes as one text."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", m.MorphWarning)
        result = function(*args, **kwargs)
    return result, "\n".join(str(note.message) for note in notes)


def call_noting(name, image, second=None, **more):
    options = options_for(name, image[::-1] if second is None else second)
    return noted(function_for(name), image, **options | more)


def call(name, image, second=None, **more):
    return call_noting(name, image, second, **more)[0]


def as_words(name, second):
    """The same call as a command or a step, with the path of the second image."""
    words = [name]
    for key, value in options_for(name, second).items():
        value = value[0] if isinstance(value, list) else value
        text = ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
        words += [f"--{OPERATORS[name].options[key].name}", text]
    return " ".join(words)
