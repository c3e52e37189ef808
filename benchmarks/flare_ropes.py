"""Whole runs from the images of real flares, against their model-labelled sites.

Usage: python benchmarks/flare_ropes.py [ropes] [trials] [unseen] [large] [--picture FILE]

``ropes`` places each rope from the images alone, ``trials`` searches for its drive too, and
``unseen`` places it from the flare's listed source with no image. ``large`` times an event with a
frame of 4096² pixels. ``--picture`` draws every rope over its image.
"""

import argparse
import csv
import sys
import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from timing import DATA, print_row, process_cost

import tdgen
from tdgen_pipeline import Event, Run, set_up


@dataclass(frozen=True)
class Labelled:
    """A row of ``observed/sites.csv``."""

    row: dict[str, str]

    @property
    def name(self) -> str:
        return self.row["time"][:10]

    @property
    def event(self) -> Event:
        """The flare's time and map, with no source and no image."""
        magnetogram = DATA / self.row["magnetogram"]
        return Event(time=self.row["time"], magnetogram=magnetogram, catalogue=False)

    def from_images(self, **options: str) -> Run:
        images = [DATA / name for name in self.row["images"].split(";")]
        return set_up(self.event.replace(image=images, **options))

    @cached_property
    def run(self) -> Run:
        return self.from_images()

    @cached_property
    def site(self) -> tdgen.Site:
        """The straight line of the label's middle, direction and length, with the labelled ends."""
        value = {key[:-4]: float(text) for key, text in self.row.items() if key.endswith("_deg")}
        half = np.array([-0.5, 0.5]) * value["length"] * np.exp(1j * np.radians(value["direction"]))
        west = half.real / np.cos(np.radians(value["latitude"]))
        line = np.column_stack([value["longitude"] + west, value["latitude"] + half.imag])
        sides = "positive", "negative"
        ends = [(value[f"{side}_longitude"], value[f"{side}_latitude"]) for side in sides]
        return tdgen.Site.along(self.run.ambient, line, ends)

    def figures(self, run: Run) -> str:
        """Return the offset, the angle and the length of a run's rope against the label."""
        match = self.site.measure(run.filament)
        figures = f"{match.distance:.1f}°, {match.angle:.0f}°, {match.length_ratio:.2f}"
        return figures if match.on_site else f"**{figures}**"


def labelled() -> list[Labelled]:
    """Return the flares that have a labelled line, the clear and fair ones first."""
    with (DATA / "observed/sites.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["length_deg"]]
    return list(map(Labelled, sorted(rows, key=lambda row: row["confidence"] == "poor")))


def ropes(flares: list[Labelled], trials: bool) -> None:
    """Print the circle and the curved rope of each flare."""
    columns = "Flare|Label|Found|Circle|Apex|Decay index|Imbalance|Least drive|Curved|Imbalance"
    print_row(*columns.split("|"), header=True)
    for flare in flares:
        record, curved = flare.run.record, flare.from_images(shape="curved")
        trial = flare.from_images(drive="auto").record.trial if trials else None
        assert record.flare
        print_row(
            flare.name,
            flare.row["confidence"],
            record.flare.confidence,
            flare.figures(flare.run),
            f"{record.filament.apex_height_rsun:.3f}",
            f"{record.strapping.decay_index:.1f}",
            f"{record.strapping.imbalance:.2f}",
            (trial.least_drive or "none") if trial else "",
            flare.figures(curved),
            f"{curved.record.strapping.imbalance:.2f}",
        )


def unseen(flares: list[Labelled]) -> None:
    """Print how the line and the ropes that the listed source gives lie on each labelled site."""
    print_row("Flare", "The line found", "Its rope", "The region's rope", header=True)
    for flare in flares:
        event, label = flare.event.replace(source=flare.row["source"]), flare.site
        own, region = (set_up(event.replace(scale=scale)) for scale in ("flare", "region"))
        line = tdgen.Site.along(own.ambient, own.record.placement.site)
        middles = (tdgen.to_cartesian(1, site.longitude, site.latitude) for site in (line, label))
        turn = abs((line.axis_angle - label.axis_angle + 90) % 180 - 90)
        found = f"{tdgen.angle_between(*middles):.1f}°, {turn:.0f}°"
        print_row(flare.name, found, flare.figures(own), flare.figures(region))


def draw(flares: list[Labelled], path: Path) -> None:
    """Draw each rope over its image, with the label."""
    from matplotlib.figure import Figure

    from tdgen_pipeline._views.overlay import draw_on_image

    figure = Figure(figsize=(14, 11), layout="constrained")
    for number, flare in enumerate(flares, 1):
        axes = figure.add_subplot(3, 4, number)
        draw_on_image(axes, flare.run)
        marks = (flare.site.points, "-", "line"), (flare.site.ends, "x", "ends")
        for points, style, name in marks:
            seen = flare.run.coords(points)
            label = f"Model-labelled {name}"
            axes.plot(seen.Tx.arcsec, seen.Ty.arcsec, style, c="magenta", mew=2, label=label)
        axes.set(xlabel="", ylabel="")
        axes.title.set_fontsize(10)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    labels[:2] = "Positive Bᵣ", "Negative Bᵣ"
    figure.legend(handles, labels, loc=(0.79, 0.08), frameon=False, fontsize=12)
    figure.savefig(path, dpi=85)


def large() -> None:
    """Print what a whole event costs, with one full frame and with its background."""
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
    import astropy.units as u

    from flare_images import BEFORE, RISE, START, SyntheticFlare
    from tdgen_pipeline._maps.synthetic import write_synthetic_sun

    print_row("Frames of 4096²", "Pictures", "Wall, s", "CPU, s", "Peak memory, MB", header=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = [sys.executable, "-m", "tdgen_pipeline", "run", START.isoformat(), "-o", name]
        command += ["--magnetogram", str(write_synthetic_sun(folder / "sun.fits"))]
        for count, time in enumerate((RISE, BEFORE), 1):
            frame = SyntheticFlare().image(time, scale=2.4, size=1024)
            frame.resample([4096, 4096] * u.pix).save(folder / f"{count}.fits")
            command += ["--image", str(folder / f"{count}.fits")]
            for plots in ("--no-plots", "--plots"):
                process_cost([*command, plots])  # The first run may compile.
                cost = process_cost([*command, plots])
                figures = f"{cost.wall:.1f}", f"{cost.cpu:.1f}", f"{cost.memory:.0f}"
                print_row(count, "yes" if plots == "--plots" else "no", *figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*")
    parser.add_argument("--picture", type=Path)
    arguments, flares = parser.parse_args(), labelled()
    if {"ropes", "trials"} & set(arguments.studies):
        ropes(flares, "trials" in arguments.studies)
    if "unseen" in arguments.studies:
        unseen([flare for flare in flares if flare.row["confidence"] != "poor"])
    if "large" in arguments.studies:
        large()
    if arguments.picture:
        draw(flares, arguments.picture)


if __name__ == "__main__":
    main()
