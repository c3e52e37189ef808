"""A sweep: a batch whose rows are the variants of one run. ``sweep.json`` stands for its table."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tdgen import TdgenError

from .._events.designs import VARIABLE, Span, combinations, read_axes, samples_of, shown
from .._events.event import Event, as_typed
from .._events.options import Number
from .._events.tables import folder_name
from .._results.batches import SWEEP, is_batch, is_sweep
from .._results.folder import as_run
from .._results.run import Run
from .._results.upgrading import about_the_release
from .._support.drafts import replacing
from .._support.progress import log
from .._support.publishing import RECORD
from .holding import Base
from .launch import Scheduling, schedule_apart
from .plan import SWEEP_VERSION, Asked, plan_sweep
from .ranking import observed_in
from .state import claim
from .summary import outcomes

DEFAULT_SAMPLES = 32


@dataclass(frozen=True)
class Sweep:
    """A sweep that is checked and not yet begun: the `content` of its file, and other `files`."""

    content: dict[str, Any]
    files: dict[Path, str]
    notes: list[str]

    def save(self, folder: Path) -> None:
        """Write the sweep's files. Those that are there already keep their dates."""
        texts = self.files | {folder / SWEEP: json.dumps(self.content, indent=1, default=str)}
        for path, text in texts.items():
            if not path.is_file() or path.read_bytes() != text.encode():
                with replacing(path) as draft:
                    draft.write_bytes(text.encode())


def design_sweep(
    run: Run | str | os.PathLike[str],
    folder: Path,
    options: Mapping[str, Any],
    samples: int | None = None,
    seed: int | None = None,
    pictures: bool = False,
) -> Sweep:
    """Return the sweep of a run, or refuse it. Nothing is written."""
    count = None if samples is None else _whole("--samples", samples, 1)
    start = 0 if seed is None else _whole("--seed", seed, 0)
    _check_folder(folder, run)
    opened = as_run(run)
    base = Base(opened, folder)
    if options.get("realization") is not None and base.counts["realization"] == 1:
        raise TdgenError(" ".join(["--realization: the run's map has only one.", *base.notes]))
    axes = read_axes(options, base.counts)
    if not axes:
        count = count or DEFAULT_SAMPLES
    if count and not any(isinstance(axis, Span) for axis in axes.values()):
        axes |= base.uncertainties(axes)
        axes = {key: axes[key] for key in VARIABLE if key in axes}
    if seed is not None and not count:
        raise TdgenError("--seed is that of --samples: give both, or neither")
    design = samples_of(axes, count, start) if count else combinations(axes)
    shared, members = base.event.replace(plots=pictures), []
    for name, values in zip(_names(design, drawn=bool(count)), design, strict=True):
        try:
            event = base.member(values).replace(plots=pictures)
        except TdgenError as error:
            given = ", ".join(f"{key} {shown(key, value)}" for key, value in values.items())
            raise TdgenError(f"the member with {given} cannot be made: {error}") from None
        changes = {key: as_typed(value) for key, value in event if value != getattr(shared, key)}
        cells = {key: shown(key, v) if isinstance(v, tuple) else v for key, v in values.items()}
        members.append({"name": name, "values": cells, "options": changes})
    content = {
        "format_version": SWEEP_VERSION,
        "design": {key: shown(key, axis) for key, axis in axes.items()},
        "samples": count,
        "seed": start if count else None,
        "event": {key: as_typed(value) for key, value in shared if value is not None},
        "observed": observed_in(opened.record),
        "members": members,
    }
    notes = [remark.text for remark in about_the_release(opened.record)] + base.notes
    return Sweep(content, base.files, notes)


def _whole(name: str, value: Any, least: int) -> int:
    try:
        return int(Number(least=least, whole=True)(value))
    except TdgenError as error:
        raise TdgenError(f"{name}: {error}") from None


def _check_folder(folder: Path, run: Run | str | os.PathLike[str]) -> None:
    given = Path(run).resolve() if isinstance(run, str | os.PathLike) else None
    if (folder / RECORD).exists() or (given and given.is_relative_to(folder.resolve() / "events")):
        raise TdgenError(
            f"{folder} holds a run that the sweep could replace: choose another folder"
        )
    if is_sweep(folder) and b'"members"' not in (folder / SWEEP).read_bytes():
        raise TdgenError(f"{folder / SWEEP} would be overwritten, and no sweep wrote it: move it")
    if (folder / "events").exists() and not is_sweep(folder):
        owner = "a batch's folder" if is_batch(folder) else "not a sweep's folder"
        raise TdgenError(f"{folder} is {owner}, and has events of its own: choose another folder")


def _names(design: Sequence[Mapping[str, Any]], drawn: bool) -> list[str]:
    """Name listed members after their values, so that a longer list finds them again."""
    if drawn:
        return [f"sample{number:04d}" for number in range(1, len(design) + 1)]
    names = ["_".join(map(_word, values, values.values())) for values in design]
    if len(set(names)) < len(names):
        raise TdgenError("two values of one option agree in their first ten digits: leave one out")
    return [folder_name(name, Event()) for name in names]


def _word(key: str, value: Any) -> str:
    text = shown(key, value).replace(",", "_").replace("e+", "e")
    return f"{key}{'-' * text[0].isalpha()}{text}"


def run_sweep(
    run: Run | str | os.PathLike[str],
    folder: str | os.PathLike[str],
    *,
    samples: int | None = None,
    seed: int | None = None,
    trial: bool | Mapping[str, Any] = False,
    fly: bool | Mapping[str, Any] = False,
    pictures: bool = False,
    cores: int | None = None,
    profile: str = "local",
    **options: Any,
) -> list[dict[str, Any]]:
    """Vary the named options of a run's rope and hold the rest, as ``tdgen sweep`` does.

    Returns the summary's rows, one for each member. A row's ``folder`` is the path of a whole run
    for `open_run`, or None if the member failed, and its ``cause`` then says why. A fault in the
    options raises TdgenError before any work. The same call resumes a sweep that was stopped.

    Parameters
    ----------
    run
        A run, or its folder.
    folder
        The sweep's folder.
    samples
        How many members to draw from the ranges, in place of every combination of the lists.
    seed
        The seed of that drawing, by default 0.
    trial, fly
        Whether to try each member in MHD, and whether to fly it. A mapping also gives settings:
        ``cells`` and ``seconds``, and for a flight ``to`` and ``settle``.
    pictures
        Whether to draw each member's picture, scene and report.
    cores
        How many cores to use, by default all.
    profile
        ``"local"``, ``"slurm"``, or a Snakemake profile of your own.
    options
        The options of ``tdgen sweep``. Each is a value, a sequence of values, or text as it is
        typed: ``drive=[1.2, 1.4]``, ``helicity="both"``, ``height="0.1:0.2"``.
    """
    how = Scheduling(profile, None if cores is None else _whole("cores", cores, 1))
    asked, results = Asked.checked(trial, fly), Path(folder).absolute()
    sweep = design_sweep(run, results, options, samples, seed, pictures)
    how.check()
    for text in sweep.notes:
        log.warning(text)
    lock = claim(results)
    try:
        sweep.save(results)
    finally:
        lock.release(force=True)
    schedule_apart(results, {"sweep": SWEEP, **vars(asked)}, how)
    lines = outcomes(plan_sweep(results / SWEEP, asked), results)
    return [line | {"folder": line["folder"] and results / line["folder"]} for line in lines]
