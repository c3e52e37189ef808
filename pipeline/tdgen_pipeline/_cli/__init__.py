"""The ``tdgen`` command. Each subcommand's module imports its heavy libraries when it runs."""

import io
import sys
from importlib import import_module
from typing import Any

import click

from .._support.process import spare_blas_threads, spare_the_collector
from .._support.remarks import EXPECTED, describe
from ._help import COMMANDS, write_groups

_COMMANDS = [name for names in COMMANDS.values() for name in names]
# Any other command is in the module of its own name.
_MODULES = {"swmf": "export", "mas": "export"}


class _Commands(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        spare_blas_threads()
        return super().main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return getattr(import_module(f"{__name__}.{_MODULES.get(cmd_name, cmd_name)}"), cmd_name)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        def row(name: str) -> tuple[str, str]:
            command = self.get_command(ctx, name)
            assert command
            return name, command.get_short_help_str(formatter.width)

        write_groups(formatter, {title: list(map(row, names)) for title, names in COMMANDS.items()})

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly when the reader of its output has gone.
        except EXPECTED as error:
            raise click.ClickException(describe(error)) from error


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="tdgen")
def main() -> None:
    """Set up a coronal mass ejection: put a flux rope into the Sun's observed field.

    Begin with `tdgen demo -o demo`, which needs no data, or with `tdgen run DATE -o DIR`.
    """
    spare_the_collector()
    if isinstance(sys.stdout, io.TextIOWrapper):  # A legacy code page has no β.
        sys.stdout.reconfigure(errors="backslashreplace")
