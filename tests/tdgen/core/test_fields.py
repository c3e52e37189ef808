"""Arithmetic on fields."""

import astropy.units as u
import numpy as np
import pytest

from tdgen import ChargePair, Field, Harmonics, PotentialField, UniformField

POINTS = np.random.default_rng(0).uniform(0.7, 1.2, (2, 4, 3))
DIPOLE = PotentialField(Harmonics(g=[[0, 0], [2, 0]], h=[[0, 0], [0, 0]]), source_surface=3)
SPOTS = ChargePair((0.9, 0.1, 0), (0.9, -0.1, 0), charge=2)


def outward(points):
    return points


@pytest.mark.parametrize(
    "formula",
    [
        lambda a, b, f: a - b,
        lambda a, b, f: -a,
        lambda a, b, f: +a,
        lambda a, b, f: f - a,
        lambda a, b, f: a - f,
        lambda a, b, f: 0 - a,
        lambda a, b, f: (a + b) - b,
        lambda a, b, f: -(a - (b - f)),
        lambda a, b, f: sum([a]),
        lambda a, b, f: sum([a, f, b]),
        lambda a, b, f: sum([a, b] * 1000) / 2000,
        lambda a, b, f: np.float64(1.5) * (a + f) - b * 3,
    ],
)
def test_a_formula_of_fields_is_that_formula_of_their_values(formula):
    field = formula(DIPOLE, SPOTS, outward)
    assert isinstance(field, Field)
    assert field(POINTS) == pytest.approx(formula(DIPOLE(POINTS), SPOTS(POINTS), POINTS), abs=1e-12)
    assert field.source_surface == 3


@pytest.mark.parametrize(
    "formula",
    [
        lambda a: a + 1,
        lambda a: 1 - a,
        lambda a: a * a,
        lambda a: 1 / a,
        lambda a: a * 1j,
        lambda a: np.zeros(3) + a,
        lambda a: (2 * u.G) * a,
        lambda a: a * (2 * u.G),
    ],
)
def test_what_is_no_field_is_refused(formula):
    with pytest.raises(TypeError):
        formula(DIPOLE)


def test_a_combination_reads_as_its_formula():
    one = UniformField((0, 0, 1))
    assert repr(-(one - outward) - 2.5 * one) == f"-{one} + outward - 2.5 * {one}"
