"""HMI's SHARP patches in the CEA projection: the vector or radial field of one active region."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from tdgen import Array, MagnetogramError, VectorMap, to_cartesian

from .._support.text import or_none
from .dating import header_time
from .limits import MAX_GAUSS, gauss_per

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
    """One file of a SHARP patch: its `values` at Carrington `longitudes` and `latitudes`.

    The values are in gauss, unless their `unit` is unknown. `time` is in UTC, if it is stated.
    """

    path: Path
    values: Array
    unit: str
    longitudes: Array
    latitudes: Array
    time: datetime | None
    projection: Any

    @property
    def middle(self) -> tuple[float, float]:
        """The Carrington longitude and latitude of the middle of the array."""
        rows, columns = self.values.shape
        place = self.projection.pixel_to_world_values((columns - 1) / 2, (rows - 1) / 2)
        return float(place[0]) % 360, float(place[1])

    def covers(self, place: tuple[float, float]) -> bool:
        """Tell whether a Carrington longitude and latitude lie within the patch."""
        column, row = self.projection.world_to_pixel_values(*place)
        rows, columns = self.values.shape
        return bool(-0.5 <= column <= columns - 0.5 and -0.5 <= row <= rows - 0.5)


@dataclass(frozen=True, eq=False)
class VectorPatch(Patch):
    """A patch's B_r, with its whole `field`."""

    field: VectorMap


def read_radial_patch(path: Path) -> Patch:
    """Read the B_r of the patch to which a file belongs. A file of another name is B_r itself."""
    patch = _read_file(path := radial_file(path))
    if patch.values.shape[1] * abs(patch.projection.wcs.cdelt[0]) > 180:
        raise MagnetogramError(f"{path} is a map of the whole Sun: give it as --magnetogram")
    if not gauss_per(patch.unit):
        raise MagnetogramError(f"{path}: its unit {patch.unit!r} (BUNIT) is unknown")
    if (np.abs(patch.values) > MAX_GAUSS).any():
        raise MagnetogramError(f"{path} holds values far above any field on the Sun: it is damaged")
    return patch


def read_patch(path: Path) -> VectorPatch:
    """Read the patch to which a file belongs, from its Br, Bp and Bt files in the same folder."""
    br, bp, bt = map(_read_file, patch_files(path))
    for other in (bp, bt):
        same = np.array_equal([other.longitudes, other.latitudes], [br.longitudes, br.latitudes])
        if not same or other.time != br.time:
            raise MagnetogramError(f"{path}: its Br, Bp and Bt files differ in their grid or time")
    up, north = (to_cartesian(1.0, br.longitudes, br.latitudes + turn) for turn in (0, 90))
    field = br.values[..., None] * up + bp.values[..., None] * np.cross(north, up)
    field -= bt.values[..., None] * north
    return VectorPatch(**vars(br), field=VectorMap(up, field))


def patch_files(path: Path) -> list[Path]:
    """Return the Br, Bp and Bt files of the patch to which a file belongs."""
    return _siblings(path, ["Br", "Bp", "Bt"], "the twist needs all of Br, Bp and Bt")


def radial_file(path: Path) -> Path:
    """Return the Br file of the patch to which a file belongs, or a file that is named freely."""
    if path.is_file() and not _NAME.fullmatch(path.name):
        return path
    return _siblings(path, ["Br"], "a patch is set into the map by its radial field")[0]


def _siblings(path: Path, segments: list[str], reason: str) -> list[Path]:
    if not path.is_file():
        raise MagnetogramError(f"{path}: {'it is not a file' if path.exists() else 'no such file'}")
    fault = (
        f"{path} is not named as a file of a SHARP CEA patch (hmi.sharp_cea_720s), whose three "
        f"components end in Br.fits, Bp.fits and Bt.fits"
    )
    if own := _NAME.fullmatch(path.name):
        present = {
            match[2].lower(): other
            for other in sorted(path.parent.iterdir(), key=lambda one: one.suffix == path.suffix)
            if (match := _NAME.fullmatch(other.name)) and match["stem"] == own["stem"]
        }
        if not (absent := [name for name in segments if name.lower() not in present]):
            return [present[name.lower()] for name in segments]
        names = " and ".join(f"{own['stem']}{name}.fits" for name in absent)
        fault = f"{path}: {reason}: put {names} beside it"
    # A patch of another series has no Br, Bp and Bt to ask for.
    if image := or_none(_open, path):
        _require_cea(path, *image)
    raise MagnetogramError(fault)


def _read_file(path: Path) -> Patch:
    from astropy.wcs import WCS

    header, values = _open(path)
    _require_cea(path, header, values)
    unit = str(header.get("BUNIT", ""))
    values = np.where(np.isfinite(values), (or_none(gauss_per, unit) or 1) * values, np.nan)
    time = header_time(str(header.get("T_REC") or header.get("T_OBS") or header.get("DATE-OBS")))
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        projection = WCS({key: header[key] for key in _GRID_KEYS})
        longitudes, latitudes = projection.pixel_to_world_values(*np.indices(values.shape)[::-1])
        if np.isfinite(longitudes + latitudes).all():
            return Patch(path.absolute(), values, unit, longitudes, latitudes, time, projection)
    raise MagnetogramError(f"{path}: its CRVAL, CRPIX and CDELT put its pixels off the Sun")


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
