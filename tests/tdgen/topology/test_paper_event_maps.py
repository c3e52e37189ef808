"""The paper's event at order 180, against second methods."""

import numpy as np
import pytest

import tdgen
from swmf_files import read_harmonics

pytestmark = pytest.mark.slow


def rope(minor_radius):
    arc = tdgen.Arc(
        longitude=80,
        latitude=13,
        axis_angle=290,
        major_radius=0.21,
        minor_radius=minor_radius,
        depth=0.03,
    )
    return tdgen.Filament(arc, strapping_field=-2.7, helicity=-1)


@pytest.fixture(scope="module")
def ambient(data):
    harmonics = read_harmonics(data / "magnetograms/gong_20130411_0604_harmonics.dat")
    return tdgen.FieldTable(tdgen.PotentialField(harmonics))


@pytest.fixture(scope="module")
def table(ambient):
    return tdgen.FieldTable(ambient + rope(0.04))


def test_q_is_the_same_at_both_feet_and_in_the_exact_field(table):
    maps = tdgen.map_surface(table, (65, 95), (0, 26), (12, 12))
    assert maps.resolved.all()
    first, second = np.log10(tdgen.map_lines(table, maps.feet).squashing.reshape(-1, 2).T)
    assert np.percentile(np.abs(first - second), 95) < 0.01
    neighbours = np.log10(tdgen.squashing_factor(table.exact, maps.points, offset=1e-5))
    assert np.percentile(np.abs(first - neighbours.ravel()), 95) < 0.02


def test_the_open_flux_is_the_same_through_both_spheres(table):
    opened = tdgen.find_open_field(table, rows=90)
    assert opened.surface_flux == pytest.approx(opened.flux, rel=0.01)
    for line in opened.neutral_lines:
        assert np.sum(table.exact(line) * line, axis=1) == pytest.approx(0, abs=0.01)


def test_a_thin_rope_keeps_the_twist_of_its_exact_field(ambient):
    thin = rope(0.01)
    points = thin.tube_points(0.5, np.linspace(-0.008, 0.008, 9))
    lines = tdgen.map_lines(ambient + thin, points)
    exact = tdgen.map_lines(ambient + thin, points, exact=True)
    assert lines.resolved.all()
    assert lines.twist == pytest.approx(exact.twist, rel=0.01)
