"""The sites that are found in images of real flares, against their model-labelled ones.

Usage: python benchmarks/sites.py [--picture FILE] [--large]

``--picture`` draws every site over its image. ``--large`` measures a full frame of 4096² pixels.
"""

import argparse
import csv
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from timing import DATA, print_row, process_cost

import tdgen
from tdgen_pipeline import (
    Event,
    Flare,
    build_ambient,
    find_flare,
    read_magnetogram,
    sky_coordinates,
)


@dataclass(frozen=True)
class Label:
    """A model-labelled site, in Carrington degrees. `ends` are the positive and negative ones."""

    place: tuple[float, float]
    direction: float
    length: float
    ends: tdgen.Array

    @property
    def span(self) -> float:
        return max(self.length, float(tdgen.angle_between(*self.ends)))

    @property
    def line(self) -> tdgen.Array:
        longitude, latitude = self.place
        half = np.array([-0.5, 0.5]) * self.length * np.exp(1j * np.radians(self.direction))
        west = half.real / np.cos(np.radians(latitude))
        return tdgen.to_cartesian(1, longitude + west, latitude + half.imag)


@dataclass(frozen=True)
class Observed:
    """A row of ``observed/sites.csv``, and the flare in its images or the reason for none."""

    row: dict[str, str]
    label: Label | None
    ambient: tdgen.PotentialField
    flare: Flare | tdgen.TdgenError


def observed() -> Iterator[Observed]:
    """Yield the flares, each found from its images alone."""
    with (DATA / "observed/sites.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        time = datetime.fromisoformat(row["time"])
        magnetogram = read_magnetogram(DATA / row["magnetogram"])
        ambient = build_ambient(magnetogram, Event(time=time, catalogue=False))
        images = [DATA / name for name in row["images"].split(";")]
        try:
            flare: Flare | tdgen.TdgenError = find_flare(
                images, ambient, time, magnetogram.shown_at
            )
        except tdgen.TdgenError as error:
            flare = error
        yield Observed(row, _label(row), ambient, flare)


def _label(row: dict[str, str]) -> Label | None:
    def place(prefix: str) -> tuple[float, float]:
        return float(row[f"{prefix}longitude_deg"]), float(row[f"{prefix}latitude_deg"])

    if not row["length_deg"]:
        return None
    ends = np.array([tdgen.to_cartesian(1, *place(side)) for side in ("positive_", "negative_")])
    return Label(place(""), float(row["direction_deg"]), float(row["length_deg"]), ends)


def print_table(sites: list[Observed]) -> None:
    headings = (
        "Flare",
        "Shown in",
        "Label",
        "Found",
        "Offset",
        "Turn",
        "Span",
        "Helicity",
        "Flux, Mx",
    )
    print_row(*headings, header=True)
    for site in sites:
        day, sure = site.row["time"][:10], site.row["confidence"]
        if not (isinstance(site.flare, Flare) and site.label):
            print_row(day, "", sure, "refused", *[""] * 5)
            print(site.flare, file=sys.stderr)
            continue
        found, label = site.flare.ribbons, site.label
        middle = tdgen.to_cartesian(1, found.longitude, found.latitude)
        print_row(
            day,
            site.flare.image.band,
            sure,
            found.confidence,
            f"{tdgen.angle_between(middle, tdgen.to_cartesian(1, *label.place)):.1f}°",
            f"{abs((found.direction - label.direction + 90) % 180 - 90):.0f}°",
            f"{found.span / label.span:.2f}",
            f"{found.helicity:+d}" if found.helicity else "",
            f"{found.reconnected_flux:.1e}" if found.reconnected_flux else "",
        )


def draw(sites: list[Observed], path: Path) -> None:
    """Draw each site as its observer saw it."""
    from matplotlib.figure import Figure

    shown = [(site, site.flare) for site in sites if isinstance(site.flare, Flare)]
    figure = Figure(figsize=(12, 9.6))
    figure.subplots_adjust(0.01, 0.01, 0.99, 0.97, 0.03, 0.1)
    for number, (site, flare) in enumerate(shown, 1):
        _draw_site(figure.add_subplot(3, 4, number, projection=flare.image.map), site, flare)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc=(0.79, 0.1), facecolor="0.7")
    figure.savefig(path, dpi=85)


def _draw_site(axes: Any, site: Observed, flare: Flare) -> None:
    image, found = flare.image.map, flare.ribbons

    def pixels(points: tdgen.Array) -> tdgen.Array:
        return np.array(image.wcs.world_to_pixel(sky_coordinates(points, image, flare.map_time)))

    steps = np.linspace(-12, 12, 120)
    grid = tdgen.to_cartesian(1, found.longitude + steps, found.latitude + steps[:, None])
    radial = np.sum(site.ambient(1.005 * grid) * grid, axis=-1)
    loops = flare.image.kind == "loops"
    axes.imshow(np.cbrt(image.data.clip(0)) if loops else np.abs(image.data), cmap="gray")
    axes.contour(*pixels(grid), radial, [0], colors="gold", linewidths=0.4)
    axes.plot([], color="gold", lw=0.6, label="The map's inversion lines")
    if site.label:
        axes.plot(*pixels(site.label.line), "m", lw=1.5, label="Model-labelled line")
        axes.plot(*pixels(site.label.ends), "mx", label="Model-labelled ends")
    axes.plot(*pixels(tdgen.to_cartesian(1, *found.line.T)), "lime", lw=2, label="Found line")
    for ribbon, colour, name in (
        (found.positive, "r", "Positive"),
        (found.negative, "b", "Negative"),
    ):
        if ribbon:
            end = pixels(tdgen.to_cartesian(1, *ribbon.end))
            axes.plot(*end, f"{colour}o", mec="w", label=f"{name} ribbon's end")
    middle = pixels(tdgen.to_cartesian(1, found.longitude, found.latitude))
    half = 150 / image.scale[0].to_value("arcsec/pix")
    axes.set(xlim=middle[0] + [-half, half], ylim=middle[1] + [-half, half], facecolor="k")
    axes.set_title(f"{site.row['time'][:10]}, {flare.image.band}", fontsize=10)
    for coordinate in axes.coords:
        coordinate.set_ticks_visible(False)
        coordinate.set_ticklabel_visible(False)


_LARGE = """
import sys
from datetime import datetime
import sunpy.map
from tdgen_pipeline import Event, build_ambient, find_flare, read_magnetogram
start, magnetogram = datetime(2013, 4, 11, 6, 55), read_magnetogram(sys.argv[1])
ambient = build_ambient(magnetogram, Event(time=start, catalogue=False))
ambient([1, 0, 0])
if sys.argv[2:]:
    assert find_flare(sys.argv[2:], ambient, start, magnetogram.shown_at).ribbons.helicity == -1
"""


def measure_large() -> None:
    """Print what full frames add to a process that has its map and its libraries."""
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
    import astropy.units as u

    from flare_images import BEFORE, RISE, SyntheticFlare
    from tdgen_pipeline._maps.synthetic import write_synthetic_sun

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        sun, frames = write_synthetic_sun(folder / "sun.fits"), []
        for time in RISE, BEFORE:
            image = SyntheticFlare().image(time, scale=2.4, size=1024)
            frames.append(folder / f"{time:%H%M}.fits")
            fine = image.resample([4096, 4096] * u.pix)
            type(fine)(fine.data.astype(np.float32), fine.meta).save(frames[-1])
        print_row("Frames of 4096²", "Wall, s", "CPU, s", "Peak memory, MB", header=True)
        for count in range(3):
            cost = process_cost([sys.executable, "-c", _LARGE, sun, *frames[:count]])
            print_row(count, f"{cost.wall:.1f}", f"{cost.cpu:.1f}", f"{cost.memory:.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=Path)
    parser.add_argument("--large", action="store_true")
    arguments = parser.parse_args()
    if arguments.large:
        measure_large()
        return
    sites = list(observed())
    print_table(sites)
    if arguments.picture:
        draw(sites, arguments.picture)


if __name__ == "__main__":
    main()
