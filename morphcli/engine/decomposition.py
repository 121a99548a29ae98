"""Compiles a set of cells into a short program of whole-buffer minima (or maxima, or ANDs).

The cells are covered by boxes: runs along one axis, joined where they stack along the other.
The running minimum over a length comes from a shorter one in a single call as long as the length
at most doubles, so going up through the boxes' sizes costs a few calls a size, and one more folds
each box into the result. A rectangle takes log(width) + log(height) calls, a disk of radius R
about 2.3 R. On a flat buffer, every call is one contiguous SIMD loop.
"""

from collections.abc import Callable
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from morphcli.base.values import Array
from morphcli.engine.grid import Scratch, group_starts

Place = tuple[int, int, int]  # a buffer's number, and a shift by (dy, dx) within it


class Instruction(NamedTuple):
    target: int
    first: Place
    second: Place
    extent: tuple[int, int]  # the rows and columns that the target covers beyond its own cell


class Program(NamedTuple):
    """Buffer 0 is the input. With no instructions, the one cell at `result` is the answer."""

    instructions: list[Instruction]
    result: Place


def compile_cells(places: Array, shape: tuple[int, ...]) -> Program:
    """The program for some cells, given as rows of (y, x), of a window of this shape."""
    ys, xs = places.T
    cells = np.zeros((np.ptp(ys) + 1, np.ptp(xs) + 1), bool)
    cells[ys - ys.min(), xs - xs.min()] = True
    return compile_grid(cells, shape, (int(ys.min()), int(xs.min())))


def compile_grid(
    cells: Array, shape: tuple[int, ...] | None = None, corner: tuple[int, int] = (0, 0)
) -> Program:
    """The cheaper program, by rows or by columns, for a grid at `corner` in a window of `shape`."""
    height, width = shape or cells.shape
    programs = (_compile(cells, corner, (height - 1, width - 1), turn) for turn in (False, True))
    return _reuse_buffers(min(programs, key=lambda program: len(program.instructions)))


def _boxes(cells: Array) -> list[tuple[int, int, int, int]]:
    """(width, height, y, x) of each stack of equal row runs, sorted."""
    framed = np.zeros((len(cells), cells.shape[1] + 2), bool)
    framed[:, 1:-1] = cells
    ys, xs = np.nonzero(framed[:, 1:] != framed[:, :-1])
    ys, xs, widths = ys[::2], xs[::2], xs[1::2] - xs[::2]
    order = np.lexsort((ys, xs, widths))
    ys, xs, widths = ys[order], xs[order], widths[order]
    tops = group_starts(widths, xs, ys - np.arange(len(ys)))
    columns = (widths[tops], np.diff(tops, append=len(ys)), ys[tops], xs[tops])
    return sorted(zip(*(column.tolist() for column in columns), strict=True))


def _compile(
    cells: Array, corner: tuple[int, int], window: tuple[int, int], transposed: bool
) -> Program:
    """A program in which each instruction has a buffer of its own."""
    instructions: list[Instruction] = []

    def upright(across: int, along: int) -> tuple[int, int]:
        return (along, across) if transposed else (across, along)

    def emit(first: Place, second: Place, extent: tuple[int, int]) -> int:
        instructions.append(Instruction(len(instructions) + 1, first, second, extent))
        return len(instructions)

    def grow(buffer: int, size: list[int], axis: int, length: int) -> int:
        while size[axis] < length:
            step = min(size[axis], length - size[axis])
            size[axis] += step
            shift = upright(0, step) if axis else upright(step, 0)
            buffer = emit((buffer, 0, 0), (buffer, *shift), upright(size[0] - 1, size[1] - 1))
        return buffer

    result: Place | None = None
    run, run_size = 0, [1, 1]
    for width, boxes in groupby(_boxes(cells.T if transposed else cells), lambda box: box[0]):
        run = grow(run, run_size, 1, width)
        stack, stack_size = run, list(run_size)
        for _, height, across, along in boxes:
            stack = grow(stack, stack_size, 0, height)
            y, x = upright(across, along)
            box = (stack, corner[0] + y, corner[1] + x)
            result = box if result is None else (emit(result, box, window), 0, 0)
    assert result is not None
    if instructions and result[1:] != (0, 0):  # a lone box: shift the last step's inputs instead
        target, *inputs, _ = instructions[-1]
        first, second = ((n, y + result[1], x + result[2]) for n, y, x in inputs)
        instructions[-1], result = Instruction(target, first, second, window), (target, 0, 0)
    return Program(instructions, result)


def _reuse_buffers(program: Program) -> Program:
    """Renumber the buffers so that each is used again once its content is dead."""
    last_use = {n: step.target for step in program.instructions for n, _, _ in step[1:3]}
    actual, free, count, instructions = {0: 0}, list[int](), 0, []
    for target, first, second, extent in program.instructions:
        dying = {n for n in (first[0], second[0]) if n and last_use[n] == target}
        # Writing over an input is safe, and fastest, only if that input is not shifted.
        if first[0] in dying and first[1:] == (0, 0) and first[0] != second[0]:
            actual[target] = actual[first[0]]
            dying.remove(first[0])
        elif free:
            actual[target] = free.pop()
        else:
            actual[target] = count = count + 1
        free += [actual[n] for n in sorted(dying)]
        first, second = ((actual[n], y, x) for n, y, x in (first, second))
        instructions.append(Instruction(actual[target], first, second, extent))
    number, y, x = program.result
    return Program(instructions, (actual[number], y, x))


def run(
    program: Program, fold: Callable[..., Any], padded: Array, scratch: Scratch, out: Array
) -> None:
    """Fold the windows of a contiguous (rows, columns, channels) buffer into `out`.

    Scratch buffers from 1 up are used. Only the last step writes to `out`, which is either a
    view of the same three axes, or flat with rows as long as the buffer's.
    """
    channels = padded.shape[2]
    stride, size = padded.shape[1] * channels, padded.size
    buffers = {0: padded.reshape(-1)}
    for target, (a, ay, ax), (b, by, bx), (dy, dx) in program.instructions[:-1]:
        count = size - dy * stride - dx * channels
        first, second = ay * stride + ax * channels, by * stride + bx * channels
        if target not in buffers:
            buffers[target] = scratch.get(target, size)
        fold(
            buffers[a][first : first + count],
            buffers[b][second : second + count],
            out=buffers[target][:count],
        )

    def window(number: int, y: int, x: int) -> Array:
        if out.ndim == 1:
            return buffers[number][y * stride + x * channels :][: len(out)]
        return buffers[number].reshape(padded.shape)[y : y + len(out), x : x + out.shape[1]]

    if program.instructions:
        last = program.instructions[-1]
        fold(window(*last.first), window(*last.second), out=out)
    else:
        out[...] = window(*program.result)
