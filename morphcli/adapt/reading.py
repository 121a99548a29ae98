"""Applies the options that say what the images are, and tells of those that had no effect."""

from morphcli.adapt.call import Call, Result, Run
from morphcli.base import watch
from morphcli.base.errors import MorphError, about
from morphcli.declare.options import Option, Second
from morphcli.image.image import Image
from morphcli.image.meaning import NUMBERED, Kind, Why
from morphcli.image.settle import settle
from morphcli.image.validity import NoData


def settle_images(call: Call, run: Run) -> Result:
    """`--read-as` and `--nodata` are for the input, and for a peer that is not plainly a mask.

    For an operator that takes objects or markers, `--labels` and `--classes` are for those instead.
    """
    operator, kind, nodata = call.operator, call.reading.kind, call.reading.nodata
    names_objects = kind in NUMBERED and operator.reads(Second.OBJECTS, Second.MARKERS)
    peers_kind = None if kind in NUMBERED and not operator.labels.combines else kind
    peer_is_told = (
        (peers_kind or nodata is not None) and call.peer and not _is_plain_mask(call.peer)
    )
    mask_meets_labels = peer_is_told and peers_kind in NUMBERED and _is_plain_mask(call.image)

    def settled(second: Image, option: Option) -> Image:
        with about(f"the --{option.name} image", locates=False):
            if option.image is Second.PEER and peer_is_told:
                return _settled(second, peers_kind, nodata)
            is_named = names_objects and option.image in (Second.OBJECTS, Second.MARKERS)
            return _settled(second, kind if is_named else None)

    image = _settled(call.image, None if names_objects or mask_meets_labels else kind, nodata)
    if kind not in (Kind.COLOR, Kind.BANDS) or image.kind is kind:
        call.used.add("kind")
    call = call._replace(image=image).with_seconds(settled)
    return run(call if operator.polar else call.with_reading(fg=None))


def _settled(image: Image, kind: Kind | None, nodata: NoData = None) -> Image:
    image = settle(image, kind, nodata)
    if image.meaning.why is Why.LAST_AXIS:
        raise MorphError(
            f"an array of the shape {image.pixels.shape} is neither gray nor color; if its last "
            "axis is bands, give --read-as bands, and save a stack as a TIFF with several pages"
        )
    return image


def _is_plain_mask(image: Image) -> bool:
    """0 and 1 could as well be one label, so they do not count."""
    image = settle(image)
    if image.kind is not Kind.MASK:
        return False
    is_one_bit = image.pixels.dtype.kind == "b"
    return is_one_bit or not image.meaning.guessed or image.mask_white in (255, 65535)


def note_unused(call: Call) -> None:
    reading, name = call.reading, call.operator.name
    given = {
        "kind": reading.kind and f"--read-as {reading.kind} has no effect on this image",
        "fg": reading.dark and f"--fg dark has no effect on {name} here",
        "threshold": reading.threshold is not None
        and "--threshold has no effect here: it is for a binary operator on a gray or color image",
        "keep_labels": reading.keep_labels
        and "--keep-labels has no effect here: it is for skeletons and their parts, on labels",
    }
    for field, message in given.items():
        if message and field not in call.used:
            watch.note(message)
