"""Parses colors, converts between RGB, HSV and HSI, and chooses colors for labels."""

import re
from typing import Any, NamedTuple

import numpy as np

from morphcli.base.errors import UsageError, unknown_name_message
from morphcli.base.values import Array

_GOLDEN_ANGLE = 137.50776405  # degrees
#: The steps of the R2 low-discrepancy sequence, whose multiples spread evenly over a unit square.
_SATURATION_STEP, _VALUE_STEP = 0.7548776662, 0.56984


class Color(NamedTuple):
    """An RGB color given in a command-line option.

    If the color was written as a name or as `#rrggbb`, `named` is true and the values are from 0 to
    255. Otherwise the values are in the image's own range.
    """

    rgb: tuple[float, ...]
    named: bool

    def on_scale(self, white: float) -> list[Any]:
        """Return the color's R, G and B values for an image whose white has the value `white`.

        The levels are rounded unless `white` is a float.
        """
        levels = [level * white / 255 if self.named else level for level in self.rgb]
        levels = levels if isinstance(white, float) else list(map(round, levels))
        if self.named:  # with a 64-bit white, float rounding can overshoot
            return [min(level, white) for level in levels]
        if max(levels) > white:
            raise UsageError(
                f"R, G and B must be from 0 to {white} in this image, not {max(levels)}"
            )
        return levels


def parse_color(value: Any) -> Color:
    """Parse a color from a CSS name, `#rrggbb`, `R,G,B` or a sequence of three integers."""
    if isinstance(value, Color):
        return value
    text = value if isinstance(value, str) else ",".join(map(str, value))
    text = "".join(text.lower().split())
    if re.fullmatch(r"(\d{1,5},){2}\d{1,5}", text, re.A):
        return Color(tuple(map(int, text.split(","))), named=False)
    from PIL import ImageColor

    if text in ImageColor.colormap or re.fullmatch(r"#([0-9a-f]{3}){1,2}", text):
        return Color(ImageColor.getrgb(text), named=True)
    problem = unknown_name_message("color", text, ImageColor.colormap)
    lead = problem if problem.endswith("?") else f"{problem};"
    raise UsageError(f"{lead} write a name, #rrggbb or R,G,B")


def hue_sixths(red: Array, green: Array, blue: Array) -> Array:
    """Return hue × chroma for each RGB pixel. The HSV hue runs from 0 to 6, and the chroma is
    max(R, G, B) − min(R, G, B).

    The product needs no division, so it is exact for integers.
    """
    high = np.maximum(np.maximum(red, green), blue)
    low = np.minimum(np.minimum(red, green), blue)
    chroma = high - low
    from_red = green - blue + 6 * chroma * (green < blue)
    others = np.where(high == green, blue - red + 2 * chroma, red - green + 4 * chroma)
    return np.asarray(np.where(high == red, from_red, others))


def _divide(dividend: Array, divisor: Array, otherwise: float = 0) -> Array:
    """Divide two arrays, giving `otherwise` where the divisor is 0."""
    return np.where(divisor != 0, dividend / np.where(divisor != 0, divisor, 1), otherwise)


def to_hsv(pixels: Array) -> Array:
    """Convert RGB pixels to HSV, with H in degrees, S from 0 to 1, and V on the image's scale."""
    planes = np.moveaxis(pixels, -1, 0).astype(np.float64)
    value, chroma = planes.max(axis=0), np.ptp(planes, axis=0)
    return np.stack([60 * _divide(hue_sixths(*planes), chroma), _divide(chroma, value), value], -1)


def tints(hue: Array, saturation: Array) -> list[Array]:
    """Convert HSV colors with V = 1 to a list of R, G and B arrays. `hue` is in degrees, and the
    results are from 0 to 1.
    """
    turns = ((offset + hue / 60) % 6 for offset in (5, 3, 1))
    return [1 - saturation * np.clip(np.minimum(k, 4 - k), 0, 1) for k in turns]


def to_hsi(pixels: Array) -> Array:
    """Convert RGB pixels to HSI, with H from 0 to 2π, S from 0 to 1, and I on the image's scale."""
    red, green, blue = planes = np.moveaxis(pixels, -1, 0).astype(np.float64)
    hue = np.arctan2(3**0.5 * (green - blue), 2 * red - green - blue) % (2 * np.pi)
    intensity = planes.sum(axis=0) / 3
    return np.stack([hue, 1 - _divide(planes.min(axis=0), intensity, 1), intensity], -1)


def from_hsi(hsi: Array) -> Array:
    """Convert HSI pixels back to RGB floats. This is the inverse of `to_hsi`."""
    hue, saturation, intensity = np.moveaxis(hsi, -1, 0)
    third = 2 * np.pi / 3
    sector = np.minimum(hue // third, 2)
    angle = hue - sector * third
    low = intensity * (1 - saturation)
    lead = intensity * (1 + saturation * np.cos(angle) / np.cos(np.pi / 3 - angle))
    parts = (lead, 3 * intensity - lead - low, low)
    return np.stack([np.choose((c - sector.astype(int)) % 3, parts) for c in range(3)], -1)


def label_colors(labels: Array) -> Array:
    """Return an 8-bit RGB image that shows each label in a color of its own, and 0 in black.

    The hues of consecutive labels differ by the golden angle, which keeps them easy to tell apart.
    """
    highest = int(labels.max())
    if highest < max(labels.size, 256):
        numbers, index = np.arange(highest + 1), labels
    else:
        numbers, index = np.unique(labels, return_inverse=True)
    hue = (numbers * _GOLDEN_ANGLE + 60) % 360
    saturation = 0.85 - 0.4 * (numbers * _SATURATION_STEP % 1)
    value = 1 - 0.25 * (numbers * _VALUE_STEP % 1)
    palette = np.stack(tints(hue, saturation), -1) * (255 * value * (numbers > 0))[:, None]
    return np.asarray(np.rint(palette).astype(np.uint8)[index.reshape(labels.shape)])
