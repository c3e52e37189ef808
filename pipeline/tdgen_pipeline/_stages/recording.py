"""What is kept of a trial or a flight as it runs: its field lines, and its states for ParaView."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

import tdgen
from tdgen import Array, FieldLine, Rope

from .._results.frames import Frame, pack_frames, unpack_frames
from .._views.snapshots import Series
from .._views.traced.lines import smooth

if TYPE_CHECKING:
    from tdgen.trial import Snapshot

# At most about so many frames and snapshots are kept, however long the rope is followed.
_FRAMES, _SNAPSHOTS = 24, 8
_ROPE_LINES = 14


@dataclass
class Recording:
    """The `frames` of a `rope` so far, and the `series` of its snapshots if one is wanted."""

    rope: Rope
    series: Series | None = None
    frames: list[Frame] = field(default_factory=list)
    _progress: float = -1.0
    # The surface is line-tied, so the arcade keeps its feet.
    _feet: Array = field(default_factory=lambda: np.empty((0, 3)))

    def add(self, moment: "tdgen.trial.Moment | tdgen.flight.Moment") -> None:
        """Keep a frame and a snapshot of the next moment, if they are due."""
        if self._is_due(moment.progress, _FRAMES):
            self.frames.append(self._frame(moment.snapshot()))
        if self.series and self._is_due(moment.progress, _SNAPSHOTS):
            self.series.add(moment.snapshot())
        self._progress = moment.progress

    def to_arrays(self) -> dict[str, Any]:
        """Return all that `resume` needs."""
        return {
            "frames": np.frombuffer(pack_frames(self.frames), np.uint8),
            "snapshots": self.series.times if self.series else [],
            "progress": self._progress,
            "feet": self._feet,
        }

    def resume(self, arrays: Mapping[str, Any]) -> None:
        """Go on from an earlier recording into the same folder."""
        self.frames = unpack_frames(arrays["frames"].tobytes())
        self._progress, self._feet = float(arrays["progress"]), arrays["feet"]
        if self.series:
            self.series.times = arrays["snapshots"].tolist()

    def _is_due(self, progress: float, count: int) -> bool:
        return self._progress * count // 1 < progress * count // 1

    def _frame(self, snapshot: "Snapshot") -> Frame:
        if not self.frames:
            self._feet = self._arcade_feet(snapshot)
        seeds = snapshot.rope_seeds(_ROPE_LINES)
        lines = list(map(smooth, self._trace(snapshot, np.concatenate([seeds, self._feet]))))
        return Frame(snapshot.time, lines[: len(seeds)], lines[len(seeds) :])

    def _arcade_feet(self, snapshot: "Snapshot") -> Array:
        heights = self.rope.minor_radius * np.array([[2.5], [4.0]])
        seeds = self.rope.tube_points(np.linspace(0.35, 0.65, 5), heights).reshape(-1, 3)
        feet = np.array([line.points[0] for line in self._trace(snapshot, seeds)])
        radius = np.linalg.norm(feet, axis=1, keepdims=True)
        return (1.001 * feet / radius)[radius[:, 0] < 1.01]

    def _trace(self, snapshot: "Snapshot", seeds: Array) -> list[FieldLine]:
        radius = np.linalg.norm(seeds, axis=1, keepdims=True)
        size = max(self.rope.axis_radius, radius.max() - 1)
        return tdgen.trace_lines(
            snapshot.field,
            seeds / np.minimum(radius, 1),
            source_surface=100,
            tolerance=1e-4 * size,
            max_steps=90,
        )
