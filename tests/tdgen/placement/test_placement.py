"""Two buried charges balance every ring about their axis exactly, so the best arc is known."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import tdgen
from tdgen import (
    Arc,
    ChargePair,
    GeometryError,
    PlacementError,
    Requirements,
    StrappingError,
    poloidal_flux,
)

SOURCE = (358.0, 20.0)


def bipole(longitude=359.0, latitude=21.0, axis_angle=140.0, charge=0.3):
    arc = Arc(
        longitude=longitude,
        latitude=latitude,
        axis_angle=axis_angle,
        major_radius=0.15,
        minor_radius=0.03,
        depth=0.05,
    )
    offset = 0.07 * np.array(arc.axis)
    return arc, ChargePair(arc.center + offset, arc.center - offset, charge)


IDEAL, FIELD = bipole()


def turn(first, second):
    return abs((first - second + 180) % 360 - 180)


@pytest.fixture(scope="module")
def candidates():
    return tdgen.place_filament(FIELD, SOURCE)


def test_the_search_finds_the_ring_about_the_charges_across_the_seam(candidates):
    best = candidates[0]
    assert best.strapping.imbalance < 0.1
    assert turn(best.arc.longitude, 359) < 0.5
    assert best.arc.latitude == pytest.approx(21, abs=0.5)
    assert turn(best.arc.axis_angle, 140) < 10


def test_the_best_arc_is_ready_and_a_simulation_can_hold_it(candidates):
    best = candidates[0]
    again = tdgen.measure_strapping(FIELD, best.arc)
    assert best.ready
    assert best.misses == best.limits == ()
    assert again.imbalance <= 0.25
    assert again.decay_index >= 1.5
    assert best.arc.height >= 0.1
    assert best.arc.minor_radius >= 0.025
    assert tdgen.twist_number(best.filament) < tdgen.KINK_THRESHOLD
    assert best.distance == pytest.approx(np.hypot(np.cos(np.radians(20.5)), 1), abs=0.3)


def test_the_other_candidates_are_distinct_and_the_ready_ones_come_first(candidates):
    assert len(candidates) > 2
    assert [c.ready for c in candidates] == sorted((c.ready for c in candidates), reverse=True)
    for one, other in combinations([c.arc for c in candidates], 2):
        moves = np.vstack([one.footpoints - other.footpoints, one.apex - other.apex])
        assert np.linalg.norm(moves, axis=1).max() > one.axis_radius / 6


def test_the_arc_does_not_depend_on_the_helicity_which_follows_the_hemisphere(candidates):
    right = tdgen.place_filament(FIELD, SOURCE, Requirements(helicity=1))[0]
    assert right.arc == candidates[0].arc
    assert (right.filament.helicity, candidates[0].filament.helicity) == (1, -1)


def test_a_least_height_holds_and_is_named_as_a_limit():
    found = tdgen.place_filament(FIELD, SOURCE, Requirements(min_height=0.2))
    assert all(candidate.arc.height >= 0.2 - 1e-12 for candidate in found)
    assert found[0].ready
    assert "the least height, 0.2 solar radii" in found[0].limits


def test_a_line_far_from_the_source_gets_its_balanced_arc_which_misses_only_the_distance():
    source = tdgen.to_spherical(IDEAL.apex + 0.15 * IDEAL.frame[2])[1:]
    best = tdgen.place_filament(FIELD, source)[0]
    assert best.strapping.imbalance < 0.05
    (miss,) = best.misses
    assert "from the source" in miss


def test_a_field_that_does_not_fall_with_height_holds_no_ready_arc():
    best = tdgen.place_filament(FIELD + tdgen.UniformField(-300 * IDEAL.frame[2]), SOURCE)[0]
    assert not best.ready
    assert any("decay index" in miss for miss in best.misses)


def test_the_search_is_deterministic(candidates):
    assert [c.arc for c in tdgen.place_filament(FIELD, SOURCE)] == [c.arc for c in candidates]


def test_a_high_latitude_region_is_placed_too():
    best = tdgen.place_filament(bipole(40, 86, 10)[1], (100, 88))[0]
    assert best.strapping.imbalance < 0.1
    assert best.arc.latitude == pytest.approx(86, abs=0.5)


@pytest.mark.parametrize(
    "given",
    [
        {"center": (0.0, 22.0)},
        {"axis_angle": 150.0, "depth": 0.02},
        {"major_radius": 0.2, "minor_radius": 0.05},
        {"helicity": -1},
        {"helicity": 1, "minor_radius": 0.02},
    ],
)
def test_what_is_given_is_held_fixed(given):
    for candidate in tdgen.place_filament(FIELD, SOURCE, Requirements(**given)):
        arc = candidate.arc
        built = vars(arc) | {"center": (arc.longitude, arc.latitude)}
        built["helicity"] = candidate.filament.helicity
        assert {key: built[key] for key in given} == given


@pytest.mark.parametrize(
    ("key", "measure"),
    [("energy", lambda c: c.energy), ("reconnected_flux", lambda c: poloidal_flux(c.filament))],
)
def test_an_observation_chooses_among_the_ready_arcs_of_the_site(candidates, key, measure):
    usual = measure(candidates[0])
    less, more, absurd = (
        tdgen.place_filament(FIELD, SOURCE, Requirements(**{key: usual * factor}))[0]
        for factor in (0.6, 1.5, 1e-9)
    )
    assert measure(less) < 0.97 * usual < 1.03 * usual < measure(more)  # The flux varies little.
    for found in less, more, absurd:
        assert found.ready
        np.testing.assert_array_equal(found.site.points, candidates[0].site.points)


def test_an_observation_is_matched_by_the_driven_rope(candidates):
    wanted = Requirements(drive=2, energy=4 * candidates[0].energy)
    driven = tdgen.place_filament(FIELD, SOURCE, wanted)[0]
    assert driven.arc.height == pytest.approx(candidates[0].arc.height, rel=0.02)
    assert driven.energy == pytest.approx(wanted.energy, rel=0.05)


def test_an_energy_chooses_the_minor_radius_of_a_given_arc():
    major = IDEAL.axis_radius / np.sqrt(1 - 0.28**2)
    thick = tdgen.assess_arc(FIELD, replace(IDEAL, major_radius=major, minor_radius=0.28 * major))
    matched = tdgen.assess_arc(FIELD, IDEAL, Requirements(energy=thick.energy))
    assert matched.arc.minor_radius == pytest.approx(0.28 * major)
    assert matched.arc.axis_radius == pytest.approx(IDEAL.axis_radius)


def test_a_thickness_that_would_spoil_the_balance_is_not_taken():
    def field(points):  # It is balanced only on the circle of the thin arc's axis.
        r, _, _ = IDEAL.cylindrical(points)
        return FIELD(points) + 5000 * (r - IDEAL.axis_radius)[..., None] * IDEAL.frame[0]

    matched = tdgen.assess_arc(field, IDEAL, Requirements(major_radius=0.15, energy=1e40))
    assert matched.strapping.imbalance <= 0.05
    assert 0.03 <= matched.arc.minor_radius < 0.04


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"order": 0}, "order"),
        ({"energy": -1}, "energy"),
        ({"reconnected_flux": 0}, "reconnected flux"),
        ({"drive": np.nan}, "drive"),
        ({"min_height": 0.01}, "least height"),
        ({"depth": 1.5}, "depth"),
        ({"helicity": 0}, "helicity"),
        ({"beta": -1}, "beta"),
        ({"rule": "median"}, "strapping"),
        ({"major_radius": "large"}, "major_radius"),
    ],
)
def test_impossible_requirements_are_refused_by_their_cause(given, cause):
    with pytest.raises(tdgen.TdgenError, match=cause):
        Requirements(**given)


@pytest.mark.parametrize(
    ("change", "miss"),
    [
        ({"distance": 5.01}, "5.01° from the source"),
        ({"imbalance": 0.2504}, "imbalance is 0.2504"),
        ({"imbalance": np.nan}, "imbalance is nan"),
        ({"decay_index": 1.2}, "decay index is 1.20"),
        ({"min_height": 0.1}, "0.050 solar radii high, under 0.1"),
    ],
)
def test_each_condition_of_readiness_includes_its_threshold(change, miss):
    barely = tdgen.Readiness(distance=5, imbalance=0.25, decay_index=1.5, height=0.05)
    assert barely.ready
    assert not replace(barely, **change).ready
    (only,) = replace(barely, **change).misses
    assert miss in only


def test_the_site_is_the_line_between_the_charges():
    site = tdgen.find_site(FIELD, SOURCE)
    np.testing.assert_allclose(site.points @ IDEAL.frame[2], 0, atol=2e-4)
    assert turn(site.axis_angle, 140) < 1
    assert site.strength == pytest.approx(0.3 * 0.14 / np.hypot(0.08, 0.07) ** 3, rel=0.01)
    assert site.active
    assert not site.low


@pytest.mark.parametrize(("source", "longitude"), [((1, 0), 0), ((15, 0), 16)])
def test_the_source_chooses_between_two_lines_though_one_is_stronger(source, longitude):
    field = bipole(0, 0, 90)[1] + bipole(16, 0, 270, charge=0.6)[1]
    assert turn(tdgen.find_site(field, source).longitude, longitude) < 4


def test_a_small_spot_in_the_other_polarity_has_a_low_line():
    def field(points):  # B_r changes sign up to 0.02 solar radii above a charge that is 0.01 deep.
        offset = points - (0.99, 0, 0)
        return 50 * points - 0.045 * offset / np.linalg.norm(offset, axis=-1, keepdims=True) ** 3

    site = tdgen.find_site(field, (0, 1))
    assert site.low
    assert tdgen.angle_between(site.points, (1, 0, 0)).max() < 1.5


def test_quiet_sun_has_no_suitable_region():
    with pytest.raises(PlacementError, match="no suitable region"):
        tdgen.place_filament(FIELD, (180, 0))
    assert tdgen.find_regions(bipole(charge=0.01)[1]) == []


def test_an_axis_angle_that_the_field_cannot_hold_gives_no_arc():
    with pytest.raises(StrappingError, match="axis angle 140"):
        tdgen.place_filament(FIELD, SOURCE, Requirements(axis_angle=320))
    with pytest.raises(StrappingError, match="axis angle 140"):
        tdgen.assess_arc(FIELD, replace(IDEAL, axis_angle=320))


def test_regions_are_listed_by_strength_on_the_side_that_is_seen():
    field = FIELD + bipole(170, -15, charge=0.6)[1]
    places = [(region.longitude, region.latitude) for region in tdgen.find_regions(field)]
    np.testing.assert_allclose(places, [(170, -15), (359, 21)], atol=1.5)
    (seen,) = tdgen.find_regions(field, facing=(20, 0))
    assert seen.strength == pytest.approx(0.3 * 0.14 / np.hypot(0.12, 0.07) ** 3, rel=0.05)


def footpoints(arc):
    return np.transpose(tdgen.to_spherical(arc.footpoints)[1:])


@pytest.mark.parametrize("step", [1, -1])
def test_the_scan_finds_the_ring_through_its_own_footpoints(step):
    # These footpoints lie exactly on the inversion line, so they give no helicity.
    scan = tdgen.scan_footpoints(FIELD, *footpoints(IDEAL)[::step], Requirements(helicity=1))
    assert scan[0].arc.axis_angle == pytest.approx(140)
    assert scan[0].arc.depth == pytest.approx(0.05, abs=0.003)
    assert scan[0].strapping.imbalance == min(c.strapping.imbalance for c in scan)
    for candidate in scan:
        np.testing.assert_allclose(candidate.arc.footpoints, IDEAL.footpoints, atol=1e-12)


@pytest.mark.parametrize("given", [{"depth": 0.05}, {"major_radius": 0.15}])
def test_a_depth_or_a_radius_leaves_one_arc_through_the_footpoints(given):
    (only,) = tdgen.scan_footpoints(FIELD, *footpoints(IDEAL), Requirements(**given))
    assert (only.arc.axis_radius, only.arc.depth) == pytest.approx((IDEAL.axis_radius, 0.05))


def test_impossible_footpoints_are_refused():
    with pytest.raises(GeometryError, match="must differ"):
        tdgen.scan_footpoints(FIELD, SOURCE, SOURCE)
    with pytest.raises(GeometryError, match="too small"):
        tdgen.scan_footpoints(FIELD, *footpoints(IDEAL), Requirements(major_radius=0.05))


def test_a_masked_pixel_of_a_vector_map_is_missing():
    north, west = np.mgrid[-3:3:0.1, -3:3:0.1]
    points = tdgen.to_cartesian(1, west, north)
    # B_x is 100 G and the curl along x is 20 G per solar radius, so α is 0.2 per solar radius.
    field = 10 * np.cross([1, 0, 0], points) + [100, 0, 0]
    gap = np.broadcast_to((np.hypot(west - 1, north) < 0.5)[..., None], field.shape)
    masked = np.ma.masked_array(np.where(gap, -9999, field), gap)
    assert tdgen.VectorMap(points, masked).twist().alpha == pytest.approx(0.2 / 695.7, rel=0.01)


def test_a_copy_at_another_scale_keeps_only_a_least_height_that_was_given():
    assert replace(Requirements(), scale="flare") == Requirements(scale="flare")
    assert replace(Requirements(scale="flare"), scale="region").min_height == 0.05
    assert replace(Requirements(min_height=0.05), scale="flare").min_height == 0.05
