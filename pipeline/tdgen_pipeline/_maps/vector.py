"""HMI's SHARP patches in the CEA projection: the vector or radial field of one active region."""

import hashlib
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from tdgen import Array, MagnetogramError, VectorMap, to_cartesian

from .dating import header_time
from .limits import MAX_GAUSS, gauss_per

_SEGMENTS = ("Br", "Bp", "Bt")
# JSOC parts a name with points, and sunpy's downloads with underscores and in lower case.
_NAME = re.compile(
    r"(?P<stem>.*?)(?<![a-z])"
    r"(b[rpt](_err)?|magnetogram|bitmap|dopplergram|continuum|conf_disambig)\.fi?ts(\.gz)?",
    re.IGNORECASE,
)
_GRID_KEYS = [f"{key}{axis}" for key in ("CTYPE", "CRPIX", "CRVAL", "CDELT") for axis in (1, 2)]
_UPRIGHT = {"CROTA2": 0, "PC1_1": 1, "PC1_2": 0, "PC2_1": 0, "PC2_2": 1}


@dataclass(frozen=True, eq=False)
class Patch:
    """A SHARP patch: its `field`, its `time` in UTC if it states one, and its projection."""

    field: VectorMap
    time: datetime | None
    projection: Any

    def covers(self, place: tuple[float, float]) -> bool:
        """Tell whether a Carrington longitude and latitude lie within the patch."""
        return _covers(self.projection, self.field.points.shape[:2], place)


@dataclass(frozen=True, eq=False)
class RadialPatch:
    """A SHARP patch's B_r in gauss, at its pixels' Carrington longitudes and latitudes."""

    radial: Array
    longitudes: Array
    latitudes: Array
    time: datetime | None
    projection: Any
    path: Path
    sha256: str

    @property
    def middle(self) -> tuple[float, float]:
        """The Carrington longitude and latitude of the middle of the array."""
        rows, columns = self.radial.shape
        place = self.projection.pixel_to_world_values((columns - 1) / 2, (rows - 1) / 2)
        return float(place[0]) % 360, float(place[1])

    def covers(self, place: tuple[float, float]) -> bool:
        """Tell whether a Carrington longitude and latitude lie within the patch."""
        return _covers(self.projection, self.radial.shape, place)


def read_radial_patch(path: Path) -> RadialPatch:
    """Read the B_r of the patch to which a file belongs. A file of another name is B_r itself."""
    path = radial_file(path)
    header, values = _read_image(path)
    if values.shape[1] * abs(header["CDELT1"]) > 180:
        raise MagnetogramError(f"{path} is a map of the whole Sun: give it as --magnetogram")
    if not (gauss := gauss_per(header["unit"])):
        raise MagnetogramError(f"{path}: its unit {header['unit']!r} (BUNIT) is unknown")
    radial = np.where(np.isfinite(values), gauss * values, np.nan)
    if (np.abs(radial) > MAX_GAUSS).any():
        raise MagnetogramError(f"{path} holds values far above any field on the Sun: it is damaged")
    projection, longitudes, latitudes = _project(path, header, values.shape)
    time, sha256 = header_time(str(header["time"])), hashlib.sha256(path.read_bytes()).hexdigest()
    return RadialPatch(radial, longitudes, latitudes, time, projection, path.absolute(), sha256)


def read_patch(path: Path) -> Patch:
    """Read the patch to which a file belongs, from its Br, Bp and Bt files in the same folder."""
    images = [_read_image(sibling) for sibling in patch_files(path)]
    (header, radial), (_, westward), (_, southward) = images
    if any(other != header or values.shape != radial.shape for other, values in images):
        raise MagnetogramError(f"{path}: its Br, Bp and Bt files differ in their grid or time")
    projection, longitude, latitude = _project(path, header, radial.shape)
    up, north = (to_cartesian(1.0, longitude, latitude + turn) for turn in (0, 90))
    field = radial[..., None] * up + westward[..., None] * np.cross(north, up)
    field -= southward[..., None] * north
    return Patch(VectorMap(up, field), header_time(str(header["time"])), projection)


def patch_files(path: Path) -> list[Path]:
    """Return the Br, Bp and Bt files of the patch to which a file belongs."""
    return _siblings(path, _SEGMENTS, "the twist needs all of Br, Bp and Bt")


def radial_file(path: Path) -> Path:
    """Return the Br file of the patch to which a file belongs, or a file that is named freely."""
    if path.is_file() and not _NAME.fullmatch(path.name):
        return path
    return _siblings(path, ["Br"], "a patch is set into the map by its radial field")[0]


def _siblings(path: Path, segments: Sequence[str], reason: str) -> list[Path]:
    if not path.is_file():
        raise MagnetogramError(f"{path}: {'it is not a file' if path.exists() else 'no such file'}")
    try:
        header, values = _open(path)
    except MagnetogramError:
        pass  # Only its name is needed, unless it is one of the three.
    else:
        # A patch of another series has no Br, Bp and Bt to ask for.
        _require_cea(path, header, values)
    if not (own := _NAME.fullmatch(path.name)):
        raise MagnetogramError(
            f"{path} is not named as a file of a SHARP CEA patch (hmi.sharp_cea_720s), whose three "
            f"components end in Br.fits, Bp.fits and Bt.fits"
        )
    present = {
        (match["stem"], match[2].lower()): other
        for other in sorted(path.parent.iterdir(), key=lambda other: other.suffix == path.suffix)
        if (match := _NAME.fullmatch(other.name))
    }
    if absent := [name for name in segments if (own["stem"], name.lower()) not in present]:
        names = " and ".join(f"{own['stem']}{name}.fits" for name in absent)
        raise MagnetogramError(f"{path}: {reason}: put {names} beside it")
    return [present[own["stem"], name.lower()] for name in segments]


def _project(
    path: Path, header: dict[str, Any], shape: tuple[int, ...]
) -> tuple[Any, Array, Array]:
    """Return a patch's projection, and the longitudes and latitudes of its pixels."""
    from astropy.wcs import WCS

    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        projection = WCS({key: header[key] for key in _GRID_KEYS})
        longitudes, latitudes = projection.pixel_to_world_values(*np.indices(shape)[::-1])
        if np.isfinite(longitudes + latitudes).all():
            return projection, longitudes, latitudes
    raise MagnetogramError(f"{path}: its CRVAL, CRPIX and CDELT put its pixels off the Sun")


def _covers(projection: Any, shape: tuple[int, ...], place: tuple[float, float]) -> bool:
    column, row = projection.world_to_pixel_values(*place)
    return bool(-0.5 <= column <= shape[1] - 0.5 and -0.5 <= row <= shape[0] - 0.5)


def _read_image(path: Path) -> tuple[dict[str, Any], Array]:
    """Return the keys that the three files share, and the pixels."""
    header, values = _open(path)
    _require_cea(path, header, values)
    time = header.get("T_REC") or header.get("T_OBS") or header.get("DATE-OBS", "")
    return {key: header[key] for key in _GRID_KEYS} | {
        "time": time,
        "unit": str(header.get("BUNIT", "")),
    }, values


def _open(path: Path) -> tuple[Any, Array]:
    from astropy.io import fits

    try:
        with warnings.catch_warnings(action="ignore"), fits.open(path) as units:
            image = units[1] if not units[0].shape and len(units) > 1 else units[0]
            image.verify("silentfix+ignore")
            return image.header, np.array(image.data, dtype=float)
    except Exception as error:  # astropy has many kinds of complaint about a damaged file.
        raise MagnetogramError(f"{path} is not a FITS file, or is truncated or damaged") from error


def _require_cea(path: Path, header: Any, values: Array) -> None:
    if not all(
        isinstance(header.get(key), str if "TYPE" in key else int | float) for key in _GRID_KEYS
    ):
        raise MagnetogramError(
            f"{path} has no coordinates in its header: export it from JSOC's series "
            f"hmi.sharp_cea_720s as FITS, not as-is"
        )
    axes = (header["CTYPE1"], header["CTYPE2"])
    turned = any(header.get(key, plain) != plain for key, plain in _UPRIGHT.items())
    if axes != ("CRLN-CEA", "CRLT-CEA") or values.ndim != 2 or turned:
        raise MagnetogramError(
            f"{path} is not an upright patch in the CEA projection (its axes are {axes[0]} and "
            f"{axes[1]}): take it from the series hmi.sharp_cea_720s"
        )
