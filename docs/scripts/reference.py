"""Write the manual's pages that follow from the code: the options, the record and the names.

``make reference`` runs this, and a test fails while a page is out of date.
"""

import inspect
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any, get_args

import click
from pydantic import BaseModel, BeforeValidator

from tdgen_pipeline import Event, Record, Remark
from tdgen_pipeline._cli import _help, main
from tdgen_pipeline._events.options import Metavar, Number
from tdgen_pipeline._results.flight import FlightRecord
from tdgen_pipeline._results.record import SCHEMA_VERSION
from tdgen_pipeline._results.topology import TopologyRecord

DOCS = Path(__file__).resolve().parents[1]
NOTICE = "<!-- `make reference` writes this page from the code. Do not edit it. -->"
PACKAGES = (
    "tdgen_pipeline",
    "tdgen",
    "tdgen.trial",
    "tdgen.flight",
    "tdgen.relaxation",
    "tdgen.theory",
)

OPTIONS = """\
# Commands and options

This page holds the help of every command. [Setting up an event](events.md) says what you may type,
and where the observations that you leave out come from.

## The options of an event

`tdgen run` and `tdgen edit` take these. Each is also a key of an [event
file](events.md#event-files), a column of a [batch's table](batches.md) and a keyword of
`tdgen_pipeline.Event`. On the command line, `cme_speed` is written `--cme-speed`, and a switch such
as `plots` is turned off by `--no-plots`.

A number outside its range is refused before any work starts, as its unit or its exponent is
probably wrong. An event file or a stored run with such a number still opens.
"""
RECORD = f"""\
# The record

`record.json` holds every input, setting and result of a run, and
[`data/record.schema.json`](../data/record.schema.json) is its JSON Schema. Keys end in their units,
longitudes are Carrington's unless a key says otherwise, and no value is NaN or infinite.

The format is at version {SCHEMA_VERSION}. Older records open too, and the keys that they lack take
their defaults. Do not edit a record: tdgen refuses one whose rope, field, options or time have been
changed, since the folder's other files would still hold the old ones. Edit the run's `event.toml`,
and run that.
"""
NAMES = """\
# The public names

Programs that use these names keep working in later releases. [The Python library](api.md)
introduces them by example. Python's `help`, and [the API reference](reference.rst) of the built
site, have their arguments, units and formulas.
"""


def table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a Markdown table, whose cells may hold bars and line ends."""
    lines = [columns, ["---"] * len(columns), *rows]
    cells = [[" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines]
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def paragraphs(text: str | None) -> list[str]:
    """Return the paragraphs of a docstring, with Markdown's marks for code."""
    return inspect.cleandoc(text or "").replace("``", "`").split("\n\n")


def within(annotation: Any) -> Iterator[Any]:
    """Yield a type, and all the types and annotations of which it is made."""
    yield annotation
    for part in get_args(annotation):
        yield from within(part)


def event_option(name: str) -> list[str]:
    """Return an option's key, and its meaning with its value, default and range."""
    field = Event.model_fields[name]
    parts = [*field.metadata, *within(field.annotation)]
    value = next(part.text for part in parts if isinstance(part, Metavar)) or "true|false"
    facts = [f"`{value}`"]
    if field.default is not None:
        facts.append(f"default: {str(field.default).lower()}")
    for part in parts:
        if isinstance(part, BeforeValidator) and isinstance(number := part.func, Number):
            low = max(number.physical[0], -math.inf if number.least is None else number.least)
            high = min(number.physical[1], math.inf if number.most is None else number.most)
            facts.append("0, or " * (number.least == 0 < low) + f"from {low:g} to {high:g}")
    return [f"`{name}`", f"{field.description} [{'; '.join(facts)}]"]


def options_page() -> Iterator[str]:
    """Yield the options of an event, and then each command with its own."""
    yield OPTIONS
    groups = {title: names.split() for title, names in _help.OPTIONS.items()}
    grouped = set().union(*groups.values())
    groups["The others"] = [name for name in Event.model_fields if name not in grouped]
    for title, names in groups.items():
        yield f"### {title}\n"
        yield table(["Key", "Meaning"], map(event_option, names))
    top = click.Context(main, info_name="tdgen")
    for name in main.list_commands(top):
        command = main.get_command(top, name)
        assert command
        context = click.Context(command, top, name)
        usage = " ".join(command.collect_usage_pieces(context))
        yield f"## `tdgen {name}`\n\n`tdgen {name} {usage}`\n"
        for text in paragraphs(command.help):
            yield f"```text{text[1:]}\n```\n" if text.startswith("\b") else f"{text}\n"
        shared = (
            Event.model_fields if {p.name for p in command.params} >= {*Event.model_fields} else ()
        )
        options = (p for p in command.params if isinstance(p, click.Option))
        helps = [p.get_help_record(context) for p in options if p.name not in shared]
        if rows := [(f"`{flags}`", text) for flags, text in filter(None, helps)]:
            yield table(["Option", "Meaning"], rows)


def kind_of(schema: dict[str, Any]) -> str:
    """Return a JSON Schema's type in words."""
    if "anyOf" in schema:
        return " or ".join(map(kind_of, schema["anyOf"]))
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{value}`" for value in schema.get("enum") or [schema["const"]])
    if "prefixItems" in schema:
        return f"{len(schema['prefixItems'])} × {kind_of(schema['prefixItems'][0])}"
    return (
        f"list of {kind_of(schema['items'])}" if "items" in schema else schema.get("type", "object")
    )


def sections(model: type[BaseModel], path: str, shown: dict[type, str]) -> Iterator[str]:
    """Yield the table of a model's keys, and then those of its parts that are not yet `shown`.

    `shown` has each model's heading. A model that extends one of those lists only what it adds.
    """
    schema = model.model_json_schema()["properties"]
    base = next((base for base in model.__mro__[1:] if base in shown), None)
    yield f"## `{shown[model]}`\n\n{paragraphs(model.__doc__)[0]}\n"
    if base:
        yield f"It has the keys of {link(shown[base])}, and these.\n"
    rows, parts = [], []
    for key, field in model.model_fields.items():
        if base and key in base.model_fields:
            continue
        kind = kind_of(schema[key])
        for part in within(field.annotation):
            if isinstance(part, type) and issubclass(part, BaseModel):
                if part not in shown:
                    shown[part] = path + key
                    parts.append(part)
                kind = kind.replace("object", link(shown[part], "object"))
                break
        rows.append((f"`{key}`", kind, field.description or ""))
    yield table(["Key", "Type", "Meaning"], rows)
    for part in parts:
        yield from sections(part, f"{shown[part]}.", shown)


def link(heading: str, text: str = "") -> str:
    """Return the link to a section of the same page."""
    return f"[{text or f'`{heading}`'}](#{re.sub(r'[^a-z0-9_]', '', heading.lower())})"


def record_page() -> Iterator[str]:
    """Yield the keys of the record, and of the files of a flight and a topology."""
    yield RECORD
    files = {Record: "record.json", FlightRecord: "flight.json", TopologyRecord: "topology.json"}
    shown: dict[type, str] = {}
    for model, name in files.items():
        shown[model] = name
        yield from sections(model, "" if model is Record else f"{name}/", shown)
    about, attributes = paragraphs(Remark.__doc__)
    yield f"## `remarks`\n\n{about}\n"
    rows = re.findall(r"^(\w+)\n((?: +.*\n?)+)", attributes, re.MULTILINE)
    yield table(["Key", "Meaning"], ((f"`{key}`", text) for key, text in rows))


def summary(package: str, name: str) -> str:
    """Return the first paragraph of a name's docstring, or a constant's value and comment."""
    value = getattr(import_module(package), name)
    if inspect.isclass(value) or inspect.isroutine(value) or inspect.ismodule(value):
        return paragraphs(value.__doc__)[0]
    definition = re.compile(rf"((?:^# .*\n)*)^(?:\w+, )*{name}\b[^=\n]*=", re.MULTILINE)
    files = sorted((DOCS.parent / "tdgen").rglob("*.py"))
    found = (definition.search(file.read_text(encoding="utf-8")) for file in files)
    comment = next(filter(None, found))[1].replace("# ", "")
    if isinstance(value, int | float):
        return f"It is {value:g}. {comment}"
    return comment or f"One of {', '.join(f'`{word}`' for word in get_args(value))}."


def names_page() -> Iterator[str]:
    """Yield each package's public names."""
    yield NAMES
    for package in PACKAGES:
        module = import_module(package)
        names = sorted(module.__all__, key=str.lower)
        yield f"## `{package}`\n\n{paragraphs(module.__doc__)[0]}\n"
        yield table(["Name", "What it is"], ((f"`{n}`", summary(package, n)) for n in names))


def pages() -> dict[str, str]:
    """Return the text of each page, by its file's name."""
    parts = {"options.md": options_page(), "record.md": record_page(), "names.md": names_page()}
    return {name: "\n".join([*part, f"{NOTICE}\n"]) for name, part in parts.items()}


if __name__ == "__main__":
    for name, text in pages().items():
        (DOCS / name).write_text(text, encoding="utf-8")
