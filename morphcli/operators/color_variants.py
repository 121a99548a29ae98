"""The `color-*` commands: the basic operators, with colors ranked by `hsv-v` by default.

They treat each color as one value, and do not work channel by channel.
"""

import inspect
from collections.abc import Callable

from morphcli.base.values import Array
from morphcli.declare.decorator import variant
from morphcli.operators import basic


def _variant(
    base: Callable[..., Array], name: str, summary: str, purpose: str, definition: str, example: str
) -> None:
    """Define the command `color-NAME` as a copy of the operator `base`. The copy ranks colors by
    brightness by default (`--order hsv-v`).

    `summary`, `purpose`, `definition` and the Python `example` are the command's own parts of its
    docstring. The sentence about the ranking of colors is added here.
    """
    paragraphs = (
        summary,
        f"{purpose} By default, `color-{name}` ranks whole colors by brightness, the largest of R, "
        f"G and B (`--order hsv-v`), whereas `{name}` treats each channel separately.",
        definition,
        inspect.cleandoc(example),
    )
    doc = "\n\n".join(paragraphs)
    arguments = f"-s {'square:2 noisy' if name == 'smooth' else 'disk:3 balloons'}.png -o out.png"
    variant(base, __name__, f"color-{name}", doc, arguments, {"order": "hsv-v"})


_variant(
    basic.erode,
    "erode",
    "Take the darkest color under the element.",
    "Use `color-erode` to shrink the light areas of a color image without making false colors at "
    "their edges. A larger structuring element shrinks them more.",
    "The color erosion gives each pixel the lowest-ranked color under the structuring element. "
    "For the image f and the structuring element B, the erosion is written f ⊖ B.",
    """
    >>> red, green = [200, 0, 0], [0, 100, 0]
    >>> row = np.array([[green, red, red]], np.uint8)
    >>> morphcli.color_erode(row, "rect:3x1").tolist()
    [[[0, 100, 0], [0, 100, 0], [200, 0, 0]]]
    >>> morphcli.erode(row, "rect:3x1").tolist()  # channel by channel, black appears
    [[[0, 0, 0], [0, 0, 0], [200, 0, 0]]]
    """,
)
_variant(
    basic.dilate,
    "dilate",
    "Spread the brightest color under the element.",
    "Use `color-dilate` to grow the light areas of a color image without making false colors at "
    "their edges. A larger structuring element grows them more.",
    "The color dilation stamps a copy of the structuring element on each pixel, in that pixel's "
    "color. Where the copies overlap, the highest-ranked color wins. For the image f and the "
    "structuring element B, the dilation is written f ⊕ B.",
    """
    >>> red, green = [200, 0, 0], [0, 100, 0]
    >>> row = np.array([[red, green, green]], np.uint8)
    >>> morphcli.color_dilate(row, "rect:3x1").tolist()
    [[[200, 0, 0], [200, 0, 0], [0, 100, 0]]]
    >>> morphcli.dilate(row, "rect:3x1").tolist()  # channel by channel, orange appears
    [[[200, 100, 0], [200, 100, 0], [0, 100, 0]]]
    """,
)
_variant(
    basic.opening,
    "open",
    "Remove small light details.",
    "Use `color-open` to remove light specks or glints from a color image without making false "
    "colors. Choose a structuring element that is wider than the specks.",
    "The color opening is a color erosion (⊖) followed by a color dilation (⊕). For the image f "
    "and the structuring element B, the result is (f ⊖ B) ⊕ B.",
    """
    >>> red, green = [200, 0, 0], [0, 100, 0]
    >>> row = np.array([[green, red, green]], np.uint8)
    >>> morphcli.color_open(row, "rect:3x1").tolist()
    [[[0, 100, 0], [0, 100, 0], [0, 100, 0]]]
    """,
)
_variant(
    basic.closing,
    "close",
    "Fill small dark details.",
    "Use `color-close` to remove dark specks or scratches from a color image without making "
    "false colors. Choose a structuring element that is wider than those marks.",
    "The color closing is a color dilation (⊕) followed by a color erosion (⊖). For the image f "
    "and the structuring element B, the result is (f ⊕ B) ⊖ B.",
    """
    >>> red, green = [200, 0, 0], [0, 100, 0]
    >>> row = np.array([[red, green, red]], np.uint8)
    >>> morphcli.color_close(row, "rect:3x1").tolist()
    [[[200, 0, 0], [200, 0, 0], [200, 0, 0]]]
    """,
)
_variant(
    basic.smooth,
    "smooth",
    "Remove light and dark details.",
    "Use `color-smooth` to remove both light and dark specks from a color image without making "
    "false colors. Choose a structuring element that is slightly larger than the specks.",
    "`color-smooth` applies a color opening (∘) and then a color closing (•). For the image f "
    "and the structuring element B, the result is (f ∘ B) • B. With `--first close`, the closing "
    "comes first.",
    """
    >>> red, green, blue = [200, 0, 0], [0, 100, 0], [0, 0, 50]
    >>> row = np.array([[green, red, green, blue, green, green]], np.uint8)
    >>> morphcli.color_smooth(row, "rect:3x1").tolist()
    [[[0, 100, 0], [0, 100, 0], [0, 100, 0], [0, 100, 0], [0, 100, 0], [0, 100, 0]]]
    """,
)
_variant(
    basic.gradient,
    "gradient",
    "Find color edges.",
    "Use `color-gradient` to show the edges of a color image as the difference between the "
    "brightest and the darkest color nearby. A larger structuring element gives thicker edges.",
    "The color gradient is the absolute difference between the color dilation (⊕) and the color "
    "erosion (⊖). For the image f and the structuring element B, the result is |(f ⊕ B) − (f ⊖ "
    "B)| in each channel.",
    """
    >>> red, green = [200, 0, 0], [0, 100, 0]
    >>> row = np.array([[red, red, green, green]], np.uint8)
    >>> morphcli.color_gradient(row, "rect:3x1").tolist()
    [[[0, 0, 0], [200, 100, 0], [200, 100, 0], [0, 0, 0]]]
    """,
)
_variant(
    basic.tophat,
    "tophat",
    "Keep the small light details.",
    "Use `color-tophat` to extract small light details, such as glints, from a color image. "
    "Choose a structuring element that is wider than the details.",
    "The color top-hat is the absolute difference between the image and its color opening (∘). "
    "For the image f and the structuring element B, the result is |f − (f ∘ B)| in each channel.",
    """
    >>> red, green = [200, 0, 0], [0, 100, 0]
    >>> row = np.array([[green, red, green]], np.uint8)
    >>> morphcli.color_tophat(row, "rect:3x1").tolist()
    [[[0, 0, 0], [200, 100, 0], [0, 0, 0]]]
    """,
)
_variant(
    basic.blackhat,
    "blackhat",
    "Keep the small dark details.",
    "Use `color-blackhat` to extract small dark details, such as print, from a color image. "
    "Choose a structuring element that is wider than the details.",
    "The color black top-hat is the absolute difference between the image's color closing (•) "
    "and the image. For the image f and the structuring element B, the result is |(f • B) − f| "
    "in each channel.",
    """
    >>> red, green = [200, 0, 0], [0, 100, 0]
    >>> row = np.array([[red, green, red]], np.uint8)
    >>> morphcli.color_blackhat(row, "rect:3x1").tolist()
    [[[0, 0, 0], [200, 100, 0], [0, 0, 0]]]
    """,
)
