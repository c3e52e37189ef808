"""The finite-volume scheme against exact waves and shock tubes, in units with μ₀ = 1."""

import numpy as np
import pytest

import tdgen
from tdgen._mhd.corona import Corona
from tdgen._mhd.grid import GHOST_CELLS, INSIDE, Geometry, Grid
from tdgen._mhd.solver import NumericalError, Solver
from tdgen._mhd.state import DENSITY, FIELD, FLOW, PRESSURE, TRACER, VARIABLES
from tdgen.trial._region import Region

GAMMA = 5 / 3
U, B = np.s_[FLOW : FLOW + 3], np.s_[FIELD : FIELD + 3]


class Cubes(Grid):
    @property
    def geometry(self):
        (ni, nj, nk), side = self.shape, self.faces[1][1]
        x, y, z = side**2 * np.eye(3)
        faces = np.tile(x, (nj, nk, 1)), np.tile(y, (nj + 1, nk, 1)), np.tile(z, (nj, nk + 1, 1))
        return Geometry(*faces, np.full((nj, nk), side**3), np.ones(ni + 1), *np.ones((2, ni)))


def box(shape, side):
    """Return a grid of cubes, and the centres (3, i, j, k) of its cells and ghosts."""
    x, y, z = (side * np.arange(count + 1) for count in shape)
    grid = Cubes((1 + x, y, z))
    return grid, side * (np.indices(grid.padded_shape) - GHOST_CELLS + 0.5)


def periodic(axis):
    def boundary(variables):
        view = np.moveaxis(variables, axis + 1, 0)
        numbers = np.arange(len(view)) - GHOST_CELLS
        view[:] = view[GHOST_CELLS + numbers % (len(view) - 2 * GHOST_CELLS)]

    return boundary


def evolve(
    grid, state, time, wrapped=(0, 1, 2), potential=(0, 0, 0), cap=np.inf, gamma=GAMMA, order=5
):
    """Return the variables after a time with no gravity. They hold ρ and P themselves."""
    potential = np.broadcast_to(np.reshape([*potential, 0, 0, 0], (6, 1, 1, 1)), state[3:].shape)
    options = {"boundaries": list(map(periodic, wrapped)), "gamma": gamma, "alfven_cap": cap}
    solver = Solver(grid, Corona(1, 1, 0), potential, order=order, **options)
    return solver.advance(solver.start(state), time).variables


def relative_error(found, exact):
    return np.abs(found - exact).sum() / np.abs(exact).sum()


def alfven_wave_error(cells, cap):
    """Follow a circularly polarized wave along a cube's diagonal. It is exact at any amplitude."""
    grid, points = box((cells,) * 3, 1 / cells)
    along, first, second = np.array([[1, 1, 1], [1, -1, 0], [1, 1, -2]]) / np.sqrt([[3], [2], [6]])
    amplitude = 0.3
    speed = (1 + (1 + amplitude**2 + 0.1 * GAMMA) / cap**2) ** -0.5

    def wave(time):
        phase = 2 * np.pi * (points.sum(axis=0) - 3**0.5 * speed * time)
        turning = np.multiply.outer(first, np.cos(phase)) + np.multiply.outer(second, np.sin(phase))
        state = np.ones((VARIABLES, *phase.shape))
        state[PRESSURE], state[U], state[B] = 0.1, -speed * amplitude * turning, amplitude * turning
        return state

    found = evolve(grid, wave(0), time := 0.4 / speed, potential=along, cap=cap)
    return relative_error(found[FLOW:][INSIDE], wave(time)[FLOW:][INSIDE])


def sound_wave_error(cells, gamma, order):
    """Follow a spherical pulse across the stretched cells of a wedge."""
    arc = tdgen.Arc(
        longitude=0, latitude=0, axis_angle=0, major_radius=0.2, minor_radius=0.05, depth=0.02
    )
    wedge = Region(arc, cells).wedge
    radius = np.linalg.norm(wedge.local_points() - [1.5, 0, 0], axis=-1)

    def pulse(time):
        travelled = gamma**0.5 * time
        waves = (x * np.exp(-((x / 0.16) ** 2)) for x in (radius - travelled, radius + travelled))
        return 1e-3 * sum(waves) / (2 * radius)

    state = np.zeros((VARIABLES, *wedge.padded_shape))
    state[[DENSITY, PRESSURE]] = 1
    state[PRESSURE][INSIDE] += pulse(0)
    found = evolve(wedge, state, 0.1, wrapped=(), gamma=gamma, order=order)
    near = radius < 0.35
    return relative_error(found[PRESSURE][INSIDE][near] - 1, pulse(0.1)[near])


@pytest.mark.parametrize("cap", [np.inf, 0.7], ids=["free", "capped"])
def test_an_oblique_alfven_wave_converges_at_second_order(cap):
    coarse, fine = (alfven_wave_error(cells, cap) for cells in (20, 40))
    assert fine < 0.01
    assert np.log2(coarse / fine) > 1.9


@pytest.mark.parametrize("gamma", [GAMMA, 1.05])
def test_a_sound_wave_converges_at_second_order_on_the_wedge(gamma):
    coarse, fine = sound_wave_error(32, gamma, 3), sound_wave_error(64, gamma, 3)
    assert sound_wave_error(32, gamma, 5) < coarse / 4
    assert fine < 0.02
    assert np.log2(coarse / fine) > 1.9


def shock_tube(left, right, time, cells, axis=0, potential=(0, 0, 0), **options):
    """Return ρ, P, u and B (8, cells) for |x| < ½. Vectors have the tube's component first."""
    grid, points = box(np.roll([cells, 2, 2], axis), 1 / cells)
    values = np.moveaxis(np.where(points[axis, ..., None] < 0.5, left, right), -1, 0)
    potential = np.roll(potential, axis)
    state = np.ones((VARIABLES, *grid.padded_shape))
    state[DENSITY], state[PRESSURE] = values[:2]
    state[U], state[B] = np.roll(values[2:5], axis, 0), np.roll(values[5:], axis, 0)
    state[B] -= potential[:, None, None, None]
    found = evolve(grid, state, time, {0, 1, 2} - {axis}, potential, **options)
    line = np.moveaxis(found[INSIDE], axis + 1, 1)[..., 0, 0]
    vectors = np.roll(line[U], -axis, 0), np.roll(line[B] + potential[:, None], -axis, 0)
    return np.vstack([line[DENSITY], line[PRESSURE], *vectors])


def conservative_shock_tube(left, right, time, cells):
    """Solve the same by another method: first-order Rusanov fluxes of the total energy."""
    values = np.where(np.arange(cells)[:, None] < cells / 2, left, right).T
    rho, p, u, b = values[0], values[1], values[2:5], values[5:]
    energy = p / (GAMMA - 1) + (rho * u**2 + b**2).sum(axis=0) / 2
    state = np.vstack([rho, energy, rho * u, b])
    while True:
        rho, energy, u, b = state[0], state[1], state[2:5] / state[0], state[5:]
        magnetic = (b**2).sum(axis=0) / 2
        p = (GAMMA - 1) * (energy - rho * (u**2).sum(axis=0) / 2 - magnetic)
        if time <= 0:
            return np.vstack([rho, p, u, b])
        flux = u[0] * state - b[0] * np.vstack([0 * p, (u * b).sum(axis=0), b, u])
        flux[1:3] += (p + magnetic) * np.array([u[0], np.ones(cells)])
        signal = np.abs(u[0]) + np.sqrt((GAMMA * p + 2 * magnetic) / rho)
        faces = flux[:, 1:] + flux[:, :-1] - np.maximum(signal[1:], signal[:-1]) * np.diff(state)
        step = min(0.9 / (cells * signal.max()), time)
        state[:, 1:-1] -= step * cells * np.diff(faces) / 2
        time -= step


# Ryu and Jones (1995, ApJ 442, 228), their figure 2a, which has all seven waves.
ROOT = np.sqrt(4 * np.pi)
RYU_JONES = (
    [1.08, 0.95, 1.2, 0.01, 0.5, 2 / ROOT, 3.6 / ROOT, 2 / ROOT],
    [1.0, 1.0, 0.0, 0.0, 0.0, 2 / ROOT, 4 / ROOT, 2 / ROOT],
    0.2,
)
# Brio and Wu (1988, J. Comput. Phys. 75, 400), with γ = 5/3.
BRIO_WU = [1, 1, 0, 0, 0, 0.75, 1, 0], [0.125, 0.1, 0, 0, 0, 0.75, -1, 0], 0.1


@pytest.mark.parametrize(
    ("tube", "tolerance"), [(RYU_JONES, 0.015), (BRIO_WU, 0.02)], ids=["Ryu-Jones", "Brio-Wu"]
)
def test_a_shock_tube_agrees_with_a_conservative_solution(tube, tolerance):
    expected = conservative_shock_tube(*tube, 1600).reshape(8, 400, -1).mean(axis=-1)
    found = shock_tube(*tube, 400)
    for rows in (np.s_[0], np.s_[1], np.s_[5:]):
        assert relative_error(found[rows], expected[rows]) < tolerance
    assert relative_error(found[2:5], expected[2:5]) < 4 * tolerance


@pytest.mark.parametrize("order", [3, 5])
@pytest.mark.parametrize(("gamma", "field"), [(GAMMA, 0), (1.05, 0), (GAMMA, 4), (1.05, 4)])
@pytest.mark.parametrize("mach", [1.5, 2, 4])
def test_a_shock_has_the_jump_of_rankine_and_hugoniot(mach, gamma, field, order):
    """It runs into plasma at rest, across a field whose β is infinite or an eighth."""
    sound2, alfven2 = gamma, field**2
    speed = mach * np.sqrt(sound2 + alfven2)
    # The compression is the positive root of this quadratic, for a perpendicular shock.
    terms = (2 - gamma) * alfven2, 2 * sound2 + gamma * alfven2 + (gamma - 1) * speed**2
    jump = np.roots([*terms, -(gamma + 1) * speed**2]).max()
    pressure = 1 + speed**2 * (1 - 1 / jump) + alfven2 / 2 * (1 - jump**2)
    behind = [jump, pressure, speed * (1 - 1 / jump), 0, 0, 0, field * jump, 0]
    ahead = [1, 1, 0, 0, 0, 0, field, 0]
    options = {"potential": (0, field, 0), "gamma": gamma, "order": order}
    found = shock_tube(behind, ahead, 0.4 / speed, 400, **options)
    np.testing.assert_allclose(
        found[:3, 349:355].mean(axis=1), behind[:3], rtol=0.02 if mach == 4 else 0.04
    )
    assert np.count_nonzero(found[0] > (1 + jump) / 2) == pytest.approx(360, abs=1)


def test_a_blast_in_a_closed_box_keeps_its_mass_and_its_energy():
    grid, points = box((24, 24, 24), 1 / 24)
    state, potential = np.zeros((VARIABLES, *grid.padded_shape)), np.array([0.6, 0.8, 0])
    state[DENSITY] = 1
    state[PRESSURE] = np.where(np.linalg.norm(points - 0.5, axis=0) < 0.15, 30, 1)

    def totals(variables):
        cells = variables[INSIDE].astype(float)
        kinetic = np.sum(cells[DENSITY] * cells[U] ** 2) / 2
        magnetic = np.sum((cells[B] + potential[:, None, None, None]) ** 2) / 2
        return (
            cells[DENSITY].sum(),
            cells[PRESSURE].sum() / (GAMMA - 1) + kinetic + magnetic,
            kinetic,
        )

    before, after = totals(state), totals(evolve(grid, state, 0.2, potential=potential))
    assert after[0] == pytest.approx(before[0], rel=1e-6)
    assert after[1] == pytest.approx(before[1], rel=1e-3)
    assert after[2] > 0.02 * before[1]


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_shock_tube_is_the_same_along_any_axis_and_with_a_field_split_off(axis):
    found = shock_tube(*RYU_JONES, 64, axis, potential=(0.5, 1.0, -0.3))
    np.testing.assert_allclose(found, shock_tube(*RYU_JONES, 64), atol=1e-4)


def test_a_monopole_spreads_and_leaves_the_plasma_at_rest():
    """A field with divergence and no curl exerts no force, and the scheme must smooth it."""
    grid, points = box((16, 2, 2), 1 / 16)
    state = np.zeros((VARIABLES, *grid.padded_shape))
    state[[DENSITY, PRESSURE]] = 1
    state[FIELD] = np.where(np.abs(points[0] - 0.5) < 0.1, 0.01, 0)
    found = evolve(grid, state, 1.0, potential=(1, 0, 0), order=3)
    assert np.abs(np.diff(found[FIELD], axis=0)).max() < 0.01 / 4
    assert np.abs(found[U]).max() < 1e-5


def test_the_tracer_goes_with_the_flow():
    grid, points = box((64, 2, 2), 1 / 64)
    state = np.zeros((VARIABLES, *grid.padded_shape))
    state[[DENSITY, PRESSURE, FLOW]] = 1
    state[TRACER] = np.sin(2 * np.pi * points[0])
    found = evolve(grid, state, 0.25)
    np.testing.assert_allclose(found[TRACER], -np.cos(2 * np.pi * points[0]), atol=0.02)


@pytest.mark.parametrize(("row", "value"), [(FIELD, np.nan), (TRACER, np.inf), (FLOW, 1e4)])
def test_a_breakdown_is_an_error(row, value):
    grid, points = box((8, 8, 8), 1 / 8)
    solver = Solver(
        grid,
        Corona(1, 1, 0),
        np.zeros((6, *points[0].shape)),
        boundaries=[],
        gamma=GAMMA,
        alfven_cap=1e6,
        order=5,
    )
    state = solver.start(np.ones((VARIABLES, *grid.padded_shape)))
    state.variables[row, 5, 5, 5] = value
    with pytest.raises(NumericalError, match="says nothing about the rope"):
        solver.advance(state, 1.0)
