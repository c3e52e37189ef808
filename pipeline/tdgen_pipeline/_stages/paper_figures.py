"""The figures of Sokolov and Gombosi's paper: the runs behind them, and their files."""

from collections.abc import Callable, Collection
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from matplotlib.figure import Figure

from tdgen import PlacementError

from .._events.event import Event
from .._maps import Magnetogram, read_magnetogram
from .._maps.synthetic import write_synthetic_sun
from .._results.run import Run
from .._support.drafts import replacing
from .._support.progress import log
from .._views.paper import curves, sections
from .._views.paper.curves import coordinates
from .._views.paper.scenes import charge_pair, event
from .chain import set_up
from .relaxation import relaxation_figure

_DPI = 150
_PAPERS_DAY = date(2013, 4, 11)
_PAPERS_PLACEMENT = {
    "center": (80, 13),
    "axis_angle": 290,
    "major_radius": 0.21,
    "minor_radius": 0.04,
    "depth": 0.03,
    "helicity": -1,
}


def write_figures(
    folder: Path, numbers: Collection[int], magnetogram: Magnetogram | None, cells: int
) -> list[Path]:
    """Write the figures that have these numbers in the paper, or all if none is given.

    `magnetogram` is the event's map, and `cells` the size of the relaxation's grid along r.
    """
    figures: dict[str, Callable[[], Figure]] = {
        "coordinates": coordinates,
        "amplitudes": curves.amplitudes,
        "toroidal_field": curves.toroidal_field,
        "without_strapping": sections.without_strapping,
        "with_strapping": sections.with_strapping,
        "relaxation": lambda: relaxation_figure(cells),
        "inductances": curves.inductances,
        "charge_pair": charge_pair,
        "event": lambda: event(example_run(magnetogram)),
        "superconducting_ring": curves.superconducting_inductance,
    }
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for number, (name, draw) in enumerate(figures.items(), start=1):
        if number in numbers or not numbers:
            log.info("Drawing figure %d: %s", number, name.replace("_", " "))
            paths.append(folder / f"{number:02}_{name}.png")
            figure = draw()
            with replacing(paths[-1]) as draft:
                figure.savefig(draft, format="png", dpi=_DPI, bbox_inches="tight")
    return paths


def example_run(magnetogram: Magnetogram | None) -> Run:
    """Return the run of figure 9 on a map, or on the synthetic Sun if there is none."""
    if magnetogram is None:
        with TemporaryDirectory(prefix="tdgen-") as scratch:
            magnetogram = read_magnetogram(write_synthetic_sun(Path(scratch, "sun.fits")))
    time = magnetogram.time
    # The paper's place means nothing on the Sun of another day.
    papers = not magnetogram.synthetic and time is not None and time.date() == _PAPERS_DAY
    try:
        return set_up(Event(**_PAPERS_PLACEMENT) if papers else Event(), magnetogram)
    except PlacementError as error:  # Its advice names options that only `tdgen run` has.
        raise PlacementError(
            "figure 9 finds no active region that holds a filament on this map: "
            "give another map, or choose a place with `tdgen run`"
        ) from error
