"""Writes contours as an SVG drawing, with the pages one below the other."""

from collections.abc import Iterable, Iterator

from morphcli.base.errors import MorphError
from morphcli.files.tables import PageTable

#: The SVG path command for each digit of a chain code. `_MOVES` adds the letters of a crack code.
_STEPS = ("h1", "l1-1", "v-1", "l-1-1", "h-1", "l-1 1", "v1", "l1 1")
_MOVES = str.maketrans(dict(zip("01234567ruld", (*_STEPS, *_STEPS[::2]), strict=True)))
_COLORS = {"outer": "#0072b2", "hole": "#d55e00"}


def _paths(entry: PageTable) -> Iterator[tuple[str, str]]:
    """Yield a tuple ("outer" or "hole", SVG path data) for each contour that was traced in one
    image.

    The contours come from the page's polygons if it has any, and otherwise from the chain codes in
    its table.
    """
    if not entry.polygons:
        for row in entry.table.rows():
            yield row["kind"], f"M{row['x']} {row['y']}{row['chain'].translate(_MOVES)}z"
    for rings in (polygons.rings for polygons in entry.polygons):
        for number, is_hole in enumerate(rings.is_hole):
            corners = "L".join(f"{x} {y}" for x, y in rings.ring(number)[:-1].tolist())
            yield "hole" if is_hole else "outer", f"M{corners}z"


def drawing(entries: Iterable[PageTable]) -> Iterator[str]:
    """Yield the text of an SVG drawing of traced contours. Its unit is the pixel, or the millimeter
    under `--units`.
    """
    from html import escape

    groups: list[str] = []
    width = height = 0.0
    unit = ""
    for entry in entries:
        spacing = entry.table.ground.spacing
        columns, rows = entry.table.size
        if groups and bool(spacing.unit) != bool(unit):
            raise MorphError(
                "one SVG drawing cannot mix images measured in pixels with images measured in "
                "millimeters"
            )
        x, y, unit, _ = spacing.in_unit("mm") if spacing.unit else spacing
        inset = 0 if entry.polygons else 0.5  # chains run through the pixels' centers
        transform = f"translate({inset * x:.12g} {height + inset * y:.12g})"
        if unit:
            transform += f" scale({x:.12g} {y:.12g})"
        title = escape("".join(c if c.isprintable() else "\ufffd" for c in entry.name))
        groups.append(f'<g transform="{transform}"><title>{title}</title>\n')
        for kind, path in _paths(entry):
            groups.append(f'<path class="{kind}" stroke="{_COLORS[kind]}" d="{path}"/>\n')
        groups.append("</g>\n")
        width, height = max(width, columns * x), height + rows * y
    svg_width, svg_height = f"{width:.12g}", f"{height:.12g}"
    yield (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{svg_width}{unit}" '
        f'height="{svg_height}{unit}" viewBox="0 0 {svg_width} {svg_height}" fill="none" '
        f'stroke-linecap="round" stroke-linejoin="round">\n{"".join(groups)}</svg>\n'
    )
