"""Follow docs/tutorial.md on real files, and renew its quoted output and its pictures.

It reads the map and the flare's image from $TDGEN_TEST_DATA, and so fetches nothing.
"""

import os
import re
import shlex
import subprocess
import sys
import textwrap
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from sunpy.map import Map

import tdgen
from tdgen.flight import CORONAGRAPHS
from tdgen_pipeline import Run, open_run, plot_flare_image, plot_flare_map, plot_height_time

DOCS = Path(__file__).resolve().parents[1]
# A command with output under it. The others are not run.
QUOTED = re.compile(r"^\$ tdgen (.*)\n((?:[^`$].*\n)+)", re.MULTILINE)
MAP = "eruptions/hmi.Synoptic_Mr_small.2135.fits.gz"
IMAGE = "observed/rebuilt/aia1600_20130411_0720.fits.gz"


def output_of(command: str, folder: Path) -> str:
    """Run a command in a folder, with files in the place of downloads. Return what it prints."""
    data = Path(os.environ["TDGEN_TEST_DATA"]).resolve()
    files = shlex.join(["--image", str(data / IMAGE), "--magnetogram", str(data / MAP)])
    words = shlex.split(command.replace("--image auto", files))
    program = [sys.executable, "-m", "tdgen_pipeline"]
    output = subprocess.check_output([*program, *words], cwd=folder, text=True)
    print(output)
    return output


def abridged(output: str, quoted: str) -> str:
    """Return the verdict, and each later line of the output that starts as a quoted one does."""
    verdict, *lines = filter(None, output.splitlines())
    starts = tuple(re.findall(r"^\S+", quoted, re.MULTILINE)[1:])
    chosen = [verdict, *(line for line in lines if line.startswith(starts))]
    indents = {True: " " * 11, False: "  "}
    return "".join(
        textwrap.fill(line, 100, subsequent_indent=indents["  " in line]) + "\n" for line in chosen
    )


def draw_rope(run: Run, axes: Axes) -> None:
    """Draw the rope's field lines over the image of its flare."""
    assert run.image
    assert run.record.flare
    rope, around = run.filament, np.linspace(0, 2 * np.pi, 8, endpoint=False)
    offsets = 0.5 * rope.minor_radius * np.array([np.cos(around), np.sin(around)])
    run.image.plot(axes=axes, cmap="sdoaia1600", annotate=False, interpolation="bicubic")
    lines = tdgen.trace_lines(run.total, rope.tube_points(0.5, *offsets))
    axes.autoscale(False)
    axes.plot_coord(run.coords(lines), color="deepskyblue", linewidth=1.2)
    shown = run.record.flare.images[0]
    axes.set_title(f"The rope on its flare: {shown.band}, {shown.time:%Y-%m-%d %H:%M} UT")


def draw_cme(folder: Path, axes: Axes) -> None:
    """Draw the CME in the field of C2, as the further observer sees it, with the front well out."""
    view = CORONAGRAPHS["C2"]
    (frames,) = (path for path in (folder / "flight/white_light").iterdir() if path.name != "earth")
    paths = sorted(frames.glob("c2_total_*.fits"))
    first, shown = Map(paths[0]), Map(paths[2 * len(paths) // 3])
    extent = (-view.outer, view.outer) * 2
    # Dividing by the corona's mean fall with height keeps the streamers in the picture.
    ticks = np.linspace(-view.outer, view.outer, len(first.data))
    heights, seen = np.hypot(ticks, ticks[:, None]), np.isfinite(first.data)
    fall = np.polynomial.Polynomial.fit(heights[seen], np.log(first.data[seen]), 3)
    contrast = np.log(shown.data) - fall(heights)
    axes.imshow(contrast, "gist_heat", vmin=-1.2, origin="lower", extent=extent)
    axes.add_patch(Circle((0, 0), 1, fill=False, color="white"))
    axes.set_title(
        f"Its simulated CME in white light, from the side: {shown.date.datetime:%H:%M} UT"
    )


def save(name: str) -> None:
    plt.savefig(DOCS / "figures" / name, dpi=100, pil_kwargs={"optimize": True})
    plt.close()


def draw(folder: Path) -> None:
    """Draw the pictures of the README and the tutorial from a run that has flown."""
    run = open_run(folder)
    with plt.style.context("dark_background"):
        figure = plt.figure(figsize=(10, 5.25), layout="constrained")
        left, right = figure.add_subplot(121, projection=run.image), figure.add_subplot(122)
        draw_rope(run, left)
        draw_cme(folder, right)
        left.set_axis_off()
        right.set_axis_off()
        save("flare_and_cme.png")

    _, (left, right) = plt.subplots(1, 2, figsize=(10, 5.6), layout="constrained")
    plot_flare_image(run, left)
    plot_flare_map(run, right)
    save("rope_on_flare.png")

    plot_height_time(run, plt.subplots(figsize=(7, 4.2), layout="constrained")[1])
    save("height_time.png")


def follow(folder: Path) -> None:
    def renewed(found: re.Match[str]) -> str:
        return f"$ tdgen {found[1]}\n{abridged(output_of(found[1], folder), found[2])}"

    page = DOCS / "tutorial.md"
    page.write_text(QUOTED.sub(renewed, page.read_text(encoding="utf-8")), encoding="utf-8")
    draw(folder / "out")


if __name__ == "__main__":
    plt.switch_backend("agg")
    with TemporaryDirectory() as scratch:
        follow(Path(scratch))
