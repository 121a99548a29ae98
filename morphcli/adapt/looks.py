"""Palettes and lookup tables: when an operator gets what they show, and what is said about them."""

import numpy as np

from morphcli.adapt.call import Call, Made, Result, Run
from morphcli.base import watch
from morphcli.declare.operator import Input, Output
from morphcli.declare.options import Option, Second
from morphcli.image import display
from morphcli.image.image import Image
from morphcli.image.meaning import Kind
from morphcli.image.settle import settle


def _has_guessed_classes(image: Image) -> bool:
    return image.meaning.kind is Kind.CLASSES and image.meaning.guessed and display.has_table(image)


def _is_rescaled(image: Image) -> bool:
    if image.stored is None or image.has_channels:
        return False
    return not np.array_equal(image.stored.pixels, image.pixels)


def _speaks_of_colors(call: Call) -> bool:
    """Whether the command makes sense only for a picture, such as a scanned map."""
    if call.input is Input.VALUES:
        return False
    return (
        call.operator.colors
        or call.orders_colors
        or call.reading.dark
        or call.reading.threshold is not None
        or (call.reading.channel or "").lower() in ("r", "g", "b", "alpha")
    )


def as_shown(call: Call, run: Run) -> Result:
    """Operators get stored values, with two exceptions.

    Classes that are only guessed from a palette are looked up for a command about colors, and an
    explicit `--fg` speaks of how an image looks under an inverting table.
    """

    def shown(image: Image, option: Option | None = None) -> Image:
        if (
            image.display.inverted
            and call.reading.fg
            and not (option and option.image is Second.GRAY)
        ):
            return image.changed("as it looks", display.as_it_looks)
        if call.input is Input.VALUES and _is_rescaled(image):
            watch.note(
                "the values are taken as they look, and the file stores other numbers; "
                "--classes takes those"
            )
        if not _has_guessed_classes(image):
            return image
        if _speaks_of_colors(call):
            return settle(image.changed("looked up", display.looked_up).but(settled=False))
        if call.input is not Input.VALUES and not call.operator.describes:
            watch.note(
                f"{f'--{option.name}: ' if option else ''}the palette suggests a class map, so the "
                "stored numbers are taken as classes; --classes says so, and --read-as color takes "
                "the colors"
            )
        return image

    return run(call._replace(image=shown(call.image)).with_seconds(shown))


def watch_the_palette(call: Call, run: Run) -> Result:
    """A palette picture whose result has new colors may have been a class map."""
    result = run(call)
    if not (
        isinstance(result, Made) and result.image.has_channels and result.image.display.palette
    ):
        return result
    if result.output is not Output.SIGNED and display.palette_indices(result.image) is not None:
        return result
    watch.note(
        "the result has colors that are not in the input's palette; "
        "if those stand for categories, give --classes"
    )
    return result.but(display=result.image.display._replace(palette=None))
