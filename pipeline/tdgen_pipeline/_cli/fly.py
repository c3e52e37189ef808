"""``tdgen fly``: the CME's flight through the solar wind, as a coronagraph would see it."""

from pathlib import Path
from typing import Any

import click

from ._options import from_to


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--to", default=7.0, metavar="R", show_default=True,
    help="The radius to which the front is followed, in solar radii: up to 21.5.",
)  # fmt: skip
@click.option(
    "--cells", type=int, metavar="N",
    help="Cells along each edge of the grid, which grows with the CME.",
)  # fmt: skip
@click.option(
    "--seconds", type=float, metavar="T", callback=from_to(1e-6, 1e6, "s"),
    help="The time to simulate.  [default: until the front reaches --to]",
)  # fmt: skip
@click.option(
    "--settle/--no-settle", default=True,
    help="Let the wind settle in the map's field first, or start from the spherical wind.",
)  # fmt: skip
@click.option("--cancel", is_flag=True, help="Cancel the strapping flux until the rope erupts.")
@click.option(
    "--observer", "observers", multiple=True, metavar="LON,LAT",
    help="A further observer at 1 au, besides the Earth: Carrington LON,LAT, or a Stonyhurst "
    "place such as N00W90. It may be given several times.",
)  # fmt: skip
@click.option(
    "--wind-density", default=1e8, metavar="N", callback=from_to(1e5, 1e11, "per cm³"),
    help="The wind's protons per cm³ at the surface.  [default: 1e8]",
)  # fmt: skip
@click.option(
    "--wind-temperature", default=1.5e6, metavar="K", callback=from_to(1e5, 1e7, "K"),
    help="Its temperature there.  [default: 1.5e6]",
)  # fmt: skip
@click.option(
    "--wind-gamma", default=1.05, metavar="GAMMA", show_default=True, help="Its polytropic index."
)
@click.option(
    "--plots/--no-plots", "pictures", default=True,
    help="Write the FITS frames, the movies and the snapshots.",
)  # fmt: skip
def fly(
    folder: Path, wind_density: float, wind_temperature: float, wind_gamma: float, **options: Any
) -> None:
    """Fly a run's CME through the solar wind, and see it in white light.

    The results go into DIR/flight, and into the run's record and report. Give the same command
    again to resume a flight that was stopped. A finished one is not flown again for another
    --observer.
    """
    from tdgen.flight import Wind

    from .._results.flight import FLIGHT
    from .._stages.writing import run_flight
    from .._support.progress import console, show_stages
    from ._scheduling import renew_batch
    from ._summary import print_flight

    wind = Wind(1e6 * wind_density, wind_temperature, wind_gamma)
    try:
        with show_stages():
            run = run_flight(folder, wind=wind, **options)
    except KeyboardInterrupt:
        console.print("Give the same command again to resume the flight.")
        raise
    print_flight(run, folder / FLIGHT)
    renew_batch(folder)
