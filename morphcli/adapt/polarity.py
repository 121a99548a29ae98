"""Adapters for `--fg dark`. An operator's function always sees light objects on a dark ground."""

from collections.abc import Iterator

import numpy as np

from morphcli import stages
from morphcli.adapt.call import Call, ImageResult, Result, Run, run_and_convert, wrapper
from morphcli.base import notify
from morphcli.base.tiles import Tile
from morphcli.base.values import Array, Mask
from morphcli.declare.operator import Input, Output
from morphcli.declare.options import ImageRole
from morphcli.stages import Stage

# The limits for the hint that the objects may be dark.
_MIN_SHARE = 0.6  # the share of the image that the light objects must fill
_MIN_SHARE_OF_FIRST_TILE = 0.25
_MIN_PIXELS = 256  # a smaller image is a grid for teaching, in which objects often fill the edge


def note_forgotten_dark(call: Call) -> None:
    """Warn if an input image was produced with `--fg dark`, but the current operator is run without
    `--fg`.

    The image's stamp records the option, but only the option on this call has an effect.
    """
    operator = call.operator
    if not operator.uses_fg or call.read_options.fg is not None:
        return
    images = [image for image, option in call.second_images() if option.image is not ImageRole.GRAY]
    images += [] if operator.reads(ImageRole.OBJECTS, ImageRole.MATTE) else [call.image]
    if any(image.meaning.dark for image in images):
        notify.note(
            "the image was made with --fg dark, but this command treats its light parts as the "
            "objects; add --fg dark, or --fg light to confirm the light ones"
        )


@wrapper(when=lambda call: call.image.meaning.dark and not call.operator.uses_fg)
def keep_dark_flag(call: Call, run: Run) -> Result:
    """Run an operator that ignores `--fg`, and copy the input's metadata flag "objects are dark" to
    the result. Results with new values, such as labels, do not get the flag.
    """

    def convert(result: ImageResult) -> ImageResult:
        return result.replace_meaning(dark=True) if result.output is Output.SAME else result

    return run_and_convert(run, call, convert)


@wrapper(when=lambda call: call.read_options.dark)
def make_objects_light(call: Call, run: Run) -> Result:
    """Run the operator under `--fg dark`: invert its input, and invert the result back. Label
    images are not inverted.

    A mask that is made from labels gets dark objects.
    """
    inverts = call.image.is_picture and call.input.has_light_objects
    scale = call.scale.flipped() if call.image.is_picture else call.scale
    if inverts or (call.image.is_picture and call.input is Input.IMAGE and call.operand):
        call.used.add("fg")

    def invert_unclamped(values: Array) -> Array:
        return np.asarray(~values if values.dtype.kind == "b" else scale.level(0) - values)

    def convert(result: ImageResult) -> ImageResult:
        image, output = result
        if output is Output.RADII:
            call.used.add("fg")
            return result.replace_meaning(origin={**image.meaning.origin, "dark": True})
        if output is Output.MASK:
            call.used.add("fg")
            pixels = ~image.pixels
        elif not (inverts and output.is_on_scale):
            return result
        elif output is Output.SIGNED:
            pixels = -image.pixels
        elif output is Output.UNCLAMPED:
            pixels = invert_unclamped(image.pixels)
        else:
            pixels = (scale.flip if output is Output.SAME else scale.complement)(image.pixels)
        return result.replace(pixels=pixels).replace_meaning(dark=True)

    def mark_as_dark(stage: Stage) -> Stage:
        probe = stage.probe.reversed(invert_unclamped) if stage.probe and inverts else stage.probe
        return stage._replace(dark=True, probe=probe)

    if inverts:
        call = call.with_input_and_operand(lambda i: i.replace(pixels=scale.flip(i.pixels)))
    with stages.edited(mark_as_dark):
        return run_and_convert(run, call._replace(scale=scale), convert)


def _edge_pixels(mask: Mask, tile: Tile) -> Mask:
    """Return, as a flat array, the pixels of a tile's `mask` that lie on the whole image's border.

    The tile's overlap with its neighbors is left out.
    """
    inner, sides = mask[tile.inner], []
    for axis, (span, corner, size) in enumerate(
        zip(tile.inner, tile.corner, tile.size, strict=True)
    ):
        if size > 1 and corner + span.start == 0:
            sides.append(np.moveaxis(inner, axis, 0)[0].ravel())
        if size > 1 and corner + span.stop == size:
            sides.append(np.moveaxis(inner, axis, 0)[-1].ravel())
    return np.concatenate(sides) if sides else np.zeros(0, bool)


def _count_pixels(mask: Mask, valid: Mask | None, tile: Tile) -> Array:
    """Count the pixels of one tile. The result is [object pixels, valid pixels, object pixels on
    the image border, valid pixels on the image border].
    """
    inner, edge = mask[tile.inner], _edge_pixels(mask, tile)
    pixels, edge_pixels = inner.size, edge.size
    if valid is not None:
        pixels = int(np.count_nonzero(valid[tile.inner]))
        edge_pixels = int(np.count_nonzero(_edge_pixels(valid, tile)))
    return np.array([np.count_nonzero(inner), pixels, np.count_nonzero(edge), edge_pixels])


def _object_share(counts: Iterator[Array]) -> float | None:
    """Return the fraction of the image that objects cover if it is suspiciously large, and
    otherwise None. `counts` yields the pixel counts of each tile, from `_count_pixels`.

    The objects must cover most of the image and most of its border, but not all of the image. Very
    small images give None.

    If the first tile has few objects, the other tiles are not read.
    """
    first = next(counts)
    if first[0] < _MIN_SHARE_OF_FIRST_TILE * first[1]:
        return None
    objects, pixels, edge_objects, edge_pixels = sum(counts, first)
    fills_most = objects > _MIN_SHARE * pixels and edge_objects > edge_pixels / 2
    has_background = objects < pixels
    return objects / pixels if fills_most and has_background and pixels >= _MIN_PIXELS else None


def suggest_dark(call: Call) -> None:
    """If a mask is mostly light, print a warning that suggests `--fg dark`. The light pixels are
    then probably the background.

    In a tiled run, only the operators that go over the whole image anyway are checked.
    """
    is_binary = call.input is Input.MASK and call.is_binarized
    is_cheap = call.tile.is_whole or call.operator.joins_objects
    if is_binary and call.operator.uses_fg and is_cheap:
        note_if_mostly_light(call, call.image.pixels)


def note_if_mostly_light(call: Call, light: Mask) -> None:
    """Suggest `--fg dark` if the input's `light` pixels look like a background, and nothing says
    that they are the objects.
    """
    if call.read_options.fg is not None or call.are_objects_chosen or call.image.meaning.dark:
        return
    tile = call.tile.with_extent(call.image.shape)
    if share := tile.ask(lambda: _count_pixels(light, call.valid, tile), _object_share):
        notify.note(
            f"the light objects fill {share:.0%} of the image and most of its edge; give "
            "--fg dark for dark objects such as print, or --fg light to confirm the light ones"
        )
