"""Thomson scattering against closed forms and a direct integral over the solar disc."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tdgen
from clouds import RADIUS, saito
from tdgen.flight import Observer, thomson_brightness
from tdgen.flight._white_light import electron_brightness

K = 1.24734e-29  # π r_e² / 2, in m².
FAR = Observer(30, 5, distance=1e5)


@pytest.mark.parametrize(("radius", "impact"), [(1.2, 1.1), (2, 2), (5, 5), (5, 2.5), (30, 3)])
def test_one_electron_scatters_as_an_integral_over_the_disc(radius, impact):
    nodes, weights = np.polynomial.legendre.leggauss(200)
    edge = np.sqrt(1 - radius**-2.0)
    cosine = edge + (1 - edge) * (nodes + 1) / 2  # Of the angle from the Sun's centre.
    mu = np.sqrt(1 - radius**2 * (1 - cosine**2))
    light = weights * (1 - edge) / 2 * (0.37 + 0.63 * mu) / (1 - 0.63 / 3)
    # Each polarization scatters as 1 − (ray · polarization)², here averaged around the radial.
    across, sine2 = (1 - cosine**2) / 2, (impact / radius) ** 2
    tangential = 2 * K * light @ (1 - across)
    radial = 2 * K * light @ (1 - sine2 * cosine**2 - (1 - sine2) * across)
    found = electron_brightness(np.array(radius), np.array(impact))
    assert_allclose(found, [tangential + radial, tangential - radial], rtol=1e-5)


@pytest.mark.parametrize("observer", [FAR, Observer(200, -7)])
def test_saitos_corona_has_its_known_brightness(observer):
    total, polarized = thomson_brightness(saito, observer, [2.5, 5, 10], 40)
    assert_allclose(total, [3.750e-9, 1.612e-10, 1.640e-11], rtol=0.005)
    assert_allclose(polarized, [2.410e-9, 9.883e-11, 9.975e-12], rtol=0.005)


def test_an_inverse_square_corona_tends_to_its_closed_form():
    total, polarized = thomson_brightness(lambda p: 1e12 / np.sum(p**2, axis=-1), FAR, 50, 0)
    assert total == pytest.approx(5 * np.pi / 8 * K * 1e12 * RADIUS / 50**3, rel=1e-3, abs=0)
    assert polarized / total == pytest.approx(0.6, rel=1e-3)


def test_a_blob_is_seen_where_sunpy_projects_it():
    import astropy.units as u
    from astropy.coordinates import SkyCoord
    from sunpy.coordinates import HeliographicStonyhurst, Helioprojective

    def place(longitude, latitude, radius):
        frame = HeliographicStonyhurst(obstime="2013-04-11")
        return SkyCoord(longitude * u.deg, latitude * u.deg, radius * u.R_sun, frame=frame)

    seen = place(10, 40, 9).transform_to(Helioprojective(observer=place(50, -20, 60)))
    x, y, z = seen.cartesian.xyz.value  # Towards the Sun, the west and the north.
    centre = tdgen.to_cartesian(9, 10, 40)
    heights, angles = np.arange(8, 11, 0.02), np.arange(0, 90, 0.25)
    total, _ = thomson_brightness(
        lambda p: np.exp(-np.sum((p - centre) ** 2, axis=-1) / 0.2**2),
        Observer(50, -20, 60),
        heights,
        angles,
        reach=10,
    )
    row, column = np.unravel_index(total.argmax(), total.shape)
    assert heights[row] == pytest.approx(60 * np.hypot(y, z) / x, abs=0.03)
    assert angles[column] == pytest.approx(np.degrees(np.arctan2(-y, z)), abs=0.25)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: thomson_brightness(saito, FAR, 0.9, 0), "limb"),
        (lambda: thomson_brightness(lambda p: p, FAR, 2, 0), "one finite number"),
        (lambda: thomson_brightness(lambda p: np.nan * saito(p), FAR, 2, 0), "one finite number"),
        (lambda: Observer(0, 95), "latitude"),
        (lambda: Observer(0, 0, 1), "outside the Sun"),
    ],
)
def test_bad_input_is_refused_by_its_cause(call, cause):
    with pytest.raises(tdgen.TdgenError, match=cause):
        call()
