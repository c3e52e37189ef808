"""The potential field on grids: means over cells, shells, and the table."""

import astropy.units as u
import numpy as np
import pytest

import tdgen

FIELD = tdgen.PotentialField(tdgen.Harmonics(*np.random.default_rng(3).normal(size=(2, 13, 13))))
WIDE = tdgen.PotentialField(tdgen.Harmonics(*np.random.default_rng(1).normal(size=(2, 16, 16))), 3)
LATITUDES, LONGITUDES = np.array([-90, -71, -3, -2.5, 40, 90]), np.array([-20, 1, 2, 170, 340])


def test_the_means_are_those_of_a_quadrature_of_the_field():
    steps, weights = np.polynomial.legendre.leggauss(40)
    latitudes, longitudes = (
        edges[:-1, None] + np.diff(edges)[:, None] * (steps + 1) / 2
        for edges in (LATITUDES, LONGITUDES)
    )
    up = tdgen.to_cartesian(1, longitudes, latitudes[..., None, None])
    areas = weights * np.cos(np.radians(latitudes))
    sums = np.einsum("ikjlx,ikjlx,ik,l->ij", FIELD(up), up, areas, weights / 2)
    means = tdgen.average_surface_field(FIELD, LATITUDES, np.radians(LONGITUDES) * u.rad)
    np.testing.assert_allclose(means, sums / areas.sum(axis=1)[:, None], atol=1e-11)


@pytest.mark.parametrize(
    ("latitudes", "cause"),
    [([10, 0], "ascend"), ([0, 91], "within"), ([0], "two or more"), ([0, np.nan], "finite")],
)
def test_edges_of_no_grid_are_refused(latitudes, cause):
    with pytest.raises(tdgen.TdgenError, match=cause):
        tdgen.average_surface_field(FIELD, latitudes, LONGITUDES)


@pytest.mark.parametrize("rows", [5, 15, 32])
def test_shells_hold_the_field_of_the_series_even_on_a_coarse_grid(rows):
    radii = np.array([1, 1.1, 3])
    latitudes = np.linspace(-90, 90, rows + 1)[:, None]
    nodes = tdgen.to_cartesian(radii[:, None, None], np.arange(2 * rows) * 180 / rows, latitudes)
    assert tdgen.field_on_shells(WIDE, radii, rows) == pytest.approx(
        WIDE(nodes), rel=1e-6, abs=1e-9
    )


@pytest.mark.parametrize("radii", [[0.9], [3.1], [np.nan], 1.5])
def test_shells_outside_the_field_are_refused(radii):
    with pytest.raises(tdgen.TdgenError, match="source surface"):
        tdgen.field_on_shells(WIDE, radii, 4)


@pytest.mark.parametrize(("order", "source_surface"), [(1, 2.5), (60, 2.5), (60, 25), (20, 1.05)])
def test_the_table_follows_the_series_from_the_surface_to_the_source_surface(order, source_surface):
    random = np.random.default_rng(order)
    g, h = random.normal(size=(2, order + 1, order + 1))
    exact = tdgen.PotentialField(tdgen.Harmonics(g, h), source_surface)
    table = tdgen.TabulatedField(exact)
    # The poles and both sides of the seam come first.
    longitude = np.r_[0, 0, 0, 359.999, 180, random.uniform(0, 360, 500)]
    latitude = np.r_[90, -90, 10, 10, -89.9, random.uniform(-90, 90, 500)]
    for share in (0, 0.003, 0.03, 0.3, 1):
        points = tdgen.to_cartesian(1 + share * (source_surface - 1), longitude, latitude)
        error = np.linalg.norm(table(points) - exact(points), axis=1)
        assert error.max() < 0.03 * np.linalg.norm(exact(points), axis=1).mean()


def test_the_axes_are_read_rightly_with_either_sign_of_zero():
    exact = tdgen.PotentialField(tdgen.Harmonics(*np.random.default_rng(0).normal(size=(2, 4, 4))))
    axes = 1.2 * np.eye(3)
    points = np.concatenate([axes, -axes, 0.0 - axes, -(0.0 - axes)])
    np.testing.assert_allclose(tdgen.TabulatedField(exact)(points), exact(points), atol=2e-3)
