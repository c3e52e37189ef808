"""A flight's white light as FITS frames, with the coordinates that sunpy reads."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from astropy import constants
from astropy.io import fits

import tdgen
from tdgen.flight import CORONAGRAPHS, Coronagraph, SkyImage

from .._support.earth import signed, stonyhurst_longitude, sub_earth
from .flight import FlightRecord
from .record import SkyRecord

PIXELS = 256
# A header needs a date, so a run with none is given this.
_NOMINAL_START = datetime(2000, 1, 1, 12)
_SOLAR_RADIUS = float(constants.R_sun.si.value)
_MJD_ZERO = datetime(1858, 11, 17)


def write_frames(
    images: Sequence[SkyImage], flight: FlightRecord, sky: SkyRecord, folder: Path
) -> None:
    """Write each image's total and polarized brightness, in each field of view."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, coronagraph in CORONAGRAPHS.items():
        for number, image in enumerate(images):
            header = _header(name, coronagraph, flight, sky, image.time)
            for kind, values in image.frame(coronagraph, PIXELS)._asdict().items():
                header["BTYPE"] = f"{kind} brightness"
                path = folder / f"{name.lower()}_{kind}_{number:03d}.fits"
                fits.writeto(path, values.astype(np.float32), header, overwrite=True)


def _header(
    name: str, coronagraph: Coronagraph, flight: FlightRecord, sky: SkyRecord, seconds: float
) -> fits.Header:
    start = flight.start_time or _NOMINAL_START
    time, distance = start + timedelta(seconds=seconds), sky.observer_distance_rsun
    # The flight leaves out the Sun's rotation, so its observer keeps its Stonyhurst longitude.
    longitude = signed(round(stonyhurst_longitude(sky.observer_longitude_deg, start), 9))
    scale = 3600 * math.degrees(2 * coronagraph.outer / PIXELS / distance)
    cards = [
        ("BUNIT", "", "In units of the solar disc's mean brightness"),
        ("BTYPE", "", "Thomson-scattered by the model's electrons"),
        ("OBSRVTRY", "tdgen", "A simulation, and not an observation"),
        ("INSTRUME", "synthetic coronagraph", ""),
        ("DETECTOR", f"synthetic {name}", f"The field of view of {coronagraph.name}"),
        ("CREATOR", f"tdgen {tdgen.__version__}", ""),
        ("DATE-OBS", time.isoformat(timespec="milliseconds"), _about_the_date(flight)),
        ("MJD-OBS", (time - _MJD_ZERO) / timedelta(days=1), ""),
        ("TIMESYS", "UTC", ""),
        ("ELAPSED", seconds, "[s] Since the start of the flight"),
        ("R_INNER", coronagraph.inner, "[solRad] Pixels outside the field are NaN"),
        ("R_OUTER", coronagraph.outer, "[solRad]"),
        ("HGLN_OBS", longitude, "[deg] Stonyhurst"),
        ("HGLT_OBS", sky.observer_latitude_deg, "[deg]"),
        ("CRLN_OBS", (longitude + sub_earth(time).longitude) % 360, "[deg] Carrington"),
        ("CRLT_OBS", sky.observer_latitude_deg, "[deg]"),
        ("DSUN_OBS", distance * _SOLAR_RADIUS, "[m]"),
        ("RSUN_REF", _SOLAR_RADIUS, "[m]"),
        ("RSUN_OBS", 3600 * math.degrees(math.asin(1 / distance)), "[arcsec]"),
    ]
    for axis, kind in enumerate(("HPLN-TAN", "HPLT-TAN"), 1):
        values = {"CTYPE": kind, "CUNIT": "arcsec", "CRPIX": (PIXELS + 1) / 2, "CDELT": scale}
        cards += [(f"{key}{axis}", value, "") for key, value in (values | {"CRVAL": 0.0}).items()]
    return fits.Header(cards)


def _about_the_date(flight: FlightRecord) -> str:
    return "The start plus ELAPSED" if flight.start_time else "Nominal: the run has no date"
