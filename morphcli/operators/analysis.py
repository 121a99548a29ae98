"""Looking at images: sizes, textures, profiles, comparisons and overlays."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np

from morphcli.base import watch
from morphcli.base.errors import UsageError
from morphcli.base.table import Table
from morphcli.base.values import Array, clamp, is_light, luma, otsu, size_text
from morphcli.elements import ElementLike, as_element
from morphcli.engine import minmax
from morphcli.engine.reconstruction import neighborhood
from morphcli.operators import basic, logic
from morphcli.operators.core.declare import Family, Gives, Takes, operator
from morphcli.operators.core.options import (
    Option,
    Second,
    SizedShape,
    element_option,
    image_option,
    number,
    of_radius,
    radius_option,
    require,
    whole,
)
from morphcli.operators.core.scene import scene
from morphcli.operators.viewing import ADDED, REMOVED, to_look_at
from morphcli.operators.windows import colors
from morphcli.operators.windows.window import subtract

_analysis = partial(operator, Family.ANALYSIS)


@_analysis(
    Takes.LUMA,
    Gives.TABLE,
    "--shape disk --radius 16 --fg dark textures.png",
    masks=True,
    plot="bars",
)
def granulometry(
    image: Array,
    radius: Annotated[int, radius_option("The largest size.")] = 15,
    shape: Annotated[SizedShape, Option("The sieve's shape.")] = "octagon",
    se: Annotated[
        ElementLike | None,
        element_option("Instead of a shape: size k is this, added to itself k times."),
    ] = None,
) -> Table:
    """Find the sizes of the grains, by openings of growing size.

    For k = 0 … R: remaining is the area, or the sum of gray, after opening by size k; removed is
    remaining at k less that at k + 1; fraction is removed over remaining at 0.
    """
    total_type = np.float64 if image.dtype.kind == "f" else np.int64
    inside = scene().inside
    floor = scene().background if image.dtype.kind == "f" else 0

    def total(opened: Array) -> Any:
        values = opened if inside is None else opened[inside]
        return values.sum(dtype=total_type) - floor * values.size

    sums = [total(image)]
    with watch.progress(radius + 1, "size") as advance:
        for size in range(1, radius + 2):
            with watch.unwatched(), watch.setting(watch.meter, None):
                if se is None:
                    opened = basic.opening(image, of_radius(shape, size))
                else:
                    opened = basic.opening(image, se, iterations=size)
            watch.stage(f"open by size {size}", opened)
            sums.append(total(opened))
            advance()
            if opened.min() == opened.max():  # nothing is left for a larger size to remove
                sums += sums[-1:] * (radius + 1 - size)
                break
    removed = -np.diff(sums)
    fraction = removed / (sums[0] or 1)
    return Table(
        radius=np.arange(radius + 1), remaining=sums[:-1], removed=removed, fraction=fraction
    )


@_analysis(Takes.LUMA, Gives.MASK, "--close disk:7 --open disk:30 textures.png -o out.png")
def texture(
    image: Array,
    close: Annotated[ElementLike, element_option("Larger than the fine grain.", "", as_element)],
    open: Annotated[
        ElementLike, element_option("Larger than the coarse grain's gaps.", "", as_element)
    ],
) -> Array:
    """Tell a fine texture of dark grains from a coarse one.

    Closes the fine grain away, opens the gaps between the coarse grain away, and thresholds by
    Otsu's method. The fine texture comes out light.
    """
    return logic.threshold(basic.opening(basic.closing(image, close), open), "otsu")


@_analysis(
    Takes.LUMA,
    Gives.TABLE,
    "--row 100 rice.png",
    polar=False,
    plot="lines",
    check=lambda o: require((o.row is None) != (o.column is None), "give either --row or --column"),
)
def profile(
    image: Array,
    row: Annotated[int | None, Option("The row to read.", "Y", whole())] = None,
    column: Annotated[int | None, Option("The column to read.", "X", whole())] = None,
    others: Annotated[
        Sequence[Array],
        image_option("Another image to read; repeatable.", Second.GRAY, "with", True),
    ] = (),
) -> Table:
    """List the gray values along a row or a column.

    The input's are in the column value, and those of further images in value2, value3 and so on.
    """
    axis, at = (0, row) if column is None else (1, column)
    assert at is not None
    if at >= image.shape[axis]:
        raise UsageError(
            f"the {size_text(image)} image has {('rows', 'columns')[axis]} "
            f"0 to {image.shape[axis] - 1}, not {at}"
        )
    if (outside := scene().outside) is not None:
        image = np.where(outside, np.nan, image)
    lines = [one.take(at, axis) for one in (image, *others)]
    lines = [line.view(np.uint8) if line.dtype.kind == "b" else line for line in lines]
    along, across = np.arange(len(lines[0])), np.full(len(lines[0]), at)
    x, y = (across, along) if axis else (along, across)
    return Table(
        x=x, y=y, **{f"value{n if n > 1 else ''}": line for n, line in enumerate(lines, 1)}
    )


@_analysis(Takes.WHOLE, Gives.PICTURE, "--with cells-mask.png cells.png -o out.png")
def overlay(
    image: Array,
    objects: Annotated[
        Array, image_option("A mask, a skeleton or labels.", Second.OBJECTS, "with")
    ],
    color: Annotated[
        str | Sequence[int] | None,
        Option(
            "A name, #rrggbb or R,G,B; by default red, or one a label.", "COLOR", colors.parse_color
        ),
    ] = None,
    fill: Annotated[bool, Option("Also tint the inside.")] = False,
) -> Array:
    """Draw the outlines of objects over the input.

    The outline is each object's inner boundary, so a skeleton is drawn as it is.
    """
    picture = scene().picture.at_full_range()
    deep = picture.pixels.dtype == np.uint16 and picture.role == "image" and picture.tones is None
    white = 65535 if deep else 255
    if deep:
        canvas = np.broadcast_to(np.atleast_3d(picture.pixels), (*objects.shape, 3)).copy()
    else:
        canvas = to_look_at(replace(picture, alpha=None)).copy()
    around, covered = neighborhood(8), objects != 0
    rim = covered & (minmax.erode(objects, around, 0) != minmax.dilate(objects, around, 0))
    if color is None and objects.dtype.kind != "b":
        ink = colors.label_colors(objects).astype(canvas.dtype) * canvas.dtype.type(white // 255)
    else:
        levels = colors.parse_color("red" if color is None else color).on_scale(white)
        ink = np.broadcast_to(np.array(levels, canvas.dtype), canvas.shape)
    if fill:
        canvas[covered] = clamp(0.6 * canvas[covered] + 0.4 * ink[covered], canvas.dtype)
    canvas[rim] = ink[rim]
    alpha = picture.alpha_at(white, canvas.dtype)
    return canvas if alpha is None else np.dstack([canvas, alpha])


@_analysis(Takes.WHOLE, Gives.TABLE, "--with hand-mask.png --min-iou 0.1 shapes.png", draws=True)
def compare(
    image: Array,
    other: Annotated[Array, image_option("The image to compare with.", Second.PEER, "with")],
    tolerance: Annotated[
        float | None, Option("The largest difference that passes.", "D", number(0))
    ] = None,
    min_iou: Annotated[
        float | None, Option("The least overlap that passes.", "F", number(0, 1))
    ] = None,
) -> Table:
    """Check two images against each other; exit with status 3 if they differ.

    Gives the number of differing pixels, the largest difference, and the intersection over union:
    the sum of min(f, g) over the sum of max(f, g). With neither option, the images must be equal.
    -o PICTURE draws the difference: blue where the input is lighter, orange where it is darker.
    """
    seen = scene()
    gap = subtract(np.maximum(image, other), np.minimum(image, other))
    if image.dtype.kind == "f":  # missing data equals missing data, and nothing else
        gap[np.isnan(image) != np.isnan(other)] = np.inf
    changed = np.atleast_3d(gap).any(axis=2)
    ours, theirs = (a if seen.picture.alpha is None else a[..., :-1] for a in (image, other))
    iou = _overlap(*(seen.complement(a) if seen.dark else a for a in (ours, theirs)))
    largest, count = gap.max().item() + 0, np.count_nonzero(changed)
    failures = []
    if (tolerance is not None or min_iou is None) and largest > (tolerance or 0):
        failures.append(f"{count:,} pixels differ, by up to {largest:g}")
    if min_iou is not None and iou < min_iou:
        failures.append(f"the IoU is {iou:.4g}, below {min_iou:g}")
    table = Table(differing=count, max_difference=largest, iou=iou, passed=not failures)
    table.unmet = "; ".join(failures) or None
    table.image = np.dstack([luma(to_look_at(seen.picture)) // 3] * 3)
    lighter = np.atleast_3d(ours)[changed].sum(1, float) >= np.atleast_3d(theirs)[changed].sum(
        1, float
    )
    table.image[changed] = np.where(lighter[:, None], ADDED, REMOVED)
    return table


def _overlap(a: Array, b: Array) -> float:
    both, either = np.minimum(a, b), np.maximum(a, b)
    known = np.isfinite(both) & np.isfinite(either)
    floor = float(both.min(initial=0, where=known)) * np.count_nonzero(known)
    shared, united = (float(v.sum(dtype=np.float64, where=known)) - floor for v in (both, either))
    return shared / united if united else 1.0


@_analysis(Takes.WHOLE, Gives.TABLE, "rice.png", polar=False)
def info(image: Array) -> Table:
    """Describe an image: its size, type, pages and range.

    content is mask, gray, color, labels or radii, and objects says what a binary operator would
    take as objects.
    """
    picture = scene().picture
    pixels, tones, meta = picture.pixels, picture.tones, picture.meta
    values = pixels if picture.outside is None else pixels[~picture.outside]
    low, high = (values.min().item() + 0, values.max().item() + 0) if values.size else (np.nan,) * 2
    content = "color" if pixels.ndim == 3 else "gray"
    if picture.role != "image":
        content, objects = picture.role, "above 0"
    elif picture.ink is not None:
        content, objects = "mask", "opaque"
    elif tones is None:
        objects = f"above {otsu(luma(pixels), picture.visible):g} (Otsu)"
    else:
        content, light = "mask", luma(tones[None])[0, -1]
        everything = len(tones) == 2 or is_light(light, picture.white)
        objects = f"equal to {light.item() + 0:g}" if everything else "none"
    dpi = meta.resolution.per("inch")[0] if meta.resolution and meta.resolution.unit else None
    return Table(
        format=meta.format,
        width=pixels.shape[1],
        height=len(pixels),
        channels=image[0, 0].size,
        type=pixels.dtype.name,
        alpha=picture.alpha is not None,
        pages=meta.pages,
        min=low,
        max=high,
        dpi=dpi and round(dpi, 1),
        content=content,
        objects=objects,
        fg="dark" if picture.dark else "light",
    )
