"""Under a border rule, an element far larger than the image is folded to about the image's size.

Cells that always meet the same value become one, so the least and the greatest under it stay. After
a pass, what stands beyond a replicated or constant edge depends on the element's whole curve. For
several passes under those rules, only a box can be folded.
"""

from collections.abc import Sequence

import numpy as np

from morphcli.base.values import Array
from morphcli.elements import StructuringElement
from morphcli.engine.grid import group_starts

_PERIODS = {"wrap": 1, "reflect": 2}  # in lengths of the image


def _shortest(offsets: Array, rule: str, length: int) -> Array:
    """Along an axis, the offsets that meet the same values as these."""
    if rule not in _PERIODS:
        return offsets.clip(-length - 1, length + 1)
    period = _PERIODS[rule] * length
    return np.asarray((offsets + period // 2) % period - period // 2)


def folded(
    element: StructuringElement, rule: str, shape: Sequence[int], passes: int
) -> StructuringElement:
    members, heights, anchor = element.members, element.heights, list(element.anchor)
    is_box = heights is None and members.all()
    if rule == "ignore" or not (rule in _PERIODS or passes == 1 or is_box):
        return element
    for axis, length in enumerate(shape[: element.ndim]):
        offsets = _shortest(np.arange(members.shape[axis]) - anchor[axis], rule, length)
        order = np.argsort(offsets, kind="stable")
        if len(starts := group_starts(offsets[order])) == len(order):
            continue
        if heights is not None:
            heights = np.where(members, heights, -np.inf).take(order, axis)
            heights = np.maximum.reduceat(heights, starts, axis)
        members = np.logical_or.reduceat(members.take(order, axis), starts, axis)
        anchor[axis] = -int(offsets.min())
    is_same = members is element.members
    return element if is_same else StructuringElement(members, anchor[::-1], heights)
