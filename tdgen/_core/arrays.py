"""Array types, small sums on vectors, and short reprs for the objects that hold arrays."""

from dataclasses import fields
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import TdgenError

# The type of an array of floats, for annotations.
Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]

# A repr shows longer sequences by their size.
_MOST_ITEMS = 3


def check_shapes(**arrays: Array) -> None:
    """Refuse arguments whose shapes do not broadcast together."""
    try:
        np.broadcast(*arrays.values())
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise TdgenError(f"these shapes do not broadcast together: {shapes}") from None


def dot(first: Array, second: Array) -> Array:
    """Return the scalar products of vectors along the last axis."""
    return np.sum(first * second, axis=-1)


def norm(vectors: Array) -> Array:
    """Return the length of vectors along the last axis."""
    return np.sqrt(np.einsum("...i,...i->...", vectors, vectors))


def unit(vectors: Array) -> Array:
    """Return vectors scaled to length 1 along the last axis."""
    return vectors / norm(vectors)[..., None]


def perpendicular(vectors: Array) -> Array:
    """Return a unit vector (…, 3) at a right angle to each of the vectors."""
    return unit(np.cross(vectors, np.eye(3)[np.argmin(np.abs(vectors), axis=-1)]))


def short_repr(instance: Any) -> str:
    """Show a dataclass with its numbers rounded, and its arrays by their shapes.

    Use it as `__repr__ = short_repr` in the class's body.
    """
    shown = (field.name for field in fields(instance) if field.repr)
    return repr_of(instance, **{name: getattr(instance, name) for name in shown})


def repr_of(instance: object, /, **values: object) -> str:
    """Show an object by its class and the given values."""
    inside = ", ".join(f"{name}={_short(value)}" for name, value in values.items())
    return f"{type(instance).__name__}({inside})"


def _short(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.5g}"
    if isinstance(value, np.ndarray):
        small = value.ndim <= 1 and value.size <= _MOST_ITEMS
        return _short(value.tolist()) if small else f"<array {value.shape}>"
    if type(value) is tuple or type(value) is list:
        if len(value) > _MOST_ITEMS:
            return f"<{len(value)} items>"
        return f"({', '.join(map(_short, value))})"
    return repr(value)
