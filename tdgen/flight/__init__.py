"""The flight of a CME through the solar wind, and what a coronagraph sees of it."""

from ._cloud import Cloud
from ._coronagraph import (
    CORONAGRAPHS,
    Coronagraph,
    SkyImage,
    SkyMeasures,
    measure_in_sky,
    sky_images,
)
from ._flight import Flight, Moment, Result, Snapshot
from ._grids import COARSE_CELLS, DEFAULT_CELLS
from ._matching import Attempt, Matcher
from ._measures import Sample
from ._white_light import Brightness, Observer, thomson_brightness
from ._wind import SettledCorona, Wind, settle

__all__ = [
    "COARSE_CELLS",
    "CORONAGRAPHS",
    "DEFAULT_CELLS",
    "Attempt",
    "Brightness",
    "Cloud",
    "Coronagraph",
    "Flight",
    "Matcher",
    "Moment",
    "Observer",
    "Result",
    "Sample",
    "SettledCorona",
    "SkyImage",
    "SkyMeasures",
    "Snapshot",
    "Wind",
    "measure_in_sky",
    "settle",
    "sky_images",
    "thomson_brightness",
]
