"""Fans, separators and bald patches, against fields in which they are known in closed form."""

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose

import tdgen
from tdgen import Box

CENTER, RADIUS = np.array([0, 0, 0.95]), 0.2
SLANT = np.array([1, 2, 2]) / 3


def dome(points):
    """A uniform field around a buried sphere, which is the fan of the null on its top."""
    d = points - CENTER
    r = norm(d, axis=-1, keepdims=True)
    return np.array([0, 0, 1]) * (1 + (RADIUS / r) ** 3 / 2) - 1.5 * RADIUS**3 * d * d[:, 2:] / r**5


def joined(points, k=3):
    """Nulls at z = ±1, and the axis between them as their separator."""
    x, y, z = points.T
    return np.stack([x * (z - k), y * (z + k), 1 - z**2], axis=-1)


def bent(straight):
    """The same field after the shear x → x + z²/2, which keeps it free of divergence."""

    def field(points):
        z = points[:, 2]
        value = straight(points - np.outer(z**2 / 2, [1, 0, 0]))
        return value + np.outer(z * value[:, 2], [1, 0, 0])

    return field


def nulls_of(field):
    return tdgen.find_nulls(field, Box((-1, -1, -1.9), (1.3, 1.1, 2)), resolution=15)


def test_a_fan_is_its_dome_and_lands_on_its_circle():
    nulls = tdgen.find_nulls(dome, Box((-0.3, -0.3, 1), (0.3, 0.3, 1.3)), resolution=15)
    (fan,) = tdgen.trace_separatrices(dome, nulls)
    rim = (1 + 0.95**2 - RADIUS**2) / 1.9
    assert (fan.resolved, len(fan.tears)) == (True, 0)
    assert_allclose(norm(fan.points - CENTER, axis=1), RADIUS, atol=2e-4)
    assert fan.area == pytest.approx(2 * np.pi * RADIUS * (RADIUS + 0.95 - rim), rel=3e-3)
    assert_allclose(fan.footprint[:, 2], rim, atol=1e-4)
    azimuths = np.sort(np.arctan2(*fan.footprint[:, :2].T))
    assert np.diff(azimuths, append=azimuths[0] + 2 * np.pi).max() < 0.1


def test_a_fan_is_whole_however_unevenly_its_lines_leave():
    rates = np.array([1, 30, -31])
    null = tdgen.NullPoint([0, 0, 0], np.diag(rates))
    options = {"spacing": 0.05, "surface": 0, "source_surface": 1}
    (fan,) = tdgen.trace_separatrices(lambda points: points * rates, null, **options)
    assert (fan.area, len(fan.tears)) == (pytest.approx(np.pi, rel=0.02), 0)


def test_a_surface_that_is_given_up_is_kept_and_flagged():
    null = tdgen.find_nulls(dome, Box((-0.3, -0.3, 1), (0.3, 0.3, 1.3)), resolution=15).points[0]

    def ending(points):
        return dome(points) * (points[:, 2:] > 1.1)

    for field, options in (dome, {"max_edges": 5}), (dome, {"max_points": 300}), (ending, {}):
        (fan,) = tdgen.trace_separatrices(field, null, **options)
        assert not fan.resolved
        assert 0 < fan.area < 0.1


@pytest.mark.parametrize("k", [3, 1.2, 20])
def test_a_curved_separator_is_its_parabola(k):
    """k sets the ratio of the fans' eigenvalues, (k − 1)/2."""
    field = bent(lambda points: joined(points, k))
    nulls = nulls_of(field)
    (separator,) = tdgen.find_separators(field, nulls, spacing=0.2, surface=0)
    x, y, z = separator.points.T
    assert separator.resolved
    assert [nulls.points[index].sign for index in separator.nulls] == [1, -1]
    assert_allclose([x - z**2 / 2, y], 0, atol=5e-6)
    assert (np.diff(z) > 0).all()
    assert separator.length == pytest.approx(np.sqrt(2) + np.arcsinh(1), rel=1e-4)


def test_a_pair_of_nulls_can_have_several_separators():
    """On the sphere between two nulls, a flow in longitude leaves two lines in both fans."""

    def field(points):
        x, y, z = points.T
        # Hill's vortex, whose nulls share the unit sphere as their fan, with a weak straining flow.
        hill = np.stack([x * z, y * z, 1 - 2 * (x**2 + y**2) - z**2], axis=-1)
        return hill + 0.05 * points * [1, -1, 0]

    nulls = nulls_of(field)
    separators = tdgen.find_separators(field, nulls, spacing=0.15, surface=0, max_edges=28)
    # By symmetry the fans cross on four lines, each halfway between the strain's own planes.
    middles = np.array([s.points[np.abs(s.points[:, 2]).argmin()] for s in separators])
    assert all(separator.resolved for separator in separators)
    assert sorted(np.sign(middles[:, :2]).tolist()) == [[-1, -1], [-1, 1], [1, -1], [1, 1]]
    assert_allclose(np.abs(middles[:, :2]), np.sqrt(0.5), atol=0.05)


def test_fans_of_a_stand_in_give_the_separator_of_the_field_itself():
    nulls = nulls_of(joined)
    fans = tdgen.trace_separatrices(lambda p: joined(p - 0.002), nulls, spacing=0.2, surface=0)
    (separator,) = tdgen.find_separators(joined, nulls, fans)
    assert_allclose(separator.points[:, :2], 0, atol=1e-7)
    with pytest.raises(tdgen.TdgenError, match="for these nulls"):
        tdgen.find_separators(joined, nulls, fans[::-1])


def test_a_separator_that_the_field_does_not_bear_out_is_flagged():
    def broken(points):
        return np.where(np.abs(points[:, 2:]) < 0.2, np.nan, joined(points))

    nulls = nulls_of(joined)
    fans = tdgen.trace_separatrices(joined, nulls, spacing=0.2, surface=0)
    (separator,) = tdgen.find_separators(broken, nulls, fans)
    assert not separator.resolved
    assert separator.length == pytest.approx(2, rel=0.01)


def test_a_straight_field_grazes_the_sun_on_a_cylinder():
    field = tdgen.UniformField(SLANT)
    (patch,) = tdgen.find_bald_patches(field, spacing=2)
    assert_allclose(patch.points @ SLANT, 0, atol=1e-9)
    assert patch.length == pytest.approx(2 * np.pi, rel=1e-3)
    (sheet,) = tdgen.trace_separatrices(field, patch, spacing=0.05)
    assert_allclose(norm(np.cross(sheet.points, SLANT), axis=1), 1, atol=5e-3)
    assert sheet.area == pytest.approx(4 * np.pi * np.sqrt(2.5**2 - 1), rel=5e-3)


@pytest.mark.parametrize("box", [None, Box((0.3, -1, -0.5), (1.2, 1, 0.5))])
def test_a_bald_patch_ends_where_the_lines_stop_dipping(box):
    """B_r = sin(latitude), and the field across the equator is cos(longitude) − 1/2."""

    def field(points):
        x, _, z = points.T
        return points * z[:, None] + (x - 0.5)[:, None] * ([0, 0, 1] - points * z[:, None])

    (patch,) = tdgen.find_bald_patches(field, box, spacing=1.5)
    _, longitudes, latitudes = tdgen.to_spherical(patch.points)
    assert sorted(longitudes[[0, -1]]) == pytest.approx([60, 300], abs=0.01)
    assert_allclose(latitudes, 0, atol=1e-7)


def test_nothing_is_found_in_an_arcade():
    dipole = tdgen.PotentialField(tdgen.Harmonics(g=[[0, 0], [2, 0]], h=[[0, 0], [0, 0]]))
    assert tdgen.find_bald_patches(dipole, spacing=3) == ()
    assert tdgen.trace_separatrices(dipole, tdgen.Nulls()) == ()
    assert tdgen.find_separators(dipole, tdgen.Nulls()) == ()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: tdgen.trace_separatrices(dome, [[0, 0, 1.15]]), "NullPoint or on a BaldPatch"),
        (lambda: tdgen.trace_separatrices(dome, [], spacing=0), "spacing"),
        (lambda: tdgen.find_separators(dome, "N1"), "find_nulls"),
        (lambda: tdgen.find_bald_patches(dome, spacing=1e-4), "nodes"),
        (lambda: tdgen.find_bald_patches(dome, (80, 13)), "Box"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(tdgen.TdgenError, match=cause):
        call()
