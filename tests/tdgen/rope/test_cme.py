from dataclasses import replace

import pytest

import tdgen
from tdgen import Arc, Filament, TdgenError, estimate_cme, match_speed

PAPER = Filament(
    Arc(
        longitude=80, latitude=13, axis_angle=290, major_radius=0.21, minor_radius=0.04, depth=0.03
    ),
    strapping_field=-2.7,
    helicity=-1,
)


def test_the_papers_event_has_the_reference_values():
    cme = estimate_cme(PAPER)
    assert PAPER.current == pytest.approx(1.5031e11, rel=1e-4)
    assert (cme.energy, cme.mass, cme.speed) == pytest.approx((2.553e31, 6.003e15, 684.9), rel=2e-4)
    assert cme.mass / cme.integrated_mass == pytest.approx(1.15, abs=0.005)
    assert tdgen.ejection_energy(cme.mass, cme.speed) == pytest.approx(cme.energy)


def test_cold_or_massless_ejecta_have_no_speed():
    assert estimate_cme(replace(PAPER, temperature=1e5)).speed is None
    massless = estimate_cme(replace(PAPER, beta=0))
    assert (massless.mass, massless.speed) == (0, None)


@pytest.mark.parametrize("speed", [50, 861, 3000])
@pytest.mark.parametrize("temperature", [1e4, 5e5, 3e7])
def test_a_speed_is_matched_by_one_quantity_alone(speed, temperature):
    start = replace(PAPER, temperature=temperature)
    heated, thinned = match_speed(start, speed), match_speed(start, speed, "beta")
    assert (heated.beta, thinned.temperature) == (start.beta, temperature)
    assert [estimate_cme(f).speed for f in (heated, thinned)] == pytest.approx([speed, speed])


def test_no_temperature_gives_a_massless_filament_a_speed():
    with pytest.raises(TdgenError, match="no mass"):
        match_speed(replace(PAPER, beta=0), 800)


@pytest.mark.parametrize("vary", ["temperature", "beta"])
def test_no_plasma_matches_a_speed_beyond_lights(vary):
    with pytest.raises(TdgenError, match="speed of light"):
        match_speed(PAPER, 1e300, vary)
