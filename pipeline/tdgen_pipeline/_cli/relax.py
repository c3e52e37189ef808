"""``tdgen relax``: the paper's test of a filament's equilibrium."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ._options import from_to, output_option

if TYPE_CHECKING:
    from tdgen.relaxation import Measures

_PATH = click.Path(path_type=Path)


@click.command(context_settings={"show_default": True})
@click.argument("run_folder", metavar="[RUN_DIR]", required=False, type=_PATH)
@output_option("The folder for the results and the checkpoint.")
@click.option(
    "--cells", type=click.IntRange(1, 4000), default=250, show_default=True, metavar="N",
    help="Cells along r; z has twice as many. The paper's 1000x500 grid is 500.",
)  # fmt: skip
@click.option(
    "--duration", default=6000.0, metavar="SECONDS", callback=from_to(1e-6, 1e7, "s"),
    help="The time to simulate.", show_default=True,
)  # fmt: skip
@click.option(
    "--friction-time", default=1000.0, metavar="SECONDS", callback=from_to(1e-6, math.inf, "s"),
    help="The time tau in which friction slows a flow; inf for none.", show_default=True,
)  # fmt: skip
@click.option(
    "--cadence", default=30.0, metavar="SECONDS", callback=from_to(1e-6, 1e9, "s"),
    help="The time between two samples.", show_default=True,
)  # fmt: skip
@click.option(
    "--alfven-speed", default=1000.0, metavar="KM_S", callback=from_to(1, 299_792, "km/s"),
    help="Sets the background's density: the strongest field has this Alfven speed in it.",
    show_default=True,
)  # fmt: skip
@click.option("--no-strapping", is_flag=True, help="A control: the filament expands.")
@click.option("--no-toroidal-field", is_flag=True, help="A control: the filament pinches.")
def relax(
    run_folder: Path | None,
    output: Path,
    duration: float,
    cadence: float,
    no_strapping: bool,
    no_toroidal_field: bool,
    **settings: Any,
) -> None:
    """Relax a filament in 2D, by MHD with friction.

    The filament is that of the run in RUN_DIR, at drive 1, or else the paper's. It settles in a
    uniform strapping field. Give the same command again to resume an interrupted relaxation, or a
    longer --duration to go on.
    """
    from tdgen import Filament, TdgenError
    from tdgen.relaxation import Relaxation

    from .._results.relaxation import paper_filament
    from .._stages.relaxation import relax_into
    from .._support.progress import show_stages

    if run_folder is None:
        filament, caveat = paper_filament(), ""
    else:
        from .._results.folder import open_run

        run = open_run(run_folder)
        if not isinstance(run.filament, Filament):
            raise TdgenError(
                "a relaxation takes only a Filament: evolve any other rope with `tdgen trial`"
            )
        filament = replace(run.filament, drive=1.0)
        caveat = (
            f"This test replaces the run's ambient field with a uniform one, so a small drift "
            f"does not show\nthat the run is balanced. In its own field, its imbalance is "
            f"{run.record.strapping.imbalance:.2f} of the hoop force.\n"
        )
    relaxation = Relaxation(
        filament, strapping=not no_strapping, toroidal_field=not no_toroidal_field, **settings
    )
    with show_stages():
        measures = relax_into(output, relaxation, duration, cadence).measures
    click.echo(_summary(measures, filament.torus.minor_radius))
    click.echo(f"{caveat}Results are in {output}")


def _summary(measures: "tuple[Measures, ...]", minor_radius: float) -> str:
    first, last = measures[0], measures[-1]
    drift = math.hypot(last.axis_r - first.axis_r, last.axis_z - first.axis_z)
    peak = max(sample.kinetic_energy for sample in measures)
    lines = [
        f"From 0 s to {last.time:g} s:",
        f"  Magnetic axis   r = {first.axis_r:.5f} to {last.axis_r:.5f} Rsun, "
        f"a drift of {drift / minor_radius:.3f} minor radii",
        f"  Minor radius    {first.minor_radius:.5f} to {last.minor_radius:.5f} Rsun",
        f"  Kinetic energy  {peak:.2g} erg at its peak, {last.kinetic_energy:.2g} erg at the end",
        f"  Force residual  {first.force_residual:.3g} to {last.force_residual:.3g} "
        f"of the pinch force",
    ]
    if not math.isnan(first.misalignment):
        lines.append(
            f"  Misalignment    {first.misalignment:.3g} to {last.misalignment:.3g} degrees"
        )
    return "\n".join(lines)
