"""What morph records in a file's metadata: one line of JSON after the word `morph`."""

import json
import re
from dataclasses import replace
from typing import Any

from morphcli.base.errors import MorphError
from morphcli.base.picture import Picture

VERSION = 1


def make(picture: Picture, timing: bool = False) -> str | None:
    """The stamp for a picture, or None if there is nothing to say.

    `timing` is for a format with no place of its own for a frame's duration.
    """
    animated = timing and picture.meta.duration is not None
    facts = {
        "role": picture.role != "image" and picture.role,
        "fg": picture.dark and "dark",
        "origin": dict(picture.origin),
        "digest": picture.meta.digest,
        "timing": animated and [picture.meta.duration, picture.meta.plays],
    }
    facts = {key: value for key, value in facts.items() if value}
    return f"morph {json.dumps({'version': VERSION, **facts})}" if facts else None


def parse(text: str | bytes | None) -> dict[str, Any]:
    """The facts in a stamp that stands anywhere in the text."""
    text = text.decode("latin-1") if isinstance(text, bytes) else text or ""
    found = re.search(r'morph (\{"version".*\})', text)
    if not found:
        return {}
    facts: dict[str, Any] = json.loads(found[1])
    if facts["version"] != VERSION:
        raise MorphError("the file was written by a newer morph; upgrade to read it")
    return facts


def apply(picture: Picture, text: str | bytes | None) -> Picture:
    """The picture with what its stamp says."""
    facts = parse(text)
    if not facts:
        return picture
    if "timing" in facts:
        duration, plays = facts["timing"]
        meta = picture.meta._replace(duration=float(duration), plays=int(plays))
        picture = replace(picture, meta=meta)
    # Another program may have turned labels into something else and kept the metadata.
    countable = picture.pixels.ndim == 2 and picture.pixels.dtype.kind != "f"
    if facts.get("role") in ("labels", "radii") and countable:
        origin = dict(facts.get("origin", {}))
        return replace(
            replace(picture, indices=None).as_labels(), role=facts["role"], origin=origin
        )
    return replace(picture, dark=facts.get("fg") == "dark")
