import numpy as np
import pytest

import tdgen
from strapped import balanced
from tdgen import LineEnd, trace_lines


def dipole(points):
    radius = np.linalg.norm(points, axis=-1, keepdims=True)
    return 3 * points * points[..., 2:] / radius**5 - np.array([0, 0, 1]) / radius**3


def shell(points):
    """L = r/sin²θ, which a dipole's line keeps."""
    return np.linalg.norm(points, axis=-1) ** 3 / (points[..., 0] ** 2 + points[..., 1] ** 2)


def test_a_dipoles_lines_keep_their_shell_and_land_where_the_closed_form_says():
    heights = np.linspace(1.001, 2.4, 30)
    lines = trace_lines(dipole, tdgen.to_cartesian(heights, 40 * heights, 0))
    for height, line in zip(heights, lines, strict=True):
        radius, _, latitude = tdgen.to_spherical(line.points[[0, -1]])
        assert line.ends == (LineEnd.SURFACE, LineEnd.SURFACE)
        assert radius == pytest.approx(1, abs=1e-15)
        assert np.radians(latitude) == pytest.approx(
            np.arccos(height**-0.5) * np.array([1, -1]), abs=1e-7
        )
        assert shell(line.points) == pytest.approx(height, rel=1e-7)
        assert line.field == pytest.approx(dipole(line.points), abs=1e-4)


def test_a_tighter_tolerance_buys_accuracy_with_more_steps():
    rough, fine = (trace_lines(dipole, [2, 0, 0], tolerance=tol)[0] for tol in (1e-5, 1e-11))
    assert len(fine.points) > 4 * len(rough.points)
    assert np.ptp(shell(fine.points)) < 1e-9 < np.ptp(shell(rough.points)) < 1e-3


def test_a_line_from_the_surface_stops_on_the_source_surface():
    north, south = trace_lines(dipole, tdgen.to_cartesian(1, 0, [70, -70]), source_surface=3)
    assert north.ends == south.ends[::-1] == (LineEnd.SURFACE, LineEnd.SOURCE_SURFACE)
    assert np.linalg.norm(north.points[[0, -1]], axis=1) == pytest.approx([1, 3], abs=1e-15)
    assert north.points == pytest.approx(south.points[::-1] * [1, 1, -1])


def test_a_tiny_loop_from_the_surface_finds_its_other_foot():
    (line,) = trace_lines(dipole, tdgen.to_cartesian(1, 0, 0.05), tolerance=1e-10)
    assert tdgen.to_spherical(line.points[-1])[2] == pytest.approx(-0.05, rel=1e-4)


@pytest.mark.parametrize(("direction", "seed_end"), [("forward", 0), ("backward", -1)])
def test_a_line_traced_one_way_still_runs_along_the_field(direction, seed_end):
    (line,) = trace_lines(dipole, [2, 0, 0], direction=direction)
    assert line.ends[seed_end] == LineEnd.SEED
    assert line.points[seed_end].tolist() == [2, 0, 0]
    assert (np.diff(line.points, axis=0) * line.field[1:]).sum(axis=1).min() > 0


@pytest.mark.parametrize("strength", [1e-9, 1, 1e9])
def test_a_line_stops_on_a_null_whatever_the_fields_strength(strength):
    # A uniform field cancels the dipole's over the pole, at r = 2.
    field = tdgen.UniformField((0, 0, -0.25)) + dipole
    onto, past = trace_lines(lambda x: strength * field(x), [[0, 0, 1], [1e-4, 0, 1]])
    assert onto.ends == (LineEnd.SURFACE, LineEnd.NULL)
    assert onto.points[-1] == pytest.approx([0, 0, 2], abs=1e-12)
    assert past.ends == (LineEnd.SURFACE, LineEnd.SURFACE)


def test_a_seed_on_a_null_goes_nowhere():
    (line,) = trace_lines(lambda x: (x - [0, 0, 2]) * [1, 1, -2], [0, 0, 2])
    assert (line.ends, line.length) == ((LineEnd.NULL, LineEnd.NULL), 0)


@pytest.mark.parametrize("profile", [tdgen.LinearDecreaseProfile(), tdgen.SurfaceProfile()])
def test_lines_around_a_filament_keep_the_flux_function_and_close(profile):
    torus = tdgen.Torus.from_kappa_prime(0.1)
    filament = tdgen.Filament(torus, strapping_field=-1, helicity=1, profile=profile)
    seeds = torus.position([1.6, 2.0, 3.0], 30.0)
    for line in trace_lines(filament, seeds, surface=0, source_surface=np.inf):
        flux = filament.flux_function(line.points)
        r, _, z = torus.cylindrical(line.points)
        assert line.ends == (LineEnd.CLOSED, LineEnd.CLOSED)
        assert line.points[0].tolist() == line.points[-1].tolist()
        assert np.ptp(np.unwrap(np.arctan2(z, r - 1))) == pytest.approx(2 * np.pi)
        assert np.ptp(flux) < 1e-6 * flux.mean()


def test_twisted_lines_keep_the_flux_function_until_their_length_is_spent():
    torus = tdgen.Torus.from_kappa_prime(0.1)
    filament = tdgen.Filament(torus, strapping_field=-1, helicity=-1)
    seeds = torus.position([1.05, 1.1, 1.15])
    for line in trace_lines(balanced(filament), seeds, surface=0, max_length=5):
        flux = filament.flux_function(line.points) - torus.cylindrical(line.points)[0] ** 2 / 2
        assert line.ends == (LineEnd.UNFINISHED, LineEnd.UNFINISHED)
        assert line.length == pytest.approx(10, rel=2e-3)
        assert np.ptp(flux) < 1e-6 * flux.mean()


def test_a_current_sheet_is_crossed_and_not_taken_for_a_null():
    def sheet(points):
        return np.where(points[..., 2:] < 1.5, [5.0, 0, 1], [-0.1, 0, 1])

    (line,) = trace_lines(sheet, [0, 0, 1.4], direction="forward")
    x, _, z = line.points[-1]
    assert line.ends[1] == LineEnd.SOURCE_SURFACE
    assert x == pytest.approx(0.5 - 0.1 * (z - 1.5), abs=1e-5)


def test_a_line_into_a_charge_or_into_nan_is_unfinished_and_spares_the_others():
    charges = tdgen.ChargePair([0, 0, 1.2], [0, 0, 1.8], 1.0)
    (line,) = trace_lines(charges, [0.1, 0, 1.5], max_steps=300)
    assert line.ends == (LineEnd.UNFINISHED, LineEnd.UNFINISHED)

    def holed(points):
        return np.where(points[..., 2:] > 2, np.nan, points)

    lost, found = trace_lines(holed, [[0, 0, 1], [1, 0, 0]])
    assert (lost.ends[1], found.ends[1]) == (LineEnd.UNFINISHED, LineEnd.SOURCE_SURFACE)
    assert lost.points[-1] == pytest.approx([0, 0, 2], abs=1e-6)


@pytest.mark.parametrize("tolerance", [1e-8, 1e-4])
def test_the_edge_of_a_fields_domain_is_no_null(tolerance):
    def boxed(points):
        return np.where(points[..., 2:] > 1.5, 0.0, dipole(points))

    leaves, outside = trace_lines(boxed, [[0.1, 0, 1], [0, 0, 2]], tolerance=tolerance)
    assert leaves.ends == (LineEnd.SURFACE, LineEnd.UNFINISHED)
    assert leaves.points[-1, 2] == pytest.approx(1.5, abs=tolerance)
    assert (outside.ends, outside.length) == ((LineEnd.UNFINISHED,) * 2, 0)


def test_no_seeds_give_no_lines():
    assert trace_lines(dipole, np.empty((0, 3))) == []


@pytest.mark.parametrize(
    ("seed", "options", "cause"),
    [
        ([0, 0, 0.5], {}, "one lies at 0.5"),
        ([0, 0, np.nan], {}, "one lies at nan"),
        ([0, 0, 2], {"direction": "up"}, "direction"),
        ([0, 0, 2], {"tolerance": 0}, "positive"),
        ([0, 0, 2], {"source_surface": 0.5}, "source surface"),
    ],
)
def test_bad_input_is_refused_with_its_cause(seed, options, cause):
    with pytest.raises(tdgen.TdgenError, match=cause):
        trace_lines(dipole, seed, **options)


@pytest.mark.parametrize("top", [1.6, 25.0])
def test_lines_stop_on_the_fields_own_source_surface(top):
    dipole = tdgen.PotentialField(tdgen.Harmonics([[0, 0], [2, 0]], np.zeros((2, 2))), top)
    seed = tdgen.to_cartesian(1, 40, 85)
    for field in (dipole, np.zeros_like + dipole + tdgen.UniformField([0, 0, 0])):
        (line,) = tdgen.trace_lines(field, seed)
        assert line.ends == (tdgen.LineEnd.SURFACE, tdgen.LineEnd.SOURCE_SURFACE)
        assert np.linalg.norm(line.points[-1]) == pytest.approx(top)
    assert tdgen.TabulatedField(dipole).source_surface == top
    assert tdgen.squashing_factor(dipole, [0, 0, top - 0.1]) == pytest.approx(2, abs=1e-3)
