import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from PIL import Image
from scipy import ndimage
from skimage import morphology

import morphcli as m
from tests import reference
from tests.strategies import BORDERS, connectivities, elements, generators, images, masks

METHODS = [
    "guo-hall",
    "zhang-suen",
    "stentiford",
    "crossing",
    "lantuejoul",
    "distance",
    "medial-axis",
]
PATTERNS = [("000/.1./111", 8), (".00/110/.1.", 4), ("01.", 4), ("..0../.111./..1..", 4)]
borders = st.sampled_from(BORDERS)


def drawn(text):
    return np.array([[cell == "#" for cell in row] for row in text.split()])


@given(masks(), st.sampled_from(PATTERNS), borders)
def test_hitmiss(seams, mask, pattern, border):
    found = [reference.hitmiss(mask, grid, border) for grid in reference.turns(*pattern)]
    assert_array_equal(m.hitmiss(mask, pattern[0], border=border), found[0])
    assert_array_equal(
        m.hitmiss(mask, pattern[0], rotate=pattern[1], border=border), np.any(found, 0)
    )


@given(masks())
def test_hitmiss_with_separate_halves_equals_scipy(mask):
    mask = np.pad(mask, 2)
    expected = ndimage.binary_hit_or_miss(mask, np.ones((1, 1)), m.as_element("ring:1,2").members)
    assert_array_equal(m.hitmiss(mask, "1", "ring:1,2"), expected)
    assert_array_equal(m.hitmiss(mask, "000"), ~m.dilate(mask, "111"))


@given(masks(16), st.sampled_from(PATTERNS), borders, st.sampled_from([None, 1, 2]))
def test_thin_and_thicken(mask, pattern, border, cycles):
    spec, count = pattern
    inverse = spec.translate(str.maketrans("01", "10"))

    def repeated(change, spec):
        def cycle(image):
            for grid in reference.turns(spec, count):
                image = change(image, reference.hitmiss(image, grid, border))
            return image

        return (
            reference.until_stable(cycle, mask)
            if not cycles
            else cycle(cycle(mask) if cycles == 2 else mask)
        )

    assert_array_equal(m.thin(mask, spec, cycles, count, border=border), repeated(np.greater, spec))
    assert_array_equal(
        m.thicken(mask, inverse, cycles, count, border), repeated(np.logical_or, inverse)
    )


@given(images(["uint8"], levels=[5]), borders)
def test_gray_thin(image, border):
    def cycle(f):
        for grid in reference.turns("000/.1./111", 8):
            f = reference.gray_thin(f, grid, border)
        return f

    assert_array_equal(
        m.thin(image, gray=True, border=border), reference.until_stable(cycle, image)
    )


@pytest.mark.parametrize("method", reference.SKELETON_PASSES)
@given(masks(16))
def test_skeleton_equals_its_rule(method, mask):
    marking = reference.one_arc if method == "crossing" else None
    expected = reference.peel(mask, reference.SKELETON_PASSES[method], marking)
    assert_array_equal(m.skeleton(mask, method), expected)


def test_the_crossing_skeleton_has_no_combs(data):
    horse = np.array(Image.open(data / "real" / "horse.png").convert("L")) < 128
    assert m.count(m.endpoints(m.skeleton(horse, "crossing"))) <= 15


@given(masks(50))
def test_guo_hall_equals_scikit_image(mask):
    assert_array_equal(m.skeleton(mask), morphology.thin(mask))
    assert_array_equal(m.skeleton(mask, iterations=1), morphology.thin(mask, 1))


def test_guo_hall_on_the_horse(data):
    horse = np.array(Image.open(data / "real" / "horse.png").convert("L")) < 128
    assert_array_equal(m.skeleton(horse), morphology.thin(horse))


@pytest.mark.parametrize("method", ["guo-hall", "stentiford", "crossing", "medial-axis", "thin"])
@given(masks(40))
@example(np.pad(np.ones((2, 2), bool), 1))
@example(np.eye(2, dtype=bool))
@example(np.ones((5, 9), bool))
@example(np.eye(8, dtype=bool) | np.eye(8, k=1, dtype=bool))
def test_topology_is_kept(method, mask):
    result = m.thin(mask, m_connect=True) if method == "thin" else m.skeleton(mask, method)
    assert reference.topology(result) == reference.topology(mask)
    assert (result <= mask).all()
    for pruning in ("branches", "shortest"):
        assert reference.topology(m.prune(result, 3, pruning)) == reference.topology(mask)


def test_zhang_suen_erases_a_block_and_m_connect_a_corner():
    assert not m.skeleton(np.pad(np.ones((2, 2), bool), 1), "zhang-suen").any()
    assert_array_equal(m.thin(drawn("###.. ..### ....."), m_connect=True).sum(), 5)


def test_the_medial_axis_of_a_rectangle_reaches_into_its_corners():
    axis = m.skeleton(np.ones((21, 61), bool), "medial-axis")
    assert axis[10, 12:49].all() and all(
        axis[n, n] or axis[n, n + 1] or axis[n + 1, n] for n in range(3, 9)
    )
    assert axis.sum() < 90


@given(
    st.one_of(masks(), images(["uint8"])), elements(3, origin=True).filter(lambda e: e.count > 1)
)
def test_lantuejoul_is_the_union_of_residues(image, element):
    expected, eroded = np.zeros(image.shape, int), image
    while eroded.any():
        residue = eroded.astype(int) - m.opening(eroded, element, border="background")
        expected, eroded = (
            np.maximum(expected, residue),
            m.erode(eroded, element, border="background"),
        )
    assert_array_equal(m.skeleton(image, "lantuejoul", element, gray=image.dtype != bool), expected)


@given(masks())
def test_the_distance_skeleton(mask):
    depth = ndimage.distance_transform_cdt(np.pad(mask, 1), "taxicab")
    ridge = depth * (depth >= ndimage.maximum_filter(depth, footprint=reference.structure(4)))
    assert_array_equal(m.skeleton(mask, "distance", radii=True), ridge[1:-1, 1:-1])


@given(
    masks(40),
    elements(4, origin=True).filter(lambda e: e.count > 1),
    st.sampled_from(["light", "dark"]),
)
def test_unskeleton_gives_the_input_back(mask, element, fg):
    for image in (mask, np.where(mask, 700, 20).astype(np.uint16)):
        for options in ({"se": element}, {"method": "distance"}):
            radii = m.skeleton(image, radii=True, fg=fg, **options)
            assert_array_equal(m.unskeleton(radii), image, strict=True)
    plain = np.array(m.skeleton(mask, se=element, radii=True))
    assert_array_equal(m.unskeleton(plain, se=element), mask * 255)


TREE = drawn(
    """
    ..........#....
    ....#.....#....
    ....#.....#....
    ###############
    ..........#....
    .........#.....
    ........#......
    .......#.....##
    """
)


def test_points_of_a_skeleton():
    assert np.argwhere(m.junctions(TREE)).tolist() == [[3, 4], [3, 10]]
    neighbors = ndimage.convolve(TREE.astype(int), np.ones((3, 3), int), mode="constant") - 1
    assert_array_equal(m.endpoints(TREE), TREE & (neighbors == 1))
    assert not m.junctions(drawn("##.. .##. ..##")).any()
    assert np.argwhere(m.corners(drawn("###. ###. ##.."))).tolist() == [
        [0, 0],
        [0, 2],
        [1, 2],
        [2, 0],
        [2, 1],
    ]


def test_a_tip_beside_a_junction_is_an_end_and_a_step_is_none():
    assert m.endpoints(drawn("#####. ...#.. ...#.. ...#..")).sum() == 3
    assert m.endpoints(drawn("##.. .##. ..##")).sum() == 2


@given(masks(20), st.booleans())
def test_ends_and_junctions_are_those_of_the_branches(mask, thin):
    mask = m.thin(mask) if thin else mask
    rows = [row for row in m.branches(mask).rows() if row["length"]]
    ends = {(row[f"kind{n}"], row[f"y{n}"], row[f"x{n}"]) for row in rows for n in "12"}
    tips, forks = ({(y, x) for kind, y, x in ends if kind == k} for k in ("end", "junction"))
    assert set(map(tuple, np.argwhere(m.endpoints(mask)))) == tips
    assert set(map(tuple, np.argwhere(m.junctions(mask)))) >= forks  # some touch only each other


def test_pruning_the_shortest_spares_the_main_line():
    mask = np.zeros((5, 30), bool)
    mask[3] = mask[1:3, 22] = True
    assert m.prune(mask, 8).sum() == 23
    assert_array_equal(m.prune(mask, 8, "shortest"), mask & (np.arange(5) == 3)[:, None])
    # The fork on the right becomes a spur of 3, which then goes before the one of 4.
    mask = drawn("......#.... ......#.... ......#.... ......#.#.. ##########. ...........")
    expected = drawn("......#.... ......#.... ......#.... ......#.... #######.... ...........")
    assert_array_equal(m.prune(mask, 4, "shortest"), expected)


def test_pruning_the_shortest_spares_a_diagonal_that_another_crosses():
    main, at = np.eye(20, dtype=bool), np.arange(11, 17)
    main[18:] = False
    mask = main.copy()
    mask[at, 27 - at] = True
    pruned = m.prune(mask, 5, "shortest")
    assert np.argwhere(m.endpoints(pruned)).tolist() == [[0, 0], [17, 17]]
    assert (pruned >= main).all() and not m.junctions(pruned).any()


def without_shortest_spur(mask, length):
    """Walks from every end to its junction, and removes the shortest path, or the first of them."""

    def links(y, x):
        def at(v, u):
            return 0 <= v < len(mask) and 0 <= u < mask.shape[1] and mask[v, u]

        sides = [
            (v, u) for v, u in reference.RING if not (v and u and (at(y + v, x) or at(y, x + u)))
        ]
        return [(y + v, x + u) for v, u in sides if at(y + v, x + u)]

    spurs = []
    for path in ([tip] for tip in map(tuple, np.argwhere(mask)) if len(links(*tip)) == 1):
        while len(path) == 1 or len(links(*path[-1])) == 2:
            path += [one for one in links(*path[-1]) if one not in path]
        if len(links(*path[-1])) > 2 and len(path) <= length + 1:
            spurs.append(sorted(path[:-1]))
    result = mask.copy()
    for pixel in min(spurs, key=lambda spur: (len(spur), spur), default=[]):
        result[pixel] = False
    return result


@given(masks(16), st.integers(1, 6))
def test_pruning_the_shortest_equals_one_spur_at_a_time(mask, length):
    lines = m.skeleton(mask)
    assume(not ndimage.binary_erosion(lines, np.ones((2, 2))).any())
    expected = reference.until_stable(lambda f: without_shortest_spur(f, length), lines)
    assert_array_equal(m.prune(lines, length, "shortest"), expected)


def test_prune_removes_whole_short_branches_and_shortens_nothing():
    expected = TREE.copy()
    assert_array_equal(m.prune(TREE, 1), expected)
    expected[1:3, 4] = False
    assert_array_equal(m.prune(TREE, 2), expected)
    expected[0:3, 10] = False
    assert_array_equal(m.prune(TREE, 3), expected)


@given(masks(), st.integers(1, 4), st.booleans())
def test_textbook_prune(mask, length, gray):
    lines = core = m.skeleton(mask)
    grids = [*reference.turns(".00/110/.00", 4), *reference.turns("100/010/000", 4)]

    def ends(image):
        return np.any([reference.hitmiss(image, grid) for grid in grids], axis=0)

    for _ in range(length):
        core = core & ~ends(core)
    expected = core | ndimage.binary_dilation(ends(core), np.ones((3, 3)), length, lines)
    assert_array_equal(m.prune(lines * np.uint8(9), length, "textbook", gray), expected * 9)


def test_branches():
    rows = m.branches(TREE).rows()
    assert sorted(row["pixels"] for row in rows) == [2, 2, 3, 4, 4, 4, 5]
    assert sum(row["length"] for row in rows) == pytest.approx(14 + 2 + 3 + 1 + 3 * 2**0.5 + 1)
    plus = drawn("..#.. ..#.. ##### ..#.. ..#..")
    rows = m.branches(plus).rows()
    assert [(row["angle"], row["quadrant"]) for row in rows] == [
        (90, 2),
        (180, 3),
        (0, 1),
        (270, 4),
    ]
    assert {(row["x1"], row["y1"], row["kind1"], row["kind2"]) for row in rows} == {
        (2, 2, "junction", "end")
    }
    assert m.branches(plus, drawn("..... ..... ..... ..... #...."))["angle"][0] == pytest.approx(
        63.4349, 1e-5
    )
    assert m.branches(drawn(".#. #.# .#.")).rows()[0]["kind1"] == "loop"


@given(masks(), elements(3, origin=True))
def test_boundary(mask, element):
    inner = mask & ~m.erode(mask, element, border="background")
    outer = m.dilate(mask, element) & ~mask
    for side, expected in (("inner", inner), ("outer", outer), ("both", inner | outer)):
        assert_array_equal(m.boundary(mask, element, side), expected)


@given(masks(), connectivities)
def test_walking_a_chain_visits_exactly_its_border(mask, connectivity):
    padded, facing = np.pad(mask, 1), reference.structure(12 - connectivity)
    labels, _ = ndimage.label(padded, reference.structure(connectivity))
    expected = set()
    for number in range(1, labels.max() + 1):
        gaps, count = ndimage.label(labels != number, facing)
        for gap in range(1, count + 1):
            border = (
                np.argwhere(ndimage.binary_dilation(gaps == gap, facing) & (labels == number)) - 1
            )
            expected.add(
                (number, "hole" if gap > 1 else "outer", frozenset(map(tuple, border.tolist())))
            )
    alphabet = "01234567" if connectivity == 8 else "r u l d "
    rows, walked = m.contours(mask, connectivity).rows(), set()
    for row in rows:
        moves = [reference.RING[alphabet.index(letter)] for letter in row["chain"]]
        path = list(map(tuple, np.cumsum([(row["y"], row["x"]), *moves], axis=0).tolist()))
        assert path[0] == path[-1] == min(path)
        walked.add((row["object"], row["kind"], frozenset(path)))
    assert walked == expected and len(rows) == len(expected)


@given(generators, connectivities)
def test_hulls(rng, connectivity):
    mask = rng.random(rng.integers(1, 14, 2)) < rng.choice([0.02, 0.1, 0.35])
    assert_array_equal(m.hull(mask), reference.hull(mask))
    assert_array_equal(m.hull(mask, deficiency=True), reference.hull(mask) & ~mask)
    labels, count = ndimage.label(mask, reference.structure(connectivity))
    each = np.any([mask, *(reference.hull(labels == n + 1) for n in range(count))], axis=0)
    assert_array_equal(m.hull(mask, per_object=True, connectivity=connectivity), each)
    assert_array_equal(m.hull(labels, labels=True) > 0, each)


@given(images(["uint8", "float32"], 6))
def test_gray_hull_is_the_hull_at_each_level(seams, image):
    assert_array_equal(m.hull(image, gray=True), reference.by_levels(reference.hull, image))


@given(masks(14).filter(np.any))
def test_hull_by_hitmiss(mask):
    grown = [
        reference.until_stable(lambda f, grid=grid: f | reference.hitmiss(f, grid), mask)
        for grid in reference.turns("1../10./1..", 4)
    ]
    box = np.zeros_like(mask)
    box[ndimage.find_objects(mask.astype(int))[0]] = True
    assert_array_equal(m.hull(mask, "hitmiss"), np.any(grown, axis=0) & box)
