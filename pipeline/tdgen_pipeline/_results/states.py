"""The states that a trial or a flight has stored, as fields."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

import tdgen
from tdgen import Array, Field, TdgenError

from .folder import as_run, run_folder
from .run import Run

_COLLECTION = "snapshots.pvd"
_COMMANDS = {"trial": "tdgen trial", "flight": "tdgen fly"}
# Where the tracer has this share of its greatest value, there is rope.
_TRACE = 0.2


@dataclass(frozen=True)
class StoredState:
    """The snapshot with a `number` of a `kind`, "trial" or "flight", at a `time` in seconds."""

    kind: str
    number: int
    time: float
    path: Path

    @classmethod
    def find(cls, folder: Path, name: str) -> "StoredState":
        """Return the state of a name such as "trial", which is its last, or "flight:3"."""
        found = re.fullmatch(r"(trial|flight)(?::(\d{1,6}))?", name if type(name) is str else "")
        if not found:
            raise TdgenError(
                f"a state is trial or flight for the last snapshot, or such as trial:0 for the "
                f"first, not {name!r}"
            )
        kind, path = found[1], folder / found[1] / _COLLECTION
        if not path.is_file():
            raise TdgenError(
                f"{path} is missing: `{_COMMANDS[kind]}` stores its states, unless it is given "
                f"--no-plots"
            )
        try:
            rows = ElementTree.parse(path).iter("DataSet")
            listed = [(float(row.attrib["timestep"]), row.attrib["file"]) for row in rows]
        except (ElementTree.ParseError, KeyError, ValueError) as error:
            raise TdgenError(f"{path} is damaged: {error}") from None
        number = int(found[2] or len(listed) - 1)
        if not 0 <= number < len(listed):
            known = ", ".join(f"{n} ({time:.0f} s)" for n, (time, _) in enumerate(listed))
            raise TdgenError(f"the {kind} has no state {number}: it has {known or 'none'}")
        return cls(kind, number, listed[number][0], path.parent / listed[number][1])

    def read(self, run: Run) -> tuple[Field, Array]:
        """Return the state's whole field, and the points (n, 3) to which the rope has come."""
        import pyvista as pv

        grid = pv.read(self.path) if self.path.is_file() else None
        if not isinstance(grid, pv.StructuredGrid) or not {"B_G", "tracer"} <= {*grid.array_names}:
            raise TdgenError(
                f"{self.path} is missing or damaged: run `{_COMMANDS[self.kind]}` again"
            )
        points, tracer = np.array(grid.points, float), np.array(grid["tracer"])
        shape = *grid.dimensions[::-1], 3
        field = tdgen.field_on_wedge(
            points.reshape(shape), np.reshape(grid["B_G"], shape), run.background
        )
        return field, points[tracer >= _TRACE * tracer.max()]


def open_state(folder: str | os.PathLike[str], state: str) -> Field:
    """Return the whole field of a state that a run's trial or flight has stored.

    `state` is "trial" or "flight" for the last snapshot, or such as "trial:0" for the first.
    Outside the simulation's grid, the field is the run's current-free `background`.
    """
    return StoredState.find(run_folder(folder), state).read(as_run(folder))[0]
