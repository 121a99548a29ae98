"""Finds the axes along which a TIFF's pages are arranged, from the description of the first page.

The description may be ImageJ's, OME-XML, or tifffile's JSON.
"""

import json
import math
from collections.abc import Sequence
from typing import Any

from morphcli.base import notify
from morphcli.files.formats.tiff import descriptions, imagej
from morphcli.files.formats.tiff.descriptions import PlaneMetadata
from morphcli.image.stack import OME, Stack

#: The vendors whose private metadata morph does not read, by tifffile's `is_...` flag.
_VENDORS = {
    "lsm": "Zeiss LSM",
    "stk": "MetaMorph",
    "metaseries": "MetaMorph",
    "fluoview": "FluoView",
    "scanimage": "ScanImage",
    "svs": "Aperio",
    "ndpi": "Hamamatsu",
    "scn": "Leica",
    "qpi": "Akoya",
    "bif": "Ventana",
    "philips": "Philips",
    "fei": "FEI",
    "sem": "Zeiss SEM",
    "sis": "Olympus",
}
_MALFORMED = (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError)


def read(pages: Sequence[Any]) -> tuple[Stack | None, list[PlaneMetadata], str]:
    """Read how a TIFF's pages are arranged along the time, Z and channel axes. Return a tuple
    (axes, each page's metadata, phrase that names any unreadable metadata).

    The axes are None for plain pages. The phrase goes into the note about what a result lacks. A
    description that cannot be used gets a note at once, and the file is read as plain pages.
    """
    description = str(pages[0].description)
    is_imagej = descriptions.is_imagej(description)
    try:
        if is_imagej:
            return *imagej.read(pages), ""
        if not descriptions.is_ome(description):
            unread = _vendor_metadata(pages[0])
            return _tifffile_stack(pages[0], len(pages)), [PlaneMetadata()] * len(pages), unread
        from morphcli.files.formats.tiff import ome

        return *ome.read(pages), ""
    except descriptions.UnusableDescription as error:
        unread = "ImageJ's description" if is_imagej else "the OME-XML"
        notify.note(
            f"{unread} cannot be used ({error}), so the file is read as plain pages, without time, "
            "Z or channel axes"
        )
    plane = PlaneMetadata(None if is_imagej else ome.read_spacing(description))
    return None, [plane] * len(pages), unread


def _vendor_metadata(first: Any) -> str:
    """Return a phrase that says which microscope vendor's metadata a TIFF holds, or "" if none.
    `first` is the file's first page.

    The phrase goes into a warning that the output lacks this metadata.
    """
    vendor = next((name for flag, name in _VENDORS.items() if getattr(first, f"is_{flag}")), None)
    return f"the axes and calibration that {vendor} records" if vendor else ""


def _tifffile_stack(first: Any, count: int) -> Stack | None:
    """Read a TIFF's time, Z and channel axes from the JSON description that tifffile wrote. Return
    None unless the file has several pages and these axes account for exactly all of them.

    `first` is the first of the file's `count` pages. A result gets these axes as OME-XML.
    """
    try:
        series = json.loads(first.shaped_description or "")
        sizes = dict(zip(series["axes"].partition("Y")[0], map(int, series["shape"]), strict=False))
    except _MALFORMED:
        return None
    stack = Stack(flavor=OME).resized(sizes)
    is_known = set(stack.axes) <= set("TZC")
    return stack if is_known and stack.pages == count > 1 else None


def unnamed_axes(first: Any, count: int) -> list[int]:
    """Return the leading axis sizes of the array that tifffile saved as `count` TIFF pages. For an
    array of shape (2, 3, height, width), the result is [2, 3].

    `first` is the first page. Axes of size 1 are left out, and the list is empty if no shape fits.
    """
    try:
        shape = [int(side) for side in json.loads(first.shaped_description or "")["shape"][:9]]
    except _MALFORMED:
        return []
    for end in range(len(shape)):
        if math.prod(shape[:end]) == count:
            return [side for side in shape[:end] if side > 1]
    return []
