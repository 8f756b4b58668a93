"""The QC folder, and the figures in it."""

import re
from pathlib import Path
from xml.sax.saxutils import unescape

import numpy as np
import pytest

from seisproc.gather import Gather, Geometry
from seisproc.qc.figures import clip_level
from seisproc.qc.render import to_png
from seisproc.qc.standard import (
    autocorrelation_image,
    comparison,
    fk_image,
    gain_power,
    standard_figures,
)
from seisproc.qc.trends import outliers
from tests import files
from tests.helpers import report
from tests.qc.pages import packed_views

TIMES, OFFSETS = 0.004 * np.arange(250), 10.0 * np.arange(100)


def gather(traces):
    return Gather(traces.astype("f4"), 0.004, Geometry.from_offsets(OFFSETS[: len(traces)]))


def test_the_report_is_whole_offline_and_keeps_text_as_text(seisproc):
    name = "<img src=x> $a_^b$ é.sgy"
    traces, words = files.line(1)
    files.write(name, traces, text="C 1 <script>alert(1)</script>", **words | {"scalco": 32})
    Path("out_qc").mkdir()
    Path("out_qc/mine.txt").touch()
    seisproc("subtract", name, name, "out.sgy", "--subtract", "direct")

    page, written = Path("out_qc/index.html").read_text(), report("out.sgy")
    assert page.count("<script") == 2  # the viewer and its data
    assert "<img src=x" not in page
    assert name in unescape(page)
    links = set(re.findall(r'(?:src|href)="([^"#]+)"', page))
    assert links == set(files.listing("out_qc")) - {"index.html", "mine.txt"} | {"data:,"}
    assert Path("out_qc/mine.txt").exists()
    assert "byte 71" in written["warnings"][0]
    assert written["steps"][0]["parameters"]["subtract"] == "direct"
    assert written["steps"][0]["gathers"][0]["removed_db"] == 0


def test_fk_puts_a_plane_wave_at_its_frequency_and_wavenumber():
    image = fk_image("", gather(np.cos(2 * np.pi * 30 * (TIMES - OFFSETS[:, None] / 1500))))
    k, f = np.unravel_index(image.values.argmax(), image.values.shape)
    np.testing.assert_allclose([image.x[k], image.y[f]], [20, 30], atol=1)


def test_autocorrelation_shows_a_multiple_at_its_period():
    traces = np.zeros((4, 250))
    traces[:, 50], traces[:, 125] = 1, -0.3
    image = autocorrelation_image("", gather(traces))
    np.testing.assert_allclose(image.y[image.values[0].argmin()], 0.3)


def test_panels_share_the_first_colour_scale():
    loud = gather(np.random.default_rng(0).normal(size=(9, 250)))
    before, after = comparison("", {"a": loud, "b": loud.with_traces(loud.traces / 50)}).panels
    assert before.limits == after.limits


def test_a_single_silent_trace_can_be_drawn():
    silent = gather(np.zeros((1, 250)))
    assert all(to_png(figure).startswith(b"\x89PNG") for figure in standard_figures(silent, silent))


@pytest.mark.parametrize("power", [0, 1, 2])
def test_the_display_gain_undoes_the_decay(power):
    noise = np.random.default_rng(0).normal(size=(40, 250))
    assert gain_power(gather(noise * (TIMES > 0.2) / np.maximum(TIMES, 0.2) ** power)) == power


def test_a_few_loud_traces_do_not_set_the_colour_scale():
    traces = np.random.default_rng(0).normal(size=(60, 2000))
    traces[:12] *= 1000
    assert clip_level(traces) == pytest.approx(1.96, rel=0.1)


def test_an_odd_shot_is_named_and_shown(seisproc):
    traces, words = files.line(20)
    model = traces * np.repeat(0.5 + 0.002 * np.arange(20), 12)[:, None]
    model[12 * 6 : 12 * 7] *= -1
    files.write("in.sgy", traces, **words)
    files.write("model.sgy", model, **words)
    seisproc("subtract", "in.sgy", "model.sgy", "out.sgy", "--subtract", "direct")

    page = Path("out_qc/index.html").read_text()
    assert re.findall(r"Outliers: (.*)\.<", page) == ["shot 7 (3.59)"]
    assert "Change in energy (dB)" in page
    assert "energy_change_db" not in page
    views = packed_views("out_qc/index.html")
    before, after = views["Worst for 1. subtract: shot 7"]["panels"]
    np.testing.assert_allclose(after, 1.512 * traces[72:84], rtol=1e-3)
    np.testing.assert_array_equal(before, traces[72:84])
    np.testing.assert_array_equal(views["Near traces"]["panels"][0], traces[::12])
    titles = [plot["title"] for plot in report("out.sgy")["plots"]]
    assert titles == ["Brute stack", "Near traces", "Velocity spectrum"]


def test_neither_scatter_nor_a_slope_nor_a_step_is_an_outlier():
    values = np.random.default_rng(0).normal(size=300) + np.linspace(0, 9, 300)
    values[200:] += 20
    assert not len(outliers(values))
    values[[40, 299]] += -12, 15
    assert list(outliers(values)) == [299, 40]
