"""A small bipole lies across a large one. Each balances the rings about its own axis exactly."""

from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from numpy.testing import assert_allclose
from sunpy.coordinates import HeliographicCarrington

import tdgen
from own_ropes import Wrapped
from tdgen import Arc, ChargePair, GeometryError, Readiness, Requirements, Site, SiteMatch

FLARE = Requirements(scale="flare")


def ring(axis_angle=140.0, radius=0.04, depth=0.016, place=(359.0, 21.0)):
    minor = radius / 5
    sizes = {"major_radius": np.hypot(radius, minor), "minor_radius": minor, "depth": depth}
    return Arc.at(place, axis_angle=axis_angle, **sizes)


def spots(arc, apart, charge):
    offset = apart * np.array(arc.axis)
    return ChargePair(arc.center + offset, arc.center - offset, charge)


def places(points):
    return np.transpose(tdgen.to_spherical(points)[1:])


IDEAL = ring()
SMALL = spots(IDEAL, 0.015, 0.05)
FIELD = SMALL + spots(ring(50, 0.2, 0.08), 0.1, 0.05)
SITE = Site.along(FIELD, places(IDEAL.footpoints))


@pytest.fixture(scope="module")
def best():
    return tdgen.place_filament(FIELD, SITE, FLARE)[0]


@pytest.mark.parametrize("step", [1, -1])
def test_a_line_across_the_seam_gives_its_middle_and_the_sense_of_its_arcade(step):
    site = Site.along(FIELD, places(IDEAL.footpoints)[::step])
    assert (site.longitude, site.latitude, site.axis_angle) == pytest.approx((359, 21, 140))
    assert site.length == site.span == pytest.approx(tdgen.angle_between(*IDEAL.footpoints))


@pytest.mark.parametrize(("shear", "sense"), [(-30, -1), (30, 1), (90, 0)])
def test_sheared_ends_turn_the_rope_their_way_and_facing_ones_do_not(best, shear, sense):
    ends = places(ring(140 + shear, radius=0.03, depth=0.012).footpoints)
    site = Site.along(FIELD, places(IDEAL.footpoints), ends)
    turn = tdgen.place_filament(FIELD, site, FLARE)[0].arc.axis_angle - best.arc.axis_angle
    assert np.sign(round(turn)) == sense
    assert abs(turn) <= abs(shear) / 2


def test_a_bent_line_has_its_whole_length_and_the_direction_of_its_ends():
    site = Site.along(tdgen.UniformField((0, 0, 1)), [(-2, 0), (0, 1), (2, 0)] * u.deg)
    assert (site.length, site.latitude) == pytest.approx((2 * np.hypot(2, 1), 0.5), abs=0.005)
    assert site.axis_angle == pytest.approx(270)


def test_a_line_and_its_ends_may_be_coordinates():
    frame = HeliographicCarrington(observer="earth", obstime="2013-04-11")
    line = SkyCoord(*places(IDEAL.footpoints).T * u.deg, frame=frame)
    site = Site.along(FIELD, line, ends=list(line))
    assert_allclose(site.points, SITE.points, atol=1e-12)
    assert_allclose(site.ends, IDEAL.footpoints, atol=1e-12)


@pytest.mark.parametrize(
    ("line", "ends", "cause"),
    [
        ((0, 1), None, "longitudes and latitudes"),
        ([(0, 1)], None, "two places"),
        ([(0, 1), (1, 1), (0, 1)], None, "apart from its start"),
        ([(0, 1), (0, 91)], None, "latitude"),
        ([(0, 1), (np.nan, 2)], None, "finite"),
        ([(0, 1), (0, 2)], [(0, 1), (0, 2), (0, 3)], "two ends"),
    ],
)
def test_an_impossible_site_is_refused_by_its_cause(line, ends, cause):
    with pytest.raises(GeometryError, match=cause):
        Site.along(FIELD, line, ends)


@pytest.mark.parametrize(("axis_angle", "angle"), [(90, 0), (250, 20), (135, 45), (0, 90)])
def test_a_rope_of_any_kind_is_measured_by_its_footpoints(axis_angle, angle):
    site = Site.along(FIELD, [(-1, 0), (1, 0)], ends=[(-2, 0), (2, 0)])
    arc = ring(axis_angle, place=(1.5, 0))
    rope = tdgen.Filament(arc, strapping_field=-1, helicity=1)
    expected = 1.5, angle, tdgen.angle_between(*arc.footpoints) / 4
    for each in (arc, Wrapped(rope), tdgen.CurvedRope.from_filament(rope)):
        match = site.measure(each)
        assert (match.distance, match.angle, match.length_ratio) == pytest.approx(
            expected, abs=0.02
        )
        assert match.on_site == (angle <= 30)


@pytest.mark.parametrize(
    ("change", "miss"),
    [
        ({"distance": 2.51}, "2.51° from the site"),
        ({"angle": 30.2}, "turned by 30.2°"),
        ({"length_ratio": 0.5}, "0.5 times the site's length, under 0.6"),
        ({"length_ratio": 4}, "4.0 times the site's length, over 2"),
    ],
)
def test_a_rope_is_ready_if_it_is_on_site_and_balanced(change, miss):
    match = SiteMatch(distance=2.5, angle=30, length_ratio=2)
    figures = {"distance": 9, "imbalance": 0.3, "decay_index": 0.9, "height": 0.01, "min_height": 0}
    barely = Readiness(**figures, scale="flare", match=match)
    assert barely.ready
    assert replace(barely, imbalance=0.31).misses == ("its imbalance is 0.31, over 0.3",)
    (only,) = replace(barely, match=replace(match, **change)).misses
    assert miss in only


def test_the_search_finds_the_ring_about_the_small_bipole():
    found = tdgen.place_filament(SMALL, SITE, FLARE)[0]
    match = SITE.measure(found.arc)
    assert found.strapping.imbalance < 0.03
    assert match.distance < 0.05
    assert match.angle < 1
    assert found.arc.depth == pytest.approx(IDEAL.depth, abs=0.002)


def test_the_flares_rope_is_low_and_ready_where_the_regions_leaves_the_site(best):
    assert best.ready
    assert best.readiness.match.on_site
    assert best.arc.height < 0.05
    assert not SITE.measure(tdgen.place_filament(FIELD, (359, 21))[0].arc).on_site


def test_with_no_line_given_the_steepest_one_near_the_source_is_taken():
    found = tdgen.place_filament(FIELD, (1, 23), FLARE)[0]
    assert found.site.low
    assert SITE.measure(found.arc).on_site


def test_a_site_that_holds_no_balanced_rope_is_not_left():
    pushed = SMALL + tdgen.UniformField(60 * IDEAL.frame[0])
    across = Site.along(pushed, places(ring(200, 0.08, 0.03).footpoints))
    found = tdgen.place_filament(pushed, across, FLARE)
    assert all(across.measure(candidate.arc).on_site for candidate in found)
    (miss,) = found[0].misses
    assert "imbalance" in miss


@pytest.mark.parametrize(
    "given",
    [
        {"center": (359.5, 21.0)},
        {"axis_angle": 150.0, "depth": 0.01},
        {"major_radius": 0.2, "minor_radius": 0.05},
        {"minor_radius": 0.005},
    ],
)
def test_what_is_given_is_held_fixed_even_off_the_site(given):
    found = tdgen.place_filament(FIELD, SITE, replace(FLARE, **given))[0]
    built = vars(found.arc) | {"center": (found.arc.longitude, found.arc.latitude)}
    assert {key: built[key] for key in given} == given
    assert found.readiness.near == ("major_radius" not in given)


@pytest.mark.parametrize(("height", "on_site"), [(0.04, True), (0.1, False)])
def test_a_least_height_holds_only_if_it_is_given(height, on_site):
    assert (FLARE.min_height, Requirements().min_height) == (0, 0.05)
    found = tdgen.place_filament(FIELD, SITE, replace(FLARE, min_height=height))[0]
    assert found.readiness.high
    assert found.readiness.near == on_site


def test_an_observed_flux_does_not_move_the_rope(best):
    wanted = replace(FLARE, reconnected_flux=1e24, order=30)
    assert tdgen.place_filament(FIELD, SITE, wanted)[0].arc == best.arc


def test_a_curved_rope_stays_on_the_site_and_is_balanced_no_worse(best):
    rope = tdgen.curve_rope(FIELD, best.filament, source=SITE, scale="flare")
    assert SITE.measure(rope).on_site
    assert tdgen.measure_balance(FIELD, rope).imbalance <= max(best.strapping.imbalance, 0.05)


def test_ropes_through_footpoints_are_as_thick_as_searched_ones():
    scan = tdgen.scan_footpoints(FIELD, *places(IDEAL.footpoints), FLARE)
    assert scan[0].ready
    for arc in (candidate.arc for candidate in scan):
        assert arc.minor_radius == pytest.approx(min(0.35 * arc.major_radius, arc.height / 1.25))


def test_an_unknown_scale_is_refused():
    with pytest.raises(tdgen.TdgenError, match="'region' or 'flare'"):
        Requirements(scale="global")


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_line_with_no_field_over_it_has_no_sense_and_is_refused(value):
    with pytest.raises(tdgen.PlacementError, match="finite, and not zero"):
        Site.along(tdgen.UniformField(value), places(IDEAL.footpoints))


def test_a_field_that_vanishes_on_a_site_holds_no_rope():
    with pytest.raises(tdgen.StrappingError, match="nothing straps"):
        tdgen.place_filament(tdgen.UniformField(0), SITE, FLARE)
