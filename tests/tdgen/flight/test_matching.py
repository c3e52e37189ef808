"""The search for a match, against CMEs in closed form whose answers are known."""

import math
from dataclasses import replace
from itertools import product

import pytest
from scipy.optimize import brentq

from eruption_models import COARSE, FINE, Model
from tdgen import TdgenError
from tdgen.flight import Matcher

MASSES = 1e13, 1e18


def matched(model, speed, mass, masses=MASSES, fly=None):
    matcher = Matcher(fly or model, model.energy, masses)
    matcher.match(speed, mass, COARSE, tolerance=0.1)
    return matcher, matcher.match(speed, mass, FINE, flights=6)


def test_known_drives_and_masses_come_back_in_few_flights():
    counts = []
    for energy, threshold, past, rope_mass in product(
        (4e31, 3e32), (0.95, 1.7), (1.15, 1.6), (4e15, 2.5e16)
    ):
        model, drive = Model(energy, threshold, noise=0.02), threshold * past
        if not (cme := replace(model, noise=0)(drive, rope_mass, FINE)):
            continue
        matcher, best = matched(model, *cme)
        assert best.cells == FINE
        assert best.speed == pytest.approx(cme[0], rel=0.05)
        assert best.mass == pytest.approx(cme[1], rel=0.26)
        assert best.drive == pytest.approx(drive, rel=0.08)
        counts.append([sum(a.cells == n for a in matcher.attempts) for n in (COARSE, FINE)])
    assert len(counts) >= 12
    assert max(sum(column) / len(counts) for column in zip(*counts, strict=True)) < 4


@pytest.mark.parametrize(("factor", "cells"), [(0.7, FINE), (1.3, FINE), (1, 24), (1, 44)])
def test_the_drive_for_another_speed_or_grid_keeps_the_plasma(factor, cells):
    model = Model(offset=0.1)
    matcher, best = matched(model, 1000, 1e16)

    def surplus(drive):
        cme = model(drive, best.rope_mass * (drive / best.drive) ** 2, cells)
        return (cme[0] if cme else 0) - factor * best.speed

    found = matcher.drive_for(factor * best.speed, best, cells, flights=4)
    assert found == pytest.approx(brentq(surplus, 0.5, 4), rel=0.01)


def test_a_speed_that_the_plasma_can_never_reach_has_no_drive():
    matcher, best = matched(Model(energy=3e31), 1000, 2e16)
    assert matcher.drive_for(3 * best.speed, best, FINE, flights=3) is None


def test_the_mass_gives_way_where_the_greatest_drive_is_too_weak():
    model = Model(energy=1e31, seen=1)
    assert model(4, 2.5e16, FINE)[0] < 0.8 * 1150
    _, best = matched(model, 1150, 2.8e16)
    assert best.drive == 4
    assert best.matches(1150, 2.8e16)
    assert best.mass < 2.8e16 / 1.2


def test_the_speed_gives_way_where_the_swept_up_mass_is_just_too_great():
    model = Model(swept=3.92e15)
    _, best = matched(model, 1000, 2e15)
    assert best.matches(1000, 2e15)
    assert best.speed < 950


def test_a_rope_that_gains_little_from_its_drive_takes_few_flights():
    matcher, best = matched(Model(energy=2e31, efficiency=0.15, noise=0.03), 560, 4e15)
    assert best.matches(560, 4e15)
    assert len(matcher.attempts) <= 9


@pytest.mark.parametrize(
    ("model", "speed"), [(Model(least=900), 400), (Model(energy=1e30), 2500)], ids=["slow", "fast"]
)
def test_out_of_reach_the_nearest_flight_is_kept(model, speed):
    matcher, best = matched(model, speed, 1e16)
    assert not best.matches(speed, 1e16)
    misfits = [a.misfit(speed, 1e16) for a in matcher.attempts if a.cells == FINE]
    assert best.misfit(speed, 1e16) == min(misfits) < math.inf


def test_a_rope_that_never_escapes_is_tried_up_to_the_greatest_drive():
    matcher, best = matched(Model(threshold=9), 800, 1e16)
    assert (best.speed, best.drive) == (None, 4)
    assert matcher.drive_for(800, best, FINE) is None


@pytest.mark.parametrize("masses", [(0, 0), (2e15, 2e15), (1e13, 1e15)])
def test_the_ropes_mass_stays_where_its_plasma_allows(masses):
    matcher, best = matched(Model(), 1200, 3e16, masses)
    assert best.speed == pytest.approx(1200, rel=0.05)
    for attempt in matcher.attempts:
        assert attempt.rope_mass == pytest.approx(masses[1] * attempt.drive**2)


def test_a_stopped_search_asks_for_the_same_flights_again():
    model, asked = Model(noise=0.03), []
    matched(model, 900, 1e16, fly=lambda *flight: asked.append(flight) or model(*flight))
    again, _ = matched(model, 900, 1e16)
    assert [(a.drive, a.rope_mass, a.cells) for a in again.attempts] == asked
    assert len(set(asked)) == len(asked)


def test_bad_figures_are_refused():
    with pytest.raises(TdgenError, match="speed must be positive"):
        Matcher(Model(), 1e32, MASSES).match(0, 1e16, FINE)
    with pytest.raises(TdgenError, match="masses must rise"):
        Matcher(Model(), 1e32, MASSES[::-1])
