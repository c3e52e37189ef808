"""A batch's summary: summary.csv for programs and spreadsheets, and index.html for people."""

import csv
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from tdgen import TdgenError

from .._events.designs import VARIABLE
from .._events.event import Event
from .._results.batches import SUMMARY
from .._results.record import Record, read_record
from .._results.upgrading import corrections
from .._support.drafts import replacing
from .._support.publishing import RECORD
from .._support.remarks import EXPECTED, describe
from .causes import cause_in
from .page import page_of
from .plan import ADDING, DRAWN, SET_UP, Plan, Task
from .ranking import as_seen, observed_in, observed_of, ranked
from .state import RESULTS, claim, has_plan, load_plan

_COLUMNS = (
    *("name", "row", "time", "status", "cause", "verdict"),
    *("longitude_deg", "latitude_deg", "axis_angle_deg", "major_radius_rsun", "minor_radius_rsun"),
    *("depth_rsun", "helicity", "beta", "temperature_K", "current_A"),
    *("strapping_G", "imbalance", "decay_index", "energy_erg"),
    *("mass_g", "observed_mass_g", "speed_km_s", "observed_speed_km_s"),
    *("nulls", "nulls_below_filament", "warnings", "folder", "report", "thumbnail", "log"),
    *("ready", "misses", "shape", "drive", "trial_outcome", "helicity_source", "twin", "stale"),
    "warning_codes",
    *("rank", "mismatch", "compared", "apex_height_rsun", "twist_turns"),
    *("poloidal_flux_Mx", "observed_reconnected_flux_Mx", "axial_flux_Mx", "trial_peak_speed_km_s"),
    *("flight_outcome", "flight_speed_km_s", "flight_mass_g", "flight_kinetic_energy_erg"),
    *("flight_longitude_deg", "observed_longitude_deg", "flight_latitude_deg"),
    *("observed_latitude_deg", "flight_width_deg", "observed_width_deg", "flight_tilt_deg"),
    *("flight_leading_north", "seen_speed_km_s", "observed_speed_kind", "seen_mass_g"),
    *("twin_trial_outcome", "twin_flight_outcome"),
    *("match_matched", "match_slope", "match_slower_drive", "match_faster_drive"),
    "match_swmf_drive",
)
# The options in which a table's rows may differ, beyond those that a sweep can vary.
_OF_THE_FIELD = ("order", "source_surface", "intensify", "intensify_factor", "intensify_offset")
# Seconds for which one command's renewal of the summary waits for another's.
_PATIENCE = 3
# A spreadsheet that expects semicolons or tabs starts a new cell after each of them.
_FORMULA = re.compile(r"(?:^|[;\t\r\n])\s*(?=[=+\-@])")
_NUMBER = re.compile(r"[-+]?[0-9.]+([eE][-+]?[0-9]+)?")


def outcomes(plan: Plan, results: Path) -> list[dict[str, Any]]:
    """Return each event's line of the summary. Its status is ok, failed or not run."""
    varied, own = _varied(plan), _own(plan)
    lines = []
    for task in plan.tasks.values():
        line = dict.fromkeys((*_COLUMNS, *varied, *own.values()))
        line |= task.values or {key: getattr(task.row.event, key) for key in varied}
        line |= {own[heading]: cell for heading, cell in task.row.own}
        lines.append(line | _outcome(task, plan.observed, results))
    return ranked(lines)


def _varied(plan: Plan) -> list[str]:
    """Return the options in which a sweep's members, or a table's rows, differ."""
    tasks = list(plan.tasks.values())
    if plan.is_sweep:
        return [key for key in tasks[0].values if len({task.values[key] for task in tasks}) > 1]
    keys = [key for key in (*VARIABLE, *_OF_THE_FIELD, "scale") if key in Event.model_fields]
    values = {key: {getattr(task.row.event, key) for task in tasks} for key in keys}
    return [key for key in keys if len(values[key]) > 1 and key not in ("center", "footpoints")]


def _own(plan: Plan) -> dict[str, str]:
    """Return the name in the summary of each of the user's own columns, by its heading."""
    headings = (heading for task in plan.tasks.values() for heading, _ in task.row.own)
    taken = {*_COLUMNS, *Event.model_fields}
    return {heading: f"{heading} (yours)" if heading in taken else heading for heading in headings}


def _outcome(task: Task, observed: dict[str, Any] | None, results: Path) -> dict[str, Any]:
    event = task.observed
    line: dict[str, Any] = {
        "name": task.row.name,
        "row": task.row.number,
        "time": event.time and event.time.isoformat(),
        "warnings": [],
        "warning_codes": [],
        "misses": [],
    } | _status(task, results)
    line |= observed or observed_of(event)
    # Without its mark, a record in the folder is that of the row as it once was.
    if (results / task.path(SET_UP)).exists():
        line["folder"] = task.folder.as_posix()
        try:
            record = read_record(results / task.folder / RECORD)
            line |= observed or observed_in(record)
            line |= _figures(record, task) | as_seen(record, line)
            line |= _of_the_twin(results / task.folder / record.twin) if record.twin else {}
        except EXPECTED as error:
            line |= {"status": "failed", "cause": describe(error)}
    if (drawn := results / task.path(DRAWN)).exists():
        line["report"] = (task.folder / "report.html").as_posix()
        line["thumbnail"] = task.thumbnail.as_posix()
        messages = drawn.read_text(encoding="utf-8").splitlines()
        line["warnings"] += messages
        line["warning_codes"] += ["pictures"] * len(messages)
    return line


def _status(task: Task, results: Path) -> dict[str, Any]:
    steps, set_up = task.steps, (results / task.path(SET_UP)).exists()
    for rule, step in steps.items():
        if (results / step.mark).exists() or (set_up and rule not in ADDING):
            continue
        if rule in RESULTS and _is_newer(results / task.folder / RESULTS[rule], results / step.log):
            continue  # It failed in the batch, and was then made by hand.
        try:
            log = (results / step.log).read_text(encoding="utf-8", errors="replace")
        except FileNotFoundError:
            return {"status": "not run"}
        return {"status": "failed", "cause": cause_in(log), "log": step.log}
    return {"status": "ok", "log": steps["set_up"].log}


def _is_newer(path: Path, other: Path) -> bool:
    return path.exists() and other.exists() and path.stat().st_mtime > other.stat().st_mtime


def _figures(record: Record, task: Task) -> dict[str, Any]:
    warnings = [remark for remark in record.remarks if remark.level == "warning"]
    sections = dict(record.filament) | dict(record.strapping) | dict(record.cme)
    if task.looks_up:  # The table alone does not tell this.
        sections["time"] = record.event.get("time")
    for name, section in {"flight": record.flight, "match": record.match}.items():
        sections |= {f"{name}_{key}": value for key, value in section or ()}
    return {key: value for key, value in sections.items() if key in _COLUMNS} | {
        "verdict": record.verdict,
        "strapping_G": record.strapping.used_G,
        "nulls": len(record.nulls),
        "nulls_below_filament": sum(null.below_filament for null in record.nulls),
        "warnings": [remark.text for remark in warnings],
        "warning_codes": [remark.code for remark in warnings],
        "ready": record.placement.ready,
        "misses": list(record.placement.misses),
        "trial_outcome": record.trial and record.trial.outcome,
        "trial_peak_speed_km_s": record.trial and record.trial.peak_speed_km_s,
        "twin": record.twin and (task.folder / record.twin).as_posix(),
        "stale": corrections(record),
    }


def _of_the_twin(folder: Path) -> dict[str, Any]:
    if not (folder / RECORD).is_file():
        return {}
    twin = read_record(folder / RECORD)
    return {
        "twin_trial_outcome": twin.trial and twin.trial.outcome,
        "twin_flight_outcome": twin.flight and twin.flight.outcome,
    }


def tally(plan: Plan, lines: list[dict[str, Any]]) -> str:
    """Return how many events have each status, in words."""
    counts = Counter(
        "stale" if line["stale"] and line["status"] == "ok" else line["status"] for line in lines
    )
    words = ("ok", "stale", "failed", "not run")
    parts = [f"{counts[word]:,} {word}" for word in words if counts[word]]
    noun = "member" if plan.is_sweep else "event"
    return f"{len(lines):,} {noun}{'s' * (len(lines) != 1)}: {', '.join(parts)}"


def forget_older_summary(plan: Plan, results: Path) -> None:
    """Have a summary rewritten if it has an earlier release's columns, or a run changed since."""
    mark = results / plan.summarised
    with suppress(OSError), (results / SUMMARY).open("rb") as file:
        records = (results / task.folder / RECORD for task in plan.tasks.values())
        current = file.readline().startswith(",".join(_COLUMNS).encode())
        if not current or any(_is_newer(record, mark) for record in records):
            mark.unlink()


def write_summary(plan: Plan, results: Path) -> None:
    """Write summary.csv and index.html for the batch as it stands, finished or not."""
    marks = (results / plan.summarised).parent
    marks.mkdir(parents=True, exist_ok=True)  # It tells a later batch that the two files are ours.
    for mark in marks.glob("*"):
        mark.unlink()
    lines = outcomes(plan, results)
    with (
        replacing(results / SUMMARY) as draft,
        draft.open("w", encoding="utf-8", newline="") as file,
    ):
        rows = [list(lines[0]), *(list(line.values()) for line in lines)]
        csv.writer(file).writerows(map(_cell, row) for row in rows)
    own = list(_own(plan).values())
    with replacing(results / "index.html") as draft:
        page = page_of(lines, _varied(plan), own, plan.is_sweep, tally(plan, lines))
        draft.write_text(page, encoding="utf-8")


def renew_summary(run: Path) -> Path | None:
    """Rewrite the summary of the batch that holds a run or its twin, and return that batch.

    A batch that is still running writes its summary when it ends.
    """
    homes = (up.parent for up in run.resolve().parents[:2] if up.name == "events")
    if not (results := next(filter(has_plan, homes), None)):
        return None
    try:
        lock = claim(results, _PATIENCE)
    except TdgenError:
        return None
    try:
        write_summary(load_plan(results)[0], results)
    finally:
        lock.release()
    return results


def _cell(value: Any) -> Any:
    """Return a value that a spreadsheet will not take for a formula."""
    value = " | ".join(value) if isinstance(value, list) else value
    if isinstance(value, str) and _NUMBER.fullmatch(value):
        return value
    return _FORMULA.sub(r"\g<0>'", value) if isinstance(value, str) else value
