"""Ribbons of known shape beside the straight inversion line of two charges."""

import numpy as np
import pytest
from astropy import constants, units

from tdgen import ChargePair, PlacementError, TdgenError, find_ribbons, to_cartesian

# The line is the meridian of longitude 0, with the positive polarity to its west.
SPOTS = ChargePair((0.95, 0.05, 0), (0.95, -0.05, 0), charge=0.3)
STEP = 0.05
AREA = np.radians(STEP) ** 2


def strip(west, east, south, north):
    longitudes, latitudes = (
        np.arange(a + STEP / 2, b, STEP) for a, b in [(west, east), (south, north)]
    )
    return to_cartesian(1, longitudes, latitudes[:, None]).reshape(-1, 3)


def ribbons_of(*strips, field=SPOTS, **more):
    return find_ribbons(field, np.concatenate([strip(*each) for each in strips]), AREA, **more)


def codes(ribbons):
    return [doubt.code for doubt in ribbons.doubts]


def test_the_line_is_the_stretch_between_the_ribbons():
    found = ribbons_of((1, 1.3, -1, 4), (-1.3, -1, -1, 4))
    assert ((found.longitude + 180) % 360, found.latitude) == pytest.approx((180, 1.5), abs=0.02)
    assert (found.direction, found.length) == pytest.approx((90, 5), abs=0.1)
    assert found.line[0, 1] < found.line[-1, 1]  # Going north, the west is on the right.
    assert (found.confidence, found.helicity, found.helicity_from) == ("clear", None, None)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("north", [1, -1])
def test_the_shear_has_the_helicity_of_a_force_free_arcade(sign, north):
    # With x to the west and y to the north, B = (−l cos kx, −α cos kx, k sin kx)·e^(−lz) has the
    # curl αB. Its loops have dy/dx = α/l, so for α > 0 the western ribbon is the northern one.
    field = ChargePair((0.95, 0.05, 0), (0.95, -0.05, 0), charge=0.3 * sign)
    found = ribbons_of(
        (1, 1.3, north - 2, north + 2), (-1.3, -1, -north - 2, -north + 2), field=field
    )
    assert (found.helicity, found.helicity_from) == (north, "shear")
    western = found.ends[0 if sign > 0 else 1]
    assert western == pytest.approx((1.15, 3 * north), abs=0.06)
    assert found.span == pytest.approx(np.hypot(2.3, 6), abs=0.15)


def test_hooks_alone_give_the_helicity_and_contradicting_shear_gives_none():
    hooks = (1.3, 2.5, 2.7, 3), (-2.5, -1.3, -3, -2.7)
    found = ribbons_of((1, 1.3, -3, 3), (-1.3, -1, -3, 3), hooks[0], hooks[1])
    assert found.helicity == 1
    assert "hooks" in found.helicity_from
    assert ribbons_of((1, 1.3, -7, 3), (-1.3, -1, -3, 7), *hooks).helicity is None


def test_a_ribbon_that_is_only_longer_is_not_sheared():
    assert ribbons_of((1, 1.3, -2, 6), (-1.3, -1, -2, 2)).helicity is None


def test_the_reconnected_flux_is_the_integral_under_a_ribbon():
    points = strip(1, 1.3, -2, 2)
    flux = np.sum(SPOTS(points) * points) * AREA * constants.R_sun.cgs.value**2
    strips = (1, 1.3, -2, 2), (-1.3, -1, -2, 2)
    assert ribbons_of(*strips).reconnected_flux == pytest.approx(flux, rel=1e-3)
    for kind in ("kernels", "loops"):
        found = ribbons_of((1, 1.3, 0, 3), (-1.3, -1, -3, 0), kind=kind)
        assert (found.reconnected_flux, found.helicity, found.confidence) == (None, None, "fair")


def test_areas_may_have_a_unit():
    points = np.concatenate([strip(1, 1.3, -2, 2), strip(-1.3, -1, -2, 2)])
    areas = AREA, (AREA * units.R_sun**2).to("Mm2")
    plain, converted = (find_ribbons(SPOTS, points, area).reconnected_flux for area in areas)
    assert converted == pytest.approx(plain)


def test_two_kernels_give_a_line_as_long_as_they_are_apart():
    found = ribbons_of((1.4, 1.6, 0.9, 1.1), (-1.6, -1.4, 0.9, 1.1), kind="kernels")
    assert (found.latitude, found.length) == pytest.approx((1, 3), abs=0.15)


def test_one_ribbon_gives_the_nearest_line_and_a_doubt():
    found = ribbons_of((1, 1.3, -2, 2))
    assert (found.negative, found.ends, found.reconnected_flux) == (None, None, None)
    assert (found.confidence, codes(found)) == ("poor", ["site_one_polarity"])
    assert (found.direction, found.span) == pytest.approx((90, 4), abs=0.1)


def test_a_second_flare_is_named_and_a_bright_patch_of_one_polarity_is_not():
    other = ChargePair(*to_cartesian(0.95, [43, 37], 0), charge=0.25)
    flare = (1, 1.3, -2, 2), (-1.3, -1, -2, 2)
    found = ribbons_of(*flare, (41, 41.3, -2, 2), (38.7, 39, -2, 2), field=SPOTS + other)
    assert codes(found) == ["site_rival"]
    assert "Carrington 40.0" in found.doubts[0].text
    found = ribbons_of(*flare, (42, 44, -1, 1), field=SPOTS + other)
    assert (found.confidence, round(found.longitude) % 360) == ("clear", 0)


def test_ribbons_that_run_across_the_maps_line_are_doubted():
    assert "site_askew" in codes(ribbons_of((0.5, 3, 0.5, 0.8), (-3, -0.5, -0.8, -0.5)))


def test_a_flare_that_lies_mostly_far_from_the_line_is_doubted_and_has_no_helicity():
    def field(points):  # Uniform on either side of the meridian.
        up = points / np.linalg.norm(points, axis=-1, keepdims=True)
        return 100 * np.tanh(np.degrees(up[..., 1:2])) * up

    sheared = (1, 1.3, -1, 3), (-1.3, -1, -3, 1)
    assert ribbons_of(*sheared, field=field).helicity == 1
    found = ribbons_of(*sheared, (1.3, 9, 1, 1.1), (8, 9, 0.5, 1.5), field=field)
    assert "site_outlying" in codes(found)
    assert found.helicity is None


def test_a_microflare_is_doubted():
    assert "site_too_small" in codes(ribbons_of((1, 1.2, 0, 0.5), (-1.2, -1, 0, 0.5)))


def test_a_closed_line_gives_its_bright_side():
    def spot(points):  # Negative within 3° of longitude 0 on the equator.
        up = points / np.linalg.norm(points, axis=-1, keepdims=True)
        return 100 * np.tanh(np.degrees(np.arccos(up[..., :1].clip(max=1))) - 3) * up

    found = ribbons_of((-1.5, 1.5, 3.7, 4), (-1.5, 1.5, 1.7, 2), field=spot)
    assert (found.direction + 90) % 180 == pytest.approx(90, abs=2)
    assert found.latitude == pytest.approx(2.87, abs=0.05)


def test_the_quiet_sun_is_doubted_and_no_line_is_an_error():
    weak = ChargePair((0.95, 0.05, 0), (0.95, -0.05, 0), charge=0.01)
    assert "site_weak_field" in codes(ribbons_of((1, 1.3, -2, 2), (-1.3, -1, -2, 2), field=weak))
    with pytest.raises(PlacementError, match="no inversion line within 5° of the flare"):
        ribbons_of((20, 21, -1, 1))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.empty((0, 3)), 1), "one or more finite places"),
        (([[1, 0, np.nan]], 1), "one or more finite places"),
        (([[1, 0, 0]], [1, 1]), "areas must be positive"),
        (([[1, 0, 0]], 1, -1), "brightness must be positive"),
        (([[1, 0, 0]], 1, 1, "plage"), "kind must be"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(TdgenError, match=cause):
        find_ribbons(SPOTS, *arguments)
