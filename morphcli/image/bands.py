"""Finds, extracts and rejoins the bands and color channels of an image.

A hyperstack stores each channel as a page of its own. This module also turns such pages into the
bands of one image, and back.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from morphcli.base.errors import MorphError
from morphcli.image.interpretation import interpret, interpret_values
from morphcli.image.meaning import Evidence, Kind, Meaning
from morphcli.image.metadata import Quantity
from morphcli.image.model import Image
from morphcli.image.stack import IMAGEJ, Stack

#: A band's position on the channel axis. The slice `RGB` stands for the three color channels of an
#: image that has RGB and extra bands.
BandIndex = int | slice
ALPHA = -1  # the channel index that stands for alpha
COLORS = ("red", "green", "blue")
RGB = slice(0, 3)


def indices(image: Image) -> list[BandIndex]:
    """List the channel indices of a multiband image's bands, such as [0, 1, 2, 3]. If the first
    three channels are RGB, they share one entry, which is a slice.
    """
    if image.meaning.kind is Kind.COLOR:
        return [RGB, *range(3, image.channel_count)]
    return list(range(image.channel_count))


def _first_channel(band: BandIndex) -> int:
    return band if isinstance(band, int) else 0


def number(image: Image, band: BandIndex) -> int:
    """Return a band's channel number in its file, counting from 1. If the file stores alpha before
    the band, alpha is counted too.
    """
    index, alpha = _first_channel(band), image.file.alpha_sample
    follows_alpha = image.alpha is not None and alpha is not None and alpha <= index
    return index + (2 if follows_alpha else 1)


def title(image: Image, band: BandIndex) -> str:
    """Return the name of a band or channel for a caption, such as "red" or "band 4 (nir)"."""
    if band == ALPHA:
        return "alpha"
    if not isinstance(band, int):
        return "color"
    if not image.has_bands:
        return COLORS[band] if image.has_channels else "gray"
    name = image.names[band] if band < len(image.names) else ""
    return f"band {number(image, band)}" + (f" ({name})" if name else "")


def find(image: Image, wanted: str) -> int:
    """Return the index of the channel that `--channel` names, or `ALPHA` for the alpha channel.

    `wanted` is a number, a band's name, "r", "g", "b" or "alpha".
    """
    count, has_alpha = image.channel_count, image.alpha is not None
    word = wanted.lower()
    by_number = {str(number(image, index)): index for index in range(count)}
    if has_alpha:
        alpha_number = next(str(n) for n in range(1, count + 2) if str(n) not in by_number)
        by_number[alpha_number] = ALPHA
    if word == "alpha" and has_alpha:
        return ALPHA
    if word == "alpha" and count in (2, 4):
        return count - 1
    if word in ("r", "g", "b") and (count in (3, 4) or image.meaning.kind is Kind.COLOR):
        return "rgb".index(word)
    if wanted in by_number:
        return by_number[wanted]
    if (index := _find_name(image.names, wanted)) is not None and index < count + has_alpha:
        return index if index < count else ALPHA
    if not image.has_channels and _find_name(image.file.arrangement.names, wanted) == 0:
        return 0  # the image is the only channel picked from a hyperstack
    if word in ("r", "g", "b", "alpha") and not image.has_bands:
        raise MorphError(f"the image has no {word} channel; leave out --channel")
    raise _no_band_error(wanted, len(by_number), image.names)


def find_among(names: Sequence[str], wanted: str) -> int:
    """Return the index of a band in the list of band names, or raise an error if there is no such
    band. `wanted` is the band's name, or its number counted from 1.
    """
    numbers = [str(number) for number in range(1, len(names) + 1)]
    index = numbers.index(wanted) if wanted in numbers else _find_name(names, wanted)
    if index is None:
        raise _no_band_error(wanted, len(names), names)
    return index


def _find_name(names: Sequence[str], wanted: str) -> int | None:
    """Return the index of `wanted` in `names`, or None. Case is ignored if nothing matches
    exactly.
    """
    for candidates, word in ((names, wanted), ([n.lower() for n in names], wanted.lower())):
        if word in candidates:
            return candidates.index(word)
    return None


def _no_band_error(wanted: str, count: int, names: Sequence[str]) -> MorphError:
    choices = f"1 to {count}" if count > 1 else "only 1"
    listed = f" ({', '.join(filter(None, names))})" if any(names) else ""
    return MorphError(f"the image has no band {wanted!r}; --channel accepts {choices}{listed}")


def take(image: Image, band: BandIndex) -> Image:
    """Return one band or color channel as an image of its own, which keeps the image's alpha.

    `band` may also be `RGB` for the three color channels, or `ALPHA` for alpha as a gray image.
    """
    if band != ALPHA and not image.has_channels:
        return image
    bands = indices(image) if image.has_bands else []
    meaning = image.meaning.parts[bands.index(band)] if band in bands else Meaning()
    meaning = meaning._replace(dark=meaning.dark or image.meaning.dark)
    part = image.converted(("channel", str(band)), partial(_extract, band=band, meaning=meaning))
    if band not in bands or meaning.evidence is Evidence.STEP:
        return part
    return interpret_values(part, meaning.kind if meaning.evidence is Evidence.OPTION else None)


def _extract(image: Image, band: BandIndex, meaning: Meaning) -> Image:
    """Return one band of an image as an image of its own. `meaning` says what the band's values
    stand for, such as a mask or labels.
    """
    valid = image.valid
    if valid is not None and image.has_bands:
        valid = None if band == ALPHA else valid[..., _first_channel(band)]
    display = image.display._replace(palette=None)
    part = image.replace(valid=valid, names=(), meaning=meaning, stored=None, display=display)
    if band == ALPHA:
        return part.replace(pixels=image.alpha, alpha=None, nodata=None, quantities=())
    channels = band if isinstance(band, slice) else slice(band, band + 1)
    pixels = np.ascontiguousarray(image.pixels[..., band])
    return part.replace(pixels=pixels, quantities=image.quantities[channels])


def quantities(image: Image) -> tuple[Quantity, ...]:
    """Return the scale, offset and unit of each channel, with defaults where the image has none."""
    return (*image.quantities, *[Quantity()] * image.channel_count)[: image.channel_count]


def join(model: Image, results: Sequence[Image], guessed: bool) -> Image:
    """Stack an operator's results, one image per band, into one multiband image. The input image
    (`model`) supplies the band names and the file metadata.

    `guessed` tells whether it is only a guess that the channels are bands.
    """
    first = results[0]
    planes = [result.with_channel_axis(result.pixels) for result in results]
    pixels = np.concatenate(planes, axis=-1)
    valid = None
    if any(result.valid is not None for result in results):
        masks = [True if result.valid is None else result.valid[..., None] for result in results]
        valid = np.concatenate(list(map(np.broadcast_to, masks, (p.shape for p in planes))), -1)
    kind = Kind.COLOR if first.has_channels else Kind.BANDS
    parts = tuple(result.meaning for result in results)
    has_same_channels = pixels.shape == model.pixels.shape
    has_quantities = any(result.quantities for result in results)
    all_quantities = (quantity for result in results for quantity in quantities(result))
    return first.replace(
        pixels=pixels,
        alpha=first.alpha_at(first.white, pixels.dtype),
        valid=valid,
        nodata=None if any(result.nodata is None for result in results) else first.nodata,
        display=first.display._replace(palette=None),
        names=model.names if has_same_channels else model.names[:1] + model.names[3:],
        quantities=tuple(all_quantities) if has_quantities else (),
        meaning=Meaning(kind, Evidence.STEP, guessed, any(p.dark for p in parts), parts=parts),
        file=model.file if has_same_channels else model.file._replace(alpha_sample=None),
    )


def join_channel_pages(pages: Sequence[Image]) -> Image:
    """Join 2-D images that a file stores as separate pages, one per channel, into one multiband
    image.
    """
    planes = [interpret(page) for page in pages]
    first = planes[0]
    image = join(first, planes, guessed=False).replace_meaning(evidence=Evidence.HYPERSTACK)
    file = first.file._replace(channel_luts=tuple(plane.display.lut for plane in planes), label="")
    file = file._replace(slices=file.slices._replace(per_slice=()))
    display = image.display._replace(lut=None, limits=None)
    return image.replace(names=first.file.arrangement.names, file=file, display=display)


def split_channel_pages(image: Image) -> Iterator[Image]:
    """If an image's bands came from separate pages of a file, yield one image per band. Otherwise
    yield the image unchanged.

    The channels become the last, fastest-changing axis of the stack.
    """
    file, count = image.file, len(image.file.channel_luts)
    is_color = image.has_channels and not image.has_bands
    if is_color or image.channel_count != count or file.pages is None:
        yield image
        return
    stack = file.stack or Stack.of_pages(file.pages)._replace(flavor=IMAGEJ)
    stack = stack.resized({**stack.sizes, "C": count})._replace(names=image.names)
    for index, lut in enumerate(file.channel_luts):
        page = take(image, index)
        page_index = file.page_index * count + index
        facts = file._replace(
            pages=stack.pages, stack=stack, page_index=page_index, channel_luts=()
        )
        input_page = (file.input_page - 1) * count + index + 1
        facts = facts._replace(input_page=input_page, label=stack.channel_names[index])
        yield page.replace(file=facts, display=page.display._replace(lut=lut), names=())
