"""The moves of a rope that is placed by hand, against the geometry that each promises."""

import numpy as np
import pytest

import tdgen
from runs import GEOMETRY
from tdgen import TdgenError, to_cartesian, to_spherical
from tdgen_pipeline import Event, build_ambient, read_magnetogram
from tdgen_pipeline._stages.by_hand import SETTINGS, Placed, Setting, level_decay_index

CIRCLE = {**dict.fromkeys(SETTINGS), **GEOMETRY, "shape": "circle", "drive": 1.0}
each_shape = pytest.mark.parametrize("shape", ["circle", "curved"])


@pytest.fixture(scope="module")
def place(sun):
    magnetogram, event = read_magnetogram(sun), Event(order=60, source="76,14")
    setting = Setting(build_ambient(magnetogram, event), magnetogram, event)

    def place(design=CIRCLE, shape=None):
        placed = Placed(setting, design, setting.insert(design))
        return place(placed.with_shape(shape)) if shape else placed

    return place


def places(points):
    return np.transpose(to_spherical(points)[1:])


@each_shape
@pytest.mark.parametrize("helicity", [1, -1])
def test_a_foot_goes_where_it_is_put_and_all_else_stays(place, shape, helicity):
    before = place(CIRCLE | {"helicity": helicity}, shape)
    after = place(before.with_handle(0, target := tuple(places(before.handles)[0] + (1, 0.5))))
    rope = after.insertion.rope
    assert places(rope.footpoints[::helicity])[0] == pytest.approx(target, abs=1e-3)
    assert rope(after.handles[0]) @ after.handles[0] > 0
    assert after.handles[-1] == pytest.approx(before.handles[-1], abs=1e-5)
    assert after.height == pytest.approx(before.height, rel=1e-3)
    assert rope.minor_radius == GEOMETRY["minor_radius"]


def test_feet_that_change_sides_reverse_the_current_so_that_it_is_still_held(place):
    before = place()
    first, second = places(before.handles)
    after = place(before.with_handle(0, tuple(second + 0.8 * (second - first))))
    assert after.insertion.strapping.holds


def test_a_circle_is_lowered_to_a_half_circle_when_its_feet_close_in(place):
    before = place()
    first, second = places(before.handles)
    after = place(before.with_handle(0, target := tuple(0.6 * first + 0.4 * second)))
    assert after.insertion.rope.arc.depth == pytest.approx(0, abs=1e-6)
    assert places(after.handles)[0] == pytest.approx(target, abs=1e-3)


@each_shape
def test_the_whole_rope_moves_without_turning_or_growing(place, shape):
    before = place(shape=shape)
    one, other = before.insertion.rope, place(before.shifted(2, -1)).insertion.rope
    moves = [other.arc.longitude - one.arc.longitude, other.arc.latitude - one.arc.latitude]
    assert moves == pytest.approx([2, -1], abs=1e-3)
    assert other.arc.axis_angle == pytest.approx(one.arc.axis_angle, abs=1e-2)
    assert other.length == pytest.approx(one.length, rel=1e-4)


@each_shape
def test_height_and_thickness_change_nothing_else(place, shape):
    before = place(shape=shape)
    after = place(place(before.with_height(0.09)).with_thickness(0.025))
    assert (after.height, after.insertion.rope.minor_radius) == pytest.approx((0.09, 0.025), 1e-3)
    assert after.handles[[0, -1]] == pytest.approx(before.handles[[0, -1]], abs=1e-5)


def test_a_circle_cannot_be_higher_than_a_half_circle(place):
    with pytest.raises(TdgenError, match=r"half circle on these feet is only 0\.17"):
        place().with_height(0.3)


def test_a_paths_point_moves_alone_and_the_axis_passes_through_it(place):
    before = place(shape="curved")
    target = tuple(places(before.handles)[1] + (1, 0))
    after = place(before.with_handle(1, target, height=0.09))
    assert after.handles[1] == pytest.approx(to_cartesian(1.09, *target), abs=1e-5)
    assert after.handles[[0, 2, 3, 4]] == pytest.approx(before.handles[[0, 2, 3, 4]], abs=1e-5)
    axis = after.insertion.rope.axis_points(np.linspace(0, 1, 2001))
    assert np.linalg.norm(axis - after.handles[1], axis=1).min() < 2e-4


@each_shape
def test_balancing_lessens_the_imbalance_and_can_hold_the_feet(place, shape):
    before = place(place(place().with_height(0.16)).shifted(1.5, 0), shape)
    held, free = (place(before.balanced(hold)) for hold in (True, False))
    imbalances = [each.insertion.strapping.imbalance for each in (before, held, free)]
    assert imbalances == sorted(imbalances, reverse=True)
    assert imbalances[2] < imbalances[0] / 2
    assert held.handles[[0, -1]] == pytest.approx(before.handles[[0, -1]], abs=1e-4)
    assert tdgen.angle_between(free.insertion.rope.apex, before.insertion.rope.apex) < 5
    assert free.curved == before.curved


def test_a_balanced_circle_says_so(place):
    with pytest.raises(TdgenError, match="no better balance was found on these feet"):
        place(place(place().with_height(0.16)).balanced(True)).balanced(True)


def test_with_a_speed_the_value_that_was_not_typed_follows(place):
    matched = place(place(CIRCLE | {"beta": 0.1, "temperature": 5e5}).with_plasma("cme_speed", 900))
    assert (matched.insertion.cme.speed, matched.insertion.rope.beta) == pytest.approx((900, 0.1))
    hot = place(matched.with_plasma("temperature", 2e6))
    assert (hot.insertion.cme.speed, hot.insertion.rope.temperature) == pytest.approx((900, 2e6))
    assert place(hot.with_plasma("cme_speed", None)).insertion.rope == hot.insertion.rope


def test_the_decay_index_over_two_charges_is_the_closed_form():
    spots, height = tdgen.ChargePair((0.95, 0.05, 0), (0.95, -0.05, 0), charge=0.3), 0.1
    expected = 3 * height * (height + 0.05) / ((height + 0.05) ** 2 + 0.05**2)
    assert level_decay_index(spots, np.eye(3)[0], height) == pytest.approx(expected, rel=1e-3)
