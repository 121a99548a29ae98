"""Writes the polygons of objects as GeoJSON, or as COCO or YOLO annotations.

A ring is one closed boundary of an object: an outer boundary or a hole. Its last point repeats its
first point.
"""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count, pairwise
from typing import Any

import numpy as np

from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.base.polygons import Polygons, Rings, features
from morphcli.base.values import Array, concat_ranges
from morphcli.files.tables import PageTable

_BRIDGE_CANDIDATES = 1024  # the most points that `_join_rings` searches for a bridge's end


def _json_list(name: str, items: Iterable[dict[str, Any]], end: str) -> Iterator[str]:
    """Yield the text of the JSON member `"name": [items]`, with one item per line, followed by
    `end`.
    """
    yield f'"{name}": ['
    for number, item in enumerate(items):
        yield (",\n" if number else "\n") + json.dumps(item, separators=(",", ":"))
    yield "\n]" + end


def geojson(entries: Iterable[PageTable]) -> Iterator[str]:
    """Yield the text of a GeoJSON feature collection with one feature for each object.

    All the inputs must have the same coordinate system.
    """
    entries = list(entries)
    first = entries[0].table.ground
    for entry in entries:
        system = entry.table.ground
        if (system.crs, bool(system.affine)) != (first.crs, bool(first.affine)):
            raise MorphError(
                f"{entries[0].name} and {entry.name} have different coordinate systems, and a "
                "GeoJSON file can have only one; give -o FOLDER/ --to geojson"
            )
    if first.is_map and not first.affine:
        notify.note(
            "the map's georeferencing is not an affine transform, so the polygons are in pixel "
            "coordinates"
        )
    elif first.is_map and not first.crs:
        notify.note(
            "morph cannot identify this map's coordinate system, so the output names none; "
            "assign the system in your GIS"
        )

    def all_features() -> Iterator[dict[str, Any]]:
        for entry in entries:
            for polygons in entry.polygons:
                for feature in features(polygons, entry.table.ground):
                    feature["properties"] |= {"file": entry.path, "page": entry.page}
                    yield feature

    yield '{"type": "FeatureCollection",\n'
    if first.affine and first.crs:
        yield f'"crs": {json.dumps({"type": "name", "properties": {"name": first.crs}})},\n'
    yield from _json_list("features", all_features(), end="}\n")


def _run_lengths(rings: list[Array], width: int, height: int) -> list[int]:
    """Run-length encode an object for COCO, given its boundary polygons (`rings`) and the image's
    size. The lengths alternate between background and object, going down the columns.

    A run ends at each horizontal edge of a polygon.
    """
    edges = np.concatenate([np.hstack([ring[:-1], ring[1:]]) for ring in rings]).astype(np.int64)
    left, counts = np.minimum(edges[:, 0], edges[:, 2]), np.abs(edges[:, 2] - edges[:, 0])
    columns = concat_ranges(left, counts)
    flat_indices = columns * height + np.repeat(edges[:, 1], counts)  # in column-major order
    indices, edge_counts = np.unique(flat_indices, return_counts=True)
    # Two edges share an index where a run continues from one column into the next.
    changes = indices[(edge_counts == 1) & (indices < width * height)]
    return list(np.diff(changes, prepend=0, append=width * height).tolist())


def _compress_run_lengths(lengths: list[int]) -> str:
    """Encode run lengths as the compressed string of COCO's RLE format.

    Each character holds five bits of a length, the low bits first, as an offset from the character
    "0". The bit 32 is set if more characters follow. From the fourth run on, the difference from
    the length two runs earlier is stored.
    """
    codes = []
    for index, length in enumerate(lengths):
        value = length - lengths[index - 2] if index > 2 else length
        while not -16 <= value < 16:
            codes.append(value & 31 | 32)
            value >>= 5
        codes.append(value & 31)
    return "".join(chr(ord("0") + code) for code in codes)


def _areas_and_boxes(rings: Rings) -> Iterator[tuple[int, Array]]:
    """Yield a tuple (area, [x, y, width, height]) with each object's area and bounding box. `rings`
    holds the objects' boundary polygons.

    The area is the sum of x · dy around the polygons.
    """
    x, y = rings.points.T.astype(np.int64)
    strips = np.append(x[:-1] * np.diff(y), 0)
    strips[rings.bounds[1:] - 1] = 0  # the step from one ring to the next is not an edge
    starts = rings.bounds[np.unique(rings.label, return_index=True)[1]]
    low, high = (fold.reduceat(rings.points, starts) for fold in (np.minimum, np.maximum))
    return zip(np.add.reduceat(strips, starts).tolist(), np.hstack([low, high - low]), strict=True)


def _coco_objects(polygons: Polygons, width: int, height: int) -> Iterator[dict[str, Any]]:
    """Yield a COCO annotation, without ids, for each object in an image of the given size.

    COCO's polygons cannot have holes, so an object with holes is run-length encoded.
    """
    exact = polygons.exact
    if not len(exact.label):
        return
    for (label, numbers), (area, box) in zip(exact.objects(), _areas_and_boxes(exact), strict=True):
        shape: dict[str, Any] | list[list[int]]
        if exact.is_hole[numbers.start : numbers.stop].any():
            lengths = _run_lengths(list(map(exact.ring, numbers)), width, height)
            shape = {"size": [height, width], "counts": _compress_run_lengths(lengths)}
        else:
            shape = [polygons.rings.ring(number)[:-1].ravel().tolist() for number in numbers]
        properties = polygons.properties(label)
        head = {"category_id": properties.pop("class"), **properties, "area": area}
        yield head | {"bbox": box.tolist(), "iscrowd": 0, "segmentation": shape}


def _file_names(entries: list[PageTable]) -> list[str]:
    """Return the COCO `file_name` of each table's image. The name is a path relative to the input
    folder.

    If two different images would get the same name, all images get their full input paths.
    """
    paths = [entry.path for entry in entries]
    names = [os.path.join(entry.folder, os.path.basename(entry.path)) for entry in entries]
    are_distinct = len(set(names)) == len(set(paths))
    return [name.replace(os.sep, "/") for name in (names if are_distinct else paths)]


def coco(entries: Iterable[PageTable]) -> Iterator[str]:
    """Yield the text of a COCO annotation file, with one image for each page and one annotation for
    each object.
    """
    entries = list(entries)
    categories: set[int] = set()
    names = _file_names(entries)
    images = (
        {"id": number, "file_name": name, "page": entry.page}
        | dict(zip(("width", "height"), entry.table.size, strict=True))
        for number, (name, entry) in enumerate(zip(names, entries, strict=True), 1)
    )

    def annotations() -> Iterator[dict[str, Any]]:
        ids = count(1)
        for image_id, entry in enumerate(entries, 1):
            for polygons in entry.polygons:
                for annotation in _coco_objects(polygons, *entry.table.size):
                    categories.add(annotation["category_id"])
                    yield {"id": next(ids), "image_id": image_id} | annotation

    yield '{"info": {}, "licenses": [],\n'
    yield from _json_list("images", images, end=",\n")
    yield from _json_list("annotations", annotations(), end=",\n")
    name = "class {}" if any("class" in entry.table for entry in entries) else "object"
    named_categories = ({"id": n, "name": name.format(n)} for n in sorted(categories))
    yield from _json_list("categories", named_categories, end="}\n")


def _join_rings(rings: list[Array]) -> Array:
    """Join an object's outer boundaries and holes (`rings`) into one polygon, and return its
    points.

    Each ring after the first is connected to a nearby point of an earlier ring by a bridge of zero
    width.
    """
    if len(rings) == 1:
        return rings[0][:-1]
    points, bounds = np.concatenate(rings), np.cumsum([0, *map(len, rings)]).tolist()
    attached = defaultdict(list)
    for start, stop in pairwise(bounds[1:]):
        step = start // _BRIDGE_CANDIDATES + 1
        distances = np.hypot(*(points[:start:step] - points[start]).T)
        attached[int(distances.argmin()) * step].append(range(start, stop))
    order, pending = [], list(range(bounds[1]))[::-1]
    while pending:
        order.append(point := pending.pop())
        for ring in attached.pop(point, ()):
            pending += [point, *reversed(ring)]
    return np.asarray(points[order[:-1]])


def yolo(entries: Iterable[PageTable]) -> Iterator[str]:
    """Yield the lines of a YOLO segmentation file, one for each object.

    A line holds the object's class, counted from 0, and then its polygon's vertices. The
    coordinates are fractions of the image's width and height.
    """
    entry, *others = entries
    if others or len(entry.polygons) > 1:
        raise MorphError(
            "a YOLO file describes only one image; "
            "choose a page or band with morph pick, or give --to coco"
        )
    (polygons,) = entry.polygons
    digits = max(6, len(str(max(entry.table.size))) + 2)
    for label, numbers in polygons.rings.objects():
        ring = _join_rings(list(map(polygons.rings.ring, numbers))) / entry.table.size
        corners = " ".join(f"{fraction:.{digits}f}" for fraction in ring.ravel().tolist())
        yield f"{polygons.properties(label)['class'] - 1} {corners}\n"
