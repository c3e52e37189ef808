"""A batch's summary: summary.csv for programs and spreadsheets, and index.html for people."""

import csv
import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._results.record import Record, read_record
from .._results.upgrading import corrections
from .._support.drafts import replacing
from .._support.publishing import RECORD
from .._support.remarks import EXPECTED, describe
from .causes import cause_in
from .plan import DRAWN, SET_UP, Plan, Task

_COLUMNS = (
    *("name", "row", "time", "status", "cause", "verdict"),
    *("longitude_deg", "latitude_deg", "axis_angle_deg", "major_radius_rsun", "minor_radius_rsun"),
    *("depth_rsun", "helicity", "beta", "temperature_K", "current_A"),
    *("strapping_G", "imbalance", "decay_index", "energy_erg"),
    *("mass_g", "observed_mass_g", "speed_km_s", "observed_speed_km_s"),
    *("nulls", "nulls_below_filament", "warnings", "folder", "report", "thumbnail", "log"),
    *("ready", "misses", "shape", "drive", "trial_outcome", "helicity_source", "twin", "stale"),
    "warning_codes",
)
# A spreadsheet that expects semicolons or tabs starts a new cell after each of them.
_FORMULA = re.compile(r"(?:^|[;\t\r\n])\s*(?=[=+\-@])")


def outcomes(plan: Plan, results: Path) -> list[dict[str, Any]]:
    """Return each event's line of the summary. Its status is ok, failed or not run."""
    return [dict.fromkeys(_COLUMNS) | _outcome(task, results) for task in plan.tasks.values()]


def _outcome(task: Task, results: Path) -> dict[str, Any]:
    observed = task.observed
    line: dict[str, Any] = {
        "name": task.row.name,
        "row": task.row.number,
        "time": observed.time and observed.time.isoformat(),
        "observed_mass_g": observed.cme_mass,
        "observed_speed_km_s": observed.cme_speed,
        "warnings": [],
        "warning_codes": [],
        "misses": [],
    } | _status(task, results)
    # Without its mark, a record in the folder is that of the row as it once was.
    if (results / task.path(SET_UP)).exists():
        line["folder"] = task.folder.as_posix()
        try:
            line |= _figures(read_record(results / task.folder / RECORD), task)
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
        if (results / step.mark).exists() or (set_up and rule != "draw_report"):
            continue
        try:
            log = (results / step.log).read_text(encoding="utf-8", errors="replace")
        except FileNotFoundError:
            return {"status": "not run"}
        return {"status": "failed", "cause": cause_in(log), "log": step.log}
    return {"status": "ok", "log": steps["set_up"].log}


def _figures(record: Record, task: Task) -> dict[str, Any]:
    warnings = [remark for remark in record.remarks if remark.level == "warning"]
    sections = dict(record.filament) | dict(record.strapping) | dict(record.cme)
    if task.looks_up:  # The table alone does not tell these.
        sections["time"] = record.event.get("time")
        sections["observed_mass_g"] = record.cme.asked_mass_g
        sections["observed_speed_km_s"] = record.cme.asked_speed_km_s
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
        "twin": record.twin and (task.folder / record.twin).as_posix(),
        "stale": corrections(record),
    }


def tally(lines: list[dict[str, Any]]) -> str:
    """Return how many events have each status, in words."""
    counts = Counter(
        "stale" if line["stale"] and line["status"] == "ok" else line["status"] for line in lines
    )
    words = ("ok", "stale", "failed", "not run")
    parts = [f"{counts[word]} {word}" for word in words if counts[word]]
    return f"{len(lines)} event{'s' * (len(lines) != 1)}: {', '.join(parts)}"


def forget_older_summary(plan: Plan, results: Path) -> None:
    """Remove the mark of a summary that has an earlier release's columns, to have it rewritten."""
    with suppress(OSError), (results / "summary.csv").open("rb") as file:
        if file.readline().strip() != ",".join(_COLUMNS).encode():
            (results / plan.summarised).unlink()


def write_summary(plan: Plan, results: Path) -> None:
    """Write summary.csv and index.html for the batch as it stands, finished or not."""
    import jinja2

    marks = (results / plan.summarised).parent
    marks.mkdir(parents=True, exist_ok=True)  # It tells a later batch that the two files are ours.
    for mark in marks.glob("*"):
        mark.unlink()
    lines = outcomes(plan, results)
    with (
        replacing(results / "summary.csv") as draft,
        draft.open("w", encoding="utf-8", newline="") as file,
    ):
        writer = csv.DictWriter(file, _COLUMNS)
        writer.writeheader()
        writer.writerows({key: _cell(value) for key, value in line.items()} for line in lines)
    template = jinja2.Template(
        Path(__file__).with_name("index.html.j2").read_text(encoding="utf-8"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    with replacing(results / "index.html") as draft:
        draft.write_text(template.render(events=lines, tally=tally(lines)), encoding="utf-8")


def _cell(value: Any) -> Any:
    """Return a value that a spreadsheet will not take for a formula."""
    value = " | ".join(value) if isinstance(value, list) else value
    return _FORMULA.sub(r"\g<0>'", value) if isinstance(value, str) else value
