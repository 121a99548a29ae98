"""Adapters for physical units, which convert sizes such as `2um` to pixels and supply the pixel
size.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from morphcli.adapt.call import Call, Result, Run, wrapper
from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.base.table import Table
from morphcli.base.units import Physical, Spacing
from morphcli.declare import sizes
from morphcli.declare.operator import Operator
from morphcli.declare.read_options import ReadOptions
from morphcli.image.calibration import Calibration
from morphcli.image.model import Image

_XYZ_ADVICE = "give the X, Y and Z sizes, as in --spacing 0.5,0.5,2um"


def _known_spacing(subject: str, calibrations: Sequence[Calibration]) -> Spacing:
    """Return the physical pixel size, in um, mm or m, from the calibrations of an operator's
    images. Raise an error if they give no size in a unit of length.

    A mask often has no calibration while the image that it is measured against has one. `subject`
    names what needs the pixel size, for the error message.
    """
    known = [
        *filter(None, (one.true_spacing() for one in calibrations)),
        *filter(None, (one.any_spacing() for one in calibrations)),
    ]
    if known and (spacing := known[0].standard()):
        return spacing
    problem = "the image does not record one"
    if known and known[0].unit == "degree":
        problem = "the map is in degrees, which are not a unit of length"
    elif known:
        problem = f"the image's unit {known[0].unit!r} is not a known unit of length"
    example = "30m" if calibrations[0].geo_tags else "0.5um"
    raise MorphError(
        f"{subject} needs a pixel size, but {problem}; give the size, as in --spacing {example}"
    )


def options_in_pixels(
    operator: Operator, options: dict[str, Any], spacing: Spacing
) -> dict[str, Any]:
    """Convert each physical size among an operator's option values, such as `2um`, to pixels, and
    return all the option values.

    The operator's `check` runs again, because it could not judge sizes with a unit.
    """
    physical, values = sizes.find_physical(options), dict(options)
    for name, size in physical.items():
        try:
            values[name] = sizes.to_pixels(options[name], spacing)
        except MorphError as error:
            pixel = f"{spacing.x:.6g}{spacing.unit}"
            raise MorphError(f"{size.text} at {pixel} per pixel: {error}") from None
    return operator.with_defaults(values) if physical else values


def _needs_depth(physical: dict[str, Physical], is_measuring: bool) -> bool:
    """Tell whether the operator needs the distance between a volume's slices. `physical` holds its
    option values that have a unit, such as `2um`.

    The distance is needed to measure in physical units, and to convert any value except a 2-D
    structuring element to pixels.
    """
    stand_ins = [size.stand_in for size in physical.values()]
    return is_measuring or not all(getattr(one, "ndim", 3) == 2 for one in stand_ins)


def _assumed_depth(image: Image, given: Spacing | None, subject: str, spacing: Spacing) -> float:
    """Guess the distance between a volume's slices when its calibration lacks it, and print a
    warning. Raise an error if there is no basis for a guess. `given` is the value of `--spacing`.

    A square pixel from `--spacing` is taken as a cube. ImageJ omits the distance when it is 1.
    """
    recorded = image.calibration.spacing
    if given and spacing.x == spacing.y:
        depth = spacing.x
    elif recorded and not given and image.file.arrangement.omits_unit_depth:
        depth = recorded._replace(z=1).in_unit(spacing.unit).sides[0]
    else:
        raise MorphError(f"{subject} needs the distance between the slices; {_XYZ_ADVICE}")
    notify.note(
        f"the slices are assumed to be {depth:.6g}{spacing.unit} apart; "
        f"if that is wrong, {_XYZ_ADVICE}"
    )
    return depth


def with_spacing_option(image: Image, read_options: ReadOptions) -> Image:
    """Record the pixel size from `--spacing` in the image's calibration, and return the image.
    Without that option, the image is unchanged.
    """
    if read_options.spacing is None:
        return image
    return image.replace(calibration=image.calibration.with_spacing(read_options.spacing))


def spacing_of(
    image: Image,
    second_images: Iterable[Image],
    read_options: ReadOptions,
    physical: dict[str, Physical],
    is_measuring: bool = False,
) -> Spacing:
    """Return the physical size of a pixel or voxel of `image`, or raise an error if it is unknown.
    If `image` has no calibration, use that of a second image (as in `--with`).

    `physical` holds the option values that have a unit, such as `2um`. `is_measuring` says that the
    operator measures in physical units. These two decide whether the distance between slices is
    needed.
    """
    subject = next((size.text for size in physical.values()), "--units")
    spacing = _known_spacing(subject, [one.calibration for one in (image, *second_images)])
    if not image.is_volume or not _needs_depth(physical, is_measuring):
        return spacing.planar()
    if spacing.z is None:
        return spacing._replace(z=_assumed_depth(image, read_options.spacing, subject, spacing))
    return spacing


def _note_doubtful_spacing(call: Call, spacing: Spacing) -> None:
    """Warn if the physical pixel size may be wrong, for example because a NIfTI file names no unit.

    The other cases are a NIfTI file that contradicts its own affine matrix, and a `--spacing` that
    leaves the file's distance between slices in force.
    """
    placement, given = call.image.calibration.placement, call.read_options.spacing
    if placement and not placement.has_unit:
        notify.note(
            "the file names no unit, so its voxel size is assumed to be in mm; "
            "if that is wrong, give the size with --spacing"
        )
    if placement and not placement.fits_spacing:
        notify.note(
            "the affine is sheared or disagrees with the header's voxel size, so the header's "
            "size is used; if that is wrong, give the size with --spacing"
        )
    if given and given.z is None and spacing.z not in (None, spacing.x):
        notify.note(
            f"the slices stay {spacing.z:.6g}{spacing.unit} apart, as the file records; "
            f"to change that, {_XYZ_ADVICE}"
        )


def apply_spacing_option(call: Call) -> Call:
    """Store `--spacing` in the input's calibration, from which the result inherits it."""
    return call._replace(image=with_spacing_option(call.image, call.read_options))


def _measures_in_units(call: Call) -> bool:
    """Tell whether `--units` or `--spacing` is given to an operator that uses the pixel size."""
    return call.read_options.in_units and call.operator.asks_for("spacing", "aspect")


@wrapper(when=lambda call: _measures_in_units(call) or sizes.find_physical(call.options))
def convert_to_pixels(call: Call, run: Run) -> Result:
    """Run the operator with option values such as `2um` converted to pixels, and pass it the
    physical pixel size.

    A table of measurements in a unit gets the column `unit`.
    """
    read_options, operator = call.read_options, call.operator
    image, *second_images = call.all_images()
    physical = sizes.find_physical(call.options)
    spacing = spacing_of(image, second_images, read_options, physical, _measures_in_units(call))
    _note_doubtful_spacing(call, spacing)
    call.used.add("units")
    result = run(
        call._replace(
            options=options_in_pixels(operator, call.options, spacing),
            spacing=spacing if read_options.in_units else call.spacing,
            aspect=(1.0, *spacing.aspect)[-call.ndim :],
        )
    )
    if isinstance(result, Table) and read_options.in_units and operator.asks_for("spacing"):
        result.fill("unit", spacing.unit)
    return result
