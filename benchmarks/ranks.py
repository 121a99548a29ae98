"""The rows that time medians and their kin."""

from collections.abc import Callable, Iterator
from functools import partial

import cv2
import numpy as np
from scipy import ndimage
from skimage import filters

import morphcli as m
from benchmarks import images
from benchmarks.measuring import Race, Row, row
from morphcli.base.values import Array


def _kernel(spec: str) -> Array:
    return m.as_element(spec).members.astype(np.uint8)


def _square(make: Callable[[int], Array], pixels: int, side: int) -> Race:
    image = make(pixels)
    ours = partial(m.median, image, f"square:{side}", border="replicate")
    return Race(ours, partial(cv2.medianBlur, image, side))


def _disk(spec: str, side: int = 1024) -> Race:
    """Of an even count scikit-image takes the upper middle value, so it gets the negative."""
    image = images.photo(side)
    theirs = partial(filters.rank.median, ~image, _kernel(spec))
    return Race(partial(m.median, image, spec), theirs, lambda a, b: np.array_equal(a, ~b))


def _of_floats(spec: str) -> Race:
    image = images.relief(512)
    theirs = partial(ndimage.median_filter, image, footprint=_kernel(spec), mode="nearest")
    return Race(partial(m.median, image, spec, border="replicate"), theirs)


def _of_a_mask(operator: Callable[..., Array]) -> Race:
    mask, kernel = images.mask(2048), _kernel("disk:15").astype(np.float32)
    return Race(
        partial(operator, mask, "disk:15", border="replicate"),
        lambda: (
            cv2.filter2D(mask.view(np.uint8), cv2.CV_32F, kernel, borderType=cv2.BORDER_REPLICATE)
            > kernel.sum() / 2
        ),
    )


def _of_classes() -> Race:
    """scikit-image takes the least value on every tie, where a pixel may keep its own."""
    classes = images.classes(2048)
    theirs = partial(filters.rank.majority, classes, _kernel("disk:3"))
    return Race(
        partial(m.majority, classes, "disk:3"),
        theirs,
        lambda a, b: ((a == b) | (a == classes)).all(),
    )


def _soft() -> Race:
    """The origin counts 100 times, so that is the pixel or the 100th value around it."""
    image, ring = images.photo(1024), _kernel("disk:25")
    ring[25, 25], inside = 0, np.s_[25:-25, 25:-25]
    return Race(
        partial(m.erode, image, "disk:25", soft=100),
        lambda: np.minimum(image, filters.rank.percentile(image, ring, p0=99.5 / ring.sum())),
        lambda a, b: np.array_equal(a[inside], b[inside]),
    )


def rows() -> Iterator[Row]:
    yield row("median 4096², square:3", "OpenCV", 0.12, _square, images.photo, 4096, 3)
    for side in (3, 5, 7):
        yield row(f"median, square:{side}", "OpenCV", None, _square, images.photo, 2048, side)
    yield row("median of floats, square:5", "OpenCV", None, _square, images.relief, 2048, 5)
    for spec, target in {"disk:25": 0.6, "disk:60": 0.5, "disk:300": None}.items():
        yield row(f"median 1024², {spec}", "scikit-image", target, _disk, spec)
    yield row("median of 512² floats, disk:15", "SciPy", None, _of_floats, "disk:15")
    yield row("erode 1024², disk:25 --soft 100", "scikit-image", None, _soft)
    for name in ("median", "majority"):
        job = f"{name} of a mask, disk:15"
        yield row(job, "OpenCV's filter2D", 0.6, _of_a_mask, getattr(m, name))
    yield row("majority of 6 classes, disk:3", "scikit-image", None, _of_classes)
