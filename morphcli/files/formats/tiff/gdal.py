"""Reads and writes the GDAL_METADATA tag.

The tag holds XML `Item` elements. They give each band's name, scale, offset and unit, and any other
metadata of a map.
"""

import re
from collections.abc import Iterator
from html import escape, unescape
from typing import Any

from morphcli.base import notify
from morphcli.files.formats.tiff import tags
from morphcli.image.metadata import PhotoMetadata, Quantity


def _items(page: Any) -> Iterator[tuple[dict[str, str], str]]:
    """Yield the attributes and the text of each item in a page's GDAL_METADATA tag.

    GDAL escapes the text twice.
    """
    text = str(page.tags.valueof(tags.GDAL_METADATA, ""))
    for opening, value in re.findall(r"<Item\b([^<>]{0,999})>([^<]*)", text):
        attributes = re.findall(r'\b(sample|role|name|domain)="([^"]*)"', opening)
        yield dict(attributes), unescape(unescape(value))


def _escape(text: str) -> str:
    """Apply XML escaping twice to a text for the GDAL_METADATA tag, as GDAL does."""
    return escape(escape(text, False))


def dataset_items(page: Any) -> list[tuple[str, str]]:
    """Return the name and text of each GDAL metadata item about the whole map, such as a
    license.
    """
    return [(unescape(item["name"]), text) for item, text in _items(page) if set(item) == {"name"}]


def band_and_domain_items(page: Any) -> str:
    """Return a TIFF page's GDAL metadata about individual channels or named groups (domains), as
    XML for the output. Items that processing makes false, such as statistics, are left out.

    A band's wavelength is an example of an item that is copied. The items about compression are
    left out too.
    """

    def applies_to_result(attributes: dict[str, str]) -> bool:
        """Tell whether to copy a GDAL metadata item to the output, given the item's XML attributes.

        The item must belong to a channel or a named group, and stay true when the pixels change.
        """
        is_outdated = attributes.get("domain") in ("IMAGE_STRUCTURE", "TILING_SCHEME")
        is_outdated |= attributes.get("name", "").startswith(("STATISTICS_", "DESCRIPTION"))
        return len(attributes) > 1 and "role" not in attributes and not is_outdated

    def as_xml(attributes: dict[str, str], text: str) -> str:
        opening = " ".join(f'{key}="{value}"' for key, value in attributes.items())
        return f"<Item {opening}>{_escape(text)}</Item>"

    return "".join(as_xml(*item) for item in _items(page) if applies_to_result(item[0]))


def read_bands(page: Any) -> tuple[list[str], list[Quantity]]:
    """Return the names of a page's bands, and each band's scale, offset and unit."""
    items = {}
    for attributes, value in _items(page):
        implied = "description" if attributes.get("name") == "DESCRIPTION" else ""
        role = attributes.get("role", implied)
        items[attributes.get("sample"), role] = value

    def quantity(sample: str) -> Quantity:
        scale, offset = (
            tags.parse_finite(items.get((sample, role))) for role in ("scale", "offset")
        )
        return Quantity(scale or 1, offset or 0, items.get((sample, "unittype"), ""))

    samples = list(map(str, range(page.samplesperpixel)))
    return [items.get((n, "description"), "") for n in samples], list(map(quantity, samples))


def to_xml(names: list[str], quantities: list[Quantity], photo: PhotoMetadata | None) -> bytes:
    """Build the XML for a TIFF's GDAL_METADATA tag, or return b"" if there is nothing to record.
    `names` holds each channel's name, and `quantities` its scale, offset and unit.

    `photo` holds the input's other items, which are copied.
    """
    items = [(band, "description", name) for band, name in enumerate(names)]
    for band, quantity in enumerate(quantities):
        if (quantity.scale, quantity.offset) != (1, 0):
            items += [
                (band, "offset", repr(quantity.offset)),
                (band, "scale", repr(quantity.scale)),
            ]
        items.append((band, "unittype", quantity.unit))
    text = "".join(
        f'<Item name="{role.upper()}" sample="{band}" role="{role}">{_escape(value)}</Item>'
        for band, role, value in items
        if value
    )
    photo = photo or PhotoMetadata()
    if photo.samples == len(quantities):
        text += photo.gdal_items
    elif photo.gdal_items:
        notify.note(
            "the result's bands differ from the input's, so GDAL's per-band metadata is left out"
        )
    for comment in photo.comments:
        if not comment.is_plain:
            text += f'<Item name="{escape(comment.keyword)}">{_escape(comment.text)}</Item>'
    return f"<GDALMetadata>{text}</GDALMetadata>".encode(errors="replace") if text else b""
