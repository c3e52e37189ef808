"""The edits that are not yet saved, as a hidden file in the run's folder."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from .._support.drafts import replacing
from .._support.progress import log

DRAFT = ".tdgen-edits.json"
# A draft can set the rope and nothing else, so it names no file.
_Key = Literal[
    "shape", "center", "axis_angle", "major_radius", "minor_radius", "depth", "rope_path",
    "helicity", "drive", "beta", "temperature", "cme_speed",
]  # fmt: skip
_Design = dict[_Key, int | float | str | tuple[float, ...] | None]


class Draft(BaseModel):
    """The `history` of ropes on one map at one time, its `subject`, and the `position` in it.

    The `origins` are the rope that was opened and any that was saved since. An editor that starts
    from one of them goes on at the position.
    """

    version: Literal[1] = 1
    subject: str
    origins: list[_Design | None]
    history: list[_Design]
    position: int
    pinned: _Design | None = None


def read_draft(folder: Path) -> Draft | None:
    """Return a folder's draft, or None if it has none that can be read."""
    try:
        return Draft.model_validate_json((folder / DRAFT).read_bytes())
    except FileNotFoundError:
        return None
    except (OSError, ValidationError):
        log.warning(f"{folder / DRAFT} cannot be read, so its unsaved edits are left out")
        return None


def write_draft(folder: Path, draft: Draft | None) -> None:
    """Replace a folder's draft, or remove it."""
    if draft is None:
        (folder / DRAFT).unlink(missing_ok=True)
        return
    with replacing(folder / DRAFT) as path:
        path.write_text(draft.model_dump_json() + "\n", encoding="utf-8")
