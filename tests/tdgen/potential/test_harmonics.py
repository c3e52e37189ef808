import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from tdgen import Harmonics, MagnetogramError, SurfaceMap, TdgenError
from tdgen._potential.harmonics import _periodic_spline


def pixels(function, rows=180, spacing="sine", left_edge=0.0):
    grid = SurfaceMap(np.zeros((rows, 2 * rows)), spacing, left_edge)
    return SurfaceMap(function(*np.moveaxis(grid.points, -1, 0)), spacing, left_edge)


@pytest.mark.parametrize("spacing", ["sine", "degrees"])
@pytest.mark.parametrize("left_edge", [0, 349.25])
def test_a_polynomial_has_its_known_coefficients_and_no_monopole(spacing, left_edge):
    surface = pixels(lambda x, y, z: 5 + z + 2 * x - 3 * y + x * y, 180, spacing, left_edge)
    expected = np.zeros((2, 9, 9))
    expected[0, 1, :2], expected[1, 1, 1], expected[1, 2, 2] = (1, 2), -3, 1 / np.sqrt(3)
    harmonics = Harmonics.from_map(surface, 8)
    np.testing.assert_allclose([harmonics.g, harmonics.h], expected, atol=1e-6)


def test_the_highest_wave_of_a_map_is_counted_once():
    surface = pixels(lambda x, y, z: ((x + 1j * y) ** 180).imag)
    back = Harmonics.from_map(surface, 180).to_map(180)
    expected = pixels(lambda x, y, z: ((x + 1j * y) ** 180).imag, spacing="degrees")
    np.testing.assert_allclose(back.values, expected.values, atol=1e-4)


def test_detail_above_the_order_does_not_alias():
    harmonics = Harmonics.from_map(pixels(lambda x, y, z: z * ((x + 1j * y) ** 40).real), 12)
    assert np.abs([harmonics.g, harmonics.h]).max() < 1e-12


def test_harmonics_come_back_from_their_map():
    g, h = np.random.default_rng(0).normal(size=(2, 31, 31))
    g[0, 0] = 0
    original = Harmonics(g, h)
    back = Harmonics.from_map(original.to_map(360), 30)
    np.testing.assert_allclose([back.g, back.h], [original.g, original.h], atol=1e-4)


def test_a_rotation_moves_the_pattern_to_greater_longitude():
    towards_x = Harmonics([[0, 0], [0, 1]], np.zeros((2, 2)))
    assert towards_x.rotated(90).to_map(90).at(90, 0) == pytest.approx(1, abs=1e-3)


def test_intensifying_multiplies_the_weak_field_and_adds_to_the_strong():
    surface = SurfaceMap([[0, 1, -2], [-1, 10, -100]], "sine")
    assert surface.intensified().values.tolist() == [[0, 3.5, -7], [-3.5, 15, -105]]
    assert surface.intensified(2, 1.5).values.tolist() == [[0, 2, -3.5], [-2, 11.5, -101.5]]


@pytest.mark.parametrize("spacing", ["sine", "degrees"])
def test_rebinning_keeps_the_flux_of_each_hemisphere(spacing):
    fine = SurfaceMap(np.random.default_rng(0).normal(size=(50, 70)), spacing)
    coarse = fine.rebinned(14, 33)
    fluxes = [(m.values * m.areas).reshape(2, -1).sum(axis=1) for m in (fine, coarse)]
    np.testing.assert_allclose(*fluxes, rtol=1e-12)


def test_bad_input_is_named():
    with pytest.raises(TdgenError, match="from 1 to 720"):
        Harmonics.from_map(pixels(lambda x, y, z: z), 10**6)
    with pytest.raises(MagnetogramError, match="finite"):
        SurfaceMap(np.full((4, 8), np.inf), "sine")
    with pytest.raises(MagnetogramError, match="square"):
        Harmonics(np.zeros((3, 2)), np.zeros((3, 2)))


@pytest.mark.parametrize("count", [4, 200])
def test_the_spline_along_a_meridian_is_scipys(count):
    random = np.random.default_rng(0)
    angles, values = np.sort(random.uniform(0, 360, count)), random.normal(size=(count, 2)) + 1j
    wanted = np.arange(0.0, 360)
    spline = CubicSpline([*angles, angles[0] + 360], [*values, values[0]], bc_type="periodic")
    np.testing.assert_allclose(_periodic_spline(angles, values, wanted), spline(wanted), atol=1e-9)


@pytest.mark.parametrize("rows", [2, 7, 20, 21, 50])
def test_a_map_holds_exact_samples_however_coarse_it_is(rows):
    g = np.zeros((21, 21))
    g[1, 0] = g[20, 20] = 1
    peak = np.sqrt(2 * np.prod(1 - 0.5 / np.arange(1, 21)))  # Schmidt's P_nn on the equator.
    expected = pixels(lambda x, y, z: z + peak * ((x + 1j * y) ** 20).real, rows, "degrees")
    np.testing.assert_allclose(Harmonics(g, 0 * g).to_map(rows).values, expected.values, atol=1e-12)


def test_the_conventions_are_pyshtools_schmidt_ones():
    pyshtools = pytest.importorskip("pyshtools")
    harmonics = Harmonics(*np.random.default_rng(0).normal(size=(2, 13, 13)))
    surface = harmonics.to_map(9)
    longitudes, latitudes = np.meshgrid(surface.longitudes, surface.latitudes)
    coefficients = np.array([harmonics.g, harmonics.h])
    series = pyshtools.SHCoeffs.from_array(coefficients, normalization="schmidt", csphase=1)
    expected = series.expand(lat=latitudes.ravel(), lon=longitudes.ravel())
    np.testing.assert_allclose(surface.values.ravel(), expected, atol=1e-11)
