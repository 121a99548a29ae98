"""Color, for the operators that work on one plane."""

from functools import partial

import numpy as np

from morphcli.adapt.call import Call, Made, Result, Run, finished
from morphcli.base.values import Array, luma
from morphcli.declare.operator import Input
from morphcli.image.image import Image
from morphcli.image.meaning import Kind


def to_luma(call: Call, run: Run) -> Result:
    image = call.image
    if call.input is not Input.LUMA or not image.has_channels:
        return run(call)
    gray = image.but(
        pixels=luma(image.pixels), names=(), display=image.display._replace(palette=None)
    )
    kind = Kind.MASK if image.meaning.kind is Kind.MASK else Kind.GRAY
    return run(call._replace(image=gray.meant(kind=kind)))


def each_channel(call: Call, run: Run) -> Result:
    """A stage shows the channels that are done, the one at work, and those still to come."""
    if call.input is not Input.PLANES or not call.image.has_channels:
        return run(call)
    planes = [_channel(index, call.image).pixels for index in range(3)]

    def among_the_others(index: int, made: Made) -> Made:
        shown: list[Array] = [*planes[:index], made.image.pixels, *planes[index + 1 :]]
        return made.but(pixels=np.stack(shown, axis=-1))

    for index in range(3):
        result = finished(
            run, call.with_pair(partial(_channel, index)), partial(among_the_others, index)
        )
        assert isinstance(result, Made)
        planes[index] = result.image.pixels[..., index]
    return result


def _channel(index: int, image: Image) -> Image:
    return image.but(pixels=np.ascontiguousarray(image.pixels[..., index]))
