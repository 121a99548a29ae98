"""Runs a plan on one page for `--frames`, and lists the intermediate images (stages) of the run."""

from collections.abc import Callable

from morphcli import stages
from morphcli.base import notify
from morphcli.base.errors import UsageError
from morphcli.base.values import size_text
from morphcli.declare.operator import Output
from morphcli.image.interpretation import interpret
from morphcli.image.model import Image
from morphcli.recipe.evaluate import StepResult
from morphcli.recipe.plan import Plan
from morphcli.render.frames import SWEEP_SIDE, Recording
from morphcli.render.sections import Cuts
from morphcli.render.stage_log import StageLog
from morphcli.run.request import Request


def record_stages(
    request: Request,
    name: str,
    first: Image,
    run: Callable[[], list[StepResult]],
    rerun: Callable[[], list[StepResult]],
) -> tuple[list[StepResult], Recording]:
    """Run a recipe by calling `run`, and record its intermediate images for `--frames`. Return the
    pair (results of `run`, `Recording`).

    `first` is the input page that `run` processes, and `name` is the input's file name.

    `run` returns a list with the page's output, or an empty list. `rerun` must return an equal list
    without side effects; the recording calls it to get the pixels of the stages that are shown.
    """
    plan, sweep = request.plan, request.frames_sweep
    if sweep:
        _check_sweep(first)
    widths = [0]

    def measure(number: int, stage: stages.Stage) -> None:
        """If an intermediate image is a recipe step's result, record its width. `--frames` later
        pads all its pictures to the largest width.
        """
        if stage.rank is stages.StageRank.RESULT:
            widths.append(stage.image().shape[-1])

    may_grow = any(step.output is Output.PICTURE for step in plan.steps)
    log = StageLog(measure) if may_grow else StageLog()

    def show_output(results: list[StepResult]) -> list[StepResult]:
        """Make sure that the recipe's output image is the last picture of `--frames`. `results` is
        a list that holds the output, and is returned unchanged.

        If the output is the last step's result, it is recorded already.
        """
        if results and isinstance(results[0], Image) and plan.output < len(plan.steps):
            earlier = stages.show("output", results[0], given="input")
            stages.show("output", results[0], "$1", earlier, rank=stages.StageRank.RESULT)
        return results

    with notify.scoped_value(stages.viewer, log):
        results = show_output(run())
    if sweep and results and not any(entry.stage.probe for entry in log.entries):
        notify.note(
            "--frames-sweep has no effect, because no step moves a structuring element over the "
            "image"
        )
    shown = interpret(plan.interpret_input(first))
    cuts = Cuts(shown) if shown.is_volume else None
    width = max(widths) if max(widths) > first.shape[-1] else 0
    return results, Recording(
        log.entries, lambda: show_output(rerun()), shown, sweep, _title(plan), name, cuts, width
    )


def _check_sweep(image: Image) -> None:
    """Raise a usage error if the image is a volume or is too large for `--frames-sweep`."""
    if image.is_volume:
        raise UsageError("--frames-sweep works only in 2-D, and this is a volume")
    if max(image.shape) > SWEEP_SIDE:
        limit, size = f"{SWEEP_SIDE}x{SWEEP_SIDE}", size_text(image.shape)
        raise UsageError(f"--frames-sweep needs an image of at most {limit}, not {size}")


def _title(plan: Plan) -> str:
    """Return a recipe's steps as one line of text, such as "erode | dilate".

    A step that takes the previous step's result follows `|`. Any other step follows `;`.
    """
    title = ""
    for previous_id, step in enumerate(plan.steps):
        title += (" | " if step.source == previous_id else "; ") + step.text
    return title.removeprefix(" | ")
