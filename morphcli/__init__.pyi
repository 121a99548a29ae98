# docs/generated_stub.py writes this file. Run make reference to update it.

from collections.abc import Iterable, Sequence
from os import PathLike
from typing import Any, Literal, SupportsFloat, SupportsIndex

from numpy.typing import ArrayLike, NDArray

from morphcli.api.files import read, write
from morphcli.api.functions import as_element
from morphcli.api.recipes import Frames, frames, pipeline
from morphcli.base.errors import MorphError, MorphWarning, UsageError
from morphcli.base.table import Table
from morphcli.elements.element import StructuringElement
from morphcli.operators.objects.labeling import Count

__version__: str
__all__ = [
    "Frames",
    "MorphError",
    "MorphWarning",
    "StructuringElement",
    "Table",
    "UsageError",
    "and_",
    "area_close",
    "area_open",
    "as_element",
    "asf",
    "blackhat",
    "bleed",
    "boundary",
    "branches",
    "clear_border",
    "close_rec",
    "closing",
    "color_blackhat",
    "color_close",
    "color_dilate",
    "color_erode",
    "color_gradient",
    "color_open",
    "color_smooth",
    "color_tophat",
    "compare",
    "component",
    "contours",
    "corners",
    "count",
    "crop",
    "cutout",
    "diameter_close",
    "diameter_open",
    "dilate",
    "distance",
    "endpoints",
    "erode",
    "expand_labels",
    "fill",
    "fill_holes",
    "frames",
    "geodesic_dilate",
    "geodesic_distance",
    "geodesic_erode",
    "gradient",
    "granulometry",
    "gray",
    "hitmiss",
    "hmax",
    "hmin",
    "hull",
    "hysteresis",
    "impose_minima",
    "info",
    "invert",
    "junctions",
    "keep",
    "label",
    "laplacian",
    "leveling",
    "line_close",
    "line_open",
    "majority",
    "maxima",
    "measure",
    "median",
    "minima",
    "open_rec",
    "opening",
    "or_",
    "outline",
    "overlay",
    "path_close",
    "path_open",
    "pick",
    "pipeline",
    "profile",
    "prune",
    "rank",
    "read",
    "reconstruct",
    "reflect",
    "select",
    "shift",
    "sieve",
    "skeleton",
    "smooth",
    "split",
    "subtract",
    "texture",
    "thicken",
    "thickness",
    "thin",
    "threshold",
    "toggle",
    "tophat",
    "ultimate_erode",
    "unskeleton",
    "watershed",
    "write",
    "xor",
]

def erode(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "marginal",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Shrink the objects: take the minimum value nearby.

    Use ``erode`` to make light objects thinner, to break thin bridges between
    them, or to make dark print bolder. For example, ``se='disk:4'`` takes 4
    pixels off every side of a light object. To remove small objects without
    shrinking the large ones, use ``opening``.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'marginal'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.erode)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.erode(np.array([[0, 9, 9, 9, 0]], np.uint8), "rect:3x1")
    array([[0, 0, 9, 0, 0]], dtype=uint8)
    """

def dilate(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "marginal",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Grow the objects: take the maximum value nearby.

    Use ``dilate`` to make light objects thicker, to join objects that lie close
    together, or to add a margin to a mask. For example, ``se='disk:4'`` adds 4
    pixels on every side of a light object. To fill gaps without making the
    objects larger, use ``closing``.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'marginal'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.dilate)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.dilate(np.array([[0, 0, 9, 0, 0]], np.uint8), "rect:3x1")
    array([[0, 9, 9, 9, 0]], dtype=uint8)
    """

def opening(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "marginal",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Remove light details that the element does not fit into.

    Use ``opening`` to remove light specks, thin lines and narrow bridges
    without shrinking the large objects. Choose a structuring element that is
    too large to fit into those details, but fits into the objects that you want
    to keep. An opening can also round off corners. To keep the exact shape of
    the remaining objects, use ``open_rec`` or ``area_open``.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'marginal'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.opening)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.opening(np.array([[0, 9, 0, 9, 9, 9, 0]], np.uint8), "rect:3x1")
    array([[0, 0, 0, 9, 9, 9, 0]], dtype=uint8)
    """

def closing(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "marginal",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Fill dark gaps that the element does not fit into.

    Use ``closing`` to fill small holes, cracks and gaps in light objects, or to
    remove dark specks. Choose a structuring element that is wider than the
    gaps. To mend broken strokes of dark print, add ``fg='dark'``. To fill
    enclosed holes of any size without joining nearby objects, use
    ``fill_holes``.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'marginal'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.closing)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.closing(np.array([[9, 9, 0, 9, 9]], np.uint8), "rect:3x1")
    array([[9, 9, 9, 9, 9]], dtype=uint8)
    """

def gradient(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    kind: Literal["both", "inner", "outer"] = "both",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "marginal",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Find edges by how much the values differ nearby.

    Use ``gradient`` to get an image in which edges are light and flat areas are
    black, for example as the input of ``watershed``. A larger structuring
    element gives thicker edges. For the outlines of the objects in a mask, you
    can also use ``boundary``.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    kind : {'both', 'inner', 'outer'}, default 'both'
        Mark both sides of each edge, only its light side (``'inner'``), or only
        its dark side (``'outer'``).
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'marginal'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A signed input may give a wider dtype.

    Notes
    -----
    ``help(morphcli.gradient)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.gradient(np.array([[1, 1, 5, 5]], np.uint8), "rect:3x1")
    array([[0, 4, 4, 0]], dtype=uint8)
    """

def tophat(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "marginal",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Keep light details that the element does not fit into.

    Use ``tophat`` to remove an unevenly lit background from behind light
    objects, for example before ``threshold``. Choose a structuring element that
    is wider than the widest object, so that it fits into none of them. For dark
    objects on a light background, use ``blackhat``.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'marginal'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A signed input may give a wider dtype.

    Notes
    -----
    ``help(morphcli.tophat)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.tophat(np.array([[10, 10, 200, 10, 10]], np.uint8), "rect:3x1")
    array([[  0,   0, 190,   0,   0]], dtype=uint8)
    """

def blackhat(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "marginal",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Keep dark details that the element does not fit into.

    Use ``blackhat`` to extract dark print, cracks or spots from a light
    background, even if the lighting is uneven. The dark details come out light
    on black. Choose a structuring element that is wider than those details. For
    light details, use ``tophat``.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'marginal'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A signed input may give a wider dtype.

    Notes
    -----
    ``help(morphcli.blackhat)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.blackhat(np.array([[9, 9, 2, 9, 9]], np.uint8), "rect:3x1")
    array([[0, 0, 7, 0, 0]], dtype=uint8)
    """

def smooth(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    first: Literal["open", "close"] = "open",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "marginal",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Remove small details, both light and dark.

    Use ``smooth`` to remove light and dark specks in one step, such as
    salt-and-pepper noise. Choose a structuring element that is slightly larger
    than the specks. Lines that are thinner than the element are removed too.
    For dense noise with specks of several sizes, use ``asf``.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    first : {'open', 'close'}, default 'open'
        Choose whether the opening or the closing is applied first.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'marginal'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.smooth)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> row = np.array([[1, 1, 9, 1, 1, 7, 7, 7, 0, 7, 7, 7]], np.uint8)
    >>> morphcli.smooth(row, "rect:3x1")
    array([[1, 1, 1, 1, 1, 7, 7, 7, 7, 7, 7, 7]], dtype=uint8)
    """

def asf(
    image: ArrayLike,
    radius: SupportsIndex | str = 3,
    shape: Literal[
        "disk",
        "octagon",
        "diamond",
        "square",
        "cross",
        "x",
        "ball",
        "cone",
        "paraboloid",
        "sphere",
        "octahedron",
        "cube",
    ] = "disk",
    first: Literal["open", "close"] = "open",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "marginal",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Smooth gently, with an alternating sequential filter.

    Use ``asf`` to remove light and dark noise or texture of several sizes. Set
    ``radius`` slightly above the radius of the largest details to remove. The
    filter removes the smallest details first, so dense noise distorts the
    objects less than with ``smooth`` and one large structuring element.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    radius : int or str, default 3
        Smooth with each radius from 1 to `radius` pixels. A length with a unit,
        such as ``'2um'``, also works.
    shape : {'disk', 'octagon', 'diamond', 'square', 'cross', 'x', 'ball', 'cone', 'paraboloid', 'sphere', 'octahedron', 'cube'}, default 'disk'
        Use a structuring element of this shape at each radius. In a volume, the
        default is ``'sphere'``.
    first : {'open', 'close'}, default 'open'
        Choose whether the opening or the closing is applied first.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'marginal'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.asf)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> row = np.array([[1, 9, 1, 1, 1, 5, 5, 5, 1, 1, 1]], np.uint8)
    >>> morphcli.asf(row, radius=1)
    array([[1, 1, 1, 1, 1, 5, 5, 5, 1, 1, 1]], dtype=uint8)
    >>> morphcli.asf(row, radius=2)
    array([[1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1]], dtype=uint8)
    """

def laplacian(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "marginal",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Measure curvature with the morphological Laplacian.

    Use ``laplacian`` to tell the two sides of an edge apart, or ridges from
    valleys. The result is positive in dark valleys and on the dark side of an
    edge, and negative on light ridges and on the light side. To save the
    result, choose a format that stores negative values, such as TIFF. For the
    strength of edges, use ``gradient``.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'marginal'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.

    Returns
    -------
    ndarray
        The differences, in a signed dtype.

    Notes
    -----
    ``help(morphcli.laplacian)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.laplacian(np.array([[0, 0, 9, 9]], np.uint8), "rect:3x1")
    array([[ 0,  9, -9,  0]], dtype=int16)
    """

def toggle(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "marginal",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Sharpen edges: snap values to the local min or max.

    Use ``toggle`` to turn blurred edges into sharp steps, for example in a scan
    that is slightly out of focus. Choose a structuring element about as wide as
    the blurred edges. A larger element also wipes out fine detail.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'marginal'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.toggle)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.toggle(np.array([[0, 2, 7, 9]], np.uint8), "rect:3x1")
    array([[0, 0, 9, 9]], dtype=uint8)
    """

def rank(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    percentile: SupportsFloat,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "marginal",
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Replace each pixel by a percentile of the values nearby.

    Use ``rank`` as an erosion or a dilation that ignores a few outliers. A low
    percentile, such as 10, shrinks light objects as ``erode`` does, but
    isolated dark pixels do not spread. A high percentile, such as 90, grows
    light objects. The percentile 50 is the median filter, ``median``.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    percentile : float
        Take this percentile of the values under the structuring element. The
        percentile 0 is the minimum, 50 is the median, and 100 is the maximum.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'marginal'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.rank)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> row = np.array([[9, 9, 9, 9, 0, 9, 9, 9, 9, 1, 1]], np.uint8)
    >>> morphcli.rank(row, "rect:5x1", percentile=25)  # the second smallest of five values
    array([[9, 9, 9, 9, 9, 9, 9, 9, 1, 1, 1]], dtype=uint8)
    """

def median(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "marginal",
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Remove outliers: take the middle value nearby.

    Use ``median`` to remove salt-and-pepper noise or hot pixels while edges
    stay sharp. A speck disappears if it covers less than half of the
    structuring element, so choose an element with more than twice the area of
    the specks. Thin lines and sharp corners can disappear too.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'marginal'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.median)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.median(np.array([[5, 5, 90, 5, 5]], np.uint8), "rect:3x1")
    array([[5, 5, 5, 5, 5]], dtype=uint8)
    """

def color_erode(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "hsv-v",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Take the darkest color under the element.

    Use ``color_erode`` to shrink the light areas of a color image without
    making false colors at their edges. A larger structuring element shrinks
    them more. By default, ``color_erode`` ranks whole colors by brightness, the
    largest of R, G and B (``order='hsv-v'``), whereas ``erode`` treats each
    channel separately.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'hsv-v'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.color_erode)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> red, green = [200, 0, 0], [0, 100, 0]
    >>> row = np.array([[green, red, red]], np.uint8)
    >>> morphcli.color_erode(row, "rect:3x1").tolist()
    [[[0, 100, 0], [0, 100, 0], [200, 0, 0]]]
    >>> morphcli.erode(row, "rect:3x1").tolist()  # channel by channel, black appears
    [[[0, 0, 0], [0, 0, 0], [200, 0, 0]]]
    """

def color_dilate(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "hsv-v",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Spread the brightest color under the element.

    Use ``color_dilate`` to grow the light areas of a color image without making
    false colors at their edges. A larger structuring element grows them more.
    By default, ``color_dilate`` ranks whole colors by brightness, the largest
    of R, G and B (``order='hsv-v'``), whereas ``dilate`` treats each channel
    separately.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'hsv-v'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.color_dilate)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> red, green = [200, 0, 0], [0, 100, 0]
    >>> row = np.array([[red, green, green]], np.uint8)
    >>> morphcli.color_dilate(row, "rect:3x1").tolist()
    [[[200, 0, 0], [200, 0, 0], [0, 100, 0]]]
    >>> morphcli.dilate(row, "rect:3x1").tolist()  # channel by channel, orange appears
    [[[200, 100, 0], [200, 100, 0], [0, 100, 0]]]
    """

def color_open(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "hsv-v",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Remove small light details.

    Use ``color_open`` to remove light specks or glints from a color image
    without making false colors. Choose a structuring element that is wider than
    the specks. By default, ``color_open`` ranks whole colors by brightness, the
    largest of R, G and B (``order='hsv-v'``), whereas ``opening`` treats each
    channel separately.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'hsv-v'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.color_open)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> red, green = [200, 0, 0], [0, 100, 0]
    >>> row = np.array([[green, red, green]], np.uint8)
    >>> morphcli.color_open(row, "rect:3x1").tolist()
    [[[0, 100, 0], [0, 100, 0], [0, 100, 0]]]
    """

def color_close(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "hsv-v",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Fill small dark details.

    Use ``color_close`` to remove dark specks or scratches from a color image
    without making false colors. Choose a structuring element that is wider than
    those marks. By default, ``color_close`` ranks whole colors by brightness,
    the largest of R, G and B (``order='hsv-v'``), whereas ``closing`` treats
    each channel separately.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'hsv-v'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.color_close)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> red, green = [200, 0, 0], [0, 100, 0]
    >>> row = np.array([[red, green, red]], np.uint8)
    >>> morphcli.color_close(row, "rect:3x1").tolist()
    [[[200, 0, 0], [200, 0, 0], [200, 0, 0]]]
    """

def color_smooth(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    first: Literal["open", "close"] = "open",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "hsv-v",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Remove light and dark details.

    Use ``color_smooth`` to remove both light and dark specks from a color image
    without making false colors. Choose a structuring element that is slightly
    larger than the specks. By default, ``color_smooth`` ranks whole colors by
    brightness, the largest of R, G and B (``order='hsv-v'``), whereas
    ``smooth`` treats each channel separately.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    first : {'open', 'close'}, default 'open'
        Choose whether the opening or the closing is applied first.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'hsv-v'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.color_smooth)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> red, green, blue = [200, 0, 0], [0, 100, 0], [0, 0, 50]
    >>> row = np.array([[green, red, green, blue, green, green]], np.uint8)
    >>> morphcli.color_smooth(row, "rect:3x1").tolist()
    [[[0, 100, 0], [0, 100, 0], [0, 100, 0], [0, 100, 0], [0, 100, 0], [0, 100, 0]]]
    """

def color_gradient(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    kind: Literal["both", "inner", "outer"] = "both",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "hsv-v",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Find color edges.

    Use ``color_gradient`` to show the edges of a color image as the difference
    between the brightest and the darkest color nearby. A larger structuring
    element gives thicker edges. By default, ``color_gradient`` ranks whole
    colors by brightness, the largest of R, G and B (``order='hsv-v'``), whereas
    ``gradient`` treats each channel separately.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    kind : {'both', 'inner', 'outer'}, default 'both'
        Mark both sides of each edge, only its light side (``'inner'``), or only
        its dark side (``'outer'``).
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'hsv-v'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A signed input may give a wider dtype.

    Notes
    -----
    ``help(morphcli.color_gradient)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> red, green = [200, 0, 0], [0, 100, 0]
    >>> row = np.array([[red, red, green, green]], np.uint8)
    >>> morphcli.color_gradient(row, "rect:3x1").tolist()
    [[[0, 0, 0], [200, 100, 0], [200, 100, 0], [0, 0, 0]]]
    """

def color_tophat(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "hsv-v",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Keep the small light details.

    Use ``color_tophat`` to extract small light details, such as glints, from a
    color image. Choose a structuring element that is wider than the details. By
    default, ``color_tophat`` ranks whole colors by brightness, the largest of
    R, G and B (``order='hsv-v'``), whereas ``tophat`` treats each channel
    separately.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'hsv-v'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A signed input may give a wider dtype.

    Notes
    -----
    ``help(morphcli.color_tophat)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> red, green = [200, 0, 0], [0, 100, 0]
    >>> row = np.array([[green, red, green]], np.uint8)
    >>> morphcli.color_tophat(row, "rect:3x1").tolist()
    [[[0, 0, 0], [200, 100, 0], [0, 0, 0]]]
    """

def color_blackhat(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    order: str = "hsv-v",
    soft: SupportsIndex = 1,
    core: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Keep the small dark details.

    Use ``color_blackhat`` to extract small dark details, such as print, from a
    color image. Choose a structuring element that is wider than the details. By
    default, ``color_blackhat`` ranks whole colors by brightness, the largest of
    R, G and B (``order='hsv-v'``), whereas ``blackhat`` treats each channel
    separately.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    order : str, default 'hsv-v'
        How to rank colors. ``'marginal'`` treats each channel separately, and
        ``'hsv-v'`` and ``'luma'`` rank whole colors by brightness. The orders
        are ``'marginal'``, ``'marginal-hsi'``, ``'intensity'``, ``'lex'``,
        ``'hsv-v'``, ``'hsv'``, ``'luma'``, ``'distance'``, ``'bitmix'``,
        ``'cumulative-distance'``, ``'cumulative-angle'``, ``'distance-angle'``,
        ``'pareto'``.
    soft : int, default 1
        Use soft morphology, which tolerates outliers: take the `soft`-th
        smallest or largest value instead of the minimum or maximum.
    core : str or path or array_like or StructuringElement, optional
        With ``soft=K``, the part of the element whose values count K times. By
        default, this is the element's origin.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A signed input may give a wider dtype.

    Notes
    -----
    ``help(morphcli.color_blackhat)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> red, green = [200, 0, 0], [0, 100, 0]
    >>> row = np.array([[red, green, red]], np.uint8)
    >>> morphcli.color_blackhat(row, "rect:3x1").tolist()
    [[[0, 0, 0], [200, 100, 0], [0, 0, 0]]]
    """

def threshold(
    image: ArrayLike,
    at: SupportsFloat | str | None = None,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Make a mask of the pixels lighter than a threshold.

    Use ``threshold`` to separate objects from their background before you count
    or measure them. For dark print on white paper, use ``at='sauvola'``, which
    also handles uneven lighting. The result is black print on white. Later
    functions, such as ``count``, take white as the objects, so give each of
    them ``fg='dark'``.

    Parameters
    ----------
    image : array_like
        The input: a gray image; color is converted to gray.
    at : float or str, optional
        Give the threshold as a number, a percentage such as ``'40%'``, or a
        method. The methods ``'otsu'``, ``'triangle'`` and ``'li'`` choose one
        threshold for the whole image, and ``'sauvola[:W[,K]]'`` and
        ``'local[:W[,C]]'`` choose one for each pixel from the W×W pixels around
        it. By default, ``'otsu'`` is used.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask of 0 and 255. To index an image with it, pass ``boolean=True``.

    Notes
    -----
    ``help(morphcli.threshold)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.threshold(np.array([[10, 20, 200]], np.uint8), 20)
    array([[  0,   0, 255]], dtype=uint8)
    """

def invert(
    image: ArrayLike,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Swap light and dark.

    Use ``invert`` to make the negative of an image, or to swap the objects and
    the background of a mask. You do not need ``invert`` to process dark objects
    on a light background: give ``fg='dark'`` to the function that processes
    them.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A signed input may give a wider dtype.

    Notes
    -----
    ``help(morphcli.invert)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.invert([[0, 1, 1]])
    array([[1, 0, 0]])
    """

def gray(
    image: ArrayLike,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Convert a color image to gray.

    Use ``gray`` before a filter such as ``tophat`` when only the brightness
    matters, and you do not want each color channel filtered separately. A
    function that needs a gray image, such as ``threshold``, converts color by
    itself. To take a single color channel instead, use ``pick``.

    Parameters
    ----------
    image : array_like
        The input: a gray image; color is converted to gray.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.gray)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> red, green, blue = [100, 0, 0], [0, 100, 0], [0, 0, 100]
    >>> morphcli.gray(np.array([[red, green, blue]], np.uint8))
    array([[30, 59, 11]], dtype=uint8)
    """

def and_(
    image: ArrayLike,
    other: ArrayLike,
    outside: SupportsFloat | str | None = None,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Keep what is in both images, or apply a mask.

    Use ``and_`` to find where two masks overlap, or to blank out a photograph,
    scan or map outside a region of interest. Give the mask of that region as
    ``other``. To blank out the inside of the mask instead, use ``subtract``. To
    make the outside transparent, use ``cutout``.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    other : array_like
        Combine the input with this second image, which must have the same size.
    outside : float or str, optional
        Set the pixels outside the mask to this value, or to the image's minimum
        (``'min'``), or mark them as missing (``'nodata'``). By default, they
        become black, or white with ``fg='dark'``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.and_)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.and_([[1, 1, 0, 0]], [[1, 0, 1, 0]])
    array([[1, 0, 0, 0]])
    >>> morphcli.and_(np.array([[5, 6, 7, 8]], np.uint8), [[1, 0, 1, 0]])
    array([[5, 0, 7, 0]], dtype=uint8)
    """

def or_(
    image: ArrayLike,
    other: ArrayLike,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Keep what is in either image.

    Use ``or_`` to merge two masks into one, for example the objects found in
    two channels or by two methods. You can also use it to add the objects of
    one label image to another. To keep only the overlap of two masks, use
    ``and_``.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    other : array_like
        Combine the input with this second image, which must have the same size.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.or_)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.or_([[1, 1, 0, 0]], [[1, 0, 1, 0]])
    array([[1, 1, 1, 0]])
    """

def xor(
    image: ArrayLike,
    other: ArrayLike,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Keep what is in only one of two images.

    Use ``xor`` to see where two masks disagree, or what a filter has changed in
    an image. Pixels that are equal in both images become 0. To see the changes
    in one direction only, use ``subtract``. To measure the difference in
    numbers, use ``compare``.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    other : array_like
        Combine the input with this second image, which must have the same size.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A signed input may give a wider dtype.

    Notes
    -----
    ``help(morphcli.xor)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.xor([[1, 1, 0, 0]], [[1, 0, 1, 0]])
    array([[0, 1, 1, 0]])
    """

def subtract(
    image: ArrayLike,
    other: ArrayLike,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Subtract the second image from the first.

    Use ``subtract`` to remove the objects of one mask from another mask, or to
    remove an estimated background from a gray image. The ``other`` image is
    subtracted from the input, and negative differences become 0. For the
    absolute difference, use ``xor``.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image.
    other : array_like
        Combine the input with this second image, which must have the same size.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A signed input may give a wider dtype.

    Notes
    -----
    ``help(morphcli.subtract)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.subtract(np.array([[9, 5, 1]], np.uint8), np.array([[2, 3, 4]], np.uint8))
    array([[7, 2, 0]], dtype=uint8)
    """

def shift(
    image: ArrayLike,
    by: tuple[int, ...] | str,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Shift the image horizontally and vertically.

    Use ``shift`` to line up an image with another image before you compare or
    combine them. For example, ``by='40,-20'`` moves the content 40 pixels to
    the right and 20 pixels up. The image keeps its size, so content that moves
    past the edge is lost.

    Parameters
    ----------
    image : array_like
        The input: any image, including its alpha channel and missing pixels.
    by : tuple[int, ...] or str
        With ``by=(DX, DY)``, move the image DX pixels to the right and DY
        pixels down. In a volume, a third number moves it toward the last slice.
        Negative numbers move it the other way. Lengths with a unit, such as
        ``'2,-1um'``, also work.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.shift)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.shift(np.array([[1, 2, 3], [4, 5, 6]], np.uint8), by=(1, 0))
    array([[0, 1, 2],
           [0, 4, 5]], dtype=uint8)
    """

def reflect(
    image: ArrayLike,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Reflect the image through its center (a 180° turn).

    Use ``reflect`` to turn an upside-down scan the right way up, or to get the
    reflection of a set as textbooks define it. The result is not a mirror
    image, because it is flipped both horizontally and vertically.

    Parameters
    ----------
    image : array_like
        The input: any image, including its alpha channel and missing pixels.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.reflect)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.reflect([[1, 2, 3], [4, 5, 6]])
    array([[6, 5, 4],
           [3, 2, 1]])
    """

def pick(
    image: ArrayLike,
    channel: SupportsIndex | str | None = None,
    slice: SupportsIndex | str | None = None,
    time: SupportsIndex | str | None = None,
    page: SupportsIndex | str | None = None,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Extract channels, slices, time points or pages.

    Use ``pick`` to take one part out of a microscope stack, a multiband map or
    a multipage file. For example, ``channel='GFP', slice=2`` extracts the
    second slice of the channel named GFP. The pixel values do not change. To
    see which axes a file has, run ``info``.

    Parameters
    ----------
    image : array_like
        The input: any image or stack.
    channel : int or str, optional
        Extract a channel or band by its number or name, or a range, as in
        ``channel='1..3'``. A color image has the channels ``r``, ``g``, ``b``
        and ``alpha``. By default, all channels are kept.
    slice : int or str, optional
        Extract this slice along the Z axis, or a range, as in ``slice='2..4'``.
        By default, all slices are kept.
    time : int or str, optional
        Extract this time point, or a range, as in ``time='2..4'``. By default,
        all time points are kept.
    page : int or str, optional
        Extract this page of the file, or a range, as in ``page='2..4'``. This
        option cannot be combined with ``slice`` or ``time``. By default, all
        pages are kept.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.pick)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> rgb = np.array([[[1, 2, 3], [4, 5, 6]]], np.uint8)  # one row of two pixels
    >>> morphcli.pick(rgb, channel="g")
    array([[2, 5]], dtype=uint8)
    """

def hitmiss(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    miss: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    rotate: Literal[1, 4, 8] = 1,
    border: str = "background",
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Find matches of a foreground and background pattern.

    Use the hit-or-miss transform to find an exact arrangement of pixels in a
    mask. Write the pattern row by row, with ``1`` for object, ``0`` for
    background and ``'.'`` for either. For example, ``se='000/010/000'`` finds
    isolated pixels. For common searches, use ``corners``, ``endpoints`` or
    ``junctions``.

    Parameters
    ----------
    image : array_like
        The input: a mask; other images are thresholded first.
    se : str or path or array_like or StructuringElement, default 'square:3'
        Match this pattern, in which ``1`` is object, ``0`` is background and
        ``'.'`` is either. A ``/`` starts a new row. In a volume, the default is
        ``'cube:3'``.
    miss : str or path or array_like or StructuringElement, optional
        Require background under this structuring element, and ignore the 0s of
        ``se``. By default, the 0s of ``se`` must lie on background.
    rotate : {1, 4, 8}, default 1
        Try this many rotations of the pattern, and keep the matches of all of
        them. 4 rotates in steps of 90°. 8 rotates in steps of 45°, and needs a
        3×3 pattern.
    border : str, default 'background'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask. If the input is a mask, the result has the same two values.

    Notes
    -----
    ``help(morphcli.hitmiss)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.hitmiss(np.array([[1, 1, 0, 1, 0]], np.uint8), "010")
    array([[0, 0, 0, 1, 0]], dtype=uint8)
    """

def corners(
    image: ArrayLike,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Find the convex right-angle corners.

    Use ``corners`` to mark the outer corners of shapes with horizontal and
    vertical sides, such as boxes on a form. Slanted and curved edges also give
    matches, because their pixels form small steps. For other kinds of corner,
    give your own pattern to ``hitmiss``.

    Parameters
    ----------
    image : array_like
        The input: a mask; other images are thresholded first. It must be 2-D.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask. If the input is a mask, the result has the same two values.

    Notes
    -----
    ``help(morphcli.corners)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.corners(np.ones((3, 4), np.uint8))
    array([[1, 0, 0, 1],
           [0, 0, 0, 0],
           [1, 0, 0, 1]], dtype=uint8)
    """

def endpoints(
    image: ArrayLike,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Find the ends of thin lines.

    Use ``endpoints`` on the output of ``skeleton`` to find the tips of roots,
    fibers or pen strokes. The result is a mask with one pixel at each tip. The
    lines must be one pixel wide. To find where lines meet, use ``junctions``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask. If the input is a mask, the result has the same two values.

    Notes
    -----
    ``help(morphcli.endpoints)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.endpoints([[True, True, True, False]])
    array([[ True, False,  True, False]])
    """

def junctions(
    image: ArrayLike,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Find where three or more thin lines meet.

    Use ``junctions`` on the output of ``skeleton`` to find the forks and
    crossings in a network, such as vessels or roads. The result is a mask of
    the junction pixels. The lines must be one pixel wide. To find the tips of
    the lines, use ``endpoints``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask. If the input is a mask, the result has the same two values.

    Notes
    -----
    ``help(morphcli.junctions)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> lines = [[1, 1, 1, 1, 1],
    ...          [0, 0, 1, 0, 0]]
    >>> morphcli.junctions(lines)
    array([[0, 0, 1, 0, 0],
           [0, 0, 0, 0, 0]])
    """

def thin(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "000/.1./111",
    iterations: SupportsIndex | None = None,
    rotate: Literal[1, 4, 8] | None = None,
    m_connect: bool = False,
    gray: bool = False,
    border: str = "background",
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Thin objects by removing pixels that match a pattern.

    Use ``thin`` for the textbook thinning by a hit-or-miss pattern, or to thin
    with a pattern of your own. The default pattern peels objects down to thin
    lines without breaking them. Give ``iterations`` to stop early. If you only
    need center lines, use ``skeleton``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
        It must be 2-D.
    se : str or path or array_like or StructuringElement, default '000/.1./111'
        Match this pattern, in which ``1`` is object, ``0`` is background and
        ``'.'`` is either. A ``/`` starts a new row.
    iterations : int, optional
        Stop after `iterations` cycles. A cycle applies each rotation of the
        pattern, or each pass of the method, once. By default, the cycles repeat
        until nothing changes.
    rotate : {1, 4, 8}, optional
        Use this many rotations of the pattern: 4 in steps of 90°, or 8 in steps
        of 45°. By default, a centered 3×3 pattern has 8 rotations, and any
        other pattern has 4.
    m_connect : bool, optional
        After thinning, remove the pixels that a line does not need to stay
        8-connected, such as the corner pixels of a staircase.
    gray : bool, optional
        Work on the gray values, instead of thresholding the image first.
    border : str, default 'background'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask. If the input is a mask, the result has the same two values.

    Notes
    -----
    ``help(morphcli.thin)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> mask = [[0, 1, 1, 1, 0],
    ...         [1, 1, 1, 1, 1]]
    >>> morphcli.thin(mask)
    array([[0, 0, 0, 0, 0],
           [1, 1, 1, 1, 1]])
    """

def thicken(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "111/.0./000",
    iterations: SupportsIndex | None = None,
    rotate: Literal[1, 4, 8] | None = None,
    border: str = "background",
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Thicken objects by adding pixels that match a pattern.

    Use ``thicken`` to grow objects without merging them, which the default
    pattern ensures. Give ``iterations`` to limit the growth. To grow objects by
    an exact distance, use ``expand_labels``, or use ``dilate`` if the objects
    may merge.

    Parameters
    ----------
    image : array_like
        The input: a mask; other images are thresholded first. It must be 2-D.
    se : str or path or array_like or StructuringElement, default '111/.0./000'
        Match this pattern, in which ``1`` is object, ``0`` is background and
        ``'.'`` is either. A ``/`` starts a new row.
    iterations : int, optional
        Stop after `iterations` cycles. A cycle applies each rotation of the
        pattern, or each pass of the method, once. By default, the cycles repeat
        until nothing changes.
    rotate : {1, 4, 8}, optional
        Use this many rotations of the pattern: 4 in steps of 90°, or 8 in steps
        of 45°. By default, a centered 3×3 pattern has 8 rotations, and any
        other pattern has 4.
    border : str, default 'background'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask. If the input is a mask, the result has the same two values.

    Notes
    -----
    ``help(morphcli.thicken)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> bars = [[1, 1, 1],
    ...         [0, 0, 0],
    ...         [0, 0, 0],
    ...         [1, 1, 1]]
    >>> morphcli.thicken(bars)  # the upper bar grows first, and a gap remains
    array([[1, 1, 1],
           [1, 1, 1],
           [0, 0, 0],
           [1, 1, 1]])
    """

def boundary(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    side: Literal["both", "inner", "outer"] = "inner",
    iterations: SupportsIndex = 1,
    border: str = "background",
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Keep the outlines of the objects.

    Use ``boundary`` to draw the edges of a mask or a label image. The outline
    is one pixel wide by default, and a larger structuring element makes it
    wider. For outlines as polygons or chain codes, use ``contours``. For the
    edges in a gray image, use ``gradient``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    side : {'both', 'inner', 'outer'}, default 'inner'
        Draw the outline just inside the objects, just outside them, or on both
        sides.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    border : str, default 'background'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask. If the input is a mask, the result has the same two values.

    Notes
    -----
    ``help(morphcli.boundary)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.boundary(np.array([[0, 1, 1, 1, 0]], np.uint8), "rect:3x1")
    array([[0, 1, 0, 1, 0]], dtype=uint8)
    """

def contours(
    image: ArrayLike,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    simplify: SupportsFloat | str | None = None,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> Table:
    """Trace the objects' borders, as polygons or chain codes.

    Use ``contours`` to export outlines to a GIS, a drawing program or a
    training set. By default, the result is a table with one row for each
    contour, around an object or a hole. For outlines as an image, use
    ``boundary``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
        It must be 2-D.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    simplify : float or str, optional
        Simplify the polygons and SVG outlines, but keep them within `simplify`
        pixels of the exact outline. A length with a unit, such as ``'2um'``,
        also works. By default, nothing is simplified.

    Returns
    -------
    Table
        The table of contours. Its method ``features()`` returns each object's
        polygon as a GeoJSON feature, and ``morphcli.write`` saves the polygons
        in a file.

    Notes
    -----
    ``help(morphcli.contours)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.contours(np.ones((2, 3), bool), connectivity=4).rows()
    [{'object': 1, 'kind': 'outer', 'x': 0, 'y': 0, 'chain': 'rrdllu'}]
    """

def hull(
    image: ArrayLike,
    method: Literal["exact", "hitmiss"] = "exact",
    per_object: bool = False,
    deficiency: bool = False,
    gray: bool = False,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Fill out the objects to their convex hull.

    The convex hull is the shape of a rubber band stretched around the objects.
    Use ``hull`` to fill dents and holes, or add ``deficiency=True`` to get only
    the filled parts. By default, all objects of a mask share one hull;
    ``per_object=True`` gives each object its own. To fill only narrow dents,
    use ``closing``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
        It must be 2-D.
    method : {'exact', 'hitmiss'}, default 'exact'
        Compute the exact hull, or approximate it by thickening with hit-or-miss
        patterns.
    per_object : bool, optional
        Give each object its own hull. In a label image, each label always gets
        its own hull.
    deficiency : bool, optional
        Output the convex deficiency, which is the hull minus the objects.
    gray : bool, optional
        Work on the gray values, instead of thresholding the image first.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask. If the input is a mask, the result has the same two values.

    Notes
    -----
    ``help(morphcli.hull)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> mask = [[1, 0, 0],
    ...         [1, 0, 0],
    ...         [1, 1, 1]]
    >>> morphcli.hull(mask)
    array([[1, 0, 0],
           [1, 1, 0],
           [1, 1, 1]])
    """

def skeleton(
    image: ArrayLike,
    method: Literal[
        "guo-hall", "zhang-suen", "stentiford", "crossing", "lantuejoul", "distance", "medial-axis"
    ]
    | None = None,
    se: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    radii: bool = False,
    gray: bool = False,
    iterations: SupportsIndex | None = None,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Reduce objects to their center lines.

    Use ``skeleton`` to measure the length and branching of long shapes, such as
    roots, vessels or pen strokes. The default method gives lines that are one
    pixel wide, and keeps each object connected. Afterward, ``prune`` removes
    short spurs, and ``branches`` measures the lines. To rebuild the objects
    later with ``unskeleton``, give ``radii=True``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    method : {'guo-hall', 'zhang-suen', 'stentiford', 'crossing', 'lantuejoul', 'distance', 'medial-axis'}, optional
        Choose ``'guo-hall'``, ``'zhang-suen'``, ``'stentiford'``,
        ``'crossing'``, ``'medial-axis'``, ``'lantuejoul'`` or ``'distance'``.
        By default, the method is ``'guo-hall'``. With ``radii=True``,
        ``gray=True`` or ``se``, the default is ``'lantuejoul'``.
    se : str or path or array_like or StructuringElement, optional
        Use this structuring element for the ``'lantuejoul'`` method. By
        default, it is ``'square:3'``, or ``'cube:3'`` in a volume, but
        ``unskeleton`` first looks for an element that the skeleton records.
    radii : bool, optional
        Store in each skeleton pixel the number of erosions that it takes to
        remove that pixel. ``unskeleton`` can then rebuild the objects. This
        needs the ``'lantuejoul'`` or ``distance`` method.
    gray : bool, optional
        Work on the gray values, instead of thresholding the image first.
    iterations : int, optional
        Stop after `iterations` cycles. A cycle applies each rotation of the
        pattern, or each pass of the method, once. By default, the cycles repeat
        until nothing changes.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask. If the input is a mask, the result has the same two values.

    Notes
    -----
    ``help(morphcli.skeleton)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.skeleton(np.ones((3, 5), np.uint8))
    array([[0, 0, 0, 0, 0],
           [0, 1, 1, 1, 0],
           [0, 0, 0, 0, 0]], dtype=uint8)
    """

def unskeleton(
    image: ArrayLike,
    method: Literal["lantuejoul", "distance"] | None = None,
    se: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Rebuild objects from the output of ``skeleton(image, radii=True)``.

    Use ``unskeleton`` to get the original mask back exactly from a skeleton
    that stores its radii. The method and the structuring element must be those
    that made the skeleton. If the skeleton does not record them, give
    ``method`` or ``se``.

    Parameters
    ----------
    image : array_like
        The input: any image.
    method : {'lantuejoul', 'distance'}, optional
        Name the method that made the skeleton. By default, the method that the
        skeleton records is used.
    se : str or path or array_like or StructuringElement, optional
        Use this structuring element for the ``'lantuejoul'`` method. By
        default, it is ``'square:3'``, or ``'cube:3'`` in a volume, but
        ``unskeleton`` first looks for an element that the skeleton records.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The rebuilt mask. It has the values of the original mask if the skeleton
        records them, and otherwise 0 and 255.

    Notes
    -----
    ``help(morphcli.unskeleton)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> radii = [[0, 0, 0, 0, 0],
    ...          [0, 2, 0, 0, 1],
    ...          [0, 0, 0, 0, 0]]
    >>> morphcli.unskeleton(radii, se="square:3")
    array([[255, 255, 255,   0,   0],
           [255, 255, 255,   0, 255],
           [255, 255, 255,   0,   0]], dtype=uint8)
    """

def prune(
    image: ArrayLike,
    length: SupportsFloat | str,
    method: Literal["branches", "shortest", "textbook"] | None = None,
    gray: bool = False,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Remove the short spurs of a skeleton.

    Use ``prune`` after ``skeleton`` to remove spurs, the short side branches
    that a rough outline causes. Set ``length`` above the length of the spurs,
    and below that of the shortest real branch. The ``pixels`` column of
    ``branches`` shows these lengths.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    length : float or str
        Remove spurs of at most `length` pixels. A length with a unit, such as
        ``'2um'``, also works.
    method : {'branches', 'shortest', 'textbook'}, optional
        Choose how spurs are removed. ``'shortest'`` keeps main lines at their
        full length. By default, the method is ``'branches'``, or ``'textbook'``
        with ``gray=True``.
    gray : bool, optional
        Work on the gray values, instead of thresholding the image first.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask. If the input is a mask, the result has the same two values.

    Notes
    -----
    ``help(morphcli.prune)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> lines = [[0, 0, 1, 0, 0],
    ...          [1, 1, 1, 1, 1]]
    >>> morphcli.prune(lines, length=1)
    array([[0, 0, 0, 0, 0],
           [1, 1, 1, 1, 1]])
    """

def branches(
    image: ArrayLike,
    about: ArrayLike | None = None,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> Table:
    """List the branches of a skeleton.

    Use ``branches`` to measure a network of thin lines, such as roots, vessels
    or roads, after ``skeleton``. The table has one row for each branch, which
    is a piece of line that ends at junctions or free ends. Run ``prune`` first
    if short spurs clutter the table.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    about : array_like, optional
        Measure angles from the centroid of this mask. By default, the
        skeleton's own centroid is used.

    Returns
    -------
    Table
        A dictionary of columns, which the notes below describe.

    Notes
    -----
    ``help(morphcli.branches)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> lines = [[0, 0, 1, 0, 0, 0],
    ...          [1, 1, 1, 1, 1, 1]]
    >>> morphcli.branches(lines)["length"]
    array([1., 2., 3.])
    """

def geodesic_dilate(
    image: ArrayLike,
    mask: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    iterations: SupportsIndex = 1,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Dilate a marker image `iterations` times, but only inside a mask.

    Use ``geodesic_dilate`` to grow seeds by a limited number of steps without
    leaving a region. The input holds the seeds, and is called the marker.
    ``mask`` gives the region, and ``iterations`` gives the number of steps. To
    grow the seeds until nothing changes, use ``reconstruct``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a gray image; color is processed channel by
        channel.
    mask : array_like
        Limit the result by this image. A dilation never rises above it, and an
        erosion never falls below it.
    se : str or path or array_like or StructuringElement, optional
        Use this structuring element in each step. By default, the element is a
        pixel and its neighbors, as set by ``connectivity``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.geodesic_dilate)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> marker = [[0, 1, 0, 0, 0, 0]]
    >>> mask = [[0, 1, 1, 1, 1, 0]]
    >>> morphcli.geodesic_dilate(marker, mask, iterations=2)
    array([[0, 1, 1, 1, 0, 0]])
    """

def geodesic_erode(
    image: ArrayLike,
    mask: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    iterations: SupportsIndex = 1,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Erode a marker image `iterations` times, but never below a mask.

    Use ``geodesic_erode`` to shrink objects by a limited number of steps while
    you protect some parts. The input is the image to shrink, and is called the
    marker. ``mask`` gives the parts that must stay, and ``iterations`` gives
    the number of steps. To shrink until nothing changes, use
    ``reconstruct(image, by='erosion')``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a gray image; color is processed channel by
        channel.
    mask : array_like
        Limit the result by this image. A dilation never rises above it, and an
        erosion never falls below it.
    se : str or path or array_like or StructuringElement, optional
        Use this structuring element in each step. By default, the element is a
        pixel and its neighbors, as set by ``connectivity``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.geodesic_erode)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> marker = [[0, 1, 1, 1, 1, 0]]
    >>> mask = [[0, 1, 0, 0, 0, 0]]
    >>> morphcli.geodesic_erode(marker, mask)
    array([[0, 1, 1, 1, 0, 0]])
    """

def reconstruct(
    marker: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    start: ArrayLike | None = None,
    by: Literal["dilation", "erosion"] = "dilation",
    se: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Grow a marker image inside a mask until it is stable.

    Use ``reconstruct`` to keep the whole objects that contain a seed, such as
    the cells that contain a nucleus. The image of seeds is called the marker,
    and the image of objects is called the mask. Give one as the input, and the
    other with ``mask`` or ``start``. Both may also be gray images.

    Parameters
    ----------
    marker : array_like
        The input: a mask or a gray image; color is processed channel by
        channel.
    mask : array_like, optional
        Use this image as the mask, which limits the growth. The input is then
        the marker. Give either ``mask`` or ``start``.
    start : array_like, optional
        Use this image as the marker, from which the growth starts. The input is
        then the mask.
    by : {'dilation', 'erosion'}, default 'dilation'
        Grow the marker under the mask by ``'dilation'``, or shrink it down
        toward the mask by ``'erosion'``.
    se : str or path or array_like or StructuringElement, optional
        Use this structuring element in each step. By default, the element is a
        pixel and its neighbors, as set by ``connectivity``.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.reconstruct)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> marker = [[0, 4, 0, 0, 0]]
    >>> mask = [[3, 5, 4, 0, 7]]
    >>> morphcli.reconstruct(marker, mask)
    array([[3, 4, 4, 0, 0]])
    """

def open_rec(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    iterations: SupportsIndex = 1,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Remove small objects, and keep the others' exact shape.

    Use ``open_rec`` to remove specks or small bright spots without rounding the
    remaining objects, as ``opening`` would. Choose a structuring element that
    fits inside every object that you want to keep, but inside none of the
    specks. To select objects by their area instead, use ``area_open``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a gray image; color is processed channel by
        channel.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.open_rec)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> mask = [[1, 1, 1, 0, 0, 0, 0],
    ...         [1, 1, 1, 1, 0, 1, 0],
    ...         [1, 1, 1, 0, 0, 0, 0]]
    >>> morphcli.open_rec(mask, "square:3")
    array([[1, 1, 1, 0, 0, 0, 0],
           [1, 1, 1, 1, 0, 0, 0],
           [1, 1, 1, 0, 0, 0, 0]])
    """

def close_rec(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    iterations: SupportsIndex = 1,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Fill small holes and dark spots; keep larger ones intact.

    Use ``close_rec`` to fill small holes or dark spots. Unlike ``closing``, it
    does not change the outlines of the larger ones. Choose a structuring
    element that fits inside every hole that you want to keep, but is too large
    for the holes that you want to fill. To select holes by their area instead,
    use ``area_close``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a gray image; color is processed channel by
        channel.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.close_rec)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> mask = [[0, 0, 0, 1, 1, 1, 1],
    ...         [0, 0, 0, 0, 1, 0, 1],
    ...         [0, 0, 0, 1, 1, 1, 1]]
    >>> morphcli.close_rec(mask, "square:3")
    array([[0, 0, 0, 1, 1, 1, 1],
           [0, 0, 0, 0, 1, 1, 1],
           [0, 0, 0, 1, 1, 1, 1]])
    """

def leveling(
    image: ArrayLike,
    marker: ArrayLike,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Flatten details that a blurred copy lacks, keeping edges.

    Use ``leveling`` to remove both bright and dark texture before a
    segmentation, without blurring the outlines. Give a blurred or smoothed copy
    of the input as ``marker``. The smoother that copy is, the more detail
    disappears. No edge moves, and no new edge appears.

    Parameters
    ----------
    image : array_like
        The input: a mask or a gray image; color is processed channel by
        channel.
    marker : array_like
        Use this simplified copy of the input, such as a blurred one, to decide
        which details are flattened.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.leveling)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.leveling([[1, 9, 1, 1, 8, 8]], marker=[[3, 3, 3, 3, 6, 8]])
    array([[3, 3, 3, 3, 8, 8]])
    """

def geodesic_distance(
    image: ArrayLike,
    marker: ArrayLike,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Measure distances from marked pixels, within the objects.

    Use ``geodesic_distance`` to measure how far each pixel is from a starting
    point along a winding shape, such as a vessel, a river or a maze. Give the
    starting points with ``marker``. For the straight-line distance to the
    background, use ``distance``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    marker : array_like
        Read the marked pixels from this image. In a label image, every pixel
        other than 0 is marked. In a mask, the objects are marked, and ``fg``
        says whether they are light or dark.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.

    Returns
    -------
    ndarray
        The measurement for each pixel.

    Notes
    -----
    ``help(morphcli.geodesic_distance)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> mask = [[1, 0, 1],
    ...         [1, 1, 1]]
    >>> marker = [[1, 0, 0],
    ...           [0, 0, 0]]
    >>> morphcli.geodesic_distance(mask, marker, connectivity=4)
    array([[ 0., nan,  4.],
           [ 1.,  2.,  3.]], dtype=float32)
    """

def hysteresis(
    image: ArrayLike,
    weak: SupportsFloat | str,
    strong: SupportsFloat | str,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Keep regions above a low threshold that reach a high one.

    Use ``hysteresis`` when a single threshold either breaks faint objects apart
    or lets noise through. Set ``weak`` low enough to cover the whole of each
    object. Set ``strong`` so high that real objects exceed it somewhere, but
    noise does not.

    Parameters
    ----------
    image : array_like
        The input: a gray image; color is converted to gray.
    weak : float or str
        Set the threshold that every pixel of an object must pass. Give a
        number, a percentage such as ``'40%'``, ``'otsu'``, ``'triangle'`` or
        ``'li'``.
    strong : float or str
        Set the threshold that at least one pixel of an object must pass. It
        takes the same forms as ``weak``.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask of 0 and 255. To index an image with it, pass ``boolean=True``.

    Notes
    -----
    ``help(morphcli.hysteresis)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.hysteresis(np.array([[5, 9, 0, 5, 5]], np.uint8), weak=3, strong=7)
    array([[255, 255,   0,   0,   0]], dtype=uint8)
    """

def fill_holes(
    image: ArrayLike,
    max_area: SupportsIndex | str | None = None,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Fill the holes in the objects.

    Use ``fill_holes`` to make objects solid after thresholding, without
    changing their outer outlines. Give ``max_area`` to leave large holes open.
    To fill one chosen region, use ``fill``. To fill gaps that are open to the
    outside, use ``closing``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a gray image; color is processed channel by
        channel.
    max_area : int or str, optional
        Fill only holes of at most `max_area` pixels. An area with a unit, such
        as ``'5um2'``, also works. By default, all holes are filled.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.fill_holes)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> ring = [[0, 1, 0],
    ...         [1, 0, 1],
    ...         [0, 1, 0]]
    >>> morphcli.fill_holes(ring)
    array([[0, 1, 0],
           [1, 1, 1],
           [0, 1, 0]])
    """

def fill(
    image: ArrayLike,
    seed: str | ArrayLike,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Fill the background region that contains a given point.

    Use ``fill`` like the paint bucket of a drawing program, to fill one hole or
    one closed outline in a mask. Give a background pixel inside the region with
    ``seed``. If the outline has a gap, the fill leaks out. To fill all holes at
    once, use ``fill_holes``.

    Parameters
    ----------
    image : array_like
        The input: a mask; other images are thresholded first.
    seed : str or array_like
        With ``seed=(X, Y)``, start from the pixel in column X and row Y,
        counted from 0 at the top left. In a volume, add the slice as a third
        number. Pass a list for several points.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask. If the input is a mask, the result has the same two values.

    Notes
    -----
    ``help(morphcli.fill)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.fill([[0, 1, 0, 0, 1, 0]], seed=(2, 0))  # x = 2, y = 0
    array([[0, 1, 1, 1, 1, 0]])
    """

def component(
    image: ArrayLike,
    seed: str | ArrayLike,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Keep only the object that contains a given point.

    Use ``component`` to pick an object out of a mask or a label image by its
    position. Give any pixel of the object with ``seed``, or one seed for each
    of several objects. To choose objects by size or shape, use ``keep``. If the
    seeds are in an image, use ``reconstruct``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    seed : str or array_like
        With ``seed=(X, Y)``, start from the pixel in column X and row Y,
        counted from 0 at the top left. In a volume, add the slice as a third
        number. Pass a list for several points.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask. If the input is a mask, the result has the same two values.

    Notes
    -----
    ``help(morphcli.component)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.component([[1, 0, 1, 1, 0, 1]], seed=(2, 0))  # x = 2, y = 0
    array([[0, 0, 1, 1, 0, 0]])
    """

def clear_border(
    image: ArrayLike,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Remove the objects that touch the image's edge.

    Use ``clear_border`` before ``measure`` or ``count``, so that objects cut
    off by the edge of the image do not distort the results. In a gray image, it
    removes the bright areas that are connected to the edge, and keeps the peaks
    that stand apart.

    Parameters
    ----------
    image : array_like
        The input: a mask or a gray image; color is processed channel by
        channel.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A signed input may give a wider dtype.

    Notes
    -----
    ``help(morphcli.clear_border)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> mask = [[0, 0, 0, 0, 0],
    ...         [1, 1, 0, 1, 0],
    ...         [0, 0, 0, 0, 0]]
    >>> morphcli.clear_border(mask)
    array([[0, 0, 0, 0, 0],
           [0, 0, 0, 1, 0],
           [0, 0, 0, 0, 0]])
    """

def hmax(
    image: ArrayLike,
    height: SupportsFloat,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Remove peaks no higher than `height`, and lower the others by `height`.

    Use ``hmax`` to flatten small bright bumps, such as noise, before you look
    for peaks. It selects peaks by their contrast, whatever their width. Set
    ``height`` above the noise, and below the contrast of the peaks that you
    want to keep. To get the remaining peaks as a mask, use ``maxima(image,
    height=...)`` instead.

    Parameters
    ----------
    image : array_like
        The input: a mask or a gray image; color is processed channel by
        channel.
    height : float
        Flatten the peaks or pits whose height or depth is at most `height` gray
        levels.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.hmax)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.hmax(np.array([[2, 4, 2, 9, 2]], np.uint8), 3)
    array([[2, 2, 2, 6, 2]], dtype=uint8)
    """

def hmin(
    image: ArrayLike,
    height: SupportsFloat,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Fill pits no deeper than `height`, and raise the others by `height`.

    Use ``hmin`` to fill shallow dark pits, such as noise, so that ``watershed``
    finds fewer regions. It selects pits by their depth, whatever their width.
    Set ``height`` above the noise, and below the depth of the pits that you
    want to keep. To get the remaining pits as a mask, use ``minima(image,
    height=...)`` instead.

    Parameters
    ----------
    image : array_like
        The input: a mask or a gray image; color is processed channel by
        channel.
    height : float
        Flatten the peaks or pits whose height or depth is at most `height` gray
        levels.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.hmin)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.hmin(np.array([[7, 5, 7, 1, 7]], np.uint8), height=3)
    array([[7, 7, 7, 4, 7]], dtype=uint8)
    """

def maxima(
    image: ArrayLike,
    height: SupportsFloat = 0,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Find the peaks (regional maxima) of an image.

    Use ``maxima`` to get a mask with one spot on each bright object, for
    counting or as starting points for ``watershed``. In a noisy image, every
    small bump is a peak. Raise ``height`` until only the real peaks remain. For
    dark objects, use ``minima``.

    Parameters
    ----------
    image : array_like
        The input: a gray image; color is converted to gray.
    height : float, default 0
        Flatten the peaks or pits whose height or depth is at most `height` gray
        levels.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask of 0 and 255. To index an image with it, pass ``boolean=True``.

    Notes
    -----
    ``help(morphcli.maxima)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.maxima(np.array([[1, 3, 3, 2, 5]], np.uint8))
    array([[  0, 255, 255,   0, 255]], dtype=uint8)
    """

def minima(
    image: ArrayLike,
    height: SupportsFloat = 0,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Find the pits (regional minima) of an image.

    Use ``minima`` to get a mask with one spot in each dark region, for counting
    or as starting points for ``watershed``. In a noisy image, every small dip
    is a pit. Raise ``height`` until only the real pits remain. For bright
    objects, use ``maxima``.

    Parameters
    ----------
    image : array_like
        The input: a gray image; color is converted to gray.
    height : float, default 0
        Flatten the peaks or pits whose height or depth is at most `height` gray
        levels.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask of 0 and 255. To index an image with it, pass ``boolean=True``.

    Notes
    -----
    ``help(morphcli.minima)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.minima(np.array([[5, 2, 2, 4, 1]], np.uint8))
    array([[  0, 255, 255,   0, 255]], dtype=uint8)
    """

def impose_minima(
    image: ArrayLike,
    marker: ArrayLike,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Make the marked pixels the image's only minima.

    Use ``impose_minima`` to prepare an image for a watershed that should find
    one region for each spot that you marked. The marked spots become the
    deepest pits, and all other pits are filled up to their rims. If you only
    need the regions, ``watershed(image, markers=...)`` finds them in one step.

    Parameters
    ----------
    image : array_like
        The input: a mask or a gray image; color is processed channel by
        channel.
    marker : array_like
        Read the marked pixels from this image. In a label image, every pixel
        other than 0 is marked. In a mask, the objects are marked, and ``fg``
        says whether they are light or dark.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.impose_minima)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.impose_minima(np.array([[5, 3, 6, 2, 7]], np.uint8), np.array([[0, 1, 0, 0, 0]]))
    array([[5, 0, 6, 6, 7]], dtype=uint8)
    """

def area_open(
    image: ArrayLike,
    area: SupportsIndex | str,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Remove the light components of fewer than `area` pixels.

    Use ``area_open`` to remove small light specks without changing the outlines
    of the larger objects. Set ``area`` to the area of the smallest object that
    you want to keep. Unlike ``opening``, it keeps thin lines if they have
    enough pixels. For dark specks or small holes, use ``area_close``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a gray image; color is processed channel by
        channel.
    area : int or str
        Keep only the components of at least `area` pixels. An area with a unit,
        such as ``'5um2'``, also works.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.area_open)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.area_open(np.array([[1, 9, 1, 7, 8, 1]], np.uint8), 2)
    array([[1, 1, 1, 7, 7, 1]], dtype=uint8)
    """

def area_close(
    image: ArrayLike,
    area: SupportsIndex | str,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Fill the dark components of fewer than `area` pixels.

    Use ``area_close`` to fill small holes in light objects, or to remove dark
    specks such as dust on a scan. Set ``area`` to the area of the smallest dark
    region that you want to keep. Unlike ``closing``, it does not change the
    outlines of the larger dark regions. For light specks, use ``area_open``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a gray image; color is processed channel by
        channel.
    area : int or str
        Keep only the components of at least `area` pixels. An area with a unit,
        such as ``'5um2'``, also works.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.area_close)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.area_close(np.array([[9, 1, 9, 3, 2, 9]], np.uint8), area=2)
    array([[9, 9, 9, 3, 3, 9]], dtype=uint8)
    """

def diameter_open(
    image: ArrayLike,
    length: SupportsFloat | str,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Remove the light components less than `length` pixels across.

    Use ``diameter_open`` to remove short light specks and keep long objects,
    however thin. Set ``length`` above the width and the height of the largest
    speck. A long, thin line stays even if it has so few pixels that
    ``area_open`` would remove it. For dark specks, use ``diameter_close``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a gray image; color is processed channel by
        channel.
    length : float or str
        Keep only the components that are at least `length` pixels wide or high.
        A length with a unit, such as ``'5um'``, also works.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.diameter_open)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> image = [[8, 8, 1, 1, 1, 1],
    ...          [8, 8, 1, 9, 9, 9]]
    >>> morphcli.diameter_open(image, length=3)
    array([[1, 1, 1, 1, 1, 1],
           [1, 1, 1, 9, 9, 9]])
    """

def diameter_close(
    image: ArrayLike,
    length: SupportsFloat | str,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Fill the dark components less than `length` pixels across.

    Use ``diameter_close`` to fill small holes and dark spots, and keep long
    dark lines such as cracks or vessels. Set ``length`` above the width and the
    height of the largest spot. A long, thin line stays even if it has so few
    pixels that ``area_close`` would fill it. For light spots, use
    ``diameter_open``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a gray image; color is processed channel by
        channel.
    length : float or str
        Keep only the components that are at least `length` pixels wide or high.
        A length with a unit, such as ``'5um'``, also works.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.diameter_close)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> image = [[2, 2, 9, 9, 9, 9],
    ...          [2, 2, 9, 1, 1, 1]]
    >>> morphcli.diameter_close(image, length=3)
    array([[9, 9, 9, 9, 9, 9],
           [9, 9, 9, 1, 1, 1]])
    """

def path_open(
    image: ArrayLike,
    length: SupportsIndex | str,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Keep the pixels that lie on a light path of `length` pixels.

    Use ``path_open`` to keep long, thin, winding structures such as vessels,
    cracks and roads, and to remove spots. Choose a ``length`` that is more than
    twice the width of the spots, but shorter than the structures. For dark
    structures, add ``fg='dark'``. To keep only straight structures, use
    ``line_open``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a gray image; color is processed channel by
        channel. It must be 2-D.
    length : int or str
        Keep the structures that contain a path of at least `length` pixels. A
        length with a unit, such as ``'5um'``, also works.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.path_open)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> image = [[9, 9, 0, 0, 7],
    ...          [0, 0, 8, 0, 0]]
    >>> morphcli.path_open(image, length=3)
    array([[8, 8, 0, 0, 0],
           [0, 0, 8, 0, 0]])
    """

def path_close(
    image: ArrayLike,
    length: SupportsIndex | str,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Fill the pixels that lie on no dark path of `length` pixels.

    Use ``path_close`` to remove dark spots and keep long, thin, winding dark
    structures, such as cracks or the lines of a drawing. Choose a ``length``
    that is more than twice the width of the spots, but shorter than the
    structures. For light structures, use ``path_open``. To keep only straight
    dark lines, use ``line_close``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a gray image; color is processed channel by
        channel. It must be 2-D.
    length : int or str
        Keep the structures that contain a path of at least `length` pixels. A
        length with a unit, such as ``'5um'``, also works.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.path_close)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> image = [[1, 1, 9, 9, 2],
    ...          [9, 9, 1, 9, 9]]
    >>> morphcli.path_close(image, length=3)
    array([[1, 1, 9, 9, 9],
           [9, 9, 1, 9, 9]])
    """

def line_open(
    image: ArrayLike,
    length: SupportsFloat | str,
    angles: SupportsIndex = 12,
    *,
    border: str = "ignore",
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Keep shapes that a straight line of `length` pixels fits into.

    Use ``line_open`` to keep straight light structures at any angle, such as
    fibers or scratches, and to remove spots. Choose a ``length`` that is longer
    than the spots, but shorter than the straight parts of the structures. For
    winding structures, use ``path_open``. For dark structures, use
    ``line_close``.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image. It must be 2-D.
    length : float or str
        Use a straight line of `length` pixels as the structuring element. A
        length with a unit, such as ``'5um'``, also works.
    angles : int, default 12
        Try the line in `angles` directions, 180°/`angles` apart and starting at
        0°. Long, thin structures need more directions.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.line_open)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.line_open(np.array([[0, 9, 0, 5, 6, 7, 0]], np.uint8), 3, border="background")
    array([[0, 0, 0, 5, 5, 5, 0]], dtype=uint8)
    """

def line_close(
    image: ArrayLike,
    length: SupportsFloat | str,
    angles: SupportsIndex = 12,
    *,
    border: str = "ignore",
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Fill gaps that no straight line of `length` pixels fits into.

    Use ``line_close`` to remove short dark marks and keep straight dark lines
    at any angle, such as the rules of a form. Choose a ``length`` that is
    longer than the marks, but shorter than the lines. For winding dark lines,
    use ``path_close``. For light lines, use ``line_open``.

    Parameters
    ----------
    image : array_like
        The input: a mask, a gray image or a color image. It must be 2-D.
    length : float or str
        Use a straight line of `length` pixels as the structuring element. A
        length with a unit, such as ``'5um'``, also works.
    angles : int, default 12
        Try the line in `angles` directions, 180°/`angles` apart and starting at
        0°. Long, thin structures need more directions.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.line_close)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> row = np.array([[9, 0, 9, 4, 3, 2, 9]], np.uint8)
    >>> morphcli.line_close(row, length=3, border="constant:9")
    array([[9, 9, 9, 4, 4, 4, 9]], dtype=uint8)
    """

def label(
    image: ArrayLike,
    color: bool = False,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Give each connected object its own number, from 1 up.

    Use ``label`` to turn a mask into a label image, in which each pixel holds
    the number of its object and the background is 0. Small numbers look almost
    black in a viewer, so add ``color=True`` to see the objects. Objects that
    touch get one number; to separate them, use ``split`` instead.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    color : bool, optional
        Output a color image for viewing, in which the objects have different
        colors instead of numbers.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.

    Returns
    -------
    ndarray
        A label image, in which each object has its own number and 0 is
        background. With ``color=True``, it is an RGB image.

    Notes
    -----
    ``help(morphcli.label)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.label([[1, 0, 1, 1]])
    array([[1, 0, 2, 2]], dtype=uint8)
    """

def count(
    image: ArrayLike,
    expect: SupportsIndex | str | tuple[int, int | None] | None = None,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> Count:
    """Count the objects.

    Use ``count`` to get the number of cells, grains or other objects in an
    image. Every speck counts, and touching objects in a mask count as one, so
    you may need ``keep`` or ``split`` first. In a script, ``expect`` checks the
    number. For a table with a row for each object, use ``measure``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    expect : int or str or tuple[int, int | None], optional
        Check that the count is this number, or lies in a range, as in
        ``expect='5..9'``. You can leave out one end of the range, as in
        ``'5..'``.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.

    Returns
    -------
    int
        The number of objects, or a ``Table`` for a multiband image. If the
        check of ``expect`` fails, the result's attribute ``unmet`` says why.
        Otherwise ``unmet`` is None.

    Notes
    -----
    ``help(morphcli.count)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.count([[1, 0, 1, 1]])
    2
    """

def distance(
    image: ArrayLike,
    metric: Literal["euclidean", "cityblock", "chessboard"] = "euclidean",
    normalize: bool = False,
    signed: bool = False,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Measure each object pixel's distance to the background.

    Use ``distance`` to get a distance map, whose values are highest in the
    middle of each object. The maximum in an object is about the radius of the
    largest disk that fits inside. Add ``normalize=True`` to view the map. For
    the local width of an object, use ``thickness``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    metric : {'euclidean', 'cityblock', 'chessboard'}, default 'euclidean'
        Measure along a straight line (``'euclidean'``), in horizontal and
        vertical steps (``'cityblock'``), or in steps that may also be diagonal
        (``'chessboard'``).
    normalize : bool, optional
        Scale the distances to the range from 0 to 255, and output an 8-bit
        image for viewing.
    signed : bool, optional
        Also measure each background pixel's distance to the nearest object, and
        store it as a negative number.

    Returns
    -------
    ndarray
        The measurement for each pixel.

    Notes
    -----
    ``help(morphcli.distance)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.distance(np.array([[0, 1, 1, 1, 0]], np.uint8))
    array([[0., 1., 2., 1., 0.]], dtype=float32)
    """

def thickness(
    image: ArrayLike,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Measure how thick the object is at each of its pixels.

    Use ``thickness`` to map the local width of vessels, fibers, walls or bone.
    Unlike ``distance``, it gives the full width at the edge of an object as
    well as in the middle. Use ``fg='dark'`` to measure pores and gaps instead.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.

    Returns
    -------
    ndarray
        The measurement for each pixel.

    Notes
    -----
    ``help(morphcli.thickness)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.thickness(np.array([[0, 1, 0, 1, 1, 1, 0]], np.uint8))
    array([[0., 1., 0., 3., 3., 3., 0.]], dtype=float32)
    """

def expand_labels(
    image: ArrayLike,
    by: SupportsFloat | str | None = None,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Grow labeled objects into the background without overlap.

    Use ``expand_labels`` to approximate cells from their nuclei, or to give
    each object a surrounding zone. Set ``by`` to the width of the zone. Without
    ``by``, the objects grow until they fill the image. Unlike objects in a
    dilated mask, the grown objects stay distinct where they meet.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    by : float or str, optional
        Grow the objects by at most `by` pixels. A length with a unit, such as
        ``'2um'``, also works. By default, the objects grow until they fill the
        image.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.

    Returns
    -------
    ndarray
        A label image, in which each object has its own number and 0 is
        background.

    Notes
    -----
    ``help(morphcli.expand_labels)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.expand_labels(np.array([[1, 0, 0, 0, 0, 1]], np.uint8), by=1)
    array([[1, 1, 0, 0, 2, 2]], dtype=uint8)
    """

def watershed(
    image: ArrayLike,
    markers: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    lines: bool = False,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Segment an image by flooding it as a map of heights.

    Use ``watershed`` to divide an image into regions along its bright ridges,
    such as stained cell walls or the edges from ``gradient``. By default, every
    dark pit starts a region, so noise gives far too many regions. To avoid
    that, give one starting spot for each region with ``markers``, or run
    ``hmin`` first. For touching objects in a mask, use ``split``.

    Parameters
    ----------
    image : array_like
        The input: a gray image; color is converted to gray.
    markers : array_like, optional
        Start the regions from the objects in this label image or mask. By
        default, each regional minimum (pit) of the input starts a region.
    mask : array_like, optional
        Flood only inside this mask, and give all other pixels the value 0. By
        default, the whole image is flooded.
    lines : bool, optional
        Separate neighboring regions by a line of background pixels, which have
        the value 0.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.

    Returns
    -------
    ndarray
        A label image, in which each object has its own number and 0 is
        background.

    Notes
    -----
    ``help(morphcli.watershed)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.watershed(np.array([[0, 3, 9, 8, 2, 1]], np.uint8))
    array([[1, 1, 1, 2, 2, 2]], dtype=uint8)
    """

def split(
    image: ArrayLike,
    height: SupportsFloat | str = 1,
    lines: bool = False,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Separate round objects that touch.

    Use ``split`` on a mask of touching cells, grains or coins before you count
    or measure them. It cuts the objects at their narrow necks, and gives a
    label image with a number for each part. If single objects are cut apart,
    raise ``height``. If touching objects stay joined, lower it.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    height : float or str, default 1
        Cut at a neck only if its radius is more than `height` pixels smaller
        than the radii of the parts on both sides. A length with a unit, such as
        ``'2um'``, also works.
    lines : bool, optional
        Separate neighboring regions by a line of background pixels, which have
        the value 0.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.

    Returns
    -------
    ndarray
        A label image, in which each object has its own number and 0 is
        background.

    Notes
    -----
    ``help(morphcli.split)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> mask = [[1, 1, 1, 0, 0, 1, 1, 1],
    ...         [1, 1, 1, 1, 1, 1, 1, 1],
    ...         [1, 1, 1, 0, 0, 1, 1, 1]]
    >>> morphcli.split(mask)
    array([[1, 1, 1, 0, 0, 2, 2, 2],
           [1, 1, 1, 1, 2, 2, 2, 2],
           [1, 1, 1, 0, 0, 2, 2, 2]], dtype=uint8)
    """

def ultimate_erode(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Keep the last pixels of each object as it is eroded away.

    Use ``ultimate_erode`` to shrink each round object to a small spot at its
    center, even where objects overlap. The spots can be counted, or used as
    starting points for ``watershed``. An irregular object may leave several
    spots. To separate touching objects in one step, use ``split``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask. If the input is a mask, the result has the same two values.

    Notes
    -----
    ``help(morphcli.ultimate_erode)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.ultimate_erode([[0, 1, 1, 1, 1, 1, 0, 1, 1, 0]], "rect:3x1")
    array([[0, 0, 0, 1, 0, 0, 0, 1, 1, 0]])
    """

def measure(
    image: ArrayLike,
    intensity: ArrayLike | None = None,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    columns: str | Sequence[str] | None = None,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> Table:
    """List each object's size, position and shape in a table.

    Use ``measure`` on a mask or a label image to get one row for each object,
    ready for a spreadsheet. Add ``intensity`` to measure each object's
    brightness in the original image, and ``units=True`` for sizes in physical
    units. ``columns`` chooses the measurements. To remove objects by a
    measurement, use ``keep``.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    intensity : array_like, optional
        Measure this image's values within each object, and add the columns
        ``min``, ``mean`` and ``max``.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    columns : str or Sequence[str], optional
        Output only ``label`` and the listed columns, as in ``'area,feret'``, or
        give ``columns='all'`` for every column. By default, the table has the
        common measurements.

    Returns
    -------
    Table
        A dictionary of columns, which the notes below describe.

    Notes
    -----
    ``help(morphcli.measure)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.measure(np.array([[1, 1, 0, 1]], np.uint8))["area"]
    array([2, 1])
    """

def keep(
    image: ArrayLike,
    min_area: SupportsIndex | str | None = None,
    max_area: SupportsIndex | str | None = None,
    largest: SupportsIndex | None = None,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    where: str | Sequence[str] = (),
    intensity: ArrayLike | None = None,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Keep objects by their size, or by any measure.

    Use ``keep`` to remove specks, clumps or objects of the wrong shape from a
    mask or a label image. Select by area with ``min_area``, ``max_area`` or
    ``largest``. Select by any other measurement with ``where``, as in
    ``where='circularity>0.8'``. Run ``measure`` first to find suitable limits.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    min_area : int or str, optional
        Keep only objects of at least `min_area` pixels. An area with a unit,
        such as ``'5um2'``, also works.
    max_area : int or str, optional
        Keep only objects of at most `max_area` pixels. An area with a unit,
        such as ``'5um2'``, also works.
    largest : int, optional
        Keep only this many objects: the largest of those that meet the other
        conditions.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    where : str or Sequence[str], optional
        Keep only objects that meet this condition on a column of ``measure``,
        such as ``'circularity>0.8'``. Pass a list for several conditions.
    intensity : array_like, optional
        Measure brightness in this image, for conditions such as ``'mean>90'``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask. If the input is a mask, the result has the same two values.

    Notes
    -----
    ``help(morphcli.keep)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.keep(np.array([[1, 1, 0, 1]], np.uint8), where="width>1")
    array([[1, 1, 0, 0]], dtype=uint8)
    """

def crop(
    image: ArrayLike,
    margin: SupportsFloat | str = 0,
    of: ArrayLike | None = None,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> Table:
    """Find each object's bounding box, to cut it out.

    Use ``crop`` to cut out each cell, character or particle as a small image.
    The input is a mask or a label image that says where the objects are. Give
    ``of`` to cut the boxes from the original photo or scan.

    Parameters
    ----------
    image : array_like
        The input: a mask or a label image; other images are thresholded first.
    margin : float or str, default 0
        Enlarge each box by `margin` pixels on every side. A length with a unit,
        such as ``'2um'``, also works.
    of : array_like, optional
        Cut the boxes out of this image. By default, they are cut out of the
        input.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.

    Returns
    -------
    Table
        A table with one row for each bounding box. Cut out a box with
        ``image[y:y+height, x:x+width]``, or write all the boxes to files with
        ``morphcli.pipeline(image, "crop | save out/")``. ``of`` does not change
        the table.

    Notes
    -----
    ``help(morphcli.crop)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.crop(np.array([[0, 0, 0, 1, 0]], np.uint8), margin=2).rows()
    [{'label': 1, 'x': 1, 'y': 0, 'width': 4, 'height': 1}]
    """

def select(
    image: ArrayLike,
    values: str | SupportsFloat | Iterable[float | tuple[float | None, float | None]],
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Make a mask of the pixels that have the given values.

    Use ``select`` to take some classes out of a class map, some objects out of
    a label image, or a range of values out of a gray image. For example,
    ``values='2,4..5'`` selects the classes 2, 4 and 5. To split a gray image at
    an automatically chosen value, use ``threshold``.

    Parameters
    ----------
    image : array_like
        The input: any image, whose values are treated as categories.
    values : str or float or Iterable[float | tuple[float | None, float | None]]
        Select these values and ranges, separated by commas. For example,
        ``'3,5..7,200..'`` selects 3, 5 to 7, and everything from 200 up.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask of 0 and 255. To index an image with it, pass ``boolean=True``.

    Notes
    -----
    ``help(morphcli.select)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.select(np.array([[1, 3, 6, 8, 250]], np.uint8), "3,5..7,200..")
    array([[  0, 255, 255,   0, 255]], dtype=uint8)
    """

def majority(
    image: ArrayLike,
    se: str | PathLike[str] | ArrayLike | StructuringElement = "square:3",
    *,
    border: str = "ignore",
    iterations: SupportsIndex = 1,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Smooth a class map: take the most common value nearby.

    Use ``majority`` to remove stray pixels and to smooth ragged borders in a
    class map, such as a map of land cover. A larger structuring element smooths
    more, but also removes narrow features such as rivers. To remove only the
    small patches and leave all other borders unchanged, use ``sieve``.

    Parameters
    ----------
    image : array_like
        The input: any image, whose values are treated as categories.
    se : str or path or array_like or StructuringElement, default 'square:3'
        The structuring element, such as ``'disk:3'`` (a radius), ``'square:5'``
        (a side), ``'rect:9x1'``, ``'sphere:2um'``, rows like ``'010/111/010'``,
        or a file. In a volume, the default is ``'cube:3'``.
    border : str, default 'ignore'
        How to treat the area outside the image: ``'ignore'``, ``'background'``,
        ``'constant:V'``, ``'replicate'``, ``'reflect'`` or ``'wrap'``.
    iterations : int, default 1
        Repeat each erosion, dilation or other filter `iterations` times.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.majority)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.majority(np.array([[1, 1, 9, 1, 5, 5]], np.uint8), "rect:3x1")
    array([[1, 1, 1, 1, 5, 5]], dtype=uint8)
    """

def sieve(
    image: ArrayLike,
    area: SupportsIndex | str,
    connectivity: Literal[4, 8, 6, 18, 26] = 8,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Merge a class map's small patches into their neighbors.

    Use ``sieve`` to remove specks from a class map, such as a map of land
    cover. Set ``area`` to the smallest patch that you want to keep (the minimum
    mapping unit). The borders between large patches do not move. To smooth
    ragged borders too, use ``majority``.

    Parameters
    ----------
    image : array_like
        The input: any image, whose values are treated as categories.
    area : int or str
        Merge the patches of fewer than `area` pixels. An area with a unit, such
        as ``'500m2'``, also works.
    connectivity : {4, 8, 6, 18, 26}, default 8
        Which neighbors count as connected. With 4, pixels must share a side,
        and with 8, a corner is enough. 6, 18 and 26 are for volumes. In a
        volume, the default is ``26``.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.sieve)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.sieve(np.array([[4, 4, 4, 0, 7, 7]], np.uint8), 2)
    array([[4, 4, 4, 4, 7, 7]], dtype=uint8)
    """

def outline(
    image: ArrayLike,
    width: SupportsIndex | str = 4,
    color: str | Sequence[int] = "white",
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Put a round outline around an image, as on a sticker.

    Use ``outline`` to make a logo or a cutout with a transparent background
    stand out on any page. The outline follows the shape of the visible pixels.
    If the image has no transparent background, make one with ``cutout`` first.
    To draw the outlines of a mask's objects over a photograph, use ``overlay``.

    Parameters
    ----------
    image : array_like
        The input: any image. It must be 2-D.
    width : int or str, default 4
        Make the outline `width` pixels wide. A length with a unit, such as
        ``'2mm'``, also works.
    color : str or Sequence[int], default 'white'
        Draw the outline in this color. Give a name, as in ``color='red'``, or
        write ``'#rrggbb'`` or ``color=(R, G, B)``.

    Returns
    -------
    ndarray
        The larger image with its outline. Its last channel is alpha.

    Notes
    -----
    ``help(morphcli.outline)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> red, clear = [255, 0, 0, 255], [0, 0, 0, 0]
    >>> sticker = morphcli.outline(np.array([[red, clear]], np.uint8), width=1, color="blue")
    >>> sticker.shape
    (3, 4, 4)
    >>> sticker[1, :3].tolist()  # the red pixel and its two neighbors
    [[0, 0, 255, 255], [255, 0, 0, 255], [0, 0, 255, 255]]
    """

def bleed(
    image: ArrayLike,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Give transparent pixels the nearest visible color.

    Use ``bleed`` on sprites, textures and icons that get a dark fringe when
    they are resized or drawn by a game engine. The fringe appears because the
    hidden colors of transparent pixels are mixed into the visible edge. To save
    the result, choose PNG, for example, because GIF cannot store the colors of
    transparent pixels.

    Parameters
    ----------
    image : array_like
        The input: any image.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        The processed image. A mask as input gives a mask with the same two
        values.

    Notes
    -----
    ``help(morphcli.bleed)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> red, blue, clear = [255, 0, 0, 255], [0, 0, 255, 255], [0, 0, 0, 0]
    >>> morphcli.bleed(np.array([[clear, red, blue, clear]], np.uint8)).tolist()
    [[[255, 0, 0, 0], [255, 0, 0, 255], [0, 0, 255, 255], [0, 0, 255, 0]]]
    """

def cutout(
    image: ArrayLike,
    mask: ArrayLike,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Make an image transparent outside a mask.

    Use ``cutout`` to remove the background of a photograph when you have a mask
    of the subject. To save the result, choose a format with an alpha channel,
    such as PNG. To fill the background with a value instead, or to mask every
    band of a map, use ``and_``.

    Parameters
    ----------
    image : array_like
        The input: any image.
    mask : array_like
        Keep the input visible where this mask or label image has objects. In a
        gray image, white means opaque and black means transparent.

    Returns
    -------
    ndarray
        The image with an alpha channel, which is its last channel.

    Notes
    -----
    ``help(morphcli.cutout)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> rgb = np.array([[[1, 2, 3], [4, 5, 6]]], np.uint8)
    >>> morphcli.cutout(rgb, mask=[[0, 1]]).tolist()  # the fourth value is alpha
    [[[1, 2, 3, 0], [4, 5, 6, 255]]]
    """

def granulometry(
    image: ArrayLike,
    radius: SupportsIndex | str = 15,
    shape: Literal[
        "disk",
        "octagon",
        "diamond",
        "square",
        "cross",
        "x",
        "ball",
        "cone",
        "paraboloid",
        "sphere",
        "octahedron",
        "cube",
    ] = "octagon",
    se: str | PathLike[str] | ArrayLike | StructuringElement | None = None,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> Table:
    """Measure grain sizes, with openings of growing size.

    Use ``granulometry`` to find the typical sizes of light grains without
    segmenting them, even if they touch. A peak in the column ``removed`` marks
    a common grain radius. Set ``radius`` above the radius of the largest grain,
    and add ``fg='dark'`` for dark grains. For the size of each separate object,
    use ``measure``.

    Parameters
    ----------
    image : array_like
        The input: a gray image; color is converted to gray.
    radius : int or str, default 15
        Measure the sizes from 0 up to a radius of `radius` pixels. A length
        with a unit, such as ``'20um'``, also works.
    shape : {'disk', 'octagon', 'diamond', 'square', 'cross', 'x', 'ball', 'cone', 'paraboloid', 'sphere', 'octahedron', 'cube'}, default 'octagon'
        Open the image with structuring elements of this shape. In a volume, the
        default is ``'sphere'``.
    se : str or path or array_like or StructuringElement, optional
        Use this structuring element instead of ``shape``. The opening of size k
        then erodes k times and dilates k times with the element. By default,
        ``shape`` is used.

    Returns
    -------
    Table
        A dictionary of columns, which the notes below describe.

    Notes
    -----
    ``help(morphcli.granulometry)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> grains = [[0, 1, 0, 1, 1, 1, 0, 1, 1, 1, 0]]  # one of radius 0, two of radius 1
    >>> table = morphcli.granulometry(grains, radius=2)
    >>> table["radius"], table["removed"]
    (array([0, 1, 2]), array([1, 6, 0]))
    """

def texture(
    image: ArrayLike,
    close: str | PathLike[str] | ArrayLike | StructuringElement,
    open: str | PathLike[str] | ArrayLike | StructuringElement,
    *,
    boolean: bool = False,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Separate a fine texture of dark grains from a coarse one.

    Use ``texture`` on an image that has small dark grains in one part and large
    dark grains in another. The result is a mask that is white in the first part
    and black in the second. For ``close``, give a structuring element that is
    larger than the small grains but fits into the large grains. For ``open``,
    give one that is larger than the gaps between the large grains. To find the
    grain sizes, use ``granulometry(image, fg='dark')``.

    Parameters
    ----------
    image : array_like
        The input: a gray image; color is converted to gray.
    close : str or path or array_like or StructuringElement
        Remove the small grains by a closing with this structuring element, such
        as ``'disk:7'``. The element must be larger than the small grains, but
        fit into the large grains.
    open : str or path or array_like or StructuringElement
        Join the large grains by an opening with this structuring element, such
        as ``'disk:30'``. The element must be larger than the gaps between the
        large grains.
    boolean : bool, optional
        Return a mask as a boolean array that is True at the objects, even under
        ``fg='dark'``. Such an array can index an image. If the result is a gray
        or color image, this raises an error.

    Returns
    -------
    ndarray
        A mask of 0 and 255. To index an image with it, pass ``boolean=True``.

    Notes
    -----
    ``help(morphcli.texture)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> row = np.array([[9, 0, 9, 0, 9, 0, 0, 0, 9, 0, 0, 0]], np.uint8)
    >>> morphcli.texture(row, close="rect:3x1", open="rect:3x1").tolist()
    [[255, 255, 255, 255, 255, 0, 0, 0, 0, 0, 0, 0]]
    """

def profile(
    image: ArrayLike,
    row: SupportsIndex | None = None,
    column: SupportsIndex | None = None,
    others: Sequence[ArrayLike] = (),
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> Table:
    """List the gray values along a row or a column.

    Use ``profile`` to read the width and contrast of objects along a line, for
    example to choose a threshold or the size of a structuring element. Give
    either ``row`` or ``column``. To see what a filter has changed, give the
    filtered image as ``others``.

    Parameters
    ----------
    image : array_like
        The input: a gray image; color is converted to gray. It must be 2-D.
    row : int, optional
        List the values along this row, counted from 0 at the top.
    column : int, optional
        List the values along this column, counted from 0 at the left.
    others : list of array_like, optional
        Also list the values of this image along the same line. Pass a list for
        several images.

    Returns
    -------
    Table
        A dictionary of columns, which the notes below describe.

    Notes
    -----
    ``help(morphcli.profile)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.profile([[1, 2, 3], [4, 5, 6]], row=1)["value"]
    array([4, 5, 6])
    """

def overlay(
    image: ArrayLike,
    objects: ArrayLike,
    color: str | Sequence[int] | None = None,
    fill: bool = False,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> NDArray[Any]:
    """Draw the outlines of objects over the input.

    Use ``overlay`` to check a segmentation by eye, or to make a figure of it.
    Give the original image as the input, and the mask, skeleton or label image
    as ``objects``. The result is a color image for viewing. To get the outlines
    as a mask for further processing, use ``boundary``.

    Parameters
    ----------
    image : array_like
        The input: any image.
    objects : array_like
        Draw the objects of this mask, skeleton or label image.
    color : str or Sequence[int], optional
        Draw all objects in this color. Give a name, as in ``color='yellow'``,
        or write ``'#rrggbb'`` or ``color=(R, G, B)``. By default, a mask is
        drawn in red, and labels are drawn in different colors.
    fill : bool, optional
        Also tint the inside of each object with the color of its outline.

    Returns
    -------
    ndarray
        An RGB image, or an RGBA image if the input has an alpha channel.

    Notes
    -----
    ``help(morphcli.overlay)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> image = np.array([[50, 60, 70]], np.uint8)
    >>> morphcli.overlay(image, objects=[[0, 1, 0]], color="red").tolist()
    [[[50, 50, 50], [255, 0, 0], [70, 70, 70]]]
    """

def info(
    image: ArrayLike,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> Table:
    """Describe an image: its size, type, range and kind.

    Use ``info`` to see how morph reads a file before you process it, or when a
    result surprises you. It shows whether morph treats the image as a mask,
    gray values or labels, which pixels count as objects, and how large a pixel
    is. The table has one row for each page, or a single row for a volume.

    Parameters
    ----------
    image : array_like
        The input: any image.

    Returns
    -------
    Table
        A dictionary of columns, which the notes below describe.

    Notes
    -----
    ``help(morphcli.info)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> row = morphcli.info(np.array([[0, 255, 0]], np.uint8)).rows()[0]
    >>> row["width"], row["height"], row["kind"], row["objects"]
    (3, 1, 'mask', 'equal to 255')
    """

def compare(
    image: ArrayLike,
    other: ArrayLike,
    tolerance: SupportsFloat | None = None,
    min_iou: SupportsFloat | None = None,
    *,
    volume: bool | None = None,
    read_as: Literal["mask", "gray", "color", "bands", "labels", "classes"] | None = None,
    labels: bool = False,
    classes: bool = False,
    nodata: SupportsFloat | Literal["none"] | None = None,
    channel: SupportsIndex | str | None = None,
    fg: Literal["light", "dark"] | None = None,
    threshold: SupportsFloat | str | None = None,
    keep_labels: bool = False,
    units: bool = False,
    spacing: str | tuple[ArrayLike, str] | None = None,
) -> Table:
    """Compare two images, and check that they match.

    Use ``compare`` to check a result against a reference image, for example in
    a script. By default, the images must be equal. Give ``tolerance`` to allow
    small differences in value, or ``min_iou`` to score a segmentation by its
    overlap with the reference.

    Parameters
    ----------
    image : array_like
        The input: any image.
    other : array_like
        Compare the input with this image, which must have the same size.
    tolerance : float, optional
        Pass only if no pixel differs by more than `tolerance`. By default, no
        difference is allowed, unless ``min_iou`` is given.
    min_iou : float, optional
        Pass only if the intersection over union (IoU) is at least `min_iou`, a
        number from 0 to 1. By default, the IoU is not checked.

    Returns
    -------
    Table
        A table with one row. Its attribute ``unmet`` is None if the check
        passed, and otherwise says why the check failed.

    Notes
    -----
    ``help(morphcli.compare)`` has the exact definition and the other keywords.

    Examples
    --------
    >>> morphcli.compare([[1, 1, 1, 0, 0]], [[0, 1, 1, 1, 0]]).rows()
    [{'differing': 2, 'max_difference': 1, 'iou': 0.5, 'passed': False}]
    """
