"""The top-level `morph` command, which also turns failures into messages and exit statuses."""

import io
import os
import re
import shlex
import sys
import textwrap
import warnings
from collections.abc import Sequence

import click

from morphcli import __version__
from morphcli.base.errors import MorphError, UsageError, debug_traceback, explain
from morphcli.cli import commands, help_pages, strays, tools
from morphcli.operators import OPERATORS, SECTIONS
from morphcli.recipe.library import built_in
from morphcli.recipe.vocabulary import unknown_command
from morphcli.run import console
from morphcli.run.notes import StrictFailure

CLOSED_PIPE = 141  # what a shell reports for a program ended by SIGPIPE

_USAGE = "COMMAND [OPTIONS] [INPUT]... [-o OUTPUT]"
_EXAMPLES = """\
morph open -s disk:3 shapes.png -o out.png       # remove thin parts
morph close --fg dark text.png -o out.png        # mend gaps in dark print
morph measure shapes.png -o out.csv              # list each object's size
morph pipeline 'tophat disk:15 | threshold | count' rice.png   # count grains"""
_COMMANDS_BY_SECTION = SECTIONS | {"Tools": list(tools.TOOLS)}


class MorphGroup(click.Group):
    """The Click group of all commands. It builds each command on demand and lists them by
    section.
    """

    context_class = help_pages.HelpContext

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
            problem = unknown_command("command", args[0], names, built_in())
            if os.path.isfile(args[0]):
                problem = (
                    f"the command comes before the file, as in: morph erode {shlex.quote(args[0])}"
                )
            raise UsageError(f"{problem}\nSee 'morph --help'.")
        return super().resolve_command(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        assert isinstance(formatter, help_pages.HelpFormatter)
        formatter.write_examples(_EXAMPLES)
        super().format_options(ctx, formatter)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.list_commands(ctx)))
        for title, names in _COMMANDS_BY_SECTION.items():
            with formatter.section(title):
                formatter.write_dl([(name.ljust(width), _summary(name)) for name in names])
        with formatter.section("More help"):
            formatter.write_text("'morph COMMAND --help' explains one command.")
            formatter.write_text(_where_the_manual_is())


def _where_the_manual_is() -> str:
    """Return a sentence that points to the manual. It gives the full path if morph runs from its
    source folder, because an installed package does not include the manual.
    """
    source = os.path.dirname(os.path.dirname(os.path.dirname(__file__)))
    if os.path.isfile(tutorial := os.path.join(source, "docs", "tutorial.md")):
        return f"The manual starts with {tutorial}"
    return "The manual is the folder docs/ of morph's source code. Start with tutorial.md."


def _summary(name: str) -> str:
    if name in OPERATORS:
        return OPERATORS[name].help.summary
    return tools.TOOLS[name]().get_short_help_str(70)


def _first_screen() -> str:
    """Return the overview that `morph` prints without arguments, which fits a terminal of 80×24."""
    lines = [f"Usage: morph {_USAGE}", "", "Examples:", textwrap.indent(_EXAMPLES, "  ")]
    lines += ["", "Commands:"]
    for title, names in _COMMANDS_BY_SECTION.items():
        listed = textwrap.shorten(" ".join(names), 61, placeholder=" ...", break_on_hyphens=False)
        lines.append(f"  {title:<17}{listed}")
    lines.append("\n'morph --help' lists all commands, and 'morph COMMAND --help' explains one.")
    return "\n".join(lines)


def _make_group() -> click.Group:
    group = MorphGroup(
        "morph",
        help="Clean up, count and measure the shapes in images, with mathematical morphology.",
        subcommand_metavar=_USAGE,
        options_metavar="",
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    return click.version_option(__version__, "--version", message="morph %(version)s")(group)


def _normalize_arguments(arguments: list[str]) -> list[str]:
    """Rewrite command-line arguments that ask for help or the version into the form that Click
    expects. For example, `morph help` becomes `morph --help`.

    Any other first word with one dash is passed on as a command name, so that it gets a hint.
    """
    if arguments == ["version"]:
        return ["--version"]
    if arguments[0] in ("help", "--help-all"):
        arguments = [*arguments[1:2], "--help"]
    if arguments[0] in ("-help", "-version"):
        return [f"-{arguments[0]}"]
    return ["--", *arguments] if re.fullmatch(strays.ONE_DASH, arguments[0]) else arguments


def _dispatch(arguments: Sequence[str]) -> int:
    group = _make_group()
    if instruction := os.environ.get("_MORPH_COMPLETE"):
        from morphcli.cli import completion

        return completion.answer(group, instruction)
    if not arguments:
        print(_first_screen())
        return 0
    arguments = _normalize_arguments(list(arguments))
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
    except StrictFailure as failure:
        console.say(str(failure))
        status = failure.status
    except Exception as error:
        console.say(explain(error) + debug_traceback(error))
        status = error.status if isinstance(error, MorphError) else 1
    _drop_unwritable_output()
    return status


def _drop_unwritable_output() -> None:
    """Redirect standard output to the null device if it cannot be flushed.

    Otherwise Python would flush it again at exit, and report the same failure twice.
    """
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
