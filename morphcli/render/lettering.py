"""Text on frames, in a font that comes with the package."""

from functools import cache
from pathlib import Path

from PIL import ImageDraw, ImageFont

FONT = Path(__file__).parent / "font" / "DejaVuSans-subset.ttf"
Color = tuple[int, int, int]
PAPER, INK, PENCIL, RULE = (250, 250, 250), (20, 20, 20), (85, 85, 85), (128, 128, 128)


@cache
def font(size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(FONT, size, layout_engine=ImageFont.Layout.BASIC)


def write_within(
    draw: ImageDraw.ImageDraw,
    baseline: tuple[int, int],
    text: str,
    width: int,
    size: int,
    color: Color = INK,
) -> None:
    """One line, up to a third smaller if it must be, and after that without its middle."""
    text = "".join(c if c.isprintable() else "?" for c in text)
    sizes = range(size, size * 2 // 3, -1)
    fitted = font(next((n for n in sizes if font(n).getlength(text) <= width), sizes[-1]))
    shown, half = text, min(len(text) // 2, width // 4)
    while fitted.getlength(shown) > width and half > 1:
        half -= 1
        shown = f"{text[:half]}…{text[-half:]}"
    draw.text(baseline, shown, color, fitted, "ls")


def wrapped(phrases: list[str], width: int, size: int) -> list[str]:
    """The phrases in as few lines as they need."""
    lines: list[str] = []
    for phrase in phrases:
        if lines and font(size).getlength(joined := f"{lines[-1]}     {phrase}") <= width:
            lines[-1] = joined
        else:
            lines.append(phrase)
    return lines


def number_text(value: float) -> str:
    """A pixel's value, short enough for its cell."""
    if isinstance(value, float) and not (value.is_integer() and abs(value) < 1e6):
        return f"{value:.3g}" if not 1000 <= abs(value) < 1e6 else f"{value:.0f}"
    return str(int(value))
