"""What the terminal shows at the end of a run: its verdict first, and the next command last."""

import shlex
import shutil
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from .._results.comparison import comparison
from .._results.flight import about_the_flight, observer_title
from .._results.folder import EVENT, REPORT
from .._results.record import EnsembleRecord, PlacementRecord, Record, TrialRecord
from .._results.run import Run
from .._results.summary import flight_line, none_erupted, overview, sky_line, trial_line
from .._support.remarks import texts_of

_LISTED = 6
# These topics of the overview are left to the report and the record.
_DETAILS = ("Shape", "Flux", "Plasma", "Boundary", "SWMF")
# A flight whose speed is within this share of the observed one needs no match.
_NEAR = 0.15
# The names that SWMFSOLAR gives its decks for the steady state and the eruption.
_DECKS = ("PARAM.in.awsom", "PARAM.in.awsom.CME")


def print_summary(record: Record, folder: Path, messages: Iterable[str]) -> None:
    """Print the verdict, the warnings, the CME, the main results, the notes and what to do next."""
    topics = overview(record) | _choices(record.placement) | _spread(record.ensemble)
    twin = f", and the other helicity in {folder / record.twin}" if record.twin else ""
    _print_outcome(
        record,
        folder,
        _warnings([*record.warnings, *messages]),
        compared(record),
        [f"{name:<10} {text}" for name, text in topics.items() if name not in _DETAILS],
        _failed_drives(record.trial),
        notes=record.notes,
        written=f"The run is in {folder}{twin}",
    )


def print_trial(record: Record, folder: Path) -> None:
    """Print the verdict, the rope's motion at a few times, the outcome and what to do next."""
    trial = record.trial
    assert trial
    heights = trial.core_height_rsun, trial.height_rsun
    speeds = trial.core_speed_km_s, trial.speed_km_s
    columns = trial.time_s, *heights, *speeds, trial.drift_rsun, trial.turning_deg
    style = "{:.0f}|{:.3f}|{:.3f}|{:+.0f}|{:+.0f}|{:+.3f}|{:+.0f}"
    rows = [style.format(*row) for row in zip(*columns, strict=True)]
    shown = [*rows[: -1 : 1 + len(rows) // _LISTED], rows[-1]]
    header = "Time/s|core/Rsun|plasma/Rsun|core/(km/s)|plasma/(km/s)|drift/Rsun|turning/deg"
    _print_outcome(
        record,
        folder.parent,
        _table(header, shown),
        [f"Outcome    {trial_line(trial)}", trial.reason],
        written=f"The trial is in {folder}",
    )


def compared(record: Record) -> list[str]:
    """Return the lines of the table of observed against simulated, if there is a flight."""
    rows = comparison(record)
    width = max((len(row.name) for row in rows), default=0)
    lines = ["|".join([row.name.ljust(width), *row[1:4]]) for row in rows]
    return _table(f"{'The CME':<{width}}|observed|simulated|difference", lines) if rows else []


def print_flight(run: Run, folder: Path) -> None:
    """Print the verdict, the CME, what each observer measures, the remarks and what to do next."""
    flight = run.flight
    assert flight
    lines = [f"Outcome    {flight_line(flight)}", f"           {flight.reason}"]
    if flight.outcome == "escapes":
        direction = f"Carrington {flight.longitude_deg:.0f},{flight.latitude_deg:.0f}"
        if flight.start_time:
            direction += (
                f", Stonyhurst {flight.stonyhurst_longitude_deg:.0f},{flight.latitude_deg:.0f}"
            )
        shape = f"{flight.width_deg:.0f}° wide, tilted by {flight.tilt_deg:.0f}°"
        leading = "north" if flight.leading_north == 1 else "south"
        lines += [f"CME        towards {direction}; {shape}; its leading field points {leading}"]
        for sky in flight.white_light:
            lines.append(f"Seen       from {observer_title(sky)}: {sky_line(sky)}")
    remarks = list(about_the_flight(flight))
    _print_outcome(
        run.record,
        folder.parent,
        _warnings(texts_of(remarks, "warning")),
        compared(run.record),
        lines,
        notes=texts_of(remarks, "note"),
        written=f"The flight is in {folder}",
    )


def next_step(record: Record, folder: Path) -> tuple[str, list[str | Path]]:
    """Return what a run still lacks on its way to a simulation, and the command that gives it."""
    flight, trial = record.flight, record.trial

    def again(drive: str) -> list[str | Path]:
        return ["run", folder / EVENT, "--drive", drive, "-o", folder]

    if (record.match and not record.match.matched) or (not flight and _failed_drives(trial)):
        return "move the rope by hand", ["edit", folder]
    if flight and flight.outcome != "undecided":
        speed = comparison(record)[0].ratio or 0
        if record.cme.asked_speed_km_s and not record.match and abs(speed - 1) > _NEAR:
            return "match the observed CME", again("match")
        if flight.outcome == "confined":
            return "try a greater drive", again(f"{1.25 * record.filament.drive:.2g}")
        if record.swmf:
            return "put it into your decks", ["swmf", folder, *_DECKS, "-o", "swmf-run"]
        return "write MAS's input", ["mas", folder, "-o", "mas-run"]
    if trial and trial.outcome == "erupts":
        return "follow its CME", ["fly", folder]
    if not trial and record.filament.drive > 1:
        return "see whether it erupts", ["trial", folder]
    return "make it erupt", again("auto")


def _print_outcome(
    record: Record, folder: Path, *parts: Sequence[str], notes: Sequence[str] = (), written: str
) -> None:
    """Print the parts between the verdict and the next command, with the notes that fit."""
    purpose, words = next_step(record, folder)
    command = shlex.join(["tdgen", *map(str, words)])
    report = f"; open {folder / REPORT}" * (folder / REPORT).exists()
    ending = [written + report, f"Next, {purpose}: {click.style(command, bold=True)}"]
    for count in range(len(notes), -1, -1):
        shown = [f"Note: {text}" for text in notes[:count]]
        shown += [f"More notes in record.json: {len(notes) - count}"] * (count < len(notes))
        text = paragraphs([click.style(record.verdict, bold=True)], *parts, shown, ending)
        if _fits(text):
            break
    click.echo(text)


def paragraphs(*parts: Sequence[str]) -> str:
    """Return groups of lines, with a blank line before each that is not empty."""
    return "\n" + "\n\n".join("\n".join(lines) for lines in parts if lines)


def _fits(text: str) -> bool:
    """Tell whether a text fits the terminal's screen, with a prompt. A file has room for all."""
    columns, rows = shutil.get_terminal_size()
    used = sum(1 + len(line[1:]) // columns for line in click.unstyle(text).strip().split("\n"))
    return used < rows or not sys.stdout.isatty()


def _warnings(texts: Iterable[str]) -> list[str]:
    return [f"{click.style('Warning:', 'yellow')} {text}" for text in texts]


def _table(header: str, rows: Sequence[str]) -> list[str]:
    """Align rows whose cells are parted by bars."""
    cells = [row.split("|") for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in cells]


def _choices(placement: PlacementRecord) -> dict[str, str]:
    """Return a line for the other regions and one for the other arcs, if there are any."""
    lines, arcs = {}, placement.candidates
    if others := placement.regions[1:]:
        sources = (f"{each.longitude_deg:.1f},{each.latitude_deg:.1f}" for each in others)
        lines["Regions"] = f"the next strongest are at --source {' or '.join(sources)}"
    if placement.method != "explicit" and len(arcs) > 1:
        ready = sum(bool(arc.ready) for arc in arcs)
        lines["Candidate"] = (
            f"{placement.candidate} of {len(arcs)} ({ready} ready); --candidate K builds another"
        )
    return lines


def _failed_drives(trial: TrialRecord | None) -> list[str]:
    """Return the table of a search's trials, if none of them erupted."""
    if not (trial and none_erupted(trial)):
        return []
    rows = [
        f"{tried.drive:.1f}|{tried.outcome}|{max(tried.core_height_rsun):.3f}"
        f"|{tried.time_s[-1]:.0f}|{tried.brief_reason}"
        for tried in sorted(trial.trials, key=lambda tried: tried.drive)
    ]
    return _table("Drive|outcome|greatest height|time/s|why", rows)


def _spread(ensemble: EnsembleRecord | None) -> dict[str, str]:
    if not ensemble:
        return {}
    current, imbalance = ensemble.spread["current_A"], ensemble.spread["imbalance"]
    return {
        "Ensemble": f"{len(ensemble.members)} realizations: current {current.mean:.3g} ± "
        f"{current.std:.2g} A, imbalance {imbalance.min:.2f} to {imbalance.max:.2f}"
    }
