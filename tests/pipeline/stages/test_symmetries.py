"""What is done to the map is done to the result."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import tdgen
from tdgen_pipeline import Event, read_magnetogram, set_up

seeded = settings(
    max_examples=4, derandomize=True, phases=[Phase.generate], deadline=None, database=None
)


def run(surface, **options):
    return set_up(Event(order=50, **options), read_magnetogram(surface))


def between(surface, shift=0.0):
    feet = (78 + shift) % 360, 22, (74 + shift) % 360, 6
    return run(surface, footpoints=feet, depth=0.03, minor_radius=0.03)


@pytest.fixture(scope="module")
def surface(sun):
    return read_magnetogram(sun).field


@seeded
@given(shift=st.floats(-360, 360), roll=st.integers(0, 359))
def test_rotating_the_map_rotates_the_result(surface, shift, roll):
    values = np.roll(surface.values, roll, axis=1)
    turned = tdgen.SurfaceMap(values, "sine", surface.left_edge - roll + shift)
    before, after = between(surface), between(turned, shift)
    assert after.filament.current == pytest.approx(before.filament.current, rel=1e-9)
    assert after.filament.helicity == before.filament.helicity
    radius, longitude, latitude = tdgen.to_spherical([n.position for n in before.nulls.points])
    expected = tdgen.to_cartesian(radius, longitude + shift, latitude)
    np.testing.assert_allclose([n.position for n in after.nulls.points], expected, atol=1e-8)


def test_rotating_the_map_onto_the_seam_rotates_the_search(surface):
    before = run(surface, source=(76, 14)).filament
    after = run(replace(surface, left_edge=surface.left_edge - 76), source=(0, 14)).filament
    assert (after.torus.longitude + 76) % 360 == pytest.approx(before.torus.longitude, abs=1e-4)
    assert after.current == pytest.approx(before.current, rel=1e-4)


@seeded
@given(seed=st.integers(0, 1000))
def test_reversing_the_field_reverses_the_current_and_keeps_the_helicity(surface, seed):
    random = np.random.default_rng(seed)
    values = surface.values + random.normal(size=surface.values.shape)
    one, other = (between(replace(surface, values=sign * values)).filament for sign in (1, -1))
    points = one.torus.apex + random.normal(scale=0.03, size=(50, 3))
    assert other.helicity == one.helicity
    np.testing.assert_allclose(other.torus.axis, np.negative(one.torus.axis), atol=1e-12)
    np.testing.assert_allclose(other(points), -one(points), atol=1e-9)
