"""Tests the HTML page of `--frames` in Chromium."""

import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from morphcli.render.element_drawing import MEMBER
from tests.helpers import photo


@pytest.fixture
def visit(tab, morph):
    """Yield a function that runs a command and opens its HTML page.

    The test fails if the page raises an error or requests any other URL.
    """
    faults, address = [], Path("steps.html").resolve().as_uri()
    listeners = dict.fromkeys(["pageerror", "console", "dialog"], lambda one: faults.append(one))
    listeners["request"] = lambda asked: asked.url == address or faults.append(asked.url)

    def call(*command, size=(1280, 720)):
        morph(*command, "-o", "out.tif", "--frames", "steps.html")
        tab.set_viewport_size({"width": size[0], "height": size[1]})
        tab.goto(address)
        expect(tab.locator("#heading")).to_have_text("input")
        return tab

    for event, listener in listeners.items():
        tab.on(event, listener)
    yield call
    tab.mouse.move(0, 0)
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert faults == []


def screen_position(page, x, y, shape):
    """Return the screen coordinates of a pixel's center, while the whole image is in view."""
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    box = page.locator("#stage canvas").bounding_box()
    scale = min(box["width"] / shape[1], box["height"] / shape[0], 120)
    left, top = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    return left + (x + 0.5 - shape[1] / 2) * scale, top + (y + 0.5 - shape[0] / 2) * scale


def count_color(page, color):
    """Count the pixels of a color on the source pane's canvas."""
    return page.locator("#source canvas").evaluate(
        """(canvas, color) => {
            const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
            copy.drawImage(canvas, 0, 0);
            const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
            const [r, g, b] = color;
            const starts = (red, at) => red == r && data[at + 1] == g && data[at + 2] == b;
            return data.filter(starts).length;
        }""",
        list(color),
    )


def test_the_page_stands_alone(morph, samples):
    morph("open -s disk:3 shapes.png -o o.png --frames steps.html")
    text = Path("steps.html").read_text(encoding="utf-8")
    assert len(text) < 300_000 and not re.search(r"https?:|(src|href)=.?//", text)


def test_on_a_phone_with_names_that_look_like_markup(visit):
    name, text = "<img src=x onerror=alert(1)>{{data}}", "<!--<script>alert(1)<"
    image = photo(f"{name}.png", (6, 7))
    photo(f"{text}/script>.png", (6, 7))
    recipe = f"dilate 110 --fg dark | and '{text}/script>.png'"
    page = visit("pipeline", recipe, f"{name}.png", size=(360, 740))
    expect(page.locator("#about")).to_contain_text(name)
    expect(page.locator("h1")).to_contain_text(f"{text}/script>.png")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.locator("#next").tap()
    expect(page.locator("#position")).to_contain_text("2 /")
    page.touchscreen.tap(*screen_position(page, 3, 2, (6, 7)))
    expect(page.locator("#readout")).to_contain_text("the least of these, under B reflected")
    expect(page.locator("td.hit")).to_have_text(list(map(str, image[2, 3:5])))
    expect(page.locator(".winner")).to_have_text(str(image[2, 3:5].min()))


@pytest.mark.parametrize(
    "command",
    [
        "close -s 110/011 --border wrap gray.png",
        "open -s 011 --border constant:100 --fg dark gray.png",
        "close -s elements/pyramid.txt --fg dark --border background gray.png",
        "color-open -s 110 --border reflect color.png",
        "hitmiss -s .00/110/.1. --fg dark grids/square.txt",
    ],
)
def test_every_window_holds_the_value_that_it_gave(visit, samples, command):
    photo("gray.png", (5, 5))
    photo("color.png", (5, 5, 3))
    page = visit(command, size=(844, 390))
    assert page.locator("#play").bounding_box()["y"] < 390 - 30
    winners = page.evaluate(
        """async () => {
            const found = [];
            for (let index = 0; index <= lastFrame; index++) {
                await go(index);
                for (let at = 0; state.shown.window && at < 25; at++) {
                    pointAt({ x: at % 5, y: Math.floor(at / 5) });
                    found.push(document.querySelectorAll("#readout .winner").length);
                }
            }
            return found;
        }"""
    )
    assert len(winners) == 50 and all(winners)


def test_a_large_image_is_reduced_and_the_page_says_so(visit):
    np.save("in.npy", np.tile(np.arange(2100, dtype=np.float32) + 0.5, (300, 1)))
    page = visit("erode in.npy")
    expect(page.locator("#about")).to_contain_text("2100×300. Reduced to 700×100")
    page.mouse.move(*screen_position(page, 200, 50, (100, 700)))
    expect(page.locator("#readout")).to_contain_text("600.5 at x = 600, y = 150")


def test_a_volume_tells_the_voxel_in_each_of_its_three_slices(visit):
    np.save("in.npy", volume := np.arange(60, dtype=np.uint8).reshape(3, 4, 5))
    page = visit("erode -s sphere:1 in.npy")
    for (u, v), (x, y, z) in {(1, 3): (1, 3, 1), (4, 7): (4, 2, 2), (6, 1): (2, 1, 0)}.items():
        page.mouse.move(*screen_position(page, u, v, (8, 9)))
        expect(page.locator("body")).to_contain_text(
            f"{volume[z, y, x]} at x = {x}, y = {y}, z = {z}"
        )
    page.mouse.move(*screen_position(page, 7, 6, (8, 9)))
    expect(page.locator("body")).to_contain_text("Between the cuts")


def test_stepping_playing_pointing_and_zooming(visit, samples):
    """Keep this test last, because the fake clock that it installs stays in the shared tab."""
    page = visit("open -s elements/pyramid.txt grids/hills.txt")
    formula, readout = page.locator("#formula"), page.locator("#readout")
    expect(page.locator("#play")).to_have_text("Play")
    expect(page.locator("#stages li")).to_have_count(3)
    expect(page.locator("#stages img")).to_have_count(2)

    page.keyboard.press("ArrowRight")
    expect(formula).to_have_text("f ⊖ B")
    assert count_color(page, MEMBER) == 0
    page.mouse.move(*screen_position(page, 2, 2, (5, 9)))
    expect(readout).to_contain_text("-1 at x = 2, y = 2")
    expect(readout.locator("td.hit")).to_have_text(["5−5", "5−5", "9−10", "5−5", "5−5"])
    expect(readout.locator(".winner")).to_have_text("9−10")
    assert count_color(page, MEMBER) > 500

    page.mouse.move(*(corner := screen_position(page, 0, 0, (5, 9))))
    expect(readout).to_contain_text("beyond the edge is left out")
    page.mouse.move(*(middle := screen_position(page, 4, 2, (5, 9))))
    page.mouse.wheel(0, -900)
    page.wait_for_function("() => camera.zoom > 1")
    page.mouse.move(*corner)
    expect(readout).to_contain_text("x = 2, y = 1")
    page.mouse.down()
    page.mouse.move(*middle)
    page.mouse.up()
    page.mouse.move(*corner)
    expect(readout).to_contain_text("x = 0, y = 0")

    page.locator("#slider").fill("2")
    expect(formula).to_have_text("(f ⊖ B) ⊕ B = f ∘ B")
    page.keyboard.press("ArrowLeft")  # on the slider, which must not move a second time
    expect(formula).to_have_text("f ⊖ B")
    page.locator("#stages button").first.click()
    expect(formula).to_have_text("f")
    page.clock.install()
    page.keyboard.press(" ")  # after a click on another button
    expect(page.locator("#play")).to_have_text("Pause")
    page.clock.run_for(9000)
    expect(page.locator("#position")).to_have_text("3 / 3")
    expect(page.locator("#play")).to_have_text("Play")
