"""The record's sections on the flare's images, and on a patch in the map."""

from datetime import datetime
from typing import Literal

from .section import Place, Section


class ImageRecord(Section):
    """An image that was read."""

    path: str | None
    """Null for a sunpy Map."""
    sha256: str | None
    band: str
    """The instrument and its passband, or "mask"."""
    time: datetime
    """In UTC."""


class FlareRecord(Section):
    """What the images show. Places are Carrington longitudes and latitudes on the map."""

    images: list[ImageRecord]
    """Those that show the flare. The first is the one in image.fits."""
    map_time: datetime | None
    """The time to which the images were rotated, in UTC."""
    kind: Literal["ribbons", "kernels", "loops"]
    confidence: Literal["clear", "fair", "poor"]
    """How sure the site is."""
    doubts: list[str]
    """The codes of the remarks that say why it is not clear."""
    line: list[Place]
    """The stretch of inversion line between the ribbons."""
    longitude_deg: float
    """Of the line's middle."""
    latitude_deg: float
    direction_deg: float
    """Of the line, counter-clockwise from west, modulo 180."""
    length_deg: float
    ends: tuple[Place, Place] | None
    """The far ends of the positive and of the negative ribbon."""
    helicity: Literal[-1, 1] | None
    """Null if the ribbons do not show it."""
    helicity_from: str | None
    """Their shear, their hooks, or both."""
    reconnected_flux_Mx: float | None
    """The mean of the two ribbons' fluxes in the map's field, which is a lower bound."""

    def summary(self) -> str:
        """Return the site in one line."""
        return (
            f"{self.kind} in {self.images[0].band}, on a line of {self.length_deg:.1f}° at "
            f"{self.longitude_deg:.1f},{self.latitude_deg:.1f}; the site is {self.confidence}"
        )


class PatchRecord(Section):
    """A SHARP's radial field, set into the map."""

    path: str
    """The file of B_r."""
    sha256: str
    time: datetime | None
    """In UTC."""
    shown_time: datetime | None
    """The time to which the region's place in the map belongs."""
    longitude_deg: float
    """The Carrington place of the patch's middle in the map, after the shift."""
    latitude_deg: float
    shift_deg: float
    """How far west the patch was moved, for the differential rotation."""
    scaling: float
    """The share by which the positive field was weakened, and the negative strengthened."""
    correlation: float
    """Of the map and the patch, on scales of 3° and more."""
    peak_G: float
    """The greatest |B_r| in the patch that the harmonics hold."""
