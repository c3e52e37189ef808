"""The page in real Chromium, with real drags."""

import re
import shlex
import shutil
import socket
from contextlib import suppress

import numpy as np
import pytest

from commands import invoke
from editors import editor_on, running, saved_run
from runs import contents, record_in

api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
expect = api.expect
pytestmark = pytest.mark.slow

MARKUP = "<img src=x onerror=alert(1)>"
QUIET = ["--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync", "--disable-gpu"]
PIXEL = """([x, y]) => {
  const {x_range: xs, y_range: ys, inner_width, inner_height} =
    Bokeh.documents[0].get_model_by_name("map")
  const {right, top} = document.getElementById("map").getBoundingClientRect()
  return [
    right - (xs.end - x) / (xs.end - xs.start) * inner_width,
    top + (ys.end - y) / (ys.end - ys.start) * inner_height,
  ]
}"""


class Tab:
    """A user at the page, who knows it by its places in Carrington degrees."""

    def __init__(self, browser, address, faults):
        self.page = page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(120_000)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", faults.append)
        page.on("request", lambda r: r.url.startswith((address, "blob:")) or faults.append(r.url))
        page.goto(address)
        page.wait_for_selector("body.ready .traced")

    def __getitem__(self, name):
        return self.page.locator(f"#{name} input")

    def read(self, name):
        return np.array(self[name].input_value().split(","), dtype=float)

    def wait_for(self, name, values, within=0.1):
        for _ in range(600):
            with suppress(ValueError):  # The field still holds what was typed.
                if np.allclose(self.read(name), values, rtol=0, atol=within):
                    return
            self.page.wait_for_timeout(50)
        pytest.fail(f"{name} is {self.read(name)}, and not {values}")

    def type(self, name, text):
        self[name].fill(text)
        self[name].press("Enter")

    def press(self, label):
        self.page.get_by_role("button", name=label, exact=True).click()

    def pixel(self, place):
        return self.page.evaluate(PIXEL, list(map(float, place[:2])))

    def drag(self, start, end, release=True):
        start, end = self.pixel(start), self.pixel(end)
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.wait_for_timeout(400)  # A hand may pause before it moves.
        self.page.mouse.move(*end, steps=3)
        if release:
            self.page.mouse.up()


@pytest.fixture(scope="module")
def session(sun, tmp_path_factory):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not on PATH")
    expect.set_options(timeout=120_000)
    folder, faults = saved_run(sun, tmp_path_factory.mktemp("page") / MARKUP), []
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    editing = running(folder, "--no-browser", "--port", port)
    with editing as (process, address), api.sync_playwright() as playwright:
        assert f":{port}/" in address
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield Tab(browser, address, faults), lambda: Tab(browser, address, faults), folder
        assert faults == []
        process.terminate()
        assert "Traceback" not in process.communicate(timeout=60)[1]


@pytest.fixture
def tab(session):
    return session[0]


def test_the_figures_follow_a_drag_and_undo_takes_it_back(tab):
    page, start, other = tab.page, tab.read("positive"), tab.read("negative")
    imbalance = page.locator("td.imbalance")
    before = imbalance.inner_text()
    tab.press("Pin to compare")
    tab.drag(start, start + np.array([3, 0]), release=False)
    tab.wait_for("positive", start + np.array([3, 0]))
    expect(imbalance).not_to_have_text(before)
    expect(page.locator("td.pinned").first).to_have_text(before.removeprefix("▲ "))
    page.mouse.up()
    page.wait_for_selector(".traced")
    middle = (tab.read("positive") + other) / 2
    tab.drag(middle, middle + np.array([0, 2]))
    tab.wait_for("negative", other + np.array([0, 2]), within=0.2)
    page.keyboard.press("Control+z")
    tab.press("Undo")
    tab.wait_for("positive", start, within=0)
    expect(imbalance).to_have_text(before)
    tab.press("Unpin")


def test_the_map_pans_and_zooms_and_two_clicks_place_the_rope(tab):
    page, before = tab.page, tab.pixel((60, 14))
    tab.drag((60, 14), (63, 14))
    assert tab.pixel((57, 14)) == pytest.approx(before, abs=2)
    page.mouse.wheel(0, -100)
    page.mouse.move(*tab.pixel((73.66, 9)))
    expect(page.locator(".readout")).to_contain_text(re.compile(r"N0?(9|8\.9|9\.1)E1(2|1\.9)"))
    for place in ((75, 6), (77, 22)):
        page.mouse.click(*tab.pixel(place))
    tab.wait_for("positive", (77, 22) if tab.read("positive")[1] > 14 else (75, 6))


def test_typed_values_are_taken_or_refused_in_place_as_text(tab):
    tab.type("height_value", "70 Mm")
    tab.wait_for("height_value", 70 / 695.7, within=1e-3)
    tab.type("drive_value", MARKUP)
    expect(tab.page.get_by_role("alert")).to_contain_text(MARKUP)
    expect(tab["drive_value"]).to_have_value("1")
    assert tab.page.locator("img").count() == 0
    tab.page.locator("#drive .noUi-base").click()
    tab.wait_for("drive_value", 2**0.5, within=0.05)


def test_a_curved_rope_is_dragged_in_one_tab_and_saved_in_another(tab, session):
    _, new_tab, folder = session
    tab.press("Curved")
    tab.page.wait_for_selector("body.curved")
    target = tab.read("point_b") + np.array([1, 0, 0])
    tab.drag(tab.read("point_b"), target)
    tab.wait_for("point_b", target)
    second, before = new_tab(), record_in(folder)
    second.wait_for("point_b", target)
    second.press("Save")
    second.press("Cancel")
    assert record_in(folder) == before
    assert editor_on(folder).state.rope.placed.curved  # The draft.
    second.press("Save")
    second.press("Replace the run")
    command = second.page.locator("#dialog code").inner_text()
    second.page.close()
    expect(tab.page.locator("#status span")).to_have_text("Saved")
    saved = {name: text for name, text in contents(folder).items() if "edits" not in name}
    assert invoke(*shlex.split(command)[1:]).exit_code == 0
    assert contents(folder).items() >= saved.items()
    assert record_in(folder)["event"]["rope_path"][30:33] == pytest.approx(target, abs=0.1)


def test_a_trial_shows_its_progress_stops_and_plays(tab):
    tab.press("Circle")
    tab.page.wait_for_selector("body:not(.curved)")
    tab.type("drive_value", "2.5")
    tab.press("Run the trial")
    expect(tab.page.locator(".caption")).to_contain_text(re.compile(r"[1-9]\d* s into the trial"))
    tab.press("Stop the trial")
    expect(tab.page.locator(".outcome")).to_contain_text("stopped")
    tab.press("Run the trial")
    expect(tab.page.locator(".outcome")).to_contain_text("It erupts")
    expect(tab.page.locator("#play button")).to_have_text("Pause")
    expect(tab.page.locator("#play button")).to_have_text("Play")
