"""Parker's wind against computed values, its steadiness on the grids, and its settling."""

import io

import astropy.units as u
import numpy as np
import pytest

import tdgen
from tdgen import TdgenError
from tdgen._mhd.boundaries import line_tied, surface_field
from tdgen._mhd.grid import INSIDE
from tdgen._mhd.insertion import sample_background, spherical
from tdgen._mhd.regridding import regrid
from tdgen._mhd.solver import Solver
from tdgen._mhd.state import DENSITY, FIELD, FLOW, PRESSURE
from tdgen.flight import DEFAULT_CELLS, SettledCorona, Wind, settle
from tdgen.flight._grids import Grids
from tdgen.flight._wind import WHOLE_SUN

ARC = tdgen.Arc(
    longitude=359, latitude=20, axis_angle=70, major_radius=0.1, minor_radius=0.035, depth=0.02
)
DIPOLE = tdgen.PotentialField(tdgen.Harmonics(g=[[0, 0], [3, 0]], h=[[0, 0], [0, 0]]))


def volumes(wedge):
    return np.multiply.outer(wedge.geometry.volume_scale, wedge.geometry.volumes)


def test_the_usual_wind_has_the_values_of_an_independent_solution():
    wind, radii = Wind(1e8 / u.cm**3, 1.5 * u.MK), [1, 1.5, 2.5, 5, 10, 21.5, 215]
    assert wind.sonic_radius == pytest.approx(5.359, rel=1e-3)
    np.testing.assert_allclose(
        wind.speed(radii), [1.954, 11.83, 47.72, 125.2, 205, 281.8, 443.7], 1e-3
    )
    protons = wind.mass_density(radii) / 1.67262e-27 / 1e6
    np.testing.assert_allclose(protons, [1e8, 7.343e6, 6.553e5, 6.245e4, 9533, 1500, 9.53], 1e-3)


def test_an_isothermal_wind_has_parkers_closed_form():
    wind, radii = Wind(gamma=1), np.geomspace(1, 100, 20)
    sound = np.sqrt(2 * 1.380649e-23 * 1.5e6 / 1.67262e-27)
    sonic, mach2 = 1.32712e20 / (2 * sound**2) / 6.957e8, (wind.speed(radii) * 1e3 / sound) ** 2
    np.testing.assert_allclose(
        mach2 - np.log(mach2), 4 * np.log(radii / sonic) + 4 * sonic / radii - 3, 1e-4
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"density": 0}, "density must be positive"),
        ({"temperature": np.nan}, "temperature must be positive"),
        ({"gamma": 5 / 3}, "under 1.5"),
        ({"gamma": 1.3}, "no wind escapes"),
        ({"temperature": 1e7}, "too hot"),
        ({"temperature": 7e5}, "subsonic out to"),
    ],
)
def test_a_wind_that_cannot_blow_is_refused(options, message):
    with pytest.raises(TdgenError, match=message):
        Wind(**options)


@pytest.mark.parametrize(("number", "seconds"), [(3, 3000), (11, 20_000)])
def test_the_spherical_wind_stays_steady_on_a_flights_grid(number, seconds):
    corona, wedge = Wind()._corona, Grids(ARC, DEFAULT_CELLS, 7).wedge(number)
    # Every column is alike, so a few of them will do.
    wedge = type(wedge)((wedge.faces[0], *(ends[16:32] for ends in wedge.faces[1:])), wedge.frame)
    start = spherical(wedge, corona)
    base = line_tied(wedge, start, outflow=corona.sonic_point[1])
    options = {"boundaries": [base], "gamma": corona.gamma, "alfven_cap": np.inf, "order": 5}
    solver = Solver(wedge, corona, np.zeros((6, *wedge.padded_shape)), **options)
    end = solver.advance(solver.start(start), seconds).variables[INSIDE]
    np.testing.assert_allclose(end[[DENSITY, PRESSURE]], 1, atol=0.01)
    # Near the base the wind all but stands, so its speed is held to a share of the sound speed.
    np.testing.assert_allclose(end[FLOW:FIELD], start[INSIDE][FLOW:FIELD], 0.01, 1.6 / 695_700)


def test_only_the_radial_field_above_the_source_surface_carries_a_current():
    wedge = Grids(ARC, 64, 7).wedge(11)
    current = np.moveaxis(sample_background(wedge, DIPOLE)[3:][INSIDE], 0, -1) @ wedge.frame
    points, radii = wedge.local_points() @ wedge.frame, wedge.centres[0]
    # B = A cos θ r̂/r² has the curl A sin θ φ̂/r³.
    strength = DIPOLE([0, 0, 2.5])[2] * 2.5**2
    expected = strength * np.cross([0, 0, 1], points) / radii[:, None, None, None] ** 4
    assert not current[radii < 2.5].any()
    errors = np.linalg.norm(current - expected, axis=-1) * radii[:, None, None] ** 3 / strength
    assert errors[radii > 2.7, 1:-1, 1:-1].max() < 0.01


def test_a_larger_grid_takes_over_the_mass_the_flux_and_the_shape():
    corona, (old, new) = Wind()._corona, map(Grids(ARC, 40, 7).wedge, (4, 5))

    def blob(wedge):
        shape = np.exp(-np.sum((wedge.local_points() - [1.3, 0.05, 0]) ** 2, axis=-1) / 0.12**2)
        variables = spherical(wedge, corona)
        variables[INSIDE][DENSITY] += (
            50 * shape / corona.density(wedge.centres[0])[:, None, None] * corona.base_density
        )
        variables[INSIDE][FIELD + 1] = shape
        variables[FIELD, :6, 3:-3, 3:-3] += np.exp(
            -np.sum(wedge.verticals[..., 1:] ** 2, -1) / 0.04
        )
        return variables

    def totals(wedge, variables):
        density = (variables[INSIDE][DENSITY] - 1) * corona.density(wedge.centres[0])[:, None, None]
        flux = surface_field(wedge, variables[FIELD:]) * wedge.geometry.volumes
        return (
            np.sum(density * volumes(wedge)),
            np.sum(variables[INSIDE][FIELD + 1] * volumes(wedge)),
            flux.sum(),
        )

    found = regrid(blob(old), old, new, spherical(new, corona), corona)
    np.testing.assert_allclose(totals(new, found), totals(old, blob(old)), rtol=1e-4)
    np.testing.assert_allclose(found[INSIDE][FIELD + 1], blob(new)[INSIDE][FIELD + 1], atol=0.01)


@pytest.mark.slow
def test_a_dipole_settles_into_a_streamer_belt_with_a_steady_outflow():
    progress = []
    settled = settle(DIPOLE, watch=progress.append)
    assert progress == sorted(progress)
    assert progress[-1] == 1
    np.savez(file := io.BytesIO(), **settled.to_arrays())
    file.seek(0)
    cells = SettledCorona.from_arrays(np.load(file))._on(WHOLE_SUN)[INSIDE]
    radii, layer = WHOLE_SUN.centres[0], np.searchsorted(WHOLE_SUN.centres[0], 2.5)
    outward = np.einsum("cijk,jkc->ijk", cells[FLOW:FIELD], WHOLE_SUN.verticals)
    np.testing.assert_allclose(
        cells[DENSITY], cells[DENSITY, :, :1, ::-1] * np.ones((58, 1)), rtol=0.02
    )
    assert cells[DENSITY, layer, 0, 12] > 1.5 * cells[DENSITY, layer, 0, 2]
    assert outward[layer, 0, 12] < outward[layer, 0, 2] / 2
    flux = (cells[DENSITY] * outward).mean(axis=(1, 2)) * Wind().mass_density(radii) * radii**2
    np.testing.assert_allclose(flux[radii > 2], flux[-1], rtol=0.05)


def test_arrays_that_are_no_settled_corona_are_refused():
    arrays = {"version": np.array(1), "wind": np.array([1e14, 1.5e6, 1.05])}
    with pytest.raises(TdgenError, match="lacks change"):
        SettledCorona.from_arrays(arrays)
    with pytest.raises(TdgenError, match="damaged"):
        SettledCorona.from_arrays(arrays | {"change": np.zeros(3)})
