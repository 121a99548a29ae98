"""The operators `skeleton` and `unskeleton`, which reduce objects to lines and rebuild them.

The thinning methods are in `topology` and `peeling`, and the medial axis is in `medial_axis`. This
module holds the morphological skeleton by Lantuéjoul's formula (1977). Its *residue* n is what an
opening removes from the image after n erosions, and the skeleton is the union of all residues.
"""

from functools import partial
from typing import Annotated, Literal

import numpy as np

from morphcli import stages
from morphcli.adapt.call import Call, ImageResult, Result, Run, wrapper
from morphcli.base.errors import MorphError
from morphcli.base.values import Array, Mask, saturating_subtract, to_smallest_dtype
from morphcli.declare.decorator import operator
from morphcli.declare.facts import SUPPLIED, InputImage
from morphcli.declare.operator import Input, OnLabels, Output, Phase
from morphcli.declare.options import Gray, Option, element_option
from morphcli.declare.parsers import require
from morphcli.elements import ElementLike, StructuringElement, as_flat, store
from morphcli.engine import minmax, reconstruction
from morphcli.engine.grid import face_connectivity, full_connectivity, group_starts
from morphcli.image.interpretation import label_array
from morphcli.operators.shapes import peeling, topology
from morphcli.operators.shapes.medial_axis import medial_axis
from morphcli.stages import Content, StageOptions, StageRank, StageSeries, StageSource, Term

Method = Literal[
    "guo-hall", "zhang-suen", "stentiford", "crossing", "lantuejoul", "distance", "medial-axis"
]
SkeletonElement = Annotated[
    ElementLike | None,
    element_option(
        "Use this structuring element for the `lantuejoul` method. By default, it is `square:3`, "
        "or `cube:3` in a volume, but `unskeleton` first looks for an element that the skeleton "
        "records."
    ),
]


def _choose_element(
    method: str | None, se: ElementLike | None, ndim: int = 2
) -> StructuringElement:
    """Return the structuring element for a morphological (Lantuéjoul) skeleton: `se` if given, or
    else the default for `method`. Raise a usage error if `se` is unsuitable.

    `se` must contain its origin and another pixel, and `method` must be one that takes an element.

    The distance method is Lantuéjoul's skeleton with a cross, whose erosions measure city-block
    distance.
    """
    require(se is None or method in (None, "lantuejoul"), "-s needs --method lantuejoul")
    connectivity = face_connectivity(ndim) if method == "distance" else full_connectivity(ndim)
    element = reconstruction.neighborhood(connectivity) if se is None else as_flat(se).lifted(ndim)
    can_erode = element.has_origin and element.count > 1
    require(can_erode, "the element must include its origin and another cell")
    return element


def _check_skeleton(
    method: str | None, se: ElementLike | None, radii: bool, gray: bool, iterations: int | None
) -> None:
    """Raise a usage error if the options of `morph skeleton` conflict with each other or with the
    chosen `--method`.
    """
    _choose_element(method, se)
    by_residues = method in ("lantuejoul", "distance") or (method is None and (radii or gray or se))
    require(by_residues or not radii, "--radii needs --method lantuejoul or distance")
    require(not gray or method in (None, "lantuejoul"), "--gray needs --method lantuejoul")
    require(not (gray and radii), "--radii does not go with --gray")
    by_thinning = not by_residues and method != "medial-axis"
    require(
        by_thinning or iterations is None,
        "-n needs --method guo-hall, zhang-suen, stentiford or crossing",
    )


def _output_of_skeleton(radii: bool, gray: bool) -> Output:
    if radii:
        return Output.RADII
    return Output.DIFFERENCE if gray else Output.SAME


@wrapper(when=lambda call: call.options["radii"])
def _record_method(call: Call, run: Run) -> Result:
    """Run the `skeleton` operator, and store its method and structuring element in the result's
    metadata, so that `morph unskeleton` can rebuild the objects.
    """
    result, method = run(call), call.options["method"]
    assert isinstance(result, ImageResult)
    element = _choose_element(method, call.options["se"], call.ndim).with_heights(None)
    record = {"method": method or "lantuejoul", "element": store.to_document(element)}
    return result.replace_meaning(origin={**record, **result.image.meaning.origin})


@operator(
    Input.MASK,
    _output_of_skeleton,
    "hand-mask.png -o out.png",
    check=_check_skeleton,
    planar=lambda method: method not in (None, "lantuejoul", "distance") and f"--method {method}",
    adapters={Phase.ARRAY: _record_method},
    labels=OnLabels.EACH,
)
def skeleton(
    image: Array,
    method: Annotated[
        Method | None,
        Option(
            "Choose `guo-hall`, `zhang-suen`, `stentiford`, `crossing`, `medial-axis`, "
            "`lantuejoul` or `distance`. By default, the method is `guo-hall`. With `--radii`, "
            "`--gray` or `-s`, the default is `lantuejoul`.",
            "METHOD",
        ),
    ] = None,
    se: SkeletonElement = None,
    radii: Annotated[
        bool,
        Option(
            "Store in each skeleton pixel the number of erosions that it takes to remove that "
            "pixel. `unskeleton` can then rebuild the objects. This needs the `lantuejoul` or "
            "`distance` method."
        ),
    ] = False,
    gray: Gray = False,
    iterations: peeling.Cycles = None,
) -> Array:
    """Reduce objects to their center lines.

    Use `skeleton` to measure the length and branching of long shapes, such as roots, vessels or pen
    strokes. The default method gives lines that are one pixel wide, and keeps each object
    connected. Afterward, `prune` removes short spurs, and `branches` measures the lines. To rebuild
    the objects later with `unskeleton`, give `--radii`.

    Method:
    - `guo-hall`: Thins to connected lines with few spurs. Choose it for general use. This is the
      default.
    - `zhang-suen`: Thins by Zhang and Suen's rule, which can erase small objects. Choose it to
      reproduce that published algorithm.
    - `stentiford`: Thins from one side at a time, and tends to leave more spurs. Choose it to
      follow Stentiford's rule for character recognition.
    - `crossing`: Thins without breaking 4-connected objects. Choose it if the lines must be
      connected through the sides of their pixels.
    - `medial-axis`: Follows the ridge of the Euclidean distance map. Choose it for lines that reach
      into the corners of a shape.
    - `lantuejoul`: Gives the morphological skeleton, which may be disconnected. Choose it to
      rebuild the objects exactly, or for a gray image.
    - `distance`: Gives the local maxima of the city-block distance map, which may be disconnected.
      Choose it to rebuild the objects exactly from diamonds.

    The methods `guo-hall`, `zhang-suen`, `stentiford`, `crossing` and `medial-axis` peel the
    objects. They remove pixels from the outlines in repeated passes, until nothing changes.

    The default method, `guo-hall`, gives the same pixels as scikit-image's `thin`. The `zhang-suen`
    method follows the published rule, and does not give the same pixels as scikit-image's
    `skeletonize`.

    The `guo-hall` method removes a pixel only if it passes two tests. First, the removal must not
    split or erase an 8-connected object, nor create, open or merge holes.

    The second test of the `guo-hall` method groups the eight neighbors into four pairs, named here
    by compass direction, and counts the pairs that contain an object pixel. It counts once with the
    pairs N+NE, E+SE, S+SW and W+NW, and once with NE+E, SE+S, SW+W and NW+N. The smaller count must
    be 2 or 3.

    The `guo-hall` method alternates two passes, and each pass spares some pixels that could be
    removed. The first pass spares a pixel if its east neighbor is an object pixel and at least one
    of these conditions holds: the north neighbor is object, the northeast neighbor is object, or
    the southeast neighbor is background. The second pass uses the same rule, rotated by 180°.

    The `zhang-suen` method alternates two passes. Both remove the pixels that have 2 to 6 object
    neighbors, all in one unbroken run around the pixel, but each pass makes an exception. The first
    pass spares a pixel if its east, south and north neighbors are all object pixels, or if its
    east, south and west neighbors are. The second pass uses the same rule, rotated by 180°.

    The `stentiford` method peels from the north, west, south and east in turn. The pass from the
    north removes a pixel that has background to the north, an object pixel to the south, and more
    than one object neighbor. The pixel must also be simple: removing it must change neither the
    connections of the 8-connected objects nor their holes. The other passes rotate this rule.

    The `crossing` method removes a pixel only if 2 to 6 of its eight neighbors are object pixels,
    and these form one unbroken run around it. Each cycle first marks all such pixels. It then
    visits them in four passes: even rows and even columns, even rows and odd columns, and the same
    two for odd rows. A pass removes a marked pixel if it still meets the condition after the
    earlier passes.

    The `zhang-suen` and `crossing` methods both eat away a diagonal stroke that is two pixels wide,
    starting from its ends. The `zhang-suen` method also erases a 2×2 block entirely.

    The `medial-axis` method removes pixels in order of their Euclidean distance to the background,
    nearest first. It spares the pixels on the ridge of the distance map. Such a pixel is a local
    maximum of the distance, or lies midway between two separate parts of the outline, such as the
    two sides of a bar. The method also spares any pixel whose removal would change the connections
    of the 8-connected objects or their holes. The `guo-hall` method then thins what remains.

    The `lantuejoul` method erodes the mask repeatedly, and keeps from each erosion the pixels that
    an opening would remove. Let Eₙ be the mask after n erosions by the structuring element B. The
    residue Sₙ is Eₙ minus its opening: Sₙ = Eₙ − (Eₙ ∘ B). The skeleton is the union of the
    residues for all n from 0. With `--gray`, it is their pixelwise maximum.

    The `distance` method measures each object pixel's city-block distance to the background, which
    counts horizontal and vertical steps. The method keeps a pixel if none of its four side
    neighbors has a greater distance.

    In a volume, `skeleton` by default peels voxels off the objects from each of the six sides in
    turn. It keeps the ends of lines. It also keeps any voxel whose removal would split or erase an
    object, or would create, open or merge tunnels or enclosed cavities. Voxels count as connected
    even if they touch only at a corner (26-connectivity). What remains is thin curves, and a closed
    shell around each cavity.

    In a volume, `--method` accepts only `lantuejoul` and `distance`. To get the default peeling,
    leave the option out.

    >>> morphcli.skeleton(np.ones((3, 5), np.uint8))
    array([[0, 0, 0, 0, 0],
           [0, 1, 1, 1, 0],
           [0, 0, 0, 0, 0]], dtype=uint8)
    """
    name = method or ("lantuejoul" if radii or gray or se is not None else "guo-hall")
    if name in topology.METHODS and image.ndim == 3:
        return peeling.thin_volume(image, iterations)
    if name in topology.METHODS:
        return peeling.thin_by_tables(image, topology.METHODS[name], iterations)
    if name == "medial-axis":
        return medial_axis(image)
    element = _choose_element(name, se, image.ndim)
    if gray:
        return _gray_skeleton(image, element)
    # A pixel is in residue n if it takes n + 1 erosions to remove it, and no neighbor takes more.
    depth = reconstruction.erosion_depth(image, element, outside=False)
    sizes = to_smallest_dtype(depth * (depth == minmax.dilate(depth, element)))
    if stages.watching():
        _show_residues(image, element, depth, sizes)
    return sizes if radii else sizes > 0


class _ResidueStages:
    """A recorder of the intermediate images of a morphological (Lantuéjoul) skeleton, for
    `--frames`: each erosion, its opening, and their difference.
    """

    def __init__(self, image: Array, element: StructuringElement) -> None:
        self.image, self.elements = image, (element,)
        self.underlay = image if image.dtype.kind == "b" else None
        self.traits = StageOptions(content=Content.DIFFERENCE, underlay=self.underlay)
        self.eroded: StageSource = image
        self.residues: list[Term] = []

    def show(self, eroded: object, opened: object, residue: object, amount: float) -> None:
        """Record one iteration of a morphological skeleton for `--frames`: the eroded image, its
        opening, and their difference, `residue`.

        Each image is an array, or a function that returns one. `amount` is the number of nonzero
        pixels in `residue`.
        """
        n, before = len(self.residues), self.eroded
        emit = partial(stages.show, rank=StageRank.PART, elements=self.elements)
        if n:
            name = f"$2 ⊖ {stages.repeated_element(n)}"
            self.eroded = emit(
                f"n = {n}: erosion", eroded, "$1 ⊖ B", before, self.image, name=name, against=before
            )
        opening = emit(f"n = {n}: its opening", opened, "$1 ∘ B", self.eroded, against=self.eroded)
        traits = StageOptions(name=f"S{stages.sub(n)}", rank=StageRank.ITERATION, change=amount)
        traits |= self.traits | StageOptions(points=self.underlay is not None)
        term = stages.show(f"n = {n}: residue", residue, "$1 − $2", self.eroded, opening, **traits)
        self.residues.append(term)

    def end(self, union: Array) -> None:
        """Record the finished morphological skeleton, `union`, as the last image for `--frames`."""
        if terms := self.residues:
            formula = stages.union_formula(len(terms))
            stages.show("all residues", union, formula, *terms, **self.traits)


def _show_residues(mask: Mask, element: StructuringElement, depth: Array, sizes: Array) -> None:
    """Record each iteration of a mask's morphological (Lantuéjoul) skeleton for `--frames`: the
    eroded mask, its opening, and their difference.

    `depth` holds the number of erosions that it takes to remove each pixel. `sizes` holds the same
    on the skeleton, and 0 elsewhere.
    """
    residues = _ResidueStages(mask, element)
    for n, count in enumerate(np.bincount(sizes.ravel())[1:].tolist()):
        residues.show(
            lambda n=n: depth > n,
            lambda n=n: minmax.dilate(depth > n + 1, element),
            lambda n=n: sizes == n + 1,
            count,
        )
    residues.end(sizes > 0)


def _gray_skeleton(image: Array, element: StructuringElement) -> Array:
    """Return the morphological (Lantuéjoul) skeleton of a gray image.

    The image is eroded repeatedly, and each erosion's opening is subtracted from that erosion. The
    skeleton is the maximum of these differences.
    """
    floor, result = min(image.min(), image.dtype.type(0)), saturating_subtract(image, image)
    residues = _ResidueStages(image, element)
    while (image > floor).any():
        eroded = minmax.erode(image, element, floor)
        opened = minmax.dilate(eroded, element)
        residue = saturating_subtract(image, opened)
        np.maximum(result, residue, out=result)
        if stages.watching():
            residues.show(image, opened, residue, int(np.count_nonzero(residue)))
        image = eroded
        del opened, residue
    residues.end(result)
    return result


@operator(Input.IMAGE, Output.MASK, "hand-radii.png -o out.png", check=_choose_element)
def unskeleton(
    image: Array,
    method: Annotated[
        Literal["lantuejoul", "distance"] | None,
        Option(
            "Name the method that made the skeleton. By default, the method that the skeleton "
            "records is used."
        ),
    ] = None,
    se: SkeletonElement = None,
    *,
    radii: InputImage = SUPPLIED,
) -> Mask:
    """Rebuild objects from the output of `skeleton --radii`.

    Use `unskeleton` to get the original mask back exactly from a skeleton that stores its radii.
    The method and the structuring element must be those that made the skeleton. If the skeleton
    does not record them, give `--method` or `-s`.

    `unskeleton` dilates each skeleton pixel according to its value. A pixel with the value n + 1 is
    dilated n times by the structuring element B. The result is the union of all these dilations. As
    a formula, it is the union of Sₙ ⊕ nB over all n, where Sₙ is the set of pixels with the value
    n + 1.

    In Python, the result is the rebuilt mask. It has the values of the original mask if the
    skeleton records them, and otherwise 0 and 255.

    >>> radii = [[0, 0, 0, 0, 0],
    ...          [0, 2, 0, 0, 1],
    ...          [0, 0, 0, 0, 0]]
    >>> morphcli.unskeleton(radii, se="square:3")
    array([[255, 255, 255,   0,   0],
           [255, 255, 255,   0, 255],
           [255, 255, 255,   0,   0]], dtype=uint8)
    """
    recorded = radii.meaning.origin.get("element")
    if method is None and se is None:
        if recorded is None:
            raise MorphError(
                "the file does not record how the skeleton was made; give --method or -s"
            )
        se = store.from_document(recorded)
    element = _choose_element(method, se, radii.ndim)
    if element.ndim > radii.ndim:
        raise MorphError("this skeleton was made from a volume; give --volume")
    return _rebuild(label_array(radii), element, image)


def _rebuild(radii: Array, element: StructuringElement, source: StageSource) -> Mask:
    """Rebuild a mask by dilating each point of its skeleton. If a point has the value n + 1 in
    `radii`, it is dilated n times by `element`.

    All points share one sequence of dilations. The points with the largest value start, and each
    smaller value joins when the right number of dilations remains. `source` is the input as
    `--frames` shows it.
    """
    growth = reconstruction.IncrementalDilation(np.zeros(radii.shape, bool), element)
    sizes = growth.grid.flat(radii)
    indices = np.flatnonzero(sizes)
    indices = indices[np.argsort(sizes[indices], kind="stable")[::-1]]
    groups = np.split(indices, group_starts(sizes[indices])[1:]) if len(indices) else []
    rounds = -np.diff([int(sizes[group[0]]) for group in groups], append=1)
    steps = StageSeries(source, content=Content.MASK, elements=(element,), underlay=source)

    def result() -> Mask:
        return ~growth.grid.image(growth.free)

    for group, count in zip(groups, rounds, strict=True):
        growth.add(group)
        size = int(sizes[group[0]])
        subset = f"S{stages.sub(size - 1)}"
        formula, before = (f"$1 ∪ {subset}", steps.last) if steps.count else (subset, None)
        caption = f"the points that hold {size}"
        steps.show(caption, result, formula, change=len(group), elements=(), against=before)
        for _ in range(int(count)):
            if not (added := len(growth.dilate())):
                break
            steps.show("dilation", result, "$1 ⊕ B", change=added)
    return steps.end(result())
