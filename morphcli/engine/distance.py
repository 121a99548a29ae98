"""Exact distance transforms.

Two sweeps give each pixel's distance within its column. The squared Euclidean distance is then
the lower envelope of a parabola a column, along each row. Short distances come from repeated
shifts with the increments 1, 3, 5, …, in 16 bits and in strips that fit the cache. That costs a
pass a unit of distance, so rows with long ones are solved by halving instead: the nearest column
moves only rightward along a row, so each pixel solved narrows the search for the others.
That holds for every metric, so pixels that are not square take the same two ways, in floats.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from morphcli.base.threads import each
from morphcli.base.units import SQUARE, Aspect
from morphcli.base.values import Array, row_chunks
from morphcli.engine.grid import ragged
from morphcli.engine.reconstruction import transposed

SHORT = 250  # its square, plus an increment, fits 16 bits
NEARBY = 128  # columns, up to which shifts of floats beat halving
STRIP_PIXELS = 1 << 18

#: From the cost within a column and the steps across to it, which it may overwrite.
Cost = Callable[[Array, Array], Array]


def step_type(mask: Array) -> type[np.uint16] | type[np.uint32]:
    """The type of whole distances, which depends on the image's size alone."""
    return np.uint16 if sum(mask.shape) + SHORT < 2**16 - 1 else np.uint32


def _start(mask: Array) -> Array:
    """0 on the background, and more than any distance on the objects."""
    return np.multiply(mask, step_type(mask)(sum(mask.shape) + SHORT), order="C")


def _sweep(distances: Array, diagonals: bool = False) -> Array:
    """Let distances run down all rows and up again, in place."""
    rows, one = list(distances), distances.dtype.type(1)
    carried = np.empty_like(rows[0])
    for order in (rows, rows[::-1]):
        for before, row in pairwise(order):
            np.add(before, one, out=carried)
            np.minimum(row, carried, out=row)
            if diagonals:
                np.minimum(row[1:], carried[:-1], out=row[1:])
                np.minimum(row[:-1], carried[1:], out=row[:-1])
    return distances


def stepwise(mask: Array, diagonals: bool) -> Array:
    """The city-block distance to the background or, with diagonals, the chessboard distance."""
    return _sweep(transposed(_sweep(_start(mask.T))), diagonals)


def stretched(mask: Array, metric: str, aspect: Aspect) -> Array:
    """The distance by any metric on pixels of any shape, in their shorter side and in float32."""
    columns = _sweep(_start(mask))
    out = np.empty(mask.shape, np.float32)

    def solve(rows: slice) -> None:
        vertical, cost_of = _costs(columns[rows], metric, aspect, len(mask))
        costs, far = _nearby(vertical.astype(np.float32), cost_of)
        if far.any():
            costs[far] = _by_halving(vertical[far], cost_of)[0]
        out[rows] = np.sqrt(costs) if metric == "euclidean" else costs

    each(solve, row_chunks(mask, STRIP_PIXELS))
    return out


def euclidean(mask: Array, aspect: Aspect = SQUARE) -> Array:
    """The distance to the nearest background pixel, of which there must be one, in float32."""
    if aspect != SQUARE:
        return stretched(mask, "euclidean", aspect)
    columns = _sweep(_start(mask))
    out = np.empty(mask.shape, np.float32)

    def solve(rows: slice) -> None:
        squares = _by_shifting(columns[rows])
        np.sqrt(squares, out=out[rows], dtype=np.float32)
        far = rows.start + np.flatnonzero(squares.max(axis=1) >= SHORT**2)
        if len(far):
            out[far] = np.sqrt(_by_halving(columns[far].astype(np.int64) ** 2, _with_square)[0])

    each(solve, row_chunks(mask, STRIP_PIXELS))
    return out


def nearest(mask: Array, aspect: Aspect = SQUARE) -> tuple[Array, Array]:
    """The (y, x) of the nearest background pixel, of which there must be one."""
    columns = _sweep(_start(mask))
    ys, xs = np.empty(mask.shape, np.int32), np.empty(mask.shape, np.int32)

    def solve(rows: slice) -> None:
        y = np.arange(rows.start, rows.stop)[:, None]
        xs[rows] = x = _by_halving(*_costs(columns[rows], "euclidean", aspect, len(mask)))[1]
        away = columns[y, x].astype(np.int64)
        is_above = (y >= away) & ~mask[np.maximum(y - away, 0), x]
        ys[rows] = np.where(is_above, y - away, y + away)

    each(solve, row_chunks(mask, STRIP_PIXELS))
    return ys, xs


def _by_shifting(columns: Array) -> Array:
    """Squared distances, exact below SHORT² and capped there."""
    height, width = columns.shape
    squares = np.empty((height, width + 1), np.uint16)
    np.minimum(columns, SHORT, out=squares[:, :width], casting="unsafe")
    squares[:, width] = 0
    flat = squares.ravel()
    flat *= flat
    raised, reach = np.empty_like(flat), 0
    while reach % 4 or reach**2 < flat.max():
        np.add(flat, np.uint16(2 * reach + 1), out=raised)
        raised[width :: width + 1] = 2**16 - 1  # the spare column keeps the rows apart
        np.minimum(flat[1:], raised[:-1], out=flat[1:])
        np.minimum(flat[:-1], raised[1:], out=flat[:-1])
        reach += 1
    return squares[:, :width]


def _with_square(vertical: Array, across: Array) -> Array:
    across *= across
    across += vertical
    return across


def _costs(columns: Array, metric: str, aspect: Aspect, height: int) -> tuple[Array, Cost]:
    """The arguments of `_by_halving`. Euclidean costs are squares."""
    if aspect == SQUARE and metric == "euclidean":
        return columns.astype(np.int64) ** 2, _with_square
    tall, wide = aspect
    beyond = height * tall + columns.shape[1] * wide
    vertical = np.where(columns < height, columns * tall, beyond)  # or there is no background
    if metric == "euclidean":
        return vertical**2, lambda down, across: down + (across * wide) ** 2
    join = np.add if metric == "cityblock" else np.maximum
    return vertical, lambda down, across: join(down, np.abs(across) * wide)


def _nearby(vertical: Array, cost_of: Cost) -> tuple[Array, Array]:
    """Each pixel's least cost within `NEARBY` columns, and the rows in which that may not do."""
    costs, nothing = vertical.copy(), np.zeros(1, vertical.dtype)
    for step in range(1, NEARBY + 1):
        beyond = cost_of(nothing, nothing + step)[0]  # the least that this step can cost
        if step % 4 == 0 and beyond >= costs.max():
            break
        raised = cost_of(vertical, nothing + step)
        np.minimum(costs[:, step:], raised[:, :-step], out=costs[:, step:])
        np.minimum(costs[:, :-step], raised[:, step:], out=costs[:, :-step])
    return costs, costs.max(axis=1) > beyond


def _by_halving(vertical: Array, cost_of: Cost) -> tuple[Array, Array]:
    """Each pixel's least cost, and the column in which that ends."""
    height, width = vertical.shape
    row_starts = np.arange(height)[:, None] * width
    span = 1 << width.bit_length()
    best = np.empty((height, span + 1), np.int64)  # flat index of the nearest column, at x + 1
    best[:, :1], best[:, 1:] = row_starts, row_starts + width - 1
    while span > 1:
        half = span // 2
        here = np.arange(half, width + 1, span)
        first, last = best[:, here - half].ravel(), best[:, here + half].ravel()
        counts = last - first + 1
        candidates = ragged(first, counts)
        across = candidates - np.repeat((row_starts + here - 1).ravel(), counts)
        cost = cost_of(vertical.take(candidates), across)
        starts = np.cumsum(counts) - counts
        winners = np.flatnonzero(cost == np.repeat(np.minimum.reduceat(cost, starts), counts))
        if len(winners) > len(starts):
            winners = winners.take(np.searchsorted(winners, starts))
        best[:, here] = candidates.take(winners).reshape(height, -1)
        span = half
    found = best[:, 1 : width + 1]
    x = found - row_starts
    return cost_of(vertical.take(found), x - np.arange(width)), x
