"""The solver's time step in plain numpy and double precision: the reference for its tuned kernel.

The equations are those at the top of `tdgen/_mhd/scheme.py`. A vector is an array [xyz, i, j, k].
"""

from typing import NamedTuple

import numpy as np

from tdgen._mhd.grid import GHOST_CELLS, INSIDE
from tdgen._mhd.scheme import LEAST_RATIO
from tdgen._mhd.state import DENSITY, FIELD, FLOW, PRESSURE, TRACER

AXES = (-3, -2, -1)


class Plasma(NamedTuple):
    """The density, the pressure, the tracer, the flow, and the field less the potential one."""

    rho: np.ndarray
    p: np.ndarray
    tracer: np.ndarray
    u: np.ndarray
    b: np.ndarray

    @classmethod
    def of(cls, variables, corona, radii):
        rho = variables[DENSITY] * corona.density(radii)
        p = variables[PRESSURE] * corona.pressure(radii)
        return cls(rho, p, variables[TRACER], variables[FLOW : FLOW + 3], variables[FIELD:])


def step(solver, variables, dt):
    """Return the variables one step of the midpoint rule later."""
    old = np.array(variables, float)
    return stage(solver, old, stage(solver, old, old, dt / 2), dt)


def stage(solver, old, now, dt):
    """Return the `old` variables, changed for a time `dt` at the rate of those `now`."""
    corona, geometry = solver.corona, solver.grid.geometry
    r = solver.grid.centres[0][:, None, None]
    volumes = np.multiply.outer(geometry.volume_scale, geometry.volumes)
    up = np.moveaxis(geometry.floors, -1, 0)[:, None] / np.linalg.norm(geometry.floors, axis=-1)
    rho0, b0 = corona.density(r), solver.potential[INSIDE]
    rho, p, tracer, u, b = Plasma.of(now[INSIDE], corona, r)
    faces = {axis: fluxes(solver, now, axis) for axis in AXES}

    def div(name):
        return sum(np.diff(faces[axis][name], axis=axis) for axis in AXES) / volumes

    d_rho = -div("ρu")
    weight = -(rho - rho0) * corona.gravity(r) * up
    d_momentum = -div("stress") + cross(div("n×b"), b0) + weight - b * div("b")
    d_b = -div("uB − Bu") - u * div("b")
    d_p = -div("Pu") - (solver.gamma - 1) * p * div("u")
    d_tracer = -div("tracer u") + tracer * div("u")

    before, new = Plasma.of(old[INSIDE], corona, r), old.copy()
    inertia = sum(mean_of_pairs(faces[axis]["B²/c²"], axis) for axis in AXES) / 3
    rho = np.maximum(before.rho + dt * d_rho, LEAST_RATIO * rho0)
    cells = new[INSIDE]
    cells[DENSITY] = rho / rho0
    cells[PRESSURE] = np.maximum((before.p + dt * d_p) / corona.pressure(r), LEAST_RATIO)
    cells[TRACER] = before.tracer + dt * d_tracer
    cells[FLOW : FLOW + 3] = ((before.rho + inertia) * before.u + dt * d_momentum) / (rho + inertia)
    cells[FIELD:] = before.b + dt * d_b
    for boundary in solver.boundaries:
        boundary(new)
    return new


def fluxes(solver, variables, axis):
    """Return what crosses the faces along an axis, by the HLL flux, and B²/c² on them."""
    corona, grid, c = solver.corona, solver.grid, solver.alfven_cap
    r = (grid.faces[0] if axis == AXES[0] else grid.centres[0])[:, None, None]
    area = np.sqrt(dot(vectors := vector_areas(grid.geometry, axis), vectors))
    n = vectors / area
    _, b0_before, b0_after, _ = stencil(solver.potential.astype(float), axis)
    b0 = (b0_before + b0_after) / 2
    left, right = (Plasma.of(side, corona, r) for side in reconstruct(variables, axis))

    def square(s):
        return dot(b0 + s.b, b0 + s.b)

    def fast(s):
        return np.sqrt((square(s) + solver.gamma * s.p) / (s.rho + square(s) / c**2))

    def u_n(s):
        return dot(s.u, n)

    forward = np.maximum(np.maximum(u_n(left) + fast(left), u_n(right) + fast(right)), 0)
    backward = np.minimum(np.minimum(u_n(left) - fast(left), u_n(right) - fast(right)), 0)

    def hll(flux, conserved=lambda s: 0):
        jump = conserved(right) - conserved(left)
        mixed = forward * flux(left) - backward * flux(right) + forward * backward * jump
        return area * mixed / (forward - backward)

    def stress(s):
        pressure = s.p - corona.pressure(r) + dot(s.b, s.b) / 2
        return s.rho * s.u * u_n(s) - s.b * dot(s.b, n) + pressure * n

    inertia, flow = (square(left) + square(right)) / (2 * c**2), hll(u_n)
    return {
        "ρu": hll(lambda s: s.rho * u_n(s), lambda s: s.rho),
        "Pu": hll(lambda s: s.p * u_n(s), lambda s: s.p),
        "stress": hll(stress, lambda s: (s.rho + inertia) * s.u),
        "uB − Bu": hll(lambda s: u_n(s) * (b0 + s.b) - dot(b0 + s.b, n) * s.u, lambda s: s.b),
        "tracer u": flow * np.where(flow > 0, left.tracer, right.tracer),
        "u": flow,
        "b": hll(lambda s: dot(s.b, n)),
        "n×b": hll(lambda s: cross(n, s.b)),
        "B²/c²": inertia,
    }


def reconstruct(variables, axis):
    """Return the variables just before and just after each face, with Koren's limiter."""
    far_left, left, right, far_right = stencil(variables, axis)
    jump = right - left

    def change(beyond):
        least = np.minimum.reduce(np.abs([beyond, jump, (beyond + 2 * jump) / 6]))
        return np.where(beyond * jump > 0, np.sign(jump) * least, 0)

    return left + change(left - far_left), right - change(far_right - right)


def stencil(table, axis):
    """Return the values in the two cells before each face along an axis, and in the two after."""
    rows = [slice(None) if other == axis else slice(GHOST_CELLS, -GHOST_CELLS) for other in AXES]
    faces = np.arange(GHOST_CELLS, table.shape[axis] - GHOST_CELLS + 1)
    return [table[..., *rows].take(faces + shift, axis) for shift in (-2, -1, 0, 1)]


def vector_areas(geometry, axis):
    scale = geometry.floor_scale if axis == AXES[0] else geometry.wall_scale
    layer = [geometry.floors, geometry.j_walls, geometry.k_walls][axis]
    return np.moveaxis(np.multiply.outer(scale, layer), -1, 0)


def mean_of_pairs(values, axis):
    return (np.delete(values, 0, axis) + np.delete(values, -1, axis)) / 2


def dot(a, b):
    return np.sum(a * b, axis=0)


def cross(a, b):
    return np.cross(a, b, axis=0)
