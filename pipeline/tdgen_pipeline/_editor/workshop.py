"""The work behind the page, in threads, so that a drag never waits for a scene or a trial."""

import threading
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import tdgen
from tdgen import Arc

from .._results.frames import Frame
from .._stages.by_hand import Design
from .._support.progress import log
from .._support.remarks import EXPECTED, describe
from .answers import Answer
from .editing import Editor, Move
from .layers import FlareLayer, flare_layer

if TYPE_CHECKING:
    from tdgen.trial import Moment, Result

    from .._views.traced import Scene

# A drag that pauses for so many seconds is taken to be at rest.
_PAUSE = 1.5
Job = Callable[[], object]


class Worker:
    """A thread that does jobs in turn. A job takes the place of a waiting one with the same key."""

    def __init__(self, done: Callable[[], None], failed: Callable[[str], None]) -> None:
        self._done, self._failed, self._closed = done, failed, False
        self._waiting: dict[Hashable, tuple[float, Job]] = {}
        self._change = threading.Condition()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def submit(self, job: Job, key: Hashable = None, delay: float = 0) -> None:
        with self._change:
            self._waiting[object() if key is None else key] = time.monotonic() + delay, job
            self._change.notify()

    def close(self, patience: float | None) -> None:
        """Drop the waiting jobs, and wait so many seconds for the one under way."""
        with self._change:
            self._closed = True
            self._change.notify()
        self._thread.join(patience)

    def _next(self) -> Job | None:
        with self._change:
            while not self._closed:
                key = min(self._waiting, key=lambda key: self._waiting[key][0], default=None)
                wait = None if key is None else self._waiting[key][0] - time.monotonic()
                if wait is not None and wait <= 0:
                    return self._waiting.pop(key)[1]
                self._change.wait(wait)
        return None

    def _work(self) -> None:
        while job := self._next():
            try:
                job()
            except EXPECTED as error:
                self._failed(describe(error))
            except Exception as error:  # The edits outlive a fault of tdgen's own.
                if not self._closed:
                    log.exception("The editor met a fault")
                self._failed(f"a fault in tdgen, of which the terminal tells more: {error!r}")
            self._done()


@dataclass(frozen=True, eq=False)
class Traced:
    """The field lines and nulls around a `rope`."""

    rope: Answer
    scene: "Scene"


@dataclass(frozen=True, eq=False)
class Tried:
    """The trial of a `design`, as far as it has got."""

    design: Design
    running: bool = True
    progress: float = 0.0
    frames: tuple[Frame, ...] = ()
    result: "Result | None" = None


@dataclass(frozen=True)
class Saving:
    """What came of saving: the run's verdict and its warnings, or the cause of a failure."""

    running: bool = False
    verdict: str = ""
    warnings: tuple[str, ...] = ()
    failure: str = ""


class _Stopped(Exception):
    pass


class Workshop:
    """Does an editor's work, and calls the `watchers` from its threads whenever there is news."""

    def __init__(self, editor: Editor) -> None:
        self.editor, self.subject = editor, editor.subject
        self.watchers: set[Callable[[], None]] = set()
        self.traced: Traced | None = None
        self.tried: Tried | None = None
        self._trial: Tried | None = None  # The one whose news is wanted, as it started.
        self.flare: FlareLayer | None = None
        self.candidates: list[Arc] = []
        self.saving, self.balancing, self._begun = Saving(), False, False
        self._edits, self._views, self._trials, self._saves = (
            Worker(self._tell, editor.refuse) for _ in range(4)
        )

    @cached_property
    def quick(self) -> tdgen.Field:
        """The stand-in for the ambient field that pictures are made of."""
        return tdgen.TabulatedField(self.subject.setting.ambient)

    def begin(self) -> None:
        """Start on what a page can do without at first."""
        if not self._begun:
            self._begun = True
            self.view(self._load_flare)
            self.view(self._search)
            self.view(self._settle, key="settle")

    def close(self) -> None:
        """Stop all work but a save, and keep the unsaved edits."""
        self.watchers.clear()
        self.stop_trial()
        for worker in (self._edits, self._views, self._trials):
            worker.close(patience=3)
        if self.saving.running:
            log.warning("Finishing the save")
        self._saves.close(patience=None)
        self.editor.keep_draft()

    def view(self, job: Job, key: Hashable = None, delay: float = 0) -> None:
        """Have something computed for a picture."""
        self._views.submit(job, key, delay)

    def do(self, change: Job, key: Hashable = None, delay: float = 0) -> None:
        """Change the editor. After a `delay` with no further change, the scene is traced."""

        def job() -> None:
            change()
            rope = self.editor.state.rope
            if self.tried and rope and self.tried.design != rope.design:
                self.stop_trial()
            self.view(self._settle, "settle", delay)

        self._edits.submit(job, key)

    def edit(self, move: Move, gesture: Hashable = None, last: bool = True) -> None:
        """Make a move. Of a gesture's moves, only the latest is worked out."""
        self.do(lambda: self.editor.edit(move, gesture, last), gesture, 0 if last else _PAUSE)

    def balance(self, hold_feet: bool) -> None:
        """Balance the rope near where it is."""

        def job() -> None:
            try:
                self.editor.edit(lambda placed: placed.balanced(hold_feet))
            finally:
                self.balancing = False

        self.balancing = True
        self._tell()
        self.do(job)

    def save(self, design: Design, replacing: str | None) -> None:
        """Write a design's run. It raises `WouldReplace` at once if that needs leave."""

        def job() -> None:
            outcome = Saving(failure="a fault in tdgen")
            try:
                run, messages = self.editor.save(design, replacing)
                outcome = Saving(False, run.record.verdict, (*run.record.warnings, *messages))
                self.view(self.editor.keep_draft)
            except EXPECTED as error:
                outcome = Saving(failure=describe(error))
            finally:
                self.saving = outcome

        self.editor.require_leave(replacing)
        self.saving = Saving(running=True)
        self._tell()
        self._saves.submit(job)

    def start_trial(self) -> None:
        """Try the rope in MHD."""
        if rope := self.editor.state.rope:
            self.tried = started = Tried(rope.design)
            self._trial = started
            self._tell()
            self._trials.submit(lambda: self._try(rope, started), key="trial")

    def stop_trial(self) -> None:
        """Stop a trial. Its frames so far can still be played."""
        self._trial = None
        if self.tried and self.tried.running:
            self.tried = replace(self.tried, running=False)
            self._tell()

    def _try(self, rope: Answer, started: Tried) -> None:
        from .._stages.recording import Recording

        film = Recording(rope.rope)

        def report(**news: Any) -> None:
            if self._trial is not started:
                raise _Stopped
            self.tried = replace(self.tried or started, **news)
            self._tell()

        def watch(moment: "Moment") -> None:
            film.add(moment)
            report(progress=moment.progress, frames=tuple(film.frames), result=moment.result)

        with suppress(_Stopped):
            try:
                tdgen.trial.Trial(rope.placed.insertion.background, rope.rope).run(watch)
            finally:
                report(running=False)

    def _settle(self) -> None:
        """Do what is left for when the rope rests: keep the draft, and trace the scene."""
        from .._views.traced import trace_scene

        rope, ambient = self.editor.state.rope, self.subject.setting.ambient
        try:
            self.editor.keep_draft()
        except OSError as error:
            self.editor.refuse(f"the edits last only while the editor runs: {describe(error)}")
        if rope and not (self.traced and self.traced.rope.design == rope.design):
            insertion = rope.placed.insertion
            kept = insertion.event.keep_magnetogram
            added = rope.rope + tdgen.cancelling_field(rope.rope) if kept else rope.rope
            scene = trace_scene(ambient, rope.rope, insertion.nulls, self.quick, added)
            self.traced = Traced(rope, scene)

    def _load_flare(self) -> None:
        if cutout := self.subject.cutout():
            self.flare = flare_layer(cutout)

    def _search(self) -> None:
        rope = self.editor.state.rope
        with suppress(tdgen.TdgenError):  # Then there are none to show.
            self.candidates = self.subject.setting.candidates(rope.rope.arc if rope else None)

    def _tell(self) -> None:
        for watcher in list(self.watchers):
            watcher()
