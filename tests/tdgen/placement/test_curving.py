from dataclasses import replace

import numpy as np
import pytest

import tdgen
from curved_ropes import ARC, lorentz_force, sigmoid
from tdgen._core.arrays import norm, unit
from tdgen._core.coordinates import angle_between
from tdgen._placement.optimiser import Cost, minimise
from tdgen._placement.paths import FEET, TERMS, Paths, loads
from tdgen._rope.rope import central_shares
from tdgen._rope.torus import half_span
from tdgen._rope.wire import PER_AMPERE, image_field


def spots(arc, shear=0.0):
    """A bipole under an arc, whose spots are sheared along it."""
    up, along, across = arc.frame
    offset = 0.05 * across + shear * along
    return tdgen.ChargePair(0.96 * up + offset, 0.96 * up - offset, charge=0.2)


def circle_in(field, arc=ARC, helicity=1):
    used = tdgen.measure_strapping(field, arc).used
    return tdgen.Filament(arc, strapping_field=used, helicity=helicity)


def askew(arc):
    """Sheared spots, and a field that makes a rope lean."""
    return spots(arc, 0.015) + tdgen.UniformField(1.2 * arc.frame[0])


FIELD = askew(ARC)
CIRCLE = circle_in(FIELD)


@pytest.fixture(scope="module")
def rope():
    return tdgen.curve_rope(FIELD, replace(CIRCLE, drive=1.5), min_height=0.11)


def test_the_net_force_falls_and_the_rope_stays_a_smooth_arch(rope):
    balance = tdgen.measure_balance(FIELD, rope)
    assert balance.imbalance < tdgen.measure_balance(FIELD, CIRCLE).imbalance / 2
    assert balance.mean == pytest.approx(rope.strapping_field)
    assert balance.decay_index >= 1.5
    assert (rope.drive, rope.helicity, rope.minor_radius) == (1.5, 1, ARC.minor_radius)
    assert 0.11 <= rope.arc.height < 0.14
    assert angle_between(rope.arc.apex, ARC.apex) <= 5
    tangents = rope.axis_frames(np.linspace(0, 1, 101))[:, 1]
    assert norm(np.diff(tangents, axis=0)).max() < rope.length / 100 / (1.4 * rope.minor_radius)


@pytest.mark.parametrize("helicity", [1, -1])
def test_the_helicity_sets_the_footpoints_and_the_sense_of_the_sigmoid(helicity):
    field = spots(ARC)
    rope = tdgen.curve_rope(field, circle_in(field, helicity=helicity))
    feet = rope.footpoints
    # The rope's own axial field leaves the surface in positive polarity.
    own, ambient = (np.sum(part(feet) * feet, axis=-1) for part in (rope, field))
    assert np.all(own * ambient > 0)
    # Seen from outside, an S turns left and then right.
    shadow = unit(rope.axis_points(np.linspace(0, 1, 5)))
    steps = np.diff(shadow, axis=0)
    turns = np.sum(np.cross(steps[:-1], steps[1:]) * shadow[1:-1], axis=-1)
    assert helicity * turns[0] > 0 > helicity * turns[-1]


def test_the_path_turns_with_the_sun(rope):
    arc = replace(ARC, longitude=140, latitude=-50, axis_angle=200)
    moved = tdgen.curve_rope(askew(arc), circle_in(askew(arc), arc), min_height=0.11)
    np.testing.assert_allclose(moved.path @ arc.frame.T, rope.path @ ARC.frame.T, atol=1e-4)


def test_the_centre_comes_within_five_degrees_of_the_source():
    _, longitude, latitude = tdgen.to_spherical(ARC.frame[0] + 0.1 * ARC.frame[2])
    source = (float(longitude), float(latitude))
    rope = tdgen.curve_rope(spots(ARC), circle_in(spots(ARC)), source=source)
    assert angle_between(rope.arc.apex, tdgen.to_cartesian(1, *source)) <= 5


def test_a_path_for_the_kept_magnetogram_suits_it_better(rope):
    shaped = tdgen.curve_rope(FIELD, CIRCLE, min_height=0.11, keep_magnetogram=True)
    suited, other = (tdgen.keep_magnetogram(FIELD, r).strapping.imbalance for r in (shaped, rope))
    assert suited < other


def test_the_quick_image_is_the_cancelling_field():
    rope = sigmoid(-1)
    points = rope.axis_points(np.linspace(0.2, 0.8, 5))
    image = image_field(points, *rope._elements, rope.footpoints, -rope.minor_radius)
    exact = tdgen.cancelling_field(rope)(points)
    assert np.all(norm(PER_AMPERE * rope.current * image - exact) < 0.04 * norm(exact))


def test_the_shape_of_zeros_is_the_circle_all_around():
    r, _, z = ARC.cylindrical(Paths(ARC, np.zeros((1, TERMS))).closed(10, 5))
    np.testing.assert_allclose(r, ARC.axis_radius)
    np.testing.assert_allclose(z, 0, atol=1e-12)


def test_the_search_judges_a_path_as_the_record_does():
    paths = Paths(ARC, 0.04 * np.sin(np.arange(TERMS))[None])
    quick = loads(FIELD, paths, 1, kept=False)
    rope = replace(sigmoid(), path=paths.closed(20, 7)[0], minor_radius=ARC.minor_radius)
    exact = tdgen.measure_balance(FIELD, rope, "mean")
    assert norm(quick.net)[0] == pytest.approx(exact.imbalance, rel=0.01)
    assert quick.strapping_field[0] == pytest.approx(exact.used, rel=0.01)
    assert quick.decay_index[0] == pytest.approx(exact.decay_index, abs=2e-3)
    moves = (rope.footpoints - ARC.footpoints) @ ARC.frame[1:].T / half_span(ARC)
    np.testing.assert_allclose(moves.ravel(), FEET @ paths.shapes[0], atol=5e-3)


@pytest.mark.parametrize("helicity", [1, -1])
def test_the_force_on_a_thicker_rope_is_the_lorentz_force(helicity):
    arc = replace(ARC, minor_radius=0.012)
    paths = Paths(arc, 0.08 * np.sin(np.arange(TERMS))[None])
    quick = loads(FIELD, paths, helicity, kept=False)
    rope = tdgen.CurvedRope(
        paths.closed(20, 7)[0],
        minor_radius=arc.minor_radius,
        strapping_field=quick.strapping_field[0],
        helicity=helicity,
    )
    shares, weights = central_shares(17)
    forces = np.array([lorentz_force(rope, share, FIELD) for share in shares])
    exact = (forces * np.sqrt(weights)[:, None]).ravel() / -rope.strapping_field
    assert norm(quick.thick_net[0] - exact) < norm(quick.net[0] - exact) / 3


def test_a_height_out_of_reach_is_refused():
    with pytest.raises(tdgen.GeometryError, match="start from a higher arc"):
        tdgen.curve_rope(FIELD, CIRCLE, min_height=0.5)


def test_observed_footpoints_stay_and_the_rest_bends():
    rope = tdgen.curve_rope(FIELD, CIRCLE, source=(20, 24), keep_footpoints=True)
    np.testing.assert_allclose(rope.footpoints, ARC.footpoints, atol=1e-9)
    before, after = (tdgen.measure_balance(FIELD, r, "mean").imbalance for r in (CIRCLE, rope))
    assert after < before / 2


def test_a_far_source_does_not_drag_the_rope_off_its_line():
    _, longitude, latitude = tdgen.to_spherical(ARC.frame[0] + 0.25 * ARC.frame[2])
    source = (float(longitude), float(latitude))
    rope = tdgen.curve_rope(spots(ARC), circle_in(spots(ARC)), source=source)
    assert angle_between(rope.apex, ARC.apex) < 1


def test_a_field_that_pushes_the_circle_up_is_refused():
    with pytest.raises(tdgen.StrappingError, match="try the axis angle 245"):
        tdgen.curve_rope(replace(spots(ARC), charge=-0.2), CIRCLE)


def test_a_descent_finds_the_corner_between_two_limits():
    """The point of the unit disc with y ≤ 0.6 that is nearest to (2, 2) is (0.8, 0.6)."""

    def cost(points):
        x, y = np.moveaxis(points, -1, 0)
        return Cost({"x": x - 2, "y": y - 2}, {"disc": norm(points) - 1, "top": y - 0.6})

    found = minimise(cost, np.array([[0.0, 0.0], [-3.0, 1.0]]), np.eye(2))
    np.testing.assert_allclose(found, [(0.8, 0.6)] * 2, atol=2e-3)
