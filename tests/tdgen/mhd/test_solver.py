"""The tuned kernel against the plain step, saved states, and problems that cannot be solved."""

import io
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import plain_mhd
import tdgen
from tdgen import TdgenError
from tdgen._mhd.boundaries import line_tied
from tdgen._mhd.corona import Corona
from tdgen._mhd.grid import INSIDE, InterpolatedField, Wedge
from tdgen._mhd.solver import Solver
from tdgen._mhd.state import DENSITY, FLOW, PRESSURE, State, at_rest

SPOTS = tdgen.ChargePair((0.8, 0, 0.1), (0.8, 0.05, -0.1), 0.1)


def problem(shape=(7, 30, 9), gamma=1.2, alfven_cap=2.0, order=5, pace=1.0):
    """Return a solver on an uneven wedge, and a rough state in which every term matters."""
    radii, longitudes, latitudes = (np.linspace(0, 1, count + 1) for count in shape)
    wedge = Wedge((1.6**radii, longitudes - 0.4, np.sinh(latitudes - 0.3) / 2), np.eye(3))
    variables = at_rest(wedge.padded_shape)
    variables[INSIDE] += np.random.default_rng(0).uniform(-0.5, 0.5, variables[INSIDE].shape)
    corona = Corona(base_density=1.3, pressure_per_density=0.7, surface_gravity=2)
    options = {"gamma": gamma, "alfven_cap": alfven_cap, "order": order, "pace": pace}
    background = np.concatenate([wedge.sample_field(SPOTS), variables[FLOW : FLOW + 3] / 2])
    boundaries = [line_tied(wedge, variables)]
    solver = Solver(wedge, corona, background, boundaries=boundaries, **options)
    return solver, solver.start(variables)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"gamma": 5 / 3, "alfven_cap": np.inf},
        {"shape": (12, 3, 37), "gamma": 1.05},
        {"order": 3, "pace": np.linspace(1, 2, 7), "alfven_cap": 0.6},
    ],
    ids=["capped", "free", "narrow", "third order"],
)
def test_the_tuned_kernel_takes_the_plain_step(options):
    solver, state = problem(**options)
    for number in range(3):
        dt = 0.9 * state.next_step
        expected, before = plain_mhd.step(solver, state.variables, dt), state.variables
        state = solver.advance(state, state.time + dt)
        assert state.steps == number + 1
        assert (np.abs(expected - before).max(axis=(1, 2, 3)) > 0.01).all()
        np.testing.assert_allclose(state.variables, expected, rtol=0, atol=2e-6)


def test_the_density_and_the_pressure_have_the_plain_steps_floor():
    solver, state = problem()
    variables = state.variables.copy()
    variables[INSIDE][[DENSITY, PRESSURE], 2:] = 1e-4
    state = solver.start(variables)
    expected = plain_mhd.step(solver, state.variables, state.next_step / 2)
    found = solver.advance(state, state.next_step / 2).variables
    assert found[:2][INSIDE].min(axis=(1, 2, 3)) == pytest.approx(1e-3)
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-5)


def test_any_corona_stays_at_rest():
    solver, state = problem()
    rest = at_rest(solver.grid.padded_shape)
    potential = solver.background * np.reshape([1, 1, 1, 0, 0, 0], (6, 1, 1, 1))
    solver = replace(solver, background=potential, boundaries=[line_tied(solver.grid, rest)])
    state = solver.advance(solver.start(rest), 100 * state.first_step)
    np.testing.assert_allclose(state.variables, rest, atol=1e-5)


def test_a_resumed_run_equals_an_unbroken_one_in_every_bit():
    solver, start = problem()
    times = start.first_step * np.array([7.3, 15.1, 31.7])
    states = [start]
    for time in times:
        states.append(solver.advance(states[-1], time))

    np.savez(file := io.BytesIO(), **states[1].to_arrays(), frames=np.zeros(3))
    file.seek(0)
    (fresh, _), resumed = problem(), State.from_arrays(np.load(file, allow_pickle=False))
    for time in times[1:]:
        resumed = fresh.advance(resumed, time)
    assert np.abs(resumed.variables - states[1].variables)[FLOW].max() > 0.01
    np.testing.assert_equal(resumed.to_arrays(), states[-1].to_arrays())


def test_a_stop_between_two_steps_changes_no_bit():
    """The state carries the step's length, so even the steps that follow are the same."""
    solver, start = problem()
    end, dt = 6.5 * start.first_step, 6.5 * start.first_step / 7
    stopped, whole = solver.advance(solver.advance(start, dt), end), solver.advance(start, end)
    np.testing.assert_equal(stopped.to_arrays(), whole.to_arrays())


def test_arrays_that_are_no_state_of_this_problem_are_refused():
    solver, state = problem()
    arrays = state.to_arrays()
    with pytest.raises(TdgenError, match="version 2, not 1"):
        State.from_arrays({"version": np.array(2)})
    with pytest.raises(TdgenError, match="lacks time"):
        State.from_arrays({name: array for name, array in arrays.items() if name != "time"})
    with pytest.raises(TdgenError, match="this grid needs"):
        solver.advance(problem(shape=(7, 9, 30))[1], 1.0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"gamma": 0.5}, "at least 1"),
        ({"alfven_cap": 0}, "must be positive"),
        ({"background": np.zeros((6, 7, 30, 9))}, "this grid needs"),
    ],
)
def test_a_problem_that_cannot_be_solved_is_refused(change, message):
    with pytest.raises(TdgenError, match=message):
        replace(problem()[0], **change)


def test_a_field_comes_back_from_a_wedge_with_its_own_count_on_each_axis():
    frame = Rotation.from_euler("zyx", [40, 20, 30], degrees=True).as_matrix()
    faces = np.geomspace(1, 2, 51), np.linspace(-0.5, 0.7, 71), np.linspace(-0.3, 0.2, 31)
    wedge = Wedge(faces, frame)
    field = InterpolatedField(wedge, wedge.sample_field(tdgen.UniformField(1) + np.negative))
    points = np.random.default_rng(0).uniform([1, -0.4, -0.25], [1.8, 0.6, 0.15], (50, 3)) @ frame
    np.testing.assert_allclose(field(points), 1 - points, atol=1e-3)
    assert not field(np.array([[2.1, 0, 0], [1.2, 0, 0.4], [1.2, -0.8, 0]]) @ frame).any()
