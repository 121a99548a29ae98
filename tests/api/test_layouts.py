"""Every operator takes arrays of any size, type and layout."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import morphcli as m
from tests.calls import DISTINCT, call, margin
from tests.effort import spread
from tests.helpers import same
from tests.strategies import TYPES, noise


@pytest.mark.parametrize("name", DISTINCT)
def test_empty_full_one_pixel_and_one_row(name):
    for shape in ((1, 1), (1, 9), (9, 1), (5, 6)):
        for image in (
            np.zeros(shape, np.uint8),
            np.full(shape, 255, np.uint8),
            np.ones(shape, bool),
            np.eye(*shape, dtype=np.uint8),
        ):
            result = call(name, image)
            if isinstance(result, np.ndarray):
                assert result.shape[:2] == tuple(side + 2 * margin(name) for side in shape)
            else:
                assert isinstance(result, int) or len({len(c) for c in result.values()}) == 1


@pytest.mark.parametrize(
    "name", [name for name in DISTINCT if name not in ("unskeleton", "select")]
)
def test_any_type_and_layout_is_taken_and_never_changed(name):
    rng = np.random.default_rng(0)
    layouts = [(), (3,), (4,)]
    for dtype, channels in spread(TYPES, layouts, name):
        if name.startswith("color-") and dtype not in ("uint8", "uint16"):
            channels = ()
        image = noise(rng, (10, 9, *channels), dtype)
        strided = np.asfortranarray(image.repeat(2, 0).astype(image.dtype.newbyteorder(">")))[::2]
        strided.flags.writeable = False
        before, result = image.copy(), call(name, image)
        assert_array_equal(image, before)
        assert not isinstance(result, np.ndarray) or not np.shares_memory(result, image)
        same(call(name, strided), result)


def test_pillows_booleans():
    odd = np.array([[0, 255, 255, 0, 255]], np.uint8).view(bool)
    assert m.label(odd).tolist() == [[0, 1, 1, 0, 2]]
    assert m.skeleton(odd).view(np.uint8).tolist() == [[0, 1, 1, 0, 1]]
