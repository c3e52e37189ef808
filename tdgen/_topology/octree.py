"""Any field as polynomials in cells that are small only where the field is rough.

The corona is cut into the six faces of a cube, with the coordinates u and v of the face and the
depth 1 − 1/r. So no cell has a pole, or reaches under the surface. In each cell B is a polynomial
of degree 4 in each coordinate, through Lobatto's nodes, which neighbours of one size share. Further
points measure its error, and the cells that would send a line furthest astray are split first.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import Array, Indices, norm
from .._core.compiling import kernel
from .._core.fields import Field
from .._core.lanes import WIDTH
from .._core.threads import in_threads
from .stepping_kernel import aligned

# Cells along a face's edge before any is split, and the most times that one can be.
ROOTS, DEPTH = 10, 16
NODES = 5

_LOBATTO = -np.cos(np.linspace(0, np.pi, NODES))
# Interpolation is worst about here, between the nodes.
_CHECKS = np.array(list(product((-0.38, 0.38), repeat=3)))
_PLACES = np.vstack([list(product(_LOBATTO, repeat=3)), _CHECKS])
_POWERS = np.prod(_PLACES[:, None] ** list(product(range(NODES), repeat=3)), axis=-1)
# This takes the values at the nodes to the polynomial's coefficients, and its values at the checks.
_FIT = np.vstack([np.eye(NODES**3), _POWERS[NODES**3 :]]) @ np.linalg.inv(_POWERS[: NODES**3])
_OCTANTS = np.array(list(product((0, 1), repeat=3)))
# So many cells are sampled at a time, which stay in the processor's cache.
_BATCH = 128


class Octree(NamedTuple):
    """The polynomials of the leaves, and the way to them.

    Attributes
    ----------
    values
        [leaf, power of u, power of v] holds the powers of the depth for three components. The last
        number of a leaf's first row is its error in gauss.
    children
        For each cell, the first of its eight children, or −1 less the number of its leaf. The roots
        come first, as [face, u, v, layer].
    layers, layer_depth
        The number of roots from the surface to the top, and the depth that each spans.
    """

    values: NDArray[np.float32]
    children: NDArray[np.int32]
    layers: int
    layer_depth: float


def grow_octree(field: Field, top: float, tolerance: float, max_cells: int) -> Octree:
    """Split cells until each one's relative error times its width is under the tolerance."""
    layers = math.ceil((1 - 1 / top) * ROOTS / 2)
    layer_depth = (1 - 1 / top) / layers
    # Rows of the face, the level, and three indices at that level.
    new = np.array(list(product(range(6), [0], range(ROOTS), range(ROOTS), range(layers))))
    room = max(max_cells, len(new))
    # A cell that is split hands its leaf on to its first child.
    values = aligned((room, NODES, NODES, WIDTH), np.float32)
    cells, nodes, strays = np.empty((room, 5), int), np.empty(room, int), np.zeros(room)
    children, leaves, count = np.empty(0, np.int32), np.arange(len(new)), len(new)
    while len(new):
        cells[leaves], nodes[leaves] = new, len(children) + np.arange(len(new))
        children = np.append(children, -1 - leaves.astype(np.int32))
        batches = -(-len(new) // _BATCH)
        in_threads(_fill, batches, field, new, leaves, layer_depth, values, strays)
        worst = np.flatnonzero(strays > max(tolerance, strays.max() / 4))
        worst = worst[np.argsort(-strays[worst], kind="stable")][: (room - count) // 7]
        children[nodes[worst]] = len(children) + 8 * np.arange(len(worst))
        new = np.repeat(cells[worst], 8, axis=0)
        new[:, 1] += 1
        new[:, 2:] = 2 * new[:, 2:] + np.tile(_OCTANTS, (len(worst), 1))
        others = count + np.arange(7 * len(worst)).reshape(-1, 7)
        leaves, count = np.column_stack([worst, others]).ravel(), count + others.size
    return Octree(values[:count].reshape(-1, WIDTH), children, layers, layer_depth)


def _fill(
    first: int,
    last: int,
    field: Field,
    cells: Indices,
    leaves: Indices,
    layer_depth: float,
    values: NDArray[np.float32],
    strays: Array,
) -> None:
    """Fit batches of cells, and note how far each could send a line astray."""
    for start in range(first * _BATCH, last * _BATCH, _BATCH):
        own, at = cells[start : start + _BATCH], leaves[start : start + _BATCH]
        values[at], shares = _fit(field(_points(own, layer_depth)))
        strays[at] = np.where(own[:, 1] < DEPTH, shares * 2.0 ** (1 - own[:, 1]) / ROOTS, 0)


@kernel()
def _points(cells: Indices, layer_depth: float) -> Array:
    """Return the points (cell, place, 3) at which cells are sampled."""
    points = np.empty((len(cells), len(_PLACES), 3))
    for n in range(len(cells)):
        axis, size = cells[n, 0] // 2, 0.5 ** (cells[n, 1] + 1)
        for p in range(len(_PLACES)):
            u = (2 * cells[n, 2] + 1 + _PLACES[p, 0]) * size * (2 / ROOTS) - 1
            v = (2 * cells[n, 3] + 1 + _PLACES[p, 1]) * size * (2 / ROOTS) - 1
            depth = (2 * cells[n, 4] + 1 + _PLACES[p, 2]) * size * layer_depth
            height = (1 - 2 * (cells[n, 0] % 2)) / ((1 - depth) * math.sqrt(1 + u * u + v * v))
            points[n, p, axis] = height
            points[n, p, (axis + 1) % 3], points[n, p, (axis + 2) % 3] = u * height, v * height
    return points


def _fit(samples: Array) -> tuple[NDArray[np.float32], Array]:
    """Return the leaves of cells' samples, and each one's error over its mean field.

    That share is 1 if only some samples are finite, and 0 if none is.
    """
    count, nodes = len(samples), samples[:, : NODES**3]
    with np.errstate(all="ignore"):
        results = np.tensordot(nodes, _FIT, (1, 1)).swapaxes(1, 2)
        errors = norm(results[:, NODES**3 :] - samples[:, NODES**3 :]).max(axis=1)
        strengths = norm(nodes)
        shares = np.minimum(errors / strengths.mean(axis=1), 1)
        leaves = np.zeros((count, NODES, NODES, WIDTH), np.float32)
        leaves[..., :-1] = results[:, : NODES**3].reshape(count, NODES, NODES, -1)
        leaves[:, 0, 0, -1] = errors
    partly = np.isfinite(strengths).any(axis=1) & ~np.isfinite(errors)
    return leaves, np.where(partly, 1, np.nan_to_num(shares))
