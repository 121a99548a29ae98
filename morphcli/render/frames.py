"""Chooses which stages of a run become frames.

The run is made twice. The first gives the result and counts the stages, and the second makes
images of evenly spaced ones only, so neither memory nor disk grows with the length of the run.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from morphcli.base import watch
from morphcli.base.values import Array
from morphcli.image.image import Image

SWEEP_SIDE = 32


class Sweep(NamedTuple):
    """The element on one pixel of `source`; the frame's picture is done up to that pixel."""

    source: Image
    offsets: Array
    pixel: int

    @property
    def done(self) -> Array:
        shape = self.source.pixels.shape[:2]
        return np.arange(shape[0] * shape[1]).reshape(shape) <= self.pixel


class Frame(NamedTuple):
    caption: str
    picture: Image
    sweep: Sweep | None = None


def same(a: Image, b: Image) -> bool:
    return np.array_equal(a.stacked(), b.stacked(), equal_nan=a.pixels.dtype.kind == "f")


class Tally:
    """The viewer of the first run. With `sweep`, a pass of a window is a stage for each pixel."""

    def __init__(self, first: Image, sweep: bool) -> None:
        self.first, self.sweep, self.total = first, sweep, 0
        self.last: watch.Stage | None = None

    def weight(self, stage: watch.Stage) -> int:
        height, width = self.first.pixels.shape[:2]
        return height * width if self.sweep and stage.source else 1

    def __call__(self, stage: watch.Stage) -> None:
        self.total, self.last = self.total + self.weight(stage), stage

    def replay(
        self,
        run: Callable[[], object],
        result: Frame | None,
        most: int,
        show: Callable[[Frame], None],
    ) -> None:
        """Show the input and at most `most` frames after it, the last of which is the result."""
        show(Frame("input", self.first))
        ends_well = result is None or (
            self.last is not None and same(self.last.image(), result.picture)
        )
        total = self.total + (not ends_well)
        count = min(most, total)
        wanted = [(k + 1) * total // count - 1 for k in reversed(range(count))]
        seen = 0

        def view(stage: watch.Stage) -> None:
            nonlocal seen
            start, seen = seen, seen + self.weight(stage)
            while wanted and wanted[-1] < seen:
                picture = stage.image()
                frame = Frame(stage.caption, picture.but(pixels=picture.pixels.copy()))
                pixel = wanted.pop() - start
                if result and not wanted:  # a stage's image may have changed after it was shown
                    frame = frame._replace(picture=result.picture)
                show(_swept(frame, stage, pixel) if self.sweep and stage.source else frame)

        if wanted and wanted[-1] < self.total:
            with watch.setting(watch.viewer, view), watch.setting(watch.listener, lambda _: None):
                run()
        if result and wanted:
            show(result)


def _swept(frame: Frame, stage: watch.Stage, pixel: int) -> Frame:
    assert stage.source is not None and stage.offsets is not None
    sweep, after = Sweep(stage.source(), stage.offsets, pixel), frame.picture
    pixels = after.pixels.copy()
    pixels[~sweep.done] = sweep.source.pixels[~sweep.done]
    y, x = divmod(pixel, pixels.shape[1])
    return Frame(f"{frame.caption} at {x},{y}", after.but(pixels=pixels), sweep)
