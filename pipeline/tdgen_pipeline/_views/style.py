"""How a run looks and what it is called, in the picture, the window and the report alike."""

from dataclasses import dataclass

import numpy as np

from tdgen import Array

from .._results.record import Record

SKY, INK = "#0d1321", "#f2f4f8"
# White is positive, as in a magnetogram. Grey leaves every hue to the lines.
FIELD_COLORS = "gray"
# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
ORANGE, SKY_BLUE, GREEN, YELLOW = "#E69F00", "#56B4E9", "#009E73", "#F0E442"
BLUE, VERMILION, PURPLE = "#0072B2", "#D55E00", "#CC79A7"
TUBE_OPACITY = 0.22
FIELD_LABEL = "Bᵣ [G]"
# So many of the best candidates are marked with their numbers.
NUMBERED = 6


@dataclass(frozen=True)
class Look:
    """A block's name in a legend, its colour, its width in pixels, and whether it starts on.

    A surface has that `opacity`.
    """

    label: str
    color: str
    width: float = 3.4
    shown: bool = True
    opacity: float = 0.45


LOOKS = {
    "surface": Look("Surface Br", "#999999"),
    "inversion_line": Look("Inversion line", "#f3ead7", 1.4),
    "filament": Look("Flux rope", "#bff0dc"),
    "twisted": Look("Twisted, in the rope", GREEN, 5),
    "looping": Look("Looping around it", SKY_BLUE),
    "strapping": Look("Strapping arcade", VERMILION),
    "below": Look("Closed below the rope", BLUE),
    "separating": Look("Separating, through a null", YELLOW, 3),
    "open": Look("Open", PURPLE, 2.4),
    "other": Look("Other closed lines", "#d9dde5", 1.2, shown=False),
    "nulls": Look("Null points", "#ffffff"),
    "null_lines": Look("Null line", "#ffffff", 6),
    "spines": Look("Spines", "#ffffff", 2.5, shown=False),
    "fans": Look("Fans", ORANGE, 1.3, shown=False),
    "separators": Look("Separators", "#ffffff", 5),
    "longer_separators": Look("Longer separators", "#ffffff", 1.6, shown=False),
    "hyperbolic_flux_tube": Look("Hyperbolic flux tube", PURPLE, 5, shown=False),
    "fan_surfaces": Look("Fan surfaces", ORANGE, shown=False, opacity=0.35),
    "bald_patches": Look("Bald patches", ORANGE, 4),
    "bald_patch_surfaces": Look("Bald patches' surfaces", SKY_BLUE, shown=False),
    "neutral_lines": Look("Neutral line", PURPLE, 2.4, shown=False),
    "image": Look("Flare image", ORANGE, shown=False),
}


def field_limit(values: Array) -> float:
    """Return a round field strength at which colours saturate: all but the cores stay below it."""
    return float(f"{np.percentile(np.abs(values), 98.5):.1g}") or 1.0


def map_title(record: Record) -> str:
    """Name the map. A synthetic one says so first."""
    source = record.magnetogram
    parts = ["Synthetic Sun, not an observation" if source.synthetic else source.kind]
    if source.time:
        parts.append(f"{source.time:%Y-%m-%d %H:%M} UT")
    elif source.carrington_rotation:
        parts.append(f"Carrington rotation {int(source.carrington_rotation)}")
    if source.realization:
        parts.append(f"realization {source.realization}")
    return ", ".join(parts)


def title(record: Record) -> str:
    """Name the event's time, if it is not the map's, and the map."""
    event, source = record.event.get("time", "").replace("T", " ")[:16], map_title(record)
    if record.magnetogram.synthetic or event in source:
        return source
    return f"Event of {event}  ·  {source}"


def subtitle(record: Record) -> str:
    """Say where the filament is, and how well it is held."""
    filament, strapping = record.filament, record.strapping
    return (
        f"Flux rope at Carrington {filament.longitude_deg:.1f}°, {filament.latitude_deg:.1f}°  ·  "
        f"helicity {filament.helicity:+d}  ·  strapping field {strapping.used_G:.3g} G  ·  "
        f"drive {filament.drive:g}  ·  "
        f"imbalance {strapping.imbalance:.2f}  ·  decay index {strapping.decay_index:.2f}"
    ).replace("-", "−")
