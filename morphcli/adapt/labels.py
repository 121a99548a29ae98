"""Adapters for label images and class maps, which follow the operator's `OnLabels` rule.

The engine's modules are imported where they are used, because most runs have no labels.
"""

import numpy as np

from morphcli import stages
from morphcli.adapt.binary import as_black_and_white
from morphcli.adapt.call import Call, ImageResult, Result, Run, run_and_convert, wrapper
from morphcli.adapt.compute import as_result
from morphcli.base import notify
from morphcli.base.table import Table
from morphcli.base.tiles import Tile
from morphcli.base.values import Array
from morphcli.declare.operator import Input, OnLabels, Output
from morphcli.elements import StructuringElement
from morphcli.engine.grid import full_connectivity
from morphcli.image import display
from morphcli.image.interpretation import label_array
from morphcli.image.meaning import Kind
from morphcli.image.model import Image

_RULES_THAT_KEEP_LABELS = (OnLabels.NUMBERS, OnLabels.OBJECTS, OnLabels.EACH)


def could_be_labels(image: Image) -> bool:
    """Tell whether the image has one channel of integers, none of them negative."""
    if image.has_channels or image.pixels.dtype.kind not in "ui":
        return False
    return image.pixels.dtype.kind == "u" or not len(image.gather(_first_negative, enough=1))


def _first_negative(image: Image) -> Array:
    values = image.visible_values()
    return np.asarray(values[values < 0][:1])


def apply_label_rule(call: Call) -> Call:
    """Prepare a label image for the operator, and return the updated `Call`. If the operator
    supports labels, set `labeled=True`. Otherwise the operator gets the labels as one mask or as
    gray levels.

    A warning is printed if touching labels merge, or if their numbers are used as gray levels.
    """
    operator = call.operator
    if call.labeled:
        return call
    needs_levels = call.input is not operator.input or (
        operator.wants_booleans and call.has_heights
    )
    if call.image.is_numbered and operator.labels in _RULES_THAT_KEEP_LABELS and not needs_levels:
        return call._replace(labeled=True)
    return call.with_input_and_operand(lambda image: _drop_labels(image, call))


def _drop_labels(image: Image, call: Call) -> Image:
    """Prepare a label image for an operator that does not support labels. A binary operator gets
    all labels merged into one mask, and any other gets them as gray levels.
    """
    if image.is_picture:
        return image
    from morphcli.engine import coloring

    name = call.operator.name
    if not call.prefers_masks:
        is_drawn_by_table = call.input is Input.IMAGE and display.has_lookup_table(image)
        if image.is_numbered and not is_drawn_by_table:
            notify.note(
                f"{name} treats the {image.kind} as gray levels, so their numbers affect the "
                "result; give --read-as gray to confirm this"
            )
        return image
    if image.is_numbered and coloring.any_labels_touch(label_array(image)):
        notify.note(
            f"{name} treats all the {image.kind} as one mask, so {image.kind} that touch are merged"
        )
    return as_black_and_white(image, call)


def _has_class_patches(call: Call) -> bool:
    is_class_map = call.labeled and call.image.meaning.kind is Kind.CLASSES
    return is_class_map and call.operator.labels is OnLabels.OBJECTS


@wrapper(when=_has_class_patches)
def label_class_patches(call: Call, run: Run) -> Result:
    """Run the operator on a class map, with each connected region labeled as a separate object. An
    image result gets the class numbers back, and a table gets the column `class`.
    """
    from morphcli.engine.patches import Patches

    image = call.image
    connectivity = call.options.get("connectivity", full_connectivity(image.ndim))
    patches = Patches(image.pixels, connectivity, image.pixels != 0)
    class_of = np.insert(patches.values, 0, 0)

    def restore_classes(result: ImageResult) -> ImageResult:
        if not result.output.is_on_scale:
            return result
        return result.replace(pixels=class_of[result.image.pixels])

    labels, tile = patches.labels(), call.tile._replace(has_own_labels=True)
    call = call._replace(image=image.replace(pixels=labels), classes=class_of, tile=tile)
    result = run_and_convert(run, call, restore_classes)
    if isinstance(result, Table):
        for key in result.keys() & {"label", "object"}:
            classes = _classes_in_whole_image(class_of, labels, connectivity, tile)
            result["class"] = classes[result[key]]
    return result


def _classes_in_whole_image(class_of: Array, labels: Array, connectivity: int, tile: Tile) -> Array:
    """Return the class of every object in a tiled image, indexed by object number. `labels` is the
    current tile's label image, and `class_of` maps these labels to classes.
    """
    if tile.is_whole:
        return class_of
    from morphcli.engine.tiled_components import TiledComponents

    parts = TiledComponents.from_image(labels, connectivity, tile)
    return np.insert(parts.gather(class_of[parts.pieces.names]), 0, 0)


def _separation_needed(element: object) -> int:
    """Return how close, in pixels, two labeled objects must be to affect each other under the
    structuring element.

    Objects within this distance must be processed separately.

    A connected element that contains its origin and asks for no background fits into one label or
    into none, so the labels only must not touch.
    """
    if not isinstance(element, StructuringElement):
        return 1
    from morphcli.engine.components import Regions

    is_pattern = element.misses is not None and element.misses.any()
    is_connected = element.has_origin and Regions(element.members).count == 1
    return 1 if is_connected and not is_pattern else max(*element.reach, 1)


@wrapper(when=lambda call: call.labeled and call.operator.labels is OnLabels.EACH)
def run_on_each_label(call: Call, run: Run) -> Result:
    """Run a binary operator so that it treats each label as a separate object.

    The labels are spread over a few masks in which no two labels touch, and the results are
    merged. With `--keep-labels`, the merged mask gets the label numbers back.
    """
    from morphcli.engine import coloring

    labels, merged = call.image.pixels, None
    distance = _separation_needed(call.options.get("se"))
    wraps = call.options.get("border") == "wrap"
    for number, mask in enumerate(coloring.masks(labels, distance, wraps), 1):
        on_mask = call._replace(image=call.image.replace(pixels=mask), labeled=False)
        with stages.within(f"labels apart, group {number}"):
            result = run(on_mask._replace(scale=call.scale.binarized(0.5)))
        assert isinstance(result, ImageResult)
        merged = result.image.pixels if merged is None else np.fmax(merged, result.image.pixels)
    assert isinstance(result, ImageResult) and merged is not None
    if result.output in (Output.RADII, Output.FLOATS):
        return result.replace(pixels=merged)
    if not call.read_options.keep_labels:
        return as_result(call, merged != 0, Output.MASK)
    call.used.add("keep_labels")
    return as_result(call, labels * (merged != 0), Output.SAME)
