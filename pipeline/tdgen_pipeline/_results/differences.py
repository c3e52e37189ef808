"""What differs between the records of several runs."""

from collections.abc import Iterator, Sequence
from typing import Any

from .record import Record

# These restate other keys.
_RESTATED = {"verdict", "warnings", "notes", "remarks", "checksum"}
# Numbers that agree to so many digits differ by rounding alone.
_DIGITS = 9
_SHORT_LIST = 3


def differences(records: Sequence[Record]) -> dict[str, list[Any]]:
    """Return each record's value of every key at which they differ, with the options first.

    Keys are those of ``record.json``, joined by dots, and ``remarks.CODE`` has a remark's level.
    A key that a record lacks has None.
    """
    flat = [dict(_leaves(_content(record))) for record in records]
    keys = dict.fromkeys(key for each in sorted(flat, key=len, reverse=True) for key in each)
    sections = ["event", *(name for name in Record.model_fields if name != "remarks"), "remarks"]
    ordered = sorted(keys, key=lambda key: sections.index(key.partition(".")[0]))
    rows = {key: [each.get(key) for each in flat] for key in ordered}
    return {key: row for key, row in rows.items() if len(set(map(_exact, row))) > 1}


def _content(record: Record) -> dict[str, Any]:
    remarks = {remark.code: remark.level for remark in record.remarks}
    return record.model_dump(mode="json", exclude=_RESTATED) | {"remarks": remarks}


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, part in value.items():
            yield from _leaves(part, f"{key}.{name}" if key else name)
    elif value is not None and value != []:
        yield key, value


def _exact(value: Any, digits: int = _DIGITS) -> str:
    if isinstance(value, list):
        return ", ".join(_exact(part, digits) for part in value)
    if isinstance(value, dict):
        return f"({_exact(list(value.values()), digits)})"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return f"{value + 0.0:.{digits}g}"
    return "" if value is None else str(value)


def as_cells(row: Sequence[Any], digits: int = 3) -> list[str]:
    """Return values as text, with at least so many `digits`, and enough to tell them apart.

    A long list is counted. Lists of one length get a number for each content.

    >>> as_cells([1.2341, 1.2342, None]), as_cells([[1, 2, 3, 4], [1, 2, 3, 5], [7, 8]])
    (['1.2341', '1.2342', ''], ['4 entries (#1)', '4 entries (#2)', '7, 8'])
    """
    exact = list(map(_exact, row))
    counts = [len(value) if _is_long(value) else 0 for value in row]
    short = [value for value, count in zip(row, counts, strict=True) if not count]
    # Whole numbers of up to four digits, such as speeds, are not put as powers of ten.
    large = [abs(value) for value in short if isinstance(value, int | float)]
    digits = max(digits, 4) if any(999 < value < 1e4 for value in large) else digits
    while len({_exact(value, digits) for value in short}) < len(set(map(_exact, short))):
        digits += 1
    cells = []
    for value, whole, count in zip(row, exact, counts, strict=True):
        if not count:
            cells.append(_exact(value, digits))
            continue
        alike = list(dict.fromkeys(e for e, n in zip(exact, counts, strict=True) if n == count))
        which = f" (#{alike.index(whole) + 1})" if len(alike) > 1 else ""
        cells.append(f"{count} {'entry' if count == 1 else 'entries'}{which}")
    return cells


def _is_long(value: Any) -> bool:
    return isinstance(value, list) and (
        len(value) > _SHORT_LIST or any(isinstance(part, list | dict) for part in value)
    )
