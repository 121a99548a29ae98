"""The `overlay` operator, which draws objects over an image so that they can be checked by eye."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from morphcli.base import notify
from morphcli.base.values import Array, clamp, rescale
from morphcli.declare.decorator import operator
from morphcli.declare.facts import SUPPLIED, InputImage
from morphcli.declare.operator import Input, OnLabels, Output, two_images
from morphcli.declare.options import ImageRole, Option, image_option
from morphcli.engine import minmax
from morphcli.engine.reconstruction import neighborhood
from morphcli.image.colors import label_colors, parse_color
from morphcli.image.model import Image
from morphcli.image.viewing import as_picture, to_display_rgb


def _stretch_if_dim(picture: Image) -> Image:
    """Brighten a dim 8- or 16-bit picture, such as 12-bit data in a 16-bit file, by scaling its
    greatest value to white. A picture is dim if all its values are below an eighth of white.
    """
    pixels = picture.pixels
    if not picture.is_picture or picture.mask_white or pixels.dtype not in (np.uint8, np.uint16):
        return picture
    greatest = int(picture.visible_values().max(initial=0))
    if not 0 < greatest < (picture.white + 1) / 8:
        return picture
    notify.note(f"the input is dim, so it is brightened until its maximum of {greatest} is white")
    return picture.replace(pixels=rescale(np.minimum(pixels, greatest), greatest, picture.white))


@operator(
    Input.IMAGE,
    Output.PICTURE,
    "--with cells-mask.png cells.png -o out.png",
    labels=OnLabels.NUMBERS,
    by_slice=True,
    work=two_images,
)
def overlay(
    image: Array,
    objects: Annotated[
        Array,
        image_option(
            "Draw the objects of this mask, skeleton or label image.", ImageRole.OBJECTS, "with"
        ),
    ],
    color: Annotated[
        str | Sequence[int] | None,
        Option(
            "Draw all objects in this color. Give a name, as in `--color yellow`, or write "
            "`#rrggbb` or `--color R,G,B`. By default, a mask is drawn in red, and labels are "
            "drawn in different colors.",
            "COLOR",
            parse_color,
        ),
    ] = None,
    fill: Annotated[
        bool, Option("Also tint the inside of each object with the color of its outline.")
    ] = False,
    *,
    ground: InputImage = SUPPLIED,
) -> Array:
    """Draw the outlines of objects over the input.

    Use `overlay` to check a segmentation by eye, or to make a figure of it. Give the original image
    as the input, and the mask, skeleton or label image as `--with`. The result is a color image for
    viewing. To get the outlines as a mask for further processing, use `boundary`.

    `overlay` draws the inner boundary of each object: the object's pixels that touch the background
    or another object. A skeleton is only one pixel wide, so all its pixels are drawn. In a volume,
    the boundary is found in each slice separately.

    `overlay` brightens a very dim 8-bit or 16-bit input, such as 12-bit data in a 16-bit file. If
    all values are below one eighth of the pixel type's range, they are scaled so that the maximum
    becomes white. A message tells you when this happens.

    In Python, the result is an RGB image, or an RGBA image if the input has an alpha channel.

    >>> image = np.array([[50, 60, 70]], np.uint8)
    >>> morphcli.overlay(image, objects=[[0, 1, 0]], color="red").tolist()
    [[[50, 50, 50], [255, 0, 0], [70, 70, 70]]]
    """
    picture = _stretch_if_dim(as_picture(ground).at_full_range())
    is_16_bit = picture.pixels.dtype == np.uint16 and picture.is_picture and picture.tones is None
    white = 65535 if is_16_bit else 255
    if is_16_bit:
        channels = picture.with_channel_axis(picture.pixels)
        canvas = np.broadcast_to(channels, (*objects.shape, 3)).copy()
    else:
        canvas = to_display_rgb(picture, checkered=False).copy()
    element, covered = neighborhood(8).lifted(objects.ndim), objects != 0
    outline = covered & (minmax.erode(objects, element, 0) != minmax.dilate(objects, element, 0))
    if color is None and objects.dtype.kind != "b":
        paint = label_colors(objects).astype(canvas.dtype) * canvas.dtype.type(white // 255)
    else:
        levels = parse_color("red" if color is None else color).on_scale(white)
        paint = np.broadcast_to(np.array(levels, canvas.dtype), canvas.shape)
    if fill:
        canvas[covered] = clamp(0.6 * canvas[covered] + 0.4 * paint[covered], canvas.dtype)
    canvas[outline] = paint[outline]
    alpha = picture.alpha_at(white, canvas.dtype)
    return canvas if alpha is None else np.concatenate([canvas, alpha[..., None]], axis=-1)
