"""Adapters for multiband images, which run an operator on each band and join the results."""

from collections.abc import Callable
from functools import partial

import numpy as np

from morphcli import stages
from morphcli.adapt.call import Call, ImageResult, Result, Run, wrapper
from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.base.polygons import Polygons
from morphcli.base.table import Table
from morphcli.declare.operator import Input, Output
from morphcli.declare.options import ImageRole, Option
from morphcli.image import bands
from morphcli.image.interpretation import interpret
from morphcli.image.meaning import Kind
from morphcli.image.model import Image
from morphcli.image.viewing import as_picture


def _draws_on_input(call: Call) -> bool:
    return call.input is Input.IMAGE and call.output is Output.PICTURE


def read_three_bands_as_rgb(call: Call) -> Call:
    """If the operator needs a color image, reinterpret its three-band inputs as RGB, with a
    warning. An image that was explicitly declared as multiband is left unchanged.

    An operator that converts color to gray also counts as needing a color image.
    """
    if call.read_options.channel or not any(image.has_bands for image in call.all_images()):
        return call
    needs_color = (
        call.input in (Input.LUMA, Input.MASK)
        or call.orders_colors
        or _draws_on_input(call)
        or any(image.has_channels and not image.has_bands for image in call.input_and_operand())
    )

    def as_color(image: Image, option: Option | None) -> Image:
        is_made_gray = option is not None and option.image is not ImageRole.OPERAND
        if not (image.has_bands and image.meaning.guessed and (needs_color or is_made_gray)):
            return image
        notify.note(
            "the three bands are read as RGB; give --read-as color to confirm this, --read-as "
            "bands to process each band separately, or --channel to choose one"
        )
        return interpret(image, Kind.COLOR)

    return call.with_images(as_color)


def reduce_bands_for_drawing(call: Call) -> Call:
    """Reduce a multiband input to gray or RGB for an operator that draws on it."""
    if not (call.image.has_bands and _draws_on_input(call)):
        return call
    picture = as_picture(call.image)
    kept = "the first three bands" if picture.has_channels else "the first band"
    notify.note(
        f"the result is a picture, so it keeps only {kept}; give --channel to choose a band"
    )
    return call._replace(image=picture)


def _is_split_into_bands(call: Call, image: Image, option: Option | None) -> bool:
    """Tell whether the operator must run separately on each band of `image`. `option` is the option
    that names the image, or None for the main input.

    An image that is measured (`ImageRole.BANDS`) is split only if it has the same bands as the
    input. Otherwise each band of the input is measured against all of its bands.
    """
    if option is None or option.image is not ImageRole.BANDS or not image.has_bands:
        return image.has_bands
    return call.image.has_bands and bands.indices(image) == bands.indices(call.image)


def _images_to_split(call: Call) -> list[Image]:
    pairs = ((call.image, None), *call.second_images())
    return [image for image, option in pairs if _is_split_into_bands(call, image, option)]


@wrapper(when=lambda call: _images_to_split(call) and call.output is not Output.DESCRIPTION)
def run_on_each_band(call: Call, run: Run) -> Result:
    """Run the operator once for each band, and join the results into one image or table.

    Each image must have either the same bands as the others or one plane that serves all bands.
    """
    images = _images_to_split(call)
    first, indices = images[0], bands.indices(images[0])
    if any(bands.indices(image) != indices for image in images):
        counts = " and ".join(dict.fromkeys(str(image.channel_count) for image in images))
        raise MorphError(
            f"the images have different numbers of bands ({counts}); choose one band with --channel"
        )

    def run_on_band(index: bands.BandIndex) -> Result:
        def take_band(image: Image, option: Option | None) -> Image:
            return bands.take(image, index) if _is_split_into_bands(call, image, option) else image

        with stages.within(bands.title(first, index)):
            result = run(call.with_images(take_band))
        if isinstance(result, ImageResult) and result.image.has_channels and isinstance(index, int):
            raise MorphError(
                "each band would give a separate color picture; choose one band with --channel"
            )
        return result

    results = [run_on_band(index) for index in indices]
    if tables := [result for result in results if isinstance(result, Table)]:
        return join_band_tables(tables, [bands.number(first, index) for index in indices])
    parts = [result for result in results if isinstance(result, ImageResult)]
    may_be_rgb = first.meaning.guessed and parts[0].output.is_on_scale
    joined = bands.join(first, [part.image for part in parts], may_be_rgb)
    # The bands may come from a single plane that was repeated for each slice of the input.
    file = joined.file._replace(slices=call.image.file.slices)
    return ImageResult(joined.replace(file=file), parts[0].output)


def join_band_tables(tables: list[Table], numbers: list[int]) -> Table:
    """Concatenate the measurement tables of an image's bands (channels) into one table. A new
    column `band` gives each row's band number, from `numbers`.
    """
    names = [name for name in tables[0] if all(name in table for table in tables)]
    joined = Table(**{name: np.concatenate([table[name] for table in tables]) for name in names})
    joined.setdefault("band", np.repeat(numbers, [len(table[names[0]]) for table in tables]))
    failed = [(number, table) for number, table in zip(numbers, tables, strict=True) if table.unmet]
    reasons = (
        table.unmet if "band" in table else f"band {n}: {table.unmet}" for n, table in failed
    )
    joined.unmet = "; ".join(map(str, reasons)) or None
    joined.image, joined.size = (failed[0][1] if failed else tables[0]).image, tables[0].size
    joined.number = tables[0].number if len(tables) == 1 else None
    joined.ground, joined.is_simplified = tables[0].ground, tables[0].is_simplified
    for number, table in zip(numbers, tables, strict=True):
        joined.tracers += (partial(_trace_in_band, number, trace) for trace in table.tracers)
    return joined


def _trace_in_band(number: int, trace: Callable[[], Polygons]) -> Polygons:
    polygons = trace()
    return polygons._replace(band=polygons.band or number)
