"""The `info` operator, which describes an image in one row of a table."""

import re

import numpy as np

from morphcli.base.table import Table
from morphcli.base.values import Array, gray_levels, is_light
from morphcli.declare.decorator import operator
from morphcli.declare.facts import SUPPLIED, InputImage
from morphcli.declare.operator import Input, OnLabels, Output, two_images
from morphcli.engine.histograms import otsu
from morphcli.image import volumes
from morphcli.image.meaning import Evidence, Kind
from morphcli.image.model import PLANE, Image


def _visible_mean(image: Image) -> float:
    """Return the mean of the pixels that are neither missing nor fully transparent, or NaN
    if none.
    """
    values, visible = image.pixels, image.visible
    if visible is not None:
        values = values[np.broadcast_to(visible, values.shape[: visible.ndim])]
    with np.errstate(invalid="ignore", over="ignore"):
        return float(values.mean(dtype=np.float64)) if values.size else np.nan


def _spacing_columns(image: Image) -> dict[str, str | None]:
    """Return the physical size of an image's pixels, as the `spacing` and `unit` entries of the
    table that `morph info` prints.
    """
    if (spacing := image.calibration.any_spacing()) is None:
        return {"spacing": None, "unit": None}
    x, y, unit, z = spacing.standard() or spacing
    # The unit is text from the file, and must not look like a formula to a spreadsheet.
    unit = re.sub(r"^[\W_]+", "", unit)
    return {"spacing": ",".join(f"{side:.10g}" for side in (x, y, z) if side), "unit": unit}


def _describe_objects(image: Image) -> str:
    """Describe which pixels of the image count as foreground, in a phrase such as "above 0"."""
    if image.has_bands:
        return "of each band"
    if not image.is_picture:
        return "each patch above 0" if image.kind is Kind.CLASSES else "above 0"
    if image.ink is not None:
        return "opaque"
    if image.tones is None:
        return f"above {otsu(image.gray(), image.visible):g} (Otsu)"
    light = gray_levels(image.tones)[-1]
    has_any = len(image.tones) == 2 or is_light(light, image.white)
    return f"equal to {light.item() + 0:g}" if has_any else "none"


@operator(
    Input.IMAGE,
    Output.DESCRIPTION,
    "rice.png",
    uses_fg=False,
    labels=OnLabels.NUMBERS,
    work=two_images,
)
def info(image: Array, *, subject: InputImage = SUPPLIED) -> Table:
    """Describe an image: its size, type, range and kind.

    Use `info` to see how morph reads a file before you process it, or when a result surprises you.
    It shows whether morph treats the image as a mask, gray values or labels, which pixels count as
    objects, and how large a pixel is. The table has one row for each page, or a single row for a
    volume.

    Column:
    - `format`: The file format, such as `png` or `tiff`.
    - `width`, `height`: The size of the image in pixels.
    - `channels`: The number of channels or bands on the page, including alpha.
    - `type`: The pixel type, such as `uint8` or `float32`.
    - `alpha`: Whether the image has an alpha channel.
    - `pages`: The number of pages in the file.
    - `min`, `max`: The minimum and the maximum value over all channels except alpha. Missing
      (no-data) pixels are left out.
    - `dpi`: The resolution in dots per inch, if the file gives one.
    - `content`: The kind of image that the page is by itself. For one channel of a microscope
      stack, `content` is `gray` and `kind` is `bands`.
    - `objects`: Which pixels a command that needs a mask, such as `count`, would treat as objects.
      An example is `above 113 (Otsu)`.
    - `fg`: `dark` if morph made the image with `--fg dark`, and otherwise `light`.
    - `kind`: What morph takes the values to be: `mask`, `gray`, `color`, `bands`, `labels`,
      `classes`, or `radii` (the output of `skeleton --radii`).
    - `why`: The reason why morph chose the `kind`, such as `at most two values` for a mask.
    - `mean`: The mean value over all channels except alpha. Missing pixels and fully transparent
      pixels are left out.
    - `axes`: The axes of the file, such as `ZCYX`. T is time, Z is slices, C is channels stored as
      pages, and I is other pages. Y and X are rows and columns. S is the samples within a pixel,
      such as red, green and blue.
    - `spacing`: The physical size of a pixel as X,Y or X,Y,Z, if the file gives one.
    - `unit`: The unit of `spacing`, such as `um`. Measurements with `--units` use the same unit.
    - `nodata`: The value that marks missing pixels, if there is one.

    Conditional column:
    - `depth`: The number of slices. Only for a volume.
    - `band`: The number of the band that `--channel` chose from a multiband image.
    - `time`: The number of the time point. Only for a time series that is read with `--volume`.

    >>> row = morphcli.info(np.array([[0, 255, 0]], np.uint8)).rows()[0]
    >>> row["width"], row["height"], row["kind"], row["objects"]
    (3, 1, 'mask', 'equal to 255')
    """
    values = image if subject.valid is None else image[subject.valid]
    low, high = (values.min().item() + 0, values.max().item() + 0) if values.size else (np.nan,) * 2
    file, resolution = subject.file, subject.calibration.resolution
    dpi = resolution.per("inch")[0] if resolution and resolution.unit else None
    stack = volumes.stack_of(subject) if subject.is_volume else file.arrangement
    content = kind = subject.kind
    evidence = subject.meaning.evidence
    is_one_plane = not subject.has_channels and kind in (Kind.MASK, Kind.GRAY)
    if file.channel and is_one_plane and evidence is not Evidence.OPTION:
        kind, evidence = Kind.BANDS, Evidence.HYPERSTACK
    return Table(
        format=file.format,
        width=subject.shape[-1],
        height=subject.shape[-2],
        channels=subject.channel_count + (subject.alpha is not None),
        type=image.dtype.name,
        alpha=subject.alpha is not None,
        pages=stack.pages if subject.is_volume else file.pages,
        min=low,
        max=high,
        dpi=dpi and round(dpi, 1),
        content=str(content if subject.ink is None else Kind.MASK),
        objects=_describe_objects(subject),
        fg="dark" if subject.meaning.dark else "light",
        kind=str(kind),
        why=str(evidence),
        mean=_visible_mean(subject),
        axes=stack.axes + PLANE + "S" * (subject.has_channels or subject.alpha is not None),
        **_spacing_columns(subject),
        nodata=subject.nodata,
        **({"depth": len(image)} if subject.is_volume else {}),
    )
