"""The chart of a flight: the CME's height against time."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from ..._results.flight import observer_title
from ..._results.run import Run
from ..chart import Table, chart, key, stacked
from ..style import BLUE, GREEN, ORANGE, PURPLE, VERMILION


@chart(when=lambda run: run.flight, needs="a flight: `tdgen fly` makes one")
def plot_height_time(run: Run, axes: Axes) -> Table:
    """Draw the radius of a flight's front and rope, and each observer's sky-plane heights."""
    flight = run.flight
    assert flight
    minutes = np.divide(flight.time_s, 60)
    front = f"The front: {flight.speed_km_s:.0f} km/s" if flight.speed_km_s else "The wave's front"
    axes.plot(minutes, flight.front_rsun, color=BLUE, lw=2, label=front)
    axes.plot(minutes, flight.edge_rsun, ":", color=BLUE, label="The rope's own plasma")
    series: dict[str, Table] = {
        "front": {"time_s": flight.time_s, "height_rsun": flight.front_rsun},
        "rope": {"time_s": flight.time_s, "height_rsun": flight.edge_rsun},
    }
    looks = cycle(zip((VERMILION, GREEN, PURPLE, ORANGE), "os^D", strict=True))
    for sky, (color, marker) in zip(flight.white_light, looks, strict=False):
        if track := flight.sky_tracks.get(sky.observer):
            times = np.divide(track.time_s, 60)
            line = np.polyval(np.polyfit(times, track.height_rsun, 1), times)
            name = f"From {observer_title(sky)}: {sky.speed_km_s:.0f} km/s"
            axes.plot(times, line, color=color, lw=0.7)
            axes.plot(times, track.height_rsun, marker, color=color, ms=3, mfc="none", label=name)
            series[sky.observer] = track.model_dump()
    if seen := run.record.cme.track:
        late = (
            (seen.start - flight.start_time).total_seconds()
            if seen.start and flight.start_time
            else 0
        )
        seconds = np.add(seen.time_s, late)
        name = "Observed, in the sky" if seen.kind == "sky" else "Observed, radial"
        axes.plot(seconds / 60, seen.height_rsun, "k+", label=name)
        series["observed"] = {"time_s": seconds, "height_rsun": seen.height_rsun}
    start = f" after {flight.start_time:%H:%M} UT" if flight.start_time else ""
    axes.set(xlabel=f"Time{start} [min]", ylabel="Distance from the Sun's centre [R☉]")
    axes.set(xlim=(0, None), ylim=(1, None))
    key(axes)
    return stacked(series)
