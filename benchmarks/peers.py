"""tdgen against its peers, on the same work and in turns: ``make bench``.

Name any of pfss, filament, nulls and event to run only those.
"""

import contextlib
import io
import os
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Sequence
from dataclasses import astuple
from functools import partial
from pathlib import Path
from unittest import mock

import numba
import numpy as np
import requests
from cases import AUTOMATIC_EVENT, GONG_2022, paper_event, scattered
from scipy.special import ellipe, ellipk
from threadpoolctl import threadpool_limits
from timing import Cost, medians_in_turns, print_row, process_cost

import tdgen
from tdgen import Array
from tdgen_pipeline import Event, build_ambient, read_magnetogram

# sunkit-magex compiles at every start if it finds numba, which tdgen brings along. So `make bench`
# also installs it alone. Of all its set-ups, the fastest counts.
MAGEX_ALONE = Path(__file__).resolve().parents[1] / "build/magex/bin/python"
MAGEX_SET_UPS = {
    "alone, one BLAS thread": (MAGEX_ALONE, {"OPENBLAS_NUM_THREADS": "1"}),
    "alone, all BLAS threads": (MAGEX_ALONE, {}),
    "with numba, one BLAS thread": (sys.executable, {"OPENBLAS_NUM_THREADS": "1"}),
}
MAGEX = """
import sys
import numpy, sunpy.map
from sunkit_magex import pfss
output = pfss.pfss(pfss.Input(sunpy.map.Map(sys.argv[1]), 60, 2.5))
numpy.save(sys.argv[2], output.bg.value[:, :, 12, 2])
"""
# Each of the calls runs on one thread.
cpu_times = partial(medians_in_turns, clock=time.process_time)


def require(agree: object, what: str) -> None:
    if not agree:
        sys.exit(f"The answers differ: {what}")


def potential_field() -> None:
    """The peer sums an internal field only: one call a point, half of what a PFSS would need."""
    from pyshtools.gravmag import MakeMagGridPoint

    harmonics, points = paper_event().ambient.harmonics, scattered(5000)
    field = tdgen.PotentialField(harmonics, source_surface=1e4)
    degree = np.arange(harmonics.order + 1)[:, None]
    potential = np.asfortranarray([harmonics.g / (degree + 1), harmonics.h / (degree + 1)])
    radius, longitude, latitude = tdgen.to_spherical(points)
    places = np.transpose([radius, latitude, longitude]).tolist()

    def peer() -> Array:
        return np.array([MakeMagGridPoint(potential, 1.0, *place) for place in places])

    directions = tdgen.to_cartesian(
        1, [longitude, longitude, longitude + 90], [latitude, latitude - 90, 0 * latitude]
    )
    error = np.abs(np.sum(field(points) * directions, axis=-1).T - peer()).max()
    require(error < 1e-8, f"B by {error:.1e} G")
    # The timed field has the usual source surface, and so does more than the peer.
    ours, theirs = cpu_times(lambda: paper_event().ambient(points), peer)
    each = [f"{seconds / len(points) * 1e6:.2f} µs a point" for seconds in (ours, theirs)]
    print_row(
        "B at scattered points",
        "pyshtools",
        *each,
        f"{theirs / ours:.1f}× as fast",
        f"{error:.0e} G",
    )


def thin_ring(filament: tdgen.Filament, points: Array) -> Array:
    torus = filament.torus
    axis, radius = np.array(torus.axis), torus.axis_radius
    offset = points - torus.center
    z = offset @ axis
    squared = np.einsum("ij,ij->i", offset, offset)
    r2 = squared - z * z
    cross = 2 * radius * np.sqrt(r2)
    near, far = radius**2 + squared - cross, radius**2 + squared + cross
    m = 2 * cross / far
    first, second = ellipk(m), ellipe(m) / near
    scale = filament.central_field * radius / np.pi / np.sqrt(far)
    outward = scale * z / r2 * ((radius**2 + squared) * second - first)
    axial = scale * ((radius**2 - squared) * second + first)
    return outward[:, None] * offset + (axial - outward * z)[:, None] * axis


def filament_field() -> None:
    filament = paper_event().filament
    assert isinstance(filament, tdgen.Filament)
    points = filament.torus.center + np.random.default_rng(0).uniform(-0.5, 0.5, (100_000, 3))
    points = points[~filament.contains(points)]
    error = np.abs(filament(points) - thin_ring(filament, points)).max()
    require(error < 1e-8, f"the ring's field by {error:.1e} G")
    ours, theirs = cpu_times(
        lambda: filament(points), lambda: thin_ring(filament, points), repeats=21
    )
    each = [f"{seconds / len(points) * 1e9:.1f} ns a point" for seconds in (ours, theirs)]
    print_row(
        "The filament, outside", "scipy", *each, f"{theirs / ours:.1f}× as fast", f"{error:.0e} G"
    )


def null_search() -> None:
    """Both start from the paper's event as a function, on 64×64×32 cells around its filament."""
    # PlasmaPy calls a web service when it is imported, which a benchmark has no need of.
    offline = mock.patch("requests.get", side_effect=requests.ConnectionError)
    with offline, contextlib.redirect_stdout(io.StringIO()):
        from plasmapy.analysis.nullpoint import null_point_find

    run = paper_event()
    arc, cell = run.arc, 0.01
    lower = np.array([arc.depth + 0.005, -0.32, -0.32])
    box = tdgen.Box(lower, lower + cell * np.array([32, 64, 64]), arc.center, arc.frame)
    ticks = [start + cell * np.arange(n) for start, n in zip(lower, (33, 65, 65), strict=True)]

    def peer() -> Array:
        values = run.total(box.grid((33, 65, 65))) @ arc.frame.T
        # Its last step, naming a null's type, refuses any interpolant with |∇·B| > 1e-10.
        untyped = mock.patch("plasmapy.analysis.nullpoint._classify_null_point")
        with untyped, warnings.catch_warnings(action="ignore"):
            found = null_point_find(*ticks, *np.moveaxis(values, -1, 0))
        return np.reshape([null.loc for null in found], (-1, 3)) @ arc.frame + arc.center

    def ours() -> Array:
        return np.array([null.position for null in tdgen.find_nulls(run.total, box, 64).points])

    mine, others = ours(), peer()
    # The peer's nulls are those of a trilinear interpolant, so they are off by part of a cell.
    gaps = np.linalg.norm(others[:, None] - mine, axis=-1).min(axis=1) / cell
    require(len(others) and gaps.max() < 1, f"a null of the peer's by {gaps.max():.1f} cells")
    fast, slow = cpu_times(ours, peer, repeats=3)
    found = f"{len(mine)} nulls; its {len(others)} within {gaps.max():.2f} cells"
    print_row(
        "Null search",
        "PlasmaPy",
        f"{fast:.3f} s",
        f"{slow:.2f} s",
        f"{slow / fast:.1f}× as fast",
        found,
    )


def magex_difference(saved: Path) -> float:
    """Return the rms difference in B_r at r = 1.2 from the peer's grid, over the rms B_r."""
    magnetogram, theirs = read_magnetogram(GONG_2022), np.load(saved)[:-1, 1:-1]
    assert isinstance(magnetogram.field, tdgen.SurfaceMap)
    longitude = magnetogram.field.left_edge + np.arange(360.0)[:, None]
    up = tdgen.to_cartesian(1, longitude, np.degrees(np.arcsin(np.linspace(-1, 1, 181)[1:-1])))
    ambient = build_ambient(magnetogram, Event(intensify=False))
    ours = np.sum(ambient(2.5 ** (12 / 60) * up) * up, axis=-1)
    return float(np.linalg.norm(ours - theirs) / np.linalg.norm(ours))


def whole_events(repeats: int = 3) -> None:
    if not MAGEX_ALONE.exists():
        sys.exit(f"{MAGEX_ALONE} is missing: `make bench` installs it")
    with tempfile.TemporaryDirectory() as scratch:
        saved = Path(scratch, "magex.npy")
        magex = ["-c", MAGEX, GONG_2022, saved]
        commands: list[tuple[Sequence[object], dict[str, str]]] = [
            ([*AUTOMATIC_EVENT, "--no-plots", "-o", Path(scratch, "bare")], {}),
            ([*AUTOMATIC_EVENT, "-o", Path(scratch, "drawn")], {}),
            *(([python, *magex], variables) for python, variables in MAGEX_SET_UPS.values()),
        ]
        # The first turn does not count: it compiles the kernels and everyone's bytecode.
        _, *turns = ([process_cost(*command) for command in commands] for _ in range(repeats + 1))
        difference = magex_difference(saved)
    require(difference < 0.05, f"B_r by {difference:.1%}")
    bare, drawn, *peers = (
        Cost(*map(statistics.median, zip(*map(astuple, costs), strict=True)))
        for costs in zip(*turns, strict=True)
    )
    wall, cpu = min(peer.wall for peer in peers), min(peer.cpu for peer in peers)
    print_row(
        "Process", "Wall (s)", "CPU (s)", "MB", "Of the peer's least wall and CPU time", header=True
    )
    names = ["The event, `--no-plots`", "The event, with its pictures and report"]
    names += [f"sunkit-magex, {set_up}" for set_up in MAGEX_SET_UPS]
    for name, cost in zip(names, (bare, drawn, *peers), strict=True):
        shares = f"{cost.wall / wall:.2f}, {cost.cpu / cpu:.2f}"
        print_row(name, f"{cost.wall:.1f}", f"{cost.cpu:.1f}", f"{cost.memory:.0f}", shares)
    print(f"\nB_r at 1.2 R☉ agrees to {difference:.1%} rms.")


def main() -> None:
    calls = {"pfss": potential_field, "filament": filament_field, "nulls": null_search}
    wanted = sys.argv[1:] or [*calls, "event"]
    for name in ("OPENBLAS_NUM_THREADS", "PYTHONDONTWRITEBYTECODE"):
        os.environ.pop(name, None)
    numba.set_num_threads(1)  # Whole events are processes of their own, with every core.
    if named := [name for name in wanted if name != "event"]:
        print_row("Work", "Peer", "tdgen", "The peer", "Ratio", "Agreement", header=True)
    with threadpool_limits(1):
        for name in named:
            calls[name]()
    if "event" in wanted:
        whole_events()


if __name__ == "__main__":
    main()
