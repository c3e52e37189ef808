"""What a batch has to do, and where in its folder each step leaves its traces.

Snakemake deletes a job's outputs before it runs the job, so those are marks beside the results,
and a job that fails or is killed leaves the earlier result. A mark's name holds the row's key, a
digest of all that its result depends on, so a changed row asks for marks that do not exist yet.
"""

import codecs
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any

from tdgen import TdgenError

from .._events.completion import complete
from .._events.event import Event, stored_event
from .._events.lookups import wants_lookup
from .._events.observations import telling_options
from .._events.options import Number, parse_flag
from .._events.tables import Row, digest, folder_name, read_table
from .._events.units import RSUN, Unit
from .._support.resources import shipped

SWEEP_VERSION = 1

STATE = Path(".state")
FETCHED = ".state/maps/{map}.txt"
LOOKED_UP = ".state/lookups/{folder}/{key}.json"
SET_UP = ".state/events/{folder}/{key}.set_up"
DRAWN = ".state/events/{folder}/{key}.drawn"
TRIED = ".state/events/{folder}/{key}.tried"
FLOWN = ".state/events/{folder}/{key}.flown"
GROUP = ".state/groups/{key}.ended"
SUMMARISED = ".state/summary/{key}.written"
FETCH_LOG = "logs/fetch_map/{map}.log"
LOOK_UP_LOG = "logs/look_up/{folder}/{key}.log"
SET_UP_LOG = "logs/set_up/{folder}/{key}.log"
DRAW_LOG = "logs/draw_report/{folder}/{key}.log"
TRIAL_LOG = "logs/trial/{folder}/{key}.log"
FLY_LOG = "logs/fly/{folder}/{key}.log"
GROUP_LOG = "logs/set_up_members/{key}.log"

_FILES = {"magnetogram", "vector_map", "patch", "lookup", "cme_track"}


@dataclass(frozen=True)
class Step:
    """A job's mark of success and its log, as seen from the batch's folder."""

    mark: str
    log: str


STEPS = {
    "fetch_map": Step(FETCHED, FETCH_LOG),
    "look_up": Step(LOOKED_UP, LOOK_UP_LOG),
    "set_up": Step(SET_UP, SET_UP_LOG),
    "draw_report": Step(DRAWN, DRAW_LOG),
    "trial": Step(TRIED, TRIAL_LOG),
    "fly": Step(FLOWN, FLY_LOG),
    "set_up_members": Step(GROUP, GROUP_LOG),
}
"""The patterns of the steps that an event can take, by the names of their rules."""
ADDING = ("draw_report", "trial", "fly")
"""The rules that add to a run that is set up, in their order."""

_CELLS = Number(whole=True, least=16, most=256)
_SECONDS = Number(Unit("seconds", "s|sec|seconds?", "s"), least=1e-6, most=1e6)
_SETTINGS: dict[str, dict[str, Any]] = {
    "trial": {"cells": _CELLS, "seconds": _SECONDS},
    "fly": {
        "cells": _CELLS,
        "seconds": _SECONDS,
        "to": Number(RSUN, above=1, most=21.5),
        "settle": parse_flag,
    },
}


@dataclass(frozen=True)
class Asked:
    """The settings of the trial and of the flight that each run is to have. None asks for none."""

    trial: dict[str, Any] | None = None
    fly: dict[str, Any] | None = None

    @classmethod
    def checked(cls, trial: Any = None, fly: Any = None) -> "Asked":
        """Return what is asked by a yes, a no, or a mapping of settings, for each of the two."""
        return cls(_settings("trial", trial), _settings("fly", fly))


def _settings(rule: str, given: Any) -> dict[str, Any] | None:
    if not isinstance(given, Mapping):
        return {} if given is not None and parse_flag(given) else None
    known = _SETTINGS[rule]
    settings: dict[str, Any] = {}
    for key, value in given.items():
        if key not in known:
            raise TdgenError(f"{rule} has no setting {key}, only {', '.join(known)}")
        try:
            settings |= {} if value is None else {key: known[key](value)}
        except TdgenError as error:
            raise TdgenError(f"--{rule}-{key}: {error}") from None
    return settings


@dataclass(frozen=True)
class Sources:
    """A batch's archive and look-up, for the rows that name none."""

    archive: str | None = None
    lookup: str | None = None

    @classmethod
    def anchored(cls, archive: str | None, lookup: str | None) -> "Sources":
        """Return those with absolute paths, as the jobs run in the batch's folder."""
        given = Event(archive=archive, lookup=lookup).anchored(Path())
        return cls(given.archive, given.lookup)


@dataclass(frozen=True)
class Download:
    """A map that the archive must supply. Events with one time share it."""

    time: datetime
    archive: str | None

    @classmethod
    def of(cls, event: Event) -> "Download | None":
        """Return the map that a completed event needs, if it has none of its own."""
        wanted = None if event.magnetogram else event.time
        return cls(wanted, event.archive) if isinstance(wanted, datetime) else None

    @property
    def name(self) -> str:
        return f"{self.time:%Y-%m-%dT%H%M}_{digest(self.time, self.archive)}"


@dataclass(frozen=True)
class Task:
    """A row to be run. One that `looks_up` its eruption or its images fetches its map there too.

    A sweep's member has the `values` that are varied, and may be set up by the job of a `group`.
    """

    row: Row
    key: str
    download: Download | None
    looks_up: bool
    asked: Asked = Asked()
    values: dict[str, Any] = field(default_factory=dict)
    group: str | None = None

    @property
    def observed(self) -> Event:
        """The event, with the catalogue's observations filled in."""
        return complete(self.row.event).event

    @property
    def folder(self) -> Path:
        return Path("events", self.row.folder)

    @property
    def thumbnail(self) -> Path:
        return Path("thumbnails", f"{self.row.folder}.jpg")

    def path(self, pattern: str) -> str:
        """Return this task's file for one of the patterns above."""
        name = self.download and self.download.name
        return pattern.format(folder=self.row.folder, key=self.key, map=name)

    @property
    def steps(self) -> dict[str, Step]:
        """The jobs that the task takes, in order, by the names of their rules."""
        taken = {
            "fetch_map": self.download,
            "look_up": self.looks_up,
            "set_up": True,
            "draw_report": self.row.event.plots,
            "trial": self.asked.trial is not None,
            "fly": self.asked.fly is not None,
        }
        return {
            rule: Step(self.path(step.mark), self.path(step.log))
            for rule, step in STEPS.items()
            if taken.get(rule)
        }

    @property
    def set_up_by(self) -> Step:
        """The job that sets the task up: its group's, or else its own."""
        if not self.group:
            return self.steps["set_up"]
        return Step(GROUP.format(key=self.group), GROUP_LOG.format(key=self.group))


@dataclass(frozen=True)
class Plan:
    """A table's tasks by their folders' names, and what was assumed to read the table.

    A sweep's plan has what was `observed` of its event, as the columns of the summary.
    """

    tasks: dict[str, Task]
    notes: tuple[str, ...] = ()
    observed: dict[str, Any] | None = None

    @property
    def is_sweep(self) -> bool:
        return self.observed is not None

    @property
    def downloads(self) -> dict[str, Download]:
        """The maps to fetch, by their names."""
        return {task.download.name: task.download for task in self.tasks.values() if task.download}

    @property
    def marks(self) -> list[str]:
        """The files that exist once every event is done."""
        marks = []
        for task in self.tasks.values():
            marks.append(task.set_up_by.mark)
            marks += [step.mark for rule, step in task.steps.items() if rule in ADDING]
        return list(dict.fromkeys(marks))

    @property
    def summarised(self) -> str:
        """The file that exists once the summary shows every event as done."""
        rows = [
            (task.row.number, task.row.name, task.row.own, task.values, task.key, list(task.steps))
            for task in self.tasks.values()
        ]
        return SUMMARISED.format(key=digest(list(self.tasks), rows))


def plan_batch(
    table: Path,
    encoding: str | None = None,
    sources: Sources | None = None,
    asked: Asked | None = None,
) -> Plan:
    """Read a table and return what it asks for. With no `sources`, no look-up is planned."""
    try:
        encoding = encoding and codecs.lookup(encoding).name
    except LookupError:
        raise TdgenError(f"{encoding!r} is not an encoding, such as cp1250 or utf-8") from None
    contents = read_table(table, encoding)
    tasks = (_task(row, table.parent, sources) for row in contents.rows)
    return Plan({t.row.folder: replace(t, asked=asked or Asked()) for t in tasks}, contents.notes)


def plan_sweep(path: Path, asked: Asked | None = None) -> Plan:
    """Read a ``sweep.json`` and return what it asks for."""
    try:
        content = json.loads(path.read_bytes())
        if content["format_version"] > SWEEP_VERSION:
            raise TdgenError("a later tdgen wrote it")
        tasks = {}
        for number, member in enumerate(content["members"], 1):
            event = stored_event(content["event"] | member["options"]).anchored(path.parent)
            row = Row(number, member["name"], folder_name(member["name"], event), event)
            # Asking for pictures later must not cost the members their trials and flights.
            key = _key(event.replace(plots=None), path.parent, looks_up=False)
            tasks[row.folder] = Task(row, key, None, False, asked or Asked(), member["values"])
        return Plan(tasks, observed=content["observed"])
    except (TdgenError, ValueError, KeyError, TypeError) as error:
        raise TdgenError(f"{path} is not a sweep that this tdgen reads: {error}") from None


def plan_of(settings: Mapping[str, Any], results: Path) -> Plan:
    """Return the plan that the workflow's settings describe, for the batch in a folder."""
    asked = Asked.checked(settings.get("trial"), settings.get("fly"))
    if settings.get("sweep"):
        return plan_sweep(results.absolute() / settings["sweep"], asked)
    sources = Sources.anchored(settings.get("archive"), settings.get("lookup"))
    table = results / (settings.get("events") or shipped("data") / "events.csv")
    return plan_batch(table, settings.get("encoding"), sources, asked)


def _task(row: Row, home: Path, sources: Sources | None) -> Task:
    event = row.event
    if sources and sources.lookup and not event.lookup:
        event = event.replace(lookup=sources.lookup)
    # The map's time may come from the eruption or from an image, and frames come from an archive.
    by_image = event.image == "auto" or (event.image and not isinstance(event.time, datetime))
    if sources and (by_image or wants_lookup(event, map_given=bool(sources.archive))):
        return Task(replace(row, event=event), _key(event, home, looks_up=True), None, True)
    download = None if event.magnetogram else Download.of(complete(event).event)
    return Task(row, _key(row.event, home, looks_up=False), download, False)


def _key(event: Event, home: Path, looks_up: bool) -> str:
    """Return a key that changes with a row or its files, but not when they move with `home`.

    Finished batches hold these keys, so a row that meant something in an earlier release must keep
    the key that it had there.
    """
    options = _lent(event) | {
        key: value for key, value in telling_options(event).items() if key not in {"time", *_FILES}
    }
    for key in ("vector_map", "patch"):
        if given := getattr(event, key):
            options[key] = [_stamp(path, home) for path in _patch(given)]
    if event.cme_track:
        options["cme_track"] = _stamp(event.cme_track, home)
    if isinstance(event.image, tuple):
        options["image"] = [_stamp(path, home) for path in event.image]
    if looks_up and event.lookup:
        options["lookup"] = [_stamp(path, home) for path in _replies(event.lookup)]
    elif event.lookup == "off":
        options["lookup"] = "off"
    return digest(options, _stamp(event.magnetogram, home) if event.magnetogram else ())


def _lent(event: Event) -> dict[str, object]:
    """Return the part of the catalogue that is in a key: what version 0.1 lent, by time alone."""
    asked = event.model_dump(include={"time", "beta", "temperature", "catalogue"})
    lent = complete(Event(**asked)).event
    return lent.model_dump(exclude_none=True, include={"time", "source", "cme_speed", "cme_mass"})


def _patch(path: Path) -> list[Path]:
    from .._maps.vector import patch_files

    try:
        return patch_files(path)
    except (TdgenError, OSError):  # That event's job will say so, and the others go on.
        return [path]


def _replies(lookup: str) -> list[Path]:
    """Return the saved replies that a look-up reads. A service is like an archive: any will do."""
    path = Path(lookup)
    if not path.is_absolute():
        return []
    return sorted(path.glob("*.json")) if path.is_dir() else [path]


def _stamp(path: Path, home: Path) -> tuple[str | int, ...]:
    homes = filter(path.is_relative_to, (home.absolute(), home.resolve()))
    place = next(map(path.relative_to, homes), path).as_posix()
    try:
        status = path.stat()
    except OSError:
        return (place,)
    return place, status.st_size, status.st_mtime_ns
