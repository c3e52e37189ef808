"""The states of a trial or a flight, as files for ParaView."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree import ElementTree

import numpy as np

from tdgen import TdgenError

if TYPE_CHECKING:
    from tdgen.trial import Snapshot

COLLECTION = "snapshots.pvd"
_NAME = "snapshots/{:03d}.vts"


@dataclass
class Series:
    """The snapshots written so far into `folder`, by their `times`."""

    folder: Path
    times: list[float] = field(default_factory=list)

    def add(self, snapshot: "Snapshot") -> None:
        """Write one snapshot, and the collection that lists them all."""
        import pyvista as pv

        path = self.folder / _NAME.format(len(self.times))
        grid = pv.StructuredGrid()
        grid.points = snapshot.points.reshape(-1, 3)
        grid.dimensions = snapshot.points.shape[2::-1]
        arrays = {
            "B_G": snapshot.magnetic_field,
            "velocity_km_s": snapshot.velocity,
            "density_kg_m3": snapshot.density,
            "pressure_Pa": snapshot.pressure,
            "tracer": snapshot.tracer,
        }
        for key, values in arrays.items():
            grid.point_data[key] = np.reshape(values, (grid.n_points, *values.shape[3:]))
        path.parent.mkdir(parents=True, exist_ok=True)
        with pv.vtk_verbosity("off"), pv.VtkErrorCatcher(send_to_logging=False):
            grid.save(path, compression="lz4")
        if not _is_whole(path):
            raise TdgenError(
                f"{path.name} could not be written into {path.parent}: is the disk full?"
            )
        self.times.append(snapshot.time)

        root = ElementTree.Element("VTKFile", type="Collection", version="1.0")
        collection = ElementTree.SubElement(root, "Collection")
        for number, time in enumerate(self.times):
            file = _NAME.format(number)
            ElementTree.SubElement(collection, "DataSet", timestep=f"{time:.3f}", file=file)
        ElementTree.indent(root)
        ElementTree.ElementTree(root).write(self.folder / COLLECTION, xml_declaration=True)


def _is_whole(path: Path) -> bool:
    """Tell whether VTK, which raises no error, has written a file to its end, and sync it."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
        file.seek(max(path.stat().st_size - 64, 0))
        return b"</VTKFile>" in file.read()
