"""The runs that a writer is given, be it one or a whole sweep, and what came of each."""

import csv
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

from tdgen import TdgenError

from .._results.batches import batch_runs, is_batch, is_sweep
from .._results.folder import as_run, runs_in
from .._results.layout import member_folder
from .._results.members import member_run
from .._results.run import Member, Run
from .._results.upgrading import BOX, about_the_release
from .._support.progress import log
from .._support.publishing import check_publishable, publishing
from .._support.remarks import EXPECTED, Remark, describe, texts_of, warning
from .written import Location, Written, destination

INDEX, LEFT_OUT = "members.csv", "member_left_out"
_COLUMNS = ("name", "folder", "steady_state", "cause", "warnings", "notes")
_NAMED = 3


@dataclass(eq=False)
class Part:
    """One run's part in an export: its `name`, its `folder` in the output, and what was written.

    `steady_state` is the folder of the steady state from which it restarts. A part that is
    `required` ends the export if it fails, and any other only keeps its `error`.
    """

    name: str
    folder: Path
    required: bool = False
    steady_state: Path | None = None
    files: list[Path] = field(default_factory=list)
    changes: dict[Path, tuple[str, ...]] = field(default_factory=dict)
    remarks: list[Remark] = field(default_factory=list)
    error: Exception | None = None


@contextmanager
def trying(*parts: Part) -> Iterator[None]:
    """Do some work on which parts depend, and leave them out if it fails."""
    try:
        yield
    except EXPECTED as error:
        if any(part.required for part in parts):
            raise
        for part in parts:
            part.error = error.with_traceback(None)


class Export:
    """The handing over of a run with its twin and its members, of a batch, or of a sweep."""

    def __init__(self, source: Run | Member | Location, folder: Location) -> None:
        given = Path(source) if isinstance(source, str | os.PathLike) else None
        self._batch = batch_runs(given) if given and is_batch(given) else {}
        self._run = None if self._batch else _run_of(source)
        self.is_sweep = bool(given and self._batch and is_sweep(given))
        self.folder = destination(folder)
        self._parts: list[Part] = []

    def events(self) -> Iterator[Iterator[tuple[Part, Run]]]:
        """Yield the runs of each event, which are opened as they are needed. A sweep has one."""
        if self._run:
            yield self._family(self._run, Path())
            return
        check_publishable(self.folder, [INDEX])
        events = (self._opened(name, path) for name, path in self._batch.items())
        yield from [chain.from_iterable(events)] if self.is_sweep else events

    def _opened(self, name: str, path: Path | None) -> Iterator[tuple[Part, Run]]:
        log.info(f"Reading {name}")
        unopened, run = Part(name, self.folder), None
        with trying(unopened):
            if not path:
                raise TdgenError("it has failed, or has not been run")
            run = as_run(path)
        if run:
            yield from self._family(run, Path(name))
        else:
            self._parts.append(unopened)

    def _family(self, run: Run, home: Path) -> Iterator[tuple[Part, Run]]:
        """Yield a run, its twin and their members, with folders that lie as the run's own do."""
        for each, place in runs_in(run, home):
            runs = {member_folder(place, n): member_run(each, n) for n in each.members}
            for path, one in ({place: each} | runs).items():
                part = Part(path.as_posix(), self.folder / path, required=path == Path())
                # No writer takes the refinement box from the run's folder.
                part.remarks += about_the_release(one.record, renewed=[BOX])
                part.remarks += _about_the_members(one)
                self._parts.append(part)
                yield part, one

    def finish(self) -> Written:
        """List the parts if there are several, and return all that was written and said."""
        done = [part for part in self._parts if not part.error]
        left_out = _with_names((p.name, _left_out(p.error)) for p in self._parts if p.error)
        if not done:
            causes = " ".join(remark.text for remark in left_out[:_NAMED])
            raise TdgenError(f"none of the runs could be written. {causes}")
        said = _with_names(((p.name, r) for p in done for r in p.remarks), shared_by=len(done))
        said += left_out
        files = [path for part in done for path in part.files]
        if self._batch or len(self._parts) > 1:
            said += self._about_leftovers(done)
            files.append(self._write_index())
        changes = {self._name(d): c for part in done for d, c in part.changes.items()}
        warnings, notes = tuple(texts_of(said, "warning")), tuple(texts_of(said, "note"))
        return Written(tuple(files), warnings, notes, changes, tuple(said))

    def _name(self, path: Path) -> str:
        return path.relative_to(self.folder).as_posix()

    def _about_leftovers(self, done: list[Part]) -> list[Remark]:
        """Warn of the folders that an earlier call listed, and that this one has not renewed."""
        listed: list[str] = []
        with suppress(OSError, ValueError, KeyError, csv.Error):
            lines = (self.folder / INDEX).read_text(encoding="utf-8").splitlines()
            listed = [line["folder"] for line in csv.DictReader(lines)]
        renewed = {self._name(part.folder) for part in done}
        stale = [n for n in listed if n and n not in renewed and (self.folder / n).is_dir()]
        text = f"An earlier call wrote {_listed(stale)}, which this one has not renewed."
        return [warning("leftover_files", f"{text} Use only what {INDEX} lists.")] * bool(stale)

    def _write_index(self) -> Path:
        with (
            publishing(self.folder, add=True) as draft,
            (draft / INDEX).open("w", encoding="utf-8", newline="") as file,
        ):
            writer = csv.DictWriter(file, _COLUMNS)
            writer.writeheader()
            writer.writerows(map(self._line, self._parts))
        return self.folder / INDEX

    def _line(self, part: Part) -> dict[str, str]:
        if part.error:
            return {"name": part.name, "cause": describe(part.error)}
        return {
            "name": part.name,
            "folder": self._name(part.folder),
            "steady_state": self._name(part.steady_state) if part.steady_state else "",
            "warnings": " | ".join(texts_of(part.remarks, "warning")),
            "notes": " | ".join(texts_of(part.remarks, "note")),
        }


def _run_of(source: Run | Member | Location) -> Run:
    if isinstance(source, Member) and source._ensemble:
        return member_run(*source._ensemble)
    if not isinstance(source, Run | str | os.PathLike):
        raise TdgenError(
            f"expected a run's folder, or a Run as from open_run, not {type(source).__name__}"
        )
    return as_run(source)


def _about_the_members(run: Run) -> Iterator[Remark]:
    rows = run.record.ensemble.members if run.record.ensemble else []
    if missing := [str(row.realization) for row in rows if row.realization not in run.members]:
        yield warning(
            "members_missing",
            f"These realizations are left out, since their field does not hold the rope or their "
            f"folder does not hold their run: {', '.join(missing)}.",
        )


def _left_out(error: Exception) -> Remark:
    return warning(LEFT_OUT, f"It is left out: {describe(error)}.")


def _with_names(remarks: Iterable[tuple[str, Remark]], shared_by: int = 0) -> list[Remark]:
    """Return each remark once, after the names of its parts, unless it is `shared_by` so many."""
    names: dict[Remark, dict[str, None]] = {}
    for name, remark in remarks:
        names.setdefault(remark, {})["the main run" if name == "." else name] = None
    return [
        remark if len(its) == shared_by else replace(remark, text=f"{_listed(its)}: {remark.text}")
        for remark, its in names.items()
    ]


def _listed(names: Iterable[str]) -> str:
    names = list(names)
    more = len(names) - _NAMED
    return ", ".join(names[:_NAMED]) + f" and {more} more" * (more > 0)
