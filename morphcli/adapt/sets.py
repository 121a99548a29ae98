"""Prepares two images, of which one or both are labels or classes, to be combined as sets."""

import numpy as np

from morphcli.adapt.binary import in_black_and_white, objects_of
from morphcli.adapt.call import Call, Result, Run
from morphcli.adapt.labels import could_be_labels
from morphcli.base import watch
from morphcli.base.values import Array, differs, type_holding
from morphcli.declare.operator import OnLabels
from morphcli.image.image import Image
from morphcli.image.meaning import Kind
from morphcli.image.settle import numbers_of, settle


def combine_labels(call: Call, run: Run) -> Result:
    rule, first, second = call.operator.labels, call.image, call.peer
    if second is None or not rule.combines or not (first.is_numbered or second.is_numbered):
        return run(call)
    if rule is OnLabels.INTERSECTS and first.mask_white is not None:
        first, second = second.but(calibration=first.calibration, file=first.file), first
    if first.is_numbered and rule in (OnLabels.INTERSECTS, OnLabels.SUBTRACTS):
        return run(_with(call, first, _as_objects(second, call), labeled=True))
    if first.is_numbered or rule is OnLabels.COMPARES:
        first, second = _read_like(first, second), _read_like(second, first)
    if first.is_numbered and second.is_numbered:
        if rule is OnLabels.UNITES:
            first, second = _kept_apart(first, second)
        return run(_with(call, first, second, labeled=True))
    if rule in (OnLabels.UNITES, OnLabels.COMPARES):  # two masks must be in the same tones
        first, second = (
            in_black_and_white(one, call) if _has_odd_tones(one) else one for one in (first, second)
        )
    first, second = (
        in_black_and_white(one, call) if one.is_numbered else one for one in (first, second)
    )
    return run(_with(call, first, second, labeled=False))


def _with(call: Call, first: Image, second: Image, labeled: bool) -> Call:
    return call._replace(image=first, labeled=labeled).with_peer(lambda _: second)


def _has_odd_tones(image: Image) -> bool:
    return image.kind is Kind.MASK and image.mask_white is None


def _as_objects(image: Image, call: Call) -> Image:
    """The second image as booleans, for labels to be cut by."""
    if image.kind in (Kind.GRAY, Kind.COLOR) and call.reading.threshold is None:
        watch.note("the second image is no mask, so all of it that is not 0 counts as its objects")
        objects = differs(image.pixels, 0)
    else:
        objects = objects_of(image, call)
    return image.but(pixels=objects)


def _read_like(image: Image, other: Image) -> Image:
    """Whole numbers that meet labels or classes are more of those."""
    if not other.is_numbered or image.kind is not Kind.GRAY or not could_be_labels(image):
        return image
    watch.note(f"one image is {other.kind}, so both are taken as such; --{other.kind} says so")
    return settle(image, other.kind)


def _numbers(image: Image) -> Array:
    return np.unique(numbers_of(image))


def _kept_apart(first: Image, second: Image) -> tuple[Image, Image]:
    """Both in one type. If they share a label, the second's are moved above the first's.

    A class means the same in both images, so classes never move.
    """
    ours, theirs = first.gather(_numbers), second.gather(_numbers)
    are_labels = Kind.CLASSES not in (first.kind, second.kind)
    collide = are_labels and not set(ours.tolist()).isdisjoint(set(theirs.tolist()) - {0})
    offset = int(ours[-1]) if collide else 0
    if collide:
        watch.note(f"the labels collide, so those of the second image are raised by {offset}")
    dtype, top = first.pixels.dtype, offset + int(theirs[-1])
    if top > np.iinfo(dtype).max:
        dtype = type_holding(0, top)
    numbers = numbers_of(second).astype(dtype)
    moved = np.where(numbers != 0, numbers + dtype.type(offset), numbers)
    return first.but(pixels=first.pixels.astype(dtype, copy=False)), second.but(pixels=moved)
