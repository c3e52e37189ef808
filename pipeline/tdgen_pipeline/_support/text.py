"""Text as people save and type it: the one place that decodes files and reads numbers."""

import codecs
import math
import numbers
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, TextIO, TypeVar

from tdgen import TdgenError

_Value = TypeVar("_Value")
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8-sig"),
)
CODE_PAGE = "cp1252"
# What a spreadsheet leaves where a formula failed. It starts as a comment does.
FAILED_FORMULA = re.compile(r"#(N/A|NV|[A-Z/0]{3,}[!?])(?=[,;\t]|$)", re.MULTILINE)
_PLAIN = str.maketrans(
    dict.fromkeys("−‐‑‒–—", "-")
    | dict.fromkeys("“”„«»", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a")
    | {"º": "°"}
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?")
_POWER_OF_TEN = re.compile(r"(?<=[\d.])(d|\s*[x×*]\s*10(\^|\*\*))(?=[+-]?\d)")
_SUPERSCRIPT = re.compile("[⁻⁺]?[⁰¹²³⁴-⁹]+")
# What may stand between the numbers of a list. The first two leave room for decimal commas.
_BETWEEN = (";", " ?, | ,?", ",", "[ ,;]+")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[ ',.])\d{3}((?P=mark)\d{3})*(?P<tail>[.,]\d+)?")


def encoding_of(path: Path) -> str:
    """Return a file's encoding: what it marks, else UTF-8, else Windows' Western code page."""
    with path.open("rb") as file:
        head = file.read(4096)
        for marks, encoding in _MARKS:
            if head.startswith(marks):
                return encoding
        even, odd = head[0::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 50:
            return "utf-16-be" if even > odd else "utf-16-le"
        if even or odd:
            raise TdgenError(f"{path} is not a text file")
        file.seek(0)
        return "utf-8" if _is_utf8(file) else CODE_PAGE


def _is_utf8(file: BinaryIO) -> bool:
    """Tell UTF-8, even with a stray byte, from a code page, which is seldom valid UTF-8."""
    sound = broken = 0
    for text in codecs.iterdecode(iter(lambda: file.read(1 << 20), b""), "utf-8", "replace"):
        if not text.isascii():
            broken += text.count("�")
            sound += len(text) - len(text.encode("ascii", "ignore")) - text.count("�")
    return sound >= broken


def open_text(path: Path, encoding: str | None = None) -> TextIO:
    """Open a text file, whatever its encoding and line ends."""
    return path.open(encoding=encoding or encoding_of(path), errors="tdgen.stray")


def _stray(error: Any) -> tuple[str, int]:
    """Read a byte that another editor left in UTF-8 by the code page, and other damage as �."""
    damaged = error.object[error.start : error.end]
    return damaged.decode(CODE_PAGE, "replace") if error.encoding == "utf-8" else "�", error.end


codecs.register_error("tdgen.stray", _stray)


def read_text(path: Path, most_bytes: int, encoding: str | None = None) -> str:
    """Return the whole of a text file that has no reason to be longer than `most_bytes`."""
    if path.stat().st_size > most_bytes:
        raise TdgenError(f"{path} is too large: the limit is {most_bytes / 1e6:g} MB")
    with open_text(path, encoding) as file:
        return file.read().strip("\ufeff\x1a")


def plain(text: str) -> str:
    """Return text with typographic signs, quotes and spaces as their ASCII kin, trimmed."""
    return " ".join(unicodedata.normalize("NFKC", text.translate(_PLAIN)).translate(_PLAIN).split())


def quoted(value: Any) -> str:
    """Return a user's value, fit for a one-line message."""
    text = repr(value) if isinstance(value, str) else " ".join(str(value).split())
    return text if len(text) <= 80 else f"{text[:77]}..."


def or_none(parse: Callable[[Any], _Value], value: Any) -> _Value | None:
    """Return what a parser makes of a value, or None if it refuses it."""
    try:
        return parse(value)
    except TdgenError:
        return None


def parse_number(value: Any, unit: str = "", decimal: str = "") -> float:
    """Return a finite number. Text may end in `unit`, a pattern for the unit's names.

    `decimal` is the decimal mark, where the text's source is known to use a point or a comma.

    >>> parse_number("−2,5 × 10^3 km/s", unit="km/s")
    -2500.0
    """
    if isinstance(value, str):
        text = plain(_SUPERSCRIPT.sub(r"^\g<0>", value)).lower()
        text = re.sub(rf"(?<=[\d.]) ?({unit})$", "", text) if unit else text
        text = _POWER_OF_TEN.sub("e", _ungrouped(text, decimal).replace(",", "."))
        number = float(text) if _NUMBER.fullmatch(text) else math.nan
    elif isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(str(value)) if isinstance(value, int) else float(value)  # Ints overflow.
    else:
        number = math.nan
    if not math.isfinite(number):
        raise TdgenError(f"{quoted(value)} is not a finite number")
    return number


def _ungrouped(text: str, decimal: str) -> str:
    """Drop the marks between thousands, and refuse one that may be a decimal mark as well."""
    match = _GROUPED.fullmatch(text)
    if not match or (mark := match["mark"]) == (match["tail"] or "?")[0]:
        return text
    if mark in ",." and text.count(mark) == 1 and not match["tail"]:
        if mark == (decimal or "."):
            return text
        whole, fraction = text.replace(mark, ""), f"{text.replace(mark, decimal or '.')}0"
        raise TdgenError(f"{text!r} is ambiguous: write {whole} or {fraction}")
    return text.replace(mark, "")


def parse_numbers(value: Any, names: str, unit: str = "") -> tuple[float, ...]:
    """Return as many numbers as there are `names` ("LON,LAT"), from a sequence or from text.

    >>> parse_numbers("(80,5; −13°)", "LON,LAT", unit="°")
    (80.5, -13.0)
    """
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, str):
        text = re.sub(r"[][()]", "", plain(value)).strip()
        splits = [re.split(between, text) for between in _BETWEEN]
    else:
        splits = [list(value)] if isinstance(value, list | tuple) else []
    for parts in splits:
        if len(parts) == names.count(",") + 1:
            try:
                return tuple(parse_number(decimal_point(part), unit) for part in parts)
            except TdgenError:
                continue
    raise TdgenError(f"{quoted(value)} is not of the form {names}")


def decimal_point(value: Any) -> Any:
    """Return a coordinate with a lone comma as its decimal point: it is never in the thousands."""
    lone = isinstance(value, str) and value.count(",") == 1 and "." not in value
    return value.replace(",", ".") if lone else value
