"""The benchmark's images, made from fixed seeds."""

from functools import cache

import cv2
import numpy as np

from morphcli.base.values import Array


def _cloud(side: int, sigma: float, seed: int) -> Array:
    """Smooth noise with a deviation of 1."""
    coarse = max(int(sigma // 4), 1)
    noise = np.random.default_rng(seed).normal(size=(side // coarse + 1,) * 2).astype(np.float32)
    smooth = cv2.resize(
        cv2.GaussianBlur(noise, (0, 0), sigma / coarse), (side, side), interpolation=cv2.INTER_CUBIC
    )
    return np.asarray(smooth / smooth.std())


@cache
def relief(side: int, seed: int = 0) -> Array:
    """Floats with detail at every scale, and a little grain, as a photograph has."""
    layers = [(64, 40), (16, 16), (4, 6), (1, 2), (0.3, 1)]
    return np.asarray(
        128
        + sum(
            weight * _cloud(side, sigma, 9 * seed + n) for n, (sigma, weight) in enumerate(layers)
        )
    )


@cache
def photo(side: int, seed: int = 0) -> Array:
    return np.asarray(np.clip(relief(side, seed), 0, 255), np.uint8)


def deep(side: int) -> Array:
    return np.asarray(np.clip(relief(side) * 200, 0, 65535), np.uint16)


def color(side: int) -> Array:
    return np.dstack([photo(side, seed) for seed in range(3)])


@cache
def blobs(side: int) -> Array:
    return _cloud(side, 16, 1) > 0


def landcover(side: int) -> Array:
    """Six classes in about 20,000 patches at a side of 2048, most of them small."""
    scores = [_cloud(side, 24, n) + 0.28 * _cloud(side, 2, 9 + n) for n in range(6)]
    return np.asarray(np.argmax(scores, axis=0) + 1, np.uint8)


def confetti(side: int) -> Array:
    """The same with a quarter of the pixels in random classes: a million patches at that side."""
    rng = np.random.default_rng(3)
    specks = rng.integers(1, 25, (side, side), np.uint8)
    return np.where(rng.random((side, side)) < 0.26, specks, landcover(side))


def noise(side: int) -> Array:
    return np.random.default_rng(2).random((side, side)) < 0.5


def checkerboard(side: int) -> Array:
    return np.asarray(np.indices((side, side)).sum(axis=0) % 2 == 0)


def disk(side: int) -> Array:
    y, x = np.ogrid[:side, :side]
    return np.asarray(np.hypot(y - side / 2, x - side / 2) < side / 2 - 2)


def serpentine(side: int) -> Array:
    corridor = np.zeros((side, side), bool)
    corridor[::2] = corridor[1::4, -1] = corridor[3::4, 0] = True
    return corridor


def spiral(side: int) -> Array:
    """A corridor one pixel wide, from the top-left corner to the middle."""
    y, x = np.ogrid[:side, :side]
    ring = np.minimum(np.minimum(y, side - 1 - y), np.minimum(x, side - 1 - x))
    corridor: Array = ring % 2 == 0
    turns = np.arange(0, side // 2 - 2, 2)
    corridor[turns + 1, turns], corridor[turns + 2, turns + 1] = False, True
    return corridor


def markers(side: int) -> Array:
    """One label for every 4,000 pixels."""
    labels = np.zeros(side * side, np.uint32)
    places = np.random.default_rng(3).choice(labels.size, labels.size // 4000, replace=False)
    labels[places] = np.arange(1, len(places) + 1)
    return labels.reshape(side, side)
