"""Connected components and widest paths of graphs given as arrays of edges.

Both contract the graph: nodes hook onto neighbors, pointer jumping finds each tree's root, and
the trees become the nodes of a smaller graph. The number of rounds is logarithmic.
"""

import numpy as np

from morphcli.base.values import Array, bounds


def roots(parent: Array) -> Array:
    """The root of each node in a forest whose roots are their own parents."""
    while True:
        above = parent.take(parent)
        moved = above != parent
        count = np.count_nonzero(moved)
        if count <= len(parent) // 4:
            break
        parent = above
    parent, unsettled = above, np.flatnonzero(moved)
    while len(unsettled):
        here = parent.take(unsettled)
        above = parent.take(here)
        parent[unsettled] = above
        unsettled = unsettled.compress(above != here)
    return parent


def trees(parent: Array) -> tuple[Array, int]:
    """Each node's tree, numbered from 0 in the order of the roots, and how many there are."""
    tops = np.flatnonzero(parent == np.arange(len(parent), dtype=parent.dtype))
    root = roots(parent)
    number = np.empty(len(parent), parent.dtype)
    number[tops] = np.arange(len(tops))
    return number.take(root), len(tops)


def components(count: int, a: Array, b: Array) -> tuple[Array, int]:
    """Each node's component, numbered from 0 by least node, and how many there are."""
    parent = np.arange(count, dtype=a.dtype)
    if not len(a):
        return parent, count
    np.minimum.at(parent, np.maximum(a, b), np.minimum(a, b))
    return joined(parent, a, b)


def joined(parent: Array, a: Array, b: Array) -> tuple[Array, int]:
    """`components` of a forest in which parents come first, plus more edges."""
    tree, count = trees(parent)
    a, b = tree.take(a), tree.take(b)
    between = np.flatnonzero(a != b)
    if not len(between):
        return tree, count
    component, count = components(count, a.take(between), b.take(between))
    return component.take(tree), count


def widest(supply: Array, a: Array, b: Array, width: Array) -> Array:
    """For each node, the most that reaches it: a supply, limited by the narrowest edge on the way.

    Whatever leaves or enters a node fits through its widest edge, so that edge can be contracted.
    """
    if not len(a):
        return supply
    least = bounds(supply.dtype)[0]
    best = np.full(len(supply), least, supply.dtype)
    np.maximum.at(best, a, width)
    np.maximum.at(best, b, width)
    partner = np.arange(len(supply), dtype=a.dtype)
    for here, there in ((a, b), (b, a)):
        is_widest = width == best.take(here)
        partner[here[is_widest]] = there[is_widest]
    tree, count = components(len(supply), np.arange(len(supply), dtype=a.dtype), partner)
    pooled = np.full(count, least, supply.dtype)
    np.maximum.at(pooled, tree, np.minimum(supply, best))
    a, b = tree.take(a), tree.take(b)
    between = a != b
    reached = widest(pooled, a[between], b[between], width[between])
    return np.maximum(supply, np.minimum(best, reached.take(tree)))
