"""A coronagraph's image of the CME, turned north up and put on a grid in solar radii."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import tdgen
from tdgen import Array

from .view import View

if TYPE_CHECKING:
    from sunpy.map import GenericMap

    from tdgen.flight import Coronagraph

PIXELS = 384
DETECTORS = ("C2", "C3", "COR1", "COR2")


@dataclass(frozen=True, eq=False)
class Coronagram:
    """An image in white light. Its `pixels` [north, west] are NaN outside the field of view.

    The `observer` is a distance in solar radii, and a Carrington longitude and latitude.
    """

    coronagraph: "Coronagraph"
    time: datetime
    observer: tuple[float, float, float]
    pixels: Array
    path: Path | None
    sha256: str | None

    @classmethod
    def of(cls, image: "GenericMap", path: Path | None, sha256: str | None) -> "Coronagram":
        from scipy.ndimage import map_coordinates, uniform_filter

        from tdgen.flight import CORONAGRAPHS, Coronagraph

        view = View.of(image)
        coronagraph = CORONAGRAPHS.get(detector_of(image), Coronagraph("SECCHI COR1", 1.3, 4.0))
        inner, outer = coronagraph.inner, coronagraph.outer
        west, north = np.meshgrid(*[sky_grid(outer)] * 2)
        columns, rows = view.pixels_of(np.stack([west, north], -1) @ view.axes[:2])
        data = np.nan_to_num(image.data.astype(float))
        smooth = uniform_filter(data, max(1, round(2 * outer / PIXELS / view.pixel)))
        pixels = map_coordinates(smooth, [rows, columns], order=1, cval=np.nan)
        pixels[(np.hypot(west, north) < inner) | (np.hypot(west, north) > outer)] = np.nan
        distance, longitude, latitude = map(float, tdgen.to_spherical(view.observer))
        return cls(coronagraph, view.time, (distance, longitude, latitude), pixels, path, sha256)


def detector_of(image: "GenericMap") -> str:
    """Return the name of an image's coronagraph, or nothing if it has none."""
    name = str(image.meta.get("detector")).strip().upper().removeprefix("SYNTHETIC ")
    return name if name in DETECTORS else ""


def sky_grid(outer: float) -> Array:
    """Return the middles of the pixels along either axis, in solar radii."""
    return outer * (2 * np.arange(PIXELS) + 1 - PIXELS) / PIXELS
