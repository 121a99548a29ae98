"""Makes and applies the stamp: the line of JSON, after the word `morph`, that morph stores in a
file.

The stamp holds only metadata that the file would not show by itself, such as that the values are
labels. So most outputs have no stamp. Its entries are called facts here. A reader ignores keys and
roles (kinds) that it does not know.
"""

import json
import math
from base64 import b64decode, b64encode
from collections.abc import Iterable
from typing import Any

import numpy as np

from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.base.units import Spacing
from morphcli.base.values import can_hold
from morphcli.image import display, georeference
from morphcli.image.calibration import Resolution
from morphcli.image.interpretation import is_evident, with_recorded_meaning
from morphcli.image.meaning import Evidence, Kind, Meaning
from morphcli.image.metadata import Quantity
from morphcli.image.model import Image
from morphcli.image.stack import FLAVORS, Stack

VERSION = 1
_LUT_BYTES = 768
PREFIX = 'morph {"version"'


def _encode_meaning(meaning: Meaning, with_role: bool = True) -> dict[str, Any]:
    """Convert a `Meaning` to a JSON-ready dict for storing in the image file. A `Meaning` says
    whether an image is a mask, labels and so on.

    Without `with_role`, the kind is left out, and only details such as a dark foreground remain.
    """
    facts = {
        "role": with_role and meaning.kind,
        "guess": with_role and meaning.guessed,
        "fg": meaning.dark and "dark",
        "origin": dict(meaning.origin),
        "parts": [_encode_meaning(part) for part in meaning.parts],
    }
    return {key: value for key, value in facts.items() if value}


def _decode_meaning(facts: dict[str, Any]) -> Meaning:
    """Build a `Meaning` from `facts`, the parsed JSON that morph stored in an image file. A
    `Meaning` says whether an image is a mask, labels and so on.
    """
    kind = next((kind for kind in Kind if kind == facts.get("role")), None)
    return Meaning(
        kind,
        Evidence.STAMP if kind else None,
        guessed=bool(facts.get("guess")),
        dark=facts.get("fg") == "dark",
        origin=dict(facts.get("origin", {})),
        parts=tuple(map(_decode_meaning, facts.get("parts", ()))),
    )


def make(
    image: Image,
    in_tiff: bool = False,
    in_full: bool = False,
    size: tuple[int, ...] | None = None,
    **more: Any,
) -> str | None:
    """Return the line of metadata (the stamp) that morph stores in an image's file, or None if
    there is nothing to record.

    - `in_tiff` leaves out what TIFF has tags for, such as the no-data value and the band names. It
      adds a frame's duration, for which TIFF has no tag.
    - `in_full` records the kind even if the pixel values make it evident. Set it if the image is
      only a tile.
    - `size` is the height and width of the page, if the image is only a tile.
    - `more` holds further entries to record.
    """
    file = image.file
    would_mislead = image.display.palette is not None or image.display.inverted
    inversion = "inverted" if image.display.inverted else None
    facts: dict[str, Any] = {
        "display": "palette" if display.has_lookup_table(image) else inversion,
        "names": not in_tiff and image.names,
        **_scientific_facts(image, in_tiff, size or image.shape),
        "digest": file.digest,
        "volume": file.declares_volume,
        **more,
        "timing": in_tiff and file.duration is not None and [file.duration, file.plays],
    }
    facts = {key: value for key, value in facts.items() if value}
    needs_kind = in_full or would_mislead or not is_evident(image)
    facts = _encode_meaning(image.meaning, needs_kind) | facts
    if image.nodata is not None and not in_tiff:
        facts["nodata"] = image.nodata
    return _serialize(facts) if facts else None


def _serialize(facts: dict[str, Any]) -> str:
    """Encode a dict (`facts`) as the line of metadata that morph stores in a file. The line is
    "morph " followed by JSON.

    A double hyphen is escaped, because the stamp may be stored in an XML comment.
    """
    return "morph " + json.dumps({"version": VERSION, **facts}).replace("--", "-\\u002d")


def with_mask_at(text: str, offset: int) -> str:
    """Return morph's line of metadata (`text`) with the entry `"mask": offset` added. `offset` is
    the byte position of a no-data mask in the TIFF file.

    The offset is needed for a mask that is not linked into the TIFF's chain of pages.
    """
    return _serialize(parse(text) | {"mask": offset})


def is_stamp(text: str | bytes) -> bool:
    """Tell whether a text is morph's own line of metadata, judging only by its prefix."""
    return text.startswith(PREFIX) if isinstance(text, str) else text.startswith(PREFIX.encode())


def find_in_comments(comments: Iterable[bytes]) -> bytes | None:
    """Return the first of a file's comments that is morph's metadata stamp, or None."""
    return next(filter(is_stamp, comments), None)


def parse(text: str | bytes | None) -> dict[str, Any]:
    """Parse morph's metadata stamp into a dictionary. Return an empty dictionary if the text does
    not start with a stamp.

    Any text after the JSON is ignored. Other programs copy old stamps into their own descriptions,
    so a format's reader must pass only text from the place where morph writes the stamp.
    """
    text = text.decode("latin-1") if isinstance(text, bytes) else text or ""
    if not is_stamp(text):
        return {}
    facts: dict[str, Any] = json.JSONDecoder().raw_decode(text, text.index("{"))[0]
    if facts["version"] != VERSION:
        raise MorphError("the file was written by a newer morph; upgrade to read it")
    return facts


def apply(
    image: Image, stamp: str | bytes | dict[str, Any] | None, size: tuple[int, ...] | None = None
) -> Image:
    """Apply the metadata that morph stored in the file to the image.

    `stamp` is the raw text or its parsed form. If the image is only a tile, give the page's `size`.
    """
    try:
        facts = stamp if isinstance(stamp, dict) else parse(stamp)
        return _apply_facts(image, facts, size or image.shape) if facts else image
    except MorphError:
        raise
    except (ValueError, TypeError, AttributeError, LookupError, OverflowError):
        raise ValueError("the metadata that morph stored in it is malformed") from None


def _apply_facts(image: Image, facts: dict[str, Any], size: tuple[int, ...]) -> Image:
    """Return the image with its saved metadata restored. `facts` is the parsed JSON that morph
    stored in the image's file. `size` is the whole page's height and width.
    """
    file = image.file
    if "volume" in facts or "slices" in facts:
        file = file._replace(declares_volume="volume" in facts)
    if "timing" in facts:
        duration, plays = facts["timing"]
        file = file._replace(duration=float(duration), plays=int(plays))
    if facts.get("display") == "palette":
        image = display.as_stored(image)
    elif facts.get("display") == "inverted" and not image.display.inverted:
        image = display.under_inverting_table(image)
    meaning = _decode_meaning(facts)
    if meaning.kind:
        image = with_recorded_meaning(image, meaning)
    else:
        image = image.replace_meaning(dark=meaning.dark)
    if not image.is_picture:  # labels, classes and radii are used as stored, and never rescaled
        image = image.replace(stored=None, maxval=None)
    if "nodata" in facts and can_hold(image.pixels.dtype, facts["nodata"]):
        image = image.replace(nodata=facts["nodata"])
    if len(facts.get("names", ())) >= image.channel_count:
        image = image.replace(names=tuple(map(str, facts["names"])))
    return _apply_scientific_facts(image.replace(file=file), facts, size)


def _map_steps(image: Image) -> list[float] | None:
    """Return one pixel's extent in map coordinates, as [dx/dcolumn, dy/dcolumn, dx/drow, dy/drow].
    If the image has no affine georeferencing, return None.
    """
    affine = georeference.affine(image.calibration.geo_tags)
    return [affine.a, affine.d, affine.b, affine.e] if affine else None


def _scientific_facts(image: Image, in_tiff: bool, size: tuple[int, ...]) -> dict[str, Any]:
    """Return a dict of an image's pixel size, value units and microscope metadata, for morph to
    store in the file. If `in_tiff` is set, omit what the TIFF's ImageJ, OME or GDAL metadata holds.

    `size` is the height and width of the whole page. The caller drops the entries whose value is
    empty or false.
    """
    stack, spacing = image.file.stack, image.calibration.spacing
    facts: dict[str, Any] = {"spacing": spacing, "size": spacing and size}
    if in_tiff:
        return {} if stack else facts | {"steps": spacing and _map_steps(image)}
    facts["quantities"] = image.quantities
    if stack is None or stack.pages > 1:
        return facts
    recorded = {key: value for key, value in stack._asdict().items() if value}
    lut, limits = image.display.lut and b64encode(image.display.lut).decode(), image.display.limits
    return facts | {"stack": recorded, "lut": lut, "limits": limits, "label": image.file.label}


def _positive_float(value: Any) -> float:
    """Convert a value to a float, and raise `ValueError` unless it is positive and finite."""
    if not 0 < float(value) < math.inf:
        raise ValueError(value)
    return float(value)


def _has_same_grid(image: Image, facts: dict[str, Any], size: tuple[int, ...]) -> bool:
    """Tell whether the physical pixel size that morph saved in a file is still valid. Resizing the
    image in another program makes it invalid.

    `facts` is the saved metadata, and `size` is the image's current height and width.

    A map must still have the recorded steps between pixels, so it may have been cropped. Any other
    image must still have the recorded height and width.
    """
    if "steps" in facts and (steps := _map_steps(image)):
        return math.dist(steps, facts["steps"]) <= 1e-6 * math.hypot(*steps)
    return tuple(facts.get("size", size)) == size


def _drop_derived_resolution(image: Image, spacing: list[Any]) -> Image:
    """If the image's DPI matches the outdated pixel size `spacing`, return the image without its
    DPI. Otherwise return the image unchanged.

    A match means that morph derived the DPI from that pixel size.
    """
    resolution, (x, y, unit, _) = image.calibration.resolution, spacing
    standard = Spacing(_positive_float(x), _positive_float(y), str(unit)).standard()
    derived = standard and Resolution.from_spacing(standard, math.inf)
    if not (resolution and resolution.unit and derived):
        return image
    if not np.allclose(sorted(resolution.per("cm")), sorted(derived.per("cm")), rtol=0.01):
        return image
    return image.replace(calibration=image.calibration._replace(resolution=None))


def _apply_scientific_facts(image: Image, facts: dict[str, Any], size: tuple[int, ...]) -> Image:
    """Restore an image's pixel size, value units and microscope metadata from morph's saved JSON
    (`facts`), and return the image. If the saved pixel size is outdated, warn and ignore it.

    `size` is the height and width of the whole page.
    """
    if "spacing" in facts and not _has_same_grid(image, facts, size):
        notify.note(
            "the image was resampled or cropped after morph recorded its pixel size, so that size "
            "is ignored; give the new size with --spacing"
        )
        image = _drop_derived_resolution(image, facts["spacing"])
    elif "spacing" in facts:
        x, y, unit, z = facts["spacing"]
        spacing = Spacing(
            _positive_float(x), _positive_float(y), str(unit), z and _positive_float(z)
        )
        image = image.replace(calibration=image.calibration._replace(spacing=spacing))
    if len(rows := facts.get("quantities", ())) == image.channel_count:
        quantities = (Quantity(float(a), float(b), str(c), str(d)) for a, b, c, d in rows)
        image = image.replace(quantities=tuple(quantities))
    recorded = facts.get("stack", {})
    if recorded.get("flavor") not in FLAVORS or image.file.pages != 1:
        return image
    interval, limits = recorded.get("interval"), facts.get("limits")
    stack = Stack(
        flavor=recorded["flavor"],
        names=tuple(map(str, recorded.get("names", ())[:1])),
        interval=interval and (_positive_float(interval[0]), str(interval[1])),
        kept={str(key): str(value) for key, value in recorded.get("kept", {}).items()},
    )
    lut = b64decode(facts.get("lut", ""))
    channel_display = image.display._replace(
        lut=lut if len(lut) == _LUT_BYTES else None,
        limits=limits and (float(limits[0]), float(limits[1])),
    )
    file = image.file._replace(stack=stack, label=str(facts.get("label", "")))
    return image.replace(display=channel_display, file=file)
