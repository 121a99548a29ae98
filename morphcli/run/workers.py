"""Runs tasks in worker processes on this machine.

`concurrent.futures` is not used, because it abandons all work when one process dies, and cannot
stop a process promptly. Here each worker has one task at a time, so a worker's death loses only
that task.

The workers share a memory budget. A task claims its part once it knows the size of its image, and
waits until that much is free. Claims are granted in order of arrival. A claim is always granted if
no other task holds memory, however large the claim is.
"""

import math
import signal
import sys
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from morphcli.base import notify

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

T = TypeVar("T")
R = TypeVar("R")

_KILLED = -9  # the exit code after SIGKILL, for which Windows has no name

#: In a worker process, a function that blocks until the task is granted that many bytes of the
#: memory budget. None in any other process.
allowance: ContextVar[Callable[[int], None] | None] = ContextVar("allowance", default=None)


class _Claim(NamedTuple):
    """A worker's message to the parent process, which requests `size` bytes of the memory
    budget.
    """

    size: int


class _Budget:
    """The accounting for the memory that worker processes share: how many bytes each worker holds
    or is waiting for.

    A worker is identified by the parent's end of its pipe.
    """

    def __init__(self, size: float) -> None:
        self.size = size
        self.granted: dict[Any, int] = {}
        self.waiting: dict[Any, int] = {}

    def claim(self, pipe: Any, size: int) -> None:
        """Handle a worker process's request for `size` bytes of memory. If the worker already holds
        that much, grant the request at once. Otherwise queue it.

        A worker that needs more first gives up what it holds, which prevents deadlock.
        """
        if size > self.granted.get(pipe, -1):
            self.waiting[pipe] = size
            self.granted.pop(pipe, None)
            self._grant()
        else:
            _send(pipe, None)

    def release(self, pipe: Any) -> None:
        """Free a worker's share of the memory budget, and grant the waiting claims that now fit."""
        self.granted.pop(pipe, None)
        self.waiting.pop(pipe, None)
        self._grant()

    def _grant(self) -> None:
        """Grant the worker processes' waiting requests for memory in order of arrival, until one
        does not fit the budget. A request always fits if no worker holds any memory.
        """
        for pipe, size in list(self.waiting.items()):
            if self.granted and sum(self.granted.values()) + size > self.size:
                break
            self.granted[pipe] = self.waiting.pop(pipe)
            _send(pipe, None)


def _send(pipe: Any, message: int | None) -> None:
    """Send a message to a worker process. An integer is the index of its next work item, and None
    grants its request for memory.
    """
    with suppress(OSError):  # a dead worker is detected when its pipe is next read
        pipe.send(message)


class Pool(Protocol):
    """The interface of a set of `size` workers, which `Processes` and `Cluster` implement."""

    size: int

    def map(
        self, task: Callable[[T], R], items: Sequence[T], lost: Callable[[T, str], R], ahead: int
    ) -> Generator[R, None, None]:
        """Apply `task` to each item on the workers, and yield the results in the items' order. At
        most `ahead` items are started but not yet yielded.

        If a worker dies, `lost(item, cause)` supplies the item's result.
        """


def _serve(
    pipe: "Connection", others: list["Connection"], task: Callable[[T], R], items: Sequence[T]
) -> None:
    """Run a worker process's main loop: receive an item's index on `pipe`, run the task on that
    item, and send back the result. `others` holds the inherited pipe ends that must be closed.
    """
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C and stops the workers
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    notify.progress_handler.set(None)

    def claim(size: int) -> None:
        """Ask the parent process for `size` bytes of the memory budget, and wait until they are
        granted.
        """
        pipe.send(_Claim(size))
        pipe.recv()

    allowance.set(claim)
    for inherited in others:  # so that the pipes close, and all workers end, if the parent dies
        inherited.close()
    with suppress(KeyboardInterrupt, EOFError, OSError):
        while True:
            pipe.send(task(items[pipe.recv()]))


class Processes:
    """A pool of up to `size` local worker processes that share a budget of `memory` bytes. It
    implements `Pool`.

    `idle` is called after every second in which no worker has sent a message.
    """

    def __init__(
        self, size: int, memory: float = math.inf, idle: Callable[[], None] = lambda: None
    ) -> None:
        self.size, self.memory, self.idle = size, memory, idle

    def map(
        self, task: Callable[[T], R], items: Sequence[T], lost: Callable[[T, str], R], ahead: int
    ) -> Generator[R, None, None]:
        """Apply `task` to each item in worker processes, and yield the results in order. At most
        `ahead` items are outstanding at a time. If an item's worker dies, `lost(item, cause)`
        supplies its result.
        """
        import multiprocessing
        from multiprocessing.connection import wait

        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        processes: dict[Any, Any] = {}  # keyed by the parent's end of each worker's pipe
        busy: dict[Any, int] = {}  # the index of the item that each busy worker has
        results: dict[int, R] = {}
        budget = _Budget(self.memory)

        def start() -> Any:
            """Start a worker process, and return the parent's end of its pipe."""
            parent_end, child_end = context.Pipe()
            processes[parent_end] = context.Process(
                target=_serve, args=(child_end, [*processes, parent_end], task, items)
            )
            processes[parent_end].start()
            child_end.close()
            return parent_end

        def receive(pipe: Any) -> None:
            """Handle the next event on a worker process's pipe: a request for memory, a result, or
            the worker's death.
            """
            try:
                message = pipe.recv()
            except (EOFError, OSError):
                message = lost(items[busy[pipe]], _describe_death(processes.pop(pipe)))
                pipe.close()
            if isinstance(message, _Claim):
                budget.claim(pipe, message.size)
            else:
                results[busy.pop(pipe)] = message
                budget.release(pipe)

        try:
            next_index = 0
            for index in range(len(items)):
                while index not in results:
                    while next_index < min(len(items), index + ahead) and len(busy) < self.size:
                        free = (pipe for pipe in processes if pipe not in busy)
                        pipe = next(free, None) or start()
                        _send(pipe, next_index)
                        busy[pipe] = next_index
                        next_index += 1
                    if not (ready := wait(list(busy), timeout=1)):
                        self.idle()
                    for pipe in ready:
                        receive(pipe)
                yield results.pop(index)
        finally:
            _stop([process for process in processes.values() if process.pid])


def _describe_death(process: Any) -> str:
    """Wait for a dead worker process, and return an error message based on its exit code."""
    process.join()
    if process.exitcode == _KILLED:
        return (
            "the worker process was killed, perhaps for lack of memory; lower --jobs and run again"
        )
    return f"the worker process died with status {process.exitcode}"


def _stop(processes: list[Any]) -> None:
    """Stop the worker processes with SIGTERM, and then kill any that are still running.

    SIGTERM lets a worker remove its temporary files. A worker inside a long NumPy call does not
    react to it in time.
    """
    for process in processes:
        process.terminate()
    for process in processes:
        process.join(0.5)
        process.kill()
        process.join()
