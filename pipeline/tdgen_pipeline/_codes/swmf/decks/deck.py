"""A deck, read with the files that it includes. Every line that no edit touches stays as it was."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path, PurePosixPath

from tdgen import TdgenError

from ...._support.remarks import Remark, note, warning
from ..commands import Block, Command, Include, Line, parameter

# Latin-1 maps bytes to characters one to one, so a deck in any encoding comes back unchanged.
ENCODING = "latin-1"
_MOST_BYTES, _MOST_NESTED = 2_000_000, 10
_RESTART_FILE = re.compile(r"restart\.in|.*restart\.h", re.IGNORECASE)
_WITHOUT_VALUES = ("BEGIN_COMP", "END_COMP", "RUN", "USERINPUTBEGIN", "USERINPUTEND")

CORONA = "SC"


def is_restart_file(include: Include) -> bool:
    """Tell whether an included file is one that an earlier simulation leaves behind."""
    return bool(_RESTART_FILE.fullmatch(PurePosixPath(include.name).name))


class Deck:
    """An input deck of SWMF, or of BATS-R-US alone, with what was done to it and said about it.

    The lines of an included file follow its ``#INCLUDE``. Such files are looked for in the deck's
    folder, which stands for the run's.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        # The lines of each #INCLUDE whose file was read. SWMF puts the file in their place.
        self._followed: set[Line] = set()
        self._absent: dict[Line, Include] = {}
        self._files: dict[Include, dict[str, bytes]] = {}
        lines = _split(_content(path), str(path))
        self._lines = self._expand(lines[: _end(lines)], depth=1) + lines[_end(lines) :]
        self._as_read = self._included_texts()
        self._ending = "\r\n" if self._lines and self._lines[0].text.endswith("\r\n") else "\n"
        self._parsed: list[Command] | None = None
        self._changes: list[str] = []
        self.remarks: list[Remark] = []
        # BATS-R-US alone has no components' blocks: the whole deck is the corona's.
        self.coupled = any(command.name == "BEGIN_COMP" for command in self.commands())

    def commands(self, *names: str) -> list[Command]:
        """Return the commands in force, or those with one of the `names`, in order.

        Those that are `unread` are left out.
        """
        return [c for c in self._all(names) if not _is_unread(c)]

    def unread(self, *names: str) -> list[Command]:
        """Return the commands whose values are all in an included file that is absent."""
        return [c for c in self._all(names) if _is_unread(c)]

    def absent(self) -> list[tuple[Command, Include]]:
        """Return each ``#INCLUDE`` whose file was not found."""
        return [(c, self._absent[c.head]) for c in self._all(["INCLUDE"]) if c.head in self._absent]

    def corona(self, *names: str, session: int | None = None) -> list[Command]:
        """Return those of the `commands` that the solar corona reads, in one session or in all."""
        return [
            command
            for command in self.commands(*names)
            if command.component == (CORONA if self.coupled else None)
            and session in (None, command.session)
        ]

    def in_force(self, *names: str, session: int | None = None) -> list[Command]:
        """Return the corona's last such command up to a session, in a list, or an empty list."""
        return [c for c in self.corona(*names) if session is None or c.session <= session][-1:]

    def disable(self, command: Command, reason: str) -> None:
        """Take a command out as SWMF's users do, by removing its #."""
        command.head.text = command.head.text.removeprefix("#")
        self._parsed = None
        self.report(command.head, f"took out {command}, {reason}")

    def supply(self, command: Command, values: Mapping[str, object], summary: str) -> None:
        """Write the parameters that a command lacks in the place of its absent ``#INCLUDE``."""
        assert command.absent
        lacking = list(values.items())[len(command.body) :]
        self.replace(command.absent, [parameter(value, name) for name, value in lacking])
        self.report(command.head, f"set {command} {summary}, in the place of {command.absent.name}")

    def assign(self, command: Command, values: Iterable[object], summary: str) -> None:
        """Set a command's first parameters. A change is reported with the `summary`."""
        before = self.text()
        for index, value in enumerate(values):
            command.line(index).set(value)
        if self.text() != before:
            self.report(command.head, f"set {command} {summary}")

    def add(self, block: Block, before: Line | None, summary: str) -> None:
        """Insert a command before a line, or at the end of the text."""
        self.insert([*block.lines(), ""], before)
        self.report(before or self._lines[-1], f"added #{block.name} {summary}")

    def insert(self, texts: Sequence[str], before: Line | None) -> None:
        """Insert lines before a line, or at the end of the text."""
        index = self._lines.index(before) if before else len(self._lines)
        if not before:
            texts = [""] * (1 if self._lines[-1].text.endswith("\n") else 2) + [*texts]
        self._splice(index, index, texts, before or Line("", self._lines[-1].place))

    def insert_after(self, texts: Sequence[str], line: Line) -> None:
        """Insert lines after a line."""
        line.text += "" if line.text.endswith("\n") else self._ending
        index = self._lines.index(line) + 1
        self._splice(index, index, texts, line)

    def replace(self, old: Sequence[Line], texts: Sequence[str]) -> None:
        """Put new lines in the place of the first of some, and remove the others."""
        for line in old[1:]:
            self._lines.remove(line)
        index = self._lines.index(old[0])
        self._splice(index, index + 1, texts, old[0])

    def end_of_corona(self, session: int) -> Line | None:
        """Return the line before which a command is the corona's last in a session.

        A session that does not address the corona is given a block for it.
        """
        if ends := self.corona("END_COMP", session=session):
            return ends[-1].head
        closing = [c for c in self._all(["STOP", "RUN"]) if c.session == session]
        ending = next((line for line in self._lines if line.command == "END"), None)
        place = closing[0].head if closing else ending
        if not self.coupled:
            return place
        self.insert([f"#BEGIN_COMP {CORONA}", "", f"#END_COMP {CORONA}", ""], place)
        return self.end_of_corona(session)

    def place(self, line: Line) -> str:
        """Return the place that a line had in the original. Only an included file is named."""
        return line.place.removeprefix(f"{self.path}, ")

    def report(self, line: Line, change: str) -> None:
        """Note a change to a line."""
        self._changes.append(f"{self.place(line)}: {change}")

    def warn(self, code: str, text: str) -> None:
        """Add a warning to the remarks on the deck."""
        self.remarks.append(warning(code, text))

    def note(self, code: str, text: str) -> None:
        """Add a note to the remarks on the deck."""
        self.remarks.append(note(code, text))

    def changes(self) -> tuple[str, ...]:
        """Return all that was done to the deck."""
        inlined = "wrote the included file into the deck, to edit it there"
        return (*self._changes, *(f"{self.place(i.head)}: {inlined}" for i in self._edited()))

    def files(self) -> dict[str, bytes]:
        """Return the content of the deck, and of the files that it still includes, by name.

        An included file that was edited is written into the deck, in the place of its ``#INCLUDE``.
        """
        edited = self._edited()

        def is_written(line: Line) -> bool:
            if line.include in edited:
                return line not in self._followed
            return line.include is None or line in line.include

        text = "".join(line.text for line in filter(is_written, self._lines))
        kept = (files for include, files in self._files.items() if include not in edited)
        included = {name: content for files in kept for name, content in files.items()}
        return included | {self.path.name: text.encode(ENCODING)}

    def text(self) -> str:
        """Return the deck as it stands, with the text of the files that it includes."""
        return "".join(line.text for line in self._lines)

    def _expand(self, lines: list[Line], depth: int) -> list[Line]:
        """Return the lines, with those of each included file after its name."""
        result = []
        for before, line in zip([None, *lines], lines, strict=False):
            result.append(line)
            if before and before.command == "INCLUDE":
                result += self._follow(Include(before, line), depth)
        return result

    def _follow(self, include: Include, depth: int) -> list[Line]:
        head, path = include.head, self.path.parent / include.name
        if not include.name:
            raise TdgenError(f"{head.place}: #INCLUDE is not followed by a file's name")
        if is_restart_file(include):
            return []
        if not path.is_file():
            self._absent[head] = include
            return []
        if depth >= _MOST_NESTED:
            raise TdgenError(f"{head.place}: #INCLUDE nests more than {_MOST_NESTED} files deep")
        outermost = head.include or include
        self._followed.update(include)
        content = self._files.setdefault(outermost, {})[include.name] = _content(path)
        lines = _split(content, str(path))
        lines = lines[: _end(lines)]
        for line in lines:
            line.text += "" if line.text.endswith("\n") else "\n"
        for line in (*include, *lines):
            line.include = outermost
        return self._expand(lines, depth + 1)

    def _included_texts(self) -> dict[Include, str]:
        return {
            include: "".join(line.text for line in self._lines if line.include is include)
            for include in self._files
        }

    def _edited(self) -> list[Include]:
        return [i for i, text in self._included_texts().items() if text != self._as_read[i]]

    def _all(self, names: Sequence[str]) -> list[Command]:
        if self._parsed is None:
            seen = [line for line in self._lines if line not in self._followed]
            self._parsed = list(_parse(seen[: _end(seen)], self._absent))
        return [command for command in self._parsed if not names or command.name in names]

    def _splice(self, start: int, stop: int, texts: Sequence[str], like: Line) -> None:
        self._lines[start:stop] = (Line(t + self._ending, like.place, like.include) for t in texts)
        self._parsed = None


def _content(path: Path) -> bytes:
    if path.is_dir():
        raise TdgenError(f"{path} is a folder, not an input deck such as PARAM.in")
    with path.open("rb") as file:
        content = file.read(_MOST_BYTES + 1)
    if b"\0" in content:
        raise TdgenError(f"{path} is not an input deck: SWMF reads plain text, not UTF-16 or data")
    if len(content) > _MOST_BYTES:
        raise TdgenError(
            f"{path} has {max(path.stat().st_size, len(content)) / 1e6:.1f} MB, and the limit for "
            f"an input deck is {_MOST_BYTES / 1e6:g} MB: check that it is the right file"
        )
    if content.startswith(b"\xef\xbb\xbf#"):
        raise TdgenError(
            f"{path}, line 1: a byte-order mark hides this command from SWMF: save it without one"
        )
    return content


def _split(content: bytes, name: str) -> list[Line]:
    texts = re.findall(r"[^\n]*\n|[^\n]+", content.decode(ENCODING))
    return [Line(text, f"{name}, line {number}") for number, text in enumerate(texts, 1)]


def _end(lines: list[Line]) -> int:
    """Return how many lines SWMF reads: it stops at ``#END``."""
    return next((i for i, line in enumerate(lines) if line.command == "END"), len(lines))


def _is_unread(command: Command) -> bool:
    return bool(command.absent) and not command.body and command.name not in _WITHOUT_VALUES


def _parse(lines: Sequence[Line], absent: Mapping[Line, Include]) -> Iterator[Command]:
    """Yield the commands, and refuse components' blocks that do not pair up."""
    session, in_user_input = 1, False
    opened: Command | None = None
    for index, head in enumerate(lines):
        if not (name := head.command):
            continue
        end = index + 1
        while end < len(lines) and lines[end].text.strip() and lines[end].command is None:
            end += 1
        body, after = tuple(lines[index + 1 : end]), lines[min(end, len(lines) - 1)]
        component = opened.component if opened else None
        component = _component(head) if name == "BEGIN_COMP" else component
        command = Command(name, head, body, session, component, in_user_input, absent.get(after))
        if opened and name in ("BEGIN_COMP", "RUN"):
            raise command.fault(f"comes before the #END_COMP {opened.component} that is due")
        if name == "END_COMP" and _component(head) != component:
            raise command.fault(f"{_component(head)} has no #BEGIN_COMP {_component(head)}")
        yield command
        opened = {"BEGIN_COMP": command, "END_COMP": None}.get(name, opened)
        in_user_input = {"USERINPUTBEGIN": True, "USERINPUTEND": False}.get(name, in_user_input)
        session += name == "RUN"
    if opened:
        raise opened.fault(f"{opened.component} has no #END_COMP {opened.component}")


def _component(head: Line) -> str:
    words = head.text.split()
    if len(words) < 2 or not words[1][:2].isalpha():
        raise TdgenError(f"{head.place}: #{head.command} lacks its component's name, such as SC")
    return words[1][:2]
