"""Which pages of a second image go with a page of the input."""

from morphcli.base.errors import MorphError
from morphcli.image.metadata import FileFacts
from morphcli.image.stack import PLAIN, Stack


def matching(name: str, other: Stack, own: FileFacts, original: FileFacts) -> list[int]:
    """Their places: one, or those of all the channels if the page has none of its own.

    `own` is the page as a step gets it, and `original` as it is in the input, before any `pick`.
    """
    if other.pages == 1:
        return [0]
    mine = own.arrangement
    if other.is_endless or (mine.is_endless and "C" not in other.sizes):
        return [own.place]
    if other.pages == mine.pages and other.sizes != mine.sizes:
        return [own.place]
    if (places := _by_axes(other, own, original)) is not None:
        return places
    if other.pages == original.pages:
        return [original.place]
    raise MorphError(
        f"{name} has {_described(other)} but the input has {_described(mine)}; "
        "they must have the same, or one for all"
    )


def _described(stack: Stack) -> str:
    axes = ", ".join(f"{axis}={size}" for axis, size in stack.sizes.items())
    pages = "1 page" if stack.pages == 1 else f"{stack.pages} pages"
    return pages if stack.axes in ("", PLAIN) else f"{pages} ({axes})"


def _like(stack: Stack, model: Stack) -> Stack:
    """Plain pages, as many as the model has of each channel, count as the model's."""
    places = model.resized({**model.sizes, "C": 1})
    return places if stack.axes == PLAIN and stack.pages == places.pages else stack


def _by_axes(other: Stack, own: FileFacts, original: FileFacts) -> list[int] | None:
    other = _like(_like(other, own.arrangement), original.arrangement)
    views = [(_like(file.arrangement, other), file.place) for file in (own, original)]
    joins = "C" in other.sizes and "C" not in own.arrangement.sizes
    position = {}
    for axis, size in other.sizes.items():
        found = [stack.position(place)[axis] for stack, place in views if stack.size(axis) == size]
        if not found and not (axis == "C" and joins):
            return None
        position[axis] = found[0] if found else 0
    channels = range(other.size("C")) if joins else [position.get("C", 0)]
    return [other.place(position | {"C": channel}) for channel in channels]
