"""How quickly the editor answers, in Chromium with no graphics card, at order 180.

Usage: python benchmarks/editor.py [--picture FILE]

The event is the flare of 2013-04-11 with its image. Each time ends when the browser has drawn the
frame that shows the answer. ``--picture`` saves the page, as in the README.
"""

import argparse
import io
import shutil
import signal
import statistics
import subprocess
import tempfile
import time
from contextlib import chdir
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright
from sites import labelled
from timing import TDGEN, print_row

from tdgen_pipeline import set_up, write_run

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
_HANDLE = """(number) => {
  const plot = Bokeh.documents[0].get_model_by_name("map"), {x_range, y_range} = plot
  const {x, y} = plot.renderers.at(-1).data_source.data
  const {right, top} = document.getElementById("map").getBoundingClientRect()
  return [
    right - (x_range.end - x[number]) / (x_range.end - x_range.start) * plot.inner_width,
    top + (y_range.end - y[number]) / (y_range.end - y_range.start) * plot.inner_height,
  ]
}"""
# The milliseconds from the next event of a kind until a panel has changed to a text, and is drawn.
_WATCH = """([kind, panel, text]) => {
  window.watched = new Promise((resolve) => window.addEventListener(kind, (event) => {
    const model = Bokeh.documents[0].get_model_by_name(panel), signal = model.properties.text.change
    const drawn = () => setTimeout(() => resolve(performance.now() - event.timeStamp))
    const changed = () => model.text.includes(text) && requestAnimationFrame(drawn)
    signal.connect(changed)
  }, {once: true}))
}"""


def drag(page: Page, handle: int, steps: int) -> list[float]:
    """Take a handle and move it in steps. Return the milliseconds that each answer took."""
    x, y = page.evaluate(_HANDLE, handle)
    page.mouse.move(x, y)
    page.mouse.down()
    times = []
    for step in range(steps):
        page.evaluate(_WATCH, ["pointermove", "figures", ""])
        page.mouse.move(x + 5 + 2 * (step % 2), y + 6 * (step % 2) - 3)
        times.append(page.evaluate("window.watched"))
    return times


def release(page: Page) -> float:
    """Let go, and return the milliseconds until the 3D view shows the rope."""
    page.evaluate(_WATCH, ["pointerup", "scene_caption", "traced"])
    page.mouse.up()
    return float(page.evaluate("window.watched"))


def photograph(page: Page, path: Path) -> None:
    """Save the page with the run's own rope, as a small file."""
    page.keyboard.press("Control+z")
    page.mouse.move(720, 330)
    page.wait_for_timeout(2000)
    with Image.open(io.BytesIO(page.screenshot())) as image:
        image.convert("RGB").save(path, quality=85)


def measure(page: Page, name: str, arguments: list[object], picture: Path | None = None) -> None:
    """Start an editor, and print its row."""
    start = time.perf_counter()
    words = [*TDGEN, "edit", *map(str, arguments), "--no-browser"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            assert process.stdout
            page.goto(process.stdout.readline().split()[-1].decode())
            page.wait_for_selector("body.ready")
            drag(page, 0, 1)
            usable = time.perf_counter() - start
            page.mouse.up()
            page.wait_for_selector(".traced")
            complete = time.perf_counter() - start
            if picture:
                photograph(page, picture)
            answers, scenes = [], []
            for handle in (1, 0, 1):
                answers += drag(page, handle, 15)
                scenes.append(release(page))
        finally:
            process.send_signal(signal.SIGINT)
    figures = (
        f"{statistics.median(answers):.0f} ms, {statistics.quantiles(answers, n=10)[-1]:.0f} ms"
    )
    print_row(name, f"{usable:.1f} s", f"{complete:.1f} s", figures, f"{max(scenes) / 1e3:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--picture", type=lambda name: Path(name).absolute())
    picture = parser.parse_args().picture
    [flare] = (flare for flare in labelled() if flare.name == "2013-04-11")
    event = flare.event
    options = ["--magnetogram", event.magnetogram, "--image", *(event.image or ())]
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch), sync_playwright() as playwright:
        for folder, shape in (("out", "circle"), ("bent", "curved")):
            write_run(set_up(event.replace(shape=shape, catalogue=True)), folder, pictures=False)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET)
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        columns = "Start|First drag answered|All layers drawn|Figures: median, 9 in 10|3D view"
        print_row(*columns.split("|"), header=True)
        measure(page, "A run with a circle", ["out"], picture)
        measure(page, "A run with a curved rope", ["bent"])
        measure(page, "A date, a map and an image", [event.time, *options, "-o", "new"])


if __name__ == "__main__":
    main()
