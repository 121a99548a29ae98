"""Prepares labels or classes for the set operations `and`, `or`, `xor`, `subtract` and
`compare`.
"""

import numpy as np

from morphcli.adapt.binary import as_black_and_white, objects_of
from morphcli.adapt.call import Call
from morphcli.adapt.labels import could_be_labels
from morphcli.base import notify
from morphcli.base.values import Array, smallest_dtype
from morphcli.declare.operator import OnLabels
from morphcli.image.interpretation import interpret, label_array
from morphcli.image.meaning import Kind
from morphcli.image.model import Image


def prepare_operands(call: Call) -> Call:
    """Make the two inputs of a set operation such as `and` compatible, and return the updated
    `Call`. Nothing changes unless one of them is a label image or a class map.
    """
    rule, first, second = call.operator.labels, call.image, call.operand
    if second is None or not rule.combines or not (first.is_numbered or second.is_numbered):
        return call
    prepare = (
        _prepare_masking
        if rule in (OnLabels.INTERSECTS, OnLabels.SUBTRACTS)
        else _prepare_union_or_comparison
    )
    image, operand = prepare(call, first, second)
    return call._replace(image=image, labeled=image.is_numbered).with_operand(lambda _: operand)


def _has_gray_levels(image: Image) -> bool:
    """Tell whether the image holds brightness values, as opposed to being a two-valued mask or a
    label image.

    A no-data value of 0 counts as a value here, because 0 is the background of labels.
    """
    return image.is_picture and (image.kind is not Kind.MASK or image.nodata == 0)


def _prepare_masking(call: Call, first: Image, second: Image) -> tuple[Image, Image]:
    """Prepare the two inputs of `and` or `subtract` when at least one holds labels or classes.
    Return the image to be masked, and the other image converted to a mask.
    """
    if call.operator.labels is OnLabels.INTERSECTS and first.mask_white is not None:
        first, second = second.replace(calibration=first.calibration, file=first.file), first
    if not first.is_numbered:
        return first, as_black_and_white(second, call)
    if not _has_gray_levels(second) or call.read_options.threshold is not None:
        return first, second.replace(pixels=objects_of(second, call))
    notify.note("the second image is not a mask, so all its nonzero pixels count as objects")
    second = interpret(second, first.kind) if could_be_labels(second) else second
    return first, second.replace(pixels=second.differs_from(0))


def _prepare_union_or_comparison(call: Call, first: Image, second: Image) -> tuple[Image, Image]:
    """Convert the two inputs of `or`, `xor` or `compare` to a common form, and return both. They
    stay label numbers if both can be read as labels or classes. Otherwise, any labels become a mask
    of 0 and 255.
    """
    is_union = call.operator.labels is OnLabels.UNITES
    if first.is_numbered or not is_union:
        first, second = _read_like(first, second), _read_like(second, first)
    if not (first.is_numbered and second.is_numbered):
        return _as_true_mask(first, call), _as_true_mask(second, call)
    return _separate_labels(first, second) if is_union else (first, second)


def _as_true_mask(image: Image, call: Call) -> Image:
    """Convert labels, or a mask with unusual values, to 0 and 255. Return any other image
    unchanged.
    """
    has_other_tones = image.kind is Kind.MASK and image.mask_white is None
    return as_black_and_white(image, call) if image.is_numbered or has_other_tones else image


def _read_like(image: Image, other: Image) -> Image:
    """Return `image` reinterpreted as labels or classes, to match the image `other`, and print a
    warning. This happens only if `other` holds labels or classes and `image` is gray with
    non-negative integers.

    Otherwise `image` is returned unchanged.
    """
    if not other.is_numbered or not _has_gray_levels(image) or not could_be_labels(image):
        return image
    notify.note(
        f"one image holds {other.kind}, so the other image is read as {other.kind} too; "
        f"give --{other.kind} to confirm this"
    )
    return interpret(image, other.kind)


def _distinct_numbers(image: Image) -> Array:
    return np.unique(label_array(image))


def _separate_labels(first: Image, second: Image) -> tuple[Image, Image]:
    """Prepare two label images for merging, and return both in one dtype. If they share a label, an
    offset is added to all labels of `second`. Class maps are never renumbered.

    A class number means the same in both images.
    """
    first_labels, second_labels = first.gather(_distinct_numbers), second.gather(_distinct_numbers)
    are_labels = Kind.CLASSES not in (first.kind, second.kind)
    collide = are_labels and not set(first_labels.tolist()).isdisjoint(
        set(second_labels.tolist()) - {0}
    )
    offset = int(first_labels[-1]) if collide else 0
    if collide:
        notify.note(
            f"both images use some of the same labels, so {offset} is added to the labels of the "
            "second image"
        )
    dtype, top = first.pixels.dtype, offset + int(second_labels[-1])
    if top > np.iinfo(dtype).max:
        dtype = smallest_dtype(0, top)
    numbers = label_array(second).astype(dtype)
    raised = np.where(numbers != 0, numbers + dtype.type(offset), numbers)
    return first.replace(pixels=first.pixels.astype(dtype, copy=False)), second.replace(
        pixels=raised
    )
