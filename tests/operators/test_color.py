import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import morphcli as m
from morphcli.engine.windows.settings import ORDERS
from tests import reference
from tests.effort import IS_THOROUGH, examples
from tests.strategies import elements, generators, images

TOTAL = ["lex", "lex:gbr", "hsv-v", "hsv", "luma", "distance", "distance:200,30,90", "bitmix"]
BY_WINDOW = [
    "cumulative-distance",
    "cumulative-angle",
    "distance-angle",
    "distance-angle:0.25",
    "pareto",
]
WHOLE = [*TOTAL, "distance:mean", *BY_WINDOW]
COMMANDS = ["erode", "dilate", "open", "close", "smooth", "gradient", "tophat", "blackhat"]

pictures = images(["uint8", "uint16"], 6, (3,), levels=(2, 3, None))


def check(name, image, element, order, border="ignore", soft=1):
    slow = getattr(reference.Color(element, image, order, soft=soft), name)
    expected = np.clip(reference.bordered(image, border, 4, slow), *reference.limits(image.dtype))
    result = getattr(m, name)(image, element, order=order, border=border, soft=soft)
    assert_array_equal(result, expected.astype(image.dtype), strict=True)


@pytest.mark.parametrize("order", WHOLE)
@examples(0.7)
@given(pictures, elements(3), st.sampled_from(["erode", "dilate", "gradient"]))
def test_flat_equals_the_definition(seams, order, image, element, name):
    check(name, image, element, order)


@pytest.mark.parametrize("order", WHOLE)
@examples(0.7)
@given(
    pictures,
    elements(3, flat=False, origin=True),
    st.sampled_from(["closing", "tophat"]),
    generators,
)
def test_soft_and_non_flat_equal_the_definition(seams, order, image, element, name, rng):
    element = element.with_heights(None) if order.startswith("hsv") else element
    check(name, image, element, order, soft=int(rng.integers(1, min(element.count, 3) + 1)))


@pytest.mark.parametrize("order", ["hsv-v", "pareto"])
@given(images(["uint8"], 4, (3,)), elements(3), st.sampled_from(["background", "wrap"]))
def test_borders(order, image, element, border):
    check("opening", image, element, order, border)


@pytest.mark.parametrize("order", ["hsv", "cumulative-distance"])
@given(pictures, elements(3), st.integers(0, 100))
def test_rank(order, image, element, percentile):
    expected = reference.Color(element, image, order).rank(image.tolist(), percentile)
    assert m.rank(image, element, percentile=percentile, order=order).tolist() == expected


@pytest.mark.parametrize("order", ["hsv", "hsv-v"])
@given(pictures, elements(3, origin=True), st.booleans(), generators)
def test_heights_and_triples_move_hsv(order, image, element, triples, rng):
    lifts = rng.integers(-3, 4, (*element.members.shape, 3)) * [50, 0.125, 20]
    element = element.with_heights(lifts if triples else lifts[..., 2])
    for operator, sign in ((m.color_erode, 1), (m.color_dilate, -1)):
        expected = reference.hsv_pass(image, element, order, sign)
        assert_allclose(operator(image, element, order=order), expected, atol=0.501)


def test_non_flat_hsv_clamps_only_at_the_end():
    image = np.full((1, 3, 3), (250, 100, 50), np.uint8)
    assert_array_equal(m.color_close(image, "heights:0,40,0"), image)


@given(pictures, elements(flat=False))
def test_marginal_is_each_channel_alone(image, element):
    expected = np.dstack([m.opening(image[..., c], element) for c in range(3)])
    assert_array_equal(m.color_open(image, element, order="marginal"), expected)


def textbook_hsi(color):
    r, g, b = map(float, color)
    cosine = (2 * r - g - b) / 2 / (np.sqrt((r - g) ** 2 + (r - b) * (g - b)) or np.inf)
    hue = 0 if r == g == b else np.degrees(np.arccos(np.clip(cosine, -1, 1)))
    return 360 - hue if b > g else hue, 1 - 3 * min(r, g, b) / (r + g + b), (r + g + b) / 3


@pytest.mark.parametrize(("order", "moved"), [("marginal-hsi", [0, 1, 2]), ("intensity", [2])])
@given(generators, elements(3, origin=True))
def test_hsi_orders(order, moved, rng, element):
    image = rng.integers(9000, 20000, (5, 5, 3)).astype(np.uint16)
    expected = np.apply_along_axis(textbook_hsi, 2, image)
    for plane in moved:
        expected[..., plane] = reference.Gray(element, float).erode(expected[..., plane].tolist())
    result = np.apply_along_axis(textbook_hsi, 2, m.erode(image, element, order=order))
    turn = (result[..., 0] - expected[..., 0] + 180) % 360 - 180
    assert (np.abs(turn) * expected[..., 1] < 0.02).all()
    assert_allclose(result[..., 1:], expected[..., 1:], rtol=1e-4, atol=2e-4)


@pytest.mark.parametrize("order", TOTAL)
@examples(0.7)
@given(pictures, elements())
def test_total_orders_are_idempotent(order, image, element):
    for operator in (m.color_open, m.color_close):
        once = operator(
            image, element.framed(1, 1, 1, 1) if element.has_origin else "disk:1", order=order
        )
        again = operator(
            once, element.framed(1, 1, 1, 1) if element.has_origin else "disk:1", order=order
        )
        assert_array_equal(again, once)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("dtype", ["uint8", "uint16"])
def test_every_command_under_every_order(order, dtype):
    image = np.random.default_rng(0).integers(0, np.iinfo(dtype).max, (9, 9, 3)).astype(dtype)

    def colors(picture):
        return set(map(tuple, picture.reshape(-1, 3).tolist()))

    assert_array_equal(m.erode(image, "1", order=order), image)
    half = COMMANDS[(ORDERS.index(order) + (dtype == "uint16")) % 2 :: 2]
    for name in COMMANDS if IS_THOROUGH else half:
        operator = getattr(m, f"color_{name}")
        assert operator(image, "ball:1,9", order=order, soft=2).dtype == dtype
        result = operator(image, order=order)
        assert_array_equal(operator(image, order=order, soft=1), result)
        assert_array_equal(
            operator(image[..., 0], order=order), operator(image[..., 0], order="marginal")
        )
        if name in COMMANDS[:5]:
            assert (colors(result) <= colors(image)) == (order not in ORDERS[:3])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"order": "hvs"}, "did you mean 'hsv'"),
        ({"order": "distance:gren"}, "green"),
        ({"order": "distance:1,2"}, "R,G,B"),
        ({"order": "distance:300,0,0"}, "0 to 255"),
        ({"order": "lex:rrb"}, "lex:grb"),
        ({"order": "distance-angle:2"}, "0 to 1"),
        ({"order": "luma:3"}, "has no parameter"),
        ({"order": "luma", "se": m.StructuringElement([[1]], heights=[[[1, 0, 0]]])}, "hsv"),
    ],
)
def test_bad_orders_are_refused(options, words):
    with pytest.raises(m.UsageError, match=words):
        m.color_erode(np.zeros((2, 2, 3), np.uint8), **options)


def test_toggle_and_laplacian_take_whole_colors():
    row = np.array([[[0, 0, 10], [0, 90, 0], [100, 90, 0]]], np.uint8)
    assert m.toggle(row, "111", order="hsv-v")[0, 1].tolist() == [0, 0, 10]
    assert m.laplacian(row, "111", order="hsv-v")[0, 1].tolist() == [100, -90, 10]
