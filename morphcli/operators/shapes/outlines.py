"""The operators `boundary`, `contours` and `hull`, which find the outlines of objects.

The chain codes are from Freeman, "On the encoding of arbitrary geometric configurations", IRE
Transactions on Electronic Computers 10(2), 1961.
"""

from functools import partial
from typing import Annotated, Literal

import numpy as np

from morphcli import stages
from morphcli.adapt.call import Call, Result, Run, wrapper
from morphcli.base import notify
from morphcli.base.polygons import PolygonCoordinates, Polygons
from morphcli.base.table import Table
from morphcli.base.units import SQUARE, Aspect
from morphcli.base.values import Array, Labels, Mask, concat_ranges, saturating_subtract
from morphcli.declare import sizes
from morphcli.declare.decorator import operator
from morphcli.declare.facts import Classes, GrayScale, Labeled, PixelShape, Valid
from morphcli.declare.operator import Input, OnLabels, Output, Phase, always
from morphcli.declare.options import BorderRule, Connectivity, FlatElement, Gray, Iterations, Option
from morphcli.declare.parsers import require
from morphcli.declare.window_options import border_of, reach_of_passes
from morphcli.engine import components, contour_tracing, hulls
from morphcli.engine.borders import BACKGROUND
from morphcli.engine.grid import RING
from morphcli.engine.simplification import kept_points, separates_neighbors
from morphcli.engine.windows.settings import Settings
from morphcli.engine.windows.window import Window, by_extremes
from morphcli.image import georeference, projections
from morphcli.image.scale import PLAIN
from morphcli.operators.shapes import patterns, peeling
from morphcli.operators.stage_helpers import MAX_SERIES_STAGES
from morphcli.stages import Content, StageOptions

_shapes = partial(operator, Input.MASK, labels=OnLabels.OBJECTS)


@_shapes(Output.SAME, "shapes.png -o out.png", reach=reach_of_passes(1), labels=OnLabels.NUMBERS)
def boundary(
    image: Array,
    se: FlatElement = "square:3",
    side: Annotated[
        Literal["both", "inner", "outer"],
        Option("Draw the outline just inside the objects, just outside them, or on both sides."),
    ] = "inner",
    iterations: Iterations = 1,
    border: BorderRule = "background",
    *,
    labeled: Labeled = False,
    scale: GrayScale = PLAIN,
    valid: Valid = None,
) -> Array:
    """Keep the outlines of the objects.

    Use `boundary` to draw the edges of a mask or a label image. The outline is one pixel wide by
    default, and a larger structuring element makes it wider. For outlines as polygons or chain
    codes, use `contours`. For the edges in a gray image, use `gradient`.

    Side:
    - `inner`: The object pixels that an erosion removes. For the mask A and the structuring element
      B, this is A minus its erosion: A − (A ⊖ B).
    - `outer`: The background pixels that a dilation adds. For the mask A and the structuring
      element B, this is the dilated mask minus A: (A ⊕ B) − A.
    - `both`: The union of the inner and the outer boundary.

    >>> morphcli.boundary(np.array([[0, 1, 1, 1, 0]], np.uint8), "rect:3x1")
    array([[0, 1, 0, 1, 0]], dtype=uint8)
    """

    def inner(window: Window, mask: Array) -> Array:
        eroded = window.erode(mask)
        rim: Array = mask * (eroded != mask)
        stages.show("inner boundary", rim, "$1 − $2", mask, eroded, underlay=mask)
        return rim

    def outer(window: Window, mask: Array) -> Array:
        dilated = window.dilate(mask)
        rim: Array = dilated * (mask == 0)
        stages.show("outer boundary", rim, "$1 − $2", dilated, mask, underlay=mask)
        return rim

    def both(window: Window, mask: Array) -> Array:
        rims = inner(window, mask), outer(window, mask)
        union: Array = np.maximum(*rims)
        stages.show("both", union, "$1 ∨ $2", *rims, underlay=mask)
        return union

    settings = Settings(iterations, border=border_of(border, scale), labeled=labeled, valid=valid)
    return by_extremes(image, se, settings, 1, {"inner": inner, "outer": outer, "both": both}[side])


@wrapper()
def _attach_map_position(call: Call, run: Run) -> Result:
    """Run the `contours` operator, and attach the input's pixel size and georeferencing to the
    resulting table. The table's polygons can then be written in map coordinates.
    """
    table, tags = run(call), call.image.calibration.geo_tags
    assert isinstance(table, Table)
    affine, crs = georeference.affine(tags), projections.crs_name(tags)
    table.ground = PolygonCoordinates(call.spacing, bool(tags), affine, crs)
    return table


@_shapes(
    Output.CONTOURS, "grids/ring.txt", planar=always, adapters={Phase.ARRAY: _attach_map_position}
)
def contours(
    image: Array,
    connectivity: Connectivity = 8,
    simplify: Annotated[
        float | None,
        Option(
            "Simplify the polygons and SVG outlines, but keep them within D pixels of the exact "
            "outline. A length with a unit, such as `2um`, also works. By default, nothing is "
            "simplified.",
            "D",
            sizes.length,
        ),
    ] = None,
    *,
    labeled: Labeled = False,
    classes: Classes = None,
    aspect: PixelShape = SQUARE,
) -> Table:
    """Trace the objects' borders, as polygons or chain codes.

    Use `contours` to export outlines to a GIS, a drawing program or a training set. Choose the
    format with `--to geojson`, `svg`, `coco` or `yolo`. By default, the result is a table with one
    row for each contour, around an object or a hole. For outlines as an image, use `boundary`.

    In Python, the result is the table of contours. Its method `features()` returns each object's
    polygon as a GeoJSON feature, and `morphcli.write` saves the polygons in a file.

    Column:
    - `object`: The number of the object that the contour belongs to.
    - `kind`: `outer` for the contour around an object, or `hole` for the contour around a hole.
    - `x`, `y`: The pixel at which the contour starts, which is the leftmost pixel in the contour's
      top row.
    - `chain`: The chain code, which has one character for each step along the contour.
    - `class`: Only in a class map, the class of the object.
    - `band`: Only if bands are processed separately, the number of the band, from 1.

    A chain code lists the steps from pixel to pixel along a contour. The code starts at the
    contour's top left pixel and returns there. It runs clockwise around an object, and
    counterclockwise around a hole. `--to svg` draws these paths.

    With `--connectivity 4`, the steps of a chain code are the letters `r`, `u`, `l` and `d`, for
    right, up, left and down. With `--connectivity 8`, the steps are Freeman's digits 0 to 7, which
    count counterclockwise: 0 is right, 1 is up and right, and 2 is up.

    With `--to geojson`, `coco` or `yolo`, `contours` writes each object as a polygon that follows
    the edges of the object's pixels. `--simplify` leaves out some corners of these polygons. With
    `--simplify`, an SVG file also shows the simplified polygons.

    >>> morphcli.contours(np.ones((2, 3), bool), connectivity=4).rows()
    [{'object': 1, 'kind': 'outer', 'x': 0, 'y': 0, 'chain': 'rrdllu'}]
    """
    labels = image if labeled else components.Components(image, connectivity).labels()
    y, x, is_hole, lengths, moves = contour_tracing.trace(labels, connectivity)
    alphabet = np.frombuffer(b"01234567" if connectivity == 8 else b"r u l d ", np.uint8)
    text = np.insert(alphabet[moves], np.cumsum(lengths), ord("\n")).tobytes().decode()
    chains = np.array(text.split("\n")[:-1], object)
    order = np.lexsort((x, y, is_hole, labels[y, x]))
    kinds = np.where(is_hole, "hole", "outer")
    table = Table(
        object=labels[y, x][order], kind=kinds[order], x=x[order], y=y[order], chain=chains[order]
    )
    snapshot = labels.copy() if labeled else labels  # the caller may change its array later
    table.tracers.append(partial(_trace_polygons, snapshot, simplify, classes, aspect))
    table.is_simplified = simplify is not None
    if stages.watching() and len(order):
        _show_walk(image, table, alphabet)
    return table


def _trace_polygons(
    labels: Labels, simplify: float | None, classes: Array | None, aspect: Aspect
) -> Polygons:
    """Trace each label as a polygon along its pixel edges. If the tolerance `simplify` is given,
    also compute simplified polygons that stay within that distance.
    """
    exact = contour_tracing.rings(labels)
    if not simplify:
        return Polygons(exact, None, classes)
    retained = kept_points(exact, simplify, aspect)
    if classes is not None and separates_neighbors(exact, retained, labels):
        notify.note(
            "--simplify treats each patch separately, so neighbors now have gaps and overlaps; "
            "to avoid them, use a GIS's coverage simplification on the exact polygons"
        )
    return Polygons(exact, exact.keep_points(retained), classes)


def _show_walk(image: Array, table: Table, alphabet: Array) -> None:
    """Record an animation for `--frames` that traces the objects' contours pixel by pixel. `table`
    holds the contours as chain codes.

    `alphabet` holds the character code for each of the eight directions.
    """
    move_of = {chr(letter): move for letter, move in zip(alphabet, RING, strict=True)}
    paths = [
        np.cumsum([(y, x), *map(move_of.__getitem__, chain)], axis=0)
        for y, x, chain in zip(table["y"], table["x"], table["chain"], strict=True)
    ]
    starts, walk = np.cumsum([0, *map(len, paths)]), np.concatenate(paths)
    first_visit = np.full(image.shape, len(walk))
    np.minimum.at(first_visit, tuple(walk.T), np.arange(len(walk)))
    steps = stages.StageSeries(image, content=Content.MASK, underlay=image)
    for moves in np.array_split(np.arange(len(walk)), min(len(walk), MAX_SERIES_STAGES)):
        now = int(moves[-1])
        border = int(np.searchsorted(starts, now, "right")) - 1
        chain = table["chain"][border][: now - starts[border]]
        progress = f"chain {'…' * (len(chain) > 12)}{chain[-12:]}" if chain else "start"
        y, x = walk[now]
        caption = f"object {table['object'][border]}, {table['kind'][border]}: {progress}"
        visited = partial(np.less_equal, first_visit, now)
        before = steps.last if steps.count else None
        steps.show(caption, visited, f"the walk to {x},{y}", change=len(moves), against=before)
    stages.rename(steps.last)


def _check_hull(method: str, per_object: bool, gray: bool) -> None:
    """Raise a usage error if the options of `hull` conflict."""
    require(not (gray and per_object), "--per-object does not go with --gray")
    plain = not (gray or per_object)
    require(plain or method == "exact", "--gray and --per-object need --method exact")


@_shapes(
    lambda deficiency: Output.DIFFERENCE if deficiency else Output.SAME,
    "--per-object shapes.png -o out.png",
    check=_check_hull,
    planar=always,
)
def hull(
    image: Array,
    method: Annotated[
        Literal["exact", "hitmiss"],
        Option(
            "Compute the exact hull, or approximate it by thickening with hit-or-miss patterns."
        ),
    ] = "exact",
    per_object: Annotated[
        bool,
        Option(
            "Give each object its own hull. In a label image, each label always gets its own hull."
        ),
    ] = False,
    deficiency: Annotated[
        bool, Option("Output the convex deficiency, which is the hull minus the objects.")
    ] = False,
    gray: Gray = False,
    connectivity: Connectivity = 8,
    *,
    labeled: Labeled = False,
) -> Array:
    """Fill out the objects to their convex hull.

    The convex hull is the shape of a rubber band stretched around the objects. Use `hull` to fill
    dents and holes, or add `--deficiency` to get only the filled parts. By default, all objects of
    a mask share one hull; `--per-object` gives each object its own. To fill only narrow dents, use
    `close`.

    The `exact` method finds the smallest convex polygon that contains the centers of all object
    pixels. The result holds every pixel whose center lies in that polygon.

    The `hitmiss` method approximates the convex hull. It adds each background pixel whose upper
    left, left and lower left neighbors are all object pixels (the pattern `1../10./1..`), and
    repeats this until nothing changes. It does the same with the pattern turned by 90°, 180° and
    270°, each time starting from the input. The result is the union of these four masks, cut to the
    bounding box of the input's objects.

    With `--gray`, `hull` thresholds the image at every gray value, and takes the exact convex hull
    of each resulting mask. Each pixel gets the highest gray value whose hull contains the pixel.

    >>> mask = [[1, 0, 0],
    ...         [1, 0, 0],
    ...         [1, 1, 1]]
    >>> morphcli.hull(mask)
    array([[1, 0, 0],
           [1, 1, 0],
           [1, 1, 1]])
    """
    if gray:
        result = hulls.gray_hull(image)
    elif method == "hitmiss":
        require(not labeled, "labels need --method exact")
        result = _hull_by_thickening(image)
    elif labeled:
        result = _label_hulls(image)
    else:
        regions = components.Regions(image if per_object else image.view(np.uint8), connectivity)
        result = hulls.paint(hulls.of_regions(regions), image.shape)
    if method == "exact":
        stages.show("convex hull", result, "hull($1)", image, name="H", against=image)
    if not deficiency:
        return result
    gaps = saturating_subtract(result, image)
    traits = StageOptions(content=Content.DIFFERENCE, underlay=None if gray else image)
    stages.show("deficiency", gaps, "$1 − $2", result, image, **traits)
    return gaps


def _hull_by_thickening(mask: Mask) -> Mask:
    """Approximate a mask's convex hull by thickening the mask with four hit-or-miss patterns.

    The union of the four results is cut to the mask's bounding box.
    """
    union, box, terms = mask.copy(), np.zeros_like(mask), []
    if mask.any():
        rows, columns = (np.flatnonzero(mask.any(axis)) for axis in (1, 0))
        box[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] = True
    for number, turn in enumerate(patterns.turns("1../10./1..", 4), 1):
        grown = peeling.thicken_by_patterns(mask, [turn], None, BACKGROUND, number)
        caption, name = f"stable under pattern {number}", f"D{stages.sup(number)}"
        terms.append(stages.rename(grown, caption, name, mask))
        union |= grown
        del grown
    stages.show("all four", union, stages.union_formula(4), *terms, against=mask)
    result: Mask = union & box
    caption = "cut to the bounding box"
    stages.show(caption, result, "$1 ∩ box($2)", union, mask, name="H", against=union)
    return result


def _label_hulls(labels: Labels) -> Labels:
    """Fill the background within each label's convex hull with that label.

    Labeled pixels never change. Background that lies within several hulls takes the highest label.
    """
    regions = components.Regions(labels)
    owner, y, left, right = hulls.of_regions(regions)
    widths, result = right - left + 1, np.zeros(labels.size, labels.dtype)
    for part in np.array_split(np.arange(len(y)), int(widths.sum()) // labels.size + 1):
        starts = y[part].astype(np.int64) * labels.shape[1] + left[part]
        indices = concat_ranges(starts, widths[part])
        np.maximum.at(result, indices, np.repeat(regions.names[owner[part]], widths[part]))
    return np.where(labels != 0, labels, result.reshape(labels.shape))
