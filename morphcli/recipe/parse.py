"""Checks a whole recipe and turns it into a plan, before any image is read."""

import os
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from morphcli.base import limits, notify
from morphcli.base.errors import UsageError, unknown_name_message
from morphcli.declare.operator import Operator, option_for_parameter
from morphcli.declare.options import BorderRule, Connectivity, Option
from morphcli.declare.read_options import FILE_READ_OPTIONS, READ_OPTIONS, ReadOptions
from morphcli.operators import OPERATORS
from morphcli.recipe.library import built_in
from morphcli.recipe.plan import Plan, Reference, Save, Step, make_step, options_of
from morphcli.recipe.vocabulary import unknown_command, unknown_option
from morphcli.recipe.words import FIELDS, NAME, Recipe, Word

#: The options that can be set once for all the steps of a recipe.
STEP_DEFAULTS: dict[str, Option] = {
    "border": option_for_parameter("border", BorderRule, None),
    "connectivity": option_for_parameter("connectivity", Connectivity, 8),
    **{key: option for key, option in READ_OPTIONS.items() if key not in FILE_READ_OPTIONS},
}
_OTHER_COMMANDS = ("pipeline", "recipes", "se", "show", "completion")
#: Names that a recipe cannot give to a result: the operators of version 0.1. Later operators are
#: not added, because a stored recipe may already use such a name.
_RESERVED = """
    erode dilate open close gradient tophat blackhat smooth asf laplacian toggle rank median
    color-erode color-dilate color-open color-close color-smooth color-gradient color-tophat
    color-blackhat invert and or xor subtract shift reflect threshold gray hitmiss corners
    endpoints junctions thin thicken boundary contours hull skeleton unskeleton prune branches
    geodesic-dilate geodesic-erode reconstruct open-rec close-rec hysteresis hmax hmin maxima
    minima area-open area-close fill-holes fill component clear-border label count keep distance
    expand-labels watershed split ultimate-erode measure granulometry texture profile overlay
    compare info
"""


def parse(
    recipes: str | Sequence[Recipe],
    settings: Mapping[str, str] | None = None,
    options: Mapping[str, Any] | None = None,
    python_values: Mapping[str, Any] | None = None,
) -> Plan:
    """Parse one recipe (a pipeline of image operations), or several that run in sequence. Return
    the validated steps as a `Plan`.

    `settings` holds the values that `--set` gives to the recipes' parameters. `options` holds the
    parsed options of the whole run. Those in `STEP_DEFAULTS` apply to every step, those in
    `FILE_READ_OPTIONS` apply to the input, and any others are ignored.

    `python_values` maps placeholders such as `{mask}` to Python values such as arrays. For a second
    image, the plan stores the placeholder instead of a path.
    """
    recipes = [Recipe(recipes)] if isinstance(recipes, str) else recipes
    settings, options = settings or {}, options or {}
    parameters = dict.fromkeys(name for recipe in recipes for name in recipe.parameter_names())
    for name in settings.keys() - parameters:
        raise UsageError(f"--set: {unknown_name_message('parameter', name, parameters)}")
    defaults = {key: options[key] for key in STEP_DEFAULTS if key in options}
    builder = _PlanBuilder(defaults, python_values or {})
    for recipe in recipes:
        builder.add_recipe(recipe, settings)
    for key in sorted(defaults.keys() - READ_OPTIONS.keys()):
        if not any(key in step.inherited and key in step.given for step in builder.steps):
            notify.note(f"--{key} has no effect on any step")
    read_options = ReadOptions.of({key: options.get(key) for key in FILE_READ_OPTIONS})
    steps, saves = tuple(builder.steps), tuple(builder.saves)
    return Plan(steps, builder.current, saves, builder.saved_last, read_options)


class _PlanBuilder:
    """Collects the operator steps and `save` commands while recipe text is parsed into a `Plan`."""

    def __init__(self, defaults: Mapping[str, Any], python_values: Mapping[str, Any]) -> None:
        self.defaults, self.python_values = defaults, python_values
        self.steps: list[Step] = []
        self.saves: list[Save] = []
        self.current = 0  # the id of the result that the next step takes as its input
        self.saved_last = False

    def add_recipe(self, recipe: Recipe, settings: Mapping[str, str]) -> None:
        """Parse a recipe, and append its steps to those parsed so far. `settings` holds the `--set`
        values for the recipe's `{parameter}` placeholders.

        In the recipe, `input` names the result of the previous recipe. The names that a recipe
        gives to results are not visible in other recipes.
        """
        self.error = recipe.error
        self.names = {"input": self.current}  # the id of each named result
        size_before = len(self.steps) + len(self.saves)
        for name, steps in recipe.chains(settings):
            first = steps[0][0]
            if len(steps[0]) == 1 and first.text in self.names:
                self.current, self.saved_last = self.names[first.text], False
                steps = steps[1:]
            for words in steps:
                self._add(words)
            if name:
                self._name_result(name)
        if len(self.steps) + len(self.saves) == size_before:
            raise recipe.error(len(recipe.text.rstrip()), "the recipe has no steps")

    def _name_result(self, word: Word) -> None:
        """Handle `NAME =` in a recipe: let later steps refer to the latest result by the name
        `word`. Raise an error if the name is reserved.
        """
        if word.text in (*_RESERVED.split(), *_OTHER_COMMANDS, "save", "input"):
            raise self.error(word.offset, f"{word.text!r} is a reserved word; choose another name")
        self.names[word.text] = self.current

    def _require_image(self, result_id: int, word: Word) -> int:
        """Check that recipe step number `result_id` gives an image and not a table, and return the
        number. The error message points at `word` in the recipe.
        """
        if result_id and (step := self.steps[result_id - 1]).output.is_table:
            problem = f"{step.operator.name} gives a table, and an image is needed here"
            raise self.error(word.offset, problem)
        return result_id

    def _add(self, words: list[Word]) -> None:
        """Parse the words of one recipe step, which is an operator with its options or a `save`
        command, and append it to the steps parsed so far.
        """
        head = words[0]
        if len(self.steps) + len(self.saves) >= limits.RECIPE_STEPS:
            problem = f"a recipe may have at most {limits.RECIPE_STEPS:,} steps"
            raise self.error(head.offset, problem)
        self.saved_last = head.text == "save"
        if self.saved_last:
            self._add_save(words)
        else:
            self._add_step(words)

    def _add_save(self, words: list[Word]) -> None:
        if len(words) != 2 or words[1].text in ("", "-"):
            raise self.error(words[0].offset, "save takes one path; quote it if it has spaces")
        self.saves.append(Save(self.current, words[1].text))

    def _find_operator(self, head: Word) -> Operator:
        """Return the operator that a step's first word names, or raise an error with advice."""
        if head.text in self.names and head.text not in OPERATORS:
            problem = (
                f"{head.text!r} names a result, so it can only stand alone at the start of a "
                f"chain, as in: {head.text} | erode"
            )
            raise self.error(head.offset, problem)
        if head.text in (*_OTHER_COMMANDS, "morph"):
            raise self.error(
                head.offset,
                f"{head.text!r} is not a recipe step; "
                "start each step with an operator's name, as in: erode disk:3",
            )
        if head.text not in OPERATORS:
            names = [*OPERATORS, "save", *self.names]
            raise self.error(head.offset, unknown_command("step", head.text, names, built_in()))
        return OPERATORS[head.text]

    def _add_step(self, words: list[Word]) -> None:
        head = words[0]
        operator = self._find_operator(head)
        source = self._require_image(self.current, head)
        # An operator's own option of the same name, such as pick's --channel, inherits no default.
        shadowed = READ_OPTIONS.keys() - operator.read_options.keys()
        defaults = {key: value for key, value in self.defaults.items() if key not in shadowed}
        typed = self._parse_options(operator, words[1:])
        given = defaults | typed
        try:
            step = make_step(operator, given, source, " ".join(word.text for word in words))
        except UsageError as error:
            raise self.error(head.offset, str(error)) from None
        previous = self.steps[source - 1] if source else None
        are_chosen = bool(previous and (previous.chooses_objects or previous.are_objects_chosen))
        inherited = frozenset(defaults.keys() - typed.keys())
        self.steps.append(step._replace(inherited=inherited, are_objects_chosen=are_chosen))
        self.current = len(self.steps)

    def _parse_options(self, operator: Operator, words: list[Word]) -> dict[str, Any]:
        """Parse the words after an operator's name into option values, keyed by option name.

        Words without a flag fill the options in `operator.positional_options` that no flag has
        set, in order.
        """
        options = options_of(operator)
        flags = {flag: name for name, option in options.items() for flag in option.flags}
        given: dict[str, Any] = {}
        typed: dict[str, list[str]] = defaultdict(list)

        def add_value(name: str, word: Word) -> None:
            """Parse a word as an option's value and store it, appending if the option repeats."""
            typed[name].append(word.text)
            if not options[name].many:
                options[name].note_repeated(typed[name])
            value = self._parse_value(options[name], word)
            given[name] = [*given.get(name, ()), value] if options[name].many else value

        positional = []
        rest = iter(words)
        for word in rest:
            if not _is_option(word):
                positional.append(word)
                continue
            flag, value = _split_flag(word)
            if flag in ("-o", "--output"):
                raise self.error(
                    word.offset, "-o cannot be used inside a recipe; add the step save PATH"
                )
            if flag not in flags:
                raise self.error(word.offset, f"{operator.name}: {unknown_option(flag, flags)}")
            key = flags[flag]
            if options[key].is_flag:
                if value:
                    raise self.error(value.offset, f"{flag} takes no value")
                given[key] = True
            elif value := value or next(rest, None):
                add_value(key, value)
            else:
                raise self.error(word.offset, f"{flag} needs a value: {options[key].metavar}")
        for word in positional:
            candidates = operator.positional_options
            free = (name for name in candidates if name not in given or options[name].many)
            if (name := next(free, None)) is None:
                raise self.error(word.offset, f"{operator.name} does not expect {word.text!r} here")
            add_value(name, word)
        return given

    def _parse_value(self, option: Option, word: Word) -> Any:
        if option.image:
            return word.text if word.text in self.python_values else self._parse_reference(word)
        value = self.python_values.get(word.text, word.text)
        try:
            return option.parse(value) if option.parse else value
        except UsageError as error:
            raise self.error(word.offset, f"--{option.name}: {error}") from None

    def _parse_reference(self, word: Word) -> Reference:
        """Parse the value of an image option such as `--with`. If the word names an earlier step's
        result, return that step's number. Otherwise return it as a file path, which must exist or
        be a template like `{stem}.png`.
        """
        if word.text in self.names:
            return self._require_image(self.names[word.text], word)
        if not is_template(word.text) and not os.path.exists(word.text):
            if re.fullmatch(NAME, word.text):
                raise self.error(word.offset, unknown_name_message("name", word.text, self.names))
            raise self.error(word.offset, f"no file {word.text!r}")
        return word.text


def is_template(path: str) -> bool:
    """Tell whether a path contains a field that is filled in for each input, such as `{stem}`."""
    return any(f"{{{field}}}" in path for field in FIELDS)


def _is_option(word: Word) -> bool:
    """Tell whether a word is an option flag: it starts with an unquoted dash, and is neither a lone
    dash nor a negative number.
    """
    return word.is_bare and bool(re.match(r"-[^\d.]", word.text))


def _split_flag(word: Word) -> tuple[str, Word | None]:
    """Split `--name=value` or `-nvalue` into the flag and its value, which is None if absent."""
    if word.text.startswith("--"):
        flag, sign, value = word.text.partition("=")
        return flag, Word(value, word.offset + len(flag) + 1, False) if sign else None
    return word.text[:2], Word(word.text[2:], word.offset + 2, False) if word.text[2:] else None
