"""The `morph` group, and the one place where failures become messages and exit statuses."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

import click

from morphcli import __version__
from morphcli.base.errors import MorphError, UsageError, explain, unknown
from morphcli.cli import commands, tools
from morphcli.declare.operator import Family
from morphcli.operators import OPERATORS
from morphcli.run import console

CLOSED_PIPE = 141  # what a shell reports for a program ended by SIGPIPE

_EXAMPLES = """\
morph open -s disk:3 shapes.png -o out.png
morph close -s disk:2 --fg dark text.png | morph count --fg dark
morph pipeline 'tophat disk:15 | threshold otsu | measure' rice.png"""


class Morph(click.Group):
    """Makes each command when it is asked for, and lists them by family."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*OPERATORS, *tools.TOOLS]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in OPERATORS:
            return commands.for_operator(OPERATORS[cmd_name])
        return tools.TOOLS[cmd_name]() if cmd_name in tools.TOOLS else None

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        names = self.list_commands(ctx)
        if args[0] not in names and not ctx.resilient_parsing:
            raise UsageError(unknown("command", args[0], names) + "\nSee 'morph --help'.")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for family in Family:
            with formatter.section(family.value):
                members = (one for one in OPERATORS.values() if one.family is family)
                formatter.write_dl([(one.name.ljust(16), one.summary) for one in members])
        with formatter.section("Tools"):
            rows = [
                (name.ljust(16), make().get_short_help_str(70))
                for name, make in tools.TOOLS.items()
            ]
            formatter.write_dl(rows)
        commands.write_examples(formatter, _EXAMPLES)


def _group() -> click.Group:
    group = Morph(
        "morph",
        help="Mathematical morphology for the shell. 'morph COMMAND --help' explains a command.",
        subcommand_metavar="COMMAND [OPTIONS] [INPUT]... [-o OUTPUT]",
        options_metavar="",
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    return click.version_option(__version__, "--version", message="morph %(version)s")(group)


def _dispatch(arguments: Sequence[str]) -> int:
    group = _group()
    if instruction := os.environ.get("_MORPH_COMPLETE"):
        from click.shell_completion import shell_complete

        return shell_complete(group, {}, "morph", "_MORPH_COMPLETE", instruction)
    if list(arguments[:1]) in ([], ["help"]):
        arguments = [*arguments[1:2], "--help"]
    try:
        with group.make_context("morph", list(arguments), obj=tuple(arguments)) as ctx:
            return int(group.invoke(ctx) or 0)
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "morph"
        raise UsageError(f"{error.format_message()}\nSee '{command} --help'.") from None


def run(arguments: Sequence[str]) -> int:
    """Run a command line, without the word `morph`, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(
            errors="surrogateescape" if sys.stdout.encoding == "utf-8" else "replace"
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            status = _dispatch(arguments)
        if sys.stdout is not None:
            sys.stdout.flush()
        return status
    except BrokenPipeError:
        status = CLOSED_PIPE
    except Exception as error:
        console.say(explain(error))
        status = error.status if isinstance(error, MorphError) else 1
    _drop_unwritable_output()
    return status


def _drop_unwritable_output() -> None:
    """Python flushes standard output when it exits, and would report the same failure again."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
