"""Any field as a table, through which the compiled kernel traces lines."""

import math
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from .._core.arrays import Array, norm, repr_of
from .._core.errors import TdgenError
from .._core.fields import Field, FieldLike, as_field, is_function, terms_of
from .._core.lanes import WIDTH
from .._core.threads import in_threads
from .._core.units import LENGTH, as_integer, as_number
from .._mhd.grid import InterpolatedField
from .._potential.grids import TabulatedField, spline_scale, spline_table
from .._potential.pfss import PotentialField
from . import table_kernel
from .octree import Octree, grow_octree
from .stepping import CompiledField, Limits, differences, outer_radius
from .stepping_kernel import CLEARANCE, FIELD, aligned, new_packs
from .table_kernel import Cells, Parts, Singles, Spline

# Each of the spline's shells lies this many e-foldings further from the surface than the last.
_GROWTH = 0.15
# A point this far outside the table is still read from it, as a line's last step may go there.
_SKIN = 1e-4

_NO_SPLINE = Spline(np.empty((0, 0), np.float32), 0, 1.0, 1.0, 1.0)
_NO_CELLS = Cells(np.empty((0, 0, 0, 0), np.float32), np.empty((0, 0)), np.empty((0, 0)), 1.0)
_NO_TREE = Octree(np.empty((0, WIDTH), np.float32), np.empty(0, np.int32), 0, 1.0)

# The tables of a field with and without its rope share the potential field's spline.
_SPLINES: "WeakValueDictionary[PotentialField, Singles]" = WeakValueDictionary()


class FieldTable(CompiledField):
    """Any field as a table from the surface to the source surface, for tracing many lines.

    `trace_lines`, `map_lines` and the others run in compiled code on all cores if they are given a
    table, and at some hundred times the speed of a PFSS field's own series. Each term of a sum gets
    the form that suits it:

    - A potential field becomes a cubic spline, with six nodes to its shortest wavelength up to
      order 180, and three at order 720. It takes 0.25 GB at the first, and 1.2 GB at the second.
    - A state of a trial or a flight is read from its own cells.
    - Ropes and all else go into an octree of polynomials, whose cells are small where the field is
      rough. It keeps each cell's error, so that `map_lines` can flag the lines that it may spoil.

    A table is in single precision, so look for nulls in the `exact` field. Outside its two spheres
    it gives that field's own values. For the edge of a very thin rope, raise `max_cells`, or trace
    the flagged lines in `FieldTable(ambient) + rope` with `exact=True`.

    Parameters
    ----------
    field
        Any function from points to B. It may be called from several threads at once.
    source_surface
        The table's top. By default it is that of the potential field within `field`, or 2.5.
    tolerance
        How far a line may stray in crossing one cell of the octree, in solar radii.
    max_cells
        The most cells that the octree may have. Each takes 1.6 kB, and the field at 133 points.

    Examples
    --------
    >>> from tdgen import ChargePair
    >>> spots = ChargePair([0.9, 0.1, 0], [0.9, -0.1, 0], charge=1)
    >>> table = FieldTable(spots)
    >>> bool(np.allclose(table([1.1, 0, 0]), spots([1.1, 0, 0]), atol=1e-3))
    True
    """

    def __init__(
        self,
        field: FieldLike,
        source_surface: float | None = None,
        *,
        tolerance: float = 2e-7,
        max_cells: int = 60_000,
    ) -> None:
        self.exact = field = _untabulated(as_field(field))
        self.source_surface = top = outer_radius(field, source_surface)
        tolerance = as_number(tolerance, LENGTH, "the tolerance")
        max_cells = as_integer(max_cells, "max_cells", least=1)
        if not 1 < top < math.inf:
            raise TdgenError(f"a table needs a finite source surface above 1, not {top:g}")
        if not tolerance > 0:
            raise TdgenError(f"the tolerance must be positive, not {tolerance:g}")
        spline, cells, tree, rest = _NO_SPLINE, _NO_CELLS, _NO_TREE, []
        for factor, term in terms_of(field):
            if isinstance(term, PotentialField) and top <= term.source_surface and not spline.rows:
                spline = _spline(term, factor)
            elif isinstance(term, InterpolatedField) and cells is _NO_CELLS:
                cells = _cells(term, factor)
            else:
                rest.append(factor * term)
        if rest:
            tree = grow_octree(sum(rest[1:], rest[0]), top, tolerance, max_cells)
        self._parts = Parts(spline, cells, tree)

    def __repr__(self) -> str:
        return repr_of(self, exact=self.exact, source_surface=self.source_surface)

    def evaluate(self, points: Array) -> Array:
        values, outside = self._look_up(points, 3)
        if outside.any():
            values[outside] = self.exact(points[outside])
        return values

    def _sample(self, points: Array) -> Array:
        values, outside = self._look_up(points, CLEARANCE - FIELD)
        if outside.any():
            values[outside] = differences(self.exact, points[outside])
        return values

    def _look_up(self, points: Array, columns: int) -> tuple[Array, Any]:
        """Return so many of the table's numbers at each point, and which points lie outside it."""
        points, values = np.require(points, float, ["C", "W"]), np.empty((len(points), columns))

        def fill(first: int, last: int) -> None:
            own = points[first:last], values[first:last], new_packs(1)[0]
            table_kernel.sample_points(*own, self._parts, *_scratch())

        in_threads(fill, len(points), least=4000)
        radius = norm(points)
        return values, ~((radius >= 1 - _SKIN) & (radius <= self.source_surface + _SKIN))

    def _advance(self, *arguments: Any) -> bool:
        arguments += (self._parts, *_scratch())
        return table_kernel.advance(*arguments)


def quickest(field: Field, limits: Limits) -> Field:
    """Return a field with all that tdgen knows in it as a table, and plain functions as they are.

    Nothing says that a function is smooth, or that it may be called from several threads.
    """
    known = [factor * term for factor, term in terms_of(field) if not is_function(term)]
    others = [factor * term for factor, term in terms_of(field) if is_function(term)]
    tabulated = all(isinstance(t, FieldTable) or is_function(t) for _, t in terms_of(field))
    if tabulated or not 1 <= limits.surface < limits.source_surface < math.inf:
        return field
    return sum(others, FieldTable(sum(known[1:], known[0]), limits.source_surface))


def _untabulated(field: Field) -> Field:
    """Return a field with the exact one in the place of each table."""
    if isinstance(field, FieldTable | TabulatedField):
        return field.exact
    if not any(isinstance(term, FieldTable | TabulatedField) for _, term in terms_of(field)):
        return field
    first, *others = (factor * _untabulated(term) for factor, term in terms_of(field))
    return sum(others, first)


def _scratch() -> tuple[Any, Any]:
    sums = aligned((table_kernel.SUM_ROWS, WIDTH), np.float32)
    return sums, aligned((table_kernel.NOTE_ROWS, WIDTH), np.float64)


def _spline(field: PotentialField, factor: float) -> Spline:
    order = field.harmonics.order
    rows = max(90, min(3 * order, 540), min(2 * order, 1080))
    if (values := _SPLINES.get(field)) is None:
        table = spline_table(field, rows, _GROWTH)
        values = _SPLINES[field] = table.reshape(-1, 3 * table.shape[2])
    return Spline(values, rows, spline_scale(field), _GROWTH, float(factor))


def _cells(field: InterpolatedField, factor: float) -> Cells:
    faces = np.full((3, max(map(len, field.wedge.faces))), np.inf)
    for row, own in zip(faces, field.wedge.faces, strict=True):
        row[: len(own)] = own
    values, frame = np.require(field.table, np.float32, ["C", "W"]), np.array(field.wedge.frame)
    return Cells(values, faces, np.ascontiguousarray(frame, float), float(factor))
