"""Flights of a rope between two spots: outcomes, measures, symmetries, resuming and bad input."""

import io
import tracemalloc
from dataclasses import replace

import numpy as np
import psutil
import pytest

import tdgen
from tdgen import TdgenError
from tdgen._mhd import solver
from tdgen._mhd.boundaries import surface_field
from tdgen._mhd.cancellation import Cancellation, at_onset
from tdgen._mhd.insertion import sample_background
from tdgen._mhd.state import FIELD, at_rest
from tdgen.flight import Cloud, Flight, Sample, SettledCorona, Wind, _flight
from tdgen.flight._grids import Grids
from tdgen.flight._outcome import front_speed, judge
from tdgen.flight._wind import WHOLE_SUN

CELLS = 19
SHAPE = {"major_radius": 0.1, "minor_radius": 0.035, "depth": 0.02}
ARC = tdgen.Arc(longitude=359, latitude=20, axis_angle=70, **SHAPE)
# The spots are too small to move the wind, which so has settled as it is.
CALM = SettledCorona(Wind(), np.zeros((9, *WHOLE_SUN.padded_shape), np.float32))


def spots(arc=ARC, offset=0.0):
    up, _, across = arc.frame
    return tdgen.ChargePair(*(0.96 * up + (offset + side) * across for side in (0.04, -0.04)), 0.1)


def rope(drive, arc=ARC, helicity=-1, **plasma):
    strapping = tdgen.measure_strapping(spots(), ARC).used
    plasma = {"beta": 0.02} | plasma
    return tdgen.Filament(arc, strapping_field=strapping, helicity=helicity, drive=drive, **plasma)


def flight(drive=2, arc=ARC, helicity=-1, offset=0.01, **options):
    options = {"cells": CELLS, "to": 4, "corona": CALM} | options
    return Flight(spots(arc, offset), rope(drive, arc, helicity), **options)


def through_a_file(arrays):
    np.savez(file := io.BytesIO(), **arrays)
    file.seek(0)
    return np.load(file, allow_pickle=False)


@pytest.fixture(scope="module")
def eruption():
    return list(flight().evolve())


def test_a_strong_rope_escapes_and_the_flight_ends_with_its_front(eruption):
    result, progress = eruption[-1].result, [moment.progress for moment in eruption]
    assert (result.outcome, eruption[0].result.outcome) == ("escapes", "undecided")
    assert result.samples[-2].front < 4 <= result.samples[-1].front
    assert all(sample.front >= sample.edge for sample in result.samples)
    assert progress == sorted(progress)
    assert (progress[0], progress[-1]) == (0, 1)
    first, last = next(s for s in result.samples if s.front > 2.5), result.samples[-1]
    chord = (last.front - first.front) / (last.time - first.time) * 695_700
    assert result.speed == pytest.approx(chord, rel=0.05)


def test_the_cme_has_the_mass_and_the_energy_of_its_cells(eruption):
    result, now = eruption[-1].result, eruption[-1].snapshot()
    points = now.points.astype(float)
    # The Jacobian of the cells' centres gives their volumes by another method.
    volumes = np.abs(np.linalg.det(np.stack(np.gradient(points, axis=(0, 1, 2)), -1))) * 6.957e8**3
    radii = np.linalg.norm(points, axis=-1)
    wind, speed = Wind().mass_density(radii), Wind().speed(radii)
    excess = (now.density - wind) * ((now.density > 1.5 * wind) & (radii > 2))
    assert result.mass == pytest.approx(np.sum(excess * volumes) * 1e3, rel=0.1)
    kinetic = now.density * np.sum(now.velocity**2, axis=-1) - wind * speed**2
    assert result.kinetic_energy == pytest.approx(np.sum(kinetic * volumes) / 2 * 1e13, rel=0.05)
    assert result.kinetic_energy < rope(2).energy


@pytest.mark.parametrize("axis_angle", [70, 250, 130])
def test_at_the_start_the_measures_are_the_ropes_own(axis_angle):
    arc = replace(ARC, axis_angle=axis_angle)
    result = next(flight(arc=arc, offset=0, cells=31).evolve()).result
    assert result.samples[0].edge == pytest.approx(1 + 0.1 + 0.035 - 0.02, abs=0.012)
    assert (result.longitude, result.latitude) == pytest.approx((359, 20), abs=0.3)
    assert result.tilt == pytest.approx(axis_angle % 180 - 90, abs=1)
    top = rope(2, arc).tube_points(0.5, outward=0.8 * arc.minor_radius)
    north = np.cross(top, np.cross([0, 0, 1], top))
    assert result.leading_north == np.sign((rope(2, arc) + spots(arc))(top) @ north)


def test_a_mirrored_sun_gives_a_mirrored_cme(eruption):
    expected = eruption[-1].result
    found = flight(arc=replace(ARC, latitude=-20, axis_angle=-70), helicity=1).run()
    assert found.speed == pytest.approx(expected.speed, rel=0.01)
    assert found.mass == pytest.approx(expected.mass, rel=0.02)
    angles = found.longitude, -found.latitude, -found.tilt, found.width
    assert angles == pytest.approx(
        (expected.longitude, expected.latitude, expected.tilt, expected.width), abs=1.5
    )
    assert found.leading_north == -expected.leading_north


def test_the_speed_does_not_depend_on_the_cap(eruption):
    assert flight(cap_margin=6).run().speed == pytest.approx(eruption[-1].result.speed, rel=0.07)


def test_a_weak_rope_is_confined_and_has_no_speed():
    result = flight(0.6).run()
    assert (result.outcome, result.speed, result.mass) == ("confined", None, 0)


def drawn(edge, front, end=40_000):
    times = np.arange(0.0, end, 100)
    speeds = np.gradient(edge(times), times) * 695_700
    return [
        Sample(t, front(t), edge(t), v, 0, 0, 1e15, 0) for t, v in zip(times, speeds, strict=True)
    ]


@pytest.mark.parametrize(
    ("edge", "waiting", "expected"),
    [
        (lambda t: 1.1 + 1e-4 * t, False, ("escapes", False)),
        (lambda t: 1.1 + np.tanh(t / 3000), False, ("confined", True)),
        (lambda t: 1.1 + np.tanh(t / 3000), True, ("undecided", False)),
        (lambda t: 1.1 + 3e-5 * t, False, ("undecided", False)),
        (lambda t: 1.1 + 2 * np.sin(t / 14_000), False, ("undecided", True)),
    ],
)
def test_the_ropes_own_plasma_decides_and_never_the_wave_ahead(edge, waiting, expected):
    samples = drawn(edge, front=lambda t: 1.1 + 4e-4 * t)
    assert judge(samples, 2000, 1e14, waiting)[::2] == expected


def test_a_trace_that_leaks_out_with_the_wind_is_no_cme():
    samples = drawn(lambda t: 1.1 + 1e-4 * t, front=lambda t: 1.1 + 1e-4 * t)
    assert judge(samples, 2000, 2e15, waiting=False)[::2] == ("confined", True)


def test_the_speed_is_the_slope_beyond_the_closed_field():
    samples = drawn(lambda t: 1 + 0 * t, lambda t: max(1 + 1e-4 * t, 2.5 + 1e-3 * (t - 15_000)))
    assert front_speed(samples) == pytest.approx(695.7)


@pytest.mark.parametrize("options", [{}, {"corona": None, "cancel": True}], ids=["settled", "not"])
def test_a_resumed_flight_equals_an_unbroken_one_in_every_bit(options):
    whole = list(flight(to=1.4, **options).evolve())
    resumed = list(flight(to=1.4, **options).evolve(through_a_file(whole[5].to_arrays())))
    assert [moment.result for moment in resumed] == [moment.result for moment in whole[5:]]
    np.testing.assert_equal(resumed[-1].to_arrays(), whole[-1].to_arrays())
    assert np.ptp(resumed[-1].snapshot().points) > np.ptp(resumed[0].snapshot().points)


@pytest.mark.parametrize("change", [{"drive": 2.1}, {"to": 5}, {"corona": None}, {"offset": 0}])
def test_a_moment_of_another_flight_is_refused(eruption, change):
    with pytest.raises(TdgenError, match="another rope, field or options"):
        next(flight(**change).evolve(eruption[3].to_arrays()))


def test_a_cloud_gives_back_the_density_and_the_wind_around_it(eruption):
    now = eruption[-1].snapshot()
    cloud, points = (
        Cloud.from_arrays(through_a_file(now.cloud.to_arrays())),
        now.points.astype(float),
    )
    inside = np.linalg.norm(points, axis=-1) < cloud.reach
    np.testing.assert_allclose(cloud.density(points)[inside], now.density[inside], rtol=0.02)
    far_side = -points[inside]
    np.testing.assert_array_equal(cloud.density(far_side), cloud.undisturbed(far_side))
    wind = Wind().mass_density(np.linalg.norm(far_side, axis=-1))
    np.testing.assert_allclose(cloud.undisturbed(far_side), wind, rtol=1e-5)


def test_a_snapshots_seeds_lie_in_the_risen_rope(eruption):
    now = eruption[-1].snapshot()
    assert 2 < np.linalg.norm(now.rope_seeds(8), axis=-1).mean() < eruption[-1].sample.edge


def test_a_given_time_is_kept():
    result = flight(seconds=25).run()
    assert (result.outcome, result.samples[-1].time) == ("undecided", 25)


def test_cancellation_takes_equal_flux_from_each_side_and_leaves_the_feet():
    wedge = Grids(ARC, 47, 7).wedge(0)
    table, variables = sample_background(wedge, spots()), at_rest(wedge.padded_shape)
    flow = Cancellation(wedge, table, rope(1), speed=1e-5)
    carried, gone = flow.carry(variables, 2000)
    change = surface_field(wedge, carried[FIELD:]) * wedge.geometry.volumes
    first = surface_field(wedge, table[:3]) * wedge.geometry.volumes
    assert change.sum() == pytest.approx(0, abs=1e-5 * np.abs(change).sum())
    assert -2 * change[first > 0].sum() == pytest.approx(gone, rel=1e-3)
    assert 0.05 < gone / flow.flux(variables) < 0.5
    assert np.linalg.norm(flow.flow, axis=0).max() == pytest.approx(1e-5, rel=0.05)
    assert (flow.flow[2] * wedge.verticals[..., 2] <= 1e-20).all()
    along = np.abs(wedge.verticals[..., 1]) > np.abs(ARC.footpoints @ ARC.frame[1]).max() - 0.03
    assert not change[along].any()


def test_the_onset_is_when_the_rope_speeds_up_for_good():
    speeds, shares = [0, 0.2, 0.1, 0.05, 0.25, 0.6, 0.1], [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
    assert at_onset(shares, speeds, alfven_speed=1) == pytest.approx(0.35)


def test_a_flight_takes_no_more_memory_than_it_says():
    flight(to=1.2).run()  # The kernels are loaded.
    large = flight(drive=5, cells=47, to=1.2, corona=None)
    tracemalloc.start()
    large.run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    wedge = Grids(ARC, 47, 1.2).wedge(0)
    assert 0.7 < peak / solver.memory_needed(wedge, _flight._BYTES_PER_CELL) < 1


def test_a_grid_beyond_the_machines_memory_is_refused_before_any_work(monkeypatch):
    small = psutil.virtual_memory()._replace(available=2e9)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: small)
    large = Flight(pytest.fail, rope(2), cells=256)
    for call in large.check_memory, large.run:
        with pytest.raises(TdgenError, match="too little memory for a grid of 256×256×256"):
            call()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cells": 8}, "from 16 to 256 cells"),
        ({"cells": 10**9}, "from 16 to 256 cells"),
        ({"cells": 20.5}, "number of cells"),
        ({"to": 22}, "21.5 at most"),
        ({"to": 1.05}, "above the rope"),
        ({"to": np.nan}, "must end above"),
        ({"seconds": 0}, "positive, finite"),
        ({"cancel": 0.5}, "up to 0.2"),
        ({"cancel": "yes"}, "True, False"),
        ({"order": 4}, "3 or 5"),
        ({"cap_margin": 0}, "1 or more"),
        ({"wind": 1.05}, "the wind"),
        ({"corona": CALM, "wind": Wind(gamma=1.06)}, "was settled for"),
        ({"rope": rope(1, replace(ARC, minor_radius=0.0005))}, "too thin"),
        ({"rope": rope(1, tdgen.Torus.from_kappa_prime(0.1, 0.2))}, "free space"),
    ],
)
def test_bad_input_is_refused_before_any_field_is_computed(options, message):
    with pytest.raises(TdgenError, match=message):
        Flight(**{"background": pytest.fail, "rope": rope(1), **options})


def test_a_thin_rope_gets_more_cells_by_default():
    thick, thin = (Flight(spots(), rope(1, replace(ARC, minor_radius=a))) for a in (0.035, 0.01))
    assert thick.shape < thin.shape
    assert thin.cells_per_minor_radius >= 2.5
