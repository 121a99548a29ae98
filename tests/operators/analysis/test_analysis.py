import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import ndimage

import morphcli as m
from samples import draw


@pytest.mark.parametrize("light", [True, np.uint8(255)])
def test_granulometry_peaks_at_the_radii_of_disks(light):
    disks = [np.pad(m.as_element(f"disk:{r}").members, 15 - r) for r in (4, 4, 4, 9, 12)]
    table = m.granulometry(np.hstack(disks) * light, 14, "disk")
    assert sorted(np.argsort(table["removed"])[-3:]) == [4, 9, 12]
    assert table["remaining"][0] == np.sum(disks) and table["fraction"].sum() == pytest.approx(1)


def test_granulometry_sums_gray_and_adds_an_element_to_itself():
    image = np.random.default_rng(0).integers(0, 255, (30, 30), np.uint8)
    sums = [ndimage.grey_opening(image, 2 * k + 1, mode="nearest").sum(dtype=int) for k in range(5)]
    for table in (m.granulometry(image, 3, se="square:3"), m.granulometry(image, 3, "square")):
        assert_array_equal(table["remaining"], sums[:-1])
        assert_array_equal(table["removed"], -np.diff(sums))


def test_texture_finds_the_boundary_within_a_coarse_grain():
    image, fine = draw.textures()
    wrong = (m.texture(image, "disk:7", "disk:30") > 0) != fine
    away = np.maximum(ndimage.distance_transform_edt(fine), ndimage.distance_transform_edt(~fine))
    assert away[wrong].max() <= 26


def test_profile():
    image = np.arange(6).reshape(2, 3)
    assert m.profile(image, column=2, others=[image * 2]).rows() == [
        {"x": 2, "y": 0, "value": 2, "value2": 4},
        {"x": 2, "y": 1, "value": 5, "value2": 10},
    ]
    with pytest.raises(m.UsageError, match="rows 0 to 1"):
        m.profile(image, row=2)


def test_overlay_draws_outlines_and_leaves_the_rest():
    image, block = np.full((7, 7), 100, np.uint8), np.pad(np.ones((3, 3), bool), 2)
    drawn = m.overlay(image, block, "#0080ff")
    assert drawn[2, 2].tolist() == [0, 128, 255] and (drawn != 100).any(2).sum() == 8
    assert m.overlay(image, block, "blue", fill=True)[3, 3].tolist() == [60, 60, 162]
    plus = m.as_element("cross:3").members
    assert_array_equal(m.overlay(image, plus)[..., 0] == 255, plus)
    two = m.overlay(image, m.label(m.as_element("1000001/" * 6 + "1000001").members))
    assert two[0, 0].tolist() != two[0, 6].tolist()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_overlay_stretches_a_ground_under_an_eighth_of_its_range(dtype):
    white, nothing = np.iinfo(dtype).max, np.zeros((1, 3), bool)
    with pytest.warns(m.MorphWarning, match=f"maximum of {white // 8} is white"):
        shown = m.overlay(np.array([[0, 1, white // 8]], dtype), nothing)
    assert shown[0, :, 0].tolist() == [0, 8, white] and shown.dtype == dtype
    brighter = np.array([[0, 1, white // 8 + 1]], dtype)
    assert_array_equal(m.overlay(brighter, nothing)[..., 0], brighter)


def test_info_has_the_mean_of_the_valid_pixels():
    table = m.info(np.array([[0, 10, 20, 50]], np.uint8))
    assert table["mean"] == 20
    assert m.info(np.array([[1, np.nan, 2, 6]]))["mean"] == 3
    assert m.info(np.array([[[9, 255], [3, 1], [200, 0]]], np.uint8))["mean"] == 6


def test_a_disk_granulometry_can_have_negative_amounts():
    disk = np.pad(m.as_element("disk:5").members, 1)
    assert m.granulometry(disk, 6, "disk")["removed"].min() < 0
    for shape in ("square", "diamond", "octagon"):
        assert m.granulometry(disk, 6, shape)["removed"].min() == 0
