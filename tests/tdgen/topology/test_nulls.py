import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from tdgen import Box, ChargePair, Filament, Nulls, TdgenError, Torus, UniformField, find_nulls
from tdgen._topology.nulls import _distinct

CUBE = Box((-1, -1, -1), (1, 1, 1))


def strapped_by_charges(distance):
    filament = Filament(Torus.from_kappa_prime(0.1), strapping_field=-1, helicity=1, beta=0)
    charge = (1 + distance**2) ** 1.5 / (2 * distance)
    return filament + ChargePair((0, 0, distance), (0, 0, -distance), charge)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("strength", [1e-12, 1, 1e9])
def test_a_skewed_null_has_its_spine_and_fan_in_any_units(sign, strength):
    spine, first, second = np.array([[0.6, 0, 0.8], [1, 0.2, 0], [0, 1, 0.3]])
    vectors = np.transpose([first, second, spine])
    matrix = strength * sign * vectors @ np.diag([1, 2, -3]) @ np.linalg.inv(vectors)
    (null,) = find_nulls(lambda p: (p - [0.1, -0.3, 0.7]) @ matrix.T, CUBE, 9).points
    normal = np.cross(first, second)
    np.testing.assert_allclose(null.position, [0.1, -0.3, 0.7], atol=1e-9)
    np.testing.assert_allclose(
        null.eigenvalues / strength, sorted(sign * np.array([1, 2, -3]))[::-1]
    )
    np.testing.assert_allclose(null.spine, spine, atol=1e-8)
    np.testing.assert_allclose(null.fan_normal, normal / np.linalg.norm(normal), atol=1e-8)
    assert null.sign == sign


def test_a_spiral_null_on_a_grid_node_is_found_once():
    matrix = np.array([[1, -5, 0], [5, 1, 0], [0, 0, -2]])
    (null,) = find_nulls(lambda points: points @ matrix.T, CUBE, 8).points
    np.testing.assert_allclose(null.eigenvalues, [1 + 5j, 1 - 5j, -2], atol=1e-9)
    assert null.sign == 1


def test_every_null_of_a_lattice_is_found_in_a_turned_box():
    axes = Rotation.from_rotvec([0.3, -0.5, 0.2]).as_matrix()
    box = Box((-1, -1, -1), (1, 1, 1), origin=(0.05, 0, 0.02), axes=axes, min_radius=0.3)
    lattice = np.stack(np.meshgrid(*[np.arange(-4, 5) / 2] * 3), axis=-1).reshape(-1, 3)
    found = find_nulls(lambda points: np.sin(2 * np.pi * points[..., [1, 2, 0]]), box, 20).points
    positions = sorted((np.round(null.position, 7) + 0).tolist() for null in found)
    assert positions == sorted(lattice[box.contains(lattice)].tolist())


@pytest.mark.parametrize(("distance", "radius"), [(1, 0.2076241412), (0.7, 0.4619210984)])
def test_the_charge_pair_makes_one_ring_of_nulls(distance, radius):
    nulls = find_nulls(strapped_by_charges(distance), Box((-1.5,) * 3, (1.5,) * 3))
    assert nulls.points == ()
    (ring,) = nulls.lines
    x, y, z = ring.points.T
    np.testing.assert_allclose(np.hypot(x, y), radius, atol=1e-8)
    assert np.abs(z).max() < 1e-9
    turns = np.diff(np.unwrap(np.arctan2(y, x)))
    assert ring.closed
    assert (turns > 0).all() or (turns < 0).all()
    assert abs(turns.sum()) > 1.8 * np.pi


def test_the_ring_becomes_two_points_once_the_charges_are_far_enough_apart():
    near, far = (
        find_nulls(strapped_by_charges(d), Box((-0.3,) * 3, (0.3,) * 3)) for d in (1.066, 1.071)
    )
    assert (len(near.lines), len(near.points)) == (1, 0)
    assert (len(far.lines), len(far.points)) == (0, 2)


def test_a_ring_that_the_box_cuts_is_an_open_line():
    (line,) = find_nulls(strapped_by_charges(0.7), Box((0, -0.6, -0.3), (0.6, 0.6, 0.3)), 24).lines
    assert not line.closed


@pytest.mark.parametrize("vector", [(0, 0, 1), (0, 0, 0)])
def test_a_uniform_field_has_no_null(vector):
    assert find_nulls(UniformField(vector), CUBE, 6) == Nulls()


def test_a_huge_grid_is_refused():
    with pytest.raises(TdgenError, match="resolution"):
        find_nulls(UniformField((0, 0, 1)), CUBE, 10**5)


def test_the_coarse_grids_lose_no_null_over_a_carpet_of_charges():
    random = np.random.default_rng(0)
    field = UniformField((0.3, 0, 1))
    for ends in random.uniform([-1, -1, -1.15], [1, 1, -1.03], (60, 2, 3)):
        field += ChargePair(*ends, charge=10 ** random.uniform(-2.5, -1))
    quick, full = (find_nulls(field, CUBE, 48, exhaustive=every).points for every in (False, True))
    assert len(full) > 5
    np.testing.assert_array_equal([n.position for n in quick], [n.position for n in full])


@pytest.mark.parametrize("distance", [0.01, 0.1, 2])
def test_repeated_roots_are_those_of_scipys_tree(distance):
    points = np.random.default_rng(0).uniform(size=(500, 3))
    points[400:] = points[:100]
    later = KDTree(points).query_pairs(distance, output_type="ndarray").max(axis=1)
    assert (_distinct(points, distance) == np.delete(points, later, axis=0)).all()
