"""``report.html``: one file that holds its pictures, its data and the library that turns them."""

import base64
import re
from collections.abc import Iterator, Mapping
from functools import partial
from importlib.resources import files

import jinja2
from markupsafe import Markup, escape

import tdgen

from ..._results.comparison import comparison
from ..._results.run import Run
from ..._results.upgrading import about_the_release
from ..._support.remarks import texts_of
from ..charts.match import Pair, pairs_of, plot_observed_cme, plot_simulated_cme
from ..printing import on_screen
from ..scene.camera import Camera
from ..scene.turntable import turntable
from ..style import subtitle, title
from ..traced import samples_of

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SPREAD_NAMES = {
    "apex_G": "Strapping field at the apex [G]",
    "strapping_G": "Strapping field used [G]",
    "imbalance": "Imbalance",
    "decay_index": "Decay index",
    "current_A": "Current [A]",
    "energy_erg": "Free energy [erg]",
    "null_count": "Nulls",
    "nulls_below": "Nulls below the filament",
}


def report(
    run: Run,
    views: Mapping[str, Camera],
    images: Mapping[str, bytes],
    animation: bytes | None,
    cme_block: str | None,
) -> str:
    """Return the page of a run, with the PNG `images` of its charts and its trial's `animation`.

    The image "scene" stands in for the 3D view in a browser that cannot draw it.
    """
    samples = samples_of(run)
    return page(
        "report.html.jinja",
        run=run,
        record=run.record,
        warnings=[*texts_of(about_the_release(run.record), "warning"), *run.record.warnings],
        title=title(run.record),
        subtitle=subtitle(run.record),
        images=images,
        animation=animation,
        compared=comparison(run.record),
        coronagrams=list(_coronagrams(run, images)),
        figure=turntable(samples.scene, views),
        boundary=samples.boundary,
        cme_block=cme_block,
        kink_threshold=tdgen.KINK_THRESHOLD,
        coronal_radius=tdgen.CORONAL_RADIUS,
        spread_names=_SPREAD_NAMES,
        plotly=files("plotly").joinpath("package_data", "plotly.min.js").read_text("utf-8"),
    )


def _coronagrams(
    run: Run, images: Mapping[str, bytes]
) -> Iterator[tuple[bytes | None, bytes | None, Pair]]:
    """Yield each coronagraph's image and the model's. The first two are among the `images`."""
    for number, pair in enumerate(pairs_of(run), 1):
        observed, simulated = (
            on_screen(partial(each.draw, run, image=pair.name), each.shape)
            if number > 1 and each.name in images
            else images.get(each.name)
            for each in (plot_observed_cme.chart, plot_simulated_cme.chart)
        )
        yield observed, simulated, pair


def page(template: str, **values: object) -> str:
    """Return a page from one of the templates beside this module."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__.rpartition(".")[0], ""), autoescape=True,
        undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True,
    )  # fmt: skip
    environment.filters["number"] = _number
    environment.filters["prose"] = _prose
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    return environment.get_template(template).render(values)


def _prose(text: str) -> Markup:
    """Return a sentence as HTML, with its commands and options set as code.

    >>> print(_prose("`tdgen trial` or --drive 2 < 3"))
    <code>tdgen trial</code> or <code>--drive</code> 2 &lt; 3
    """
    code = re.compile(r"`([^`]+)`|(?<!\S)(--[a-z][a-z-]*(?: auto| both| match| none)?)")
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
