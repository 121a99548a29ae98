"""Writes the reference of operators and options, and draws the manual's pictures.

Without arguments, the script does all of that. `reference` writes only the reference's text and
the stub. `picture NAME...` draws only the pictures of these operators.
"""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import PIL.Image
from PIL import ImageDraw
from playwright.sync_api import sync_playwright

from docs.generated_pages import DOCS, RINGED, has_picture, morph, pages
from docs.generated_stub import STUB, stub
from morphcli.base.values import Array
from morphcli.engine.windows.settings import ORDERS
from morphcli.files.source import Source
from morphcli.image import bands, volumes
from morphcli.image.interpretation import interpret
from morphcli.image.meaning import Kind
from morphcli.image.model import Image
from morphcli.image.viewing import is_dim, to_display_rgb
from morphcli.operators import OPERATORS
from morphcli.operators.shapes.outlines import contours
from morphcli.recipe.library import built_in, read_recipe
from morphcli.render.canvas_tools import PAPER, draw_fitted_text, montage
from morphcli.render.panel_layout import HEAD, MARGIN
from morphcli.render.sections import Cuts, Section


def load(path: str, kind: Kind | None = None) -> Image:
    with open(path, "rb") as file:
        return interpret(next(Source(file).pages()), kind)


def viewed(image: Image) -> Array:
    return to_display_rgb(image, stretch=image.pixels.itemsize == 2 and is_dim(image))


def save(image: PIL.Image.Image, name: str) -> None:
    image.save(DOCS / "img" / f"{name}.png", optimize=True)


def figure(caption: str, image: Image) -> PIL.Image.Image:
    picture = PIL.Image.fromarray(viewed(image))
    zoom = max(400 // max(picture.size), 1)
    picture = picture.resize(
        (picture.width * zoom, picture.height * zoom), PIL.Image.Resampling.NEAREST
    )
    canvas = PIL.Image.new("RGB", (picture.width + 16, picture.height + 40), PAPER)
    canvas.paste(picture, (8, 32))
    draw_fitted_text(ImageDraw.Draw(canvas), (8, 23), caption, picture.width, 16)
    return canvas


def panel(caption: str, path: str) -> PIL.Image.Image:
    return figure(caption, load(path))


def save_panels(name: str, paths: dict[str, str], columns: int) -> None:
    """Save a sheet of images. `paths` maps each caption to its image's path."""
    save(montage([panel(*pair) for pair in paths.items()], columns), name)


def gallery(names: Iterable[str]) -> None:
    """Draw the result of each of these operators' examples."""
    for operator in filter(has_picture, (OPERATORS[name] for name in names)):
        morph(f"{operator.name} {operator.example} --frames ends.png --max-frames 2")
        rgb = viewed(load(operator.example.split()[-1]))
        if operator.name in RINGED:
            sheet = load("ends.png").pixels
            rgb = sheet[HEAD:, sheet.shape[1] // 2 + MARGIN :][: len(rgb), : rgb.shape[1]]
        save(
            PIL.Image.fromarray(rgb[..., 0] if (rgb == rgb[..., :1]).all() else rgb), operator.name
        )


def orders() -> None:
    panels = [panel("input", "balloons.png")]
    for order in ORDERS:
        morph(f"color-dilate --order {order} -s disk:5 balloons.png -o out.png")
        panels.append(panel(order, "out.png"))
    save(montage(panels, 3), "orders")


def kinds() -> None:
    """For each kind of image, a sample and what some steps make of it."""
    for name, source, *steps in (
        ("gray", "rice.png", "tophat disk:15"),
        ("mask", "shapes.png", "fill-holes"),
        ("labels", "cells-labels.png", "erode disk:4", "distance"),
        ("classes", "landcover.tif", "sieve 60", "sieve 60 | select 1"),
        ("bands", "survey.tif"),
        ("missing", "survey.tif", "erode disk:4", "erode disk:4 --nodata none"),
        ("alpha", "badge.png", "erode disk:2", "erode disk:18 --channel alpha"),
    ):
        kind, flags = (Kind.LABELS, ["--labels"]) if name == "labels" else (None, [])
        image = load(source, kind)
        shown = {source: image}
        for text in steps:
            morph("pipeline -o out.tif", text, source, *flags)
            shown[text] = load("out.tif")
        if name == "bands":
            shown["--channel nir"] = bands.take(image, 3)
        panels = [figure(text, one) for text, one in shown.items()]
        save(montage(panels, len(panels)), f"kind-{name}")


def science() -> None:
    """The cookbook's pictures of microscopy and maps."""
    nuclei = "pick DAPI --slice 2 | threshold | keep --where circularity>0.8"
    water = "sieve 5000m2 | select 1"
    sheets = {
        ("nuclei", "nuclei.tif"): {
            "DAPI": "pick DAPI --slice 2",
            "GFP": "pick GFP --slice 2",
            "circularity>0.8": nuclei,
            "mean_2>500": f"{nuclei} | keep --where mean_2>500 --intensity input",
        },
        ("map", "landcover.tif"): {
            "landcover.tif": "pick --page 1",
            "sieve --area 5000m2": "sieve 5000m2",
            "dilate -s disk:100m, less the water": f"w = {water}; dilate disk:100m | subtract w",
        },
    }
    for (name, source), steps in sheets.items():
        panels = []
        for caption, text in steps.items():
            morph("pipeline -o out.tif", text, source)
            panels.append(panel(caption, "out.tif"))
        save(montage(panels, len(panels)), f"science-{name}")


def volume() -> None:
    """The sample volume and two steps on it, cut alike."""
    mask, panels, cuts = "median sphere:1 | threshold", [], None
    steps = {"spheroid.tif": "gray", "threshold": mask, "split": f"{mask} | split --units"}
    for caption, text in steps.items():
        morph("pipeline --volume -o out.tif", text, "spheroid.tif")
        with open("out.tif", "rb") as file:
            image = interpret(volumes.join_slices(list(Source(file).pages())))
        section = Section(image, cuts := cuts or Cuts(image))
        panels.append(figure(caption, Image.from_array(section.with_gaps(viewed(section.picture)))))
    save(montage(panels, len(panels)), "volume")


def recipes() -> None:
    """The recipes that end in a table are shown by their last image, over the input."""
    endings = {
        "grains": "l = mask | label; input | overlay l --fill",
        "particles": "l = mask | area-open 10 | label; input | overlay l --fill",
        "hand": "s = hand | skeleton | prune 25 | dilate 11/11; input | overlay s",
    }
    pairs = {}
    for name in built_in():
        text = read_recipe(name)[0]
        source = next(word for word in text.split() if word.endswith(".png"))
        morph("pipeline -o out.png", text + endings.get(name, ""), source)
        pairs[name] = [
            panel(source, source),
            panel(f"{'found by' if name in endings else 'after'} the {name} recipe", "out.png"),
        ]
        save(montage(pairs[name], 2), f"recipe-{name}")
    save(montage(pairs["particles"] + pairs["nuclei"], 4), "found")
    save(montage(pairs["grains"] + pairs["hand"], 4), "overview")


def everyday() -> None:
    """The cookbook's pictures, from its own commands."""
    run_page("cookbook.md")
    run_page("guides/objects.md")
    morph("threshold form.png -o out/otsu.png")
    PIL.Image.open("out/sprite.png").convert("RGB").save("out/hidden.png")
    sheets = {
        "scans": {
            "form.png": "form.png",
            "threshold": "out/otsu.png",
            "binarize": "out/page.png",
            "remove-lines": "out/words.png",
        },
        "levels": {
            "40%": "out/fixed.png",
            "triangle": "out/faint.png",
            "local:41,-4%": "out/grains.png",
        },
        "logos": {
            "logo.png": "logo.png",
            "outline": "out/sticker.png",
            "bleed, without its alpha": "out/hidden.png",
            "distance --signed": "out/field.png",
        },
        "cutouts": {
            "hand-mask.png": "hand-mask.png",
            "cutout": "out/cutout.png",
            "trimap": "out/trimap.png",
        },
    }
    for name, paths in sheets.items():
        save_panels(name, paths, 2 if len(paths) == 4 else 3)
    row = PIL.Image.new("RGB", (800, 80), PAPER)
    for label in range(1, 11):
        row.paste(PIL.Image.open(f"out/cells/cells-labels-{label:02}.png"), (80 * label - 72, 8))
    save(row, "crop")
    save(montage([_corners(distance) for distance in (0, 1.5, 6)], 3), "simplify")
    shutil.rmtree("out")


def _corners(distance: float) -> PIL.Image.Image:
    (hand,) = contours(load("hand-mask.png").pixels, simplify=distance).features()
    ring = [(3 * x, 3 * y) for x, y in hand["geometry"]["coordinates"][0]]
    canvas = PIL.Image.new("RGB", (1200, 900), "white")
    draw = ImageDraw.Draw(canvas)
    draw.polygon(ring, "#cfe6f5", "#0072b2", 3)
    for corner in ring:
        draw.circle(corner, 6 if distance else 3, "#d55e00")
    return figure(
        f"--simplify {distance:g}: {len(ring) - 1} corners", Image.from_array(canvas.reduce(3))
    )


def run_page(name: str) -> None:
    """Run the commands of a page of the manual, which write to out/."""
    script = "".join(re.findall(r"(?s)```sh\n(.*?)```", (DOCS / name).read_text(encoding="utf-8")))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = ["bash", "-eo", "pipefail", "-c", script]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=os.environ | {"PATH": path})


def lessons() -> None:
    run_page("tutorial.md")
    openings = {f"open -s disk:{r}": f"out/results/open-{r}.png" for r in (2, 4, 20)}
    save_panels("tutorial-size", {"shapes.png": "shapes.png", **openings}, 4)
    dilations = {"dilate": "out/results/thinner.png", "dilate --fg dark": "out/results/bolder.png"}
    save_panels("tutorial-dark", {"text.png": "text.png", **dilations}, 3)
    for sheet in Path("out").glob("*.png"):
        save(PIL.Image.open(sheet), f"tutorial-{sheet.stem}")
    run_page("guides/frames.md")
    save(PIL.Image.open("out/sheet.png"), "frames-sheet")
    shutil.copy("out/sweep.gif", DOCS / "img" / "frames-sweep.gif")
    if browser := shutil.which("chromium"):
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=browser).new_page()
            page.set_viewport_size({"width": 1200, "height": 600})
            page.goto(Path("out/page.html").resolve().as_uri())
            page.click("#next")
            page.get_by_text("from f").wait_for()
            page.hover("#stage canvas")
            page.screenshot(path=DOCS / "img" / "frames-page.png")


def main(part: str = "all", *names: str) -> None:
    if part != "picture":
        for path, text in (pages() | {STUB: stub()}).items():
            path.write_text(text, encoding="utf-8")
    if part == "reference":
        return
    (DOCS / "img").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(DOCS.parent / "samples", ".", dirs_exist_ok=True)
        if part == "picture":
            gallery(names)
            return
        gallery(OPERATORS)
        for name in ("landcover", "nuclei"):
            save(PIL.Image.fromarray(viewed(load(f"{name}.tif"))), name)
        kinds()
        orders()
        science()
        volume()
        recipes()
        everyday()
        lessons()
        sizes = str(DOCS / "img" / "sizes.png")
        morph("granulometry --shape disk --fg dark textures.png -o out.csv --plot", sizes)


if __name__ == "__main__":
    main(*sys.argv[1:])
