"""What a user is told: remarks on a result, and the cause of a failure in one line."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from tdgen import TdgenError

Level = Literal["warning", "note"]


@dataclass(frozen=True)
class Remark:
    """Something that tdgen has to say about a map, an event, a rope or a deck.

    Attributes
    ----------
    code
        A name for the kind of remark, such as ``poor_balance``, on which a script can act. It
        stays the same when the text is reworded.
    level
        A ``warning`` calls for a decision, and a ``note`` for none.
    text
        The remark in full sentences.
    """

    code: str
    level: Level
    text: str


def warning(code: str, text: str) -> Remark:
    """Return a remark that calls for a decision."""
    return Remark(code, "warning", text)


def note(code: str, text: str) -> Remark:
    """Return a remark that calls for no decision."""
    return Remark(code, "note", text)


def texts_of(remarks: Iterable[Remark], level: Level) -> list[str]:
    """Return the texts of the remarks of one level."""
    return [remark.text for remark in remarks if remark.level == level]


EXPECTED = (TdgenError, OSError, MemoryError)


def describe(error: BaseException) -> str:
    """Return the cause of a failure in one line."""
    if isinstance(error, MemoryError):
        return f"memory ran out: {str(error) or 'give a lower --order, or a smaller input'}"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return " ".join(str(error).splitlines())


def expect(value: object, kind: type, advice: str) -> None:
    """Refuse an argument of another class, and say how to get the right one."""
    if not isinstance(value, kind):
        raise TdgenError(f"expected {kind.__name__}, not {type(value).__name__}: {advice}")
