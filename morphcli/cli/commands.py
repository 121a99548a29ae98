"""Makes Click commands from declared options."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import click

from morphcli.base.errors import UsageError
from morphcli.cli import shared
from morphcli.declare import volumes
from morphcli.declare.operator import Operator
from morphcli.declare.options import REQUIRED, Option
from morphcli.elements import StructuringElement
from morphcli.pipeline.plan import Plan, make_step, options_of
from morphcli.run.batch import carry_out
from morphcli.run.request import Request

Given = dict[str, Any]


def write_examples(formatter: click.HelpFormatter, examples: str) -> None:
    with formatter.section("Examples" if "\n" in examples else "Example"):
        for line in examples.splitlines():
            formatter.write(f"  {line}\n")


def describe(option: Option) -> str:
    """An option's help with its default."""
    if option.default is REQUIRED:
        return f"{option.help} Required."
    silent = option.default is None or option.default == () or option.is_flag
    if silent:
        return option.help
    solid = volumes.DEFAULTS.get(option.default) if option.name in volumes.WITH_DEFAULTS else None
    return f"{option.help} Default: {option.default}{f', or {solid} in a volume' * bool(solid)}."


def _parameter(key: str, option: Option) -> click.Option:
    def complete(ctx: click.Context, param: click.Parameter, start: str) -> list[Any]:
        from click.shell_completion import CompletionItem

        words = [word for word in option.words if word.startswith(start.lower())]
        is_path = option.metavar in ("PATH", "IMAGE", "SPEC", "RECIPE")
        return words or ([CompletionItem(start, type="file")] if is_path else [])

    flags = [key, *([f"-{option.short}"] if option.short else []), f"--{option.name}"]
    flags += [f"--{option.alias}"] if option.alias else []
    if option.is_flag:
        return click.Option(flags, is_flag=True, help=option.help)
    return click.Option(
        flags,
        metavar=option.metavar,
        help=describe(option),
        multiple=option.many,
        shell_complete=complete,
    )


class Command(click.Command):
    """A command whose help has sections of options and an example.

    `action` gets the positional words, and the checked values of the options that were given.
    """

    def __init__(
        self,
        name: str,
        paragraphs: Sequence[str],
        sections: Mapping[str, Mapping[str, Option]],
        usage: str,
        examples: str,
        action: Callable[[tuple[str, ...], Given], int | None],
        words: Sequence[str] = (),
    ) -> None:
        self.sections, self.examples, self.action = sections, examples, action
        self.options = {key: one for section in sections.values() for key, one in section.items()}
        positional = click.Argument(
            ["words"], nargs=-1, metavar=usage, type=click.Path(readable=False, allow_dash=True)
        )
        if words:
            positional = click.Argument(
                ["words"],
                nargs=-1,
                metavar=usage,
                shell_complete=lambda c, p, start: [w for w in words if w.startswith(start)],
            )
        parameters = [
            positional,
            *(_parameter(key, option) for key, option in self.options.items()),
        ]
        super().__init__(name, params=parameters, help="\n\n".join(paragraphs))

    def invoke(self, ctx: click.Context) -> int | None:
        given = {}
        for key, option in self.options.items():
            if ctx.get_parameter_source(key) is click.core.ParameterSource.COMMANDLINE:
                try:
                    given[key] = option.checked(ctx.params[key])
                except UsageError as error:
                    flag = f"-{option.short}" if option.short else f"--{option.name}"
                    raise UsageError(f"{flag}: {error}") from None
        return self.action(ctx.params["words"], given)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_examples(formatter, self.examples)
        records = {one.name: one.get_help_record(ctx) for one in self.params}
        for title, section in self.sections.items():
            if section:
                with formatter.section(title):
                    formatter.write_dl([record for key in section if (record := records[key])], 24)


def submit(plan: Plan, inputs: tuple[str, ...], given: Given) -> int:
    settings = {key: value for key, value in given.items() if key in shared.OPTIONS}
    return carry_out(
        Request(plan.agreed(), inputs, command=click.get_current_context().obj, **settings)
    )


def _step_text(operator: Operator, given: Given) -> str:
    """The command as a recipe would have it, for captions and timings."""
    typed, words = click.get_current_context().params, [operator.name]
    for key, option in options_of(operator).items():
        if key in given:
            flag = f"-{option.short}" if option.short else f"--{option.name}"
            for value in typed[key] if option.many else [typed[key]]:
                words += [flag] if option.is_flag else [flag, value]
    return " ".join(words)


def _check_first_input(operator: Operator, inputs: tuple[str, ...]) -> None:
    """`morph open disk:3 in.png` is how a recipe says it; show how a command does."""
    main = operator.options[operator.main[0]] if operator.main else None
    if not inputs or not main or not main.parse or os.path.lexists(inputs[0]) or inputs[0] == "-":
        return
    try:
        value = main.parse(inputs[0])
    except UsageError:
        return
    if not isinstance(value, StructuringElement) or value.path is None:
        flag = f"-{main.short}" if main.short else f"--{main.name}"
        raise UsageError(f"there is no file {inputs[0]!r}; did you mean {flag} {inputs[0]}?")


def for_operator(operator: Operator) -> Command:
    def action(inputs: tuple[str, ...], given: Given) -> int:
        _check_first_input(operator, inputs)
        step = make_step(operator, given, 0, _step_text(operator, given))
        return submit(Plan((step,), output=1, is_command=True), inputs, given)

    own = {
        key: option for key, option in options_of(operator).items() if key not in operator.reading
    }
    return Command(
        operator.name,
        [operator.summary, *operator.paragraphs],
        {"Options": own, "Reading the image": operator.reading, **shared.SECTIONS},
        "[INPUT]...",
        f"morph {operator.name} {operator.example}",
        action,
    )
