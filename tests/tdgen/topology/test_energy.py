"""Free energy and relative helicity, against closed forms and against spherical harmonics."""

import numpy as np
import pytest
from numpy.linalg import norm

import tdgen
from shell_harmonics import CM, energy_and_helicity

AXIS = np.array([1, 2, 2]) / 3
ARC = tdgen.Arc.at((350, 60), axis_angle=70, major_radius=0.3, minor_radius=0.1, depth=0.05)


def dipole(points):
    r = norm(points, axis=1, keepdims=True)
    return 3 * points * (points @ AXIS)[:, None] / r**5 - AXIS / r**3


def toroidal(points):
    """B_φ = sin θ/r², which is also the dipole's vector potential."""
    return np.cross(AXIS, points) / norm(points, axis=1, keepdims=True) ** 3


@pytest.mark.parametrize("around", [None, ARC.surroundings()])
@pytest.mark.parametrize("twist", [1, -0.5])
def test_a_twisted_dipole(twist, around):
    """The energy is that of B_φ, and the helicity 2∫A_φ B_φ dV."""
    found = tdgen.measure_energy(lambda p: dipole(p) + twist * toroidal(p), around, cells=48)
    integral, error = 8 * np.pi / 3 * (1 - 1 / 2.5), 0.02 if around else 1e-3
    assert found.free_energy == pytest.approx(twist**2 * integral / 8 / np.pi * CM**3, rel=error)
    assert found.relative_helicity == pytest.approx(2 * twist * integral * CM**4, rel=error)
    assert found.resolved


def test_a_potential_field_has_none():
    ambient = tdgen.PotentialField(tdgen.Harmonics(np.ones((3, 3)), np.ones((3, 3))))
    assert tdgen.measure_energy(ambient) == tdgen.MagneticEnergy(0, 0, 0, 0)
    own_energy = (1 - 2.5**-3) / 3 * CM**3
    assert tdgen.measure_energy(dipole, cells=32).free_energy < 1e-4 * own_energy


def test_a_field_has_currents_above_its_source_surface():
    ambient = tdgen.PotentialField(tdgen.Harmonics(np.ones((3, 3)), np.ones((3, 3))), 1.5)
    known, opaque = (
        tdgen.measure_energy(field, cells=48, source_surface=3).free_energy
        for field in (ambient, lambda points: ambient(points))
    )
    assert known == pytest.approx(opaque, rel=0.02)


def test_a_rope_in_its_field_agrees_with_spherical_harmonics():
    ambient = tdgen.PotentialField(tdgen.Harmonics(np.ones((4, 4)), -np.ones((4, 4))))
    rope = tdgen.Filament(ARC, strapping_field=-3, helicity=-1)
    found = tdgen.measure_energy(ambient + rope, cells=64)
    expected = energy_and_helicity(rope, ambient, order=100, shells=60)
    assert [found.free_energy, found.relative_helicity] == pytest.approx(expected, rel=0.01)
    assert tdgen.measure_energy(rope, cells=32).relative_helicity < 0


def test_a_rope_that_the_grid_misses_is_flagged():
    arc = tdgen.Arc.at((80, 13), axis_angle=70, major_radius=0.1, minor_radius=0.02, depth=0.02)
    rope = tdgen.Filament(arc, strapping_field=-3, helicity=1)
    assert not tdgen.measure_energy(lambda points: rope(points), cells=32).resolved
    with pytest.raises(tdgen.TdgenError, match="not finite"):
        tdgen.measure_energy(np.nan * rope, cells=12)
