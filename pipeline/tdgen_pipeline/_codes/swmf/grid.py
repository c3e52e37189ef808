"""SWMF's grid: where each model's begins, and the box in which it is refined around the rope."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

import tdgen
from tdgen import Arc, Array, Field

from ..._support.earth import signed, sub_earth
from ..._support.remarks import Remark, note
from .commands import Block

# The apex clears the inner boundary by this much. That is more than the minor radius of nearly
# every rope, and it keeps over half of a circular arc inside the domain of each model.
_CLEARANCE = 0.05
# A model holds a rope if at least this share of its mass lies in the domain.
LEAST_SHARE = 0.5

BOX_NAME = "CMEbox"
# The cells of SWMFSOLAR's box, in degrees: 1024 around the Sun.
STANDARD_CELL = 360 / 1024
LEAST_CELLS = 4
# The box holds the rope until its top is this many times as high. It ends where SWMFSOLAR's does,
# unless that would leave a tall rope less than the least rise.
_RISE, _LEAST_RISE, _STANDARD_TOP = 3.0, 1.5, 1.5
# SWMF's frames HGR and HGI coincided then, and HGR turns once in this period.
_ALIGNED, _SIDEREAL_PERIOD = datetime(1854, 1, 1, 12), timedelta(days=25.38)


@dataclass(frozen=True)
class Model:
    """A model of the corona. Its domain starts at `inner_radius`, in solar radii."""

    name: str
    title: str
    inner_radius: float


MODELS = {
    model.name: model
    for model in (
        Model("awsom", "AWSoM", 1.0),
        Model("awsom-r", "AWSoM-R", 1.05),
        Model("sofie", "SOFIE", 1.1),
    )
}


def least_apex_height(model: str | None) -> float:
    """Return the least height of a rope's apex, in solar radii, that suits a model.

    >>> [least_apex_height(name) for name in (None, "awsom", "awsom-r", "sofie")]
    [0.0, 0.0, 0.1, 0.15]
    """
    floor = MODELS[model].inner_radius - 1 if model else 0.0
    return round(floor + _CLEARANCE, 6) if floor else 0.0


def model_starting_at(radius: float) -> Model | None:
    """Return the model whose inner boundary is at a radius, if there is one."""
    return next((m for m in MODELS.values() if abs(m.inner_radius - radius) < 1e-6), None)


def cells_per_minor_radius(arc: Arc, cell: float = STANDARD_CELL) -> float:
    """Return how many cells of `cell` degrees span the minor radius, at the apex."""
    return arc.minor_radius / (math.radians(cell) * (1 + arc.height))


def resolving_cell(arc: Arc) -> float:
    """Return the standard cell in degrees, halved until four of them span the minor radius."""
    halvings = math.ceil(math.log2(LEAST_CELLS / cells_per_minor_radius(arc)))
    return STANDARD_CELL / 2 ** max(halvings, 0)


def far_side(start: datetime) -> float:
    """Return the Carrington longitude at which ``#ROTATEHGR -1`` starts the grid."""
    return (sub_earth(start).longitude + 180) % 360


def ascending_node(start: datetime) -> float:
    """Return the Carrington longitude of the x axis of the inertial frame HGI, unturned."""
    return -360 * ((start - _ALIGNED) / _SIDEREAL_PERIOD) % 360


@dataclass(frozen=True)
class Box:
    """The box around one rope or more: its greatest radius, and its limits in degrees.

    The `longitudes` ascend, if need be from under 0 or to over 360. `thinnest` is the arc that
    needs the finest cells.
    """

    top: float
    longitudes: tuple[float, float]
    latitudes: tuple[float, float]
    thinnest: Arc


def box_around(*arcs: Arc) -> Box:
    """Return the least box that leaves each of some ropes room to rise."""
    tops, easts, wests, souths, norths = np.transpose([_extent(arc) for arc in arcs])
    widths = [np.max((easts - east) % 360 + wests - easts) for east in easts]
    east, width = float(easts[np.argmin(widths)]), min(float(min(widths)), 360)
    longitudes = east, round(east + width, 2)
    latitudes = float(souths.min()), float(norths.max())
    return Box(float(tops.max()), longitudes, latitudes, min(arcs, key=cells_per_minor_radius))


def box_commands(box: Box, start: datetime | None, seams: Iterable[float] = ()) -> list[Block]:
    """Return the regions that make up the box. The first holds an apex, and is named CMEbox.

    A region does not wrap around, so the box is cut wherever the grid's longitude may be 0: at
    Carrington longitude 0, opposite the Earth at the `start` as under ``#ROTATEHGR -1``, and at
    any other `seams`.
    """
    top, (east, west), (south, north) = box.top, box.longitudes, box.latitudes
    seams = (0.0, far_side(start) if start else 0.0, *seams)
    cuts = {round(east + (seam - east) % 360, 2) for seam in seams}
    spans = list(pairwise(sorted({east, west, *(cut for cut in cuts if cut < west)})))
    spans.sort(key=lambda span: (box.thinnest.longitude - span[0]) % 360 > span[1] - span[0])
    return [
        Block(
            "AMRREGION",
            {
                "NameRegion": BOX_NAME if number == 1 else f"{BOX_NAME}_{number}",
                "StringShape": "box_gen HGR",
                "RadiusMin": 1.0,
                "LongMin": round(low % 360, 2),
                "LatMin": south,
                "RadiusMax": top,
                "LongMax": round(low % 360 + high - low, 2),
                "LatMax": north,
            },
        )
        for number, (low, high) in enumerate(spans, 1)
    ]


def skin_of(arc: Arc) -> Array:
    """Return points (n, 3) all over a rope's skin, wherever it is above the surface."""
    around = arc.minor_radius * np.exp(1j * np.linspace(0, 2 * np.pi, 25))[:, None]
    skin = arc.position(arc.major_radius + around.real, np.linspace(-180, 180, 361), around.imag)
    return skin[np.linalg.norm(skin, axis=-1) >= 1]


def strongest_field(field: Field, arc: Arc, radius: float) -> float:
    """Return the greatest |B| at a radius, within the longitudes and latitudes of an arc's box."""
    _, east, west, south, north = _extent(arc)
    points = tdgen.to_cartesian(radius, np.linspace(east, west)[:, None], np.linspace(south, north))
    return float(np.linalg.norm(field(points), axis=-1).max())


def about_the_box(box: Box) -> Remark:
    """Return a note on what the box costs."""
    arc, spans = box.thinnest, (box.longitudes, box.latitudes)
    cell = resolving_cell(arc)
    sizes = math.degrees(math.log(box.top)), *(high - low for low, high in spans)
    _, wide, long = counts = [math.ceil(size / cell) for size in sizes]
    finer = round(STANDARD_CELL / cell)
    return note(
        "box_cells",
        f"The box asks for cells of {cell:.2g}°, {cells_per_minor_radius(arc, cell):.1f} to the "
        f"rope's minor radius. It is {wide}×{long} of them across, and holds about "
        f"{round(math.prod(counts), -3):,} if they are as high as wide."
        + f" They take steps {finer} times shorter than SWMFSOLAR's cells."
        * (finer > 1),
    )


def _extent(arc: Arc) -> tuple[float, ...]:
    """Return the greatest radius of a rope's box, and its limits east, west, south and north."""
    height = arc.major_radius + arc.minor_radius - arc.depth
    top = max(min(1 + _RISE * height, _STANDARD_TOP), 1 + _LEAST_RISE * height)
    # A rope widens as it rises, so half its height is left free on every side.
    margin = math.degrees(max(height / 2, arc.minor_radius))

    _, longitudes, latitudes = tdgen.to_spherical(skin_of(arc))
    offsets = signed(longitudes - arc.longitude)
    south, north = latitudes.min() - margin, latitudes.max() + margin
    if max(north, -south) >= 90:
        east, west = -180.0, 180.0
    else:
        sideways = margin / np.cos(np.radians(latitudes))
        east, west = max((offsets - sideways).min(), -180), min((offsets + sideways).max(), 180)
    limits = arc.longitude + east, arc.longitude + west, max(south, -90), min(north, 90)
    return round(top, 3), *(round(float(limit), 2) for limit in limits)
