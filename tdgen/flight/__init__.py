"""The flight of a CME through the solar wind, and what a coronagraph sees of it."""

from ._coronagraph import (
    CORONAGRAPHS,
    Coronagraph,
    SkyImage,
    SkyMeasures,
    measure_in_sky,
    sky_images,
)
from ._matching import Attempt, Matcher
from ._white_light import Brightness, Observer, thomson_brightness

__all__ = [
    "CORONAGRAPHS",
    "Attempt",
    "Brightness",
    "Coronagraph",
    "Matcher",
    "Observer",
    "SkyImage",
    "SkyMeasures",
    "measure_in_sky",
    "sky_images",
    "thomson_brightness",
]
