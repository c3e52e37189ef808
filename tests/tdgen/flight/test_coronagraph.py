"""Images of a ball of known mass, size and speed give those back."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from clouds import PROTON, RADIUS, Ball, flying_ball, saito
from tdgen.flight import CORONAGRAPHS, Observer, measure_in_sky, sky_images, thomson_brightness

EARTH, FAR = Observer(0, 0), Observer(0, 0, 1e5)
# CDAW's mass for each electron allows for helium, and the ball is hydrogen.
HELIUM = 1.974e-27 / PROTON


@pytest.mark.parametrize(
    ("longitude", "latitude", "angle"), [(90, 0, 270), (270, 30, 60), (90, 85, 355)]
)
def test_a_ball_at_the_limb_gives_back_its_speed_place_width_and_mass(longitude, latitude, angle):
    found = measure_in_sky(flying_ball(longitude=longitude, latitude=latitude), EARTH)
    assert found.speed == pytest.approx(800, rel=0.01)
    assert found.measured_angle == pytest.approx(angle, abs=1)
    assert found.position_angle == pytest.approx(angle, abs=1)
    assert found.width == pytest.approx(40, abs=2)
    assert found.mass == pytest.approx(1e16 * HELIUM, rel=0.02)
    assert found.mass_height == pytest.approx(7, rel=0.005)
    assert found.kinetic_energy == pytest.approx(found.mass * 8e7**2 / 2, rel=0.02)


@pytest.mark.parametrize(("out_of_plane", "share"), [(30, 0.94), (45, 0.75), (60, 0.44)])
def test_a_ball_out_of_the_plane_seems_slower_and_lighter(out_of_plane, share):
    cosine, sine = np.cos(np.radians(out_of_plane)), np.sin(np.radians(5))
    balls = flying_ball(10 / cosine * (1 + sine), longitude=90 - out_of_plane, half_angle=5)
    found = measure_in_sky(balls, FAR)
    assert found.speed == pytest.approx(800 * (cosine + sine) / (1 + sine), rel=0.01)
    assert found.mass == pytest.approx(1e16 * HELIUM * share, rel=0.04)


def test_a_wide_cme_towards_the_observer_is_a_halo_and_a_narrow_one_is_hidden():
    halo = measure_in_sky(flying_ball(longitude=0, latitude=-5, half_angle=50), EARTH)
    assert (halo.width, halo.position_angle) == (360, None)
    assert halo.measured_angle == pytest.approx(180, abs=3)
    assert 3 < halo.mass_height < 3.5
    assert measure_in_sky(flying_ball(longitude=0, half_angle=15), EARTH) is None
    assert measure_in_sky([], EARTH) is None


def test_a_corona_that_slowly_brightens_ahead_of_the_cme_is_not_its_front():
    def drifting(ball):
        def density(points):
            return ball.density(points) + ball.time / 4e4 * ball.undisturbed(points)

        return SimpleNamespace(
            time=ball.time, reach=9, density=density, undisturbed=ball.undisturbed
        )

    found = measure_in_sky(list(map(drifting, flying_ball())), EARTH)
    assert (found.speed, found.measured_angle) == pytest.approx((800, 270), rel=0.01)


def test_a_front_is_measured_only_within_the_field_of_view():
    found = measure_in_sky(flying_ball(9), EARTH, CORONAGRAPHS["C2"])
    assert 2 < min(found.heights) < 5.2 < max(found.heights) < 6
    assert found.speed == pytest.approx(800, rel=0.01)


def test_frames_have_north_up_and_the_brightness_of_each_line_of_sight():
    ball = Ball(6000, longitude=270, latitude=45)
    before, after = sky_images([Ball(0, grams=0), ball], EARTH)
    for coronagraph in CORONAGRAPHS.values():
        pixel = 2 * coronagraph.outer / 100
        west, north = np.meshgrid(*[(np.arange(100) - 49.5) * pixel] * 2)
        height = np.hypot(west, north)
        frames = np.array(before.frame(coronagraph, 100))
        seen = np.isfinite(frames[0])
        assert (seen == ((height > coronagraph.inner) & (height < coronagraph.outer))).all()
        direct = thomson_brightness(saito, EARTH, height[seen][::20], 0)
        assert_allclose(frames[:, seen][:, ::20], direct, rtol=1e-3)

    cor2 = CORONAGRAPHS["COR2"]
    excess = np.nan_to_num(after.frame(cor2, 100).total - before.frame(cor2, 100).total)
    assert excess[50:, :50].sum() == pytest.approx(excess.sum(), rel=1e-6, abs=0)
    # Far from the Sun, an electron in the plane of the sky has the brightness K / r².
    electrons = np.sum(excess * height**2 / 1.24734e-29) * (pixel * RADIUS) ** 2
    assert electrons * PROTON * 1e3 == pytest.approx(ball.grams, rel=0.04)
