"""Works out the parameters and the types of an operator's Python function from its declaration."""

import inspect
from collections.abc import Sequence
from functools import cache
from inspect import Parameter
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from morphcli.api.booleans import BOOLEAN
from morphcli.declare import sizes
from morphcli.declare.operator import Operator, Output
from morphcli.declare.options import REQUIRED, Option
from morphcli.declare.read_options import READ_OPTIONS

#: The keywords that every function has. `--slices` has none, because Python callers write a loop.
SHARED_KEYWORDS = {name: option for name, option in READ_OPTIONS.items() if name != "slices"}


def default_output(operator: Operator) -> Output:
    """Return the type of result that an operator gives when its options have their defaults."""
    defaults = {keyword: option.default for keyword, option in operator.options.items()}
    return operator.output_for(defaults | {"in_units": False})


@cache
def options_of_function(operator: Operator) -> dict[str, Option]:
    """Return the options of an operator's Python function by keyword, its own options first."""
    can_be_mask = default_output(operator).can_be_mask
    own = operator.options | ({"boolean": BOOLEAN} if can_be_mask else {})
    return own | {name: option for name, option in SHARED_KEYWORDS.items() if name not in own}


def _default(keyword: str, option: Option) -> Any:
    if option.default is REQUIRED:
        return Parameter.empty
    # `volume=False` forbids a volume, so only None means that the keyword was not given.
    return False if option.is_flag and keyword != "volume" else option.default


def signature_of(operator: Operator) -> inspect.Signature:
    """Return the signature of an operator's Python function, without types.

    The parameters that the declared function takes by position keep their positions. All the other
    options are keyword-only.
    """
    declared = inspect.signature(operator.function).parameters
    parameters = [Parameter(next(iter(declared)), Parameter.POSITIONAL_OR_KEYWORD)]
    for keyword, option in options_of_function(operator).items():
        is_declared = keyword in declared and keyword in operator.options
        kind = declared[keyword].kind if is_declared else Parameter.KEYWORD_ONLY
        parameters.append(Parameter(keyword, kind, default=_default(keyword, option)))
    return inspect.Signature(parameters)


def _literal_type(choices: Sequence[Any]) -> str:
    return f"Literal[{', '.join(map(repr, choices))}]"


def _type_names(annotation: Any) -> list[str]:
    """Return the source text of each alternative in a type such as `int | None`."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        return [name for argument in arguments for name in _type_names(argument)]
    if origin is Literal:
        return [_literal_type(arguments)]
    if origin:
        return [f"{origin.__name__}[{', '.join(' | '.join(_type_names(a)) for a in arguments)}]"]
    return [{NoneType: "None", ...: "..."}.get(annotation) or annotation.__name__]


def types_of(operator: Operator, keyword: str) -> list[str]:
    """Return the source text of each type that a keyword accepts, such as ["int", "str"]."""
    option = options_of_function(operator)[keyword]
    if option.python_types:
        names = list(option.python_types)
    elif option.image:
        names = ["Sequence[ArrayLike]" if option.many else "ArrayLike"]
    elif option.is_flag:
        names = ["bool"]
    elif keyword not in operator.options:
        names = [_literal_type(option.words)]
    else:
        names = _type_names(get_args(operator.parameters[keyword][0])[0])
        names += ["str"] if sizes.accepts_units(option.parse) else []
    is_optional = _default(keyword, option) is None
    return [*dict.fromkeys(name for name in names if name != "None"), *["None"] * is_optional]


def return_type(operator: Operator) -> str:
    """Return the source text of the type that an operator's Python function returns."""
    if not default_output(operator).is_table:
        return "NDArray[Any]"
    return str(inspect.signature(operator.function).return_annotation.__name__)
