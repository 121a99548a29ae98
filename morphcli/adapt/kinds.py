"""Applies `--read-as` and `--nodata` to a call's images, and finds the options that had no
effect.
"""

from morphcli.adapt.call import Call
from morphcli.base.errors import MorphError, error_context
from morphcli.base.values import can_hold
from morphcli.declare.operator import OnLabels
from morphcli.declare.options import ImageRole, Option
from morphcli.image.interpretation import interpret
from morphcli.image.meaning import NUMBERED, Evidence, Kind
from morphcli.image.model import Image
from morphcli.image.validity import NoData

_ROLES_FOR_LABELS = (ImageRole.OBJECTS, ImageRole.MARKERS, ImageRole.MATTE)


def interpret_images(call: Call) -> Call:
    """Decide for each of an operator's input images what it holds (a mask, gray levels, labels and
    so on) and which of its pixels are missing.
    """

    def interpret_second(second: Image, option: Option) -> Image:
        with error_context(f"the --{option.name} image", locates=False):
            nodata = _nodata_of_operand(call) if option.image is ImageRole.OPERAND else None
            return interpret_checked(second, _kind_of_second(call, option), nodata)

    kind, nodata = call.read_options.kind, call.read_options.nodata
    image = interpret_checked(call.image, _kind_of_input(call), nodata)
    if kind not in (Kind.COLOR, Kind.BANDS) or image.kind is kind:
        call.used.add("kind")
    if nodata != 0 or image.valid is not None or image.kind not in (Kind.MASK, Kind.LABELS):
        call.used.add("nodata")
    call = call.with_second_images(interpret_second)._replace(image=image)
    return call if call.operator.uses_fg else call.with_read_options(fg=None)


def _kind_of_input(call: Call) -> Kind | None:
    """Return the image type that the user declared for the main input, as with `--read-as labels`.
    Return None if no declaration applies to it.

    `--labels` and `--classes` may be meant for a second image only.
    """
    kind, operand = call.read_options.kind, call.operand
    if kind not in NUMBERED:
        return kind
    if call.operator.reads(*_ROLES_FOR_LABELS):
        return None
    if operand is None or not call.operator.labels.combines or _cannot_be_labels(operand):
        return kind
    if _cannot_be_labels(call.image):
        return None
    is_masking_operand = (
        call.operator.labels is OnLabels.INTERSECTS and interpret(operand).tones is None
    )
    return None if is_masking_operand and interpret(call.image).mask_white else kind


def _kind_of_second(call: Call, option: Option) -> Kind | None:
    """Return the image type, such as labels, that `--read-as` declares for a second image (as in
    `--with`). Return None if no declaration applies to it. `option` is the option that names the
    image.
    """
    kind, operand = call.read_options.kind, call.operand
    if option.image in _ROLES_FOR_LABELS:
        return kind if kind in NUMBERED else None
    if (
        kind is None
        or operand is None
        or option.image is not ImageRole.OPERAND
        or _cannot_be_labels(operand)
    ):
        return None
    return None if kind in NUMBERED and not call.operator.labels.combines else kind


def _nodata_of_operand(call: Call) -> NoData:
    """Return the `--nodata` value for the second input of an operator such as `and`. Return None if
    the value does not apply to that image.
    """
    nodata, operand = call.read_options.nodata, call.operand
    if nodata is None or nodata == "none" or operand is None:
        return nodata
    return (
        nodata
        if can_hold(operand.pixels.dtype, nodata) and not _cannot_be_labels(operand)
        else None
    )


def _cannot_be_labels(image: Image) -> bool:
    """Tell whether the image is certainly a binary mask, and not a label or gray image that happens
    to have two values.

    An image of 0 and 1 is not certain, because it could also hold a single label.
    """
    image = interpret(image)
    if image.kind is not Kind.MASK:
        return False
    is_one_bit = image.pixels.dtype.kind == "b"
    return is_one_bit or not image.meaning.guessed or image.mask_white in (255, 65535)


def interpret_checked(image: Image, kind: Kind | None, nodata: NoData) -> Image:
    """Return a copy of the image that records its type (mask, gray and so on) and its missing
    pixels. Raise an error if the array's shape leaves the type unclear.

    That happens when an array has more than four channels that were not declared as bands.
    """
    image = interpret(image, kind, nodata)
    if image.meaning.evidence is Evidence.LAST_AXIS:
        advice = "--volume if its first axis is Z, or "
        if image.is_volume:
            advice = "the axes in the order Z, Y, X, channels, and add "
        raise MorphError(
            f"an array of the shape {image.pixels.shape} is neither gray nor color; "
            f"give {advice}--read-as bands if its last axis is bands"
        )
    return image


def unused_options(call: Call) -> dict[str, str]:
    """Return a warning message, keyed by option name, for each given option that had no effect when
    the operator ran.
    """
    read_options, options = call.read_options, call.options
    notes = {
        "kind": f"--read-as {read_options.kind} has no effect on this image",
        "nodata": "--nodata 0 has no effect: in a mask or labels, 0 is background",
        "fg": f"--fg dark has no effect on {call.operator.name} here",
        "threshold": (
            "--threshold has no effect here: it applies only where a gray or color image is "
            "turned into a mask"
        ),
        "keep_labels": "--keep-labels has no effect here: it is for the skeletons of labels",
        "units": (
            "--units has no effect here: to give a size in physical units, add the unit to the "
            "size, as in disk:2um"
        ),
    }
    unused = {}
    for field, message in notes.items():
        value = getattr(read_options, field)
        if value is not None and value is not False and value != "light" and field not in call.used:
            unused[field] = message
    if "order" in call.given and call.orders_colors and not call.image.has_channels:
        unused["order"] = "--order has no effect here: it is for color images"
    if options.get("core") is not None and options["soft"] == 1:
        unused["core"] = "--core has no effect without --soft"
    return unused
