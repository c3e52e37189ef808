"""MAS's input files: the namelists of mas.in, and the arrays in HDF5."""

import io
import math
import textwrap
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import TypeAlias

import numpy as np

import tdgen
from tdgen import Array, PotentialField, Rope

from .mesh import MasMesh
from .rope import crossing_time, is_tdm, rope_settings

Value: TypeAlias = bool | int | float | str | list[float] | list[str]
Settings: TypeAlias = Mapping[str, Value]

DECK, MAP = "mas.in", "br.h5"
STEPS = 3
_ZERO_BETA: Settings = {
    "initial_plasma": "ZERO-BETA",
    "g0": 0.0,
    "advance_t": False,
    "advance_rho": False,
    "char_bc0": False,
    "char_bc1": False,
}
# MAS's own test of an RBSL rope at zero β has these values.
_DAMPING: Settings = {"visc": 0.002, "zero_v_parallel": True}


def map_content(field: PotentialField, mesh: MasMesh) -> bytes:
    """Return the file of B_r in gauss at the mesh's own nodes, so that MAS interpolates nothing.

    MAS takes a node's value for the cell that reaches half way to its neighbours, so the value is
    that cell's mean. Samples would give the coarse cells a false flux.
    """
    colatitudes, longitudes = mesh.t.nodes(), mesh.p.nodes()
    colatitudes[-1], longitudes[-1] = math.pi, math.tau
    rows = np.concatenate([[0.0], _middles(colatitudes), [math.pi]])
    columns = _middles(np.append(longitudes[-2] - math.tau, longitudes))
    means = tdgen.average_surface_field(field, 90 - np.degrees(rows[::-1]), np.degrees(columns))
    # All the nodes at a pole are one, whose cell is the polar cap.
    means[[0, -1]] = np.average(means[[0, -1]], axis=1, weights=np.diff(columns))[:, None]
    values = means[::-1].T
    return hdf5_content(np.vstack([values, values[:1]]), colatitudes, longitudes)


def hdf5_content(values: Array, *scales: Array) -> bytes:
    """Return a file of one array, with its scales in Fortran's order: the last axis first.

    MAS takes the datasets in the order of their names, so there may be no others.
    """
    import h5py

    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        file.create_dataset("Data", data=values, track_times=False)
        for number, scale in enumerate(scales, start=1):
            name = f"dim{number}"
            file.create_dataset(name, data=scale, track_times=False).make_scale(name)
    return content.getvalue()


def _middles(nodes: Array) -> Array:
    return (nodes[1:] + nodes[:-1]) / 2


def deck_text(rope: Rope, mesh: MasMesh, source_surface: float, kept: bool) -> str:
    """Return the namelists that start a zero-β run of a rope in the potential field of the map."""
    # MAS counts a ghost cell at each end.
    sizes = {f"n{name}": cells + 2 for name, cells in zip("rtp", mesh.shape, strict=True)}
    field: Settings = {
        "initial_field": "POTENTIAL_FIELD",
        "bnfile": MAP,
        "b_in_gauss": True,
        "potential_field_bc": "SOURCE_SURFACE",
        "r_ss": source_surface,
        "fluxrope_preserve_br0": kept,
    }
    step = float(f"{crossing_time(rope):.2g}")
    data: list[tuple[str, Settings]] = [
        (
            f"The mesh. {MAP} is averaged over these very cells, so do not edit them: use the "
            f"options --cells and --outer-radius of tdgen mas.",
            _mesh_settings(mesh),
        ),
        (
            "The potential field. The rope's current is balanced for this value of "
            "fluxrope_preserve_br0, and MAS would not balance it anew for the other.",
            field,
        ),
        (_about(rope), rope_settings(rope)),
        ("Zero beta. Its first step would fail with characteristic boundaries.", _ZERO_BETA),
        (
            "Without these, the flow just above the surface changes sign from cell to cell, the "
            "step dwindles, and a rope that should sink may creep upwards.",
            _DAMPING,
        ),
        (
            "The longest step is the Alfven time across the rope's minor radius.",
            {"dtmax": step, "dtmin": min(1e-7, 1e-5 * step)},
        ),
        (
            f"A check of {STEPS} steps, which writes the initial field to br001.h5, bt001.h5 and "
            f"bp001.h5. To follow the rope, raise ntmax and ipltxint, and set tmax. To write "
            f"at intervals of time, set tpltxint, which counts only with ipltxint = 0.",
            {"ntmax": STEPS, "plotlist": ["br", "bt", "bp"], "ipltxint": STEPS},
        ),
    ]
    lines = [
        *comment(f"Input for MAS, written by tdgen {version('tdgen')}."),
        *comment(f"Run it in this folder: mpirun -np 1 mas run {DECK}"),
        *group("topology", [("", sizes)]),
        *group("data", data),
    ]
    return "\n".join(lines) + "\n"


def _mesh_settings(mesh: MasMesh) -> Settings:
    settings: dict[str, Value] = {"r0": 1.0, "r1": mesh.outer_radius}
    for name, axis in (("r", mesh.r), ("t", mesh.t), ("p", mesh.p)):
        settings |= {f"{name}frac": axis.fractions, f"d{name}ratio": axis.ratios}
        # MAS's smoothing slides the longitudes, which can take the fine cells off a thin rope.
        settings[f"nf{name}mesh"] = 0
    return {**settings, "phishift": mesh.p.shift or 0.0}


def _about(rope: Rope) -> str:
    arc = rope.arc
    text = (
        f"The flux rope at Carrington longitude {arc.longitude:.2f} and latitude "
        f"{arc.latitude:.2f}. Its current is {rope.current:.6e} A, at a drive of {rope.drive:g}."
    )
    if not is_tdm(rope):
        return text
    return f"{text} b_poloidal is set to give that current, so it is not the strapping field."


def comment(text: str) -> list[str]:
    """Return a paragraph as lines of comment. It must be ASCII."""
    return textwrap.wrap(text, 79, initial_indent="! ", subsequent_indent="! ")


def group(name: str, parts: Sequence[tuple[str, Settings]]) -> list[str]:
    """Return the lines of a namelist group, from its sets of entries and their explanations."""
    lines = [f"&{name}"]
    for explanation, settings in parts:
        lines += comment(explanation)
        for key, value in settings.items():
            lines += textwrap.wrap(
                f"{key} = {_spelled(value)}",
                79,
                initial_indent="  ",
                subsequent_indent="    ",
                break_on_hyphens=False,
            )
    return [*lines, "/"]


def _spelled(value: Value) -> str:
    if isinstance(value, list):
        return ", ".join(map(_spelled, value))
    if isinstance(value, bool):
        return ".true." if value else ".false."
    if isinstance(value, str):
        return f"'{value}'"
    return repr(float(f"{value:.12g}") + 0.0) if isinstance(value, float) else str(value)
