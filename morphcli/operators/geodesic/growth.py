"""What the geodesic operators share: reconstruction around missing data, its stages, its dual.

Each operator by erosion is its twin by dilation on the reversed values.
"""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from morphcli.adapt.publish import operator
from morphcli.base import watch
from morphcli.base.values import Array, Mask, bounds, reverse, select
from morphcli.declare.operator import Family, Input, Output
from morphcli.elements import StructuringElement
from morphcli.engine import reconstruction
from morphcli.engine.reconstruction import neighborhood

geodesic = partial(operator, Family.GEODESIC)
either = partial(geodesic, Input.PLANES, Output.SAME, masks=True)


def dual(function: Callable[..., Array], *images: Array, **options: Any) -> Array:
    with watch.seen_through(reverse):
        return reverse(function(*map(reverse, images), **options))


def walled(image: Array, valid: Mask | None) -> Array:
    """The image with the least value where it has no data, so that nothing passes there."""
    return image if valid is None else select(valid, image, bounds(image.dtype)[0])


def rounds(
    marker: Array, mask: Array, element: StructuringElement, steps: Iterable[int] | None = None
) -> Array:
    """The textbook's iterations, each shown as a stage: the numbered `steps`, or until stable."""
    state, changes = marker, reconstruction.geodesic_rounds(marker, mask, element)
    for step, (_, state) in zip(count(1) if steps is None else steps, changes, strict=False):
        watch.stage(f"step {step}", state)
    return state


def rebuilt(marker: Array, mask: Array, connectivity: int, valid: Mask | None) -> Array:
    """Reconstruction by dilation, of a marker that is clipped to the mask first."""
    mask = walled(mask, valid)
    marker = np.minimum(marker, mask)
    if watch.watching():
        watch.stage("marker", marker)
        rounds(marker, mask, neighborhood(connectivity))
    return reconstruction.reconstruct(marker, mask, connectivity)
