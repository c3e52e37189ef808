"""Tables for batches, and what a batch wrote, as a user's program would read it."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

# Seconds after which a batch counts as hanging.
PATIENCE = 200

GEOMETRY = {
    "center": "76,14", "axis_angle": "170", "major_radius": "0.15", "minor_radius": "0.03",
    "depth": "0.03", "helicity": "-1", "order": "20",
}  # fmt: skip


def write_table(folder, rows):
    with (folder / "events.csv").open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, sorted({key for row in rows for key in row}))
        writer.writeheader()
        writer.writerows(rows)
    return folder / "events.csv"


@contextmanager
def running(folder, *options, python=sys.executable):
    """Start a folder's batch as a terminal would. What it prints goes to output.txt."""
    command = [python, "-m", "tdgen_pipeline", "batch", "events.csv", "-o", "results", *options]

    def heed_signals():
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    with (folder / "output.txt").open("w") as output:
        process = subprocess.Popen(
            command,
            cwd=folder,
            stdout=output,
            stderr=output,
            process_group=0,
            preexec_fn=heed_signals,
        )
    try:
        yield process
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        print((folder / "output.txt").read_text())


def wait_for(condition):
    """Return the first true value that a function gives."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return value


def summary(folder):
    with (folder / "results" / "summary.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def record(folder, line):
    return json.loads((folder / "results" / line["folder"] / "record.json").read_bytes())


@contextmanager
def browser_page(path, width):
    """Open a summary's page in Chromium. It must raise no error, and ask for nothing outside."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver:
        options = ["--disable-background-networking"]
        browser = driver.chromium.launch(executable_path=chromium, args=options)
        page = browser.new_page(viewport={"width": width, "height": 720}, offline=True)
        errors, requests = [], []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        yield page
        assert errors == []
        assert all(url.startswith("file:") for url in requests)
