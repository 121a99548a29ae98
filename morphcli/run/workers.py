"""Worker processes on this machine.

`concurrent.futures` would give up all work when one process dies, and cannot stop one promptly.
Here each worker has one task at a time, so a death costs that task alone.
"""

import signal
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from morphcli.base import watch

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

T = TypeVar("T")
R = TypeVar("R")


class Pool(Protocol):
    size: int

    def map(
        self, task: Callable[[T], R], items: Sequence[T], lost: Callable[[T, str], R], ahead: int
    ) -> Generator[R, None, None]:
        """The results in order, working at most `ahead` items ahead of the one to come next.

        `lost` stands in for the task, given the cause, when the worker died.
        """


def _serve(pipe: "Connection", others: list["Connection"], task: Any, items: Sequence[Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C and stops us in turn
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    watch.meter.set(None)
    for inherited in others:  # so that the pipes close, and all workers end, if the parent dies
        inherited.close()
    with suppress(KeyboardInterrupt, EOFError, OSError):
        while True:
            pipe.send(task(items[pipe.recv()]))


class Processes:
    def __init__(self, size: int) -> None:
        self.size = size

    def map(
        self, task: Callable[[T], R], items: Sequence[T], lost: Callable[[T, str], R], ahead: int
    ) -> Generator[R, None, None]:
        import multiprocessing
        from multiprocessing.connection import wait

        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        processes: dict[Any, Any] = {}  # by the parent's end of each one's pipe
        busy: dict[Any, int] = {}
        results: dict[int, R] = {}

        def start() -> Any:
            ours, theirs = context.Pipe()
            processes[ours] = context.Process(
                target=_serve, args=(theirs, [*processes, ours], task, items)
            )
            processes[ours].start()
            theirs.close()
            return ours

        try:
            given = 0
            for wanted in range(len(items)):
                while wanted not in results:
                    while given < min(len(items), wanted + ahead) and len(busy) < self.size:
                        pipe = (
                            next((idle for idle in processes if idle not in busy), None) or start()
                        )
                        with suppress(OSError):  # a worker that died idle is found out below
                            pipe.send(given)
                        busy[pipe], given = given, given + 1
                    answered: list[Any] = wait(list(busy))
                    for pipe in answered:
                        index = busy.pop(pipe)
                        try:
                            results[index] = pipe.recv()
                        except (EOFError, OSError):
                            results[index] = lost(items[index], _cause(processes.pop(pipe)))
                            pipe.close()
                yield results.pop(wanted)
        finally:
            _stop([process for process in processes.values() if process.pid])


def _cause(process: Any) -> str:
    process.join()
    if process.exitcode == -9:
        return "its worker was killed, perhaps for lack of memory; lower --jobs and run again"
    return f"its worker died with status {process.exitcode}"


def _stop(processes: list[Any]) -> None:
    """Ask first, so that temporary files are removed; a worker deep in NumPy is then killed."""
    for process in processes:
        process.terminate()
    for process in processes:
        process.join(0.5)
        process.kill()
        process.join()
