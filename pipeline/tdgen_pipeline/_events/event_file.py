"""Event files: the options of a run as TOML."""

import json
import os
import re
import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from tdgen import TdgenError

from .._support.remarks import describe
from .._support.text import parse_number, quoted, read_text
from .event import GEOMETRY, Event, as_typed, spelling, stored_event
from .observations import needs_lookup

FORMAT_VERSION = 2
_MOST_BYTES = 1_000_000
_SETTING = re.compile(r"\s*(?P<key>[\w-][\w\s-]*?)\s*[=:]\s*(?P<value>.*)")
# In a bare value, quotation marks after a digit are arcseconds.
_TEXT = re.compile(
    r"""(["'“”„‘’](?P<inside>.*?)["'“”‘’]|(?P<bare>([^"'“”„‘’]|(?<=\d)("|”|''))*?))\s*(#.*)?"""
)


class _MissingFileError(TdgenError, FileNotFoundError):
    """Version 0.1 raised FileNotFoundError, which its callers may catch."""


def read_event(path: str | os.PathLike[str]) -> Event:
    """Read an event file. Its relative paths are taken from the folder that holds it.

    Beyond TOML, a value may be typed as on the command line, with no quotes.
    """
    path = Path(path)
    try:
        lines = read_text(path, _MOST_BYTES).split("\n")
    except FileNotFoundError as error:
        raise _MissingFileError(describe(error)) from None
    try:
        values = tomllib.loads("".join(f"{_as_toml(line)}\n" for line in lines))
    except (ValueError, RecursionError) as error:
        raise TdgenError(f"{path} is not an event file of key = value lines: {error}") from None
    try:
        keys = [key for key in values if spelling(key) == "format_version"]
        versions = [_checked_version(values.pop(key)) for key in keys]
        if not values:
            raise TdgenError("it gives no options")
        if versions and values.keys() >= {"footpoints", *GEOMETRY}:  # Added to a run's own file.
            footpoints = values.pop("footpoints")
            values = dict(stored_event(values).replace(footpoints=footpoints))
        event = stored_event(values).anchored(path.parent)
        # Version 1 knew no look-ups: its events took the map's strongest region.
        earlier = 1 in versions and event.lookup is None and needs_lookup(event)
        return event.replace(lookup="off") if earlier else event
    except TdgenError as error:
        raise TdgenError(f"{path}: {error}") from None


def _as_toml(line: str) -> str:
    """Put a setting's key and value in quotes, where TOML would refuse them as they stand."""
    setting = _SETTING.fullmatch(line)
    if not setting:
        return "" if line.startswith("```") else line.strip()  # Copied with its Markdown fence.
    key, value = setting["key"], setting["value"].strip()
    line = f'"{" ".join(key.split())}" = {value}'
    try:
        tomllib.loads(line)
    except tomllib.TOMLDecodeError:
        text = _TEXT.fullmatch(value)
        continues = value.startswith(('"""', "'''")) or value.count("[") > value.count("]")
        if text and not continues:
            return tomli_w.dumps({key: text["inside"] or text["bare"] or ""}).strip()
    return line


def _checked_version(version: Any) -> float:
    if parse_number(version) > FORMAT_VERSION:
        raise TdgenError(
            f"format_version {quoted(version)} is newer than this tdgen reads "
            f"({FORMAT_VERSION}): upgrade tdgen"
        )
    return parse_number(version)


def format_event(event: Event, folder: Path | None = None) -> str:
    """Return the text of an event file from which `read_event` gives the event back.

    Paths are written in full, but for those inside `folder`, the one that will hold the file.
    """

    def typed(value: Any) -> Any:
        inside = isinstance(value, Path) and folder and value.is_relative_to(folder.absolute())
        return as_typed(value.relative_to(folder.absolute()) if folder and inside else value)

    settings = [f"# Run it with: tdgen run THIS_FILE -o DIR\nformat_version = {FORMAT_VERSION}\n"]
    for key, value in event.anchored(Path()):
        if isinstance(value, tuple):
            setting = f"{key} = {json.dumps(list(map(typed, value)), ensure_ascii=False)}\n"
        elif value is not None:
            setting = tomli_w.dumps({key: typed(value)})
        else:
            continue
        settings.append(f"# {Event.model_fields[key].description}\n{setting}")
    return "\n".join(settings)
