"""What the terminal shows at the end of a run."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from .._results.comparison import comparison
from .._results.flight import about_the_flight, observer_title
from .._results.record import EnsembleRecord, PlacementRecord, Record, TrialRecord
from .._results.run import Run
from .._results.summary import flight_line, overview, sky_line, trial_line
from .._support.remarks import texts_of

_LISTED = 6
_YES_NO = {True: "yes", False: "no", None: "-"}


def print_summary(record: Record, folder: Path, messages: Iterable[str]) -> None:
    """Print the CME, the candidates, the main results, the notes, the warnings and the verdict."""
    _print(
        compared(record),
        _regions(record.placement),
        _candidates(record.placement),
        _drives(record.trial) if record.trial else [],
        [f"{name:<10} {text}" for name, text in overview(record).items()],
        _spread(record.ensemble) if record.ensemble else [],
        [f"Note: {text}" for text in record.notes],
        [f"{click.style('Warning:', 'yellow')} {text}" for text in (*record.warnings, *messages)],
        [click.style(record.verdict, bold=True), f"The run is in {folder}"],
        [f"The rope of the other helicity is in {folder / record.twin}"] if record.twin else [],
    )


def print_trial(record: Record, folder: Path) -> None:
    """Print the rope's motion at a few times, the outcome and the verdict."""
    trial = record.trial
    assert trial
    heights = trial.core_height_rsun, trial.height_rsun
    speeds = trial.core_speed_km_s, trial.speed_km_s
    columns = trial.time_s, *heights, *speeds, trial.drift_rsun, trial.turning_deg
    style = "{:.0f}|{:.3f}|{:.3f}|{:+.0f}|{:+.0f}|{:+.3f}|{:+.0f}"
    rows = [style.format(*row) for row in zip(*columns, strict=True)]
    shown = [*rows[: -1 : 1 + len(rows) // _LISTED], rows[-1]]
    header = "Time/s|core/Rsun|plasma/Rsun|core/(km/s)|plasma/(km/s)|drift/Rsun|turning/deg"
    _print(
        _table(header, shown),
        [f"Outcome    {trial_line(trial)}", trial.reason],
        [click.style(record.verdict, bold=True), f"The trial is in {folder}"],
    )


def compared(record: Record) -> list[str]:
    """Return the lines of the table of observed against simulated, if there is a flight."""
    rows = comparison(record)
    width = max((len(row.name) for row in rows), default=0)
    lines = ["|".join([row.name.ljust(width), *row[1:4]]) for row in rows]
    return _table(f"{'The CME':<{width}}|observed|simulated|difference", lines) if rows else []


def print_flight(run: Run, folder: Path) -> None:
    """Print the front at a few times, the outcome, what each observer measures, and the remarks."""
    flight = run.flight
    assert flight
    columns = flight.time_s, flight.front_rsun, flight.edge_rsun
    rows = ["{:.0f}|{:.2f}|{:.2f}".format(*row) for row in zip(*columns, strict=True)]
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
    _print(
        compared(run.record),
        _table("Time/s|front/Rsun|rope/Rsun", [*rows[: -1 : 1 + len(rows) // _LISTED], rows[-1]]),
        lines,
        [f"Note: {text}" for text in texts_of(remarks, "note")],
        [f"{click.style('Warning:', 'yellow')} {text}" for text in texts_of(remarks, "warning")],
        [f"The flight is in {folder}"],
    )


def _print(*parts: Sequence[str]) -> None:
    click.echo("\n" + "\n\n".join("\n".join(lines) for lines in parts if lines))


def _table(header: str, rows: Sequence[str]) -> list[str]:
    """Align rows whose cells are parted by bars."""
    cells = [row.split("|") for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in cells]


def _regions(placement: PlacementRecord) -> list[str]:
    rows = [
        f"{number}|{region.longitude_deg:.1f},{region.latitude_deg:.1f}|{region.strength_G:.0f} G"
        for number, region in enumerate(placement.regions, 1)
    ]
    return _table("Region|--source|strength", rows) if rows else []


def _candidates(placement: PlacementRecord) -> list[str]:
    rows = [
        f"{'> ' * (number == placement.candidate)}{number}"
        f"|{c.longitude_deg:.1f},{c.latitude_deg:.1f}|{c.axis_angle_deg:.0f}"
        f"|{c.major_radius_rsun:.3f}|{c.minor_radius_rsun:.3f}|{c.depth_rsun:.3f}|{c.strapping_G:.1f}"
        f"|{c.imbalance:.3f}|{c.decay_index:.2f}|{c.energy_erg:.1e}"
        f"|{_YES_NO[c.null_below]}|{_YES_NO[c.ready]}"
        for number, c in enumerate(placement.candidates, 1)
        if number <= _LISTED or number == placement.candidate
    ]
    header = "Candidate|centre|angle|major|minor|depth|B_s/G|imbalance|decay|E/erg|null|ready"
    return [] if placement.method == "explicit" else _table(header, rows)


def _drives(trial: TrialRecord) -> list[str]:
    rows = [
        f"{tried.drive:.1f}|{tried.outcome}|{max(tried.core_height_rsun):.3f}"
        f"|{tried.time_s[-1]:.0f}|{tried.brief_reason}"
        for tried in sorted(trial.trials, key=lambda tried: tried.drive)
    ]
    return _table("Drive|outcome|greatest height|time/s|why", rows) if rows else []


def _spread(ensemble: EnsembleRecord) -> list[str]:
    rows = [
        f"{key}|{spread.mean:.3g}|{spread.std:.2g}|{spread.min:.3g}|{spread.max:.3g}"
        for key, spread in ensemble.spread.items()
    ]
    return _table(f"{len(ensemble.members)} realizations|mean|std|min|max", rows)
