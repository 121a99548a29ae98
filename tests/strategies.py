"""Random images and elements, for Hypothesis."""

import numpy as np
from hypothesis import strategies as st
from scipy import ndimage

from morphcli import StructuringElement

TYPES = ("bool", "uint8", "int8", "uint16", "int16", "uint32", "int32", "float32", "float64")
BORDERS = ("ignore", "background", "constant:1", "replicate", "reflect", "wrap")

connectivities = st.sampled_from([4, 8])
solid_connectivities = st.sampled_from([6, 18, 26])
generators = st.integers(0, 2**32).map(np.random.default_rng)


def noise(rng, shape, dtype, levels=None):
    """Over the type's whole range and with its two ends, or of so many levels."""
    if dtype == "bool":
        return rng.random(shape) < rng.choice([0.1, 0.5, 0.9])
    if np.dtype(dtype).kind == "f":
        values = rng.integers(-4000, 4000, levels or 999) / 8
    else:
        info = np.iinfo(dtype)
        values = np.r_[rng.integers(info.min, info.max, levels or 60), info.min, info.max]
    return rng.choice(values[:levels], shape).astype(dtype)


def patches(rng, shape, values=9):
    """The zones nearest to random points, each with a number up to `values`, or background."""
    count = max(np.prod(shape) // rng.choice([4, 14, 30]), 3)
    points = rng.random((count, len(shape))) * shape
    places = np.moveaxis(np.indices(shape), 0, -1)[..., None, :]
    nearest = np.hypot.reduce(places - points, axis=-1).argmin(axis=-1)
    numbers = rng.integers(1, values + 1, count) * (rng.random(count) < 0.7)
    numbers[:3] = 0, 2, values
    return numbers[nearest].astype(np.uint8)


def holes(rng, shape):
    """A few single pixels and a block."""
    gone = rng.random(shape) < 0.04
    y, x = rng.integers(0, shape[0]), rng.integers(0, shape[1])
    gone[y : y + 3, x : x + 4] = True
    return gone


@st.composite
def images(draw, types=TYPES, most=12, channels=(), levels=(3, 6, None), ndim=2):
    rng, dtype = draw(generators), draw(st.sampled_from(types))
    shape = (*rng.integers(1, most + 1, ndim), *channels)
    return noise(rng, shape, dtype, draw(st.sampled_from(levels)))


@st.composite
def masks(draw, most=24, ndim=2):
    """Noise of any density, and blobs."""
    rng = draw(generators)
    field = ndimage.gaussian_filter(
        rng.random(rng.integers(1, most + 1, ndim)), rng.choice([0, 0, 1, 2])
    )
    return field > np.quantile(field, rng.uniform(0.1, 0.8))


@st.composite
def elements(draw, most=5, flat=True, origin=False, ndim=2):
    """Even, lopsided and, unless `origin`, often without their origin."""
    rng = draw(generators)
    shape = rng.integers(1, most + 1, ndim)
    members = rng.random(shape) < rng.choice([0.3, 0.7, 1])
    place = [int(rng.integers(side)) for side in shape[::-1]]
    members[tuple(place[::-1] if origin else map(rng.integers, shape))] = True
    non_flat = not flat and draw(st.booleans())
    heights = rng.integers(-30, 60, members.shape) * rng.choice([1, 0.25]) if non_flat else None
    return StructuringElement(members, place, heights)
