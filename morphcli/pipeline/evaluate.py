"""Runs a plan on one image."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext

from morphcli.adapt import chain
from morphcli.adapt.call import each_second
from morphcli.adapt.channels import is_other_channel
from morphcli.base import watch
from morphcli.base.errors import about
from morphcli.base.table import Table
from morphcli.image.image import Image
from morphcli.pipeline.plan import Plan, Reference

Result = Image | Table


def evaluate(
    plan: Plan,
    inputs: list[Image],
    load: Callable[[str], Image],
    prepare: Callable[[int, Image], Image] = lambda slot, image: image,
    in_detail: bool = False,
) -> Iterator[tuple[int, Result]]:
    """Yield each slot with its content, the input first. A slot is freed after its last use.

    The input is taken out of the list `inputs`, so that the caller need not keep it alive.
    `load` gives a second image, and `prepare` may adjust each image before it is used.
    With several steps, a viewer sees one stage a step, unless `in_detail`.

    A page of a hyperstack ends at a step that makes a table or labels of another channel.
    """
    last_use = {slot: number for number, step in enumerate(plan.steps, 1) for slot in step.slots()}
    several = len(plan.steps) > 1
    slots = {0: plan.with_reading(prepare(0, inputs.pop()))}
    yield 0, slots[0]

    def fetch(reference: Reference, _: object) -> Image:
        return slots[reference] if isinstance(reference, int) else load(reference)

    for number, step in enumerate(plan.steps, 1):
        passes_through = step.output.replaces_pixels
        if is_other_channel(slots[step.source], step.reading.channel) and not passes_through:
            return
        with (
            about(step.text, locates=False) if several else nullcontext(),
            watch.unwatched() if several and not in_detail else nullcontext(),
        ):
            values = each_second(step.operator, step.values, fetch)
            result = chain.apply(
                step.operator, slots[step.source], values, step.reading, plan.is_command
            )
        if isinstance(result, Image):
            slots[number] = result = prepare(number, result)
            if several:
                watch.stage(step.text, result)
        slots = {slot: kept for slot, kept in slots.items() if last_use.get(slot, 0) > number}
        del values
        yield number, result
        del result
