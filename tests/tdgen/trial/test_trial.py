"""Trials of a rope between two spots: symmetries, outcomes, snapshots and bad input."""

import re
import subprocess
import sys
import tracemalloc
from dataclasses import astuple, replace

import numpy as np
import psutil
import pytest
from astropy import units as u

import tdgen
from own_ropes import Wrapped, WrappedWithPlasma
from tdgen import TdgenError
from tdgen._core import threads
from tdgen._mhd import solver
from tdgen.trial import MAX_CELLS, NumericalError, Trial, find_drive

CELLS = 20
SHAPE = {"major_radius": 0.1, "minor_radius": 0.035, "depth": 0.02}
ARC = tdgen.Arc(longitude=359, latitude=20, axis_angle=70, **SHAPE)


def spots(arc=ARC, sign=1, offset=0.0):
    """Return two buried charges that strap an arc, moved along n_c by `offset`."""
    up, _, across = arc.frame
    positive, negative = (0.96 * up + (offset + side) * across for side in (0.04, -0.04))
    return tdgen.ChargePair(positive, negative, sign * 0.3)


def rope(drive, arc=ARC, helicity=-1, **plasma):
    strapping = tdgen.measure_strapping(spots(), ARC).used
    return tdgen.Filament(arc, strapping_field=strapping, helicity=helicity, drive=drive, **plasma)


def motion(result):
    """Return the columns time, height, speed, drift, turning, core height and core speed."""
    return np.array([astuple(sample) for sample in result.samples])


def assert_alike(found, expected):
    assert found.shape == expected.shape
    assert (np.abs(found - expected) <= 2e-3 * np.abs(expected).max(axis=0)).all()


@pytest.fixture(scope="module")
def eruption():
    """Every moment of a rope that erupts, and leans as its spots lie to one side."""
    return list(Trial(spots(offset=0.01), rope(2), CELLS).evolve())


def test_with_no_rope_the_corona_stays_at_rest():
    *_, last = Trial(spots(), rope(1e-9), CELLS, seconds=500).evolve()
    start, end = next(Trial(spots(), rope(1e-9), CELLS).evolve()).snapshot(), last.snapshot()
    assert last.result.steps > 250
    assert np.abs(end.velocity).max() < 0.1  # km/s
    np.testing.assert_allclose(end.magnetic_field, start.magnetic_field, atol=1e-4)
    np.testing.assert_allclose(end.density, start.density, rtol=1e-4)


def test_reversing_the_whole_field_changes_nothing(eruption):
    # The reversed current has the opposite n_c, along which the drift is measured.
    reverse = rope(2, replace(ARC, axis_angle=250))
    points = ARC.apex + 0.02 * np.eye(3)
    np.testing.assert_allclose(reverse(points), -rope(2)(points), atol=1e-9)
    found = Trial(spots(sign=-1, offset=0.01), reverse, CELLS).run()
    assert_alike(motion(found) * [1, 1, 1, -1, 1, 1, 1], motion(eruption[-1].result))


def test_a_mirrored_sun_gives_a_mirrored_motion(eruption):
    arc = replace(ARC, latitude=-20, axis_angle=-70)
    *_, last = Trial(spots(arc, offset=0.01), rope(2, arc, helicity=1), CELLS).evolve()
    assert_alike(motion(last.result) * [1, 1, 1, 1, -1, 1, 1], motion(eruption[-1].result))
    # The mirror turns the direction along the rope around.
    found, expected = last.snapshot(), eruption[-1].snapshot()
    np.testing.assert_allclose(found.points[:, ::-1] * [1, 1, -1], expected.points, atol=1e-6)
    np.testing.assert_allclose(found.velocity[:, ::-1] * [1, 1, -1], expected.velocity, atol=1)


def test_the_threads_change_no_bit(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 1)
    alone = Trial(spots(), rope(2), 28, seconds=20).run()
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    assert Trial(spots(), rope(2), 28, seconds=20).run() == alone


def test_a_strong_rope_erupts_and_the_trial_stops_there(eruption):
    outcomes = [moment.result.outcome for moment in eruption]
    assert outcomes == ["undecided"] * (len(eruption) - 1) + ["erupts"]
    first, last = eruption[0].sample, eruption[-1].sample
    assert first.height == pytest.approx(ARC.height, rel=0.15)
    assert last.height > 2.5 * first.height
    progress = [moment.progress for moment in eruption]
    assert progress == sorted(progress)
    assert (progress[0], progress[-1]) == (0, 1)


def test_the_speed_is_that_at_which_the_core_climbs(eruption):
    time, *_, height, speed = motion(eruption[-1].result).T
    climbed = np.sum(np.diff(time) * (speed[1:] + speed[:-1]) / 2) / 695_700
    assert height[-1] - height[0] == pytest.approx(climbed, rel=0.15)


def test_the_plasmas_speed_stays_one_quantity_when_the_tracer_takes_over(eruption):
    assert eruption[0].result.tracked_by == "mass"
    assert eruption[-1].result.tracked_by == "mass, then tracer"
    up = ARC.frame[0]
    for moment in eruption[1:]:
        now = moment.snapshot()
        # The cells beside the plane across the apex.
        slab = np.s_[:, CELLS // 2 - 1 : CELLS // 2 + 1]
        sides = [np.linalg.norm(np.gradient(now.points, axis=axis), axis=-1) for axis in range(3)]
        mass = (now.density * now.tracer * np.prod(sides, axis=0))[slab]
        expected = np.average(now.velocity[slab] @ up, weights=mass)
        assert moment.sample.speed == pytest.approx(expected, rel=0.01)
    assert eruption[-1].sample.speed != pytest.approx(eruption[-1].sample.core_speed, rel=0.02)


@pytest.mark.parametrize("side", [1, -1])
def test_the_rope_drifts_and_turns_as_the_lorentz_force_pushes_it(side):
    askew = spots(replace(ARC, axis_angle=70 + 30 * side), offset=0.015 * side)
    points = rope(1).axis_points(shares := np.linspace(0.25, 0.75, 11))
    force = np.cross(rope(1).axis_frames(shares)[:, 1], askew(points))
    up, _, across = ARC.frame
    last = Trial(askew, rope(1), CELLS, seconds=120).run().samples[-1]
    assert last.drift * np.sign(force.sum(axis=0) @ across) > 0.002
    assert last.turning * np.sign(np.cross(points, force).sum(axis=0) @ up) > 2


def test_a_weak_rope_sinks():
    result = Trial(spots(), rope(0.6), CELLS).run()
    assert result.outcome == "sinks"
    assert result.samples[-1].height < 0.9 * result.samples[0].height


def test_a_given_time_is_kept_and_may_be_too_short_to_tell():
    result = Trial(spots(), rope(2), CELLS, seconds=0.5 * u.min).run()
    assert result.outcome == "undecided"
    assert result.samples[-1].time == 30


def test_a_long_trial_ends_when_the_rope_leaves_the_region(eruption):
    result = Trial(spots(offset=0.01), rope(2), CELLS, seconds=5000).run()
    assert result.outcome == "erupts"
    assert "no further" in result.reason
    assert eruption[-1].sample.time < result.samples[-1].time < 5000
    *_, height, _ = motion(result).T
    assert (np.diff(height[8:]) > 0).all()


def test_a_rope_with_no_plasma_is_followed_by_its_tracer():
    result = Trial(spots(), rope(2, beta=0), CELLS).run()
    assert (result.outcome, result.tracked_by) == ("erupts", "tracer")
    assert all((s.height, s.speed) == (s.core_height, s.core_speed) for s in result.samples)


@pytest.mark.parametrize(("drive", "erupts"), [(0.6, False), (2, True)])
def test_a_curved_rope_has_a_trial_too(drive, erupts):
    angles = np.linspace(-np.pi, np.pi, 32, endpoint=False)
    aside = 0.01 * (np.sin(2 * angles) + np.cos(angles))
    path = ARC.position(ARC.axis_radius, np.degrees(angles), aside)
    current = rope(drive).current
    curved = tdgen.CurvedRope.from_current(path, current=current, minor_radius=0.03, helicity=-1)
    result = Trial(spots(), curved, CELLS).run()
    assert result.outcome == ("erupts" if erupts else "sinks")
    assert result.samples[0].height == pytest.approx(ARC.height, rel=0.1)
    assert result.samples[0].drift == 0


def test_a_users_own_rope_moves_as_the_one_that_it_copies(eruption):
    background, expected = spots(offset=0.01), eruption[-1].result
    assert Trial(background, WrappedWithPlasma(rope(2)), CELLS).run() == expected
    driven = Trial(background, WrappedWithPlasma(rope(1)).at_drive(2), CELLS).run()
    assert_alike(motion(driven), motion(expected))
    bare = Trial(background, Wrapped(rope(2, beta=0)), CELLS, seconds=20).run()
    assert bare == Trial(background, rope(2, beta=0), CELLS, seconds=20).run()


@pytest.mark.parametrize(
    ("member", "value", "message"),
    [("density", np.nan, "plasma is not finite"), ("contains", False, "cannot follow it")],
)
def test_a_users_rope_that_no_trial_can_follow_is_refused(member, value, message):
    own = Wrapped(rope(2))
    setattr(own, member, lambda points: np.full(points.shape[:-1], value))
    with pytest.raises(TdgenError, match=message):
        Trial(spots(), own, CELLS).run()


def test_the_first_snapshot_is_the_rope_in_the_corona(eruption):
    snapshot, filament = eruption[0].snapshot(), rope(2)
    points = snapshot.points.astype(float)
    total = (filament + spots(offset=0.01))(points)
    np.testing.assert_allclose(snapshot.magnetic_field, total, atol=0.01)
    np.testing.assert_allclose(snapshot.field(points), total, atol=0.01)
    assert not snapshot.velocity.any()
    # The hydrostatic corona of the manual, in SI units.
    sound2 = 2 * 1.380649e-23 * 1.5e6 / 1.67262e-27
    depth = 1.32712e20 / 6.957e8 / sound2
    corona = 3e14 * 1.67262e-27 * np.exp(depth * (1 / np.linalg.norm(points, axis=-1) - 1))
    np.testing.assert_allclose(snapshot.density, corona + filament.density(points), rtol=0.005)
    pressure = sound2 * corona + filament.pressure(points)
    np.testing.assert_allclose(snapshot.pressure, pressure, rtol=0.005)
    assert np.hypot(*filament.offsets(snapshot.rope_seeds(10))).max() < 1.3 * ARC.minor_radius
    assert not snapshot.tracer[~filament.contains(points)].any()
    assert not snapshot.field([0, 0, -1.1]).any()


def test_the_field_lines_of_an_erupting_rope_arch_high_and_stay_tied(eruption):
    snapshot = eruption[-1].snapshot()
    lines = tdgen.trace_lines(snapshot.field, snapshot.rope_seeds(6), source_surface=100)
    radii = [np.linalg.norm(line.points, axis=1) for line in lines]
    assert np.median([r.max() for r in radii]) > 1 + 3 * ARC.height
    assert np.median([max(r[0], r[-1]) for r in radii]) < 1.001


def test_a_line_that_leaves_the_region_is_not_taken_for_one_that_meets_a_null():
    up, _, across = ARC.frame
    far_spots = tdgen.ChargePair(0.8 * up + 0.5 * across, 0.8 * up - 0.5 * across, 3)
    filament = rope(1)
    snapshot = next(Trial(far_spots, filament, CELLS).evolve()).snapshot()
    seeds = np.outer([1.15, 1.2, 1.3], up)
    exact = tdgen.trace_lines(filament + far_spots, seeds, tolerance=1e-6)
    lines = tdgen.trace_lines(snapshot.field, [*seeds, (0, 0, -1.1)], tolerance=1e-6)
    assert all(tdgen.LineEnd.UNFINISHED in line.ends for line in lines)
    families = tdgen.classify_lines(lines, filament)
    assert families == [*tdgen.classify_lines(exact, filament), "other"]
    assert set(families[:-1]) == {"strapping"}


def test_the_search_returns_a_drive_that_was_seen_to_erupt():
    background, watched = spots(), set()
    search = find_drive(lambda d: (background, rope(d)), 16, lambda d, _: watched.add(d))
    assert search.least - search.below == pytest.approx(0.1)
    assert search.drive == pytest.approx(search.least + 0.2)
    assert search.result == Trial(background, rope(search.drive), 16).run()
    assert search.result.outcome == "erupts"
    assert watched == {drive for drive, _ in search.trials}


def test_an_unstable_solution_is_a_failure_and_no_outcome(monkeypatch):
    monkeypatch.setattr(solver, "_COURANT", 6.0)
    with pytest.raises(NumericalError, match="failed numerically"):
        Trial(spots(), rope(2), CELLS).run()


def test_a_trial_takes_the_memory_that_it_says_it_needs():
    Trial(spots(), rope(2), CELLS, seconds=1).run()  # The kernels are loaded.
    trial = Trial(spots(), rope(2), 96, seconds=1)
    tracemalloc.start()
    moments = trial.evolve()
    held = next(moments)
    held = next(moments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert held.result.steps == 1
    assert 0.8 < peak / solver.memory_needed(trial._region.wedge) < 1


TOO_LITTLE = r"too little memory for a grid of 256×256×256 cells, .* about 3.4 GB .* fewer --cells"


def test_a_grid_beyond_the_machines_memory_is_refused_before_any_work(monkeypatch):
    small = psutil.virtual_memory()._replace(available=2e9)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: small)
    with pytest.raises(TdgenError, match=TOO_LITTLE):
        Trial(pytest.fail, rope(2), 256).run()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
@pytest.mark.parametrize("limit", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_grid_beyond_a_ulimit_is_refused_before_any_work(limit):
    script = f"""
import resource, psutil, tdgen
from tdgen.trial import Trial
arc = tdgen.Arc(longitude=0, latitude=0, axis_angle=90, **{SHAPE})
rope = tdgen.Filament(arc, strapping_field=-5, helicity=1)
resource.setrlimit(resource.{limit}, (psutil.Process().memory_info().vms + 10**9, -1))
Trial(exit, rope, 256).run()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, encoding="utf-8")
    assert re.search(f"TdgenError: there is {TOO_LITTLE}$", done.stderr)


def test_memory_that_runs_out_later_gets_the_same_advice():
    with pytest.raises(TdgenError, match=r"20×20×20 cells.* fewer --cells"):
        next(Trial(lambda points: np.empty(2**60, bool), rope(2), CELLS).evolve())
    with pytest.raises(TdgenError, match=r"20×20×20 cells.* fewer --cells"):
        Trial(spots(), rope(2), CELLS).run(lambda moment: np.empty(2**60, bool))


def test_a_background_with_holes_is_refused():
    def holed(points):
        return np.where(points[..., :1] > 1.2, np.nan, spots()(points))

    with pytest.raises(TdgenError, match="background field is not finite"):
        Trial(holed, rope(2), CELLS).run()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cells": MAX_CELLS + 1}, f"at most {MAX_CELLS} cells"),
        ({"cells": 10**9}, f"at most {MAX_CELLS} cells"),
        ({"cells": 8}, "at least 16"),
        ({"cells": -3}, "at least 16"),
        ({"cells": 20.5}, "number of cells"),
        ({"seconds": 0}, "positive, finite"),
        ({"seconds": np.inf}, "positive, finite"),
        ({"seconds": 3 * u.m}, "seconds"),
        ({"rope": rope(1, replace(ARC, minor_radius=0.001))}, "too thin"),
        ({"rope": rope(1, tdgen.Torus.from_kappa_prime(0.1, 0.2))}, "free space"),
        ({"rope": ARC}, "the rope"),
    ],
)
def test_bad_input_is_refused_before_any_field_is_computed(options, message):
    with pytest.raises(TdgenError, match=message):
        Trial(**{"background": pytest.fail, "rope": rope(1), **options})


@pytest.mark.parametrize("minor_radius", [0.015, 0.02, 0.035])
def test_the_default_grid_has_two_cells_in_the_minor_radius(minor_radius):
    trial = Trial(spots(), rope(1, replace(ARC, minor_radius=minor_radius)))
    assert 2 <= trial.cells_per_minor_radius < 3


def test_a_rope_that_sinks_by_itself_erupts_when_its_flux_cancels():
    still, cancelled = (Trial(spots(), rope(0.9), 25, cancel=pace).run() for pace in (False, 0.1))
    assert (still.outcome, still.cancelled_at_onset) == ("sinks", None)
    assert cancelled.outcome == "erupts"
    assert 0.05 < cancelled.cancelled_at_onset < 0.7
