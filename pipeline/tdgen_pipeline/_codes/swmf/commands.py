"""SWMF's commands, read and written. They are positional: a value on each line, then its name."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from tdgen import TdgenError

# A value ends at a tab or at three spaces, and what follows is a remark.
_PARTS = re.compile(r"( *)(.*?)((?:\t| {3}).*?)?(\r?\n?)", re.DOTALL)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?"
_REAL = re.compile(rf"({_NUMBER})(?:\s*([*/])\s*({_NUMBER}))?(?:[ ,].*)?")
# The other names that BATS-R-US accepts, or once accepted, for the commands that tdgen reads.
ALIASES = {
    "COORDINATESYSTEM": "COORDSYSTEM",
    "MAGNETOSPHERE": "BODY",
    "REGION": "AMRREGION",
    "SETREALTIME": "STARTTIME",
    "TIMEEND": "ENDTIME",
    "USEB0": "B0",
    "USECURLB0": "CURLB0",
    "USERSWITCHES": "USERSWITCH",
    "USER_FLAGS": "USERFLAGS",
}


class Block(NamedTuple):
    """A command to be written: its name without the #, and its values by their names, in order."""

    name: str
    values: Mapping[str, object]

    def lines(self) -> list[str]:
        """Return the command's lines, without their endings."""
        return [f"#{self.name}", *(parameter(value, key) for key, value in self.values.items())]


def parameter(value: object, remark: str) -> str:
    """Return a parameter's line. SWMF takes what follows a tab as a remark."""
    text = str(value)
    return text + "\t" * max(3 - len(text) // 8, 1) + remark if remark else text


def include_file(blocks: Iterable[Block]) -> str:
    """Return the text of a file for ``#INCLUDE``."""
    return "".join("\n".join(block.lines()) + "\n\n" for block in blocks) + "#END\n"


@dataclass(eq=False)
class Line:
    """A line with its ending, the `place` that it came from, and the outermost `include` of it."""

    text: str
    place: str
    include: "Include | None" = None

    @property
    def command(self) -> str | None:
        """The name of the command that the line begins. Only a # in the first column counts."""
        return re.split(r"[ \t\r\n]", self.text[1:])[0] if self.text.startswith("#") else None

    @property
    def value(self) -> str:
        """The line's value as a parameter."""
        return self._parts()[1].strip()

    @property
    def remark(self) -> str:
        """What follows the value: by custom its name, and SWMFSOLAR's ^ mark."""
        return self._parts()[2].strip()

    @property
    def number(self) -> float | None:
        """The value as a number, which may be a fraction or a product. None if it is no number."""
        if not (match := _REAL.fullmatch(self.value.lower())):
            return None
        first, second = (float((match[i] or "1").replace("d", "e")) for i in (1, 3))
        number = (first / second if second else math.inf) if match[2] == "/" else first * second
        return number if math.isfinite(number) else None

    def set(self, value: object) -> None:
        """Give a parameter a value, and keep its remark. An equal value keeps its spelling."""
        if self.value == str(value) or (isinstance(value, int | float) and self.number == value):
            return
        indent, old, remark, ending = self._parts()
        if self.number is not None:  # A number's remark may follow a single space.
            remark = remark or old.partition(" ")[2] * (not re.search(r"[*/]", old))
        self.text = indent + parameter(value, remark.lstrip()) + ending

    def _parts(self) -> tuple[str, ...]:
        match = _PARTS.fullmatch(self.text)
        assert match
        return match.groups("")


class Include(NamedTuple):
    """The two lines of an ``#INCLUDE``: the command, and the one that names the file."""

    head: Line
    named: Line

    @property
    def name(self) -> str:
        """The file's name, which ends at a space."""
        return next(iter(self.named.text.split()), "")


@dataclass(frozen=True, eq=False)
class Command:
    """A command in force. Its `body` is the lines up to the next blank line or command.

    Sessions count from 1. `component` is None outside ``#BEGIN_COMP`` and ``#END_COMP``. If the
    body runs into an ``#INCLUDE`` whose file is `absent`, that file may hold further parameters.
    """

    spelling: str
    head: Line
    body: tuple[Line, ...]
    session: int
    component: str | None
    in_user_input: bool
    absent: Include | None

    def __str__(self) -> str:
        return f"#{self.spelling}"

    @property
    def name(self) -> str:
        """The name by which tdgen knows the command, however the deck spells it."""
        return ALIASES.get(self.spelling, self.spelling)

    def line(self, index: int) -> Line:
        """Return the line of a parameter, counted from 0."""
        if index >= len(self.body):
            raise self.fault(
                f"goes on in {self.absent.name}, which is not beside the deck: put it there"
                if self.absent
                else f"ends after {len(self.body)} parameters, but SWMF reads more"
            )
        return self.body[index]

    def word(self, index: int) -> str:
        """Return a parameter in lower case."""
        return self.line(index).value.lower()

    def number(self, index: int) -> float:
        """Return a parameter that must be a number."""
        if (number := self.line(index).number) is None:
            raise self._misread(index, "a number")
        return number

    def flag(self, index: int) -> bool:
        """Return a parameter that must be T or F."""
        letter = self.word(index).removeprefix(".")[:1]
        if letter not in ("t", "f"):
            raise self._misread(index, "T or F")
        return letter == "t"

    def fault(self, cause: str) -> TdgenError:
        """Return the error that refuses the deck because of this command."""
        return TdgenError(f"{self.head.place}: {self} {cause}")

    def _misread(self, index: int, wanted: str) -> TdgenError:
        line = self.line(index)
        return TdgenError(f"{line.place}: {self} needs {wanted} here, not {line.value[:40]!a}")
