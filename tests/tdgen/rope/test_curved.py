import pickle
from dataclasses import replace

import astropy.units as u
import numpy as np
import pytest

import tdgen
from curved_ropes import ARC, FILAMENT, curl, disc, lorentz_force, sigmoid
from rings import GAUSS, MU0, SOLAR_RADIUS
from tdgen._core.arrays import norm, unit
from tdgen._core.fields import jacobian
from tdgen._rope.rbsl_kernel import AXIAL_FLUX, current_kernel, flux_kernel

ROPE = sigmoid()
CIRCLE = tdgen.CurvedRope.from_filament(FILAMENT)


def mu0_current(rope):
    """μ₀I in G R☉."""
    return MU0 * rope.current / (GAUSS * SOLAR_RADIUS)


def scattered(rope, least, most, count=300):
    """Points between two distances from the axis, in minor radii."""
    random = np.random.default_rng(1)
    rho = rope.minor_radius * random.uniform(least, most, count)
    theta = random.uniform(0, 2 * np.pi, count)
    return rope.tube_points(random.random(count), rho * np.cos(theta), rho * np.sin(theta))


def worst(values, expected):
    return (norm(values - expected) / norm(expected)).max()


@pytest.mark.parametrize(
    ("number", "current", "minor_radius", "helicity", "mirrored"),
    [(1, 4e11, 0.03, 1, False), (2, -2.5e11, 0.015, -1, True)],
)
def test_it_is_the_rope_of_mas(data, number, current, minor_radius, helicity, mirrored):
    path = np.loadtxt(data / "mas" / f"rbsl_{number}_path.txt")
    points, a, b = np.split(np.loadtxt(data / "mas" / f"rbsl_{number}_field.txt")[:, 2:], 3, axis=1)
    rope = tdgen.CurvedRope.from_current(
        path, current=current, minor_radius=minor_radius, helicity=helicity, mirrored=mirrored
    )
    assert worst(rope.vector_potential(points), a) < 5e-5
    assert worst(rope(points), b) < 2e-3


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_is_the_plain_sum_of_the_kernels(mirrored):
    rope = sigmoid(-1)
    if mirrored:
        rope = replace(rope, path=rope.axis_points(np.linspace(0, 1, 20)), mirrored=True)
    a = rope.minor_radius
    path = rope.closed_path(a / 200)
    middles, steps = (path[1:] + path[:-1]) / 2, np.diff(path, axis=0) / a
    points = scattered(rope, 0.1, 3, 40)
    p = (points[:, None] - middles) / a
    size = norm(p)[..., None]
    k_i = np.where(size < 1, current_kernel(np.minimum(size, 1)), 1 / size)
    k_f = np.where(size < 1, flux_kernel(np.minimum(size, 1)), 1 / size**3)
    sign = np.where(mirrored & (norm(middles) < 1), 1, -1)[:, None]
    total = np.sum(k_i * steps + sign * AXIAL_FLUX * k_f * np.cross(steps, p), axis=1)
    assert worst(rope.vector_potential(points), mu0_current(rope) / (4 * np.pi) * total) < 2e-5


def test_b_is_the_curl_of_a_and_has_no_divergence():
    points, step = scattered(ROPE, 0, 3), 1e-4 * ROPE.minor_radius
    assert worst(curl(jacobian(ROPE.vector_potential, points, step)), ROPE(points)) < 1e-4
    divergence = np.trace(jacobian(ROPE, points, step), axis1=1, axis2=2)
    assert np.max(np.abs(divergence) * ROPE.minor_radius / norm(ROPE(points))) < 5e-4


@pytest.mark.parametrize("share", [0.1, 0.5, 0.75])
def test_amperes_law_holds(share):
    theta = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    radius = 1.5 * ROPE.minor_radius
    loop = ROPE.tube_points(share, radius * np.sin(theta), radius * np.cos(theta))
    along = np.cross(ROPE.axis_frames(share)[1], loop - ROPE.axis_points(share))
    assert 2 * np.pi * np.mean(np.sum(ROPE(loop) * along, axis=1)) == pytest.approx(
        mu0_current(ROPE), rel=1e-7
    )


@pytest.mark.parametrize("helicity", [1, -1])
def test_a_slender_rope_is_force_free_with_a_parabolic_current(helicity):
    rope = sigmoid(helicity, minor_radius=3e-4)
    a, rho = rope.minor_radius, np.linspace(0.05, 0.9, 9)
    points = rope.tube_points(0.4, across=a * rho)
    current, field = curl(jacobian(rope, points, 1e-3 * a)), rope(points)
    along = rope.axis_frames(0.4)[1]
    parabola = 2 * mu0_current(rope) / (np.pi * a**2) * (1 - rho**2)
    np.testing.assert_allclose(current @ along, parabola, rtol=2e-3)
    assert np.all(helicity * np.sum(unit(current) * unit(field), axis=1) > 0.999)
    pitch = np.abs(field @ rope.axis_frames(0.4)[0]) / (2 * np.pi * a * rho * np.abs(field @ along))
    assert pitch.min() < tdgen.twist_number(rope) / rope.length < pitch.max()


def test_on_a_circle_it_is_the_papers_filament_beyond_two_minor_radii():
    rope = replace(CIRCLE, drive=FILAMENT.current / CIRCLE.current)
    points = scattered(rope, 2, 4.5)
    assert worst(rope(points), FILAMENT(points)) < 1e-7
    # The two differ inside, where this one's current is more concentrated.
    assert 1 < tdgen.poloidal_flux(rope) / tdgen.poloidal_flux(FILAMENT) < 1.2


def test_a_thin_circle_has_the_hoop_force_energy_and_flux_of_the_parabolic_filament():
    thin = replace(ARC, minor_radius=0.003)
    filament = replace(FILAMENT, torus=thin, beta=0, profile=tdgen.ParabolicProfile())
    rope = tdgen.CurvedRope.from_filament(filament)
    assert rope.current == pytest.approx(filament.current, rel=1e-3)
    cme = tdgen.estimate_cme(rope)
    assert cme.energy == pytest.approx(tdgen.estimate_cme(filament).energy, rel=2e-3)
    assert (cme.mass, cme.speed) == (0, None)
    for measure in (tdgen.poloidal_flux, tdgen.axial_flux, tdgen.twist_number):
        assert measure(rope) == pytest.approx(measure(filament), rel=0.03)


@pytest.mark.parametrize("share", [0.2, 0.5, 0.7])
def test_the_hoop_force_is_the_lorentz_force_summed_over_the_cross_section(share):
    rope = sigmoid(minor_radius=0.01)
    assert worst(rope.hoop_force(share), lorentz_force(rope, share)) < 0.02


def test_the_axial_flux_is_that_through_the_cross_section():
    points, _, areas = disc(ROPE, 0.5)
    through = areas @ ROPE(points) @ ROPE.axis_frames(0.5)[1] * (100 * SOLAR_RADIUS) ** 2
    opposite = areas @ sigmoid(-1)(points) @ ROPE.axis_frames(0.5)[1] * (100 * SOLAR_RADIUS) ** 2
    assert (through - opposite) / 2 == pytest.approx(tdgen.axial_flux(ROPE), rel=2e-3)


def test_both_kinds_of_rope_describe_a_circle_alike():
    shares = np.linspace(-0.2, 1.2, 9)
    for method in ("axis_points", "axis_frames", "hoop_force"):
        expected = getattr(FILAMENT, method)(shares)
        np.testing.assert_allclose(getattr(CIRCLE, method)(shares), expected, atol=2e-4)
    np.testing.assert_allclose(CIRCLE.footpoints, ARC.footpoints, atol=1e-8)
    np.testing.assert_allclose(FILAMENT.footpoints, ARC.footpoints)
    for name in ("longitude", "latitude", "axis_angle", "major_radius", "depth"):
        assert getattr(CIRCLE.arc, name) == pytest.approx(getattr(ARC, name), abs=1e-6)
    points = ARC.surroundings().grid((9, 10, 11))
    np.testing.assert_allclose(CIRCLE.offsets(points), FILAMENT.offsets(points), atol=1e-6)
    for rope in (CIRCLE, FILAMENT):
        assert np.array_equal(rope.arches_over(points), ARC.arches_over(points))
    skin = FILAMENT.tube_points(0.3, 0.6 * ARC.minor_radius, 0.8 * ARC.minor_radius)
    assert FILAMENT.kappa_prime(skin) == pytest.approx(ARC.kappa_prime)


def test_a_leaning_rope_knows_its_place():
    axis = ROPE.axis_points(np.linspace(0, 1, 201))
    np.testing.assert_allclose(norm(ROPE.footpoints), 1)
    np.testing.assert_allclose(norm(np.diff(axis, axis=0)), ROPE.length / 200, rtol=1e-4)
    np.testing.assert_allclose(ROPE.arc.footpoints, ROPE.footpoints)
    assert ROPE.arc.height == pytest.approx(norm(axis).max() - 1, abs=1e-5)
    np.testing.assert_allclose(ROPE.offsets(axis), 0, atol=1e-5)
    inside = scattered(ROPE, 0, 0.99)
    assert ROPE.contains(inside).all()
    assert not ROPE.contains(scattered(ROPE, 1.01, 2)).any()
    assert ROPE.surroundings().contains(inside[norm(inside) > 1]).all()
    assert not ROPE.pressure(inside).any()
    assert ROPE.density(inside).shape == (len(inside),)


def test_its_lines_are_sorted_into_families():
    total = ROPE + tdgen.ChargePair(*ARC.position(0.0, z=np.array([0.1, -0.1])), charge=0.1)
    seeds = ROPE.tube_points(0.5, ROPE.minor_radius * np.array([0.1, 1.3, 5.0]))
    families = tdgen.classify_lines(tdgen.trace_lines(total, seeds, tolerance=1e-6), ROPE)
    assert families == ["twisted", "looping", "strapping"]


def test_plain_numbers_rebuild_it_exactly_and_the_drive_scales_it():
    again = tdgen.CurvedRope(
        ROPE.path.tolist(), minor_radius=0.025, strapping_field=ROPE.strapping_field, helicity=1
    )
    points = scattered(ROPE, 0, 3)
    assert np.array_equal(again(points), ROPE(points))
    assert np.array_equal(ROPE(points[7]), ROPE(points)[7])
    np.testing.assert_allclose(replace(ROPE, drive=1.5)(points), 1.5 * ROPE(points))


def test_it_can_be_sent_to_another_process_after_use():
    points = scattered(ROPE, 0, 3)
    field = ROPE(points)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(ROPE))(points), field)


def test_the_closed_path_starts_where_the_current_leaves():
    path = ROPE.closed_path(0.002)
    assert np.array_equal(path[0], path[-1])
    np.testing.assert_allclose(path[0], ROPE.footpoints[0])
    assert norm(path[1]) > 1
    np.testing.assert_allclose(norm(np.diff(path, axis=0)), 0.00199, atol=1e-5)


def test_quantities_are_converted():
    rope = tdgen.CurvedRope.from_current(
        (ROPE.path * u.solRad).to(u.Mm),
        current=200 * u.GA,
        minor_radius=(0.025 * u.solRad).to(u.km),
        helicity=1,
    )
    np.testing.assert_allclose(rope(ARC.apex), ROPE(ARC.apex))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"path": ROPE.path[:20]}, "path is open"),
        ({"path": ROPE.path[:4]}, "6 or more"),
        ({"path": ROPE.path * np.nan}, "finite"),
        ({"path": np.repeat(ROPE.path, 2, axis=0)}, "repeats"),
        ({"mirrored": True}, "start on the surface"),
        ({"minor_radius": 0}, "minor radius must lie"),
        ({"minor_radius": 0.3}, "minor radius must lie"),
        ({"helicity": 0}, "helicity"),
        ({"strapping_field": 1}, "negative"),
    ],
)
def test_an_impossible_rope_is_refused(change, message):
    with pytest.raises(tdgen.TdgenError, match=message):
        replace(ROPE, **change)
