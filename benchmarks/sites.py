"""Ropes from the images of real flares, against their model-labelled sites.

Usage: python benchmarks/sites.py [ropes] [trials] [shaken] [unseen] [large] [--picture FILE]

``ropes`` places each rope from the images alone, and ``trials`` searches for its drive too.
``shaken`` finds the lines again with a wrong pointing or a coarser field. ``unseen`` starts from
the flare's listed source, with no image. ``large`` times an event with frames of 4096² pixels.
``--picture`` draws every rope over its image. The first two write sites.csv, and ``unseen`` writes
sites_unseen.csv. Their offsets, angles and length ratios are those of `tdgen.Site.measure`.
"""

import argparse
import csv
import sys
import tempfile
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import astropy.units as u
import numpy as np
from timing import DATA, TDGEN, print_row, process_cost, save_table

import tdgen
from tdgen_pipeline import Event, ImageError, Run, read_image, set_up


@dataclass(frozen=True)
class Labelled:
    """A row of ``observed/sites.csv``."""

    row: dict[str, str]

    @property
    def name(self) -> str:
        return self.row["time"][:10]

    @property
    def event(self) -> Event:
        """The flare's time, map and images, with no source."""
        images = [DATA / name for name in self.row["images"].split(";")]
        magnetogram = DATA / self.row["magnetogram"]
        return Event(time=self.row["time"], magnetogram=magnetogram, image=images, catalogue=False)

    @cached_property
    def run(self) -> Run:
        return set_up(self.event)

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

    def line(self, run: Run) -> tuple[float, float]:
        """Return the offset and the turn of the line that a run found, against the label."""
        assert run.record.placement.site
        found = tdgen.Site.along(run.ambient, run.record.placement.site)
        middles = (tdgen.to_cartesian(1, s.longitude, s.latitude) for s in (found, self.site))
        turn = abs((found.axis_angle - self.site.axis_angle + 90) % 180 - 90)
        return float(tdgen.angle_between(*middles)), turn

    def rope(self, run: Run, name: str) -> dict[str, object]:
        """Return how a run's rope lies on the label, as columns that begin with a `name`."""
        match = self.site.measure(run.filament)
        return {
            f"{name}_on_site": match.on_site,
            f"{name}_offset_deg": f"{match.distance:.1f}",
            f"{name}_angle_deg": f"{match.angle:.0f}",
            f"{name}_length_ratio": f"{match.length_ratio:.2f}",
        }


def labelled() -> list[Labelled]:
    """Return the flares, the clear and fair ones first."""
    with (DATA / "observed/sites.csv").open(encoding="utf-8") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: row["confidence"] == "poor")
    return list(map(Labelled, rows))


def ropes(flare: Labelled, trials: bool) -> dict[str, object]:
    """Return a flare's site, its circle and its curved rope."""
    row: dict[str, object] = {"flare": flare.name, "label": flare.row["confidence"]}
    try:
        record = flare.run.record
    except ImageError as error:
        print(error, file=sys.stderr)
        return row | {"found": "refused"}
    curved = set_up(flare.event.replace(shape="curved"))
    trial = set_up(flare.event.replace(drive="auto")).record.trial if trials else None
    assert record.flare
    return row | {
        "found": record.flare.confidence,
        "image": record.flare.images[0].band,
        "ribbons_helicity": record.flare.helicity,
        **flare.rope(flare.run, "circle"),
        "apex_height_rsun": f"{record.filament.apex_height_rsun:.3f}",
        "decay_index": f"{record.strapping.decay_index:.1f}",
        "imbalance": f"{record.strapping.imbalance:.2f}",
        "least_drive": trial and (trial.least_drive or "none"),
        **flare.rope(curved, "curved"),
        "curved_imbalance": f"{curved.record.strapping.imbalance:.2f}",
    }


def shaken(flares: list[Labelled]) -> None:
    """Print how many lines stay within 2.5° and 30° of their labels, and what is said of others."""

    def moved(event: Event, shift: u.Quantity) -> Event:
        maps = [read_image(path).map.shift_reference_coord(*shift) for path in event.image or ()]
        return event.replace(image=maps)

    shifts = [(6, 0), (-6, 0), (0, 6), (0, -6)] * u.arcsec
    changes = {
        "Images moved by 6″": [(f, moved(f.event, shift)) for f in flares for shift in shifts],
        **{f"Order {n}": [(f, f.event.replace(order=n)) for f in flares] for n in (90, 60)},
    }
    print_row("Change", "Trials", "On the line", "The others are", "Hands reversed", header=True)
    for name, cases in changes.items():
        missed, flips = [], 0
        for flare, event in cases:
            run = set_up(event)
            found, usual = run.record.flare, flare.run.record.flare
            assert found
            assert usual
            offset, turn = flare.line(run)
            missed += [found.confidence] * (offset > 2.5 or turn > 30)
            flips += bool(found.helicity and -found.helicity == usual.helicity)
        print_row(name, len(cases), len(cases) - len(missed), ", ".join(sorted(missed)), flips)


def unseen(flare: Labelled) -> dict[str, object]:
    """Return how the line and the ropes that the listed source gives lie on the labelled site."""
    event = flare.event.replace(image=None, source=flare.row["source"])
    own, region = (set_up(event.replace(scale=scale)) for scale in ("flare", "region"))
    offset, turn = flare.line(own)
    row = {"flare": flare.name, "line_offset_deg": f"{offset:.1f}", "line_angle_deg": f"{turn:.0f}"}
    return row | flare.rope(own, "flare_rope") | flare.rope(region, "region_rope")


def draw(flares: list[Labelled], path: Path) -> None:
    """Draw each rope over its image, with the label. A refusal takes its flare's place."""
    from matplotlib.figure import Figure

    from tdgen_pipeline import plot_flare_image

    figure = Figure(figsize=(14, 11), layout="constrained")
    for axes, flare in zip(figure.subplots(3, 4).flat, flares, strict=True):
        try:
            plot_flare_image(flare.run, axes).legend().remove()
        except ImageError as error:
            cause = "too near the limb" if "limb" in str(error) else "no flare is found"
            axes.set_title(f"{flare.name} is refused: {cause}", fontsize=10)
            handles, labels = figure.axes[0].get_legend_handles_labels()
            axes.legend(handles, ["Positive Bᵣ", "Negative Bᵣ", *labels[2:]], loc="center")
            axes.set_axis_off()
            continue
        for points, style, name in (flare.site.points, "-", "line"), (flare.site.ends, "x", "ends"):
            seen, label = flare.run.coords(points), f"Model-labelled {name}"
            axes.plot(seen.Tx.arcsec, seen.Ty.arcsec, style, c="magenta", mew=2, label=label)
        axes.set(xlabel="", ylabel="")
        axes.title.set_fontsize(10)
    figure.savefig(path, dpi=85)


def large() -> None:
    """Print what a whole event costs, with one full frame and with its background."""
    sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
    from astropy.io.fits import CompImageHDU

    from flare_images import BEFORE, RISE, START, SyntheticFlare
    from tdgen_pipeline._maps.synthetic import write_synthetic_sun

    print_row("Frames of 4096²", "Pictures", "Wall, s", "CPU, s", "Peak memory, MB", header=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = [*TDGEN, "run", START.isoformat(), "-o", folder / "out"]
        command += ["--magnetogram", write_synthetic_sun(folder / "sun.fits")]
        for count, time in enumerate((RISE, BEFORE), 1):
            frame = SyntheticFlare().image(time, scale=2.4, size=1024).resample([4096] * 2 * u.pix)
            counts = np.random.default_rng(count).poisson(frame.data.clip(0)).astype(np.int16)
            # AIA's files of level 1 are compressed in this way.
            CompImageHDU(counts, frame.fits_header).writeto(folder / f"{count}.fits")
            command += ["--image", folder / f"{count}.fits"]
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
    sure = [flare for flare in flares if flare.row["confidence"] != "poor"]
    if {"ropes", "trials"} & set(arguments.studies):
        save_table("sites", (ropes(flare, "trials" in arguments.studies) for flare in flares))
    if "shaken" in arguments.studies:
        shaken(sure)
    if "unseen" in arguments.studies:
        save_table("sites_unseen", map(unseen, sure))
    if "large" in arguments.studies:
        large()
    if arguments.picture:
        draw(flares, arguments.picture)


if __name__ == "__main__":
    main()
