"""The fields of Event as options of a command."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from tdgen import TdgenError

from .._events.event import Event, require_physical
from .._events.event_file import read_event
from .._events.options import Metavar

Command = TypeVar("Command", bound=Callable[..., Any])


def output_option(
    help: str, metavar: str = "DIR", required: bool = True
) -> Callable[[Command], Command]:
    """Return a command's ``-o`` option."""

    def to_path(
        _context: click.Context, _option: click.Parameter, value: str | None
    ) -> Path | None:
        if value is None:
            return None
        if not value.strip():  # An unset shell variable must not stand for the current folder.
            raise click.BadParameter("it is empty")
        return Path(value)

    return click.option(
        "-o", "--output", required=required, metavar=metavar, callback=to_path, help=help
    )


def from_to(least: float, most: float, unit: str) -> Callable[..., float | None]:
    """Return an option's callback, which refuses a number outside a range in one line."""

    def check(_context: click.Context, option: click.Parameter, value: float | None) -> Any:
        if value is not None and not least <= value <= most:
            raise TdgenError(
                f"{option.opts[0]} must be from {least:g} to {most:g} {unit}, not {value:g}"
            )
        return value

    return check


def event_options(command: Command) -> Command:
    """Give a command one option for each field of Event. One that is not typed is None."""
    for name, field in reversed(Event.model_fields.items()):
        option, text = name.replace("_", "-"), field.description
        if field.annotation is bool:
            text = f"{text}  [default: {'no-' * (not field.default)}{option}]"
            add = click.option(f"--{option}/--no-{option}", default=None, help=text)
        else:
            metavar = next(item.text for item in field.metadata if isinstance(item, Metavar))
            text = text if field.default is None else f"{text}  [default: {field.default}]"
            add = click.option(f"--{option}", metavar=metavar, help=text, multiple=name == "image")
        command = add(command)
    return command


def typed_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of a command's event options that were typed."""
    typed = {name: value for name, value in options.items() if value not in (None, ())}
    if len(typed.get("image", ())) == 1:
        [typed["image"]] = typed["image"]
    return typed


def event_from(argument: str | None, options: Mapping[str, Any]) -> Event:
    """Return the event of ``tdgen run [DATE | EVENT.toml]``. Typed options override the file's."""
    typed = typed_options(options)
    if argument is None:
        return Event(**typed)
    suffixes = set(argument.lower().split(".")[1:])
    if suffixes & {"fits", "fts", "dat"}:
        raise TdgenError(f"{argument} is not a date or an event file: a map follows --magnetogram")
    if "toml" in suffixes or Path(argument).is_file():
        event = read_event(argument).replace(**typed)
        require_physical(event)
        return event
    if "time" in typed:
        raise TdgenError(f"the time is given twice: {argument} and --time {typed['time']}")
    return Event(time=argument, **typed)
