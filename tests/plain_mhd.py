"""The solver's time step in plain numpy and double precision: the reference for its tuned kernel.

The equations are those at the top of `tdgen/_mhd/scheme.py`. A vector is an array [xyz, i, j, k].
"""

from typing import NamedTuple

import numpy as np

from tdgen._mhd.grid import GHOST_CELLS, INSIDE
from tdgen._mhd.scheme import LEAST_RATIO, SHOCK_HEAT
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

    def energy(self, inertia):
        """Return all but the thermal energy."""
        return ((self.rho + inertia) * dot(self.u, self.u) + dot(self.b, self.b)) / 2


def step(solver, variables, dt):
    """Return the variables one Runge–Kutta step later."""
    old = np.array(variables, float)
    return stage(solver, old, stage(solver, old, stage(solver, old, old, dt / 3), dt / 2), dt)


def stage(solver, old, now, dt):
    """Return the `old` variables, changed for a time `dt` at the rate of those `now`."""
    corona, geometry = solver.corona, solver.grid.geometry
    r = solver.grid.centres[0][:, None, None]
    volumes = np.multiply.outer(geometry.volume_scale, geometry.volumes)
    up = np.moveaxis(geometry.floors, -1, 0)[:, None] / np.linalg.norm(geometry.floors, axis=-1)
    rho0, (b0, j0) = corona.density(r), np.split(solver.background[INSIDE], 2)
    rho, p, tracer, u, b = Plasma.of(now[INSIDE], corona, r)
    faces = {axis: fluxes(solver, now, axis) for axis in AXES}
    gamma, dt = solver.gamma, dt * np.reshape(solver.pace, (-1, 1, 1))

    def div(name):
        return sum(np.diff(faces[axis][name], axis=axis) for axis in AXES) / volumes

    force = cross(j0, b0 + b) - rho * corona.gravity(r) * up - b * div("b")
    d_momentum = -div("stress") + cross(div("n×b"), b0) + force + corona.lift(r) * up
    d_b = -div("uB − Bu") - u * div("b")
    d_energy = -div("energy") + dot(u, force)
    d_tracer = -div("tracer u") + tracer * div("u")

    before, new = Plasma.of(old[INSIDE], corona, r), old.copy()
    inertia = sum(mean_of_pairs(faces[axis]["inertia"], axis) for axis in AXES) / 3
    new_rho = np.maximum(before.rho - dt * div("ρu"), LEAST_RATIO * rho0)
    new_u = ((before.rho + inertia) * before.u + dt * d_momentum) / (new_rho + inertia)
    after = Plasma(new_rho, None, before.tracer + dt * d_tracer, new_u, before.b + dt * d_b)

    work = -dt * p * div("u")
    heat = before.energy(inertia) + dt * d_energy - after.energy(inertia) - work
    areas = (np.linalg.norm(vector_areas(geometry, axis), axis=0) for axis in AXES)
    area = sum(np.delete(values, -1, axis) for values, axis in zip(areas, AXES, strict=True)) / 3
    closing = np.maximum(-div("u"), 0) * volumes / area
    most = SHOCK_HEAT * rho * closing**3 * area / volumes * dt
    new_p = before.p - dt * div("Pu") + (gamma - 1) * (work + np.clip(heat, -most, most))

    cells = new[INSIDE]
    cells[DENSITY], cells[TRACER], cells[FIELD:] = after.rho / rho0, after.tracer, after.b
    cells[PRESSURE] = np.maximum(new_p / corona.pressure(r), LEAST_RATIO)
    cells[FLOW:FIELD] = new_u / np.maximum(np.sqrt(dot(new_u, new_u)) / solver.alfven_cap, 1)
    for boundary in solver.boundaries:
        boundary(new)
    return new


def fluxes(solver, variables, axis):
    """Return what crosses the faces along an axis, by the HLL flux, and the inertia on them."""
    corona, grid, c = solver.corona, solver.grid, solver.alfven_cap
    r = (grid.faces[0] if axis == AXES[0] else grid.centres[0])[:, None, None]
    area = np.sqrt(dot(vectors := vector_areas(grid.geometry, axis), vectors))
    n = vectors / area
    b0_before, b0_after = stencil(solver.background[:3].astype(float), axis)[2:4]
    b0 = (b0_before + b0_after) / 2
    left, right = (
        Plasma.of(side, corona, r) for side in reconstruct(variables, axis, solver.order)
    )

    def square(s):
        return dot(b0 + s.b, b0 + s.b) + solver.gamma * s.p

    def fast(s):
        return np.sqrt(square(s) / (s.rho + square(s) / c**2))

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

    def energy_flux(s):
        poynting = cross(-cross(s.u, b0 + s.b), s.b)
        return (s.p + s.rho * dot(s.u, s.u) / 2) * u_n(s) + dot(poynting, n)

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
        "energy": hll(energy_flux, lambda s: s.energy(inertia)),
        "inertia": inertia,
    }


def reconstruct(variables, axis, order):
    """Return the variables just before and just after each face."""
    values = stencil(variables, axis)
    sides = []
    for upwind_first in (values[:5], values[:0:-1]):
        side = (koren if order == 3 else mp5)(*upwind_first)
        side[TRACER] = koren(*upwind_first)[TRACER]
        side[:TRACER] = np.clip(side, np.minimum(values[2], values[3]) / 2, 2 * upwind_first[2])[
            :TRACER
        ]
        sides.append(side)
    return sides


def koren(_, behind, here, ahead, __):
    """Return the value on the face ahead of a cell, at the third order with Koren's limiter."""
    back, jump = here - behind, ahead - here
    return here + minmod(minmod(back, jump), (back + 2 * jump) / 6)


def mp5(*v):
    """Return the same at the fifth order, with the limits of Suresh and Huynh."""
    linear = (2 * v[0] - 13 * v[1] + 47 * v[2] + 27 * v[3] - 3 * v[4]) / 60
    bends = [v[i - 1] - 2 * v[i] + v[i + 1] for i in (1, 2, 3)]
    median = (v[2] + v[3] - minmod(*bends[1:])) / 2
    upper_limit = v[2] + 2 * (v[2] - v[1])
    large_curvature = v[2] + (v[2] - v[1]) / 2 + 4 / 3 * minmod(*bends[:2])
    ranges = [v[2], v[3], median], [v[2], upper_limit, large_curvature]
    return np.clip(linear, np.min(ranges, axis=1).max(axis=0), np.max(ranges, axis=1).min(axis=0))


def minmod(a, b):
    return np.where(a * b > 0, np.where(np.abs(a) < np.abs(b), a, b), 0)


def stencil(table, axis):
    """Return the values in the three cells before each face along an axis, and in those after."""
    rows = [slice(None) if other == axis else slice(GHOST_CELLS, -GHOST_CELLS) for other in AXES]
    faces = np.arange(GHOST_CELLS, table.shape[axis] - GHOST_CELLS + 1)
    return [table[..., *rows].take(faces + shift, axis) for shift in range(-3, 3)]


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
