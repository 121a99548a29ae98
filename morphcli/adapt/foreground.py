"""Suggests `--fg dark` when the light parts of an image look like its background."""

from collections.abc import Iterator

import numpy as np

from morphcli.adapt.call import Call, Result, Run
from morphcli.base import watch
from morphcli.base.tiles import Tile
from morphcli.base.values import Array, Mask
from morphcli.declare.operator import Input

_LEAST_SHARE = 0.6  # of the image, which the objects must fill for the hint
_LEAST_SHARE_OF_FIRST_TILE = 0.25
_LEAST_PIXELS = 256  # a smaller image is a grid for teaching, in which objects often fill the edge


def _edge_pixels(mask: Mask, tile: Tile) -> Mask:
    """Return those of a tile's own pixels that lie on the edge of the whole image."""
    own, sides = mask[tile.inner], []
    for axis, (span, corner, size) in enumerate(
        zip(tile.inner, tile.corner, tile.size, strict=True)
    ):
        if size > 1 and corner + span.start == 0:
            sides.append(np.moveaxis(own, axis, 0)[0].ravel())
        if size > 1 and corner + span.stop == size:
            sides.append(np.moveaxis(own, axis, 0)[-1].ravel())
    return np.concatenate(sides) if sides else np.zeros(0, bool)


def _counts(mask: Mask, valid: Mask | None, tile: Tile) -> Array:
    """Count the object pixels and the valid pixels, in a tile and on the image's edge."""
    own, edge = mask[tile.inner], _edge_pixels(mask, tile)
    pixels, edge_pixels = own.size, edge.size
    if valid is not None:
        pixels = int(np.count_nonzero(valid[tile.inner]))
        edge_pixels = int(np.count_nonzero(_edge_pixels(valid, tile)))
    return np.array([np.count_nonzero(own), pixels, np.count_nonzero(edge), edge_pixels])


def _object_share(counts: Iterator[Array]) -> float | None:
    """Return the objects' share of the image if they fill most of it and most of its edge.

    If the first tile has few objects, the other tiles are not read.
    """
    first = next(counts)
    if first[0] < _LEAST_SHARE_OF_FIRST_TILE * first[1]:
        return None
    objects, pixels, edge_objects, edge_pixels = sum(counts, first)
    fills_most = objects > _LEAST_SHARE * pixels and edge_objects > edge_pixels / 2
    has_background = objects < pixels
    return objects / pixels if fills_most and has_background and pixels >= _LEAST_PIXELS else None


def suggest_dark(call: Call, run: Run) -> Result:
    """Check the boolean mask that a binary operator is about to get.

    In tiles, only the operators that go over the whole image anyway are checked.
    """
    image, operator = call.image, call.operator
    is_guessed = call.reading.fg is None and not (call.are_objects_chosen or image.meaning.dark)
    is_binary = call.input is Input.MASK and call.is_binarized
    if (
        is_guessed
        and is_binary
        and operator.polar
        and (call.tile.is_whole or operator.joins_objects)
    ):
        tile = call.tile.placed(image.shape)
        if share := tile.ask(lambda: _counts(image.pixels, call.valid, tile), _object_share):
            watch.note(
                f"the light objects fill {share:.0%} of the image and most of its edge; give "
                "--fg dark for dark objects such as print, or --fg light to confirm the light ones"
            )
    return run(call)
