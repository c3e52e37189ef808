"""The field lines of a trial or a flight, stored so that its animation never needs MHD again."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from zipfile import BadZipFile

import numpy as np

from tdgen import Array, TdgenError

FRAMES = "field_lines.npz"
_VERSION = 1
# What numpy raises on reading a damaged .npz file.
DAMAGED = (OSError, EOFError, KeyError, ValueError, BadZipFile)


@dataclass(frozen=True, eq=False)
class Frame:
    """The points of the `rope`'s lines and of the `arcade`'s, at a `time` in seconds."""

    time: float
    rope: list[Array]
    arcade: list[Array]


def pack_frames(frames: Sequence[Frame]) -> bytes:
    """Return frames as the content of an .npz file."""
    lines = [line for frame in frames for line in (*frame.rope, *frame.arcade)]
    buffer = io.BytesIO()
    np.savez(
        buffer,
        version=_VERSION,
        time_s=[frame.time for frame in frames],
        lines_of_rope_and_arcade=[(len(frame.rope), len(frame.arcade)) for frame in frames],
        points_of_line=list(map(len, lines)),
        points_rsun=np.concatenate([np.empty((0, 3)), *lines], dtype=np.float32),
    )
    return buffer.getvalue()


def unpack_frames(content: bytes) -> list[Frame]:
    """Return the frames that `pack_frames` stored."""
    try:
        with np.load(io.BytesIO(content)) as stored:
            if stored["version"] > _VERSION:
                raise ValueError("a newer tdgen wrote it")
            ends = np.cumsum(stored["points_of_line"], dtype=int)
            lines = iter(np.split(stored["points_rsun"].astype(float), ends))
            listed = zip(stored["time_s"].tolist(), stored["lines_of_rope_and_arcade"], strict=True)
            return [
                Frame(time, *([next(lines) for _ in range(count)] for count in counts))
                for time, counts in listed
            ]
    except DAMAGED as error:
        raise TdgenError(f"{FRAMES} cannot be read: {error}") from None
