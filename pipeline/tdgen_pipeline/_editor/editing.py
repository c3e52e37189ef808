"""The rope that is being edited, with its history. All tabs show this one, so none can differ."""

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, cast

from tdgen import Arc, TdgenError

from .._results.layout import stamp_of
from .._results.run import Run
from .._stages.by_hand import Design, Placed, on_arc
from .._support.remarks import EXPECTED, describe
from .answers import Answer, answer
from .draft import Draft, read_draft, write_draft
from .subject import Subject

_LONGEST_HISTORY = 200
Move = Callable[[Placed], Design]


class WouldReplace(TdgenError):
    """Saving needs leave to replace a run. `run` tells that run from any later one."""

    def __init__(self, run: str) -> None:
        super().__init__("the folder holds a run, which saving would replace")
        self.run = run


@dataclass(frozen=True, eq=False)
class State:
    """The last good `rope`, which is the design at `position` in the `history`.

    `problem` says why the last edit was refused, and `gesture` is the drag that is under way.
    `saved` is the design of the run in the folder.
    """

    rope: Answer | None = None
    history: tuple[Design, ...] = ()
    position: int = -1
    pinned: Answer | None = None
    saved: Design | None = None
    problem: str = ""
    gesture: Hashable = None

    @property
    def can_undo(self) -> bool:
        return self.position > 0

    @property
    def can_redo(self) -> bool:
        return self.position < len(self.history) - 1

    @property
    def unsaved(self) -> bool:
        return self.rope is not None and self.rope.design != self.saved


class Editor:
    """Edits a subject. An edit that fails leaves its cause in the `state`, and raises nothing.

    The state is replaced whole, so any thread may read it.
    """

    def __init__(self, subject: Subject) -> None:
        self.subject, self._lock = subject, threading.RLock()
        self._origins, self._drafted, self._drafting = [subject.start], False, threading.Lock()
        # The history and the position in it that need no draft.
        self._settled: Any = ((subject.start,), 0) if subject.start else ((), -1)
        saved = subject.start if subject.is_saved else None
        self.state = self._before = State(saved=saved, problem=subject.problem)
        self._resume(read_draft(subject.folder))
        if not self.state.rope and (start := subject.start):
            self._change(lambda: start)

    def edit(self, move: Move, gesture: Hashable = None, last: bool = True) -> None:
        """Make a move. The moves of one `gesture` start from one rope, and are undone as one."""
        with self._lock:
            if gesture is None or gesture != self.state.gesture:
                self._before = self.state
            before = self._before
            with self._explaining():
                if not before.rope:
                    raise TdgenError("there is no rope yet: click two footpoints on the map")
                self._show(move(before.rope.placed), before, moving=not last)
            if last and self.state.problem and self.state.rope is not before.rope:
                self._complete()
            self.state = replace(self.state, gesture=None if last else gesture)

    def place(self, first: tuple[float, float], second: tuple[float, float]) -> None:
        """Put the best circle on two footpoints, in Carrington degrees."""
        self._change(lambda: self.subject.setting.between(first, second, self._settings))

    def take(self, arc: Arc) -> None:
        """Put the rope on an arc, such as a candidate's."""
        self._change(lambda: on_arc(arc, self._settings))

    def step(self, steps: int) -> None:
        """Undo an edit with −1, or redo one with +1."""
        with self._lock, self._explaining():
            history, position = self.state.history, self.state.position + steps
            if not 0 <= position < len(history):
                return
            # A draft's rope may be impossible with today's options. It must not block the way.
            rest = history[:position] + history[position + 1 :]
            here = self.state.position - (steps < 0)
            self.state = replace(self.state, history=rest, position=here, gesture=None)
            rope = answer(self.subject.setting, history[position])
            self.state = replace(
                self.state, rope=rope, history=history, position=position, problem=""
            )

    def pin(self) -> None:
        """Keep the rope to compare with the next, or let go of the one that is kept."""
        with self._lock:
            self.state = replace(self.state, pinned=None if self.state.pinned else self.state.rope)

    def refuse(self, problem: str) -> None:
        """Show a problem, or with empty text, none."""
        with self._lock:
            self.state = replace(self.state, problem=problem)

    def require_leave(self, replacing: str | None) -> None:
        """Raise `WouldReplace` if the folder holds a run, unless it is the one named."""
        if (held := stamp_of(self.subject.folder)) not in (None, replacing):
            raise WouldReplace(str(held))

    def save(self, design: Design, replacing: str | None = None) -> tuple[Run, list[str]]:
        """Write a design's run, and return it with any messages. Editing may go on meanwhile."""
        self.require_leave(replacing)
        run = self.subject.run_of(design)
        self.require_leave(replacing)
        messages = self.subject.write(run)
        with self._lock:
            self.state = replace(self.state, saved=design)
            self._origins = [self.subject.start, design]
            if not self.state.unsaved:
                self._settled = self.state.history, self.state.position
        return run, messages

    def keep_draft(self) -> None:
        """Store all that the folder's run does not hold, for the next editor on that folder."""
        with self._drafting:
            state = self.state
            if state.pinned or (state.history, state.position) != self._settled:
                stored: Any = {"origins": self._origins, "history": state.history}
                stored |= {"pinned": state.pinned and state.pinned.design}
                draft = Draft(subject=self._name, position=state.position, **stored)
                write_draft(self.subject.folder, draft)
                self._drafted = True
            elif self._drafted:
                write_draft(self.subject.folder, None)

    @property
    def _name(self) -> str:
        return f"{self.subject.setting.magnetogram.sha256} {self.subject.time}"

    @property
    def _settings(self) -> Design:
        return self.state.rope.design if self.state.rope else self.subject.settings

    def _resume(self, draft: Draft | None) -> None:
        """Go on where a draft ends. If the run has changed since, undo leads back to the draft."""
        if not (draft and draft.subject == self._name and 0 <= draft.position < len(draft.history)):
            return
        history, self._drafted = cast("tuple[Design, ...]", tuple(draft.history)), True
        self.state = replace(self.state, history=history, position=draft.position)
        with suppress(*EXPECTED):
            if self.subject.start in (None, *draft.origins):
                self._origins = cast("list[Design | None]", draft.origins)
                rope = answer(self.subject.setting, history[draft.position])
                self.state = replace(self.state, rope=rope, problem="")
            if draft.pinned:
                pinned = answer(self.subject.setting, cast("Design", draft.pinned))
                self.state = replace(self.state, pinned=pinned)

    def _complete(self) -> None:
        """Give all its remarks to the last good rope of a drag that ended on an impossible one."""
        assert self.state.rope
        self.state = replace(self.state, rope=answer(self.subject.setting, self.state.rope.design))

    def _change(self, design: Callable[[], Design]) -> None:
        with self._lock, self._explaining():
            self._show(design(), self.state)

    def _show(self, design: Design, before: State, moving: bool = False) -> None:
        """Make a design the step after the state `before`."""
        rope, history, position = before.rope, before.history, before.position
        if not rope or design != rope.design:
            rope = answer(self.subject.setting, design, rope if moving else None)
            history = (*history[: position + 1], design)[-_LONGEST_HISTORY:]
            position = len(history) - 1
        self.state = replace(
            self.state, rope=rope, history=history, position=position, problem="", gesture=None
        )

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except EXPECTED as error:
            self.refuse(describe(error))
