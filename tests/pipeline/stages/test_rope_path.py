"""A curved rope through given points."""

import numpy as np
import pytest

import tdgen
from runs import GEOMETRY
from tdgen import CurvedRope, Filament, TdgenError
from tdgen_pipeline import Event, build_ambient, choose_placement, insert_rope, read_magnetogram

ARC = tdgen.Arc.at((75.7, 13.9), **{key: GEOMETRY[key] for key in list(GEOMETRY)[1:5]})
POINTS = ARC.position(ARC.axis_radius, np.linspace(-0.5, 0.5, 9) * ARC.angular_size)


def drawn(points, **changes):
    radii, longitudes, latitudes = tdgen.to_spherical(points)
    path = np.column_stack([longitudes, latitudes, (radii - 1).round(12)])
    options = {"shape": "curved", "minor_radius": ARC.minor_radius, "helicity": -1, "order": 60}
    return Event(**options | {"rope_path": path} | changes)


@pytest.mark.parametrize("sense", [1, -1])
def test_points_on_a_circle_give_the_circles_rope_in_either_order(sun, sense):
    event, magnetogram = drawn(POINTS[::sense], drive=1.5), read_magnetogram(sun)
    ambient = build_ambient(magnetogram, event)
    rope = insert_rope(ambient, choose_placement(ambient, magnetogram, event), event).rope
    strapping = tdgen.measure_strapping(ambient, ARC, "mean").used
    circle = Filament(ARC, strapping_field=strapping, helicity=-1, drive=1.5)
    expected, probes = CurvedRope.from_filament(circle), 1.03 * POINTS
    assert rope.footpoints == pytest.approx(ARC.footpoints, abs=1e-6)
    assert rope.current == pytest.approx(expected.current, rel=3e-3)
    assert rope(probes) == pytest.approx(expected(probes), abs=0.01 * expected.central_field)


def test_the_path_may_be_typed_and_gives_way_to_new_footpoints():
    event = drawn(POINTS, rope_path="70,10,0; 75,12,0.1; 80,10,0")
    assert event.rope_path == (70, 10, 0, 75, 12, 0.1, 80, 10, 0)
    assert event.replace(footpoints="70,8,80,8").rope_path is None


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"rope_path": "70,10,0,80,10,0"}, "three or more points"),
        ({"rope_path": "70,10,0.1,75,12,0.1,80,10,0"}, "0 at both ends"),
        ({"rope_path": "70,10,0,75,92,0.1,80,10,0"}, "latitude"),
        ({"shape": "circle"}, "needs the shape curved"),
        ({"depth": 0.1}, "rope_path and depth"),
    ],
)
def test_a_bad_path_is_refused_by_its_cause(changes, cause):
    with pytest.raises(TdgenError, match=cause):
        drawn(POINTS, **changes)


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (tdgen.to_cartesian([1, 1.2, 1], [70, 73, 76], 10), "would fold"),
        (tdgen.to_cartesian([1, 1.1, 1.001, 1.001, 1], [60, 64, 70, 76, 80], 10), "stay above"),
        (POINTS[[0, 4, 4, 8]], "in one place"),
    ],
)
def test_an_impossible_rope_is_refused_by_its_cause(points, cause):
    with pytest.raises(tdgen.GeometryError, match=cause):
        CurvedRope.through(points, minor_radius=0.03, helicity=1)
