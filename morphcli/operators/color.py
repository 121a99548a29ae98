"""The basic operators with whole colors: the same functions, with `hsv-v` as the default order."""

from typing import ParamSpec

from morphcli.adapt.publish import Public, variant
from morphcli.base.values import Array
from morphcli.declare.operator import Family
from morphcli.operators import basic

P = ParamSpec("P")


def _in_color(plain: Public[P, Array], name: str, purpose: str, formula: str) -> Public[P, Array]:
    doc = (
        f"{purpose}\n\n{formula} Colors compare by --order, so that none is invented; "
        "a gray image is taken as gray."
    )
    example = f"-s {'square:2 noisy' if name == 'smooth' else 'disk:3 balloons'}.png -o out.png"
    return variant(plain, __name__, Family.COLOR, f"color-{name}", doc, example, {"order": "hsv-v"})


color_erode = _in_color(basic.erode, "erode", "Take the least color under the element.", "f ⊖ B.")
color_dilate = _in_color(basic.dilate, "dilate", "Spread the greatest color.", "f ⊕ B.")
color_open = _in_color(basic.opening, "open", "Remove small light details.", "(f ⊖ B) ⊕ B.")
color_close = _in_color(basic.closing, "close", "Fill small dark details.", "(f ⊕ B) ⊖ B.")
color_smooth = _in_color(basic.smooth, "smooth", "Remove light and dark details.", "(f ∘ B) • B.")
color_gradient = _in_color(
    basic.gradient, "gradient", "Find color edges.", "|(f ⊕ B) − (f ⊖ B)| in each channel."
)
color_tophat = _in_color(
    basic.tophat, "tophat", "Keep the small light details.", "|f − (f ∘ B)| in each channel."
)
color_blackhat = _in_color(
    basic.blackhat, "blackhat", "Keep the small dark details.", "|(f • B) − f| in each channel."
)
