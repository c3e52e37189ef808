"""The state that the solver evolves and saves."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core.errors import TdgenError

Table: TypeAlias = NDArray[np.float32]

# The rows of the variables: ρ/ρ₀, P/P₀, the tracer, the flow u, and the field b less the potential
# one. A vector takes three rows, for its Cartesian components.
DENSITY, PRESSURE, TRACER, FLOW, FIELD, VARIABLES = 0, 1, 2, 3, 6, 9
# The tracer's row holds it plus this. Tails that fade to 0 would be denormal numbers, and slow.
TRACER_OFFSET = 1.0

_VERSION = 1


def at_rest(padded_shape: tuple[int, ...]) -> Table:
    """Return the variables of a corona at rest, with no tracer."""
    variables = np.zeros((VARIABLES, *padded_shape), np.float32)
    variables[[DENSITY, PRESSURE]], variables[TRACER] = 1, TRACER_OFFSET
    return variables


@dataclass(frozen=True, eq=False)
class State:
    """The `variables` [row, i, j, k], ghost cells included, at a `time` and after some `steps`.

    `next_step` is the longest time step that is stable now, and `first_step` is what that was at
    the start. So a state holds all that its solver needs to go on as if it had never stopped.
    """

    variables: Table = field(repr=False)
    time: float
    steps: int
    next_step: float
    first_step: float

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Return the state as named arrays, such as `numpy.savez` takes."""
        return {name: np.asarray(v) for name, v in {"version": _VERSION, **vars(self)}.items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]]) -> Self:
        """Return the state that `to_arrays` gave. Any other arrays among them are ignored."""
        names = (member.name for member in fields(cls))
        variables, *numbers = stored(arrays, "saved state", _VERSION, *names)
        return cls(variables, *(number.item() for number in numbers))


def stored(
    arrays: Mapping[str, NDArray[Any]], kind: str, version: int, *names: str
) -> list[NDArray[Any]]:
    """Return the named arrays of something that was stored, and refuse another kind or version."""
    if "version" in arrays and arrays["version"] != version:
        raise TdgenError(f"this {kind} has version {arrays['version']}, not {version}")
    if missing := [name for name in ("version", *names) if name not in arrays]:
        raise TdgenError(f"this is no {kind}: it lacks {', '.join(missing)}")
    return [arrays[name] for name in names]
