"""The `compare` operator, which measures how much two images differ.

IoU stands for intersection over union. In the helpers, `a` and `b` are the pixels to compare, and
`first` and `second` are their images, which supply the alpha and the missing pixels.
"""

from typing import Annotated

import numpy as np

from morphcli import stages
from morphcli.adapt.binary import objects_of
from morphcli.adapt.call import Call
from morphcli.adapt.polarity import note_if_mostly_light
from morphcli.base import notify, values
from morphcli.base.table import Table
from morphcli.base.values import Array, Labels, Mask, intersect_masks, select
from morphcli.declare.decorator import operator
from morphcli.declare.facts import SUPPLIED, GrayScale, InputImage, Labeled, Operand
from morphcli.declare.operator import Input, OnLabels, Output, Phase, two_images
from morphcli.declare.options import ImageRole, Option, image_option
from morphcli.declare.parsers import number
from morphcli.image.meaning import Evidence, Kind
from morphcli.image.model import Image
from morphcli.image.scale import PLAIN
from morphcli.image.viewing import ADDED, REMOVED, to_display_rgb
from morphcli.stages import Content

_MOST_CLASSES = 64  # two gray images with more distinct values are not taken for class maps
_SAMPLE_SIZE = 10_000  # this many pixels are enough to tell most photographs from class maps


def _suggest_dark(call: Call) -> Call:
    """Warn if `--min-iou` would score the paper of a scan instead of its print."""
    if call.options["min_iou"] is not None and call.image.kind is Kind.MASK:
        note_if_mostly_light(call, objects_of(call.image, call.with_read_options(threshold=None)))
    return call


@operator(
    Input.IMAGE,
    Output.COMPARISON,
    "--with hand-mask.png --min-iou 0.1 shapes.png",
    labels=OnLabels.COMPARES,
    work=two_images,
    adapters={Phase.VALUES: _suggest_dark},
)
def compare(
    image: Array,
    other: Annotated[
        Array,
        image_option(
            "Compare the input with this image, which must have the same size.",
            ImageRole.OPERAND,
            "with",
        ),
    ],
    tolerance: Annotated[
        float | None,
        Option(
            "Pass only if no pixel differs by more than D. By default, no difference is allowed, "
            "unless `--min-iou` is given.",
            "D",
            number(0),
        ),
    ] = None,
    min_iou: Annotated[
        float | None,
        Option(
            "Pass only if the intersection over union (IoU) is at least F, a number from 0 to 1. "
            "By default, the IoU is not checked.",
            "F",
            number(0, 1),
        ),
    ] = None,
    *,
    first: InputImage = SUPPLIED,
    second: Operand = SUPPLIED,
    labeled: Labeled = False,
    scale: GrayScale = PLAIN,
) -> Table:
    """Compare two images, and check that they match.

    Use `compare` to check a result against a reference image, for example in a script. By default,
    the images must be equal. Give `--tolerance` to allow small differences in value, or `--min-iou`
    to score a segmentation by its overlap with the reference. To see where the images differ, add
    `-o difference.png`. On the command line, a failed check gives the exit status 3.

    In Python, the result is a table with one row. Its attribute `unmet` is None if the check
    passed, and otherwise says why the check failed.

    Column:
    - `differing`: The number of pixels that differ between the two images, even by less than
      `--tolerance`.
    - `max_difference`: The largest absolute difference at any pixel, in any channel.
    - `iou`: The intersection over union (IoU), also called the Jaccard index. It runs from 0 for no
      overlap to 1 for equal images.
    - `passed`: Whether the images meet every limit given by `--tolerance` and `--min-iou`.
      Without either option, whether the images are equal.
    - `band`: The number of the band or channel. Only for a multiband image or a stack with several
      channels.
    - `time`: The number of the time point. Only for a time series that is read with `--volume`.

    Kind of image:
    - Masks: The intersection over union (IoU) is the number of pixels that are foreground in both
      images, divided by the number that are foreground in either image. A mask and a label image or
      class map are compared as two masks.
    - Gray or color images: The IoU takes the minimum and the maximum of the two images at each
      pixel. It is the sum of the minima divided by the sum of the maxima.
    - Class maps: The IoU is the number of pixels that have the same nonzero class in both images,
      divided by the number that are nonzero in either image.
    - Label images: The objects of the two images are first paired one to one, starting with the
      largest overlap. The IoU is the number of pixels that paired objects share, divided by the
      number that are labeled in either image.

    If a pixel is missing (no-data) in both images, `compare` ignores it. If it is missing in only
    one, it counts as a difference when either image is a gray or color image. Between other kinds
    of image, such as two masks or two label images, that pixel is ignored too.

    If `-o` names an image file, `compare` draws the differing pixels into that file. A pixel is
    blue where the input is lighter than the `--with` image, and orange where the input is darker.

    >>> morphcli.compare([[1, 1, 1, 0, 0]], [[0, 1, 1, 1, 0]]).rows()
    [{'differing': 2, 'max_difference': 1, 'iou': 0.5, 'passed': False}]
    """
    sources = stages.term_of(image), stages.term_of(other)
    if labeled:
        has_64_bits = max(image.itemsize, other.itemsize) == 8
        dtype = np.uint64 if has_64_bits else np.result_type(image, other)
        image, other = image.astype(dtype), other.astype(dtype)
    difference = _pixel_differences(image, other, first, second)
    changed, largest = difference != 0, difference.max().item() + 0
    stages.show("how far apart", difference, "|$1 − $2|", *sources, content=Content.AMOUNTS)
    a, b = _values_for_iou(image, other, first, second)
    is_kind_given = Evidence.OPTION in (first.meaning.evidence, second.meaning.evidence)
    if labeled:
        are_labels = Kind.CLASSES not in (first.kind, second.kind)
        iou, is_renumbered = _label_iou(a, b, match=are_labels)
        if is_renumbered and not is_kind_given:
            notify.note(
                "the IoU pairs objects by their overlap, even where their numbers differ; give "
                "--labels to confirm this, or --classes if the numbers must be equal"
            )
    else:
        if min_iou is not None and not is_kind_given and _look_like_classes(a, b, first, second):
            notify.note(
                "the images have only a few values, which the IoU treats as brightness; give "
                "--read-as gray to confirm this, --classes for categories, or --labels for objects"
            )
        iou = _gray_iou(*(scale.complement(pixels) if scale.dark else pixels for pixels in (a, b)))
    count, failures = np.count_nonzero(changed), []
    checks_difference = tolerance is not None or min_iou is None
    if checks_difference and largest > (tolerance or 0):
        detail = "or are missing in one image" if largest == np.inf else f"by up to {largest:g}"
        failures.append(f"{count:,} pixels differ, {detail}")
    if min_iou is not None and iou < min_iou:
        failures.append(f"the IoU is {iou:.4g}, below {min_iou:g}")
    table = Table(differing=count, max_difference=largest, iou=iou, passed=not failures)
    table.unmet = "; ".join(failures) or None
    table.image = np.stack([values.luma(to_display_rgb(first)) // 3] * 3, axis=-1)
    sum_a = first.with_channel_axis(image)[changed].sum(1, float)
    sum_b = first.with_channel_axis(other)[changed].sum(1, float)
    table.image[changed] = np.array([REMOVED, ADDED], np.uint8)[(sum_a >= sum_b).view(np.uint8)]
    return table


def _channel_difference(a: Array, b: Array) -> Array:
    """Return each pixel's largest absolute difference over the channels (the last axis).

    Two NaNs are equal. The difference between NaN and a number is infinite.
    """
    difference = values.saturating_subtract(np.maximum(a, b), np.minimum(a, b))
    if a.dtype.kind == "f":
        difference[np.isnan(a) != np.isnan(b)] = np.inf
    return np.asarray(difference.max(axis=-1))


def _visible_mask(image: Image) -> Mask:
    """Return a mask of the pixels that are neither missing nor fully transparent."""
    return np.ones(image.shape, bool) if image.visible is None else image.visible


def _alpha(image: Image, dtype: np.dtype) -> Array:
    """Return an image's alpha channel, or a fully opaque one in `dtype` if the image has none."""
    return np.full(image.shape, image.white, dtype) if image.alpha is None else image.alpha


def _pixel_differences(a: Array, b: Array, first: Image, second: Image) -> Array:
    """Return each pixel's largest absolute difference between two images, over all channels and
    alpha. `a` and `b` are the pixel arrays of `first` and `second`.

    The difference is 0 where neither image is visible, and where either image is missing. But if
    either image is gray or color, the difference is infinite where only one image is missing.
    """
    difference = _channel_difference(first.with_channel_axis(a), first.with_channel_axis(b))
    if first.alpha is not None or second.alpha is not None:
        alphas = (first.with_channel_axis(_alpha(image, a.dtype)) for image in (first, second))
        difference = np.maximum(difference, _channel_difference(*alphas))
    if first.visible is None and second.visible is None:
        return difference
    difference = select(_visible_mask(first) | _visible_mask(second), difference, 0)
    if (valid := intersect_masks(first.valid, second.valid)) is None:
        return difference
    difference = select(valid, difference, 0)
    if all(image.kind not in (Kind.GRAY, Kind.COLOR) for image in (first, second)):
        return difference
    one_sided = _missing_only_in(first, second) | _missing_only_in(second, first)
    return np.where(one_sided, np.inf, difference) if one_sided.any() else difference


def _missing_only_in(image: Image, other: Image) -> Mask:
    """Return a mask of the pixels that are missing (no-data) in `image` but have data in `other`.

    If `other` declares no missing pixels, its pixels that hold the no-data value of `image` count
    as missing too.
    """
    if image.valid is None:
        return np.zeros(image.shape, bool)
    missing = ~image.valid if other.valid is None else ~image.valid & other.valid
    is_untagged = other.valid is None and image.nodata is not None
    return missing & other.differs_from(image.nodata) if is_untagged else missing


def _values_for_iou(a: Array, b: Array, first: Image, second: Image) -> tuple[Array, Array]:
    """Drop the pixels that are missing in either image or transparent in both, and return the
    remaining values of each. `a` and `b` are the pixel arrays of the images `first` and `second`.

    The remaining pixels count toward the intersection over union.
    """
    if first.visible is None and second.visible is None:
        return a, b
    valid = intersect_masks(first.valid, second.valid)
    counted = intersect_masks(valid, _visible_mask(first) | _visible_mask(second))
    return a[counted], b[counted]


def _gray_iou(a: Array, b: Array) -> float:
    """Return the intersection over union of two gray arrays: the sum of their minimum divided by
    the sum of their maximum.

    Pixels that are not finite are left out. If there are negative values, all values are measured
    from the least.
    """
    least, greatest = np.minimum(a, b), np.maximum(a, b)
    finite = np.isfinite(least) & np.isfinite(greatest)
    floor = float(least.min(initial=0, where=finite)) * np.count_nonzero(finite)
    intersection = float(least.sum(dtype=np.float64, where=finite)) - floor
    union = float(greatest.sum(dtype=np.float64, where=finite)) - floor
    return intersection / union if union else 1.0


def _look_like_classes(a: Array, b: Array, first: Image, second: Image) -> bool:
    """Guess whether two images are maps of categories, such as land cover. `a` and `b` are the
    pixel arrays of `first` and `second`.

    The guess is yes if both are gray, at most one is a mask, and together they hold a few distinct
    integers, but more than two.
    """
    if first.has_channels:
        return False
    if first.mask_white is not None and second.mask_white is not None:
        return False  # two masks need no search for their values
    if len(np.unique(a.ravel()[:: a.size // _SAMPLE_SIZE + 1])) > _MOST_CLASSES:
        return False
    distinct = np.union1d(np.unique(a), np.unique(b))
    return 2 < len(distinct) <= _MOST_CLASSES and values.are_integers(distinct)


def _label_iou(a: Labels, b: Labels, match: bool) -> tuple[float, bool]:
    """Return the intersection over union of two label images, and whether any paired objects have
    different numbers. If `match` is true, objects are paired by overlap; otherwise by number.

    The second result can be true only with `match`.
    """
    in_both, union = (a != 0) & (b != 0), np.count_nonzero((a != 0) | (b != 0))
    a, b = a[in_both], b[in_both]
    shared, is_renumbered = _match_labels(a, b) if match else (np.count_nonzero(a == b), False)
    return float(shared / union) if union else 1.0, is_renumbered


def _match_labels(a: Labels, b: Labels) -> tuple[int, bool]:
    """Pair the labels of `a` and `b` one to one, starting with the greatest overlap. Return the
    number of pixels that the pairs share, and whether any pair has two different label numbers.
    """
    labels_a, indices_a = np.unique(a, return_inverse=True)
    labels_b, indices_b = np.unique(b, return_inverse=True)
    span = int(indices_b.max(initial=0)) + 1
    pairs, sizes = np.unique(indices_a * span + indices_b, return_counts=True)
    order = np.argsort(-sizes, kind="stable")
    matched_a, matched_b, total, is_renumbered = set[int](), set[int](), 0, False
    for pair, size in zip(pairs[order].tolist(), sizes[order].tolist(), strict=True):
        i, j = divmod(pair, span)
        if i not in matched_a and j not in matched_b:
            matched_a.add(i)
            matched_b.add(j)
            total += size
            is_renumbered = is_renumbered or bool(labels_a[i] != labels_b[j])
    return total, is_renumbered
