"""A run as the files from which MAS starts, and what is said about them."""

import math
from collections.abc import Iterator
from itertools import chain
from numbers import Real

from tdgen import Rope, TdgenError

from ..._results.run import Member, Run
from ..._support.progress import log
from ..._support.publishing import check_publishable, publishing
from ..._support.remarks import Remark, note, warning
from ..export import Export, Part, trying
from ..written import Location, Written, destination, in_unit
from .deck import DECK, MAP, STEPS, deck_text, hdf5_content, map_content
from .mesh import MasMesh, choose_mesh
from .rope import GAUSS, PATH, is_tdm, path_of, poloidal_field, safely_placed

_FEW_CELLS, _LARGE_MESH = 3, 2e7
# The greatest outer radius, in solar radii, is that of Jupiter's orbit or so.
_MOST_CELLS, _FARTHEST = 1000, 1000
_HOW_TO_CHECK = note(
    "how_to_check",
    f"As written, {DECK} takes {STEPS} steps at zero β, as a check. Look for ERROR in MAS's "
    f"output, since most of its failures end with the status 0.",
)


def write_mas(
    run: Run | Member | Location,
    folder: Location,
    *,
    cells: float = 5,
    outer_radius: float | None = None,
) -> Written:
    """Write the input of MAS for a run: ``mas.in``, the map, and a curved rope's path.

    Each folder's files are written whole or not at all, and never over others' files.

    Parameters
    ----------
    run
        A run, from `set_up` or `open_run`, or else its folder or one of its `members`. Its rope
        may be any `Rope`. Or the folder of a batch or of a sweep. Each further run gets a
        subfolder, as with `write_swmf`.
    folder
        Where to write.
    cells
        The least number of cells to the rope's minor radius, in each direction.
    outer_radius
        Where MAS's domain ends, in solar radii or as a Quantity. It is the run's source surface
        by default, and may be from that to 1000.
    """
    export = Export(run, folder)
    if not (isinstance(cells, Real) and 1 <= cells <= _MOST_CELLS):
        raise TdgenError(f"--cells must be from 1 to {_MOST_CELLS}, not {cells}")
    for part, each in chain.from_iterable(export.events()):
        with trying(part):
            _write(part, each, cells, outer_radius)
    return export.finish()


def _write(part: Part, run: Run, cells: float, outer_radius: float | None) -> None:
    folder, rope, surface = destination(part.folder), run.filament, run.ambient.source_surface
    kept = run.record.field.magnetogram_kept
    mesh = choose_mesh(rope, cells, _outer_radius(outer_radius, surface))
    check_publishable(folder, [DECK, MAP, *([] if is_tdm(rope) else [PATH])])

    log.info("Averaging the map over the mesh")
    contents = {
        DECK: deck_text(rope, mesh, surface, kept).encode("ascii"),
        MAP: map_content(run.ambient, mesh),
    }
    if not is_tdm(rope):
        contents[PATH] = hdf5_content(path_of(rope))
    with publishing(folder, add=True) as draft:
        for name, content in contents.items():
            (draft / name).write_bytes(content)
    part.files += (folder / name for name in contents)
    part.remarks += [*_about_the_mesh(mesh, cells), *_about_the_rope(rope, kept), _HOW_TO_CHECK]


def _outer_radius(given: float | None, source_surface: float) -> float:
    demand = "--outer-radius must be a length in solar radii"
    radius = source_surface if given is None else in_unit(given, "solRad", demand)
    if not source_surface <= radius <= max(_FARTHEST, source_surface):
        raise TdgenError(
            f"--outer-radius must be from the run's source surface of {source_surface:g} to "
            f"{_FARTHEST} solar radii, not {radius:g}"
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
        f"{mesh.outer_radius:g}. That is {count / 1e6:.2g} million, with {cells:g} or more to the "
        f"rope's minor radius.",
    )


def _about_the_rope(rope: Rope, kept: bool) -> Iterator[Remark]:
    if is_tdm(rope):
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
