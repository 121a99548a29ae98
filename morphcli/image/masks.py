"""Masks in their two tones."""

from typing import Any

import numpy as np

from morphcli.base.values import Array, Mask

BLACK_AND_WHITE = np.array([0, 255], np.uint8)
TRUE_WHITES = (1, 255, 65535)


def true_white(tones: Array | None) -> Any:
    """For the tones of a true mask, 0 and one of `TRUE_WHITES`: that value, or 0 if all is 0.

    None for any other tones.
    """
    if tones is None or (tones.ndim == 2 and (tones != tones[:, :1]).any()):
        return None
    levels = tones.reshape(len(tones), -1)[:, 0].tolist()
    return levels[-1] if not any(levels[:-1]) and levels[-1] in (0, *TRUE_WHITES) else None


def paint(light: Mask, tones: Array) -> Array:
    """A boolean image in two tones, the second where it is true."""
    if tones.ndim == 2:
        return np.asarray(np.where(light[..., None], tones[1], tones[0]))
    if tones.dtype.kind == "f":
        return np.asarray(np.where(light, tones[1], tones[0]))
    if tones.dtype.kind == "b":
        return light
    painted = np.multiply(light, np.diff(tones)[0], dtype=tones.dtype)
    return np.asarray(np.add(painted, tones[0], out=painted) if tones[0] else painted)
