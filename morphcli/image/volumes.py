"""Joins a stack's slices into one 3-D image, and splits such an image into pages again.

Files hold only pages. Between reading and writing, the page count and page index in a volume's
`file` count volumes instead, and `file.slices` records how the slices were arranged.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from operator import itemgetter

import numpy as np

from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.base.values import Array, size_text
from morphcli.image import validity
from morphcli.image.interpretation import interpret
from morphcli.image.meaning import Meaning
from morphcli.image.metadata import SliceFacts, Slices
from morphcli.image.model import PLANE, VOLUME, Image
from morphcli.image.stack import PAGES, Stack


def depth_axis(stack: Stack) -> str:
    """Return the letter of a multi-page file's depth axis. It is "Z", or the constant `PAGES` for a
    plain sequence of slices.

    Pages without a declared axis count as slices, except in an OME file, where they are separate
    images.
    """
    return PAGES if stack.axes == PAGES and not stack.has_separate_images else "Z"


def check_sizes(sizes: Iterable[tuple[int, ...]]) -> None:
    """Raise an error unless all the slices of a volume have the same shape."""
    first, *others = dict.fromkeys(sizes)
    if others:
        raise MorphError(
            f"the slices of a volume must be the same size, but there are {size_text(first)} and "
            f"{size_text(others[0])}; choose some with pick --page, or give --slices"
        )


def _common_meaning(pages: Sequence[Image]) -> Meaning:
    """Work out what a volume's values represent, such as labels, from the metadata of its slices.
    If the slices conflict, raise an error.

    A slice declares a kind only if its values do not reveal the kind, so a kind that one slice
    declares applies to all.
    """
    declared = {page.meaning.kind: page.meaning for page in pages if page.meaning.kind}
    are_compatible = all(meaning.is_picture and not meaning.parts for meaning in declared.values())
    if len(declared) > 1 and not are_compatible:
        raise MorphError(f"the slices of a volume cannot be both {' and '.join(declared)}")
    dark = any(page.meaning.dark for page in pages)
    return (declared.popitem()[1] if len(declared) == 1 else Meaning())._replace(dark=dark)


def _stack_layers(layers: list[Array | None], filler: object) -> Array | None:
    """Stack per-slice arrays along a new first axis, using `filler` for the slices that have None.
    Return None if all have None.
    """
    if (model := next((layer for layer in layers if layer is not None), None)) is None:
        return None
    return np.stack([np.full_like(model, filler) if layer is None else layer for layer in layers])


def _have_one_palette(pages: Sequence[Image]) -> bool:
    palettes = (page.display.palette for page in pages)
    return len({palette and palette.colors.tobytes() for palette in palettes}) == 1


def join_slices(pages: Sequence[Image]) -> Image:
    """Stack 2-D pages into one volume, which takes its metadata and page index from the
    first page.
    """
    first = pages[0]
    check_sizes(page.shape for page in pages)
    if len({(page.pixels.dtype, page.channel_count, page.maxval) for page in pages}) > 1:
        raise MorphError(
            "the slices of a volume must have the same pixel type; "
            "give --slices to process each slice separately"
        )
    if len({(str(page.nodata), page.valid is None) for page in pages}) > 1:
        pages = [validity.with_validity(page).replace(nodata=None) for page in pages]
    if len({repr(page.calibration._replace(placement=None)) for page in pages}) > 1:
        notify.note(
            "the slices differ in resolution or position, so the first slice's values are used "
            "for the whole volume"
        )
    stored = [page.stored for page in pages if page.stored]
    can_join_stored = len(stored) == len(pages) and _have_one_palette(stored)
    facts = tuple(
        SliceFacts(*(getattr(page.file, name) for name in SliceFacts._fields)) for page in pages
    )
    return pages[0].replace(
        space=VOLUME,
        pixels=np.stack([page.pixels for page in pages]),
        alpha=_stack_layers([page.alpha for page in pages], first.white),
        valid=_stack_layers([page.valid for page in pages], True),
        meaning=_common_meaning(pages),
        stored=join_slices(stored) if can_join_stored else None,
        display=first.display if _have_one_palette(pages) else first.display._replace(palette=None),
        file=first.file._replace(slices=Slices("Z", range(len(pages)), len(pages), facts)),
    )


def _depth_and_inner_axes(volume: Image) -> tuple[str, str]:
    """Split the axis order of a volume's file at the depth axis. For "TZC", return the depth axis
    "Z" and the axes after it, "C".

    If the file had no channel axis, channels are the fastest axis.
    """
    axes = volume.file.slices.axes
    depth = "Z" if "Z" in axes else PAGES
    inner = axes.partition(depth)[2]
    return depth, inner if "C" in axes else f"{inner}C"


def stack_of(volume: Image) -> Stack:
    """Describe how the pages will be arranged in this volume's output file, such as 5 time points ×
    20 slices.

    The file may also hold other channels and time points than this volume's.
    """
    stack, (depth, inner) = volume.file.arrangement, _depth_and_inner_axes(volume)
    outer = {axis: size for axis, size in stack.sizes.items() if axis not in inner}
    return stack.resized({**outer, depth: len(volume.pixels), **stack.sizes})


def _extract_slice(volume: Image, z: int, stack: Stack, page_index: int) -> Image:
    """Return slice `z` of a volume as a 2-D image, ready to be written to a multi-page file.
    `stack` describes that file's axes, and `page_index` is the slice's page in it.
    """
    file, slices = volume.file, volume.file.slices
    if slices.per_slice:
        file = file._replace(**slices.per_slice[slices.taken[z]]._asdict())
    else:
        file = file._replace(duration=None, input_page=page_index + 1)
    is_volume = len(volume.pixels) > 1 or (slices.total <= 1 and file.declares_volume)
    file = file._replace(
        pages=stack.pages,
        stack=stack if stack.flavor else None,
        page_index=page_index,
        declares_volume=is_volume,
        slices=Slices(),
    )
    calibration = volume.calibration.moved_by(z=z)
    return volume.map_layers(itemgetter(z), PLANE).replace(file=file, calibration=calibration)


def split_into_slices(images: Iterable[Image]) -> Iterator[Image]:
    """Split volumes into 2-D pages, and yield the pages in file order. 2-D images pass through.

    If the file interleaves the slices of several volumes, such as channels, those volumes are held
    in memory together.
    """
    rest, page_index = iter(images), 0
    for image in rest:
        if not image.is_volume:
            yield image
            del image  # free this page before the next is computed
            continue
        stack, inner = stack_of(image), _depth_and_inner_axes(image)[1]
        others = islice(rest, math.prod(map(stack.size, inner)) - 1)
        group = [validity.for_storage(interpret(volume)) for volume in (image, *others)]
        for z in range(len(image.pixels)):
            for volume in group:
                yield _extract_slice(volume, z, stack, page_index)
                page_index += 1
        del image, group, volume
