"""A state's field from its stored cells."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tdgen

FRAME = tdgen.Arc.at(
    (355, 70), axis_angle=30, major_radius=0.2, minor_radius=0.04, depth=0.03
).frame
HEIGHTS = np.linspace(0, 1, 21) ** 1.2
ANGLES = 15 * np.sinh(np.linspace(-1.2, 1.2, 30))
RADII = 1 + (HEIGHTS[1:] + HEIGHTS[:-1]) / 4
CELLS = tdgen.to_cartesian(RADII[:, None, None], ANGLES[:, None], ANGLES[3:] + 5) @ FRAME
SPOTS = tdgen.ChargePair(0.97 * FRAME[0] + 0.1 * FRAME[1], 0.97 * FRAME[0] - 0.1 * FRAME[1], 0.1)


def swirl(points):
    return np.cross(FRAME[0], points)


def test_only_the_departure_from_the_background_is_interpolated():
    field = tdgen.field_on_wedge(CELLS.astype(np.float32), (SPOTS + swirl)(CELLS), SPOTS)
    inside = tdgen.to_cartesian([[1], [1.2]], [-10, 0, 6], [3, 1, 0]) @ FRAME
    assert_allclose(field(inside), (SPOTS + swirl)(inside), atol=2e-3)
    assert_allclose(field(-inside), SPOTS(-inside))


def test_its_energy_is_that_within_its_own_grid():
    """A blob of swirling field keeps inside the wedge, and links a uniform field along its axis."""
    width, cm = 0.11, 6.957e10
    offsets = CELLS - 1.25 * FRAME[0]
    blob = swirl(offsets) * np.exp(-np.sum(offsets**2, axis=-1, keepdims=True) / width**2)
    field = tdgen.field_on_wedge(CELLS, blob + FRAME[0])
    assert not field(-CELLS).any()
    found = tdgen.measure_energy(field, cells=36)
    energy = (np.pi / 2) ** 1.5 * width**5 / 2 / (8 * np.pi) * cm**3
    # Linear interpolation flattens so small a blob.
    assert found.free_energy == pytest.approx(0.95 * energy, rel=0.05)
    assert found.relative_helicity == pytest.approx(np.pi**1.5 * width**5 * cm**4, rel=0.05)


def test_other_grids_are_refused():
    box = tdgen.Box((1, 0, 0), (2, 1, 1)).grid((4, 4, 4))
    with pytest.raises(tdgen.TdgenError, match="spherical wedge"):
        tdgen.field_on_wedge(box, box)
    with pytest.raises(tdgen.TdgenError, match="shape"):
        tdgen.field_on_wedge(CELLS, CELLS[1:])
