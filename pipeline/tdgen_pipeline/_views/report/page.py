"""``report.html``: one file that holds its pictures, its data and the library that turns them."""

import base64
import io
import re
from collections.abc import Callable, Mapping
from importlib.resources import files

import jinja2
from markupsafe import Markup, escape
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import tdgen

from ..._results.record import Record
from ..._results.run import Run
from ..._results.upgrading import about_the_release
from ..._support.remarks import texts_of
from ..scene.camera import Camera
from ..scene.turntable import turntable
from ..style import subtitle, title
from ..traced import Topology
from . import charts, surface_maps
from .charts import plot_motion

# Each chart's size in inches, and the left, bottom, width and height of its axes within that.
# Fixed frames spare matplotlib's layout, which would draw every chart twice.
_WIDE = (11.2, 5.3), (0.06, 0.1, 0.82, 0.875)
_SQUARE = (5.6, 5.3), (0.125, 0.255, 0.68, 0.72)
_PLAIN = (5.6, 4.4), (0.125, 0.27, 0.85, 0.7)
_KEYLESS = (5.6, 4.4), (0.18, 0.12, 0.79, 0.84)
_STRIP = (11.2, 3.3), (0.065, 0.16, 0.92, 0.81)
_DPI = 130
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SPREAD_NAMES = {
    "apex_G": "Strapping field at the apex [G]",
    "strapping_G": "Strapping field used [G]",
    "imbalance": "Imbalance",
    "decay_index": "Decay index",
    "current_A": "Current [A]",
    "energy_erg": "CME energy [erg]",
    "null_count": "Nulls",
    "nulls_below": "Nulls below the filament",
}


def draw_charts(record: Record, topology: Topology) -> dict[str, bytes]:
    """Return each chart that the run has as a PNG image, by its name in the template."""
    placement, ensemble = record.placement, record.ensemble
    feet = enumerate(topology.candidate_footpoints[: charts.NUMBERED], start=1)
    # The arcs of a scan all stand on the same two footpoints.
    others = [
        (n, pair)
        for n, pair in feet
        if n != placement.candidate and placement.method == "automatic"
    ]
    images = {
        "full_map": _png(_WIDE, lambda axes: surface_maps.draw_full_map(axes, topology)),
        "region": _png(_SQUARE, lambda axes: surface_maps.draw_region(axes, topology, others)),
        "boundary": _png(_SQUARE, lambda axes: surface_maps.draw_boundary_change(axes, topology)),
        "components": _png(_PLAIN, lambda axes: charts.draw_components(axes, topology)),
        "decay": _png(_PLAIN, lambda axes: charts.draw_decay_index(axes, topology)),
        "squashing": _png(_SQUARE, lambda axes: charts.draw_squashing(axes, topology)),
    }
    if len(placement.candidates) > 1:
        images["candidates"] = _png(
            _STRIP, lambda axes: charts.draw_candidates(axes, placement, topology.observed_energy)
        )
    if trial := record.trial:
        images["motion"] = _encoded(plot_motion(trial))
    if ensemble:
        images["ensemble"] = _png(_KEYLESS, lambda axes: charts.draw_ensemble(axes, ensemble))
    return images


def _png(
    frame: tuple[tuple[float, float], tuple[float, float, float, float]],
    draw: Callable[[Axes], None],
) -> bytes:
    figure = Figure(frame[0], facecolor="white")
    draw(figure.add_axes(frame[1]))
    return _encoded(figure)


def _encoded(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DPI, pil_kwargs={"compress_level": 2})
    return buffer.getvalue()


def report(
    run: Run,
    topology: Topology,
    views: Mapping[str, Camera],
    images: Mapping[str, bytes],
    picture: bytes,
    cme_block: str | None,
) -> str:
    """Return the page. `picture` stands in for the 3D view in a browser that cannot draw it."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["number"] = _number
    environment.filters["prose"] = _prose
    template = files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    plotly = files("plotly").joinpath("package_data", "plotly.min.js").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        record=run.record,
        warnings=[*texts_of(about_the_release(run.record), "warning"), *run.record.warnings],
        title=title(run.record),
        subtitle=subtitle(run.record),
        images={
            name: base64.b64encode(image).decode()
            for name, image in {**images, "scene": picture}.items()
        },
        figure=turntable(topology.scene, views),
        boundary=topology.boundary,
        cme_block=cme_block,
        kink_threshold=tdgen.KINK_THRESHOLD,
        coronal_radius=tdgen.CORONAL_RADIUS,
        spread_names=_SPREAD_NAMES,
        plotly=plotly,
    )


def _prose(text: str) -> Markup:
    """Return a sentence as HTML, with its commands and options set as code.

    >>> print(_prose("`tdgen trial` or --drive 2 < 3"))
    <code>tdgen trial</code> or <code>--drive</code> 2 &lt; 3
    """
    code = re.compile(r"`([^`]+)`|(?<!\S)(--[a-z][a-z-]*(?: auto| both| none)?)")
    return Markup(code.sub(lambda found: f"<code>{found[1] or found[2]}</code>", str(escape(text))))


def _number(value: float | None, style: str = ".3g") -> str:
    """Return a number as it is printed, and a dash for none.

    >>> _number(-5e5), _number(None)
    ('−5×10⁵', '–')
    """
    if value is None:
        return "–"
    digits, _, power = format(value, style).partition("e")
    return digits.replace("-", "−") + (f"×10{str(int(power)).translate(_RAISED)}" if power else "")
