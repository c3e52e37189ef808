import numpy as np
import pytest

import tdgen
from strapped import charge_pair_case


def sheared_wind(points):
    """A monopole whose lines turn in longitude by 4 cos θ between r = 1 and r = 2.5."""
    radius = np.linalg.norm(points, axis=-1, keepdims=True)
    turn = 4 / 1.5 * points[..., 2:] / radius
    return (points / radius + turn * np.cross([0, 0, 1], points)) / radius**2


def quadrupole(points):
    """The lines keep sin²θ cos θ/r², and the cone cos²θ = 1/3 divides their two feet."""
    radius, z = np.linalg.norm(points, axis=-1, keepdims=True), points[..., 2:]
    return points * (5 * z**2 / radius**2 - 1) / radius**5 - 2 * z * [0, 0, 1] / radius**5


def test_a_shear_has_q_of_two_plus_its_square_at_every_height():
    latitude = np.linspace(-80, 80, 9)
    points = tdgen.to_cartesian(np.array([[1], [1.7], [2.5]]), 30, latitude)
    expected = 2 + (4 * np.cos(np.radians(latitude)) ** 2) ** 2
    found = tdgen.squashing_factor(sheared_wind, points)
    assert found == pytest.approx(np.tile(expected, (3, 1)), rel=2e-4)


def test_a_quadrupoles_loops_have_the_q_of_their_closed_form_mapping():
    near = np.array([0.07, 0.1, 0.2, 0.4])  # cos θ of one foot; x(1 − x²) is the same at the other.
    far = (np.sqrt(4 - 3 * near**2) - near) / 2
    ratio = (1 - near**2) / (1 - far**2) * np.abs((1 - 3 * near**2) / (1 - 3 * far**2))
    points = tdgen.to_cartesian(1, 10, np.degrees(np.arcsin(near)))
    found = tdgen.squashing_factor(quadrupole, points)
    assert found == pytest.approx(ratio + 1 / ratio, rel=1e-3)


def test_q_is_large_on_a_separatrix_and_undefined_on_closed_loops_and_under_the_surface():
    charges, filament = charge_pair_case()
    dipole = tdgen.ChargePair([0, 0, 1e-4], [0, 0, -1e-4], 1)
    last_closed = tdgen.to_cartesian(2.5 / 2, 0, 45)
    edge, plain = tdgen.squashing_factor(dipole, [last_closed, [1.2, 0, 0]], offset=1e-3)
    assert edge > 1e3
    assert plain == pytest.approx(2, abs=0.01)
    points = filament.torus.position([0.01, 0.14])
    assert np.isnan(tdgen.squashing_factor(charges + filament, points)).all()


def test_a_current_sheet_is_flagged_by_carried_vectors_and_passed_by_neighbouring_lines():
    def kinked(points):
        """The sheared wind for half of its way, and a monopole above."""
        radius = np.linalg.norm(points, axis=-1, keepdims=True)
        return np.where(radius < 1.75, sheared_wind(points), points / radius**3)

    point = tdgen.to_cartesian(1.2, 0, 30)
    assert not tdgen.map_lines(kinked, point, tolerance=1e-8).resolved
    assert tdgen.squashing_factor(kinked, point) == pytest.approx(2 + 1.5**2, rel=1e-3)
