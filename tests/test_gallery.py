"""The gallery's scripts and the notebook run on the demo's folder, on coarser grids."""

import json
import runpy
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

from commands import invoke
from swmf_decks import eruption, save, steady

DOCS = Path(__file__).resolve().parents[1] / "docs"
GALLERY = runpy.run_path(str(DOCS / "scripts/gallery.py"))
CHEAPER = {
    "rows=90": "rows=18",
    "pixels=200": "pixels=12",
    "(200, 200)": "(12, 12)",
    "cells=24": "cells=24, seconds=20",
    "cells=31": "cells=24, seconds=20",
    "plt.show()": "plt.gcf().canvas.draw()",
}
# The others build a table of the field, or solve the equations of MHD.
QUICK = ("rope_on_its_flare", "rope_by_hand")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gallery")
    demo = folder / "demo"
    assert invoke("demo", "--drive", 2, "--no-plots", "-o", demo).exit_code == 0
    assert (
        invoke("run", demo / "event.toml", "--order", 60, "--no-plots", "-o", demo).exit_code == 0
    )
    return folder


@pytest.fixture
def execute(folder, tmp_path, monkeypatch):
    """A function that runs code beside the demo's folder, and returns its names."""
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "here"))
    plt.switch_backend("agg")

    def execute(code):
        for dear, cheap in CHEAPER.items():
            code = code.replace(dear, cheap)
        exec(code, names := {"__name__": "__main__"})
        return names

    yield execute
    plt.close("all")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name not in QUICK))
        for name in GALLERY["NAMES"]
    ],
)
def test_a_script_draws_its_picture(name, execute):
    execute((DOCS / f"gallery/{name}.py").read_text(encoding="utf-8"))
    axes = plt.gcf().axes[0]
    drawn = [line.get_ydata() for line in axes.lines]
    drawn += [each.get_array() for each in (*axes.images, *axes.collections)]
    assert np.isfinite(drawn[0]).any()


def test_the_page_shows_every_script_in_its_own_words():
    assert sorted(GALLERY["NAMES"]) == sorted(path.stem for path in DOCS.glob("gallery/*.py"))
    assert (DOCS / "gallery.md").read_text(encoding="utf-8") == GALLERY["page"]()


def test_the_notebook_goes_from_the_flare_to_a_flight_and_to_swmf(execute):
    save(Path(), **{"PARAM.in.awsom": steady(), "PARAM.in.awsom.CME": eruption()})
    cells = json.loads((DOCS / "notebook.ipynb").read_text(encoding="utf-8"))["cells"]
    code = ("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    flown = execute("\n".join(code))["flown"]
    assert flown.record.placement.match.on_site
    assert flown.flight.edge_rsun[-1] > flown.flight.edge_rsun[0]
    assert "TD22" in Path("notebook_swmf/PARAM.in.awsom.CME").read_text()
