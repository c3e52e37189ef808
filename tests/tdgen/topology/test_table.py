import numpy as np
import pytest

import tdgen
from tdgen import FieldTable, LineEnd
from tdgen._core.fields import jacobian
from tdgen._mhd.grid import InterpolatedField, Wedge
from tdgen._topology.stepping import sample

RANDOM = np.random.default_rng(0)
POTENTIAL = tdgen.PotentialField(tdgen.Harmonics(*np.tril(RANDOM.normal(size=(2, 13, 13)))), 2.0)
CHARGES = tdgen.ChargePair([0.8, 0.1, 0.2], [0.1, -0.7, -0.4], 1.0)
# Among them are the poles, the seam, and the edges and corners of the cube.
SPECIAL = [[0, 0, 1], [1e-5, 0, -1], [1, 0, 0], [-1, 0, 0], [1, -1e-9, 0], [1, 1, 0], [-1, 1, 1]]
DIRECTIONS = np.vstack([SPECIAL, RANDOM.normal(size=(300, 3))])
POINTS = DIRECTIONS / np.linalg.norm(DIRECTIONS, axis=1, keepdims=True)
POINTS = np.concatenate([POINTS, POINTS * RANDOM.uniform(1, 2, (len(POINTS), 1))])


def misses(found, expected):
    difference = (found - expected.reshape(found.shape)).T
    return np.linalg.norm(difference, axis=0) / np.linalg.norm(found, axis=1)


@pytest.mark.parametrize("field", [-2 * POTENTIAL, CHARGES, POTENTIAL - CHARGES])
def test_a_table_has_its_fields_values_and_gradient_everywhere(field):
    table = FieldTable(field, 2.0)
    values = sample(table, POINTS)
    assert misses(table(POINTS), field(POINTS)).max() < 2e-3
    assert values[:, :3] == pytest.approx(table(POINTS))
    on_the_axis = np.hypot(*POINTS.T[:2]) < 1e-3
    gradient = misses(values[:, 3:12], jacobian(field, POINTS, 1e-6))
    assert (gradient < np.where(on_the_axis, 0.03, 0.01)).all()
    outside = np.array([[0, 0.9, 0], [3, 0, 0]])
    assert table(outside) == pytest.approx(field(outside))


def test_a_state_is_read_from_its_own_cells_and_lines_that_leave_it_are_flagged():
    faces = (
        np.geomspace(1, 1.6, 21),
        np.sinh(np.linspace(-0.5, 0.4, 19)),
        np.linspace(-0.3, 0.4, 15),
    )
    wedge = Wedge(faces, np.array([[0, 0.6, 0.8], [-1, 0, 0], [0, -0.8, 0.6]]))
    state = InterpolatedField(wedge, wedge.sample_field(POTENTIAL))
    box = tdgen.Box([0.9, -0.6, -0.5], [1.7, 0.6, 0.6], axes=wedge.frame, min_radius=1)
    points = box.grid((12, 12, 12))[box.contains(box.grid((12, 12, 12)))]
    values = sample(FieldTable(-state), points)
    assert values[:, :3] == pytest.approx(-state(points), abs=1e-6)
    assert values[:, 3:12] == pytest.approx(-jacobian(state, points, 1e-7).reshape(-1, 9), abs=1e-3)

    lines, exact = (tdgen.map_lines(state, points, exact=exact) for exact in (False, True))
    assert 0 < lines.resolved.sum() < (lines.length > 0).sum()
    assert (lines.resolved == (lines.ends == LineEnd.SURFACE).all(axis=1)).all()
    assert (lines.ends == exact.ends).all()
    assert lines.feet == pytest.approx(exact.feet, abs=1e-3)


def test_lines_through_a_table_are_the_fields_own_on_any_number_of_threads(monkeypatch):
    table, seeds = FieldTable(POTENTIAL), POINTS[7:]
    lines = tdgen.trace_lines(table, seeds)
    monkeypatch.setattr("tdgen._core.threads.thread_count", lambda: 1)
    for one, other in zip(lines, tdgen.trace_lines(table, seeds), strict=True):
        assert one.points.tolist() == other.points.tolist()
    exact = tdgen.trace_lines(POTENTIAL, seeds)
    feet = np.array([[line.points[[0, -1]] for line in group] for group in (lines, exact)])
    assert np.percentile(np.abs(feet[0] - feet[1]).max(axis=(1, 2)), 95) < 2e-4


def test_a_line_stops_on_a_tables_null_and_on_a_condition():
    table = FieldTable(lambda points: [0, 0, 2] - points, tolerance=1e-5)
    (null,) = tdgen.trace_lines(table, [0, 0, 1])
    assert null.ends[1] == LineEnd.NULL
    assert null.points[-1] == pytest.approx([0, 0, 2], abs=1e-4)

    def outside_ball(points):
        return np.linalg.norm(points - [0, 0, 2], axis=1) - 0.1

    onto, within = tdgen.trace_lines(table, [[0.01, 0, 1], [0, 0, 1.95]], until=outside_ball)
    assert (onto.ends[1], within.ends, within.length) == (
        LineEnd.STOPPED,
        (LineEnd.STOPPED,) * 2,
        0,
    )
    assert outside_ball(onto.points[-1:]) == pytest.approx(0, abs=1e-8)


def test_a_table_needs_a_top():
    with pytest.raises(tdgen.TdgenError, match="finite source surface"):
        FieldTable(CHARGES, np.inf)
