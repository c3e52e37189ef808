"""``--drive match`` on observed CMEs, and on a synthetic one whose drive and mass are known.

    python benchmarks/matches.py FOLDER                 every CME with a 3D speed and a mass
    python benchmarks/matches.py FOLDER 2014-09-10 ...  those of some dates
    python benchmarks/matches.py FOLDER synthetic       the synthetic CME, from its own images
    python benchmarks/matches.py FOLDER summary         only the figures of what is done

Each event is one ``tdgen run --no-plots`` into FOLDER, and one row of FOLDER/matches.csv. Events
that are done are skipped. One that was stopped goes on from its flights, so its time is too short.
"""

import csv
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import fmean, median
from typing import Any

import numpy as np
from timing import MAPS

import tdgen
from tdgen_pipeline import Location, open_run

DATA = MAPS.parent
TDGEN = [sys.executable, "-m", "tdgen_pipeline"]
COLUMNS = [
    *("time", "scale", "matched", "speed_ratio", "mass_ratio", "drive", "beta", "temperature_K"),
    *("slope", "slower_drive", "faster_drive", "swmf_drive", "candidate", "flights"),
    *("default_flights", "seconds", "direction_error_deg", "source_error_deg", "width_deg"),
    *("observed_width_deg", "failure", "cpu_seconds"),
]


def table(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def observed_cmes() -> list[dict[str, str]]:
    """Return the CMEs that have both DONKI's speed and CDAW's mass."""
    rows = table(DATA / "observed/cmes.csv")
    return [row for row in rows if row["donki_speed_km_s"] and row["cdaw_mass_g"]]


def direction_of(cme: dict[str, str]) -> Location:
    angles = float(cme["donki_longitude_deg"]), float(cme["donki_latitude_deg"])
    return Location(*angles, "stonyhurst")


def options_of(cme: dict[str, str]) -> list[Any]:
    """Return an event's options, with its flare's images where there are any."""
    sites = [site for site in table(DATA / "observed/sites.csv") if site["time"] == cme["time"]]
    images = [DATA / name for site in sites for name in site["images"].split(";")]
    return [
        *(cme["time"], "--source", cme["source"], "--magnetogram", DATA / cme["magnetogram"]),
        *("--cme-speed", cme["donki_speed_km_s"], "--cme-mass", cme["cdaw_mass_g"]),
        *("--cme-direction", direction_of(cme)),
        *("--cme-width", 2 * float(cme["donki_half_angle_deg"])),
        *(word for image in images for word in ("--image", image)),
    ]


def command(*words: Any) -> str:
    """Run tdgen, show its progress, and return its error, if it fails."""
    with subprocess.Popen([*TDGEN, *map(str, words)], stderr=subprocess.PIPE, text=True) as process:
        line = ""
        for line in process.stderr or ():
            print(line, end="", file=sys.stderr)
    return (line.strip() or "it was killed") if process.returncode else ""


def match(cme: dict[str, str], folder: Path) -> dict[str, Any]:
    """Match one CME, and return its row."""
    start, before = time.perf_counter(), sum(os.times()[2:4])
    failure = command("run", *options_of(cme), "--drive", "match", "--no-plots", "-o", folder)
    row: dict[str, Any] = {"time": cme["time"], "seconds": round(time.perf_counter() - start)}
    row["cpu_seconds"] = round(sum(os.times()[2:4]) - before)
    if failure:
        return row | {"matched": False, "failure": failure}
    run = open_run(folder)
    record, event = run.record, run.event
    found, flight, observed = record.match, record.flight, record.cme
    assert found and flight and event.source and observed.observed_direction_deg  # noqa: PT018
    heading = tdgen.to_cartesian(1, *observed.observed_direction_deg)
    source = tdgen.to_cartesian(1, *event.source.to_carrington(flight.start_time))
    row |= found.model_dump(include=set(COLUMNS)) | {
        "scale": record.placement.scale,
        "candidate": record.placement.candidate,
        "flights": len(found.flights),
        "default_flights": sum(each.cells == flight.cells for each in found.flights),
        "source_error_deg": float(tdgen.angle_between(heading, source)),
        "observed_width_deg": observed.observed_width_deg,
        **record.filament.model_dump(include={"drive", "beta", "temperature_K"}),
    }
    if found.speed_km_s and found.mass_g:
        simulated = tdgen.to_cartesian(1, flight.longitude_deg or 0, flight.latitude_deg or 0)
        row["speed_ratio"] = found.speed_km_s / float(cme["donki_speed_km_s"])
        row["mass_ratio"] = found.mass_g / found.sought_mass_g
        row["direction_error_deg"] = float(tdgen.angle_between(heading, simulated))
        row["width_deg"] = flight.width_deg
    return {key: float(f"{x:.4g}") if isinstance(x, float) else x for key, x in row.items()}


def summarise(rows: list[dict[str, str]]) -> None:
    matched = sum(row["matched"] == "True" for row in rows)
    minutes = [float(row["seconds"]) / 60 for row in rows]
    print(f"{matched} of {len(rows)} are within 15% in speed and a factor of 2 in mass.")
    print(f"A match takes {median(minutes):.1f} minutes in the median, {max(minutes):.1f} at most.")
    flown = [row for row in rows if row["width_deg"]]
    if len(flown) < 2:
        return
    widths = np.array([float(row["observed_width_deg"]) for row in flown])
    errors = {
        "Direction, of the flight": [float(row["direction_error_deg"]) for row in flown],
        "Direction, of the flare's place": [float(row["source_error_deg"]) for row in flown],
        "Width, of the flight": list(abs([float(row["width_deg"]) for row in flown] - widths)),
        # Each CME is left out of the mean that is to predict it.
        "Width, of the others' mean": list(
            abs((widths.sum() - widths) / (len(flown) - 1) - widths)
        ),
    }
    print(f"Errors over the {len(flown)} that escape, in degrees (mean, median):")
    for name, values in errors.items():
        print(f"  {name:<32} {fmean(values):5.1f} {median(values):5.1f}")


def synthetic(folder: Path) -> None:
    """Fly a known rope, measure its FITS frames as an observer would, and match those figures."""
    truth, found = folder / "synthetic/truth", folder / "synthetic/matched"
    if not (truth / "flight/flight.json").exists():
        demo = folder / "synthetic/demo"
        options = ["--drive", 1.5, "--cme-speed", "none", "--cme-mass", 1e16, "--beta", "none"]
        failure = (
            command("demo", "--drive", 1.5, "--no-plots", "-o", demo)
            or command("run", demo / "event.toml", *options, "-o", truth)
            or command("fly", truth, "--to", 21.5)
        )
        assert not failure, failure
    track, mass = measure_frames(sorted(truth.glob("flight/white_light/earth/c3_total_*.fits")))
    (folder / "synthetic/track.csv").write_text("time,projected height\n" + "\n".join(track))
    observed = ["--cme-track", folder / "synthetic/track.csv", "--cme-mass", mass]
    failure = command("run", truth / "event.toml", *observed, "--drive", "match", "-o", found)
    assert not failure, failure
    records = (json.loads((each / "record.json").read_text()) for each in (truth, found))
    for name, record in zip(("known", "recovered"), records, strict=True):
        print(
            f"{name:<10} drive {record['filament']['drive']:.3f}, {record['cme']['mass_g']:.3g} g"
        )


def measure_frames(paths: list[Path]) -> tuple[list[str], float]:
    """Return the rows of a track, and the grams in the last frame. No code of tdgen's is used."""
    import sunpy.map

    first, *frames = (sunpy.map.Map(path) for path in paths)
    sky = sunpy.map.all_coordinates_from_map(first)
    heights = (np.hypot(sky.Tx, sky.Ty) / first.rsun_obs).decompose().value
    rows = []
    for frame in frames:
        if (bright := frame.data > 1.05 * first.data).any():
            rows.append(f"{frame.date.isot},{heights[bright].max():.3f}")
    # One electron's brightness in the plane of the sky, to 1% beyond r = 2, and a pixel's cm².
    electron = 1.24734e-25 * (1 + 0.48 / heights**2) / heights**2
    area = (6.957e10 * (first.scale[0].value / first.rsun_obs.value)) ** 2
    grams = 1.974e-24 * area * (frame.data - first.data) / electron
    return rows, float(np.nansum(grams[heights < heights[bright].max()]))


def main(folder: Path, wanted: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if wanted == ["synthetic"]:
        return synthetic(folder)
    results = folder / "matches.csv"
    if not results.exists():
        results.write_text(",".join(COLUMNS) + "\n", encoding="utf-8")
    for cme in observed_cmes():
        done = cme["time"] in (row["time"] for row in table(results))
        if not done and (not wanted or cme["time"][:10] in wanted):
            row = match(cme, folder / cme["time"][:10])
            with results.open("a", encoding="utf-8", newline="") as file:
                csv.DictWriter(file, COLUMNS, lineterminator="\n").writerow(row)
    if rows := table(results):
        summarise(rows)
    return None


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
