"""Runs an operator on a picture: channels, second images and stages, each handled once."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from morphcli.base import watch
from morphcli.base.errors import MorphError
from morphcli.base.picture import Picture
from morphcli.base.table import Table
from morphcli.base.values import Array, clamp, luma, size_text
from morphcli.operators.core.matching import match
from morphcli.operators.core.operator import Family, Gives, Operator, Takes
from morphcli.operators.core.options import Option, Second
from morphcli.operators.core.scene import BLACK_AND_WHITE, Reading, Scene, current, paint

Values = dict[str, Any]
_ON_A_CHANNEL = (Gives.SAME, Gives.DIFFERENCE, Gives.SIGNED, Gives.MASK)


def apply(
    operator: Operator, picture: Picture, values: Values, reading: Reading
) -> Picture | Table:
    """`values` are the checked options, in which a second image is a Picture."""
    reads = {option.image for option in operator.options.values()}
    is_numbered = operator.numbered and picture.tones is None and _counts(picture.pixels)
    if (reading.labels or is_numbered) and not reads & {Second.OBJECTS, Second.MARKERS}:
        picture = picture.as_labels()
    takes = operator.taking(values)
    if not operator.polar:
        reading = reading._replace(fg=None)
    elif Second.OBJECTS not in reads:
        _warn_if_dark(picture, reading)
    if reading.channel:
        return _on_channel(operator, picture, values, reading, reading.channel)
    if takes is not Takes.WHOLE and operator.family is not Family.LOGIC and picture.ink is not None:
        return _on_channel(operator, picture, values, reading._replace(fg="light"), "alpha")
    result = _run(operator, picture, values, reading)
    if not operator.polar and operator.gives is Gives.SAME and isinstance(result, Picture):
        return replace(result, dark=picture.dark)
    return result


def _counts(pixels: Array) -> bool:
    return pixels.ndim == 2 and pixels.dtype.kind in "ui" and pixels.min() >= 0


def _warn_if_dark(picture: Picture, reading: Reading) -> None:
    if picture.dark and reading.fg is None:
        watch.note(
            "the image was made with --fg dark, but its light parts are taken as the objects here; "
            "add --fg dark, or --fg light if that is meant"
        )


def each_image(operator: Operator, values: Values, change: Callable[[Any, Option], Any]) -> Values:
    """The option values with `change` applied to every second image."""
    changed = dict(values)
    for name, option in operator.options.items():
        if option.image and (given := values[name]) is not None:
            changed[name] = (
                [change(p, option) for p in given] if option.many else change(given, option)
            )
    return changed


def _on_channel(
    operator: Operator, picture: Picture, values: Values, reading: Reading, name: str
) -> Picture | Table:
    def narrowed(second: Picture, _: Option) -> Picture:
        has_it = second.alpha is not None if name == "alpha" else second.pixels.ndim == 3
        return second.channel(name) if has_it else _in_gray(second)

    def put_back(part: Picture) -> Picture:
        if operator.giving(values) not in _ON_A_CHANNEL:
            return part
        plane = part.pixels
        if plane.dtype == np.uint8 and part.white != picture.white:  # a mask, among other pixels
            plane = clamp(plane * (float(picture.white) / 255), picture.pixels.dtype)
        pixels = picture.pixels.astype(plane.dtype)
        alpha = None if picture.alpha is None else picture.alpha.astype(plane.dtype, copy=False)
        if name != "alpha":
            pixels[..., "rgb".index(name)] = plane
        elif not reading.channel:  # a shape grows in its own color, not in what was hidden
            pixels[(alpha == 0) & (plane != 0)] = picture.ink
        alpha = plane if name == "alpha" else alpha
        return replace(picture, pixels=pixels, alpha=alpha, indices=None, dark=part.dark)

    with watch.seen_through(put_back):
        result = _run(
            operator, picture.channel(name), each_image(operator, values, narrowed), reading
        )
    return put_back(result) if isinstance(result, Picture) else result


def _in_gray(picture: Picture) -> Picture:
    return replace(picture, pixels=luma(picture.pixels), whole=picture.whole_after(_in_gray))


def _as_mask(picture: Picture, reading: Reading) -> Picture:
    """Labels or radii as the mask of all objects, in the polarity that the step works in."""
    if picture.role == "image":
        return picture
    light = picture.pixels == 0 if reading.fg == "dark" else picture.pixels != 0
    whole = picture.whole_after(lambda sample: _as_mask(sample, reading))
    return Picture(paint(light, BLACK_AND_WHITE), meta=picture.meta, whole=whole)


def _run(operator: Operator, picture: Picture, values: Values, reading: Reading) -> Picture | Table:
    takes, gives = operator.taking(values), operator.giving(values)
    # Heights are gray levels, so with them even a mask is taken as gray.
    masks = operator.masks and getattr(values.get("se"), "heights", None) is None
    binary = takes is Takes.MASK or masks
    if binary and not (operator.labels and picture.role == "labels"):
        picture = _as_mask(picture, reading)

    def check_size(second: Picture, option: Option) -> None:
        if second.pixels.shape[:2] != picture.pixels.shape[:2]:
            raise MorphError(
                f"the --{option.name} image is {size_text(second.pixels)} but the input is "
                f"{size_text(picture.pixels)}; they must be of one size"
            )

    each_image(operator, values, check_size)
    peer = None
    for name, option in operator.options.items():
        if option.image is Second.PEER and (given := values[name]):
            given = _as_mask(given, reading) if binary else given
            picture, peer = match(picture, given, option.name)
    if peer and takes is Takes.WHOLE and (picture.alpha is None) != (peer.alpha is None):
        picture, peer = _with_alpha(picture), _with_alpha(peer)
    scene = Scene(picture, takes, reading, operator.labels, masks, peer)

    def read(second: Picture, option: Option) -> Array:
        if option.image is Second.GRAY:
            gray = luma(second.pixels)
            return gray if second.outside is None else np.where(second.outside, np.nan, gray)
        _warn_if_dark(second, reading)
        if option.image is not Second.PEER:
            return _objects(second, option.image, reading)
        assert peer is not None
        if peer.outside is not None:
            scene.outside = peer.outside if scene.outside is None else scene.outside | peer.outside
        return Scene(peer, takes, reading, False, masks, picture).values

    arguments = each_image(operator, values, read)
    with (
        watch.setting(current, scene),
        watch.seen_through(lambda shown: _stage(scene, shown, gives)),
    ):
        if scene.thresholded:
            watch.stage(f"threshold {scene.cut:g}", scene.values)
        if takes is Takes.PLANES and scene.values.ndim == 3:
            result = _by_planes(operator, scene.values, arguments)
        else:
            result = operator.function(scene.values, **arguments)
    if isinstance(result, int):
        table = Table(count=int(result))
        table.number, table.unmet = result, getattr(result, "unmet", None)
        return table
    if isinstance(result, Table):
        result.size = picture.pixels.shape[1], len(picture.pixels)
        return result
    return scene.dress(result, gives)


def _stage(scene: Scene, shown: Array, gives: Gives) -> Picture:
    """A stage is labels on the way to labels; else like the input, a mask, or a picture."""
    if gives is Gives.LABELS and shown.dtype.kind == "u":
        return scene.dress(shown, Gives.LABELS)
    if shown.dtype == scene.values.dtype and shown.shape == scene.values.shape:
        return scene.dress(shown, Gives.SAME)
    return scene.dress(shown, Gives.MASK if shown.dtype.kind == "b" else Gives.PICTURE)


def _by_planes(operator: Operator, image: Array, arguments: Values) -> Array:
    planes = [np.ascontiguousarray(image[..., channel]) for channel in range(3)]

    def among_the_others(channel: int, plane: Array) -> Array:
        return np.dstack([*planes[:channel], plane, *planes[channel + 1 :]])

    for channel in range(3):
        own = {
            name: np.ascontiguousarray(value[..., channel]) if np.ndim(value) == 3 else value
            for name, value in arguments.items()
        }
        with watch.seen_through(partial(among_the_others, channel)):
            planes[channel] = operator.function(planes[channel], **own)
    return np.dstack(planes)


def _objects(second: Picture, how: Second | None, reading: Reading) -> Array:
    numbered = how is Second.MARKERS and second.tones is None
    if how is not Second.MASK and (reading.labels or numbered or second.role == "labels"):
        return second.as_labels().pixels
    if second.ink is not None:
        second, reading = second.channel("alpha"), reading._replace(fg="light")
    return Scene(_as_mask(second, reading), Takes.MASK, reading).values


def _with_alpha(picture: Picture) -> Picture:
    opaque = np.full(picture.pixels.shape[:2], picture.white, picture.pixels.dtype)
    return picture if picture.alpha is not None else replace(picture, alpha=opaque)
