"""A run as the files from which MAS starts, and what is said about them."""

import math
import os
from collections.abc import Iterator
from numbers import Real
from pathlib import Path

from tdgen import CurvedRope, Filament, Rope, TdgenError

from ..._results.run import Run
from ..._support.progress import log
from ..._support.publishing import publishing
from ..._support.remarks import Remark, note, warning
from ..written import Written, check_destination, written
from .deck import DECK, MAP, STEPS, deck_text, hdf5_content, map_content
from .mesh import MasMesh, choose_mesh
from .rope import GAUSS, PATH, path_of, poloidal_field, safely_placed

_FEW_CELLS, _LARGE_MESH = 3, 2e7
_HOW_TO_CHECK = note(
    "how_to_check",
    f"As written, {DECK} takes {STEPS} steps at zero β, as a check. Look for ERROR in MAS's "
    f"output, since most of its failures end with the status 0.",
)


def write_mas(
    run: Run,
    folder: str | os.PathLike[str],
    *,
    cells: float = 5,
    outer_radius: float | None = None,
) -> Written:
    """Write the input of MAS for a run: ``mas.in``, the map, and a curved rope's path.

    The files are written whole or not at all, and never over a file that tdgen did not write.

    Parameters
    ----------
    run
        A run, from `set_up` or `open_run`.
    folder
        Where to write.
    cells
        The least number of cells to the rope's minor radius, in each direction.
    outer_radius
        Where MAS's domain ends, in solar radii or as a Quantity. It is the run's source surface
        by default, and may not be less.
    """
    if not isinstance(run, Run):
        raise TdgenError(f"a Run is needed, as from open_run, not a {type(run).__name__}")
    folder = Path(folder)
    check_destination(folder)
    if not (isinstance(cells, Real) and 1 <= cells <= 1000):
        raise TdgenError(f"the cells to a minor radius must number from 1 to 1000, not {cells}")
    rope, surface = run.filament, run.ambient.source_surface
    kept = run.record.field.magnetogram_kept
    mesh = choose_mesh(rope, cells, _outer_radius(outer_radius, surface))

    log.info("Averaging the map over the mesh")
    contents = {
        DECK: deck_text(rope, mesh, surface, kept).encode("ascii"),
        MAP: map_content(run.ambient, mesh),
    }
    if isinstance(rope, CurvedRope):
        contents[PATH] = hdf5_content(path_of(rope))
    with publishing(folder, add=True) as draft:
        for name, content in contents.items():
            (draft / name).write_bytes(content)
    remarks = [*_about_the_mesh(mesh, cells), *_about_the_rope(rope, kept), _HOW_TO_CHECK]
    return written((folder / name for name in contents), remarks)


def _outer_radius(given: float | None, source_surface: float) -> float:
    import astropy.units as u

    try:
        radius = source_surface if given is None else float(u.Quantity(given, u.R_sun).value)
    except (TypeError, ValueError):
        raise TdgenError(f"the outer radius must be a length in solar radii, not {given}") from None
    if not source_surface <= radius < math.inf:
        raise TdgenError(
            f"the outer radius must be finite, and no less than the run's source surface of "
            f"{source_surface:g} solar radii, not {radius:g}"
        )
    return radius


def _about_the_mesh(mesh: MasMesh, cells: float) -> Iterator[Remark]:
    if cells < _FEW_CELLS:
        yield warning(
            "few_cells",
            f"With only {cells:g} cells to its minor radius, the rope will diffuse and may sink. "
            f"Give --cells {_FEW_CELLS} or more for anything but a first look.",
        )
    if (count := math.prod(mesh.shape)) > _LARGE_MESH:
        yield warning(
            "large_mesh",
            f"The mesh has {count / 1e6:.0f} million cells, which takes a cluster. Fewer --cells "
            f"or a thicker rope would make it smaller.",
        )
    yield note(
        "mesh",
        f"The mesh has {mesh} cells in radius, colatitude and longitude, out to r = "
        f"{mesh.outer_radius:g}, and {cells:g} or more to the rope's minor radius.",
    )


def _about_the_rope(rope: Rope, kept: bool) -> Iterator[Remark]:
    if isinstance(rope, Filament):
        drive = poloidal_field(rope) * GAUSS / -rope.strapping_field
        yield note(
            "tdm_rope",
            f"The circle is MAS's TDm rope, with the run's current. That rope's current is "
            f"parabolic and it has no plasma, so the run's drive of {rope.drive:g} acts as "
            f"{drive:.2f} in MAS.",
        )
        if safely_placed(rope.arc) != rope.arc:
            yield note(
                "rope_turned",
                "MAS would misplace a rope at exactly these angles, so it is turned by 0.001°.",
            )
    else:
        yield note(
            "rbsl_rope",
            f"The curved rope is MAS's RBSL rope, with the run's drive of {rope.drive:g}.",
        )
    if kept:
        yield note(
            "magnetogram_kept",
            "The run keeps the magnetogram, so MAS takes the rope's surface field out of the map. "
            "The current is the one that balances the field so changed.",
        )
