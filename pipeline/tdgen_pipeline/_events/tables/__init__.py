"""Tables of events: one row for each run, one column for each option."""

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

from tdgen import TdgenError

from ..._support.remarks import Remark, note, warning
from ..._support.text import CODE_PAGE, FAILED_FORMULA, encoding_of, plain, quoted, read_text
from ..event import Event, EventError
from ..observations import has_place, telling_options
from .cells import Conventions, Given, UnseenSourceError, is_empty, options_in
from .columns import ESSENTIAL, Columns, Heading, choose_columns, some
from .sheets import (
    MOST_BYTES,
    MOST_ROWS,
    RULE,
    Sheet,
    aligned_sheet,
    find_header,
    headers,
    headings,
    is_even,
    is_header,
    is_workbook,
    merit,
    published_sheet,
    text_sheets,
    workbook_sheets,
)

TOTAL = re.compile("((grand )?total|sum|mean|average|median):?", re.IGNORECASE)
_Headed = tuple[Sheet, int]
"""A sheet, and the index of its header."""


@dataclass(frozen=True)
class Row:
    """An event, its `number` as a spreadsheet counts rows, and the names that it goes by.

    `own` has the heading and the cell of each of the user's own columns, which are not options.
    """

    number: int
    name: str
    folder: str
    event: Event
    own: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Table:
    """A table's events, and what had to be assumed to read it."""

    rows: tuple[Row, ...]
    remarks: tuple[Remark, ...]

    @property
    def notes(self) -> tuple[str, ...]:
        """The texts of all the remarks."""
        return tuple(remark.text for remark in self.remarks)


class TableError(TdgenError):
    """Faults in a table. Unlike other errors, its message has a line for each."""


def read_table(path: Path, encoding: str | None = None) -> Table:
    """Read a table from text or a workbook, or raise one error that lists all its faults."""
    said: list[Remark] = []
    found = _in_workbook(path, said) if is_workbook(path) else _in_text(path, encoding, said)
    if found is None:
        raise TdgenError(f"{path} has no header row with a column such as time or magnetogram")
    if len(found[0].rows) > MOST_ROWS:
        raise TdgenError(f"{path} has more than the limit of {MOST_ROWS:,} rows")
    readings = [_read(*each, path.parent) for each in [found, *_numbered(*found)]]
    rows, faults, more = min(readings, key=lambda reading: len(reading.faults))
    said += more
    if faults:
        count = "1 fault" if len(faults) == 1 else f"{len(faults)} faults"
        raise TableError("\n  ".join([f"{path} has {count}:", *faults]))
    if not rows:
        raise TdgenError(
            "; ".join([f"{path} has a header but no events", *(each.text for each in said)])
        )
    return Table(tuple(rows), tuple(replace(each, text=f"{path}: {each.text}") for each in said))


class _Reading(NamedTuple):
    """The events under a header, the faults, and what had to be assumed."""

    rows: list[Row]
    faults: list[str]
    said: list[Remark]

    def adds_to(self, plainer: "_Reading") -> bool:
        """Tell whether this reading is sound, and keeps every option that another one found."""
        earlier = {row.number: row.event for row in plainer.rows}
        kept = (_keeps(row.event, earlier.get(row.number, row.event)) for row in self.rows)
        return bool(self.rows) and not self.faults and all(kept)


def _keeps(event: Event, earlier: Event) -> bool:
    """Tell whether an event has all of another's options. A date may have gained its time."""
    if isinstance(event.time, datetime) and event.time.date() == earlier.time:
        earlier = earlier.replace(time=event.time)
    fields = Event.model_fields
    return all(value in (fields[key].default, getattr(event, key)) for key, value in earlier)


def _read(sheet: Sheet, header: int, home: Path) -> _Reading:
    """Read a table. A column whose meaning is a guess may add to it, but not spoil or change it."""
    flaws = [sheet.flaw] if sheet.flaw else []
    if others := [
        f"row {sheet.number(index)}: this header differs from that of row {sheet.number(header)}: "
        f"put all the events under one header"
        for index in headers(sheet)
        if sheet.rows[index] != sheet.rows[header]
    ]:  # Under the wrong header, every cell would be a fault.
        return _Reading([], others + flaws, [])
    names = headings(sheet.rows[header])
    guessed = tuple(sorted({name.role for name in names if name.is_guess}))

    @cache
    def without(roles: tuple[str, ...]) -> _Reading:
        kept = [replace(h, role="") if h.is_guess and h.role in roles else h for h in names]
        rows, faults, said = _rows(sheet, header, kept, home)
        return _Reading(rows, [*faults, *_repeats(rows), *flaws], said)

    choices = map(without, [(), *combinations(guessed, 1), guessed] if guessed else [])
    whole = without(())
    best = next((each for each in choices if each.adds_to(without(guessed))), whole)
    if best is not whole and whole.faults:
        text = f"a column that is skipped would have given a fault: {whole.faults[0]}"
        best.said.append(note("column_skipped_for_fault", text))
    return best


def _numbered(sheet: Sheet, header: int) -> Iterator[_Headed]:
    """Give an empty heading to row numbers for which the header has no cell, as R writes them."""
    names = sheet.rows[header]
    events = [row for row in sheet.rows[header + 1 :] if row != names and _holds_event(row, "")]
    if events and all(len(row) == len(names) + 1 and str(row[0]).isdigit() for row in events):
        yield replace(sheet, rows=[["", *r] if r == names else r for r in sheet.rows]), header


def _in_workbook(path: Path, said: list[Remark]) -> _Headed | None:
    sheets = workbook_sheets(path)
    if found := find_header(sheets):
        only = f"is not read, only {quoted(found[0].name)}"
        said += [
            warning("sheet_not_read", f"the sheet {quoted(other.name)} {only}")
            for other in sheets
            if other.name != found[0].name and next(headers(other), None) is not None
        ]
    return found


def _in_text(path: Path, encoding: str | None, said: list[Remark]) -> _Headed | None:
    guess = encoding or encoding_of(path)
    if not encoding and guess == CODE_PAGE:
        text = f"it is not UTF-8, and is read as {guess} unless an encoding is given"
        said.append(warning("encoding_guessed", text))
    text = read_text(path, MOST_BYTES, guess)
    sheets = text_sheets(text)
    found = find_header(sheets)
    names, *below = found[0].rows[found[1] :] if found else [[]]
    sound = len(names) > 1 and is_header(names) and all(len(row) <= len(names) for row in below)
    if not sound and (sheet := published_sheet(text)):
        return sheet, 0
    if not is_header(names):
        sheet, header = aligned_sheet(text)
        if merit(sheet.rows[header]) > merit(names):
            # Where a delimiter parts every row alike, spaces part only the words of headings.
            return next((each for each in sheets if is_even(each, header)), sheet), header
    return found


def _rows(sheet: Sheet, header: int, names: list[Heading], home: Path) -> _Reading:
    lines = {
        sheet.number(index): cells
        for index, cells in enumerate(sheet.rows[header + 1 :], header + 1)
        if cells != sheet.rows[header] and _holds_event(cells, names[0].role)
    }
    filled = {
        number: {index: cell for index, cell in enumerate(cells) if not is_empty(cell)}
        for number, cells in lines.items()
    }
    below = [[row[i] for row in filled.values() if i in row] for i in range(len(names))]
    columns = choose_columns(names, below, home)
    said = [warning("column_not_read", text) for text in columns.warnings]
    at = f"row {sheet.number(header)}"
    faults = [f"{at}, column {index + 1}: {fault}" for index, fault in sorted(columns.faults)]
    given = {
        number: {columns.read[index]: cell for index, cell in row.items() if index in columns.read}
        for number, row in filled.items()
    }
    if totals := [number for number in lines if _is_total(lines[number], given[number])]:
        said.append(note("rows_of_totals", f"no event is in {_numbers(totals)}: left out"))
        lines = {number: cells for number, cells in lines.items() if number not in totals}
    conventions = Conventions.of(given.values(), sheet.delimiter)
    rows, unseen = [], []
    for number, cells in lines.items():
        found = list(_headless(cells, columns))
        try:
            name, event = _event(given[number], conventions, found)
        except UnseenSourceError:
            unseen.append(number)
            continue
        if not found and (event.time or _first_file(event)):
            folder = folder_name(name, event)
            rows.append(
                Row(number, name or folder, folder, event.anchored(home), _own(cells, columns))
            )
        elif not found and not columns.faults:
            found.append("time: an event needs a time or a magnetogram, or an image's file")
        faults += [f"row {number}, column {fault}" for fault in found]
    if columns.note:
        layout = f"it is {sheet.layout}, and " if sheet.layout else ""
        said.append(note("columns_interpreted", f"{layout}tdgen {columns.note}"))
    if conventions.first:
        text = f"its dates are read with the {conventions.first} first, as some of them must be"
        said.append(note("date_order", text))
    if unseen:
        text = f"the source is at or behind the limb in {_numbers(unseen)}: left out"
        said.append(note("rows_behind_limb", text))
    rows = _as_listed(rows, said) if columns.note and not columns.faults else rows
    return _Reading(rows, faults, said)


def _as_listed(rows: list[Row], said: list[Remark]) -> list[Row]:
    """Return the rows of a published list, which may have an event twice and lack its source."""
    first: dict[tuple[str, Event], Row] = {}
    again = [row.number for row in rows if first.setdefault((row.name, row.event), row) is not row]
    if again:
        text = f"an earlier row's event comes again in {_numbers(again)}: left out"
        said.append(note("rows_repeated", text))
    rows = list(first.values())
    if unplaced := [row.number for row in rows if not (has_place(row.event) or row.event.image)]:
        text = (
            f"no source is given in {_numbers(unplaced)}: it comes from the catalogue or a "
            f"look-up, or else the map's strongest region stands in for it"
        )
        said.append(warning("rows_without_source", text))
    return rows


def _own(cells: list[Any], columns: Columns) -> tuple[tuple[str, str], ...]:
    own: dict[str, str] = {}
    for index, heading in columns.skipped.items():
        name = f"{heading.text} ({index + 1})" if heading.text in own else heading.text
        if name:
            own[name] = "".join(map(str, cells[index : index + 1])).strip()
    return tuple(own.items())


def _numbers(rows: list[int]) -> str:
    return f"row{'s' * (len(rows) > 1)} {some(rows)}"


def _headless(cells: list[Any], columns: Columns) -> Iterator[str]:
    for index, cell in enumerate(cells):
        if index not in columns.read and index not in columns.skipped and plain(str(cell)):
            yield f"{index + 1}: {quoted(cell)} has no heading (a value with a comma needs quotes)"


def _event(given: Given, conventions: Conventions, faults: list[str]) -> tuple[str, Event]:
    values = options_in(given, conventions, faults)
    name = _name(values.pop("name", ""))
    try:
        return name, Event(**values)
    except EventError as error:
        faults += error.args
        return name, Event()


def _holds_event(cells: list[Any], first_role: str) -> bool:
    text = [plain(str(cell)) for cell in cells]
    if RULE.fullmatch("".join(text)):
        return False
    comment = r"#(?!\d)" if first_role == "name" else "#"  # "#1" is a name.
    return not re.match(comment, text[0]) or bool(FAILED_FORMULA.match(text[0]))


def _is_total(cells: list[Any], given: Given) -> bool:
    """Tell whether a row is a spreadsheet's sum or mean, and no event that is named so."""
    label = plain(str(cells[0]))
    others = [heading for heading, cell in given.items() if plain(str(cell)) != label]
    return bool(TOTAL.fullmatch(label)) and not any(each.role in ESSENTIAL for each in others)


def _name(cell: Any) -> str:
    """Return a name on one line, without control codes, and with its accents in one form."""
    text = unicodedata.normalize("NFC", str(cell))
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())


def _repeats(rows: list[Row]) -> Iterator[str]:
    first: dict[str, Row] = {}
    for row in rows:
        # Some file systems take no notice of case.
        if (other := first.setdefault(row.folder.lower(), row)) is not row:
            yield (
                f"row {row.number}, column name: it would share the folder {row.folder} with "
                f"row {other.number}: give it a name of its own, or remove it"
            )


SAFE_NAME = r"[A-Za-z0-9][A-Za-z0-9_.+-]*"
_LONGEST = 60


def digest(*values: Any) -> str:
    """Return eight characters that change with any of the values."""
    return hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode()).hexdigest()[:8]


def folder_name(name: str, event: Event) -> str:
    """Return a run's folder: its name where it has one, or else its time or file, and a digest.

    >>> folder_name("AR 11719", Event())
    'AR_11719'
    """
    if name:
        safe = _safe(name)
        return safe if safe == name.replace(" ", "_") else f"{safe}_{digest(name)}"
    if event.time:
        start = f"{event.time:%Y-%m-%dT%H%M}" if isinstance(event.time, datetime) else event.time
    else:
        start = _safe(_first_file(event).split(".")[0])
    return f"{start}_{digest(telling_options(event))}"


def _first_file(event: Event) -> str:
    """Return the name of the map or the image that can give an event its time, if it has one."""
    files = [event.magnetogram, *(event.image or ())]
    return next((file.name for file in files if isinstance(file, Path)), "")


def _safe(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return (
        re.sub(r"[^\w.+-]+|\.\.+", "_", letters)[:_LONGEST].lstrip("_.+-").rstrip("_.") or "event"
    )
