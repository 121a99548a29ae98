"""Writes a TIFF page that arrives tile by tile, for images larger than memory."""

from collections.abc import Iterator
from itertools import chain
from operator import itemgetter

import numpy as np

from morphcli.base import notify
from morphcli.base.threads import parallel_map
from morphcli.base.values import Array, Mask
from morphcli.files.declaration import BLOCK, PlacedTile, TiledPage
from morphcli.files.formats.tiff import storing
from morphcli.files.formats.tiff.builder import TiffBuilder
from morphcli.files.samples import Part, deflated_bits, inflated_bits
from morphcli.image import validity
from morphcli.image.model import Image
from morphcli.image.stack import IMAGEJ


def add(builder: TiffBuilder, page: TiledPage) -> None:
    """Append a page to the TIFF file, writing each tile as it is computed. If its no-data pixels
    need a mask, append a mask page too.
    """
    size, model, tiles = page
    shape = (*size, *storing.page_samples(model, is_tiled=True).shape[2:])
    masks = _TileMasks()

    def take_samples(tile: PlacedTile) -> Part:
        """Return the tuple (y, x, pixel array) for writing one computed tile to a TIFF. (y, x) is
        the tile's top left corner in the page. Also add the tile's no-data mask to `masks`, which
        is written after the last tile.
        """
        masks.add(tile.image)
        return tile.top, tile.left, storing.page_samples(tile.image, is_tiled=True)

    parts = map(take_samples, tiles)
    if builder.reserve_block(model, shape):
        builder.add_to_block(model, shape, parts)
    else:
        if model.file.arrangement.flavor == IMAGEJ:
            notify.note("the result is a tiled TIFF, which ImageJ opens only through Bio-Formats")
        encoded = chain.from_iterable(map(_encode_tiles, map(itemgetter(2), parts)))
        builder.add(model, encoded, shape, tile=(BLOCK, BLOCK))
    if masks.are_needed:
        encoded = chain.from_iterable(map(_encode_tiles, masks))
        builder.add_mask(encoded, shape[:2] if masks.have_one_plane else shape, tile=(BLOCK, BLOCK))


class _TileMasks:
    """A compressed in-memory store for the no-data masks of a TIFF page's tiles. The masks are
    written after all the page's pixels.
    """

    def __init__(self) -> None:
        self.tiles: list[tuple[tuple[int, ...], bytes | None]] = []  # the shape and the bits
        self.are_needed = False
        self.have_one_plane = True

    def add(self, image: Image) -> None:
        """Append the compressed no-data mask of one tile (`image`) to this in-memory store. If the
        tile needs no mask, store only its shape.
        """
        bits = None
        if validity.needs_mask(image):
            mask = storing.page_mask(image)
            bits = deflated_bits(mask)
            self.are_needed = True
            self.have_one_plane &= storing.is_same_in_all_bands(mask)
        samples = image.channel_count + (image.alpha is not None)
        self.tiles.append(((*image.shape, samples if image.has_bands else 1), bits))

    def __iter__(self) -> Iterator[Mask]:
        for shape, bits in self.tiles:
            mask = np.broadcast_to(True, shape) if bits is None else inflated_bits(bits, shape)
            yield mask[..., 0] if self.have_one_plane else mask


def _encode_tiles(samples: Array) -> Iterator[bytes]:
    """Cut an array into square TIFF tiles, and yield each tile compressed with Deflate."""

    def encode(part: Array) -> bytes:
        """Pad a block of pixels (`part`) with zeros to the size of a TIFF tile, and compress it."""
        block = np.zeros((BLOCK, BLOCK, *part.shape[2:]), part.dtype.newbyteorder("<"))
        block[: len(part), : part.shape[1]] = part
        return storing.deflate(block)

    for y in range(0, len(samples), BLOCK):
        row = [samples[y : y + BLOCK, x : x + BLOCK] for x in range(0, samples.shape[1], BLOCK)]
        yield from parallel_map(encode, row)
