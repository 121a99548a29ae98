"""Runs independent pieces of NumPy work on all cores. NumPy releases the GIL in its loops."""

import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from contextvars import ContextVar, copy_context
from typing import TypeVar

from morphcli.base import machine, watch

T = TypeVar("T")
R = TypeVar("R")

limit: ContextVar[int | None] = ContextVar("threads", default=None)


def count() -> int:
    """The threads that the work at hand may use."""
    return limit.get() or machine.cores()


def each(work: Callable[[T], R], items: Iterable[T], unit: str = "") -> list[R]:
    """`work` on every item, in order. A call inside `work` stays on its own thread.

    With a `unit`, progress is reported.
    """
    pending = list(enumerate(items))[::-1]
    if len(pending) == 1:
        return [work(pending[0][1])]
    results: dict[int, R] = {}
    failures: list[BaseException] = []

    def drain(advance: Callable[[], object]) -> None:
        limit.set(1)
        watch.meter.set(None)
        try:
            while not failures:
                try:
                    index, item = pending.pop()
                except IndexError:
                    return
                results[index] = work(item)
                advance()
        except BaseException as failure:
            failures.append(failure)

    with watch.progress(len(pending), unit) as advance:
        helpers = []
        with suppress(RuntimeError):  # under a memory cap, fewer threads do the same work
            for _ in range(min(count(), len(pending)) - 1):
                helper = threading.Thread(target=copy_context().run, args=(drain, advance))
                helper.daemon = True
                helper.start()
                helpers.append(helper)
        copy_context().run(drain, advance)
        if not any(isinstance(failure, KeyboardInterrupt) for failure in failures):
            for helper in helpers:
                helper.join()
    if failures:
        raise failures[0]
    return [results[index] for index in range(len(results))]
