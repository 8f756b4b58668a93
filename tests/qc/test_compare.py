"""What `compare` and the report put in the viewer."""

from pathlib import Path

import numpy as np
import pytest

from seisproc.qc.page import render_page
from seisproc.qc.views import View
from tests import files
from tests.qc.pages import packed_views

TIMES = 0.004 * np.arange(200)


def ricker(times):
    phase = (np.pi * 20 * times) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


@pytest.mark.parametrize("numbers", ["cdp", "grid", "none"])
def test_the_brute_stack_and_the_spectrum_find_a_dipping_seabed(seisproc, numbers):
    _, words = files.line(20)
    cmp = words["cdp"]
    traces = ricker(TIMES - np.hypot(0.4 + 0.001 * cmp, words["offset"] / 1500)[:, None])
    words |= {"cdp": 0} if numbers != "cdp" else {}
    words |= {"iline": 7, "xline": cmp} if numbers == "grid" else {}
    files.write("in.sgy", traces, **words)
    seisproc("compare", "in.sgy", "--output", "page.html")
    views = packed_views("page.html")
    (stack,), (_, positions) = views["Brute stack"]["panels"], views["Brute stack"]["headers"][0]
    assert positions == list(range(1, 51))
    np.testing.assert_allclose(TIMES[stack.argmax(axis=1)], 0.4 + 0.001 * np.r_[1:51], atol=0.005)
    assert stack.max(axis=1).min() > 0.9
    spectrum = views["Velocity spectrum"]
    assert spectrum["headers"][0][1][spectrum["panels"][0][:, 106].argmax()] == 1500


def test_traces_that_start_later_are_shown_later(seisproc):
    _, words = files.line(8)
    delays = 40 * words["fldr"]
    files.write("in.sgy", ricker(TIMES + delays[:, None] / 1000 - 0.5), delrt=delays, **words)
    seisproc("compare", "in.sgy", "--output", "page.html")
    near = packed_views("page.html")["Near traces"]
    np.testing.assert_allclose(near["start"] + 0.004 * near["panels"][0].argmax(axis=1), 0.5)


def test_one_gather_can_be_chosen(seisproc):
    traces, words = files.line(5)
    files.write("a.sgy", traces, **words)
    files.write("b.sgy", np.where(traces == 1, np.nan, traces * 1e20), **words)
    seisproc("compare", "a.sgy", "b.sgy", "--select", "4", "--output", "page.html")
    first, second = packed_views("page.html")["Shot 4"]["panels"]
    np.testing.assert_array_equal(first, traces[36:48])
    np.testing.assert_allclose(second, first * (first != 1) * 1e20, rtol=1e-3)


@pytest.mark.parametrize(
    ("other", "output", "words"),
    [("short.sgy", "page.html", "trace count"), ("a.sgy", "b.sgy", "ends in .html")],
)
def test_what_cannot_be_compared_is_refused(seisproc, other, output, words):
    for name, shots in (("a.sgy", 3), ("short.sgy", 2)):
        traces, headers = files.line(shots)
        files.write(name, traces, **headers)
    assert words in seisproc("compare", "a.sgy", other, "--output", output, status=1).output
    assert files.listing() == ["a.sgy", "short.sgy"]


@pytest.mark.parametrize(("count", "traces", "samples"), [(2, 900, 6000), (600, 40, 400)])
def test_a_page_stays_under_20_megabytes_and_says_what_it_lost(tmp_path, count, traces, samples):
    slow, fast = np.sin(np.arange(samples) / 20), np.cos(np.pi * np.arange(samples))
    panel = np.tile(slow + fast, (traces, 1)).astype("f4")
    large = View("large", "", {"Trace": np.arange(traces)}, 0, 0.002, [panel] * count)
    small = View("small", "", {"Trace": np.arange(4)}, 0, 0.002, [panel[:4, :30]] * count)
    names = list(map(str, range(count)))
    Path(page := tmp_path / "page.html").write_bytes(
        render_page("", names, names[1:], [large, large, large, small])
    )
    assert 10e6 < page.stat().st_size < 20e6
    large, small = packed_views(page).values()
    assert "one trace in" in large["caption"]
    assert not small["caption"]
    # What the coarser samples cannot hold is filtered out, not aliased.
    stride = round(large["interval"] / 0.002)
    assert stride > 1
    np.testing.assert_allclose(large["panels"][-1][0, 8:-8], slow[::stride][8:-8], atol=0.02)
