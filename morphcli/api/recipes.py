"""The functions `pipeline` and `frames`, which run a recipe on an array."""

from __future__ import annotations  # so that `help` shows the types by their short names

import copy
import html
import os
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from morphcli.api.files import AnyPath, path_text
from morphcli.api.functions import parse_integer
from morphcli.api.messages import PythonMessages
from morphcli.api.recipe_run import RecipeRun
from morphcli.base import notify
from morphcli.base.errors import error_context
from morphcli.recipe.evaluate import StepResult
from morphcli.render import sequence
from morphcli.run.request import Request

if TYPE_CHECKING:
    from morphcli.render.frames import Recording

_NOTEBOOK_HEIGHT = 640  # of the page in a notebook, in CSS pixels


def pipeline(image: ArrayLike, steps: AnyPath, **parameters: Any) -> Any:
    """Run a recipe, which is a series of operators, on an array.

    Parameters
    ----------
    image : array_like
        The input.
    steps : str or path
        The recipe's text, such as ``'tophat disk:15 | threshold | count'``, the name of a built-in
        recipe, such as ``'particles'``, or the path of a recipe file. The steps are written as for
        the command ``morph pipeline``.
    **parameters
        The value of each ``{parameter}`` in the recipe, with ``_`` in place of ``-``. A value can
        be a number, text, a second image or a structuring element.

        A keyword that is not a parameter of the recipe applies to all the steps. It can be
        `border`, `connectivity`, `boolean`, or a keyword that all functions share, such as `fg`,
        `volume`, `labels` or `spacing`.

    Returns
    -------
    ndarray or Table or int
        The result of the last step, as that step's function would return it.

    Examples
    --------
    The files are in the project's ``samples`` folder.

    >>> rice = morphcli.read("rice.png")
    >>> morphcli.pipeline(rice, "tophat disk:{radius} | threshold | count", radius=15)
    64
    >>> mask = morphcli.pipeline(rice, "tophat disk:15 | threshold")
    >>> table = morphcli.pipeline(mask, "measure --intensity {original}", original=rice)
    >>> len(table["mean"])
    64
    """
    with PythonMessages({}) as messages:
        run = RecipeRun("pipeline", image, steps, parameters, messages)
        return run.to_result(run.compute_and_save())


class Frames:
    """The intermediate images of a recipe, as `morphcli.frames` returns them.

    A notebook shows this object as an interactive page, and `save` writes it to a file.

    Attributes
    ----------
    result : ndarray or Table or int
        The recipe's result, as `pipeline` would return it.
    """

    def __init__(self, run: RecipeRun, sweep: bool, max_frames: int | None) -> None:
        self._run, self._sweep, self._max_frames = run, sweep, max_frames
        [output], self._recording = self._record(run.compute_and_save)
        self.result = run.to_result(output)

    def _record(self, compute: Callable[[], StepResult]) -> tuple[list[StepResult], Recording]:
        """Run the recipe with `compute`. Return the pair ([output], recording of the stages)."""
        from morphcli.run.recording import record_stages

        run = self._run
        request = Request(run.plan, frames_sweep=self._sweep)
        name = os.path.basename(run.input.path)
        return record_stages(request, name, run.image, lambda: [compute()], lambda: [run.compute()])

    @cached_property
    def _recording(self) -> Recording:
        """Record the stages again, because a pickle or a copy lacks the first recording."""
        with notify.suppress_notes():
            return self._record(self._run.compute)[1]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_recording"}

    def __repr__(self) -> str:
        return f"<Frames of {self._recording.title!r}: {len(self._recording.entries)} stages>"

    def _repr_html_(self) -> str:
        """Return the interactive page for a notebook.

        The page is in a sandboxed frame, so that its script and its style cannot affect the
        notebook.
        """
        from morphcli.render import page

        content = html.escape(page.html(self._recording, self._max_frames))
        style = f"width: 100%; height: {_NOTEBOOK_HEIGHT}px; border: 1px solid #d4d4d4"
        attributes = f'title="morph frames" sandbox="allow-scripts" style="{style}"'
        return f'<iframe {attributes} srcdoc="{content}"></iframe>'

    def save(self, path: AnyPath) -> None:
        """Write the frames to a file or a folder.

        Parameters
        ----------
        path : str or path
            A file that ends in ``.html`` gets the interactive page, ``.png`` a sheet of pictures,
            and ``.gif``, ``.apng`` or ``.webp`` an animation. A folder, such as ``'steps/'``, gets
            one image with the exact pixel values for each frame.
        """
        name = path_text(path, "frames.save(path)")
        if not os.path.splitext(name)[1]:  # a `pathlib.Path` drops a folder's final slash
            name = os.path.join(name, "")
        with PythonMessages({}, [name]):
            sequence.check_path(name)
            with error_context(name):
                sequence.write(name, self._recording, self._max_frames)


def frames(
    image: ArrayLike,
    steps: AnyPath,
    parameters: Mapping[str, Any] | None = None,
    *,
    sweep: bool = False,
    max_frames: int | None = None,
) -> Frames:
    """Run a recipe on an array, and return its intermediate images with their formulas.

    Parameters
    ----------
    image : array_like
        The input.
    steps : str or path
        A recipe's text, name or path, as for `pipeline`. It can be a single step, such as
        ``'open disk:3'``.
    parameters : dict, optional
        The keywords that you would pass to `pipeline`, as in ``{'radius': 15, 'fg': 'dark'}``.
    sweep : bool, optional
        Show the structuring element moving over the image, pixel by pixel. The image must be small.
    max_frames : int, optional
        Show at most this many frames.

    Returns
    -------
    Frames
        An object that a notebook shows as an interactive page. Its method `save` writes the page, a
        sheet or an animation, and its attribute `result` holds the recipe's result.

    Examples
    --------
    The files are in the project's ``samples`` folder.

    >>> steps = morphcli.frames(morphcli.read("shapes.png"), "open disk:12")
    >>> steps.save("out/opening.html")
    >>> steps.result.dtype
    dtype('uint8')
    """
    with PythonMessages({}) as messages:
        max_frames = parse_integer("max_frames", max_frames, *sequence.FRAME_LIMITS)
        # The frames are drawn later, when the caller may have changed the arrays.
        image, parameters = copy.deepcopy((image, dict(parameters or {})))
        run = RecipeRun("frames", image, steps, parameters, messages)
        return Frames(run, sweep, max_frames)
