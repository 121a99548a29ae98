"""Follows all borders of an image at once.

A crack is the side of an object pixel that faces something else. Each crack has one successor,
found from two pixels ahead of it, so the cracks form cycles, and a cycle is a border. Pointer
jumping numbers the cracks along their cycles in a logarithmic number of rounds.
"""

from typing import NamedTuple

import numpy as np

from morphcli.base.values import Array
from morphcli.engine import graphs
from morphcli.engine.grid import RING, Grid, ragged

# A crack's side is 0 to 3 for top, right, bottom and left. The object lies to the right of the
# way, so these are the Freeman directions of travel, and the next two lead toward the outside.
_TRAVEL = np.array([0, 6, 4, 2])


class Borders(NamedTuple):
    """Each border's first pixel and number of moves, and all moves as Freeman directions."""

    y: Array
    x: Array
    is_hole: Array
    lengths: Array
    moves: Array


def trace(labels: Array, connectivity: int) -> Borders:
    """The borders of a mask or label image, each from its top-left pixel; outer ones clockwise."""
    grid = Grid(labels.shape)
    flat, steps = grid.flat(labels), np.array(grid.steps(RING))
    sides = np.zeros((grid.size, 4), bool)
    for side, travel in enumerate(_TRAVEL):
        own, beyond = grid.shifted(flat), grid.shifted(flat, steps[(travel + 2) % 8])
        grid.shifted(sides)[:, side] = (own != 0) & (own != beyond)
    cracks = np.flatnonzero(sides)
    del sides
    pixel, side = cracks >> 2, cracks & 3
    travel = _TRAVEL[side]
    ahead = flat[pixel + steps[travel]] == flat[pixel]
    veers = flat[pixel + steps[travel + 1]] == flat[pixel]
    if connectivity == 4:
        veers &= ahead
    next_pixel = pixel + np.where(veers, steps[travel + 1], steps[travel] * ahead)
    next_side = (side + np.where(veers, -1, ~ahead)) & 3
    successor = np.searchsorted(cracks, next_pixel * 4 + next_side)

    cycle, count = graphs.components(len(cracks), np.arange(len(cracks)), successor)
    order, firsts = _along_cycles(successor, cycle, count)
    # A crack makes no move, one, or under 4-connectivity two around an inner corner.
    move_counts = (ahead | veers).astype(np.intp) + (veers & (connectivity == 4))
    crack = np.repeat(order, move_counts[order])
    second = np.r_[False, crack[1:] == crack[:-1]][: len(crack)]
    turn = veers[crack] if connectivity == 8 else 2 * second
    moves = (travel[crack] + turn) % 8
    sources = pixel[crack] + second * steps[travel[crack]]

    lengths = np.bincount(cycle[crack], minlength=count)
    starts, top_left = np.cumsum(lengths) - lengths, pixel[firsts]
    owner = cycle[crack]
    np.minimum.at(top_left, owner, sources)
    along = ragged(np.zeros_like(lengths), lengths)
    lead = lengths.copy()
    at_start = sources == top_left[owner]
    np.minimum.at(lead, owner[at_start], along[at_start])
    moves = moves[starts[owner] + (along + lead[owner]) % lengths[owner]]
    return Borders(*grid.places(top_left), side[firsts] != 0, lengths, moves.astype(np.uint8))


def _along_cycles(successor: Array, cycle: Array, count: int) -> tuple[Array, Array]:
    """All nodes, cycle by cycle and each from its least node onward; and those least nodes."""
    nodes = np.arange(len(cycle))
    firsts = np.full(count, len(cycle))
    np.minimum.at(firsts, cycle, nodes)
    back = np.empty_like(successor)
    back[successor] = nodes
    back[firsts] = firsts
    distance = (back != nodes).astype(np.intp)
    moving = np.flatnonzero(distance)
    while len(moving):
        target = back[moving]
        further = distance[target]
        distance[moving] += further
        back[moving] = back[target]
        moving = moving[further > 0]
    sizes = np.bincount(cycle, minlength=count)
    order = np.empty_like(nodes)
    order[(np.cumsum(sizes) - sizes)[cycle] + distance] = nodes
    return order, firsts
