"""Adapters for palettes and lookup tables.

They decide whether an operator gets the stored numbers or the displayed colors, and give a note
where that choice may surprise the user.
"""

import numpy as np

from morphcli.adapt.call import Call, ImageResult, Result, Run, wrapper
from morphcli.base import notify
from morphcli.declare.operator import Input, Output
from morphcli.declare.options import Option
from morphcli.image import display
from morphcli.image.interpretation import interpret
from morphcli.image.meaning import Kind
from morphcli.image.model import Image


def apply_inverting_tables(call: Call) -> Call:
    """If `--fg` is given, invert the input images that have an inverting lookup table. "Light" and
    "dark" then mean what the user sees in a viewer.
    """

    def apply_table(image: Image, option: Option | None) -> Image:
        is_measured = option and option.image and option.image.is_measured
        if is_measured or not image.display.inverted:
            return image
        return image.converted("as it looks", display.apply_inverting_table)

    return call if call.read_options.fg is None else call.with_images(apply_table)


def _is_about_colors(call: Call) -> bool:
    """Tell whether the operator or one of its options needs brightness or color rather than class
    numbers. `--threshold` is such an option.
    """
    return (
        call.operator.wants_colors
        or call.orders_colors
        or call.read_options.dark
        or call.read_options.threshold is not None
        or (call.read_options.channel or "").lower() in ("r", "g", "b", "alpha")
    )


def resolve_guessed_classes(call: Call) -> Call:
    """Decide how to read each input image whose palette suggests a class map, and return the
    updated `Call`. If the operator or its options need colors, the palette is applied. Otherwise
    the class numbers are kept, with a warning.
    """
    if call.input is Input.VALUES or call.operator.output is Output.DESCRIPTION:
        return call

    def resolve(image: Image, option: Option | None) -> Image:
        is_guess = image.meaning.kind is Kind.CLASSES and image.meaning.guessed
        if not (is_guess and display.has_lookup_table(image)):
            return image
        if _is_about_colors(call):
            colors = image.converted("looked up", display.apply_lookup_table)
            return interpret(colors.replace(is_interpreted=False))
        name = f"the --{option.name} image" if option else "the image"
        notify.note(
            f"{name} is read as a class map, because of its color table; give --classes to confirm "
            "this, or --read-as color if it is a picture such as a scanned map"
        )
        return image

    return call.with_images(resolve)


def note_rescaled_measurements(call: Call) -> None:
    """Warn if a GeoTIFF's 4-bit or 12-bit values were stretched to the full range of their dtype
    when the file was read.
    """
    for image in call.all_images():
        is_data = image.calibration.geo_tags and call.input is not Input.VALUES
        is_scaled = image.stored and image.is_picture and not image.stored.display.palette
        if is_data and is_scaled:
            notify.note(
                "the map's values are rescaled to the full range of their data type, as in an "
                "image viewer; give --classes to use the stored numbers"
            )


def note_rescaled_categories(call: Call) -> None:
    """Warn if the input's gray levels differ from the numbers stored in its file. Only operators
    that treat pixel values as categories are checked.

    That happens with a gray palette, with min-is-white, and with a depth of 4 bits.
    """
    image = call.image
    could_differ = call.input is Input.VALUES and not image.has_channels
    if could_differ and image.stored and not np.array_equal(image.stored.pixels, image.pixels):
        notify.note(
            "the values are read as displayed gray levels, which differ from the numbers stored "
            "in the file; give --classes to use the stored numbers"
        )


def _has_palette(call: Call) -> bool:
    return any(image.display.palette for image in call.input_and_operand())


@wrapper(when=lambda call: _has_palette(call) and call.read_options.kind is not Kind.COLOR)
def drop_outgrown_palette(call: Call, run: Run) -> Result:
    """Run the operator on a palette image. If the result has colors that the palette lacks, remove
    the palette and print a warning.
    """
    result = run(call)
    if not isinstance(result, ImageResult):
        return result
    if not (result.image.has_channels and result.image.display.palette):
        return result
    if result.output is not Output.SIGNED and display.palette_indices(result.image) is not None:
        return result
    notify.note(
        "the result has colors that are not in the input's palette; "
        "give --classes if the palette's colors stand for categories"
    )
    return result.replace(display=result.image.display._replace(palette=None))
