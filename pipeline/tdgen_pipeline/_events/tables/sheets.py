"""A table's cells and header: from a workbook, delimited or aligned text, or a published list."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import Any

from tdgen import TdgenError

from ..._support.text import plain
from .columns import ESSENTIAL, INCONCLUSIVE, Heading, read_heading

MOST_ROWS = 100_000
_MOST_COLUMNS = 200
MOST_BYTES = 100_000_000
RULE = re.compile(r"[-=:+|`\s]*")
"""A row that is blank, or only a line drawn across the table, or the end of a block of code."""
_END = "\x1a"


@dataclass(frozen=True)
class Sheet:
    """Rows of cells: text, or a workbook's numbers and dates. `flaw` says what hides the rest.

    Only a workbook's sheets have a `name`, or can be `hidden`. A published list that is known by
    its `layout` has a header of tdgen's making before its first row.
    """

    rows: list[list[Any]]
    delimiter: str = ""
    flaw: str = ""
    name: str = ""
    hidden: bool = False
    layout: str = ""

    def number(self, index: int) -> int:
        """Return a row's number, as an editor or a spreadsheet shows it."""
        return index if self.layout else index + 1


def is_workbook(path: Path) -> bool:
    """Tell an .xlsx workbook from text by its content."""
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"\xd0\xcf\x11\xe0":
        raise TdgenError(f"{path} is an old or encrypted Excel file: save it as .xlsx or as CSV")
    return start == b"PK\x03\x04"


def text_sheets(text: str) -> list[Sheet]:
    """Return a text's cells as each of the usual delimiters would divide them."""
    return [_split(text, delimiter) for delimiter in ",;\t|"]


def is_even(sheet: Sheet, header: int) -> bool:
    """Tell whether a delimiter parts a header, and every row below it into as many cells."""
    rows = [row for row in sheet.rows[header:] if not RULE.fullmatch("".join(row))]
    return len(rows) > 1 and len(rows[0]) > 1 and all(len(row) == len(rows[0]) for row in rows)


def _split(text: str, delimiter: str) -> Sheet:
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    rows: list[list[Any]] = []
    try:
        for row in islice(reader, MOST_ROWS + 2):
            rows.append(row)
    except csv.Error:  # A cell too long to be meant.
        rows.append([])
    if rows[-1] == [_END] or len(rows) > MOST_ROWS + 1:
        return Sheet(rows[:-1], delimiter)
    return Sheet(rows[:-1], delimiter, f"row {len(rows)}: a quotation mark is never closed")


def workbook_sheets(path: Path) -> list[Sheet]:
    """Return the cells of a workbook's sheets. A formula gives the value that was saved with it."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size <= MOST_BYTES:
            pairs = zip(_load(path, values=True), _load(path, values=False), strict=True)
            return [_with_values(saved, typed) for saved, typed in pairs]
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise.
        raise TdgenError(f"{path} is not a readable .xlsx workbook: {error}") from None
    raise TdgenError(f"{path} is too large: the limit is {MOST_BYTES / 1e6:g} MB unpacked")


def _load(path: Path, values: bool) -> list[Sheet]:
    import openpyxl

    # Given a name and not a file, openpyxl would judge by the suffix. It warns of styles it drops.
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        sheets: list[Any] = openpyxl.load_workbook(file, True, data_only=values).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # Some programs state a wrong size.
        return [
            Sheet(
                [row[:_MOST_COLUMNS] for row in islice(sheet.iter_rows(), MOST_ROWS + 1)],
                name=sheet.title,
                hidden=sheet.sheet_state != "visible",
            )
            for sheet in sheets
        ]


def _with_values(saved: Sheet, typed: Sheet) -> Sheet:
    pairs = zip(saved.rows, typed.rows, strict=True)
    return replace(saved, rows=[list(map(_value, *rows)) for rows in pairs])


def _value(cell: Any, formula: Any) -> Any:
    value = cell.value
    if value is None:
        # A formula that was never worked out must not pass for an empty cell.
        return formula.value if formula.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, datetime) and value.time() == time():
        return value if "h" in cell.number_format.lower() else value.date()
    return value


_TITLE_ROWS = 100


def headings(cells: list[Any]) -> list[Heading]:
    """Return the meaning of each of a header's cells. The header may start as a comment does."""
    texts = (plain(str(cell)).lstrip("# " if i == 0 else "") for i, cell in enumerate(cells))
    return [read_heading(text) for text in texts]


def known(cells: list[Any]) -> int:
    """Return how many different things a row names that tdgen reads."""
    return len({heading.role for heading in headings(cells)} - INCONCLUSIVE)


def merit(cells: list[Any]) -> tuple[int, bool]:
    """Return how well a row would do as the header. A table may give no more than its images."""
    return known(cells), any(heading.role == "image" for heading in headings(cells))


def is_header(cells: list[Any]) -> bool:
    """Tell whether a row reads as a header. A title may hold one such word: "Date, 2024-05-01"."""
    named = [heading for heading in headings(cells) if heading.text]
    own = {heading.role for heading in named if not heading.rank} - INCONCLUSIVE
    essential = any(heading.role in ESSENTIAL for heading in named)
    alone = len(named) == 1 and not named[0].is_guess
    return len(own) > 1 or (essential and (alone or known(cells) > 1))


def find_header(sheets: list[Sheet]) -> tuple[Sheet, int] | None:
    """Return the sheet and the row that name the most options: what lies above is a title."""
    best, found = (0, False, 0), None
    for sheet in sheets:
        for index, cells in enumerate([] if sheet.hidden else sheet.rows[:_TITLE_ROWS]):
            score = (*merit(cells), -sum(bool(heading.text) for heading in headings(cells)))
            if score > best:
                best, found = score, (sheet, index)
    return found


def headers(sheet: Sheet) -> Iterator[int]:
    """Yield the index of each row that reads as a header, and has rows of its own below it."""
    latest = None
    for index, cells in enumerate(sheet.rows):
        texts = [str(cell).strip() for cell in cells]
        # Most rows are events, and their numbers need not be tried as headings.
        if is_header([text if not text[:1].isdigit() else "0" for text in texts]):
            latest = index
        elif latest is not None and any(texts) and not texts[0].startswith("#"):
            yield latest
            latest = None


_WORD = re.compile(r'"[^"]*"|\S+(?: [(\[][^][()]*[)\]])?')
_PHRASE = re.compile(r'"[^"]*"|\S+(?: \S+)*')
_Span = tuple[int, int]


def aligned_sheet(text: str) -> tuple[Sheet, int]:
    """Return a text's cells as its likeliest header divides them, and that header's index."""
    lines = text.expandtabs().split("\n")
    spans = [_heading_spans(line) for line in lines[:_TITLE_ROWS]]
    names = [_texts(line, own) for line, own in zip(lines, spans, strict=False)]
    header = max(range(len(names)), key=lambda index: (merit(names[index]), -len(names[index])))
    rows: list[list[str]] = [[] for _ in lines]
    rows[header] = names[header]
    for index, line in enumerate(lines[header + 1 :], header + 1):
        if line.lstrip().startswith("#") or RULE.fullmatch(line) or line == lines[header]:
            continue
        columns = spans[header]
        if (cells := _cells(line, columns) or _cells(_unnumbered(line, columns), columns)) is None:
            flaw = (
                f"row {index + 1}: its values do not line up with the {len(names[header])} "
                f"headings: write - for an empty cell, or put commas between the cells"
            )
            return Sheet(rows, " ", flaw), header
        rows[index] = cells
    return Sheet(rows, " "), header


def _heading_spans(line: str) -> list[_Span]:
    """Return where the headings are. One space parts them too, but not the words of a known one."""
    line = re.sub("^ *#", lambda mark: " " * len(mark[0]), line)
    phrases = list(_PHRASE.finditer(line))
    spans = []
    for phrase in phrases:
        words = [word.span() for word in _WORD.finditer(line, *phrase.span())]
        parted = len(phrases) == 1 or all(h.role for h in headings(_texts(line, words)))
        spans += words if parted and not known([phrase[0]]) else [phrase.span()]
    return spans


def _unnumbered(line: str, columns: list[_Span]) -> str:
    """Blank a row's number, which R puts in quotes and pandas to the left of the headings."""
    number = re.match(r' *(?:(?P<quoted>"\d+")|\d+)(?= )', line)
    if number and columns and (number["quoted"] or number.end() <= columns[0][0]):
        return " " * number.end() + line[number.end() :]
    return line


def _cells(line: str, columns: list[_Span]) -> list[str] | None:
    """Return a line's cells: by their count where that is right, and else by where they stand."""
    phrases = [phrase.span() for phrase in _PHRASE.finditer(line)]
    words = [word.span() for word in _WORD.finditer(line)]
    if len(phrases) == len(columns):
        return _texts(line, phrases)
    aligned = len(phrases) > 1 or len(words) == 1
    for spans in (phrases, words):
        if aligned and (cells := _placed(line, spans, columns)):
            return cells
    return _texts(line, words) if len(words) == len(columns) else None


def _placed(line: str, spans: list[_Span], columns: list[_Span]) -> list[str] | None:
    """Return the cells, if each of a line's pieces stands under one heading of its own."""
    cells = [""] * len(columns)
    for (start, end), text in zip(spans, _texts(line, spans), strict=True):
        under = [i for i, (left, right) in enumerate(columns) if left < end and start < right]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = text
    return cells


def _texts(line: str, spans: list[_Span]) -> list[str]:
    return [line[start:end].strip('"') for start, end in spans]


_PLACE = r"[NS]\d\d[EW]\d\d"
_DAY = r"\d{4}/\d\d/\d\d"
# Dashes stand for a figure that is missing, and asterisks for one that overflowed its column.
_FIGURE = r"(?:[-+<>]?[\d.]+|[-*]+)(?:\*\d?)?"
_POWER = r"(?:[\d.]+[eE][-+]?\d+|[-*]+)(?:\*\d?)?"
_C2 = rf"(?P<date>{_DAY}) (?P<time>\d\d?:\d\d:\d\d)"


@dataclass(frozen=True)
class _Layout:
    """A list's `name`, how its events' lines `start`, and the `form` of such a line."""

    name: str
    start: str
    form: str
    prepare: Callable[[list[str]], list[str]] = list


def _swpc_flares(lines: list[str]) -> list[str]:
    """Put the day before each X-ray report, and the place from a report of its event number."""
    day, days = "", []
    places: dict[tuple[str, str], str] = {}
    for line in lines:
        if stated := re.match(r":Date: (\d{4}) (\d\d) (\d\d)", line):
            day = "/".join(stated.groups())
        days.append(day)
        if seen := re.match(rf"(\d+) .* (?:FLA|XFL) ({_PLACE})", line):
            places.setdefault((day, seen[1]), seen[2])
    reports = (re.match(r"(\d+) (?:\+ )?[ABU]?(\S+) .* XRA ", line) for line in lines)
    return [
        f"{day} {report[2]} {places.get((day, report[1]), '-')}" if report and day else ""
        for day, report in zip(days, reports, strict=True)
    ]


def _xrs_flares(lines: list[str]) -> list[str]:
    """Give the year its century, in a report that starts in 1975."""
    reports = (line[5:] if line.startswith("31777") else "" for line in lines)
    return [report and ("19" if report[0] in "789" else "20") + report for report in reports]


_LAYOUTS = (
    # After the linear speed come two or three second-order speeds, and the acceleration.
    _Layout(
        "CDAW's catalogue of CMEs",
        _DAY,
        rf"{_C2} (?:Halo(?: ?\(\w+\))?|{_FIGURE}) (?:> )?{_FIGURE} (?P<linear_speed>{_FIGURE})"
        rf"(?: {_FIGURE}){{3,4}} (?P<mass>{_POWER}) {_POWER} {_FIGURE}(?!.*{_PLACE})(?: .*)?",
    ),
    # After the apparent speed come the space speed, the acceleration and the position angle.
    _Layout(
        "CDAW's catalogue of halo CMEs",
        _DAY,
        rf"{_C2} (?P<apparent_speed>{_FIGURE})(?: {_FIGURE}){{3}} (?P<source_location>\S+) "
        r"(?:[<>]?[ABCMX][\d.]+\S*|-+) (?P<flare_onset>\d\d?:\d\d|[-:]+)(?: .*)?",
    ),
    _Layout(
        "SWPC's list of events",
        _DAY,
        rf"(?P<date>{_DAY}) (?P<begin>\S+) (?P<location>\S+)",
        _swpc_flares,
    ),
    _Layout(
        "NOAA's yearly report of GOES flares",
        r"\d",
        rf"(?P<date>\d{{8}}) (?P<start>\d{{4}}).{{0,11}}?(?: ?(?P<location>{_PLACE}).*| [A-Z]\b.*)",
        _xrs_flares,
    ),
)


def published_sheet(text: str) -> Sheet | None:
    """Return the columns that tdgen reads of a known list, under a header that is row 0."""
    lines = [" ".join(line.split()) for line in text.split("\n")]
    for layout in _LAYOUTS:
        form, own = re.compile(layout.form), layout.prepare(lines)
        events = {
            n: form.fullmatch(line) for n, line in enumerate(own, 1) if re.match(layout.start, line)
        }
        odd = [number for number, match in events.items() if not match]
        if len(odd) >= len(events) / 2:
            continue
        matches = (events.get(number) for number in range(1, len(own) + 1))
        rows = [list(match.groups("")) if match else [] for match in matches]
        flaw = f"row {odd[0]}: it is not in the form of {layout.name}, as most are" if odd else ""
        return Sheet([list(form.groupindex), *rows], " ", flaw, layout=layout.name)
    return None
