import astropy.units as u
import numpy as np
import pytest
import sunpy.map

import tdgen
from strapped import charge_pair_case
from tdgen import LineEnd
from tdgen._core.constants import SOLAR_RADIUS

DIPOLE = tdgen.PotentialField(tdgen.Harmonics([[0, 0], [2, 0]], np.zeros((2, 2))))


def between_planes(length):
    return {"surface": 0, "source_surface": np.inf, "until": lambda p: p[:, 2] * (length - p[:, 2])}


@pytest.mark.parametrize("h", [1.0, 0.1])
def test_a_hyperbolic_field_has_its_q_on_every_line_however_thin_the_layer(h):
    points = np.array([[0, 0, 0.5], [1e-3, 2e-3, 0.2], [1e-5, -0.3, 0], [0.2, 0, 1]])
    lines = tdgen.map_lines(lambda p: p * [1, -1, 0] + [0, 0, h], points, **between_planes(1))
    assert lines.squashing == pytest.approx(2 * np.cosh(2 / h), rel=2e-3)
    assert lines.perpendicular_squashing[0] == pytest.approx(2 * np.cosh(2 / h), rel=2e-3)
    assert lines.resolved.all()
    assert (lines.ends == LineEnd.STOPPED).all()
    rise = np.array([0, 1]) - points[:, 2:]
    feet = points[:, None] * np.exp(rise[..., None] * [1, -1, 0] / h) + rise[..., None] * [0, 0, 1]
    assert lines.feet == pytest.approx(feet, rel=1e-3, abs=1e-5)


@pytest.mark.parametrize("b", [9.0, -2.0])
def test_gold_and_hoyles_tube_has_its_twist_length_and_both_squashing_factors(b):
    def tube(p):
        x, y, _ = p.T
        return (
            np.stack([-b * y, b * x, 1 + 0 * x], axis=-1) / (1 + b * b * (x * x + y * y))[:, None]
        )

    r = np.array([0, 0.05, 0.2, 0.6])
    lines = tdgen.map_lines(tube, r[:, None] * [0.6, 0.8, 0] + [0, 0, 0.7], **between_planes(2))
    pitch = np.hypot(1, b * r)
    assert lines.twist == pytest.approx(b * 2 / (2 * np.pi * pitch), rel=1e-4)
    assert lines.length == pytest.approx(2 * pitch, rel=1e-4)
    # Every line turns by the same angle, so both mappings are rotations.
    assert lines.squashing == pytest.approx(2, abs=1e-3)
    assert lines.perpendicular_squashing == pytest.approx(2, abs=1e-3)


def test_q_perpendicular_leaves_out_the_slant_of_the_boundaries():
    # The straight lines of a monopole meet two planes at different angles.
    def until(p):
        return np.minimum(p[:, 2] - 1, 3 - p[:, 2] - p[:, 0])

    lines = tdgen.map_lines(lambda p: p, [0, 0, 2], surface=0, source_surface=9, until=until)
    assert lines.perpendicular_squashing == pytest.approx(2, abs=1e-4)
    assert lines.squashing == pytest.approx(2**0.5 + 2**-0.5, abs=1e-4)


@pytest.fixture(scope="module")
def roped():
    charges, filament = charge_pair_case(350, 20)
    return tdgen.FieldTable(charges + filament), filament


def test_around_a_rope_the_table_agrees_with_the_field_and_q_with_neighbours_and_far_feet(roped):
    table, _ = roped
    maps = tdgen.map_surface(table, (335, 365), (5, 35), (9, 9))
    exact = tdgen.map_lines(table.exact, maps.points, exact=True, tolerance=1e-8)
    assert maps.resolved.mean() > 0.9
    assert np.abs(exact.twist).max() > 1
    assert maps.twist == pytest.approx(exact.twist, abs=0.03)
    assert maps.feet == pytest.approx(exact.feet, abs=2e-3)
    forward = np.sum(maps.field * maps.points, axis=-1, keepdims=True) > 0
    far = tdgen.map_lines(table, np.where(forward, maps.feet[..., 1, :], maps.feet[..., 0, :]))
    neighbours = tdgen.squashing_factor(table.exact, maps.points, offset=1e-6)
    for first, second in ((maps, exact), (maps, far)):
        assert np.percentile(np.abs(first.squashing / second.squashing - 1), 90) < 0.02
    assert np.percentile(np.abs(exact.squashing / neighbours - 1), 90) < 1e-3
    signs = np.sign(far.signed_log_q * maps.signed_log_q)
    assert (signs == np.where(maps.open, 1, -1)).all()
    assert (maps.polarities[maps.open == 0] == [1, -1]).all()


def test_lines_that_cannot_be_resolved_are_flagged_and_keep_their_values(roped):
    table, filament = roped
    points = [filament.apex, [0, 0, 0.5], [np.nan, 0, 0]]
    short = tdgen.map_lines(table, points, max_length=0.01)
    assert not short.resolved.any()
    assert short.length == pytest.approx([0.02, np.nan, np.nan], abs=1e-5, nan_ok=True)
    assert np.isnan([short.squashing, short.open]).all()
    assert short.twist[0] > 0
    coarse = tdgen.map_lines(tdgen.FieldTable(table.exact, max_cells=1), filament.apex)
    assert np.isfinite(coarse.squashing)
    assert not coarse.resolved
    assert tdgen.map_lines(table, filament.apex).resolved


def test_the_hyperbolic_flux_tube_lies_where_the_charges_cancel_the_ropes_field(roped):
    table, filament = roped
    (ring,) = tdgen.find_nulls(table.exact, filament.surroundings()).lines
    guided = table.exact + tdgen.UniformField(0.05 * filament.axis_frames(0.5)[1])
    tube = tdgen.find_hyperbolic_flux_tube(guided := tdgen.FieldTable(guided), filament)
    assert tube.resolved
    assert tube.height == pytest.approx(np.linalg.norm(ring.points, axis=1).max() - 1, abs=3e-3)
    assert tube.line.ends == (LineEnd.SURFACE, LineEnd.SURFACE)
    cut = tdgen.cut_across(guided, filament, pixels=48)
    under = cut.perpendicular_squashing[cut.heights < tube.height + 0.02]
    assert tube.squashing > np.nanmax(under)
    assert cut.twist[np.abs(cut.heights + 1 - np.linalg.norm(filament.apex)).argmin(), 24] > 1
    assert tdgen.find_hyperbolic_flux_tube(DIPOLE, filament) is None


def test_a_dipoles_open_field_has_its_closed_form():
    opened = tdgen.find_open_field(DIPOLE, rows=60)
    share = 3 * 2.5**2 / (2 * 2.5**3 + 1)
    latitudes = opened.maps.latitudes
    polarity = np.sign(latitudes) * (np.cos(np.radians(latitudes)) ** 2 < share)
    assert (opened.maps.open == polarity[:, None]).all()
    flux = share * 4 * np.pi * (100 * SOLAR_RADIUS) ** 2
    assert opened.flux == pytest.approx(flux, rel=1e-3)
    assert opened.surface_flux == pytest.approx(flux, rel=1e-2)
    assert opened.unresolved_flux == 0
    (equator,) = opened.neutral_lines
    assert np.hypot(*equator.T[:2]) == pytest.approx(2.5)
    assert equator[:, 2] == pytest.approx(0, abs=1e-5)


def test_a_regions_map_across_the_seam_keeps_its_place_in_a_fits_file(tmp_path):
    maps = tdgen.map_surface(DIPOLE, (-10, 30), (20, 50), (3, 8))
    maps.to_sunpy("length", "2013-04-11").save(tmp_path / "length.fits")
    opened = sunpy.map.Map(tmp_path / "length.fits")
    places = sunpy.map.all_coordinates_from_map(opened)
    assert tdgen.to_cartesian(1, places.lon, places.lat) == pytest.approx(maps.points)
    assert opened.unit == u.solRad
    assert opened.data == pytest.approx(maps.length)
    with pytest.raises(tdgen.TdgenError, match="quantity's name"):
        maps.to_sunpy("feet", "2013-04-11")


@pytest.mark.parametrize("threshold", [1.0, 1.5])
def test_the_critical_height_over_a_buried_dipole_has_its_closed_form(threshold):
    # B falls as (h + d)⁻³, so the index is 3h/(h + d).
    dipole = tdgen.ChargePair([0.9, 1e-4, 0], [0.9, -1e-4, 0], 1)
    height = tdgen.critical_height(dipole, [[1, 0, 0], [2, 0, 0]], threshold)
    assert height == pytest.approx(0.1 * threshold / (3 - threshold), rel=2e-3)


def test_a_critical_height_that_is_never_reached_differs_from_one_that_is_unknown():
    def ends(p):
        return np.where(p[:, :1] > 1.5, 0, [0, 1, 0])

    heights = tdgen.critical_height(ends, [[1, 0, 0], [0, 0, 1]])
    assert heights == pytest.approx([np.nan, np.inf], nan_ok=True)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"longitudes": (350, 10)}, "ascend"),
        ({"latitudes": (0, 100)}, "90"),
        ({"shape": 5}, "rows and columns"),
        ({"until": lambda p: p[:, 0] > 0}, "True or False"),
        ({"until": lambda p: p}, "one number for each point"),
    ],
)
def test_bad_input_is_refused_with_its_cause(options, cause):
    with pytest.raises(tdgen.TdgenError, match=cause):
        tdgen.map_surface(lambda p: p, **{"shape": (2, 2)} | options)
