"""The pages, driven in headless Chromium."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from tests import files

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="the viewer's tests need chromium on the PATH")
MARKUP = "<img src=x onerror=alert(1)><!--<script>"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags)


@pytest.fixture
def tab(browser):
    """A tab that fails the test if it logs anything, opens a dialog or asks the network."""
    page, faults = browser.new_page(viewport={"width": 1366, "height": 768}), []
    for event in ("console", "pageerror", "dialog", "requestfailed"):
        page.on(event, faults.append)
    page.on("request", lambda sent: sent.url.startswith("file:") or faults.append(sent.url))
    yield page
    page.close()
    assert not faults


def pixels(tab, *keys):
    """The plot after these keys, without its titles and axes."""
    for key in keys:
        tab.keyboard.press(key)
    box = tab.locator("#plot").bounding_box()
    return tab.screenshot(clip={"x": 200, "y": box["y"] + 60, "width": 900, "height": 200})


def under(tab, across, down):
    """What the cursor reads at these fractions of the plot."""
    box = tab.locator("#plot").bounding_box()
    tab.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"])
    parts = tab.locator("#readout").inner_text().split(" · ")
    return {name: float(value) for name, value in (part.rsplit(" ", 1) for part in parts)}


def test_a_report_flips_zooms_and_gains(seisproc, tab):
    traces, words = files.line(9)
    files.write(f"{MARKUP}.sgy", traces, text="C 1 </script>" + MARKUP, **words)
    files.write("model.sgy", traces // 4, **words)
    seisproc("subtract", f"{MARKUP}.sgy", "model.sgy", "out.sgy", "--subtract", "direct")
    tab.goto(Path("out_qc/index.html").resolve().as_uri())
    assert tab.locator("#summary").bounding_box()["y"] < 200
    assert "</script>" + MARKUP in tab.locator("pre").inner_text()
    tab.click("text=Viewer")
    tab.select_option("#view", "Shot 5")

    after, before = pixels(tab), pixels(tab, "ArrowLeft")
    assert after != before
    assert pixels(tab, " ") == after
    for key, undo in (("d", "d"), ("+", "-"), ("a", "aaa"), ("c", "cc"), ("s", "s"), ("z", "x")):
        assert pixels(tab, key) not in (before, after), key
        assert pixels(tab, *undo) == after, key
    tab.select_option("#clip", "90")
    assert pixels(tab) != after

    corner = under(tab, 0.3, 0.3)
    tab.mouse.down()
    under(tab, 0.6, 0.6)
    tab.mouse.up()
    zoomed = under(tab, 0.05, 0.06)
    assert zoomed["Time (s)"] == pytest.approx(corner["Time (s)"], abs=0.005)
    tab.keyboard.down("Shift")
    held = under(tab, 0.5, 0.5)
    tab.mouse.down()
    under(tab, 0.3, 0.2)
    tab.mouse.up()
    tab.keyboard.up("Shift")
    assert under(tab, 0.3, 0.2) == held

    # The other panels have the same zoom, and the cursor reads the files' own samples.
    value = traces[48 + round((held["Offset (m)"] - 100) / 25), round(held["Time (s)"] / 0.004)]
    assert held["Amplitude"] == value - value // 4
    for key, expected in (("d", value // 4), ("ArrowLeft", value)):
        tab.keyboard.press(key)
        assert under(tab, 0.3, 0.2001) == held | {"Amplitude": expected}
    for _ in range(tab.locator("#view option").count()):
        assert pixels(tab) != pixels(tab, "n")


def test_names_stay_text_in_a_comparison(seisproc, tab):
    traces, words = files.line(1)
    Path("<").mkdir()
    names = [f"</script>{MARKUP}.sgy", "b.sgy"]
    for name in names:
        files.write(name, traces, **words)
    seisproc("compare", *names, "--output", "page.html")
    tab.goto(Path("page.html").resolve().as_uri())
    shown = tab.locator("#panels button").all_inner_texts()
    assert shown == [f"1. {names[0]}", "2. b.sgy", "1 minus 2"]
    assert MARKUP in tab.title()
    assert not tab.locator("img").count()
