"""Any picture as 8-bit RGB, to look at."""

import numpy as np

from morphcli.base.picture import Picture
from morphcli.base.values import Array, clamp
from morphcli.operators.core.scene import mask_scale
from morphcli.operators.windows.colors import label_colors

#: Blue and orange, which color-blind readers tell apart.
ADDED, REMOVED = (0, 150, 255), (255, 130, 0)


def _span(picture: Picture, known: Array, stretch: bool) -> tuple[float, float]:
    """The values to show as black and white. Types with no natural white span their own range."""
    if scale := mask_scale(picture.tones):
        return 0, float(scale)
    if not stretch and picture.role == "image" and picture.pixels.dtype.name in ("uint8", "uint16"):
        return 0, float(picture.white)
    values = picture.pixels[known]
    low, high = (float(values.min()), float(values.max())) if values.size else (0, 0)
    return (low, high) if low < high else (min(low, 0), max(high, 1))


def to_look_at(picture: Picture, stretch: bool = False) -> Array:
    """Labels get colors, and transparency a checkerboard. `stretch` spreads dim values out."""
    pixels = picture.pixels
    if picture.role == "labels":
        return label_colors(pixels)
    known = np.isfinite(pixels)
    if picture.outside is not None:
        known[picture.outside] = False
    low, high = _span(picture, known, stretch)
    if pixels.dtype != np.uint8 or (low, high) != (0, 255):
        values = np.where(known, pixels, np.where(pixels == np.inf, high, low))
        pixels = clamp((values - low) * (255 / (high - low)), np.uint8)
    rgb = pixels if pixels.ndim == 3 else np.dstack([pixels] * 3)
    if picture.alpha is None:
        return rgb
    y, x = np.ogrid[: len(rgb), : rgb.shape[1]]
    cover = (picture.alpha / np.float32(picture.white))[..., None]
    checks = np.where((y // 8 + x // 8) % 2, np.float32(150), np.float32(110))[..., None]
    return clamp(rgb * cover + checks * (1 - cover), np.uint8)
