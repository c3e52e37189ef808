"""Where a FITS map's pixels lie on the Sun. Every key that has a say must agree."""

import math

import numpy as np

from tdgen import Array, MagnetogramError

from .._support.remarks import Remark, note
from .fits_header import Header, corrected, upright
from .pixels import Grid, from_nodes
from .stated import RowSpacing, Stated

_EDGE_KEYS = ("LONG0", "MAPEDGE", "CRLNGEDG")
_EDGE_TOLERANCE = 0.11
_SKY_AXES = ("HPL", "SOLAR", "ARCSEC", "GONGX", "RA-")
_DISK_KEYS = ("FNDLMBMA", "R_SUN", "RADIUS")
_STATE_ROWS = "--map-grid sine or --map-grid degrees"
_PATCH = (
    f"it is a patch, or the header contradicts the data. If it covers the whole Sun, "
    f"give {_STATE_ROWS}"
)
_FROM_ZERO = note(
    "map_longitudes_assumed",
    "The map states no longitudes, so its left edge is taken to be Carrington longitude 0. "
    "--map-left-edge gives another.",
)


def locate(header: Header, values: Array, stated: Stated) -> tuple[Array, Grid, tuple[Remark, ...]]:
    """Return the pixels of a map of the whole Sun, their grid, and the remarks about it."""
    _refuse_picture(header)
    header, values = upright(header, values)
    _require_carrington(header, stated)
    header, remarks = corrected(header, *values.shape)
    step, columns = abs(header.number("CDELT1")), values.shape[1]
    if abs(step * (columns - 1) - 360) < step / 4:
        values, columns = values[:, :-1], columns - 1  # The last column repeats the first.
    spans = math.isclose(step * columns, 360, rel_tol=2e-4)
    if not (spans or stated.grid):
        raise MagnetogramError(_wrong_span(header, columns))

    if stated.left_edge is not None:
        edge = stated.left_edge
    elif spans and ("CRVAL1" in header or not stated.grid):
        edge = _left_edge(header, columns)
    elif others := _other_edges(header, step):
        edge = next(iter(others.values()))[0]
    elif header.number("CRVAL1", 0) == 0:
        edge, remarks = 0.0, (*remarks, _FROM_ZERO)
    else:
        raise MagnetogramError("its header's longitudes do not fit it: give --map-left-edge too")

    if stated.grid:
        return values, Grid(stated.grid, edge), remarks
    spacing = _spacing(header)
    if _rows_lie_on_poles(header, len(values), spacing):
        steps = np.linspace(-1, 1, len(values))
        latitudes = np.degrees(np.arcsin(steps)) if spacing == "sine" else 90 * steps
        longitudes = edge + (np.arange(columns) + 0.5) * 360 / columns
        return *from_nodes(values, longitudes, latitudes), remarks
    return values, Grid(spacing, edge), remarks


def _refuse_picture(header: Header) -> None:
    axis = header.text("CTYPE1").upper()
    of_disk = not axis and any(key in header for key in _DISK_KEYS)
    if of_disk or axis.startswith(_SKY_AXES):
        raise MagnetogramError(
            f"it is a full-disk image, a patch or another picture (CTYPE1 is {axis or 'absent'}): "
            f"use a synoptic map of the whole Sun in Carrington longitude"
        )


def _require_carrington(header: Header, stated: Stated) -> None:
    axis = header.text("CTYPE1").upper()
    if axis in ("CRLN-CEA", "CRLN-CAR") or axis.startswith("CARRINGTON"):
        return
    if axis in ("HGLN-CEA", "HGLN-CAR"):
        if stated.left_edge is None:
            raise MagnetogramError(
                "its longitudes are Stonyhurst: reproject it to Carrington, "
                "or give the Carrington longitude of its left edge with --map-left-edge"
            )
    elif axis.startswith(("CRLN-", "HGLN-")):
        raise MagnetogramError(f"its projection is {axis}: reproject it to CRLN-CEA or CRLN-CAR")
    elif not (stated.grid or (header.instrument == "ADAPT" and axis in ("LONG", ""))):
        raise MagnetogramError(
            f"its header states no Carrington grid (CTYPE1 is {axis or 'absent'}). If it covers "
            f"the whole Sun, give {_STATE_ROWS} (Kitt Peak's maps are in sine latitude), "
            f"and --map-left-edge unless it begins at longitude 0"
        )


def _wrong_span(header: Header, columns: int) -> str:
    if not (step := abs(header.number("CDELT1"))):
        return f"the header lacks CDELT1: give {_STATE_ROWS}"
    span = f"its {columns} columns of {step:g}° (CDELT1) span {step * columns:g}° of longitude"
    if "HARPNUM" in header:
        return (
            f"it is a patch, as {span}: give it as --vector-map, "
            f"and a map of the whole Sun as --magnetogram"
        )
    if abs(2 * header.number("CRPIX1", 0) * step - 360) <= 2 * step:
        return (
            f"the header contradicts the data: {span}, as it was written for {360 / step:.0f} "
            f"columns. If the map was rebinned from the whole Sun, give {_STATE_ROWS}"
        )
    return f"{span}, not 360°: {_PATCH}"


def _left_edge(header: Header, columns: int) -> float:
    step = math.copysign(360 / columns, header.number("CDELT1"))
    edge = header.number("CRVAL1") % 360 + (0.5 - header.number("CRPIX1")) % columns * step
    if step < 0:
        # Carrington time falls as longitude grows: the sign changes, and the data is not flipped.
        edge = -edge
    for key, (other, tolerance) in _other_edges(header, abs(step)).items():
        if abs((other - edge + 180) % 360 - 180) > tolerance:
            raise MagnetogramError(
                f"the header contradicts itself: {key} puts the left edge at longitude "
                f"{other % 360:g}, but CRVAL1 and CRPIX1 put it at {edge % 360:g}. "
                f"Give the right one with --map-left-edge"
            )
    return edge


def _other_edges(header: Header, width: float) -> dict[str, tuple[float, float]]:
    """Return the left edge by each redundant key, and how closely it must agree."""
    edges = {key: (header.number(key), _EDGE_TOLERANCE) for key in _EDGE_KEYS if key in header}
    if header.instrument == "ADAPT" and header.number("LNGTYPE", -1) == 0:
        edges["LNGTYPE"] = 0.0, _EDGE_TOLERANCE
    if header.from_stanford and "LON_LAST" in header:
        # The centre of the first column as JSOC wrote it, which sunpy's resampling leaves as it is.
        half = max(width, abs(header.number("LON_STEP", 0))) / 2
        edges["LON_LAST"] = -header.number("LON_LAST") - half, half + _EDGE_TOLERANCE
    return edges


def _spacing(header: Header) -> RowSpacing:
    axis = header.text("CTYPE2", "CUNIT2").upper()
    if "CEA" in axis or "SIN" in axis or header.number("LATTYPE", 0) == 1:
        return "sine"
    if axis.startswith(("CRLT-CAR", "HGLT-CAR", "LAT")) or header.instrument == "ADAPT":
        return "degrees"
    raise MagnetogramError(
        f"its latitude axis is unknown (CTYPE2 is {header.text('CTYPE2')!r}): give {_STATE_ROWS}"
    )


def _rows_lie_on_poles(header: Header, rows: int, spacing: RowSpacing) -> bool:
    """Return whether the outer rows' centres are the poles. If not, their edges must be."""
    step = header.number("CDELT2")
    # The FITS standard gives a step in sine times 180/π, over PV2_1; observatories leave that out.
    standard = math.degrees(2) / (header.number("PV2_1", 1) or 1)
    spans = (2, standard) if spacing == "sine" else (180,)
    error, count = min((abs(step * n / span - 1), n) for span in spans for n in (rows, rows - 1))
    if error > 1e-3:
        raise MagnetogramError(
            f"its {rows} rows of {step:g} (CDELT2) do not run from the south pole to the "
            f"north pole: {_PATCH}"
        )
    equator = header.number("CRPIX2") - header.number("CRVAL2", 0) / step
    if abs(equator - (rows + 1) / 2) > 0.25:
        raise MagnetogramError(
            f"CRPIX2 and CRVAL2 put the equator at row {equator:g} of {rows}: {_PATCH}"
        )
    return count < rows
