"""The five laws of the image model. A new operator is covered by being declared."""

import csv
import io
import zlib
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import rasterio
import tifffile
from numpy.testing import assert_array_equal

import morphcli as m
from morphcli.api import arrays
from morphcli.base import limits
from morphcli.declare.operator import Input, OnLabels, Output
from morphcli.declare.options import ImageRole
from morphcli.files import tables
from morphcli.files.formats.tiff import tiled_pages
from morphcli.files.source import Source
from morphcli.files.tables import PageTable
from morphcli.image.interpretation import interpret
from morphcli.operators import OPERATORS
from morphcli.recipe.parse import parse
from morphcli.run.tiled import tiling
from tests.calls import DISTINCT, as_words, call, call_noting, gives_image, margin
from tests.effort import EXAMPLES, IS_THOROUGH, some
from tests.helpers import gdal_tags, meaning, pages, same
from tests.strategies import holes, patches

SHAPE = (13, 15)
DRAWINGS = ("overlay", "outline", "cutout")  # which make one picture of how an image looks


def law(but=(), share=30):
    """Runs a test on every operator, each with random numbers of its own.

    A law takes a small `share` of the usual examples, since it goes through many images in each.
    """

    def decorate(test):
        @pytest.mark.parametrize("name", [name for name in DISTINCT if name not in but])
        def for_each(morph, monkeypatch, name):
            for module in (tiling, tiled_pages):
                monkeypatch.setattr(module, "BLOCK", 16)
            monkeypatch.setattr(limits, "cores", lambda: 1 + IS_THOROUGH)
            for seed in range(max(EXAMPLES // share, 1)):
                test(morph, name, np.random.default_rng([seed, zlib.crc32(name.encode())]))

        return for_each

    return decorate


def refuses_color(name):
    return name in ("select", "unskeleton")


def moved(name, layer):
    if OPERATORS[name].input is Input.LAYERS:
        return call(name, layer)
    return np.pad(layer, margin(name))


def masked(image, gone):
    gone = gone[..., None] if gone.ndim < image.ndim else gone
    return np.ma.MaskedArray(image, np.broadcast_to(gone, image.shape))


def keeps_numbers(name, keep_labels):
    operator = OPERATORS[name]
    if operator.labels is OnLabels.EACH:
        return keep_labels and operator.output is not Output.FLOATS
    is_on_scale = parse(as_words(name, "input")).steps[0].output.is_on_scale
    return name == "expand-labels" or (operator.labels is not OnLabels.IGNORES and is_on_scale)


@law(
    but=["select", "info", "overlay"], share=15
)  # they ask for numbers, tell them, or color by them
def test_renumbering_labels_renumbers_the_result_and_nothing_else(morph, name, rng):
    first, second = patches(rng, SHAPE), patches(rng, SHAPE)
    second[second > 0] += 9
    new = np.r_[0, np.cumsum(rng.integers(1, 900, 18))].astype(np.uint16)

    @cache
    def read_as(kind):
        return [m.erode(a, "1", read_as=kind) for a in (first, second, new[first], new[second])]

    for kind, keep in (("labels", False), ("labels", True), ("classes", rng.random() < 0.5)):
        given = read_as(kind)
        before, notes = call_noting(name, *given[:2], keep_labels=keep)
        after = call(name, *given[2:], keep_labels=keep)
        if "as gray levels" in notes:
            assert OPERATORS[name].labels is OnLabels.IGNORES
        elif isinstance(before, m.Table):
            numbered = {"class"} if kind == "classes" else {"label", "object"}
            for column in before.keys() - {"max_difference"}:
                expected = new[before[column]] if column in numbered else before[column]
                assert_array_equal(after[column], expected)
        else:
            assert_array_equal(after, new[before] if keeps_numbers(name, keep) else before)


@law()
def test_what_is_missing_or_hidden_changes_nothing_that_shows(morph, name, rng):
    gray, color = rng.integers(1, 200, SHAPE, np.uint8), rng.integers(1, 200, (*SHAPE, 3), np.uint8)
    mask, gone = (patches(rng, SHAPE) > 3) * np.uint8(255), holes(rng, SHAPE)

    def missing(image):
        return masked(image, gone)

    def hidden(image):
        return np.dstack([image, ~gone * np.uint8(200)])

    cases = [(image, unseen, {}) for image in (gray, color, mask) for unseen in (missing, hidden)]
    cases += [(gray, missing, {"fg": "dark"}), (gray.astype(np.float32), missing, {})]
    cases += [(patches(rng, SHAPE), missing, {kind: True}) for kind in ("labels", "classes")]
    for image, unseen, more in cases[:1] + some(cases[1:], 4, name):
        tells_hidden_values = name in ("compare", "info") and unseen is hidden
        if tells_hidden_values or (image is color and refuses_color(name)):
            continue
        other = masked(image, gone).filled(0) + masked(
            rng.integers(0, 256, image.shape), ~gone
        ).filled(0)
        versions, plain = [unseen(one) for one in (image, other.astype(image.dtype))], image[::-1]
        runs = [(~gone, [call(name, one, plain, **more) for one in versions])]
        if OPERATORS[name].second_images:
            runs.append((True, [call(name, plain, one, **more) for one in versions]))
        for shown, (before, after) in runs:
            if isinstance(before, np.ndarray):
                at = shown if shown is True else ~moved(name, gone)
                assert_array_equal(np.asarray(before)[at], np.asarray(after)[at])
            else:
                same(before, after)


# A geodesic distance is also missing where no path leads.
@law(but=["geodesic-distance", *(name for name in OPERATORS if not gives_image(name))])
def test_missing_pixels_stay_missing_and_valid_ones_valid(morph, name, rng):
    gray = rng.integers(1, 9, SHAPE, np.uint8)
    bands = {"photometric": "minisblack", "planarconfig": "contig"}
    cases = (
        (gray, 0, "", {}),
        (gray.astype(np.float32), np.nan, "--fg dark", {}),
        (patches(rng, SHAPE), 255, "--classes", {}),
        (np.dstack([gray, gray[::-1], gray]), 0, "", {"photometric": "rgb"}),
        (np.dstack([gray, np.full_like(gray, 7)]), 0, "", bands),
    )
    for image, nodata, more, stored in some(cases, 2, name):
        is_color, has_bands = stored.get("photometric") == "rgb", stored is bands
        if (is_color and refuses_color(name)) or (has_bands and name in DRAWINGS):
            continue
        gone, second_gone = np.dstack([holes(rng, SHAPE), holes(rng, SHAPE)]), holes(rng, SHAPE)
        gone = gone if has_bands else gone[..., 0]
        tifffile.imwrite(
            "in.tif", masked(image, gone).filled(nodata), **stored, **gdal_tags(nodata)
        )
        with tifffile.TiffWriter("second.tif") as second:
            second.write(image[::-1], **stored, **gdal_tags())
            second.write(~second_gone, subfiletype=4, photometric="mask", metadata=None)
        morph(f"{as_words(name, 'second.tif')} {more} in.tif -o out.tif")
        gone = np.atleast_3d(gone)
        gone = np.dstack([moved(name, gone[..., n]) for n in range(gone.shape[2])])
        if "second.tif" in as_words(name, "second.tif") and OPERATORS[name].reads(
            ImageRole.OPERAND
        ):
            gone = gone | second_gone[..., None]
        with rasterio.open("out.tif") as result:
            by_gdal = np.dstack(result.read_masks() > 0)
        assert_array_equal(by_gdal if has_bands else by_gdal.any(axis=2, keepdims=True), ~gone)
        assert_array_equal(np.atleast_3d(pages("out.tif")[0].valid), ~gone)


@law(but=["info", *DRAWINGS], share=15)  # one row and one picture for the whole image
def test_bands_give_what_each_gives_by_itself(morph, name, rng):
    planes = [rng.integers(1, 200, SHAPE, np.uint8) for _ in range(rng.choice([1, 1, 2, 2, 3, 5]))]
    planes.append((patches(rng, SHAPE) > 3).astype(np.uint8))
    planes = [masked(plane, holes(rng, SHAPE)) for plane in planes]
    more = [{}, {"fg": "dark"}, {"classes": True}, {"nodata": 7}][rng.integers(4)]
    image = m.erode(np.ma.dstack(planes), "1", read_as="bands")
    together = call(name, image, **more)
    for index, plane in enumerate(planes):
        alone = call(name, m.erode(plane, "1"), **more)
        if isinstance(alone, np.ndarray):
            assert_array_equal(together.mask[..., index], alone.mask)
            assert_array_equal(together[..., index].filled(0), alone.filled(0))
        else:
            alone = m.Table(count=alone) if isinstance(alone, int) else alone
            assert list(together) == [*alone, "band"]
            for column, values in alone.items():
                assert_array_equal(together[column][together["band"] == index + 1], values)


def scenes(name, rng):
    """Each an array, how a TIFF stores it, and the keywords that tell Python the same."""
    shape = (18, 20)
    gray, gone = patches(rng, shape, 200) + rng.integers(1, 30, shape, np.uint8), holes(rng, shape)
    two = {"photometric": "minisblack", "planarconfig": "contig", **gdal_tags(0)}
    colors = {"colormap": rng.integers(0, 256, (3, 256), np.uint16) * np.uint16(257)}
    inverting = {"photometric": "miniswhite", "description": "ImageJ=1.54", "metadata": None}
    classes = np.where(gone, 255, patches(rng, shape)).astype(np.uint8)
    numbered = [
        (patches(rng, shape), gdal_tags(0), {"labels": True, "nodata": 0}),
        (classes, colors | gdal_tags(255), {"classes": True, "nodata": 255}),
    ]
    with_holes = [
        (np.where(gone, np.nan, gray).astype(np.float32), {}, {}),
        (
            np.dstack([gray * ~gone, gray[::-1] * ~gone[::-1]]),
            two,
            {"read_as": "bands", "nodata": 0},
        ),
    ]
    pictures = [
        (
            rng.choice(np.array([0, 1, 1, 1, 1, 1, 2], np.uint8), shape)
            * ~np.eye(*shape, dtype=bool),
            {},
            {},
        ),
        (np.dstack([gray, gray[::-1], ~gray, ~gone * np.uint8(255)]), {}, {}),
        (gray, inverting, {}),
        (gray, {}, {"fg": "dark"}),
    ]
    with_holes = with_holes[:1] if name in DRAWINGS else with_holes
    pictures = [one for one in pictures if one[0].ndim == 2 or not refuses_color(name)]
    groups = some([numbered, with_holes, pictures], 1, name)
    return [group[rng.integers(len(group))] for group in groups]


def rows_of(printed):
    return [row[2:] for row in csv.reader(io.StringIO(printed.decode()))]


def visible(image):
    shown = True if image.valid is None else image.valid
    return np.where(
        np.atleast_3d(shown) if image.stacked().ndim == 3 else shown, image.stacked(), 0
    )


@law()
def test_a_recipe_a_pipe_tiles_and_python_agree(morph, name, rng):
    """The operator comes second, so that the meaning has to reach it through another step."""
    for array, stored, keywords in scenes(name, rng):
        tifffile.imwrite("in.tif", array, **stored)
        options = {"threshold": float(np.nanmedian(array))} | (
            {"fg": "dark"} if "fg" in keywords else {}
        )
        flags = [f"--{kind}" for kind in ("labels", "classes") if kind in keywords]
        erosion = " ".join(["erode -s 11", *flags, *["--fg dark"] * ("fg" in keywords)])
        step = as_words(name, "second") + "".join(f" --{k} {v}" for k, v in options.items())
        recipe = f"first = {erosion}; second = shift 2,1; first | {step}"
        status = 3 if name == "compare" else 0
        whole = morph("pipeline", recipe, "in.tif", status=status).data
        Path("first").write_bytes(morph(erosion, "in.tif").data)
        if OPERATORS[name].second_images:
            Path("second").write_bytes(morph("shift --by 2,1 first").data)
        piped = morph(step, "first", status=status).data
        first = call("erode", array, se="11", **keywords)
        result = call(name, first, call("shift", first, by=(2, 1)), **options)
        last = parse(recipe).steps[-1]
        is_gray = name in ("area-open", "area-close", "fill-holes", "clear-border") and not (
            flags and name in ("area-open", "clear-border")
        )
        in_tiles = last.halo is not None and not is_gray
        if in_tiles and last.output.is_table:
            assert morph("pipeline --memory 1K", recipe, "in.tif").data == whole
        if isinstance(result, int):
            assert int(whole) == int(piped) == result
        elif name == "info":
            assert [rows_of(text)[1][-7] for text in (whole, piped)] == [result["kind"][0]] * 2
        elif isinstance(result, m.Table):
            printed = io.BytesIO()
            tables.DEFAULT.write([PageTable("-", 1, result)], printed, list(result))
            assert rows_of(whole) == rows_of(piped) == rows_of(printed.getvalue())
        else:
            expected, *others = (
                interpret(next(Source(io.BytesIO(d)).pages())) for d in (whole, piped)
            )
            if in_tiles:
                morph("pipeline --memory 1K -o tiles.tif", recipe, "in.tif")
                others += pages("tiles.tif")
            for other in others:
                assert_array_equal(other.valid, expected.valid)
                same(visible(other), visible(expected))
                assert meaning(other) == meaning(expected)
            in_python = interpret(arrays.to_image(result))
            assert_array_equal(in_python.valid, expected.valid)
            if name not in DRAWINGS or not stored:  # an array has no lookup table to draw through
                assert meaning(in_python)["kinds"] == meaning(expected)["kinds"]
                same(visible(in_python), visible(expected))
