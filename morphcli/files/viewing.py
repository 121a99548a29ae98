"""The steps from stored samples to what a viewer shows, which several formats share."""

from dataclasses import replace

import numpy as np

from morphcli.base import watch
from morphcli.base.picture import Picture
from morphcli.base.values import Array, clamp, full_scale


def from_palette(indices: Array, palette: Array) -> Picture:
    """Look the pixels up in rows of RGB or RGBA. A gray palette gives gray, or 1-bit."""
    if int(indices.max()) >= len(palette):
        raise ValueError("a pixel points past the palette")
    colors, white = palette[:, :3], full_scale(palette.dtype)
    clear = palette.shape[1] == 4 and (palette[:, 3] != white).any()
    if (colors == colors[:, :1]).all():
        colors = colors[:, 0]
        if not clear and sorted(colors) == [0, white]:
            colors = colors > 0
    return Picture(colors[indices], palette[:, 3][indices] if clear else None, indices=indices)


def from_cmyk(inks: Array) -> Array:
    """RGB by the plain formula (1 − ink) · (1 − K), without a color profile."""
    watch.note("CMYK was converted to RGB")
    white = full_scale(inks.dtype)
    paper = white - inks.astype(np.float32 if inks.itemsize == 1 else np.float64)
    return clamp(paper[..., :3] * paper[..., 3:4] / white, inks.dtype)


def upright(picture: Picture, orientation: object) -> Picture:
    """Apply an EXIF or TIFF orientation, 1 to 8. It is never written back, so never twice."""
    if orientation not in range(2, 9):
        return picture
    across = orientation in (5, 6, 7, 8)
    rows = -1 if orientation in (3, 4, 7, 8) else 1
    columns = -1 if orientation in (2, 3, 6, 7) else 1

    def turn(array: Array) -> Array:
        return np.ascontiguousarray((array.swapaxes(0, 1) if across else array)[::rows, ::columns])

    meta, resolution = picture.meta, picture.meta.resolution
    if across and resolution:
        meta = meta._replace(resolution=resolution._replace(x=resolution.y, y=resolution.x))
    alpha, indices = (None if a is None else turn(a) for a in (picture.alpha, picture.indices))
    return replace(picture, pixels=turn(picture.pixels), alpha=alpha, indices=indices, meta=meta)


def in_bytes(picture: Picture) -> Picture:
    """The picture with 1-bit pixels as 0 and 255."""
    if picture.pixels.dtype.kind != "b":
        return picture
    alpha = None if picture.alpha is None else picture.alpha * np.uint8(255)
    return replace(picture, pixels=picture.pixels * np.uint8(255), alpha=alpha)


def packed(colors: Array) -> Array:
    """Each 8-bit RGB color as one number."""
    red, green, blue = (colors[..., channel].astype(np.uint32) for channel in range(3))
    return np.asarray(red << 16 | green << 8 | blue)


def samples_of(picture: Picture) -> Array:
    """The pixels with their alpha, for PNG and TIFF, which hold one bit a pixel only in gray."""
    samples = picture.stacked()
    return samples * np.uint8(255) if samples.dtype.kind == "b" and samples.ndim == 3 else samples


def fitting_profile(picture: Picture) -> bytes | None:
    """The ICC profile, if it still describes the picture's channels."""
    icc = picture.meta.icc
    return icc if icc and icc[16:20] == (b"RGB " if picture.pixels.ndim == 3 else b"GRAY") else None
