"""Parses a recipe with a Python caller's keywords, and runs it on an array."""

import os
from collections.abc import Iterator, Mapping
from numbers import Number
from typing import Any

from morphcli.api import arrays
from morphcli.api.booleans import BOOLEAN, as_booleans
from morphcli.api.files import path_text
from morphcli.api.functions import parse_keywords
from morphcli.api.hints import unknown_keyword
from morphcli.api.loading import load_image
from morphcli.api.messages import PythonMessages
from morphcli.api.saving import UNNAMED, writer_for
from morphcli.api.signatures import SHARED_KEYWORDS
from morphcli.base import notify
from morphcli.base.errors import UsageError
from morphcli.declare.options import Option
from morphcli.declare.read_options import ReadOptions
from morphcli.image.model import Image
from morphcli.operators import OPERATORS
from morphcli.recipe import library, parse
from morphcli.recipe.evaluate import StepResult, evaluate
from morphcli.recipe.plan import Plan, SeparateResult
from morphcli.recipe.words import Recipe
from morphcli.run import conflicts, targets
from morphcli.run.request import InputFile, Job, Request
from morphcli.run.results import JobRecord

#: The keywords that apply to a whole recipe, unless the recipe has a parameter of the same name.
_RECIPE_KEYWORDS = SHARED_KEYWORDS | parse.STEP_DEFAULTS | {"boolean": BOOLEAN}


def _recipe_for(steps: Any) -> tuple[Recipe, tuple[str, ...]]:
    """Return the recipe that `steps` holds or names, and a tuple with its path if it has one."""
    if isinstance(steps, list | tuple) and all(isinstance(step, str) for step in steps):
        raise TypeError("expected the steps as one text; join them with ' | '")
    text = path_text(steps, "the image first, and then the steps")
    is_one_word = len(text.split()) == 1
    looks_like_file = os.path.isfile(text) or (is_one_word and text.endswith(".morph"))
    is_stored = text in library.built_in() or (looks_like_file and text not in OPERATORS)
    if isinstance(steps, str) and not is_stored:
        return Recipe(steps.replace("\r\n", "\n")), ()
    content, path = library.read_recipe(text)
    return Recipe(content, text), (path,)


def _as_word(value: Any) -> str | None:
    """Return a parameter's value as it is written in a recipe, or None for an array or an element.

    >>> _as_word(2.5), _as_word((10, 20)), _as_word([[1, 1]])
    ('2.5', '10,20', None)
    """
    if isinstance(value, str | Number | os.PathLike):
        return os.fsdecode(value) if isinstance(value, os.PathLike) else str(value)
    if isinstance(value, tuple | list) and all(isinstance(one, str | Number) for one in value):
        return ",".join(map(str, value))
    return None


def _settings_for(parameters: Mapping[str, Any]) -> tuple[dict[str, str], dict[str, Any]]:
    """Return the text of each parameter's value, and the values that cannot be written as text.

    The text of such a value is a placeholder, as in `{mask}`, which is also its key.
    """
    settings, python_values = {}, {}
    for name, value in parameters.items():
        if (word := _as_word(value)) is None:
            word = f"{{{name}}}"
            python_values[word] = value
        settings[name] = word
    return settings, python_values


def _split_keywords(
    function: str, recipe: Recipe, keywords: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Split a caller's keywords into the values of the recipe's parameters and the options for the
    whole recipe. A parameter such as `min-area` has the keyword `min_area`.
    """
    names = {name.replace("-", "_"): name for name in recipe.parameter_names()}
    parameters, options = {}, {}
    for keyword, value in keywords.items():
        if name := names.get(keyword.replace("-", "_")):
            parameters[name] = value
        elif keyword in _RECIPE_KEYWORDS:
            options[keyword] = value
        else:
            known = _RECIPE_KEYWORDS | {key: Option("", name=name) for key, name in names.items()}
            listing = f"the recipe's parameters are {', '.join(names)}" if names else ""
            raise TypeError(unknown_keyword(function, keyword, known, listing))
    return parameters, options


class RecipeRun:
    """A parsed recipe, with the array that it runs on.

    `function` is the public function's name, for errors. The constructor tells `messages` which
    texts are the user's own.
    """

    def __init__(
        self,
        function: str,
        array: Any,
        steps: Any,
        keywords: Mapping[str, Any],
        messages: PythonMessages,
    ) -> None:
        recipe, paths = _recipe_for(steps)
        parameters, given = _split_keywords(function, recipe, keywords)
        options = parse_keywords(given, _RECIPE_KEYWORDS)
        options = {key: value for key, value in options.items() if value is not None}
        self.array, self.is_boolean = array, options.pop("boolean", False)
        settings, self.python_values = _settings_for(parameters)
        plan = parse.parse([recipe], settings, options, self.python_values)
        # Parse errors quote the recipe, so they keep their flags. Later messages use keywords.
        messages.options = _RECIPE_KEYWORDS
        messages.verbatim = [*(step.text for step in plan.steps), *plan.second_image_paths()]
        self.plan = _with_dimensions(plan._replace(recipes=paths), array)
        self.image = arrays.to_image(array, self.plan.volume, plan.read_options.nodata)
        self.input = InputFile(arrays.path_of(array) or UNNAMED)

    def _second_image(self, reference: str | SeparateResult, image: Image) -> Image:
        """Return a step's second image, which is an array among the parameters or a file."""
        assert isinstance(reference, str)
        is_volume = image.is_volume or None
        if reference in self.python_values:
            return arrays.to_image(self.python_values[reference], is_volume)
        return load_image(self.input.fill(reference), ReadOptions(volume=is_volume), {})

    def _results(self) -> Iterator[tuple[int, StepResult]]:
        return evaluate(self.plan, [self.image], self._second_image)

    def compute(self) -> StepResult:
        """Run the recipe without writing any file, and return its output."""
        [output] = (result for number, result in self._results() if number == self.plan.output)
        return output

    def _job(self) -> Job:
        """Return a job with the files that the recipe's `save` steps and `--plot` options name."""
        plan, source = self.plan, self.input
        saves = [(n, targets.resolve(path, source, plan, n, None)) for n, path in plan.saves]
        plots = [(n, source.fill(step.plot)) for n, step in enumerate(plan.steps, 1) if step.plot]
        job = Job(source, saves=tuple(saves), plots=tuple(plots))
        if job.writes():
            conflicts.check(Request(plan), [job], None)
        if saves:
            arrays.note_lost_calibration(self.array)
        return job

    def compute_and_save(self) -> StepResult:
        """Run the recipe, write the files that it names, and return its output."""
        job, record = self._job(), JobRecord()
        wanted = {self.plan.output, *(result_id for result_id, _ in (*job.saves, *job.plots))}
        for result_id, result in self._results():
            record.add(result_id, 1, result, keep=result_id in wanted)
        writer_for(job, self.plan, record).write_extras()
        [(_, output)] = record.kept[self.plan.output]
        for failure in record.unmet:  # warn about failed checks that the output does not report
            if failure != getattr(output, "unmet", None):
                notify.note(failure)
        return output

    def to_result(self, output: StepResult) -> Any:
        """Convert the recipe's output to an array, a table or a count."""
        if self.is_boolean:
            if not isinstance(output, Image):
                raise UsageError("boolean=True needs a mask, but the result is a table")
            last_step = self.plan.producer(self.plan.output)
            output = as_booleans(output, last_step.read_options.channel if last_step else None)
        return arrays.to_result(output, self.array)


def _with_dimensions(plan: Plan, array: Any) -> Plan:
    """Return the plan with all its steps and elements in 2-D, or with all of them in 3-D."""
    if plan.has_ambiguous_elements:
        return plan.with_elements_for(arrays.could_be_plane(array))
    return plan.with_shared_volume_mode()
