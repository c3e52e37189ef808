"""The part of a rope's axis that lies under the surface, and closes its current."""

import numpy as np

from .._core.arrays import Array, dot, norm

# A closed spline's control points above the surface, and on each of the two arcs below it.
ABOVE, BELOW = 20, 7


def buried_points(feet: Array, tangents: Array, count: int) -> Array:
    """Return points (n, 2·count, 3) under the surface, from the second footpoint to the first.

    They lie on the two arcs of circles that join the legs without a corner, given the unit
    `tangents` (n, 2, 3) at the `feet` (n, 2, 3). So the buried part has no freedom of its own, and
    that of a circle is the rest of the circle.
    """
    end, start = np.split(feet, 2, axis=1)
    arriving, leaving = np.split(tangents, 2, axis=1)
    chord = end - start
    ahead, turn = dot(chord, leaving + arriving), 2 - 2 * dot(leaving, arriving)
    # Each arc is a rational Bézier curve, and all four of their legs have this length.
    leg = ((np.sqrt(ahead**2 + turn * dot(chord, chord)) - ahead) / turn)[..., None]
    first, second = start + leg * leaving, end - leg * arriving
    junction, steps = (first + second) / 2, np.arange(count) / count
    arcs = _circular(start, first, junction, steps), _circular(junction, second, end, steps)
    return np.concatenate(arcs, axis=1)


def _circular(start: Array, corner: Array, end: Array, shares: Array) -> Array:
    """Return points (n, m, 3) at shares (m,) of the arcs whose end tangents meet at `corner`."""
    cosine = np.minimum(norm(end - start) / (2 * norm(corner - start)), 1 - 1e-12)[..., None]
    quarter = np.arccos(cosine) / 2
    t = (1 + np.tan(quarter * (2 * shares[:, None] - 1)) / np.tan(quarter)) / 2
    weights = (1 - t) ** 2, 2 * t * (1 - t) * cosine, t**2
    return (weights[0] * start + weights[1] * corner + weights[2] * end) / sum(weights)
