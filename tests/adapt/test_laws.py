"""The five laws of the image model. A new operator is covered by being declared."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from numpy.testing import assert_array_equal

import morphcli as m
from morphcli.adapt import arrays
from morphcli.declare.operator import Input
from morphcli.files import tables, tile_writing
from morphcli.files.source import Source
from morphcli.image.settle import settle
from morphcli.operators import OPERATORS
from morphcli.pipeline.parse import parse
from morphcli.run import tiled
from tests.calls import as_words, call, call_noting
from tests.helpers import gdal_tags, meaning, pages, same
from tests.strategies import generators, holes, patches

every_operator = pytest.mark.parametrize("name", OPERATORS)
a_few = settings(max_examples=max(settings().max_examples // 10, 1))
once = settings(max_examples=max(settings().max_examples // 30, 1))
SHAPE = (13, 15)


def has_peer(name):
    return any(option.image for option in OPERATORS[name].options.values())


@every_operator
@a_few
@given(generators)
def test_renumbering_labels_renumbers_the_result_and_nothing_else(name, rng):
    if name == "select":  # it asks for numbers
        return
    first, second = patches(rng, SHAPE), patches(rng, SHAPE)
    new = np.r_[0, np.cumsum(rng.integers(1, 900, 9))].astype(np.uint16)
    for kind in ("labels", "classes"):
        for more in ({}, {"keep_labels": True}):
            declared = [
                m.erode(a, "1", read_as=kind) for a in (first, second, new[first], new[second])
            ]
            before, notes = call_noting(name, *declared[:2], **more)
            after = call(name, *declared[2:], **more)
            if any(said in notes for said in ("as gray levels", "collide")) or name in (
                "info",
                "overlay",
            ):
                continue  # the last two tell the numbers, or choose colors by them
            if isinstance(before, m.Table):
                numbered = {"class"} if kind == "classes" else {"label", "object"}
                for column in before.keys() - {"max_difference"}:
                    assert_array_equal(
                        after[column], new[before[column]] if column in numbered else before[column]
                    )
            elif np.array_equal(after, before):
                assert name not in ("erode", "dilate", "sieve") or not before.any()
            else:
                assert_array_equal(after, new[before])


def unseen(rng):
    """Images, where they are shown, and how the rest is kept from view."""
    gray, color = rng.integers(1, 200, SHAPE, np.uint8), rng.integers(1, 200, (*SHAPE, 3), np.uint8)
    shown = ~holes(rng, SHAPE)

    def missing(image):
        return np.ma.MaskedArray(
            image,
            np.broadcast_to(~np.atleast_3d(shown), np.atleast_3d(image).shape).reshape(image.shape),
        )

    def hidden(image):
        return np.dstack([image, shown * np.uint8(200)])

    mask = (patches(rng, SHAPE) > 3) * np.uint8(255)
    for image in (gray, color, mask):
        yield from ((image, shown, keep, {}) for keep in (missing, hidden))
    yield gray, shown, missing, {"fg": "dark"}
    yield gray.astype(np.float32), shown, missing, {}
    yield patches(rng, SHAPE), shown, missing, {"labels": True}
    yield patches(rng, SHAPE), shown, missing, {"classes": True}


def refuses(name, image):
    return name in ("select", "unskeleton") and image.ndim == 3


@every_operator
@once
@given(generators)
def test_what_is_missing_or_hidden_changes_nothing_that_shows(name, rng):
    for image, shown, keep, more in unseen(rng):
        if refuses(name, image):
            continue
        noise = rng.integers(0, 256, image.shape).astype(image.dtype)
        other = np.where(shown[..., None] if image.ndim == 3 else shown, image, noise)
        second = keep(image)[::-1]
        before, after = (call(name, keep(one), second, **more) for one in (image, other))
        if isinstance(before, np.ndarray):
            is_moved = OPERATORS[name].input is Input.LAYERS
            at = call(name, shown) if is_moved else shown
            assert_array_equal(np.asarray(before)[at], np.asarray(after)[at])
        elif name not in ("compare", "info") or keep.__name__ == "missing":  # they tell all values
            same(before, after)
        if has_peer(name) and name != "compare":
            changed = call(name, keep(image), keep(other)[::-1], **more)
            if isinstance(before, np.ndarray):
                assert_array_equal(np.ma.filled(before, 0), np.ma.filled(changed, 0))


@every_operator
@once
@given(generators)
def test_missing_pixels_stay_missing_and_valid_ones_valid(morph, name, rng):
    import rasterio

    gone = holes(rng, SHAPE)
    expected = ~call(name, gone) if OPERATORS[name].input is Input.LAYERS else ~gone
    gray = rng.integers(1, 9, SHAPE, np.uint8)
    for image, nodata, more in (
        (gray, 0, ""),
        (gray.astype(np.float32), np.nan, "--fg dark"),
        (patches(rng, SHAPE), 255, "--classes"),
        (np.dstack([gray, gray[::-1], gray]), 0, ""),
    ):
        if refuses(name, image) or " -o " not in OPERATORS[name].example:
            continue
        marked = image.copy()
        marked[gone] = nodata
        tifffile.imwrite("in.tif", marked, **gdal_tags(nodata))
        tifffile.imwrite("second.tif", image[::-1], **gdal_tags())
        morph(f"{as_words(name, 'second.tif')} {more} in.tif -o out.tif")
        with rasterio.open("out.tif") as result:
            assert_array_equal(result.read_masks().any(axis=0), expected)
        assert_array_equal(pages("out.tif")[0].valid, expected)


@every_operator
@a_few
@given(generators)
def test_bands_give_what_each_gives_by_itself(name, rng):
    if name in ("info", "overlay"):  # one row and one picture for the whole image
        return
    planes = [rng.integers(1, 200, SHAPE, np.uint8) for _ in range(rng.choice([1, 2, 3, 5]))]
    planes.append((patches(rng, SHAPE) > 3).astype(np.uint8))
    planes = [np.ma.MaskedArray(plane, holes(rng, SHAPE)) for plane in planes]
    together = call(name, np.ma.dstack(planes), read_as="bands")
    for index, plane in enumerate(planes):
        alone = call(name, plane)
        if isinstance(alone, np.ndarray):
            assert_array_equal(together.mask[..., index], alone.mask)
            assert_array_equal(together[..., index].filled(0), alone.filled(0))
        else:
            alone = m.Table(count=alone) if isinstance(alone, int) else alone
            assert list(together) == [*alone, "band"]
            for column, values in alone.items():
                assert_array_equal(together[column][together["band"] == index + 1], values)


def scenes(rng):
    """An array, how a TIFF stores it, and the keywords that tell Python the same."""
    shape = (18, 20)
    gray, gone = rng.integers(1, 200, shape, np.uint8), holes(rng, shape)
    bands = np.dstack([gray * ~gone, gray[::-1] * ~gone[::-1]])
    floats = np.where(gone, np.nan, gray).astype(np.float32)
    as_bands = {"photometric": "minisblack", "planarconfig": "contig", **gdal_tags(0)}
    classes = np.where(gone, 255, patches(rng, shape)).astype(np.uint8)
    yield patches(rng, shape), {}, {"labels": True}
    yield classes, gdal_tags(255), {"classes": True, "nodata": 255}
    yield floats, {}, {}
    yield bands, as_bands, {"read_as": "bands", "nodata": 0}
    yield rng.choice(np.array([0, 1, 1, 1, 2], np.uint8), shape), {}, {}  # steps leave two values


def rows_of(text):
    return [row[2:] for row in csv.reader(io.StringIO(text.decode()))]


_PIPED = {}


def piped_out(morph, step, content):
    """What a step prints for in.tif, which is the same for every operator that follows it."""
    if (step, content) not in _PIPED:
        _PIPED[step, content] = morph(step, "in.tif").data
    return _PIPED[step, content]


def visible(image, pixels):
    shown = True if image.valid is None else image.valid
    return np.where(np.atleast_3d(shown) if image.has_channels else shown, pixels, 0)


@every_operator
@once
@given(generators)
def test_a_recipe_a_pipe_tiles_and_python_agree(morph, monkeypatch, name, rng):
    """The operator comes second, so that the meaning has to reach it through another step."""
    for module in (tiled, tile_writing):
        monkeypatch.setattr(module, "BLOCK", 16)
    step = f"{as_words(name, 'first')} --threshold 1.5"
    is_local = parse(f"first = erode; {step}").steps[1].reach is not None
    for array, stored, keywords in scenes(rng):
        if name == "overlay" and array.ndim == 3:  # it cannot draw the objects of several bands
            continue
        tifffile.imwrite("in.tif", array, **stored)
        erosion = "erode -s 11 " + "".join(f"--{k}" for k in ("labels", "classes") if k in keywords)
        whole = morph("pipeline", f"first = {erosion}; {step}", "in.tif").data
        Path("first").write_bytes(piped_out(morph, erosion, Path("in.tif").read_bytes()))
        piped = morph(step, "first").data
        first = m.erode(array, "11", **keywords)
        result = call(name, first, first, threshold=1.5)
        if isinstance(result, int):
            assert int(whole) == int(piped) == result
        elif name == "info":
            assert [rows_of(text)[1][-2] for text in (whole, piped)] == [result["kind"][0]] * 2
        elif isinstance(result, m.Table):
            printed = io.BytesIO()
            tables.write("csv", [tables.Entry(None, 1, result)], printed, list(result))
            assert rows_of(whole) == rows_of(piped) == rows_of(printed.getvalue())
        else:
            expected, other = (settle(next(Source(io.BytesIO(d)).pages())) for d in (whole, piped))
            in_python = arrays.to_image(result).but(calibration=expected.calibration)
            others = [other, settle(in_python)]
            if is_local:
                morph("pipeline --memory 1K -o tiles.tif", f"first = {erosion}; {step}", "in.tif")
                others += pages("tiles.tif")
            for other in others:
                assert_array_equal(other.valid, expected.valid)
                same(visible(other, other.pixels), visible(expected, expected.pixels))
                # Missing pixels may be kept as a mask where a no-data value would do.
                assert meaning(other) | {"nodata": 0} == meaning(expected) | {"nodata": 0}
