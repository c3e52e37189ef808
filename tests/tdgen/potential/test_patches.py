"""A patch in the whole Sun's field, against Gaussian spots and the harmonics of a point of flux."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import eval_legendre

from tdgen import Harmonics, MagnetogramError, SurfaceMap, TdgenError, embed_patch, to_cartesian

DIPOLE = Harmonics(g=[[0, 0], [2, 0]], h=[[0, 0], [0, 0]])
NOTHING = Harmonics(np.zeros((2, 2)), np.zeros((2, 2)))
ORDER = 360
NORTH, WEST = np.meshgrid(np.linspace(-8, 8, 129), np.linspace(-14, 14, 201), indexing="ij")


def grid(longitude, latitude):
    return to_cartesian(1, longitude + WEST, latitude + NORTH)


def spot(points, longitude, latitude, width):
    """Return a Gaussian on the sphere that is `width` degrees wide, and has a flux of 1 G·R☉²."""
    spread = np.radians(width) ** 2
    cosine = points @ to_cartesian(1, longitude, latitude)
    return np.exp((cosine - 1) / spread) / (2 * np.pi * spread)


def bipole(points, longitude, latitude, width):
    return spot(points, longitude + 2, latitude, width) - spot(
        points, longitude - 2, latitude, width
    )


@pytest.mark.parametrize("place", [(80, 13), (1, -35)])
def test_a_sharp_bipole_replaces_its_blurred_copy_with_no_seam(place):
    whole = SurfaceMap(np.zeros((360, 720)), "degrees").points
    blurred = 2 * whole[..., 2] + bipole(whole, *place, 1.4)
    background = Harmonics.from_map(SurfaceMap(blurred, "degrees"), 180)
    points = grid(*place)
    result = embed_patch(background, points, 2 * points[..., 2] + bipole(points, *place, 0.7), 600)
    expected = 2 * whole[..., 2] + bipole(whole, *place, 0.7)
    assert blurred.max() < 0.3 * expected.max()
    assert_allclose(result.harmonics.to_map(360).values, expected, atol=2e-4 * expected.max())
    assert result.peak == pytest.approx(1 / (2 * np.pi * np.radians(0.7) ** 2), rel=0.01)
    assert result.correlation > 0.98


def test_a_lone_pixel_has_the_harmonics_of_a_point_and_does_not_ring():
    radial, area = np.zeros(WEST.shape), np.radians(0.125) * np.radians(0.14) * np.cos(np.pi / 6)
    radial[64, 100] = 1 / area
    result = embed_patch(NOTHING, grid(0, 30), radial, ORDER)
    # All its flux is in excess: a tenth is scaled away, and the rest leaves with the monopole.
    assert (result.imbalance, result.scaling) == pytest.approx((1, 0.1))
    n = np.arange(ORDER // 2)
    expected = 0.9 * (n > 0) * (2 * n + 1) / (4 * np.pi) * eval_legendre(n, 0.5)
    assert_allclose(result.harmonics.g[n, 0], expected, atol=1e-4)
    surface = result.harmonics.to_map(360)
    far = surface.points @ to_cartesian(1, 0, 30) < np.cos(np.radians(10))
    # Cut off sharply, the series would still swing by 3e-3 of its peak there.
    assert np.abs(surface.values[far]).max() < 1e-4 * result.peak


def test_a_patch_is_scaled_to_the_net_flux_that_it_replaces():
    points = grid(80, 0)
    radial = 1.05 * spot(points, 82, 0, 0.4) - 0.95 * spot(points, 78, 0, 0.4)
    result = embed_patch(NOTHING, points, radial, ORDER)
    assert result.scaling == result.imbalance == pytest.approx(0.05, rel=1e-4)
    # Two equal fluxes of 1.05 × 0.95 remain, whose dipole lies along the line between them.
    moment = 3 / (4 * np.pi) * 1.05 * 0.95 * (to_cartesian(1, 82, 0) - to_cartesian(1, 78, 0))
    assert_allclose([result.harmonics.g[1, 1], result.harmonics.h[1, 1]], moment[:2], rtol=1e-3)


def test_a_patch_that_differs_up_to_its_edge_fades_in_over_two_degrees():
    radial = 100 * np.tanh(WEST)
    surface = embed_patch(NOTHING, grid(80, 0), radial).harmonics.to_map(1440)
    latitudes = np.arange(0, 12, 0.1)
    expected = 100 * np.sin(np.pi / 4 * np.clip(8.125 - latitudes, 0, 2)) ** 2
    assert_allclose(surface.at(88, latitudes), expected, atol=1)


def test_small_gaps_are_bridged_and_the_map_shows_through_wide_ones():
    points = grid(80, 20)
    radial = 2 * points[..., 2] + 50 * np.tanh(2 * NORTH)
    radial[96, 50] = radial[:, 30] = radial[:, 130:] = np.nan
    surface = embed_patch(DIPOLE, points, radial).harmonics.to_map(720)
    found = surface.at(80 + WEST[0, [50, 30, 170]], 24) - 2 * np.sin(np.radians(24))
    assert_allclose(found, [50, 50, 0], atol=1.5)


def test_the_order_is_no_higher_than_the_pixels_resolve_and_no_lower_than_the_backgrounds():
    points = grid(80, 0)[::4, ::2]
    radial = bipole(points, 80, 0, 1.5)
    assert embed_patch(DIPOLE, points, radial).harmonics.order == 360
    fine = Harmonics(np.ones((91, 91)), np.zeros((91, 91)))
    assert embed_patch(fine, points, radial, order=30).harmonics.order == 90


@pytest.mark.parametrize(
    ("points", "radial", "cause"),
    [
        (grid(0, 0), WEST[1:], "not the shapes"),
        (2 * grid(0, 0), WEST, "on the surface"),
        (to_cartesian(1, WEST, 0), WEST, "coincide"),
        (grid(0, 0), 0 * WEST, "only zeros"),
        (grid(0, 0), np.nan * WEST, "are missing"),
    ],
)
def test_a_patch_that_is_none_is_refused(points, radial, cause):
    with pytest.raises(MagnetogramError, match=cause):
        embed_patch(DIPOLE, points, radial)


def test_an_order_past_the_limit_is_refused():
    with pytest.raises(TdgenError, match="from 1 to 720"):
        embed_patch(DIPOLE, grid(0, 0), WEST, 721)


def test_a_masked_pixel_is_missing_whatever_lies_under_the_mask():
    points, gap = grid(80, 13), np.hypot(WEST - 5, NORTH) < 1
    radial = bipole(points, 80, 13, 1.0)
    masked = np.ma.masked_array(np.where(gap, -9999, radial), gap)
    found, expected = (
        embed_patch(DIPOLE, points, values, 120).harmonics.g
        for values in (masked, np.where(gap, np.nan, radial))
    )
    assert_allclose(found, expected)
