"""The commands that are not operators."""

import os
import textwrap
from collections.abc import Callable

import click

from morphcli.base.errors import UsageError, error_context, unknown_name_message
from morphcli.cli import help_pages, preview, shared, strays
from morphcli.cli.commands import Command, Given, submit
from morphcli.declare.help_text import HelpText
from morphcli.declare.options import SHAPE_WORDS, Option
from morphcli.declare.read_options import FILE_READ_OPTIONS
from morphcli.elements import SHAPES, as_element, store
from morphcli.files import safe
from morphcli.recipe import library, parse
from morphcli.recipe.words import Recipe

SHELLS = ("bash", "zsh", "fish")


def _single_word(words: tuple[str, ...], what: str) -> str:
    if len(words) != 1:
        raise UsageError(f"give one {what}")
    return words[0]


def _parse_setting(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign:
        raise UsageError(f"expected NAME=VALUE, not {text!r}")
    return name, value


def _pipeline_command() -> Command:
    recipes_help = (
        "Read the steps from a recipe file, or from a built-in recipe (see `morph recipes`). "
        "Repeat the option to run several recipes in turn."
    )
    own_options = shared.named_options(
        file=Option(recipes_help, "RECIPE", short="f", many=True, words=tuple(library.built_in())),
        set=Option(
            "Set a recipe's parameter. You can repeat this option.",
            "NAME=VALUE",
            _parse_setting,
            many=True,
        ),
    )

    def action(words: tuple[str, ...], given: Given) -> int:
        recipes, paths = [], []
        for name in given.get("file", ()):
            text, path = library.read_recipe(name)
            recipes.append(Recipe(text, name))
            paths.append(path)
        if not recipes:
            if not words or (words[0].endswith(".morph") and os.path.isfile(words[0])):
                raise UsageError("give the steps, as in 'open disk:3 | count', or a recipe with -f")
            recipes, words = [Recipe(words[0].replace("\r\n", "\n"))], words[1:]
        strays.check_for_steps(words)
        plan = parse.parse(recipes, dict(given.get("set", ())), given)
        plan = plan._replace(recipes=tuple(paths))
        if given.get("dry_run"):
            print("\n".join(plan.describe()))
        return submit(plan, words, given) if words or not given.get("dry_run") else 0

    text = HelpText(
        "Run several steps, or a recipe, without files in between.",
        "Write each step like its command, but without `morph` and the file names, and separate "
        "the steps with `|`. You can leave out the flag of a step's main option, so `open disk:3` "
        "means `open -s disk:3`. You can also name results and save intermediate ones.",
        (
            "A new line or `;` starts a new chain of steps. `NAME =` before a chain names its "
            "result. A later chain can start with that name, or with `input`. The step `save PATH` "
            "writes an intermediate result to a file. The result of the last chain is the output.",
        ),
    )
    sections = {
        "Recipes": own_options,
        "Reading the input": FILE_READ_OPTIONS,
        "Defaults for every step": parse.STEP_DEFAULTS,
        **shared.SECTIONS,
    }
    return Command(
        "pipeline",
        text,
        help_pages.with_common_first([*own_options, "output", "fg"], sections),
        "['STEP | STEP | ...'] [INPUT]...",
        "morph pipeline 'tophat disk:15 | threshold' rice.png -o out.png\n"
        "morph pipeline -f grains --set radius=20 rice.png",
        action,
    )


def _recipes_command() -> Command:
    def action(words: tuple[str, ...], given: Given) -> None:
        recipes = library.built_in()
        if not words:
            for name, path in recipes.items():
                line = f"{name:<18}{library.description(path)}"
                print(textwrap.fill(line, 80, subsequent_indent=" " * 18) if os.isatty(1) else line)
        elif (name := _single_word(words, "recipe's name")) in recipes:
            print(library.read_recipe(recipes[name])[0], end="")
        else:
            raise UsageError(unknown_name_message("recipe", name, recipes))

    text = HelpText(
        "List the built-in recipes, or print one.",
        "A recipe is a ready-made pipeline. Run one with `morph pipeline -f NAME`.",
    )
    return Command(
        "recipes", text, {}, "[NAME]", "morph recipes grains", action, list(library.built_in())
    )


def _se_command() -> Command:
    options = {
        "output": shared.OPTIONS["output"]._replace(
            help="Save the element as `.txt`, `.csv`, `.json`, `.npy` or an image."
        ),
        "to": shared.OPTIONS["to"]._replace(help="The output format, if there is no extension."),
    }

    def action(words: tuple[str, ...], given: Given) -> None:
        element = as_element(_single_word(words, "element, such as disk:3"))
        path, to = given.get("output", safe.STANDARD), given.get("to")
        if path == safe.STANDARD and not to:
            print(store.to_text(element, pretty=os.isatty(1)), end="")
            return
        if path == safe.STANDARD and os.isatty(1) and to not in store.TEXT_FORMATS:
            raise UsageError("an image cannot be written to a terminal; add -o")
        if element.path and os.path.exists(path) and os.path.samefile(path, element.path):
            raise UsageError(f"{path} is also read by this command, and would be lost")
        with error_context(path):
            content = store.to_bytes(element, path, to)
            with safe.writing(path) as file:
                file.write(content)

    shapes = ", ".join(f"{name}:{shape.usage}" for name, shape in SHAPES.items())
    text = HelpText(
        "Print a structuring element, or save it for -s.",
        f"SPEC can be a named shape: {shapes}.\n\n"
        "SPEC can also be a file, rows of 0 and 1 such as `010/111/010`, or rows of heights such "
        "as `heights:0,10,0/.,5,.` (a dot is an empty cell). Add `@X,Y` after SPEC to move the "
        "origin. Put `reflect:` before SPEC to turn the element by 180°.",
    )
    return Command(
        "se", text, {"Options": options}, "SPEC", "morph se disk:2.5", action, SHAPE_WORDS
    )


def _completion_command() -> Command:
    def action(words: tuple[str, ...], given: Given) -> int:
        from morphcli.cli import completion

        if (shell := _single_word(words, f"of {', '.join(SHELLS)}")) not in SHELLS:
            raise UsageError(unknown_name_message("shell", shell, SHELLS))
        group = click.get_current_context().find_root().command
        return completion.answer(group, f"{shell}_source")

    text = HelpText(
        "Print a script that lets a shell complete commands.",
        "To complete commands, options and shapes with the Tab key, put this line into "
        "`~/.bashrc`. For zsh or fish, use that shell's name and startup file.\n\n"
        '\b\n  eval "$(morph completion bash)"',  # Click does not wrap a paragraph after \b
    )
    return Command(
        "completion", text, {}, "|".join(SHELLS), "morph completion bash", action, SHELLS
    )


TOOLS: dict[str, Callable[[], Command]] = {
    "pipeline": _pipeline_command,
    "recipes": _recipes_command,
    "se": _se_command,
    "show": preview.command,
    "completion": _completion_command,
}
