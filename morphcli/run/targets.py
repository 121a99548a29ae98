"""Works out the path and the format of each output from what the user typed and the input's
name.
"""

import os

from morphcli.base.errors import MorphError, UsageError, error_context, unknown_name_message
from morphcli.declare.operator import Output
from morphcli.files import encoding, formats, safe, tables
from morphcli.files.safe import STANDARD
from morphcli.recipe.plan import Plan, Step
from morphcli.render import sequence
from morphcli.run import templates
from morphcli.run.request import NUMBER_FIELD, InputFile, Target


def format_name(path: str, to: str | None) -> str:
    """Return the format name that `--to` gives, or else the path's extension. The name is in lower
    case, and need not be a known format.
    """
    return (to or formats.extension(path)).lower()


def is_picture_format(name: str) -> bool:
    """Tell whether a format name, such as `png`, can only mean an image. `txt` gives False, because
    it can also mean a table.
    """
    known = formats.find(name)
    return known is not None and not known.is_text


def _image_extension(path: str, needs_tiff: bool, to: str | None) -> str:
    """Choose the file extension for an output image. If `--to` is given (`to`), it decides.
    Otherwise keep the extension of the input `path`, unless its format is unknown, lossy or unable
    to hold the result.

    `needs_tiff` is true for float or signed results. The choice never depends on pixel values.
    """
    extension = formats.split_extension(path)[1][1:]
    known = formats.find(extension.lower())
    if to:
        is_suitable = known is formats.named(to)
    elif needs_tiff:
        is_suitable = bool(known and known.holds_stamp and not (known.dtypes or known.is_bilevel))
    else:
        is_suitable = bool(known and not known.is_lossy)
    fallback = to or (encoding.FALLBACK_FORMAT if needs_tiff else encoding.DEFAULT_FORMAT)
    return extension if is_suitable else formats.named(fallback).extensions[0]


def _template(path: str, source: InputFile, name_in_folder: str) -> str:
    """Return the path template for numbered output files. If `path` is a folder, append the file
    name template `name_in_folder` to it. Otherwise return `path`.

    For an input that was found in a subfolder, `{dir}` is inserted between the two unless `path`
    has it.
    """
    if path == STANDARD or not sequence.is_folder(path):
        return path
    below = "{dir}" if source.folder and "{dir}" not in path else ""
    return os.path.join(path, below, name_in_folder)


def _target_path(path: str, source: InputFile, extension: str) -> Target:
    """Work out the output path for the input file `source`, and return it as a `Target`. Fields in
    `path`, such as `{stem}`, are filled in.

    The target has no format yet.

    If `path` is a folder, the output gets the input's subfolder and name, with the new `extension`.
    """
    if templates.has_number_field(path, "page"):
        template = _template(path, source, "{name}")
        return Target(source.fill(template, extension), None, template, extension)
    if path == STANDARD or not sequence.is_folder(path):
        return Target(source.fill(path, extension))
    below = "" if "{dir}" in path else source.folder or ""
    return Target(os.path.join(source.fill(path), below, source.fill("{name}", extension)))


def _image_format(path: str, to: str | None) -> str | None:
    """Return the name of an output's image format, from `--to` or else from the path's extension.
    If there is neither, return None.

    An unknown format raises an error. The exception is the unknown extension of a pipe or a device,
    which gives None.
    """
    name = to or formats.extension(path)
    if not to and name not in formats.writable() and safe.is_device(path):
        return None
    with error_context(path):
        return formats.named(name).name if name else None


def table_format(path: str, to: str | None, has_contours: bool) -> str | None:
    """Return the name of an output's table format, from `--to` or else from the path's extension.
    If neither names a format, return None.

    An error is raised if the table cannot be written in that format.
    """
    writable = tables.names(with_contours=has_contours)
    name = format_name(path, to)
    if name in writable:
        return name
    others = {*formats.writable(), *tables.BY_NAME, *tables.FOREIGN.split()} - {"txt"}
    if not to and name not in others:
        return None
    problem = unknown_name_message("format", name, writable)
    if name in others:
        problem = f"morph cannot write it as {name}; choose from {', '.join(writable)}"
    if tables.named(name).is_for_contours:
        problem += f", or use morph contours for {name}"
    raise UsageError(problem)


def table_format_of_step(path: str, step: Step, to: str | None) -> str | None:
    """Return `table_format` for the result of a step, and name the step in an error."""
    with error_context(f"{step.operator.name} gives a table", locates=False):
        return table_format(path, to, has_contours=step.output is Output.CONTOURS)


def takes_crops(path: str, step: Step, to: str | None) -> bool:
    """Tell whether a `crop` step should write cropped images to `path`, instead of a table of
    bounding boxes. If `step` is not `crop`, return False.
    """
    if step.output is not Output.BOXES:
        return False
    name = format_name(path, to)
    is_picture = is_picture_format(name)
    if path == STANDARD or safe.is_device(path):
        return is_picture
    is_table = to in tables.names(with_contours=False)
    is_folder = (sequence.is_folder(path) or not name) and not is_table
    return is_picture or is_folder or bool(NUMBER_FIELD.search(path))


def _check_crop_template(template: str) -> None:
    """Raise a usage error unless the output path template of `crop` gives each object its own file
    name.
    """
    if not templates.has_number_field(template, "label"):
        raise UsageError(
            f"crop writes a file for each object, but {Target(template).name} is a single output; "
            "give FOLDER/ or a template such as 'out/{stem}-{label}.png'"
        )
    templates.check_unambiguous(template)


def _crop_target(path: str, source: InputFile, plan: Plan, step: Step, to: str | None) -> Target:
    """Return the output `Target` for the images of a `crop` step. Its path is a template with one
    file per object, such as `out/{stem}-{label}.png`.
    """
    cropped = step.source if step.values["of"] is None else step.values["of"]
    model = source.fill(cropped) if isinstance(cropped, str) else source.path
    extension = _image_extension(model, isinstance(cropped, int) and plan.needs_tiff(cropped), to)
    template = _template(path, source, "{stem}-{label}{ext}")
    _check_crop_template(template)
    path = source.fill(template, extension)
    return Target(path, _image_format(path, to), template, extension, is_per_object=True)


def _check_floats(target: Target, step: Step | None) -> None:
    """Raise an error that suggests `--normalize` if a step's float result is to be written in a
    format that cannot hold floats.

    The format would refuse the result too, but only after the work and with less helpful advice.
    """
    known = formats.find(target.format)
    can_normalize = step and step.output is Output.FLOATS and "normalize" in step.values
    if known and known.dtypes and can_normalize:
        raise MorphError(
            f"{target.name}: {known.title} cannot hold float32 pixels; "
            "use .tif or .npy, or add --normalize for a picture"
        )


def resolve(path: str, source: InputFile, plan: Plan, result_id: int, to: str | None) -> Target:
    """Work out the output file and format for the result of recipe step `result_id`. `path` is the
    output as the user typed it, and `to` is the value of `--to`.

    `source` is the input file, which supplies fields such as `{stem}`.
    """
    step = plan.producer(result_id)
    if step and takes_crops(path, step, to):
        return _crop_target(path, source, plan, step, to)
    if step and plan.is_table(result_id):
        name = (to or tables.DEFAULT.name).lower()
        extension = tables.BY_NAME[name].extension if name in tables.BY_NAME else name
        target = _target_path(path, source, extension)
        return target._replace(format=table_format_of_step(target.path, step, to))
    extension = _image_extension(source.path, plan.needs_tiff(result_id), to)
    target = _target_path(path, source, extension)
    target = target._replace(format=_image_format(target.path, to))
    _check_floats(target, step)
    return target
