"""Tracing on the paper's event: against streamtracer at equal error, and whole maps.

    python benchmarks/tracing.py [peer] [maps] [errors]

Errors are measured against the exact field, traced with a tolerance of 1e-9.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from cases import paper_event
from timing import medians_in_turns, print_row

import tdgen
from tdgen import Array

REGION = {"longitudes": (60, 100), "latitudes": (-7, 33)}
LINES, CHECKED = 10_000, 300
# streamtracer's grid is even in longitude, latitude and ln(1 + h/LOW). sunkit-magex's is even in
# ln r, which would need ten times the shells to be as fine at the surface.
ROWS, SHELLS, LOW = 540, 56, 0.02


def region_seeds(count: int) -> Array:
    """Return random points of the surface around the rope."""
    low, high = np.transpose(list(REGION.values()))
    places = np.random.default_rng(0).uniform(low, high, (count, 2))
    return tdgen.to_cartesian(1, *places.T)


def peer_tracer(ambient: tdgen.PotentialField, rope: tdgen.Rope) -> Callable[..., Array]:
    """Return a function that gives streamtracer's lines, or their feet, at a step in cells."""
    from streamtracer import StreamTracer, VectorGrid

    top, cell = ambient.source_surface, np.pi / ROWS
    rise = np.log1p((top - 1) / LOW) / (SHELLS - 1)
    radii = np.minimum(1 + LOW * np.expm1(rise * np.arange(SHELLS)), top)
    longitude, latitude = np.meshgrid(np.arange(2 * ROWS), np.arange(ROWS + 1) - ROWS / 2)
    longitude, latitude = np.degrees(cell * longitude), np.degrees(cell * latitude)
    up, north = (tdgen.to_cartesian(1, longitude, latitude + turn) for turn in (0, 90))
    west = np.cross(north, up) / np.maximum(np.cos(np.radians(latitude)), cell / 2)[..., None]
    # B in cells per unit of the line's parameter, from the exact field.
    vectors = np.empty((2 * ROWS + 1, ROWS + 1, SHELLS, 3))
    axes, shells = np.stack([west, north, up]), tdgen.field_on_shells(ambient, radii, ROWS)
    for shell, (r, potential) in enumerate(zip(radii, shells, strict=True)):
        sizes = r * cell, r * cell, (r - 1 + LOW) * rise
        vectors[:-1, :, shell] = np.einsum("aijc,ijc->jia", axes, potential + rope(r * up)) / sizes
    vectors[-1] = vectors[0]
    grid = VectorGrid(vectors, np.ones(3), cyclic=[True, False, False])

    def trace(seeds: Array, step: float) -> list[Array]:
        _, seed_longitude, seed_latitude = tdgen.to_spherical(seeds)
        cells = np.radians([seed_longitude, seed_latitude + 90]) / cell
        starts = np.column_stack([*cells, np.full(len(seeds), 1e-6)])
        lines: dict[int, Array] = {}
        rising = vectors[(*np.rint(cells).astype(int), 0, 2)] > 0
        # It keeps room for every line's longest course, so it is quickest on few lines, one way.
        for way, own in ((1, np.flatnonzero(rising)), (-1, np.flatnonzero(~rising))):
            for batch in np.array_split(own, 1 + len(own) // 500):
                tracer = StreamTracer(int(400 / step), step)
                tracer.trace(starts[batch], grid, way)
                lines.update(zip(batch, (line[::way] for line in tracer.xs), strict=True))
        return [lines[number] for number in range(len(seeds))]

    def foot(before: Array, last: Array) -> Array:
        # It stops short of the boundary, so its last step is continued to there.
        climb = last[2] - before[2]
        ahead = ((SHELLS - 1) * (climb > 0) - last[2]) / climb if climb else 0
        i, j, k = last + ahead * (last - before)
        return tdgen.to_cartesian(
            1 + LOW * np.expm1(rise * k), *np.degrees([i * cell, j * cell - np.pi / 2])
        )

    def run(seeds: Array, step: float, feet: bool = False) -> Any:
        lines = trace(seeds, step)
        if feet:
            padded = (line if len(line) > 1 else line[[0, 0]] for line in lines)
            return np.array([[foot(line[1], line[0]), foot(line[-2], line[-1])] for line in padded])
        return lines

    return run


def feet_of(lines: list[tdgen.FieldLine]) -> Array:
    return np.array([line.points[[0, -1]] for line in lines])


def spread(errors: Array) -> str:
    """Show the median and the 90th percentile."""
    return ", ".join(f"{value:.1e}" for value in np.nanpercentile(np.abs(errors), [50, 90]))


def against_peer() -> None:
    run, seeds = paper_event(), region_seeds(LINES)
    checked = seeds[:CHECKED]
    truth = feet_of(tdgen.trace_lines(run.total, checked, tolerance=1e-9))
    table, peer = tdgen.FieldTable(run.total), peer_tracer(run.ambient, run.filament)
    cases: dict[str, tuple[Callable[[], object], Array]] = {}
    for step in (2.0, 1.0, 0.25):
        cases[f"streamtracer, step {step:g} cells"] = (
            partial(peer, seeds, step),
            peer(checked, step, True),
        )
    for tolerance in (1e-3, 1e-4, 1e-6):
        trace = partial(tdgen.trace_lines, table, tolerance=tolerance)
        cases[f"tdgen, tolerance {tolerance:g}"] = partial(trace, seeds), feet_of(trace(checked))
    times = medians_in_turns(*(call for call, _ in cases.values()), repeats=3)
    print_row("Tracer", "Error of the feet (R☉): median, 90%", "Lines a second", header=True)
    for (name, (_, feet)), seconds in zip(cases.items(), times, strict=True):
        errors = np.linalg.norm(feet - truth, axis=-1).max(axis=1)
        print_row(name, spread(errors), f"{LINES / seconds:,.0f}")


def whole_maps() -> None:
    run = paper_event()
    tdgen.map_surface(tdgen.UniformField([0, 0, 1]), shape=(2, 2))  # Load the kernels.
    print_row("Work", "Seconds", header=True)

    def timed(name: str, call: Callable[[], Any]) -> Any:
        start, result = time.perf_counter(), call()
        print_row(name, f"{time.perf_counter() - start:.1f}")
        return result

    table = timed("The table", lambda: tdgen.FieldTable(run.total))
    region = REGION["longitudes"], REGION["latitudes"], (512, 512)
    maps = timed("512² map of Q and twist", lambda: tdgen.map_surface(table, *region))
    timed("512² map of the critical height", lambda: tdgen.critical_height(table, maps.points))
    opened = timed("Open field", lambda: tdgen.find_open_field(table))
    timed("256² cut across the rope", lambda: tdgen.cut_across(table, run.filament))
    print(f"\nResolved on the surface: {maps.resolved.mean():.2%}")
    print(f"Open flux: {opened.flux:.4e} Mx above, and {opened.surface_flux:.4e} Mx below")


def errors_of_maps() -> None:
    run = paper_event()
    random = np.random.default_rng(0)
    reach, turn = np.sqrt(random.uniform(size=CHECKED)), random.uniform(0, 2 * np.pi, CHECKED)
    assert isinstance(run.filament, tdgen.Filament)
    thin = replace(run.filament, torus=replace(run.filament.arc, minor_radius=0.01))
    header = "Lines", "Resolved", "Feet (R☉)", "Twist (turns)", "log₁₀ Q", "log₁₀ Q at the far foot"
    print_row(*header, header=True)
    for name, rope in (("surface", run.filament), ("rope", run.filament), ("thin rope", thin)):
        offsets = rope.minor_radius * reach * np.array([np.cos(turn), np.sin(turn)])
        points = region_seeds(CHECKED) if name == "surface" else rope.tube_points(0.5, *offsets)
        table = tdgen.FieldTable(run.ambient + rope)
        found = tdgen.map_lines(table, points)
        good = found.resolved
        # The potential field's series is dear, and its spline is near exact at the rope's height.
        field = table.exact if name == "surface" else tdgen.FieldTable(run.ambient) + rope
        exact = tdgen.map_lines(field, points[good], exact=True, tolerance=1e-8)
        first, second = (tdgen.map_lines(table, found.feet[good, end]) for end in (0, 1))
        print_row(
            name,
            f"{good.mean():.1%}",
            spread(np.linalg.norm(found.feet[good] - exact.feet, axis=-1).max(axis=1)),
            spread(found.twist[good] - exact.twist),
            spread(np.log10(found.squashing[good] / exact.squashing)),
            spread(np.log10(first.squashing / second.squashing)),
        )


if __name__ == "__main__":
    parts = {"peer": against_peer, "maps": whole_maps, "errors": errors_of_maps}
    for part in sys.argv[1:] or parts:
        parts[part]()
