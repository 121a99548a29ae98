"""Operators for pictures with a transparent background, such as logos, stickers and sprites."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated

import numpy as np

from morphcli import stages
from morphcli.adapt.call import Call, ImageResult
from morphcli.adapt.stage_images import show_conversion
from morphcli.base import notify
from morphcli.base.units import SQUARE
from morphcli.base.values import Array, clamp, select
from morphcli.declare import sizes
from morphcli.declare.decorator import operator
from morphcli.declare.facts import SUPPLIED, InputImage, PixelShape
from morphcli.declare.operator import Input, OnLabels, Output, Phase, always, two_images
from morphcli.declare.options import ImageRole, Option, image_option
from morphcli.engine import distance as distances
from morphcli.image import extent
from morphcli.image.colors import parse_color
from morphcli.image.model import Image
from morphcli.image.viewing import as_picture
from morphcli.stages import Content

Matte = Annotated[
    Array,
    image_option(
        "Keep the input visible where this mask or label image has objects. In a gray image, "
        "white means opaque and black means transparent.",
        ImageRole.MATTE,
        "with",
    ),
]

_transparent = partial(operator, Input.IMAGE, work=two_images)


def _widen_one_bit(picture: Image) -> Image:
    """Convert a 1-bit picture to 8 bits, so that its alpha can hold partial transparency."""
    if picture.pixels.dtype.kind != "b":
        return picture
    return picture.map_layers(lambda layer: layer * np.uint8(255)).replace(valid=picture.valid)


def _enlarge_canvas(call: Call) -> Call:
    """Add a transparent margin around the input `call.image`, to make room for the outline that
    `morph outline` draws. Return the updated `Call`.
    """
    picture = as_picture(call.image).at_full_range()
    if picture.visible is None and (picture.alpha is None or picture.alpha.min() == picture.white):
        notify.note(
            "nothing is transparent, so the outline goes around the whole image; "
            "use morph cutout first to make the background transparent"
        )
    width = call.options["width"]
    larger = extent.with_margin(picture, width)
    if stages.watching():
        formula = f"margin($1, {width})"
        show_conversion(call, ImageResult(larger, Output.SAME), "on a larger canvas", formula, "g")
    return call._replace(image=larger)


@_transparent(
    Output.PICTURE,
    "--width 6 --color white logo.png -o out.png",
    adapters={Phase.INHERIT: _enlarge_canvas},
    planar=always,
    uses_fg=False,
    wants_colors=True,
)
def outline(
    image: Array,
    width: Annotated[
        int,
        Option(
            "Make the outline N pixels wide. A length with a unit, such as `2mm`, also works.",
            "N",
            sizes.radius,
        ),
    ] = 4,
    color: Annotated[
        str | Sequence[int],
        Option(
            "Draw the outline in this color. Give a name, as in `--color red`, or write `#rrggbb` "
            "or `--color R,G,B`.",
            "COLOR",
            parse_color,
        ),
    ] = "white",
    *,
    subject: InputImage = SUPPLIED,
    aspect: PixelShape = SQUARE,
) -> Array:
    """Put a round outline around an image, as on a sticker.

    Use `outline` to make a logo or a cutout with a transparent background stand out on any page.
    The outline follows the shape of the visible pixels. If the image has no transparent background,
    make one with `cutout` first. To draw the outlines of a mask's objects over a photograph, use
    `overlay`.

    `outline` paints the outline behind the image. The outline is opaque within `--width` pixels of
    any pixel that is not fully transparent, and fades out over the next pixel. To make room for the
    outline, the image grows by `--width` pixels on each side.

    In Python, the result is the larger image with its outline. Its last channel is alpha.

    >>> red, clear = [255, 0, 0, 255], [0, 0, 0, 0]
    >>> sticker = morphcli.outline(np.array([[red, clear]], np.uint8), width=1, color="blue")
    >>> sticker.shape
    (3, 4, 4)
    >>> sticker[1, :3].tolist()  # the red pixel and its two neighbors
    [[0, 0, 255, 255], [255, 0, 0, 255], [0, 0, 255, 255]]
    """
    picture = _widen_one_bit(subject)
    assert picture.alpha is not None and picture.visible is not None
    shape, dtype = picture.visible, picture.pixels.dtype
    stages.show("what is not transparent", shape, "visible($1)", image, name="A")
    if shape.any():
        opacity = np.clip(width + 1 - distances.euclidean(~shape, aspect), 0, 1)
    else:
        opacity = np.zeros(shape.shape, np.float32)
    formula = f"{width + 1} − distance($1ᶜ), from 0 to 1"
    stages.show("the outline's opacity", opacity, formula, shape, name="α", content=Content.AMOUNTS)

    paint = np.array(parse_color(color).on_scale(picture.white), dtype)
    colors = picture.with_channel_axis(picture.pixels)
    if colors.shape[-1] == 1 and (paint == paint[0]).all():  # gray on gray stays gray
        paint = paint[:1]
    result = np.empty((*shape.shape, len(paint) + 1), dtype)
    result[..., :-1] = select(shape, np.broadcast_to(colors, result[..., :-1].shape), paint)
    translucent = shape & (picture.alpha < picture.white)
    weight = (picture.alpha[translucent] / picture.white)[:, None]
    result[translucent, :-1] = clamp(weight * colors[translucent] + (1 - weight) * paint, dtype)
    result[..., -1] = clamp(opacity * np.float64(picture.white), dtype)
    return result


@_transparent(Output.SAME, "logo.png -o out.png", uses_fg=False, labels=OnLabels.NUMBERS)
def bleed(image: Array, *, subject: InputImage = SUPPLIED, aspect: PixelShape = SQUARE) -> Array:
    """Give transparent pixels the nearest visible color.

    Use `bleed` on sprites, textures and icons that get a dark fringe when they are resized or drawn
    by a game engine. The fringe appears because the hidden colors of transparent pixels are mixed
    into the visible edge. To save the result, choose PNG, for example, because GIF cannot store the
    colors of transparent pixels.

    `bleed` gives each fully transparent pixel the color of the nearest pixel that is not fully
    transparent. The alpha channel does not change, so the image looks the same as before.

    >>> red, blue, clear = [255, 0, 0, 255], [0, 0, 255, 255], [0, 0, 0, 0]
    >>> morphcli.bleed(np.array([[clear, red, blue, clear]], np.uint8)).tolist()
    [[[255, 0, 0, 0], [255, 0, 0, 255], [0, 0, 255, 255], [0, 0, 255, 0]]]
    """
    visible = subject.visible
    if visible is None or not subject.has_hidden_pixels or not visible.any():
        absent = "visible" if subject.has_hidden_pixels else "fully transparent"
        notify.note(f"no pixel is {absent}, so nothing changes")
        return image
    stages.show("what is not transparent", visible, "visible($1)", image, name="A")
    result: Array = image[*distances.nearest(~visible, aspect)]
    caption, formula = "the colors without their alpha", "nearest($1, $2)"
    stages.show(caption, result, formula, image, visible, content=Content.AMOUNTS)
    return result


@_transparent(Output.PICTURE, "--with hand-mask.png balloons.png -o out.png", by_slice=True)
def cutout(image: Array, mask: Matte, *, subject: InputImage = SUPPLIED) -> Array:
    """Make an image transparent outside a mask.

    Use `cutout` to remove the background of a photograph when you have a mask of the subject. To
    save the result, choose a format with an alpha channel, such as PNG. To fill the background with
    a value instead, or to mask every band of a map, use `morph and`.

    `cutout` turns the `--with` image into the alpha channel of the input, and does not change the
    colors. If the input already has an alpha channel, the old alpha is multiplied by the new alpha.

    If the `--with` image of `cutout` is gray, its gray values become partial transparency, which
    gives soft edges. Add `--threshold` for hard edges. If the `--with` image has a transparent
    background itself, its alpha channel is used as the mask.

    In Python, the result is the image with an alpha channel, which is its last channel.

    >>> rgb = np.array([[[1, 2, 3], [4, 5, 6]]], np.uint8)
    >>> morphcli.cutout(rgb, mask=[[0, 1]]).tolist()  # the fourth value is alpha
    [[[1, 2, 3, 0], [4, 5, 6, 255]]]
    """
    picture = _widen_one_bit(as_picture(subject).at_full_range())
    if picture.valid is not None and picture.calibration.geo_tags:
        notify.note(
            "this map has missing pixels, so a GIS will ignore its new alpha channel; "
            "use 'morph and --outside nodata' to mask the map instead"
        )
    old_alpha = picture.white if picture.alpha is None else picture.alpha
    alpha = clamp(mask * np.asarray(old_alpha, np.float64), picture.pixels.dtype)
    return picture.replace(alpha=alpha).stacked()
