"""A user's subclass of Rope has the figures of the rope that it wraps."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tdgen
from curved_ropes import ARC, FILAMENT, curl, sigmoid
from own_ropes import Wrapped, WrappedWithPlasma
from tdgen._core.fields import jacobian

FILAMENTS = {
    "usual": FILAMENT,
    "driven": replace(FILAMENT, drive=1.7, helicity=-1, profile=tdgen.ParabolicProfile()),
    "thin": replace(FILAMENT, torus=replace(ARC, minor_radius=0.004, depth=0.1)),
    "thick": replace(FILAMENT, torus=replace(ARC, minor_radius=0.06), beta=0.5),
    "ring": replace(FILAMENT, torus=tdgen.Torus.from_kappa_prime(0.1, 0.2)),
}
each_filament = pytest.mark.parametrize("filament", FILAMENTS.values(), ids=FILAMENTS)
AMBIENT = tdgen.ChargePair(ARC.position(0, z=0.08), ARC.position(0, z=-0.08), 0.3)
POINTS = FILAMENT.tube_points([[0.2], [0.5], [0.9]], [0.0, 0.01, -0.02, -0.1, 0.3], 0.007)


@each_filament
def test_a_wrapped_filament_has_the_filaments_figures(filament):
    own = WrappedWithPlasma(filament)
    assert tdgen.poloidal_flux(own) == pytest.approx(filament.poloidal_flux, rel=1e-3)
    assert tdgen.axial_flux(own) == pytest.approx(filament.axial_flux, rel=1e-3)
    assert tdgen.twist_number(own) == pytest.approx(filament.twist, rel=0.01)
    cme, expected = tdgen.estimate_cme(own), tdgen.estimate_cme(filament)
    assert cme.energy == pytest.approx(expected.energy, rel=1e-9)
    assert cme.mass == cme.integrated_mass == pytest.approx(expected.integrated_mass, rel=1e-3)
    assert_allclose(own.closed_path(0.011), filament.closed_path(0.011), atol=1e-9)


def test_a_rope_without_plasma_has_an_energy_but_no_mass_or_speed():
    cme = tdgen.estimate_cme(Wrapped(FILAMENT))
    assert (cme.energy, cme.mass, cme.speed) == (pytest.approx(FILAMENT.energy), 0, None)


def test_a_wrapped_curved_rope_has_the_figures_of_slender_theory():
    rope = sigmoid(minor_radius=0.015)
    own = Wrapped(rope)
    assert own.poloidal_flux == pytest.approx(rope.poloidal_flux, rel=1e-3)
    for figure in ("axial_flux", "twist", "energy"):
        assert getattr(own, figure) == pytest.approx(getattr(rope, figure), rel=0.03)


@each_filament
def test_the_curl_of_a_filaments_potential_is_its_field(filament):
    offsets = filament.minor_radius * np.array([0.0, 0.4, -0.8, -2.0, 5.0])
    points = filament.tube_points([[0.1], [0.6]], offsets, 0.3 * filament.minor_radius)
    field = filament(points)
    found = curl(jacobian(filament.vector_potential, points, 1e-6))
    assert_allclose(found, field, atol=1e-3 * np.abs(field).max())
    assert filament.vector_potential(points[0, 1]).shape == (3,)


def test_the_curl_of_any_ropes_potential_is_its_field():
    found = curl(jacobian(Wrapped(FILAMENT).vector_potential, POINTS, 1e-3))
    assert_allclose(found, FILAMENT(POINTS), atol=5e-3 * np.abs(FILAMENT(POINTS)).max())


def test_any_rope_takes_another_drive_and_strapping_field():
    own = WrappedWithPlasma(FILAMENT).at_drive(3).at_strapping(-2).at_drive(1.5)
    expected = replace(FILAMENT, drive=1.5, strapping_field=-2)
    assert FILAMENT.at_drive(1.5).at_strapping(-2) == expected
    for method in ("__call__", "pressure", "density"):
        assert_allclose(getattr(own, method)(POINTS), getattr(expected, method)(POINTS), atol=1e-25)
    assert_allclose(own.hoop_force(0.3), expected.hoop_force(0.3))
    figures = "drive current central_field poloidal_flux axial_flux twist energy mass_above_g"
    for figure in figures.split():
        assert getattr(own, figure) == pytest.approx(getattr(expected, figure), rel=0.01)
    with pytest.raises(tdgen.TdgenError, match="drive must be positive"):
        Wrapped(FILAMENT).at_drive(0)
    with pytest.raises(tdgen.StrappingError, match="must be negative"):
        Wrapped(FILAMENT).at_strapping(2)


@pytest.mark.parametrize("rule", ["apex", "mean", 3.0])
@pytest.mark.parametrize("rope", [FILAMENT, Wrapped(FILAMENT).at_drive(2)], ids=["filament", "own"])
def test_the_balance_of_a_circle_is_its_arcs_strapping(rope, rule):
    found = tdgen.measure_balance(AMBIENT, rope, rule)
    for name, value in vars(tdgen.measure_strapping(AMBIENT, ARC, rule)).items():
        assert_allclose(getattr(found, name), value, rtol=1e-8, atol=1e-10)


def test_any_rope_keeps_the_magnetogram():
    own, expected = (
        tdgen.keep_magnetogram(AMBIENT, rope.at_drive(2)) for rope in (Wrapped(FILAMENT), FILAMENT)
    )
    assert own.rope.current == pytest.approx(expected.rope.current, rel=1e-4)
    assert_allclose(own.correction(ARC.apex), expected.correction(ARC.apex), atol=1e-3)


def test_a_rope_that_does_not_contain_its_axis_is_refused():
    class Hollow(Wrapped):
        def contains(self, points):
            return ~super().contains(points)

    with pytest.raises(tdgen.GeometryError, match="contain its own axis"):
        tdgen.twist_number(Hollow(FILAMENT))
