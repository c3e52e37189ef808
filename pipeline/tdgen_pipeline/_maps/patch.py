"""A SHARP's radial field, set into the map of the whole Sun at the place where the map has it."""

import hashlib
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from tdgen import (
    MAX_ORDER,
    EmbeddedPatch,
    Harmonics,
    MagnetogramError,
    angle_between,
    embed_patch,
    to_cartesian,
)

from .._support.dates import describe_lead
from .._support.earth import SYNODIC_PERIOD, drift, sub_earth
from .._support.remarks import Remark, note, warning
from .dating import IN_VIEW, STALE
from .magnetogram import Magnetogram
from .vector import Patch, read_radial_patch

# An active region's inversion line can change within a day, and beyond `STALE` it is another.
_AGEING = timedelta(days=1)
_LEAST_CORRELATION = 0.5


def apply_patch(
    harmonics: Harmonics,
    magnetogram: Magnetogram,
    path: Path,
    time: datetime | None = None,
    source: tuple[float, float] | None = None,
    order: int = MAX_ORDER,
) -> tuple[Harmonics, list[Remark], dict[str, Any]]:
    """Return the harmonics with a SHARP's B_r set in, the remarks, and the keys of `PatchRecord`.

    `harmonics` are those of the `magnetogram`, intensified already if they are to be, since a
    patch never is. `time` and `source` are the event's, in UTC and Carrington degrees, where they
    are known. `order` is the highest degree that the patch may add.
    """
    patch = read_radial_patch(path)
    longitude, latitude = patch.middle
    seen = magnetogram.shown_at(longitude)
    remarks = [*_about_time(patch, time, seen), *_about_place(patch, source)]
    # A map that is far in time holds no copy of the region, so the patch then stays in its place.
    far = patch.time and not (seen and abs(seen - patch.time) <= STALE)
    shown = patch.time if far else seen
    shift = float(drift(latitude, shown - patch.time)) if shown and patch.time else 0.0
    points = to_cartesian(1.0, patch.longitudes + shift, patch.latitudes)
    try:
        result = embed_patch(harmonics, points, patch.values, order)
    except MagnetogramError as error:
        raise MagnetogramError(f"{patch.path}: {error}") from None
    remarks += _about_fit(patch, result, shift)
    facts = {
        "path": str(patch.path),
        "sha256": hashlib.sha256(patch.path.read_bytes()).hexdigest(),
        "time": patch.time,
        "shown_time": shown,
        "longitude_deg": (longitude + shift) % 360,
        "latitude_deg": latitude,
        "shift_deg": shift,
        "scaling": result.scaling,
        "correlation": result.correlation,
        "peak_G": result.peak,
    }
    return result.harmonics, remarks, facts


def _about_time(patch: Patch, event: datetime | None, seen: datetime | None) -> Iterator[Remark]:
    """Refuse a patch of another date. Without the event's time, the map's must stand in."""
    if patch.time is None:
        text = "The patch gives no time (T_REC), so it may be of another date than the event."
        yield warning("patch_time_unknown", text)
        return
    if (time := event or seen) is None:
        return
    gap = abs(patch.time - time)
    name = "the event" if event else "the map saw that longitude"
    when = f"of {patch.time:%Y-%m-%d %H:%M}, {describe_lead(patch.time, time, name)}"
    if gap > (STALE if event else SYNODIC_PERIOD / 2):
        raise MagnetogramError(
            f"{patch.path} is a patch {when}: give one of {time:%Y-%m-%d}, or leave out --patch"
        )
    if gap > (_AGEING if event else STALE):
        text = f"The patch is {when}, and the region may have changed. Prefer a nearer one."
        yield warning("patch_far_in_time", text)


def _about_place(patch: Patch, source: tuple[float, float] | None) -> Iterator[Remark]:
    """Refuse a patch that cannot have been seen where it claims to be."""
    where = "Carrington {:.1f},{:.1f}".format(*patch.middle)
    if patch.time:
        earth = sub_earth(patch.time)
        centre = to_cartesian(1.0, earth.longitude, earth.latitude)
        angle = float(angle_between(centre, to_cartesian(1.0, *patch.middle)))
        if angle > 90:
            raise MagnetogramError(
                f"{patch.path} lies at {where}, behind the limb at its time, "
                f"{patch.time:%Y-%m-%d %H:%M}: give a patch of when the region was on the disk"
            )
        if angle > IN_VIEW:
            text = (
                f"The patch was seen {angle:.0f}° from the centre of the disk, where its B_r is "
                f"noisy and may have false polarities. Prefer one from within {IN_VIEW:.0f}°."
            )
            yield warning("patch_near_limb", text)
    if source and not patch.covers(source):
        text = (
            f"The patch lies around {where}, and does not cover the source at {source[0]:.1f},"
            f"{source[1]:.1f}, where the field stays as coarse as the map. Check its HARP number."
        )
        yield warning("patch_off_source", text)


def _about_fit(patch: Patch, result: EmbeddedPatch, shift: float) -> Iterator[Remark]:
    moved = (
        f" It was moved {abs(shift):.2f}° {'west' if shift > 0 else 'east'}, for the differential "
        f"rotation between it and the map."
    )
    yield note(
        "patch_embedded",
        f"The patch is set into the map without being intensified, and its polarities are scaled "
        f"by {abs(result.scaling):.1%} to keep the net flux. Its peak is "
        f"{np.nanmax(np.abs(patch.values)):.0f} G in the file, and {result.peak:.0f} G at order "
        f"{result.harmonics.order}.{moved if abs(shift) >= 0.005 else ''}",
    )
    if result.correlation < _LEAST_CORRELATION:
        yield warning(
            "patch_unlike_map",
            f"The map shows another field where the patch lies: their correlation is "
            f"{result.correlation:.2f}. The region may have emerged or changed since the map saw "
            f"it. If not, check that the patch is B_r, and the map's longitudes.",
        )
    if result.scaling != result.imbalance:
        yield warning(
            "patch_flux_imbalance",
            f"The patch's net flux differs from the map's there by {result.imbalance:+.0%} of its "
            f"unsigned flux. Scaling its polarities makes up {abs(result.scaling):.0%}, and the "
            f"rest is removed evenly from the whole Sun. Check that it holds the whole region.",
        )
