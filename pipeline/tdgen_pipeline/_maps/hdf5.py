"""The HDF5 maps of MAS, POT3D and HipFT: `Data`, over the scales `dim1`, `dim2`."""

from io import BytesIO
from typing import Any

import numpy as np

from tdgen import Array, MagnetogramError

from .._support.remarks import note
from .limits import MAX_SIDE, blaming_the_file, check_realization, check_shape
from .magnetogram import Magnetogram, Stated
from .pixels import from_nodes, from_pixels

_MOST_LISTED = 6
_CARRINGTON = note(
    "map_longitudes_assumed",
    "An HDF5 map does not name its frame, so its φ is taken to be Carrington longitude. "
    "--map-left-edge gives the longitude of φ = 0.",
)


def read_hdf5(content: bytes, stated: Stated) -> Magnetogram:
    """Return the map in an HDF5 file, or one of HipFT's realizations."""
    import h5py

    stated.refuse_grid("an HDF5 map has its grid in its scales")
    with blaming_the_file("HDF5"), h5py.File(BytesIO(content), "r") as file:
        datasets = _datasets(file)
        values, first, second, members = _arrays(datasets, stated.realization)
        unit = datasets["data"].attrs.get("units", "")
    if np.ptp(first) < np.ptp(second):
        values, first, second = values.T, second, first
    longitudes, latitudes = _in_degrees(first, second)
    gauss, remarks = stated.scale(unit.decode("latin-1") if isinstance(unit, bytes) else str(unit))
    return from_pixels(
        *from_nodes(gauss * values, longitudes + (stated.left_edge or 0), latitudes),
        remarks + (_CARRINGTON,) * (stated.left_edge is None),
        kind="HDF5 map",
        realizations=members,
    )


def _datasets(file: Any) -> dict[str, Any]:
    """Return a file's datasets, in all its groups, by their paths in lowercase."""
    import h5py

    datasets = {}

    def keep(name: str, one: Any) -> None:
        # External storage would read other files, as would links, which the visit passes over.
        if isinstance(one, h5py.Dataset) and not (one.external or one.is_virtual):
            datasets[name.lower()] = one

    file.visititems(keep)
    return datasets


def _why_no_map(datasets: dict[str, Any]) -> str:
    largest = sorted(datasets.values(), key=lambda one: -(one.size or 0))
    held = ", ".join(repr(one.name.lstrip("/")) for one in largest[:_MOST_LISTED]) or "no dataset"
    if len(largest) > _MOST_LISTED:
        held += f" and {len(largest) - _MOST_LISTED} smaller datasets"
    if "maps/aftmap" in datasets:
        held += ". It is a map of the model AFT: convert it to FITS with aftpy"
    return (
        f"it is HDF5, but not a map as MAS, POT3D and HipFT write it, with Data, dim1 and dim2: "
        f"it holds {held}"
    )


def _arrays(datasets: dict[str, Any], realization: int) -> tuple[Array, Array, Array, int]:
    """Return one member's values (dim2, dim1), the two scales, and the number of members."""
    if not {"data", "dim1", "dim2"} <= datasets.keys():
        raise MagnetogramError(_why_no_map(datasets))
    data, scales = datasets["data"], (datasets["dim1"], datasets["dim2"])
    check_shape(data.shape)
    # Fortran writes the file, so dim1 is the last axis. Other writers may transpose it.
    sizes = tuple(scale.size for scale in reversed(scales))
    if data.shape[-2:] not in (sizes, sizes[::-1]) or max(sizes) > MAX_SIDE:
        raise MagnetogramError(f"its scales of {sizes} points do not fit its Data, {data.shape}")
    first, second = (np.asarray(scale, dtype=float).ravel() for scale in scales)
    if data.ndim == 3 and first.min() > 0.9:
        raise MagnetogramError("it is a field in r, θ and φ: use the map of B_r at the surface")
    members = len(data) if data.ndim == 3 else 1
    check_realization(realization, members)
    values = np.asarray(data[realization - 1] if data.ndim == 3 else data, dtype=float)
    return values if values.shape == sizes else values.T, first, second, members


def _in_degrees(longitudes: Array, polar: Array) -> tuple[Array, Array]:
    """Return the longitudes and latitudes, from radians or degrees, and colatitude or latitude."""
    if np.ptp(longitudes) < 4 * np.pi:
        longitudes, polar = np.degrees(longitudes), np.degrees(polar)
    return longitudes, polar if polar.min() < -45 else 90 - polar
