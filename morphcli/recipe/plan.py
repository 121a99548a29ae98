"""Defines `Plan`, a checked sequence of operator steps. A single command is a plan of one step.

Steps refer to results by their result id: 0 is the input, and n is the result of step n, counting
the steps from 1.
"""

from collections.abc import Container, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from morphcli import __version__
from morphcli.adapt import physical_sizes
from morphcli.base import notify
from morphcli.base.errors import UsageError
from morphcli.base.tiles import OVERLAP
from morphcli.declare import levels, sizes, volume_options
from morphcli.declare.levels import Local
from morphcli.declare.operator import Input, Operator, Output
from morphcli.declare.options import REQUIRED, Option
from morphcli.declare.read_options import ReadOptions
from morphcli.elements import StructuringElement
from morphcli.image.interpretation import interpret
from morphcli.image.model import Image


class SeparateResult(NamedTuple):
    """A reference to an earlier recipe result that must be computed in a separate pass over the
    input file.

    Such a result covers different pages of the file than the input of the step that refers to it.
    See `paging`.
    """

    result_id: int


#: Names a second image: the id of an earlier result, or a path, which may be a template.
Reference = int | str | SeparateResult

PLOT = Option("Also draw the table as a PNG or SVG chart.", "PATH", name="plot", default=None)


class Step(NamedTuple):
    """One step of a recipe: an operator, its option values, and which earlier result is its
    input.
    """

    operator: Operator
    values: dict[str, Any]  # the value of each of the operator's options, including defaults
    read_options: ReadOptions  # how the step interprets its input, as in --fg and --channel
    source: int  # the id of the result that is the step's input
    text: str  # the step as the user wrote it, for messages
    given: frozenset[str]  # the names of the operator's options that the user set
    plot: str | None = None  # the path that --plot names
    inherited: frozenset[str] = frozenset()  # the options that `morph pipeline` set for all steps
    are_objects_chosen: bool = False  # the input derives from a step that `chooses_objects`

    @property
    def chooses_objects(self) -> bool:
        """Tell whether the recipe step explicitly decides which pixels are foreground, as `invert`,
        `select` and the option `--fg` do.
        """
        return self.operator.chooses_objects or self.read_options.fg is not None

    @property
    def output(self) -> Output:
        """The type of result that this recipe step gives, such as an image or a table."""
        return self.operator.output_for(self.values | {"in_units": self.read_options.in_units})

    @property
    def reach(self) -> int | None:
        """The greatest distance, in pixels, from an output pixel to an input pixel that affects it,
        or None if there is no limit.
        """
        return self.operator.reach_for(self.values, self.read_options.threshold)

    @property
    def halo(self) -> int | None:
        """The width, in pixels, of the margin that the recipe step needs around each tile of a
        large image. It is None if the step cannot run tile by tile.
        """
        if self.operator.joins_objects:
            threshold = self.read_options.threshold
            return OVERLAP + (0 if threshold is None else levels.reach(threshold) or 0)
        return (self.reach or 0) if self.operator.asks_for("tile") else self.reach

    @property
    def has_local_level(self) -> bool:
        """Whether the recipe step uses a local threshold, which varies from pixel to pixel."""
        values = (self.read_options.threshold, *self.values.values())
        return any(isinstance(value, Local) for value in values)

    def references(self) -> list[Reference]:
        """List the recipe step's second images, which options such as `--with` name. Each item is a
        file path or refers to an earlier step's result.
        """
        references: list[Reference] = []
        for name, option in self.operator.second_images.items():
            if self.values[name] is not None:
                references += self.values[name] if option.many else [self.values[name]]
        return references

    def result_ids(self) -> list[int]:
        """Return the numbers of the earlier recipe steps whose results this step reads, starting
        with its input. The number 0 stands for the input file. Results that need a separate pass
        over the file (`SeparateResult`) are left out.

        The numbers after the first belong to second images, as in `--with`.
        """
        return [self.source, *(second for second in self.references() if isinstance(second, int))]


def own_options_of(operator: Operator) -> dict[str, Option]:
    """Return the options that an operator declares, followed by `--plot` if it applies."""
    return operator.options | ({"plot": PLOT} if operator.plot else {})


def options_of(operator: Operator) -> dict[str, Option]:
    """Return all the options that an operator accepts in a recipe, keyed by name.

    The operator's own options come first. The options that say how to read the input, such as
    `--fg` and `--channel`, come after them.
    """
    return own_options_of(operator) | operator.read_options


def make_step(operator: Operator, given: Mapping[str, Any], source: int, text: str) -> Step:
    """Build a recipe step from an operator and the parsed option values in `given`, and fill in the
    defaults. `source` is the number of the step that supplies its input, and `text` is the step as
    the user wrote it.

    The keys of `given` are the keys of `options_of(operator)`.
    """
    for name, option in operator.options.items():
        if option.default is REQUIRED and name not in given:
            raise UsageError(f"{operator.name} needs --{option.name} {option.metavar}")
    values = operator.with_defaults(given)
    read_values = {name: given[name] for name in operator.read_options.keys() & given.keys()}
    typed = {name: given[name] for name in operator.options.keys() & given.keys()}
    read_options = volume_options.with_implied(ReadOptions.of(read_values), typed)
    return Step(operator, values, read_options, source, text, frozenset(typed), given.get("plot"))


class Save(NamedTuple):
    """A recipe's `save` command: the number of the step whose result to write, and the
    output path.
    """

    result_id: int
    path: str


class Plan(NamedTuple):
    """A parsed and validated recipe or command: the sequence of operator steps to run, and which of
    their results to write.
    """

    steps: tuple[Step, ...]
    output: int  # the id of the result that goes to -o or to standard output
    saves: tuple[Save, ...] = ()
    ends_with_save: bool = False  # the recipe's last step is `save`, so -o is optional
    read_options: ReadOptions = ReadOptions()  # the input's kind and no-data value, for all steps
    is_command: bool = False  # the plan comes from a single command, and not from a recipe
    recipes: tuple[str, ...] = ()  # the paths of the recipe files

    @property
    def volume(self) -> bool | None:
        """Whether the recipe treats a multi-page image as one 3-D volume (True) or as 2-D slices
        (False). None leaves the choice to the input file.

        Raises `UsageError` if the steps disagree.
        """
        choices = {self.read_options.volume, *(step.read_options.volume for step in self.steps)}
        if choices >= {True, False}:
            raise UsageError(
                "a recipe cannot mix 3-D steps with --slices; "
                "split it into two commands joined by a pipe"
            )
        return next((choice for choice in choices if choice is not None), None)

    def with_shared_volume_mode(self) -> "Plan":
        """Apply the `--volume` or `--slices` option of any one recipe step to all the steps, and
        return the new `Plan`.
        """
        volume = self.volume
        steps = (
            s._replace(read_options=s.read_options._replace(volume=volume)) for s in self.steps
        )
        return self._replace(steps=tuple(steps))

    @property
    def has_ambiguous_elements(self) -> bool:
        """Whether the recipe uses a structuring element file that could be read as either 2-D or
        3-D.
        """
        values = (value for step in self.steps for value in step.values.values())
        return any(map(volume_options.is_ambiguous, values))

    def with_elements_for(self, is_single_plane: bool) -> "Plan":
        """Decide whether the recipe's ambiguous structuring element files are 2-D or 3-D, and
        return the new `Plan`. `--slices` or `--volume` decides, if given. Otherwise they are 2-D if
        the input image is 2-D (`is_single_plane`).
        """
        is_plane = is_single_plane if self.volume is None else not self.volume
        steps = []
        for step in self.steps:
            given = {
                name: volume_options.resolve_ambiguous(step.values[name], is_plane)
                for name in step.given
            }
            read_options = volume_options.with_implied(step.read_options, given)
            values = step.operator.with_defaults(given)
            steps.append(step._replace(values=values, read_options=read_options))
        plan = self._replace(steps=tuple(steps)).with_shared_volume_mode()
        if plan.volume and self.volume is None:
            notify.note(
                "the element's file is read as 3-D because the input has slices; give --volume to "
                "confirm this, or --slices to read the file as 2-D"
            )
        return plan

    def interpret_input(self, image: Image) -> Image:
        """Apply the recipe-wide `--read-as` and no-data options to the input image, and return the
        result. `--read-as` says whether the pixels are a mask, gray levels, labels and so on.

        If neither was set, the image is returned unchanged, and each step interprets it with the
        step's own options.
        """
        kind, nodata = self.read_options.kind, self.read_options.nodata
        return image if kind is None and nodata is None else interpret(image, kind, nodata)

    def in_pixels(self, inputs: Mapping[Reference, Image], result_ids: Container[int]) -> "Plan":
        """Return a copy of the recipe with physical sizes, such as millimeters, converted to
        pixels. Only the steps numbered in `result_ids` are converted.

        The margins of tiles are computed from this copy.

        `inputs` maps 0 to the input, and each other reference to its second image. These images
        supply the pixel size.
        """
        models = dict(inputs)
        steps = list(self.steps)
        for result_id, step in enumerate(self.steps, 1):
            options = step.read_options
            image = physical_sizes.with_spacing_option(models[step.source], options)
            models[result_id] = image
            if result_id in result_ids and (physical := sizes.find_physical(step.values)):
                second_images = [models[reference] for reference in step.references()]
                spacing = physical_sizes.spacing_of(image, second_images, options, physical)
                values = physical_sizes.options_in_pixels(step.operator, step.values, spacing)
                steps[result_id - 1] = step._replace(values=values)
        return self._replace(steps=tuple(steps))

    def producer(self, result_id: int) -> Step | None:
        """Return the recipe step with the number `result_id`, counting from 1, or None for 0, which
        stands for the input image.
        """
        return self.steps[result_id - 1] if result_id else None

    def dependencies(self, ends: Iterable[int], kept: Container[int] = ()) -> set[int]:
        """Return the numbers of the recipe steps that are needed to compute the wanted steps
        (`ends`), including those. The search stops at steps whose results are already available
        (`kept`).

        The number 0 stands for the input image.
        """
        needed = set(ends)
        for result_id in range(len(self.steps), 0, -1):
            if result_id in needed and result_id not in kept:
                needed.update(self.steps[result_id - 1].result_ids())
        return needed

    def is_table(self, result_id: int) -> bool:
        return result_id > 0 and self.steps[result_id - 1].output.is_table

    def needs_tiff(self, result_id: int) -> bool:
        """Tell whether recipe step number `result_id` always gives float or signed pixels, which
        formats such as PNG cannot hold.
        """
        keeping_dtype = (Output.SAME, Output.DIFFERENCE)
        while (step := self.producer(result_id)) and step.output in keeping_dtype:
            if step.operator.input_for(step.values) is Input.MASK:
                return False
            result_id = step.source
        return step is not None and step.output in (Output.FLOATS, Output.SIGNED)

    def second_image_paths(self) -> list[str]:
        """Return the paths that the recipe gives to image options such as `--with`, without
        duplicates. They include templates such as `{stem}.png`.
        """
        references = (reference for step in self.steps for reference in step.references())
        return list(dict.fromkeys(path for path in references if isinstance(path, str)))

    def files(self) -> Iterator[str]:
        """Yield the paths of the recipe files and structuring element files that the steps were
        read from.
        """
        yield from self.recipes
        for step in self.steps:
            for value in step.values.values():
                if isinstance(value, StructuringElement) and value.path:
                    yield value.path

    def digest(self, settings: tuple[object, ...] = ()) -> str:
        """Return a hash of the recipe's steps and options, morph's version and any further
        `settings`. `--update` uses it to tell whether an existing output was made in the same way.
        """
        import hashlib

        digest = hashlib.sha256(repr((__version__, self.output, self.read_options)).encode())
        for step in self.steps:
            # In a volume, these options differ from their defaults even if the values are equal.
            planar = sorted(step.given.intersection(volume_options.WITH_DEFAULTS))
            facts = (step.operator.name, step.source, step.read_options, step.values, planar)
            digest.update(repr(facts).encode())
            for value in step.values.values():
                if isinstance(value, StructuringElement):
                    for grid in (value.members, value.heights, value.misses):
                        digest.update(b"-" if grid is None else grid.tobytes())
        if any(settings):
            digest.update(repr(settings).encode())
        for save in self.saves:
            digest.update(repr(save).encode())
        return digest.hexdigest()[:24]

    def describe(self) -> Iterator[str]:
        """Yield the lines that `--dry-run` prints for a recipe, such as "1. erode <- the input".

        There is one line for each step, each `save` and the output, with the earlier results that
        it reads.
        """

        def name(result_id: int) -> str:
            return f"step {result_id}" if result_id else "the input"

        for number, step in enumerate(self.steps, 1):
            yield f"{number:>2}. {step.text}  <- {', '.join(map(name, step.result_ids()))}"
        yield from (f"    save {save.path}  <- {name(save.result_id)}" for save in self.saves)
        yield f"    output  <- {name(self.output)}"
