"""Makes Click commands from declared options."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from morphcli.base import notify
from morphcli.base.errors import UsageError
from morphcli.cli import help_pages, shared, strays
from morphcli.declare.help_text import HelpText
from morphcli.declare.operator import Operator
from morphcli.declare.options import Option
from morphcli.declare.parsers import require
from morphcli.files import formats
from morphcli.operators import OPERATORS
from morphcli.recipe.plan import Plan, make_step, options_of
from morphcli.recipe.vocabulary import is_long_option, unknown_option
from morphcli.run import console, notes
from morphcli.run.batch import run_request
from morphcli.run.request import Request

Given = dict[str, Any]
_NOTES = "morph.notes"  # the key in Click's `Context.meta`


def _click_option(key: str, option: Option) -> click.Option:
    def complete(ctx: click.Context, param: click.Parameter, start: str) -> list[Any]:
        from click.shell_completion import CompletionItem

        words = [word for word in option.words if word.startswith(start.lower())]
        is_path = option.metavar in ("PATH", "IMAGE", "SPEC", "RECIPE")
        return words or ([CompletionItem(start, type="file")] if is_path else [])

    flags = [key, *option.flags]
    if option.is_flag:
        return click.Option(flags, is_flag=True, help=option.help)
    return click.Option(
        flags,
        metavar=option.metavar,
        help=help_pages.describe(option),
        multiple=True,  # so that a repeated option can get a note
        shell_complete=complete,
    )


def _click_argument(usage: str, words: Sequence[str]) -> click.Argument:
    """Build a command's positional argument for Click. `words` are its shell completions; if there
    are none, the shell completes paths.
    """
    if not words:
        path = click.Path(readable=False, allow_dash=True)
        return click.Argument(["words"], nargs=-1, metavar=usage, type=path)

    def complete(ctx: click.Context, param: click.Parameter, start: str) -> list[str]:
        return [word for word in words if word.startswith(start)]

    return click.Argument(["words"], nargs=-1, metavar=usage, shell_complete=complete)


class Command(click.Command):
    """A Click command that is built from `Option` objects, with sections and an example in its
    help.

    `--help` shows the first section of options. `--help-all` adds the definition and the other
    sections. `action` is called with the positional words and the parsed values of the options that
    were given.
    """

    context_class = help_pages.HelpContext

    def __init__(
        self,
        name: str,
        text: HelpText,
        sections: help_pages.Sections,
        usage: str,
        examples: str,
        action: Callable[[tuple[str, ...], Given], int | None],
        words: Sequence[str] = (),
    ) -> None:
        self.sections, self.examples, self.action = sections, examples, action
        self.options = {key: one for section in sections.values() for key, one in section.items()}
        self.definition = text.definition
        self.shows_all = False
        help_all = click.Option(
            ["--help-all"],
            is_flag=True,
            is_eager=True,
            expose_value=False,
            callback=self._show_all_help,
        )
        parameters = [
            _click_argument(usage, words),
            *(_click_option(key, option) for key, option in self.options.items()),
            help_all,
        ]
        super().__init__(name, params=parameters, help=f"{text.summary}\n\n{text.purpose}")

    def _show_all_help(self, ctx: click.Context, _: click.Parameter, is_given: bool) -> None:
        if is_given and not ctx.resilient_parsing:
            self.shows_all = True
            click.echo(ctx.get_help())
            ctx.exit()

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        flags = {flag: one for one in self.options.values() for flag in one.flags}
        known = [*flags, "--help", "--help-all"]
        dashed = strays.with_one_dash(args, flags)
        for word in () if ctx.resilient_parsing else dashed:
            if is_long_option(word, known):  # Click would take ImageMagick's -size for -s ize
                raise click.UsageError(unknown_option(word, known, OPERATORS), ctx)
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            name = error.option_name
            if not name.startswith("--"):
                name = next((word for word in dashed if name[1] in word), name)
            raise click.UsageError(unknown_option(name, known, OPERATORS), ctx) from None

    def invoke(self, ctx: click.Context) -> int | None:
        """Run the command with its parsed options, and return the exit status.

        Warnings that concern the whole command, and not one input file, are collected here.
        """
        show = None if ctx.params.get("quiet") else console.note
        collector = notes.Collector(show, is_strict=bool(ctx.params.get("strict")))
        ctx.meta[_NOTES] = collector.notes
        with notify.scoped_value(notify.note_handler, collector):
            return self.action(ctx.params["words"], self._parse_given_options(ctx))

    def _parse_given_options(self, ctx: click.Context) -> Given:
        given = {}
        for key, option in self.options.items():
            if ctx.get_parameter_source(key) is click.core.ParameterSource.COMMANDLINE:
                value = ctx.params[key]
                if not (option.many or option.is_flag):
                    option.note_repeated(value)
                    value = value[-1]
                try:
                    given[key] = option.parse_value(value)
                except UsageError as error:
                    raise UsageError(f"{option.flag}: {error}") from None
        return given

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        assert isinstance(formatter, help_pages.HelpFormatter)
        formatter.write_examples(self.examples)
        records = {one.name: one.get_help_record(ctx) for one in self.params}
        sections = [
            (title, [record for key in section if (record := records[key])])
            for title, section in self.sections.items()
            if section
        ]
        common, others = sections[:1], sections[1:]
        for title, rows in common:
            formatter.write_terms(title, rows)
        if self.shows_all:
            if self.definition:
                formatter.write_definition(self.definition)
            for title, rows in others:
                formatter.write_terms(title, rows)
        elif others:
            formatter.write_paragraph()
            formatter.write_text(
                "--help-all shows the exact definition and all options, such as --frames and "
                "--volume."
            )


def submit(plan: Plan, inputs: tuple[str, ...], given: Given) -> int:
    """Run a sequence of operators (`plan`) on the input files, and return the exit status. `given`
    holds the command-line options, such as `-o` and `--jobs`.
    """
    settings = {key: value for key, value in given.items() if key in shared.OPTIONS}
    inputs = tuple(strays.without_format(word)[0] for word in inputs)
    path, to = strays.without_format(settings.get("output", ""))
    if to:
        other = settings.setdefault("to", to).lower()
        is_same = formats.writable().get(to, to) == formats.writable().get(other, other)
        require(is_same, f"-o {to}:- and --to name two formats")
        settings["output"] = path
    require(
        not (given.get("keep_metadata") and given.get("no_keep_metadata")),
        "give either --keep-metadata or --no-keep-metadata",
    )
    ctx = click.get_current_context()
    return run_request(
        Request(
            plan.with_shared_volume_mode(),
            inputs,
            command=ctx.obj,
            notes=ctx.meta[_NOTES],
            **settings,
        )
    )


def _step_text(operator: Operator, given: Given) -> str:
    """Return the operator's name and the options typed for it as one string, such as "erode -s
    disk:3", for captions and timings.
    """
    typed = click.get_current_context().params
    words = [operator.name]
    for key, option in options_of(operator).items():
        if key in given and option.is_flag:
            words.append(option.flag)
        elif key in given:
            for value in typed[key] if option.many else typed[key][-1:]:
                words += [option.flag, value]
    return " ".join(words)


def for_operator(operator: Operator) -> Command:
    """Build the Click command, such as `morph erode`, that runs one operator."""

    def action(inputs: tuple[str, ...], given: Given) -> int:
        strays.note_kernel_size(click.get_current_context().obj)
        strays.check(inputs, operator, options_of(operator))
        step = make_step(operator, given, 0, _step_text(operator, given))
        return submit(Plan((step,), output=1, is_command=True), inputs, given)

    return Command(
        operator.name,
        operator.help,
        help_pages.sections_of(operator),
        "[INPUT]...",
        f"morph {operator.name} {operator.example}",
        action,
    )
