"""Delivers the notes and errors of a public function to its caller, in Python's terms."""

import warnings
from collections.abc import Collection, Mapping
from typing import Self

from morphcli.api.wording import for_python
from morphcli.base import notify
from morphcli.base.errors import MorphError, MorphWarning, UsageError, is_debugging
from morphcli.declare.options import Option


class PythonMessages:
    """A context manager that rewrites the notes and errors of its block for a Python caller.

    `options` and `verbatim` are passed to `wording.for_python`. The block may reassign both.

    Use it directly in the body of a public function, so that the warnings point at the line that
    called the function. The warnings are issued at the end of the block, because a note can come
    from another thread, whose stack does not lead to the caller.
    """

    def __init__(self, options: Mapping[str, Option], verbatim: Collection[str] = ()) -> None:
        self.options, self.verbatim = options, verbatim
        self._notes: list[str] = []

    def __enter__(self) -> Self:
        self._token = notify.note_handler.set(self._notes.append)
        return self

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> None:
        __tracebackhide__ = True  # for IPython and pytest
        notify.note_handler.reset(self._token)
        for note in dict.fromkeys(self._notes):
            message = for_python(note, self.options, self.verbatim)
            warnings.warn(message, MorphWarning, stacklevel=3)
        if isinstance(error, MorphError):
            public_type = UsageError if isinstance(error, UsageError) else MorphError
            message = for_python(str(error), self.options, self.verbatim)
            raise public_type(message) from (error if is_debugging() else None)
