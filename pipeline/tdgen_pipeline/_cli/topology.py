"""``tdgen topology``: where will the rope reconnect, and where will its ribbons lie?"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tdgen import TdgenError

if TYPE_CHECKING:
    from .._results.topology import TopologyRecord


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--state", metavar="trial|flight[:N]",
    help="Take a stored state, by default the last, in place of the exact field.",
)  # fmt: skip
@click.option(
    "--pixels", type=int, default=512, show_default=True, metavar="N",
    help="Pixels along each edge of the maps. Cuts have half as many, and volumes an eighth.",
)  # fmt: skip
@click.option(
    "--region", metavar="EAST,WEST,SOUTH,NORTH",
    help="The maps' edges, in Carrington degrees.  [default: around the rope]",
)  # fmt: skip
@click.option(
    "--cut", "cuts", nargs=3, multiple=True, metavar="R,LON,LAT ×3",
    help="Add a plane of Q and twist, by one corner and the two beside it.",
)  # fmt: skip
@click.option(
    "--box", "boxes", nargs=4, multiple=True, metavar="R,LON,LAT ×4",
    help="Add a volume of Q and twist, by one corner and the three beside it.",
)  # fmt: skip
@click.option("--volume", is_flag=True, help="Add the volume around the rope.")
@click.option("--plots/--no-plots", default=True, help="Write each chart as an image.")
def topology(
    folder: Path, state: str | None, pixels: int, region: str | None,
    cuts: Sequence[Sequence[str]], boxes: Sequence[Sequence[str]], volume: bool, plots: bool,
) -> None:  # fmt: skip
    """Find a run's magnetic skeleton, maps of Q and twist, and energy.

    The results go into DIR/topology, and into the run's report and scene. Those of a state go into
    the folder of its trial or flight.
    """
    from .._results.folder import as_run
    from .._stages.topology import as_pixels, run_topology
    from .._support.progress import show_stages
    from ._summary import paragraphs

    side = max(as_pixels(pixels) // 8, 8)
    grids = {f"cut_{n}": _grid("--cut", each, pixels // 2) for n, each in enumerate(cuts, 1)}
    grids |= {f"box_{n}": _grid("--box", each, min(side, 160)) for n, each in enumerate(boxes, 1)}
    edges = None if region is None else _numbers("--region", region, "EAST,WEST,SOUTH,NORTH")
    with show_stages():
        if volume:
            grids["volume"] = as_run(folder).filament.surroundings().grid((min(side, 160),) * 3)
        found = run_topology(
            folder, state=state, pixels=pixels, region=edges, grids=grids, pictures=plots
        ).topology
    assert found
    labels = {"note": "Note:", "warning": click.style("Warning:", "yellow")}
    click.echo(
        paragraphs(
            [f"{name:<14} {text}" for name, text in _overview(found.record).items()],
            [f"{labels[remark.level]} {remark.text}" for remark in found.record.remarks],
            [f"The topology is in {folder / found.folder.relative_to(folder.absolute())}"],
        )
    )


def _numbers(option: str, text: str, form: str) -> list[float]:
    try:
        numbers = [float(word) for word in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != len(form.split(",")) or not all(abs(n) < 1e6 for n in numbers):
        raise TdgenError(f"{option} takes {form} as numbers, not {text}")
    return numbers


def _grid(option: str, words: Sequence[str], count: int) -> Any:
    """Return the points of the parallelogram, or of its like in space, that some corners span."""
    import numpy as np

    from tdgen import to_cartesian

    places = np.array([_numbers(option, word, "R,LON,LAT") for word in words])
    if (places[:, 0] <= 0).any() or (np.abs(places[:, 2]) > 90).any():
        raise TdgenError(f"{option} takes R,LON,LAT, with R positive and LAT within ±90°")
    corners = to_cartesian(*places.T)
    edges = corners[1:] - corners[0]
    if np.linalg.matrix_rank(edges, tol=1e-9) < len(edges):
        shape = "plane" if len(edges) == 2 else "volume"
        raise TdgenError(f"the corners of {option} {' '.join(words)} span no {shape}")
    shares = np.meshgrid(*[np.linspace(0, 1, count)] * len(edges), indexing="ij")
    return corners[0] + np.stack(shares[::-1], axis=-1) @ edges


def _overview(record: "TopologyRecord") -> dict[str, str]:
    pairs = [f"N{a + 1}-N{b + 1} ({len(found)})" for (a, b), found in record.joined.items()]
    tube, own = record.hyperbolic_flux_tube, record.rope_helicity_Mx2
    state = {"State": f"{record.state}, at {record.state_time_s:.0f} s"} if record.state else {}
    return state | {
        "Nulls": str(len(record.nulls) or "none"),
        "Separators": ", ".join(pairs) or "none",
        "Bald patches": str(len(record.bald_patches) or "none"),
        "Flux tube": f"hyperbolic, {tube.height_rsun:.3f} Rsun high" if tube else "none",
        "Open flux": f"{record.open_flux_Mx:.3g} Mx ({record.open_flux_at_surface_Mx:.3g} at the "
        f"surface); {record.open_flux_without_rope_Mx:.3g} without the rope",
        "Free energy": f"{record.free_energy_erg:.3g} erg; the rope's own estimate"
        f"{' at the start' * bool(state)} is {record.estimated_energy_erg:.3g}",
        "Helicity": f"{record.relative_helicity_Mx2:+.3g} Mx^2"
        + ("" if own is None else f"; the rope alone has {own:+.3g}"),
    }
