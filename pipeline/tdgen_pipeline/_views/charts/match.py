"""The charts of a match: its flights, and a coronagraph's image beside the model's."""

import math
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle

import tdgen
from tdgen import Array, TdgenError

from ..._images.coronagraph import PIXELS, sky_grid
from ..._results.flight import Flown
from ..._results.record import CoronagramRecord
from ..._results.run import Run
from ..._support.earth import stonyhurst_longitude, sub_earth
from ..._support.text import quoted
from ..chart import Table, chart, key, stacked
from ..style import BLUE, GREEN, ORANGE, PURPLE, VERMILION


@chart(when=lambda run: run.record.match, needs="a match: --drive match makes one")
def plot_match(run: Run, axes: Axes) -> Table:
    """Draw the speed against the drive in each flight that the match made of the run's rope."""
    match, record = run.record.match, run.record
    assert match
    observed = record.cme.asked_speed_km_s or 0
    axes.axhspan(0.85 * observed, 1.15 * observed, color="0.9", label="Observed, ±15%")
    own = [flight for flight in match.flights if flight.candidate == record.placement.candidate]
    series: dict[str, Table] = {}
    grids = sorted({flight.cells for flight in own}, reverse=True)
    for cells, color, marker in zip(grids, (BLUE, ORANGE, GREEN, PURPLE), "os^D", strict=False):
        flights = [flight for flight in own if flight.cells == cells]
        drives, speeds = np.transpose([(each.drive, each.speed_km_s or 0) for each in flights])
        axes.plot(drives, speeds, marker, color=color, ms=4, label=f"{cells}³ cells", clip_on=False)
        masses = [flight.rope_mass_g for flight in flights]
        series[f"{cells} cells"] = {"drive": drives, "speed_km_s": speeds, "rope_mass_g": masses}
    answer = record.filament.drive, match.speed_km_s or 0
    axes.plot(*answer, "o", color=VERMILION, mfc="none", ms=9, label="The run's rope")
    kind = "Sky-plane" if record.cme.asked_speed_kind == "sky" else "Radial"
    axes.set(xlabel="Drive", ylabel=f"{kind} speed [km/s]", ylim=(0, None))
    key(axes)
    return stacked(series)


class Pair(NamedTuple):
    """An image of the CME by its `number` in the record, and the `base` that is taken from it."""

    number: int
    image: CoronagramRecord
    base: int | None

    @property
    def name(self) -> str:
        return f"{self.image.band}, {self.image.time:%Y-%m-%d %H:%M:%S} UT"


def pairs_of(run: Run) -> list[Pair]:
    """Return the images to show. Of several from one place, the first is the others' base."""
    if run._coronagrams is None:
        return []
    images, pairs = run.record.cme.images, []
    for number, image in enumerate(images):
        alike = [n for n, other in enumerate(images) if _is_from_one_place(image, other)]
        if len(alike) == 1 or number != alike[0]:
            pairs.append(Pair(number, image, alike[0] if len(alike) > 1 else None))
    return pairs


def _is_from_one_place(one: CoronagramRecord, other: CoronagramRecord) -> bool:
    # In the day that a CME takes, the Sun turns by 14° under any observer.
    places = (tdgen.to_cartesian(1, *image.observer[1:]) for image in (one, other))
    return one.band == other.band and bool(tdgen.angle_between(*places) < 14)


def _pair(run: Run, name: str) -> Pair:
    pairs = pairs_of(run)
    if found := [pair for pair in pairs if str(name) in pair.name]:
        return found[0]
    names = "; ".join(pair.name for pair in pairs)
    raise TdgenError(f"the run has no image of {quoted(name)} to show, only: {names}")


@chart(when=pairs_of, needs="a coronagraph's image: give one with --image", shape=1)
def plot_observed_cme(run: Run, axes: Axes, *, image: str = "") -> Table:
    """Draw a coronagraph's image of the CME, north up.

    It is the earliest whose instrument or time holds the text `image`, such as "C3" or "18:12".
    """
    pair, pixels = _pair(run, image), run._coronagrams
    assert pixels is not None
    _label(axes, pair.name)
    base = None if pair.base is None else pixels[pair.base]
    return _draw(axes, pair.image, pixels[pair.number], base)


def has_model(run: Run) -> bool:
    """Tell whether a run's flight can be shown as its coronagraph images are."""
    flown = run._flight
    return bool(pairs_of(run) and flown and flown.record.start_time and flown.has_frames)


@chart(when=has_model, needs="a coronagraph's image, a date, and a flight with its frames", shape=1)
def plot_simulated_cme(run: Run, axes: Axes, *, image: str = "") -> Table:
    """Draw the flight as `plot_observed_cme` shows the CME: at that time, and from that place."""
    pair, images = _pair(run, image), run.record.cme.images
    assert run._flight
    frame, shown, ended = _simulated(run._flight, pair.image)
    _label(axes, f"The flight{' at its end' * ended}, {shown:%Y-%m-%d %H:%M} UT")
    base = None if pair.base is None else _simulated(run._flight, images[pair.base])[0]
    return _draw(axes, pair.image, frame, base)


def _simulated(flown: Flown, image: CoronagramRecord) -> tuple[Array, datetime, bool]:
    """Return the brightness nearest in time to an image, its time, and if the flight ends first."""
    from tdgen.flight import Coronagraph, Observer, sky_images

    start, times = flown.record.start_time, flown.record.time_s
    assert start
    elapsed = (image.time - start).total_seconds()
    moment = int(np.abs(np.subtract(times, elapsed)).argmin())
    distance, longitude, latitude = image.observer
    # A flight leaves out the Sun's rotation, so it keeps the Carrington frame of its start.
    longitude = stonyhurst_longitude(longitude, image.time) + sub_earth(start).longitude
    observer = Observer(longitude % 360, latitude, distance)
    view = Coronagraph(image.band, *image.field_rsun)
    (seen,) = sky_images([flown.cloud(moment)], observer, view)
    shown = start + timedelta(seconds=times[moment])
    return seen.frame(view, PIXELS).total, shown, elapsed > times[-1]


def _draw(axes: Axes, image: CoronagramRecord, frame: Array, base: Array | None) -> Table:
    """Draw a frame less its base, or else less its median, over the median at each height."""
    inner, outer = image.field_rsun
    grid = sky_grid(outer)
    heights = np.hypot(grid, grid[:, None])
    rings = (heights * PIXELS / 2 / outer).astype(int)
    seen = np.isfinite(frame)
    used = np.unique(rings[seen])
    medians = [np.median(np.abs(frame[seen & (rings == ring)])) for ring in used]
    usual = np.interp(heights * PIXELS / 2 / outer, used + 0.5, medians) if medians else frame
    with np.errstate(divide="ignore", invalid="ignore"):
        contrast = (frame - (usual if base is None else base)) / usual
    finite = np.abs(contrast[np.isfinite(contrast)])
    limit = float(np.percentile(finite, 98)) if finite.size else math.nan
    limit = limit if limit > 0 else 1.0
    extent = (-outer, outer, -outer, outer)
    axes.set_facecolor("black")
    axes.imshow(contrast, "gray", vmin=-limit, vmax=limit, origin="lower", extent=extent)
    axes.add_patch(Circle((0, 0), inner, color="0.15"))
    axes.add_patch(Circle((0, 0), 1, fill=False, color="white", lw=0.8))
    axes.set(xlabel="Solar west [R☉]", ylabel="Solar north [R☉]")
    return {"west_rsun": grid, "north_rsun": grid[:, None], "contrast": contrast}


def _label(axes: Axes, text: str) -> None:
    box = {"facecolor": "black", "edgecolor": "none", "pad": 1.5}
    axes.text(0.02, 0.02, text, color="white", size="small", transform=axes.transAxes, bbox=box)
