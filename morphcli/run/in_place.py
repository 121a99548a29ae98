"""Checks that `--in-place`, which replaces the only copy of a file, loses no part of the input."""

from morphcli.base import notify
from morphcli.base.errors import MorphError
from morphcli.declare.operator import Input
from morphcli.files.source import Source
from morphcli.image.model import Image
from morphcli.recipe.plan import Plan


def check(plan: Plan, source: Source, first: Image) -> None:
    """Raise an error if `--in-place` would lose part of the input file, such as pages or channels.
    `first` is the input's first page.
    """
    if source.trailing.has_image:
        raise MorphError(
            "--in-place would lose an extra image that follows the first in this file; use -o"
        )
    if attachments := source.trailing.attachments:
        notify.note(f"--in-place drops {' and '.join(attachments)} in this file")
    if first.file.unread:
        raise MorphError(f"--in-place would lose {first.file.unread}; use -o")
    has_planes = first.has_bands or first.file.channel
    result_id = plan.output
    while step := plan.producer(result_id):
        leaves_one = step.read_options.channel and not step.output.replaces_pixels
        if step.operator.input is Input.PAGES or (has_planes and leaves_one):
            raise MorphError(
                f"--in-place would lose the pages or channels that '{step.text}' leaves out; use -o"
            )
        result_id = step.source
