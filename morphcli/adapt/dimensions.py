"""Adapters for volumes: 3-D defaults, 2-D elements and second images, and notes about slices."""

from typing import Any

import numpy as np

from morphcli.adapt.call import Call, ImageResult, Result, Run, run_and_convert, wrapper
from morphcli.base import notify
from morphcli.base.errors import UsageError
from morphcli.base.table import Table
from morphcli.base.units import VOXELS
from morphcli.declare import volume_options
from morphcli.declare.levels import COMPUTED_LEVEL
from morphcli.declare.operator import Input, Output, call_with_options
from morphcli.declare.options import Option
from morphcli.elements import StructuringElement
from morphcli.image.meaning import Kind
from morphcli.image.model import PLANE, VOLUME, Image


def _name_of_2d_only_part(call: Call) -> str:
    """Return the name of the operator or option that works only in 2-D, or "" if there is none."""
    operator = call.operator
    answer = operator.planar and call_with_options(operator.planar, call.options)
    return operator.name if answer is True else answer or ""


def _check_works_in_3d(call: Call) -> None:
    if name := _name_of_2d_only_part(call):
        raise UsageError(
            f"{name} works only in 2-D, and this is a volume; "
            "give --slices to process each slice separately"
        )
    if "connectivity" in call.given and call.options.get("connectivity") in (4, 8):
        raise UsageError(
            f"--connectivity {call.options['connectivity']} works only in 2-D; "
            "use 6, 18 or 26 for a volume, or give --slices to process each slice separately"
        )


def _is_whole_volume(call: Call) -> bool:
    return call.image.is_volume and call.tile.is_whole


def match_depths(call: Call) -> Call:
    """Make each second image (as in `--with`) match the input volume's number of slices. Return the
    updated `Call`. An image of one slice is repeated, and a full volume is cut to the slices that
    `pick` selected.

    An image of any other depth is left unchanged, and so is every image in a tiled run.
    """
    depth, slices = len(call.image.pixels), call.image.file.slices

    def match(second: Image, _: Option) -> Image:
        if len(second.pixels) == 1:
            return second.map_layers(lambda layer: np.repeat(layer, depth, axis=0))
        if len(second.pixels) == slices.total != depth:
            return second.map_layers(lambda layer: layer[slices.taken.start : slices.taken.stop])
        return second

    return call.with_second_images(match) if _is_whole_volume(call) else call


def _is_single_slice(call: Call) -> bool:
    """Tell whether the input is a volume of one slice that should be treated as a 2-D image.

    A slice that `pick` took is 2-D, as it would be after a pipe. So is any volume of one slice for
    an operator that works only in 2-D. A 3-D option keeps the input a volume.
    """
    if not _is_whole_volume(call) or any(len(image.pixels) > 1 for image in call.all_images()):
        return False
    is_picked = call.image.file.slices.total > 1
    is_plane = is_picked or not call.read_options.volume or _name_of_2d_only_part(call)
    return bool(is_plane) and not volume_options.imply_volume(call.options)


@wrapper(when=_is_single_slice)
def run_slice_as_plane(call: Call, run: Run) -> Result:
    """Run the operator on a one-slice volume as a 2-D image, and add the Z axis back to the
    result.
    """

    def add_axis(result: ImageResult) -> ImageResult:
        return result._replace(image=result.image.map_layers(lambda layer: layer[None], VOLUME))

    call = call.with_images(lambda image, _: image.map_layers(lambda layer: layer[0], PLANE))
    return run_and_convert(run, call, add_axis)


@wrapper(when=lambda call: call.image.is_volume)
def use_volume_defaults(call: Call, run: Run) -> Result:
    """Run the operator on a volume with 3-D option defaults, such as `cube:3` instead of
    `square:3`.

    If the volume belongs to a time series and the result is a table, a `time` column is added.
    """
    _check_works_in_3d(call)
    options = dict(call.options)
    for name, option in call.operator.options.items():
        if name in volume_options.WITH_DEFAULTS and name not in call.given:
            default = volume_options.DEFAULTS.get(option.default, option.default)
            options[name] = option.parse_value(default)
    result = run(call._replace(options=options, spacing=VOXELS, aspect=VOXELS.aspect))
    stack = call.image.file.arrangement
    if isinstance(result, Table) and "T" in stack.sizes:
        result.fill("time", stack.position(call.image.file.page_index)["T"] + 1)
    return result


def lift_elements(call: Call) -> Call:
    """If the operator's input is a volume, make its 2-D structuring elements 3-D, with a depth of
    one slice. Return the updated `Call`.

    Such an element acts within each slice.
    """

    def lift(value: Any) -> Any:
        return value.lifted(3) if isinstance(value, StructuringElement) else value

    if not call.image.is_volume:
        return call
    return call._replace(options={name: lift(value) for name, value in call.options.items()})


def note_ball_for_sphere(call: Call) -> None:
    """Warn if the user chose the structuring element `ball` (2-D, with gray heights) but probably
    meant the 3-D `sphere`.
    """
    image, element = call.image, call.options.get("se")
    is_stack = image.is_volume or (image.file.pages != 1 and not image.file.in_stream)
    is_ball = getattr(element, "name", "") == "ball" or call.options.get("shape") == "ball"
    if is_ball and (is_stack or image.kind is Kind.MASK) and call.read_options.volume is not False:
        notify.note("ball is a 2-D disk with gray heights; for a 3-D element, use sphere")


def _would_differ_in_3d(call: Call) -> bool:
    """Tell whether the operator's result would change if the Z stack were processed in 3-D instead
    of slice by slice.

    The operator must already have run on one slice.
    """
    operator = call.operator
    if operator.output is Output.DESCRIPTION or _name_of_2d_only_part(call):
        return False
    if COMPUTED_LEVEL in call.used:
        return True
    reach = operator.reach_for(call.options, call.read_options.threshold)
    if reach is None:
        return not operator.by_slice
    return reach > 0 and "se" not in call.given and operator.input is not Input.LAYERS


@wrapper(when=lambda call: call.read_options.volume is None and call.image.file.is_z_stack)
def note_separate_slices(call: Call, run: Run) -> Result:
    """Run the operator on one slice of a Z stack, and warn if processing the stack in 3-D with
    `--volume` would change the result.

    The note follows the run, because only the run shows whether a threshold was computed.
    """
    result = run(call)
    if _would_differ_in_3d(call):
        notify.note(
            "each slice is processed separately, in 2-D; "
            "give --slices to confirm this, or --volume to process the stack in 3-D"
        )
    return result
