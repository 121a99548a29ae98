"""Generates `morphcli/__init__.pyi`, from which type checkers and editors learn the public API."""

import inspect
import subprocess
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path

from morphcli.api import names
from morphcli.api.docstrings import docstring_of
from morphcli.api.signatures import return_type, signature_of, types_of
from morphcli.api.wording import FUNCTION_NAMES
from morphcli.declare.operator import Operator
from morphcli.operators import OPERATORS

STUB = Path(__file__).resolve().parent.parent / "morphcli" / "__init__.pyi"

_HEAD = """\
# docs/generated_stub.py writes this file. Run make reference to update it.

from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any, Literal, SupportsFloat, SupportsIndex

from numpy.typing import ArrayLike, NDArray

from morphcli.operators.objects.labeling import Count
"""
#: NumPy's numbers are not `int` or `float` for a type checker, but the functions accept them.
_WIDER_TYPES = {"int": "SupportsIndex", "float": "SupportsFloat"}


def _parameters(operator: Operator) -> Iterator[str]:
    """Yield the source text of each parameter of an operator's function, and the `*` before the
    keyword-only parameters.
    """
    image, *options = signature_of(operator).parameters.values()
    yield f"{image.name}: ArrayLike"
    kind = image.kind
    for option in options:
        if option.kind is not kind:
            kind = option.kind
            yield "*"
        default = "" if option.default is inspect.Parameter.empty else f" = {option.default!r}"
        types = (_WIDER_TYPES.get(name, name) for name in types_of(operator, option.name))
        yield f"{option.name}: {' | '.join(types)}{default}"


def _function(operator: Operator) -> str:
    docstring = textwrap.indent(f'"""{docstring_of(operator, is_short=True)}"""', "    ")
    name, parameters = FUNCTION_NAMES[operator.name], ", ".join(_parameters(operator))
    return f"def {name}({parameters}) -> {return_type(operator)}:\n{docstring}\n"


def stub() -> str:
    """Return the text of the stub, formatted by ruff."""
    imports = sorted(
        f"from {module} import {name}" for name, module in names.DEFINING_MODULES.items()
    )
    parts = [
        _HEAD,
        *imports,
        f"\n__version__: str\n__all__ = {names.ALL}\n",
        *map(_function, OPERATORS.values()),
    ]
    text = "\n".join(parts)
    for command in (["check", "--select", "I,RUF022", "--fix"], ["format"]):
        ruff = [sys.executable, "-m", "ruff", *command, "-q", "--stdin-filename", str(STUB)]
        text = subprocess.check_output(ruff, input=text, encoding="utf-8")
    return text
