"""Panels one after the other, as GIF, APNG or WebP."""

from typing import Any

import numpy as np

from morphcli.render.frames import Recording
from morphcli.render.geometry import geometry_for
from morphcli.render.panels import painted
from morphcli.stages import Rank


def encoded(recording: Recording, most: int, kind: str) -> bytes:
    import imageio.v3 as imageio

    choices = recording.choose(most, evenly=True)
    choices, panels = painted(
        recording, choices, geometry_for(recording, choices, 420 if recording.sweep else 520), most
    )
    frames = [np.asarray(panels.pop(0)) for _ in range(len(panels))]
    step = max(60, min(1500, 8000 // len(frames) // 10 * 10))
    durations = [step if choice.rank >= Rank.ITERATION else 1500 for choice in choices]
    durations = [*durations[: len(frames) - 1], 2500]
    if kind == "gif":  # half the gray levels leave the palette room for the marks' exact colors
        frames = [frame & np.uint8(0xFE) for frame in frames]
    options: dict[str, Any] = {"plugin": "pillow", "loop": 0}
    options["duration"] = durations if len(frames) > 1 else durations[0]
    options |= {"lossless": True, "quality": 20} if kind == "webp" else {}
    extension = ".png" if kind == "apng" else f".{kind}"
    return bytes(imageio.imwrite("<bytes>", frames, extension=extension, **options))
