"""The synthetic Sun of ``data/demo_sun.toml``: its field, its flare, and a map like GONG's."""

import gzip
import tomllib
from datetime import datetime
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from tdgen import Array, SurfaceMap, to_cartesian

from .._support.dates import as_utc
from .._support.earth import sub_earth
from .._support.resources import shipped

_ROWS, _COLUMNS = 180, 360


def demo_source() -> tuple[float, float]:
    """Return the Carrington longitude and latitude of the synthetic Sun's active region."""
    region = _description()["region"]
    return region["longitude"], region["latitude"]


def synthetic_field(points: Array, center: tuple[float, float] | None = None) -> Array:
    """Return B_r at surface points (…, 3), with the region at `center` or at its own place."""
    description = _description()
    dipole, region = description["dipole"], description["region"]
    field = dipole["field"] * points @ to_cartesian(1, dipole["longitude"], dipole["latitude"])

    place = _in_region(points, center)
    for pair in region["pairs"]:
        across, along = pair["width"]
        for sign in (1, -1):
            away = place + sign * complex(*pair["offset"])
            spread = (away.real / across) ** 2 + (away.imag / along) ** 2
            field += sign * pair["field"] * np.exp(-spread / 2)
    return field


def flare_times() -> tuple[datetime, datetime, datetime]:
    """Return the times of the map, of the flare's start and of the flare's image."""
    description = _description()
    return description["time"], description["flare"]["start"], description["flare"]["time"]


def synthetic_light(points: Array) -> Array:
    """Return the flare's brightness in 1600 Å at surface points (…, 3), over the quiet Sun's."""
    from scipy.interpolate import make_interp_spline
    from scipy.spatial import KDTree

    flare, place = _description()["flare"], _in_region(points)
    knots = np.linspace(0, 1, len(flare["ribbon"]))
    ribbon = make_interp_spline(knots, flare["ribbon"])(np.linspace(0, 1, 200))
    distance, _ = KDTree([*ribbon, *-ribbon]).query(np.stack([place.real, place.imag], axis=-1))
    plage = 2 * np.tanh(np.abs(synthetic_field(points)) / 60)
    kernels = np.exp(0.8 * np.sin(5 * place.imag))
    return 1 + plage + 30 * kernels * np.exp(-((distance / flare["half_width"]) ** 2))


def write_synthetic_sun(
    path: Path | str, time: datetime | None = None, center: tuple[float, float] | None = None
) -> Path:
    """Write the synthetic Sun as a FITS file, gzipped if the name ends in ``.gz``.

    The map is rolled for its `time`, as GONG's are. The region keeps its Carrington place at any
    time, unless `center` gives another longitude and latitude.
    """
    from astropy.io import fits

    cards = _cards(as_utc(time or _description()["time"]))
    grid = SurfaceMap(np.zeros((_ROWS, _COLUMNS)), "sine", cards["LONG0"])
    # Rounding hides the last bits of exp and sin, which differ between machines.
    values = synthetic_field(grid.points, center).round(4) + 0.0
    buffer = BytesIO()
    fits.PrimaryHDU(values.astype(np.float32), fits.Header(cards)).writeto(buffer)
    path, content = Path(path), buffer.getvalue()
    path.write_bytes(gzip.compress(content, 1, mtime=0) if path.suffix == ".gz" else content)
    return path


def _in_region(points: Array, center: tuple[float, float] | None = None) -> Array:
    """Return x + iy of surface points, in degrees along the region's own axes."""
    longitude, latitude = center or demo_source()
    up, north = to_cartesian(1, longitude, [latitude, latitude + 90])
    # The stereographic projection has no second image on the far side.
    place = np.degrees(2) * (points @ np.cross(north, up) + 1j * (points @ north))
    turn = np.exp(1j * np.radians(_description()["region"]["tilt"]))
    return place * (turn / np.maximum(1 + points @ up, 1e-9))


def _description() -> dict[str, Any]:
    return tomllib.loads((shipped("data") / "demo_sun.toml").read_text(encoding="utf-8"))


def _cards(time: datetime) -> dict[str, Any]:
    rotation = sub_earth(time).rotation
    # GONG puts the central meridian 60° from the left edge.
    edge = round(-360 * rotation - 60) % 360
    return {
        "ORIGIN": "tdgen: a synthetic Sun, not an observation",
        "SYNTHET": True,
        "TELESCOP": "synthetic, in the layout of NSO-GONG",
        "DATE-OBS": f"{time:%Y-%m-%d}",
        "TIME-OBS": f"{time:%H:%M}",
        "CAR_ROT": int(rotation),
        "CRNOW": round(rotation, 6),
        "BUNIT": "Gauss",
        "CTYPE1": "CRLN-CEA",
        "CTYPE2": "CRLT-CEA",
        "CRPIX1": (_COLUMNS + 1) / 2,
        "CRPIX2": (_ROWS + 1) / 2,
        "CRVAL1": (edge + 180) % 360,
        "CRVAL2": 0.0,
        "CDELT1": 360 / _COLUMNS,
        "CDELT2": round(2 / _ROWS, 7),
        "PV2_1": 1.0,
        "LONG0": edge,
        "MAPEDGE": edge,
    }
