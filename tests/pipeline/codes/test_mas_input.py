"""MAS's mesh, map and rope, read back as MAS reads them."""

from dataclasses import replace

import h5py
import numpy as np
import pytest

import tdgen
from curved_ropes import ARC, FILAMENT, sigmoid
from mas_reader import MasInput, cartesian, nodes, vector_potential
from own_ropes import Wrapped
from tdgen_pipeline._codes.mas import rope as mas_rope
from tdgen_pipeline._codes.mas.deck import deck_text, hdf5_content, map_content
from tdgen_pipeline._codes.mas.mesh import choose_mesh

AMBIENT = tdgen.PotentialField(tdgen.Harmonics(*np.random.default_rng(1).normal(size=(2, 31, 31))))


def circle(**changes):
    return replace(FILAMENT, torus=replace(ARC, **changes))


def written(rope, folder, cells=5, outer=2.5):
    mesh = choose_mesh(rope, cells, outer)
    (folder / "mas.in").write_text(deck_text(rope, mesh, outer, False))
    (folder / "br.h5").write_bytes(map_content(AMBIENT, mesh))
    if not mas_rope.is_tdm(rope):
        (folder / "path.h5").write_bytes(hdf5_content(mas_rope.path_of(rope)))
    return MasInput(folder)


def around(rope, minor_radii):
    """Return points above the surface at a distance from the magnetic axis."""
    angles, reach = np.linspace(0, 6, 7)[:, None], minor_radii * rope.minor_radius
    points = rope.tube_points(np.linspace(0, 1, 7), reach * np.cos(angles), reach * np.sin(angles))
    return points[np.linalg.norm(points, axis=-1) >= 1]


def misfit(found, expected):
    return (np.linalg.norm(found - expected, axis=1) / np.linalg.norm(expected, axis=1)).max()


def test_the_reader_places_the_nodes_that_mas_logs():
    # From the log of zb_3d_tdm_3rope, in MAS's own test suite.
    fractions, ratios = [0, 0.04, 0.24, 0.76, 0.96], [1, 40, 1, 0.025, 1]
    longitudes = nodes(60, 0, 2 * np.pi, fractions, ratios, 5, shift=5.45)
    assert longitudes[[1, 29, 58]] == pytest.approx([0.34563641, 5.2407848, 6.03041863], abs=1e-7)
    radii = nodes(40, 1, 20, [0, 0.005, 1], [1.5, 250], 5)
    assert radii[[1, 19, 38]] == pytest.approx([1.0097679, 1.55279195, 17.27355688], rel=1e-6)


def test_the_reader_has_the_mesh_and_the_vector_potential_of_mas(data):
    accepted = MasInput(data / "mas", "mas_accepted.in")
    for found, scale in zip(accepted.mesh()[1:], accepted.datasets("br.h5")[1:], strict=True):
        np.testing.assert_allclose(found, scale, atol=1e-6)
    table, path = (np.loadtxt(data / f"mas/rbsl_1_{name}.txt") for name in ("field", "path"))
    found = vector_potential(table[:, 2:5], path[:, -3:], 3.27391115859555, 0.03, 1)
    assert misfit(found, table[:, 5:8]) < 1e-7


def test_the_accepted_rope_gets_the_accepted_values(data, tmp_path):
    arc = tdgen.Arc(
        longitude=193.5445947,
        latitude=-19.3946513,
        axis_angle=53.1332035,
        major_radius=0.21229536,
        minor_radius=0.04245907,
        depth=0.02208975,
    )
    rope = tdgen.Filament(arc, strapping_field=-1.0, helicity=1)
    rope = replace(rope, strapping_field=-4.72135944e11 / rope.current)
    accepted, ours = MasInput(data / "mas", "mas_accepted.in"), written(rope, tmp_path)
    expected = {**accepted.rope("tdm"), "rope_type": "parabolic"}
    assert dict(ours.rope("tdm")) == pytest.approx(expected, abs=2e-7)
    assert ours.data["phishift"] == pytest.approx(accepted.data["phishift"], abs=1e-6)
    for key in ("initial_field", "potential_field_bc", "char_bc0", "char_bc1", "g0", "advance_t"):
        assert ours.data[key] == accepted.data[key]

    curved = tdgen.CurvedRope.from_filament(rope)
    ours = written(replace(curved, drive=rope.current / curved.current), tmp_path)
    expected = {**accepted.rope("rbsl"), "add": True, "mirror_poloidal": False}
    assert dict(ours.rope("rbsl")) == pytest.approx(expected, abs=2e-7)
    loops = (cartesian(*source.datasets("path.h5")[0]) for source in (ours, accepted))
    moments = [np.cross(loop[:-1], loop[1:]).sum(axis=0) for loop in loops]
    np.testing.assert_allclose(*moments, rtol=1e-3)


@pytest.mark.parametrize("helicity", [1, -1])
@pytest.mark.parametrize("axis_angle", [65, 245])
def test_a_circle_has_the_field_of_the_filament(helicity, axis_angle, tmp_path):
    rope = replace(circle(axis_angle=axis_angle), helicity=helicity, drive=1.5)
    mas = written(rope, tmp_path)
    assert misfit(mas.rope_field(around(rope, 2.5)), rope(around(rope, 2.5))) < 1e-3
    # The profiles differ inside, but the axial field has one direction.
    axis = rope.axis_points([0.2, 0.5, 0.9])
    along = np.sum(mas.rope_field(axis) * rope(axis), axis=1) / np.sum(rope(axis) ** 2, axis=1)
    assert ((along > 1) & (along < 1.5)).all()


@pytest.mark.parametrize(
    ("helicity", "order", "mirrored"),
    [(1, 1, False), (-1, 1, True), (-1, -1, False), (1, -1, True)],
)
def test_a_curved_rope_has_its_own_field(helicity, order, mirrored, tmp_path):
    rope = sigmoid(helicity)
    path = rope.axis_points(np.linspace(0, 1, 30)) if mirrored else rope.path
    rope = replace(rope, path=path[::order], mirrored=mirrored, drive=1.3)
    mas = written(rope, tmp_path)
    points = np.vstack([around(rope, distance) for distance in (0.1, 0.6, 1.5, 4)])
    assert misfit(mas.rope_field(points), rope(points)) < 3e-3
    (path,) = mas.datasets("path.h5")
    assert (path[:, 0] == path[:, -1]).all()


@pytest.mark.parametrize("shape", ["circle", "curved", "mirrored"])
def test_a_users_own_rope_is_written_through_its_axis(shape, tmp_path):
    inner = FILAMENT if shape == "circle" else sigmoid()
    if shape == "mirrored":
        inner = replace(inner, path=inner.axis_points(np.linspace(0, 1, 30)), mirrored=True)
    rope = Wrapped(inner).at_drive(1.4)
    points = around(rope, 2.5 if shape == "circle" else 0.6)
    assert misfit(written(rope, tmp_path).rope_field(points), rope(points)) < 3e-3
    assert (tmp_path / "path.h5").exists() == (shape != "circle")


@pytest.mark.parametrize(
    ("longitude", "latitude", "axis_angle"),
    [(0, 0, 90), (0, 24, 90), (0, -40, 270), (180, 10, 270), (90, 5, 0), (270, 0, 0), (90, 90, 7)],
)
def test_a_circle_is_kept_off_the_angles_that_mas_gets_wrong(
    longitude, latitude, axis_angle, tmp_path
):
    rope = circle(longitude=longitude, latitude=latitude, axis_angle=axis_angle)
    assert mas_rope.safely_placed(rope.arc) != rope.arc
    points = around(rope, 3)
    assert misfit(written(rope, tmp_path, cells=1).rope_field(points), rope(points)) < 1e-3


def test_mas_would_reverse_such_a_circle(tmp_path):
    rope = circle(longitude=0, latitude=0, axis_angle=90)
    mas = written(rope, tmp_path, cells=1)
    mas.rope("tdm").update(origin_t=np.pi / 2, normal_t=-1.0, normal_p=0.0)
    points = around(rope, 3)
    assert misfit(mas.rope_field(points), -rope(points)) < 1e-3


@pytest.mark.parametrize(
    ("rope", "cells", "outer"),
    [
        (circle(), 5, 2.5),
        (circle(longitude=0, axis_angle=0), 3, 25),
        (circle(longitude=180, latitude=-68), 5, 2.5),
        (circle(latitude=88), 4, 2.5),
        (circle(longitude=250, minor_radius=0.004), 4, 2.5),
        (circle(major_radius=0.4, depth=0.37), 5, 2.5),
        (circle(major_radius=0.8, minor_radius=0.3), 1, 2.5),
        (circle(), 8, 1.15),
        (sigmoid(), 5, 2.5),
    ],
    ids=["seam", "far", "high", "polar", "thin", "flat", "huge", "low-lid", "curved"],
)
def test_the_mesh_resolves_the_rope_and_the_map_lies_on_it(rope, cells, outer, tmp_path):
    mas = written(rope, tmp_path, cells, outer)
    mesh = mas.mesh()
    angles = np.linspace(0, 2 * np.pi, 16)[:, None]
    offsets = rope.minor_radius * np.cos(angles), rope.minor_radius * np.sin(angles)
    skin = rope.tube_points(np.linspace(-0.5, 1.5, 200), *offsets)
    x, y, z = skin[np.linalg.norm(skin, axis=-1) > 1].T
    r = np.sqrt(x * x + y * y + z * z)
    places = np.minimum(r, outer), np.arccos(z / r), np.arctan2(y, x) % (2 * np.pi)
    for edges, place, scale in zip(mesh, places, (1, r, np.hypot(x, y)), strict=True):
        widths = np.diff(edges)
        at_rope = scale * widths[np.searchsorted(edges[1:-1], place)]
        assert 0.8 < at_rope.max() * cells / rope.minor_radius < 1.01 or cells == 1
        assert np.abs(np.log(widths[1:] / widths[:-1])).max() < np.log(1.101)
    assert np.diff(mesh[2])[0] == pytest.approx(np.diff(mesh[2])[-1], rel=0.101)

    values, *scales = mas.datasets("br.h5")
    for scale, edges in zip(scales, mesh[1:], strict=True):
        np.testing.assert_allclose(scale, edges, atol=1e-6)
        assert (scale[0], scale[-1]) == (0, edges[-1])
    assert (values[0] == values[-1]).all()


def test_the_map_holds_each_cells_flux_in_the_layout_of_mas(tmp_path):
    mas = written(FILAMENT, tmp_path)
    with h5py.File(tmp_path / "br.h5") as file:
        assert list(file) == ["Data", "dim1", "dim2"]
        assert [dataset.is_scale for dataset in file.values()] == [False, True, True]
    field, (_, t, p) = mas.surface_field()[:, :-1], mas.mesh()
    rows = np.array([0, *(t[1:] + t[:-1]) / 2, np.pi])
    columns = np.array([(p[-2] - p[-1]) / 2, *(p[1:] + p[:-1]) / 2])
    flux = field * np.outer(-np.diff(np.cos(rows)), np.diff(columns))
    assert abs(flux.sum()) < 1e-6 * np.abs(flux).sum()
    steps = (np.arange(60) + 0.5) / 60
    for row, column in [(2, 40), (len(t) // 2, 0), (len(t) - 3, 60)]:
        colatitudes = rows[row] + steps[:, None] * np.diff(rows)[row]
        up = cartesian(1, colatitudes, columns[column] + steps * np.diff(columns)[column])
        radial = np.sum(AMBIENT(up) * up, axis=-1).mean(axis=1)
        mean = np.average(radial, weights=np.sin(colatitudes[:, 0]))
        assert field[row, column] == pytest.approx(mean, abs=0.02)
    assert np.ptp(field[[0, -1]], axis=1).max() < 1e-4


def test_a_rope_that_leaves_the_domain_is_refused():
    with pytest.raises(tdgen.TdgenError, match="give a greater --outer-radius"):
        choose_mesh(FILAMENT, 5, 1.12)
