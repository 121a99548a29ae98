"""Builds the messages for unknown commands and options.

A message suggests morph's equivalent if the word comes from another tool, or else a near spelling.
"""

import re
from collections.abc import Collection, Iterable

from morphcli.base.errors import nearest, unknown_name_message, with_advice

#: Maps each morph command or option to its names in ImageMagick, OpenCV, scikit-image, MATLAB,
#: ImageJ and GDAL. Matching ignores case, - and _. A foreign option with several meanings is listed
#: under each of them.
_WORDS = {
    "erode": "erosion imerode binary-erosion grey-erosion minimum min-filter shrink",
    "dilate": "dilation imdilate binary-dilation grey-dilation maximum max-filter grow buffer",
    "open": "opening imopen binary-opening grey-opening",
    "close": "closing imclose binary-closing grey-closing",
    "color-erode": "erode-intensity",
    "color-dilate": "dilate-intensity",
    "gradient": "edge edges morphological-gradient",
    "gradient --kind inner": "edge-in",
    "gradient --kind outer": "edge-out",
    "tophat": "white-tophat imtophat rolling-ball subtract-background",
    "blackhat": "bottomhat bothat imbothat black-tophat",
    "median": "median-blur median-filter medfilt medfilt2",
    "rank": "percentile ordfilt2 statistic",
    "majority": "mode modal modefilt",
    "invert": "negate negative not complement imcomplement",
    "and": "intersect intersection mask bitwise-and",
    "or": "union bitwise-or",
    "subtract": "minus imsubtract",
    "shift": "translate roll",
    "gray": "grey grayscale greyscale rgb2gray",
    "pick": "separate extract",
    "threshold": "otsu threshold-otsu auto-threshold imbinarize im2bw monochrome",
    "threshold --at local": "lat adaptive-threshold threshold-local",
    "threshold --at sauvola": "sauvola threshold-sauvola",
    "hitmiss": "hit-and-miss hit-or-miss hmt bwhitmiss",
    "endpoints": "line-ends",
    "junctions": "line-junctions branchpoints",
    "thin": "thinning",
    "thicken": "thickening",
    "boundary": "bwperim perimeter find-boundaries border",
    "contours": "find-contours bwboundaries trace",
    "contours --to geojson": "polygonize polygons vectorize geojson",
    "hull": "convex-hull convex-hull-image bwconvhull",
    "skeleton": "skeletonize skeletonise bwskel centerline",
    "skeleton --method medial-axis": "medial-axis",
    "prune": "spur pruning",
    "reconstruct": "reconstruction imreconstruct",
    "maxima": "local-maxima h-maxima peak-local-max imregionalmax peaks find-maxima",
    "minima": "local-minima h-minima imregionalmin",
    "area-open": "area-opening bwareaopen remove-small-objects",
    "area-close": "area-closing remove-small-holes",
    "diameter-open": "diameter-opening",
    "diameter-close": "diameter-closing",
    "path-open": "path-opening",
    "path-close": "path-closing",
    "line-open": "linear-opening directional-filtering",
    "impose-minima": "imimposemin",
    "leveling": "levelling",
    "geodesic-distance": "bwdistgeodesic geodesic-distance-map geodesic-distance-transform",
    "thickness": "local-thickness",
    "fill-holes": "imfill binary-fill-holes",
    "fill": "floodfill",
    "clear-border": "imclearborder",
    "label": "connected-components components bwlabel bwconncomp",
    "measure": "regionprops regionprops-table analyze-particles stats",
    "keep": "bwareafilt bwpropfilt",
    "distance": "distance-transform distance-transform-edt bwdist edt distance-map proximity",
    "distance --signed": "sdf signed-distance",
    "expand-labels": "voronoi",
    "outline": "stroke sticker",
    "bleed": "alpha-bleed",
    "cutout": "copy-opacity copy-alpha matte",
    "info": "identify gdalinfo",
    "compare": "diff",
    "show": "display view preview imshow",
    "se": "strel kernel get-structuring-element",
    "pipeline": "run recipe chain",
    "-s disk:R": "--radius --disk --shape --size",
    "-s square:N": "--size --ksize --kernel-size --width --window",
    "-s SPEC": "--element --footprint --selem --strel --structure --structuring-element",
    "--iterations N": "--iter --iters --times --repeat",
    "--at LEVEL": "--level --value --thresh --method -t",
    "--at otsu": "--otsu",
    "--at local:W,C": "--block-size --offset --lat --window",
    "--weak W": "--low",
    "--strong S": "--high",
    "--threshold LEVEL": "--level --thresh",
    "--area N": "--size --min-size --max-size --min-area --area-threshold --st",
    "--min-area N": "--size --min-size --area",
    "--width N": "--size --radius --thickness -s -k",
    "--margin N": "--pad --padding --border",
    "--simplify D": "--tolerance --epsilon",
    "--by": "--distance --radius",
    "--with IMAGE": "--mask --other",
    "--fg dark": "--dark --foreground --background",
    "--border RULE": "--virtual-pixel --border-type --mode --edge",
    "--border constant:V": "--cval --border-value",
    "--connectivity N": "--neighbors --conn",
    "--intensity IMAGE": "--intensity-image",
    "--columns LIST": "--properties",
    "--spacing SIZE": "--sampling --pixel-size --voxel-size",
    "--lines": "--watershed-line",
    "--height H": "--h",
    "--normalize": "--auto-level --normalise",
    "--to FORMAT": "--format --type --of",
    "--output PATH": "--out --outfile --path --write",
    "--jobs N": "--threads --workers",
}
#: Other tools' commands that take the operator as an argument.
_OPERATOR_FIRST = "morphology convert magick mogrify bwmorph morphology-ex"


def _normalize(word: str) -> str:
    """Return a word in lower case and without hyphens or underscores, for comparing."""
    return re.sub("[-_]", "", word.lower())


def equivalents(word: str, of_options: bool) -> list[str]:
    """Translate a name from another image tool (`word`) into morph's names for the same thing. If
    `of_options` is true, look up option names, and otherwise command names.
    """
    return [
        ours
        for ours, theirs in _WORDS.items()
        if ours.startswith("-") == of_options
        and _normalize(word) in map(_normalize, theirs.split())
    ]


def unknown_command(kind: str, word: str, names: Collection[str], recipes: Iterable[str]) -> str:
    """Return the error message for an unknown command or recipe step (`word`). The message suggests
    a likely replacement, such as a similarly spelled name.

    `kind` is the noun for the message, "command" or "step". `names` holds the valid names, and
    `recipes` the names of the built-in recipes.
    """
    start = f"unknown {kind} {word!r}"
    recipes = list(recipes)
    if word.lower() in recipes:
        return f"{start}; that is a recipe: morph pipeline -f {word.lower()}"
    for ours in equivalents(word, of_options=False):
        if ours.split()[0] in names:
            return f"{start}; in morph, that is '{ours}'"
    if _normalize(word) in map(_normalize, _OPERATOR_FIRST.split()):
        return f"{start}; name the operator itself, as in: morph open -s disk:3 in.png -o out.png"
    if not nearest(word, names) and (recipe := nearest(word, recipes)):
        return f"{start}; did you mean the recipe: morph pipeline -f {recipe}"
    return unknown_name_message(kind, word, names)


def is_long_option(word: str, flags: Collection[str]) -> bool:
    """Tell whether a word with one dash, such as `-radius`, is really a long option: either one of
    `flags`, or another tool's name for one of them.
    """
    return f"-{word}" in flags or bool(_equivalent_options(word, flags))


def _equivalent_options(word: str, flags: Collection[str]) -> list[str]:
    """Return the options among `flags` that do what another tool's option `word` does."""
    return [ours for ours in equivalents(word, of_options=True) if ours.split()[0] in flags]


def _option_advice(word: str, flags: Collection[str], commands: Collection[str]) -> str:
    """Return advice for the unknown option `word`, such as "did you mean '--radius'?". If nothing
    in `flags` or `commands` is a likely replacement, return "".
    """
    if f"--{word.lstrip('-')}" in flags:
        return f"write --{word.lstrip('-')}"
    if found := _equivalent_options(word, flags):
        return f"in morph, that is {' or '.join(found)}"
    if near := nearest(word, [flag for flag in flags if flag.startswith("--")]):
        return f"did you mean {near!r}?"
    for ours in (word.lstrip("-"), *equivalents(word, of_options=False)):
        if ours.partition(" ")[0] in commands:
            return f"in morph, that is the command '{ours}'"
    return ""


def unknown_option(word: str, flags: Collection[str], commands: Collection[str] = ()) -> str:
    """Return the error message for the unknown option `word`. If one of the valid `flags` or
    `commands` is a likely replacement, the message suggests it.

    A likely replacement is spelled similarly, or is morph's name for the same thing.
    """
    return with_advice(f"unknown option {word!r}", _option_advice(word, flags, commands))
