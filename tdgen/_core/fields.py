"""What a field is, how fields add, and the two simplest ones."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from inspect import isfunction
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, dot, norm, short_repr, unit
from .coordinates import as_point, as_points
from .errors import TdgenError
from .units import FIELD, FLUX_IN_RADII, LENGTH, as_array, as_number, convert_fields, describe

FieldLike: TypeAlias = Callable[[Array], Array]


def _given_plain_points(evaluate: Callable[..., Array]) -> Callable[..., Array]:
    """Guard an `evaluate` that is called directly: a compiled kernel would ignore a unit."""

    @wraps(evaluate)
    def guarded(self: "Field", points: Array, *others: Any, **options: Any) -> Array:
        plain = points if type(points) is np.ndarray else as_points(points)
        return evaluate(self, plain, *others, **options)

    return guarded


class Field(ABC):
    """A callable from points (…, 3) in solar radii to B (…, 3) in gauss.

    The points may also be a Quantity or a SkyCoord. Fields add, subtract, negate, scale by a plain
    number and go into `sum`. One of two may be any function that takes plain points and returns
    gauss or a Quantity. The result is only a field: twice a rope is not a rope.

    A subclass defines `evaluate`. If it has an attribute `source_surface`, field lines are traced
    up to that radius.

    >>> total = UniformField((0, 0, 1)) + (lambda points: points)
    >>> total([1, 2, 3])
    array([1., 2., 4.])
    >>> (total - 2 * UniformField((1, 0, 0)))([1, 2, 3])
    array([-1.,  2.,  4.])
    """

    # An array or a Quantity then leaves arithmetic to the field, and makes no array of fields.
    __array_ufunc__ = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if isfunction(evaluate := vars(cls).get("evaluate")):
            cls.evaluate = _given_plain_points(evaluate)  # type: ignore[method-assign]

    @abstractmethod
    def evaluate(self, points: Array) -> Array:
        """Return B (n, 3) at points that are already a contiguous float array (n, 3)."""

    def __call__(self, points: ArrayLike) -> Array:
        points = as_points(points)
        values = self.evaluate(points.reshape(-1, 3))
        return as_array(values, FIELD, "a field's values").reshape(points.shape)

    def __add__(self, other: FieldLike | int) -> "Field":
        return _combine((1, self), (1, other))

    def __radd__(self, other: FieldLike | int) -> "Field":
        return _combine((1, other), (1, self))

    def __sub__(self, other: FieldLike | int) -> "Field":
        return _combine((1, self), (-1, other))

    def __rsub__(self, other: FieldLike | int) -> "Field":
        return _combine((-1, self), (1, other))

    def __mul__(self, factor: float) -> "Field":
        return _combine((float(factor), self)) if isinstance(factor, Real) else NotImplemented

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> "Field":
        return self * (1 / float(divisor)) if isinstance(divisor, Real) else NotImplemented

    def __neg__(self) -> "Field":
        return self * -1

    def __pos__(self) -> "Field":
        return self


def as_field(field: FieldLike, name: str = "the field") -> Field:
    """Return any function of points as a Field, whose values are plain numbers in gauss."""
    if isinstance(field, Field):
        return field
    if not callable(field):
        raise TdgenError(
            f"{name} must be a function from points to B, such as a PotentialField, "
            f"not {describe(field)}"
        )
    return _Function(field)


def source_surface_of(*fields: object) -> float | None:
    """Return the radius of the highest source surface that these fields have, if any has one."""
    radii = [getattr(field, "source_surface", None) for field in fields]
    known = [as_number(r, LENGTH, "the source surface") for r in radii if r is not None]
    return max(known, default=None)


@dataclass(frozen=True)
class _Function(Field):
    function: FieldLike

    @property
    def source_surface(self) -> float | None:
        return source_surface_of(self.function)

    def evaluate(self, points: Array) -> Array:
        values = as_array(self.function(points), FIELD, "a field's values")
        if values.shape == points.shape:
            return values
        if values.shape not in ((), (3,), (1, 3)):
            raise TdgenError(
                f"a field must return one vector for each point: it gave the shape "
                f"{values.shape} for points of the shape {points.shape}"
            )
        return np.zeros_like(points) + values

    def __repr__(self) -> str:
        return getattr(self.function, "__name__", None) or repr(self.function)


@dataclass(frozen=True)
class _Sum(Field):
    """Fields, each times its factor."""

    terms: tuple[tuple[float, Field], ...]

    @property
    def source_surface(self) -> float | None:
        return source_surface_of(*(field for _, field in self.terms))

    def evaluate(self, points: Array) -> Array:
        total = np.zeros(points.shape)
        for factor, field in self.terms:
            total += factor * field(points)
        return total

    def __repr__(self) -> str:
        signs = {1.0: "", -1.0: "-"}
        terms = (f"{signs.get(factor, f'{factor:g} * ')}{field!r}" for factor, field in self.terms)
        return " + ".join(terms).replace(" + -", " - ")


def terms_of(field: Field) -> tuple[tuple[float, Field], ...]:
    """Return the fields that were added to make a field, each with its factor."""
    return field.terms if isinstance(field, _Sum) else ((1.0, field),)


def is_function(field: Field) -> bool:
    """Tell whether a field is only a plain function, of which nothing more is known."""
    return isinstance(field, _Function)


def _combine(*operands: tuple[float, Any]) -> Any:
    """Return one flat sum, or NotImplemented. The number 0, which starts `sum`, adds nothing."""
    terms: list[tuple[float, Field]] = []
    for factor, operand in operands:
        if callable(operand):
            terms += [(factor * own, field) for own, field in terms_of(as_field(operand))]
        elif not (isinstance(operand, Real) and operand == 0):
            return NotImplemented
    return _Sum(tuple(terms))


@dataclass(frozen=True, eq=False)
class UniformField(Field):
    """The same `vector` (3,), in gauss or as a Quantity, everywhere."""

    vector: ArrayLike

    __repr__ = short_repr

    def __post_init__(self) -> None:
        vector = as_array(self.vector, FIELD, "a uniform field")
        if vector.shape not in ((), (3,)):
            raise TdgenError(f"a uniform field must have the shape (3,), not {vector.shape}")
        object.__setattr__(self, "vector", vector)

    def evaluate(self, points: Array) -> Array:
        return np.zeros_like(points) + np.asarray(self.vector)


@dataclass(frozen=True, eq=False)
class ChargePair(Field):
    """Two opposite magnetic charges, the idealized spots of a bipolar region.

    B = charge · (d₊/|d₊|³ − d₋/|d₋|³), where d₊ and d₋ point from the charges to the point.

    Parameters
    ----------
    positive, negative
        The charges' positions (3,), in solar radii or as a Quantity or a SkyCoord.
    charge
        Each one's flux over 4π, in G R☉² or as a Quantity.
    """

    positive: ArrayLike
    negative: ArrayLike
    charge: float

    __repr__ = short_repr

    def __post_init__(self) -> None:
        convert_fields(self, charge=FLUX_IN_RADII)
        for name in ("positive", "negative"):
            object.__setattr__(self, name, as_point(getattr(self, name), f"the {name} position"))

    def evaluate(self, points: Array) -> Array:
        plus, minus = points - np.asarray(self.positive), points - np.asarray(self.negative)
        return self.charge * (plus / norm(plus)[:, None] ** 3 - minus / norm(minus)[:, None] ** 3)


def radial_field(field: FieldLike, up: Array, radius: float = 1.0) -> Array:
    """Return B_r (…) on the sphere of a radius, over the unit vectors `up` (…, 3)."""
    return dot(field(radius * up), up)


def inversion_lines(field: FieldLike, grid: Array, height: float) -> list[Array]:
    """Return, as unit vectors (n, 3), the lines where B_r = 0 at a height above a grid of them."""
    from contourpy import contour_generator

    radial = radial_field(field, grid, 1 + height)
    radial *= np.copysign(1, radial.flat[0])  # A reversed field gives the same points in turn.
    lines = []
    for contour in contour_generator(z=radial, line_type="Separate").lines(0):
        # Each point lies on the edge between two nodes.
        column, row = np.transpose(np.asarray(contour)).round(9)
        before, after = (
            grid[f(row).astype(int), f(column).astype(int)] for f in (np.floor, np.ceil)
        )
        lines.append(unit(before + (row % 1 + column % 1)[:, None] * (after - before)))
    return lines


def jacobian(field: FieldLike, points: Array, step: float) -> Array:
    """Return ∂B_i/∂x_j (…, 3, 3) by central differences."""
    offsets = step * np.stack([np.eye(3), -np.eye(3)])
    values = field(points[..., None, None, :] + offsets)
    return np.swapaxes(values[..., 0, :, :] - values[..., 1, :, :], -1, -2) / (2 * step)
