"""The operator `branches`, which lists the branches of a skeleton in a table."""

from typing import Annotated

import numpy as np

from morphcli.base.table import Table
from morphcli.base.units import PIXELS, Aspect
from morphcli.base.values import Array
from morphcli.declare.decorator import operator
from morphcli.declare.facts import Labeled, Units
from morphcli.declare.operator import Input, OnLabels, Output
from morphcli.declare.options import ImageRole, image_option
from morphcli.engine import coloring
from morphcli.engine.components import Regions
from morphcli.operators.shapes.skeleton_graph import SkeletonGraph, show_branches


def _measure_branches(mask: Array, is_input: bool, aspect: Aspect) -> tuple[Array, ...]:
    """Measure each branch of a skeleton (`mask`). Return five arrays: the first pixel's
    coordinates, pixel count, length, end coordinates and end types.

    The last axis of each array runs over the branches. Stages for `--frames` are shown only if
    `is_input` says that `mask` is the operator's input.
    """
    graph = SkeletonGraph(mask, aspect)
    if is_input:
        show_branches(mask, graph)
    return np.array(graph.first_pixels()), graph.sizes, graph.lengths(), *graph.ends()


def _centroid(mask: Array) -> Array:
    """Return the mean coordinates of a mask's pixels, or zeros if the mask is empty."""
    profiles = (mask.sum(tuple(set(range(mask.ndim)) - {axis})) for axis in range(mask.ndim))
    total = max(np.count_nonzero(mask), 1)
    return np.array([counts @ np.arange(len(counts)) / total for counts in profiles])


@operator(Input.MASK, Output.TABLE, "strokes.png", labels=OnLabels.OBJECTS)
def branches(
    image: Array,
    about: Annotated[
        Array | None,
        image_option(
            "Measure angles from the centroid of this mask. By default, the skeleton's own "
            "centroid is used.",
            ImageRole.MASK,
        ),
    ] = None,
    *,
    labeled: Labeled = False,
    unit: Units = PIXELS,
) -> Table:
    """List the branches of a skeleton.

    Use `branches` to measure a network of thin lines, such as roots, vessels or roads, after
    `skeleton`. The table has one row for each branch, which is a piece of line that ends at
    junctions or free ends. Run `prune` first if short spurs clutter the table.

    Column:
    - `branch`: The number of the branch, from 1.
    - `x1`, `y1`: The position of the branch's first end, in pixels.
    - `kind1`: The kind of the first end: `end` for a free end, `junction` where three or more lines
      meet, or `loop` for a closed loop without a junction.
    - `x2`, `y2`: The position of the second end. If only one end is free, the free end is the
      second. Otherwise the second end is the one farther from the skeleton's centroid.
    - `kind2`: The kind of the second end: `end`, `junction` or `loop`.
    - `pixels`: The number of pixels in the branch, without junction pixels.
    - `length`: The length of the path from one end to the other. A diagonal step counts as √2.
    - `angle`: The direction from the skeleton's centroid to the second end, in degrees
      counterclockwise from the right.
    - `quadrant`: The quadrant of `angle`, from 1 (upper right) counterclockwise to 4.

    Conditional column:
    - `z1`, `z2`: In a volume, the slices of the two ends, from 0. These columns replace `angle` and
      `quadrant`.
    - `label`: In a label image or a class map, the number of the object that contains the branch.
    - `unit`: With `--units`, the unit of `length`.
    - `class`: In a class map, the class of the object.
    - `band`: If bands are processed separately, the number of the band, from 1.
    - `time`: In a time series of volumes, the number of the time point, from 1.

    In a label image, `branches` treats the pixels of each label as a separate skeleton. By default,
    the `angle` of a branch is then measured from the centroid (the mean position) of the pixels
    with that label.

    `branches` lists an isolated pixel as a branch of length 0, with both ends on that pixel. The
    `endpoints` command does not report an isolated pixel.

    >>> lines = [[0, 0, 1, 0, 0, 0],
    ...          [1, 1, 1, 1, 1, 1]]
    >>> morphcli.branches(lines)["length"]
    array([1., 2., 3.])
    """
    masks, sides = coloring.masks(image) if labeled else [image], np.array(unit.aspect)
    per_mask = [_measure_branches(mask, not labeled, unit.aspect) for mask in masks]
    columns = [np.concatenate(parts, axis=-1) for parts in zip(*per_mask, strict=True)]
    order = np.lexsort(columns[0][::-1])
    first, pixels, length, ends, kind = (column[..., order] for column in columns)
    if labeled and about is None:
        regions = Regions(image)
        centroids = np.array(regions.coordinate_sums()) / regions.areas()
        center = centroids[:, np.searchsorted(regions.names, image[*first])]
    else:
        center = _centroid(image if about is None else about)[:, None]
    # `arms` are the vectors from the center to both ends. The end with the higher priority comes
    # second: a free end, or else the farther one.
    arms = (ends - center[:, None]) * sides[:, None, None]
    free_end_bonus = sum(image.shape) * sides.max()
    priority = np.hypot.reduce(arms) + (kind == "end") * free_end_bonus
    swap = priority[0] > priority[1]
    ends, arms, kind = (np.where(swap, a[..., ::-1, :], a) for a in (ends, arms, kind))
    *z, y, x = ends
    table = Table(
        branch=np.arange(1, len(order) + 1),
        x1=x[0],
        y1=y[0],
        kind1=kind[0],
        x2=x[1],
        y2=y[1],
        kind2=kind[1],
        pixels=pixels,
        length=unit.to_length(length),
    )
    if z:
        table["z1"], table["z2"] = z[0]
    else:
        down, across = arms[:, 1]
        table["angle"] = np.degrees(np.arctan2(0 - down, across)).round(9) % 360
        table["quadrant"] = (table["angle"] // 90).astype(int) + 1
    if labeled:
        table["label"] = image[*first]
    return table
