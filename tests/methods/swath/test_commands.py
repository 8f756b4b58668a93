"""fsme and ima with --earth 3d, from the command line."""

import re
from dataclasses import replace

import numpy as np

from seisproc.segy.survey import Survey, read_gather
from seisproc.segy.writer import write_gather, write_wavelet
from seisproc.steps.common.groups import Marine
from seisproc.steps.common.swath import FileArchive
from seisproc.synth.dipping import dipping_acoustic
from seisproc.synth.model import Events
from tests.helpers import report, score
from tests.methods.swath.earths import CENTRE, SAMPLES, SELECTED, SWATH, WAVELET, earth, swath

RUN = "in.sgy", "out.sgy", "--earth", "3d", "--top-frequency", "14", "--workers", "1"
TRIAL = *RUN, "--select", SELECTED
KNOWN = "--wavelet", "wavelet.sgy"


def write(gather):
    write_gather("in.sgy", gather)
    write_wavelet("wavelet.sgy", WAVELET)


def removed_db(command, added=0):
    gather, truth = swath(command)
    return score(gather.traces[CENTRE], read_gather("out.sgy").traces - added, truth[CENTRE])


def test_selected_shots_are_predicted_from_the_whole_file_and_checked(seisproc):
    write(swath("fsme")[0])
    seisproc("fsme", *TRIAL, *KNOWN, "--subtract", "direct")  # A multiple lies on a primary.
    assert removed_db("fsme") > 15
    step = report("out.sgy")["steps"][0]
    assert step["verdict"] == "good" and step["primaries_kept"] > 0.95
    titles = " ".join(plot["title"] for plot in step["plots"])
    assert all(word in titles for word in ("coverage", "regularisation", "Common-offset", "Stack"))


def test_the_wavelet_can_be_estimated(seisproc):
    write(swath("fsme")[0])
    assert "wavelet was estimated" in seisproc("fsme", *TRIAL, "--no-qc").output
    assert removed_db("fsme") > 8


def test_a_direct_wave_and_bad_neighbours_predict_nothing(seisproc):
    gather, _ = swath("fsme")
    with_direct, without = (
        dipping_acoustic(earth(), SWATH, WAVELET, SAMPLES, Events(direct=direct)).traces
        for direct in (True, False)
    )
    added = 0.1 * (with_direct - without)  # The sea surface weakens it about this much.
    traces, others = gather.traces + added, np.flatnonzero(~CENTRE)
    traces[others[::37], 40] = 10 * abs(traces).max()
    traces[others[1::41]] = 0
    write(gather.with_traces(traces))
    seisproc("fsme", *TRIAL, *KNOWN, "--subtract", "direct", "--no-qc")
    assert removed_db("fsme", added[CENTRE]) > 14


def test_a_neighbour_that_is_not_finite_counts_as_dead(seisproc):
    gather = swath("fsme")[0][np.arange(3)]
    gather.traces[1, 50] = np.nan
    write(gather)
    traces = FileArchive(Survey.open("in.sgy"), Marine()).read(np.arange(3)).traces
    assert traces.any(axis=1).tolist() == [True, False, True]


def test_neighbours_that_start_at_another_time_are_refused(seisproc, tmp_path):
    write(swath("fsme")[0])
    records = np.memmap(tmp_path / "in.sgy", np.uint8, offset=3600).reshape(len(SWATH), -1)
    records[SWATH.shot == 43, 109] = 32
    records.flush()
    assert "byte 109" in seisproc("fsme", *TRIAL, *KNOWN, status=1).output


def test_memory_is_set_by_the_option_and_not_by_the_top_frequency(seisproc):
    write(replace(swath("ima")[0], interval=0.004))

    def planned(*options, status=0):
        command = (
            "ima",
            *RUN,
            *KNOWN,
            "--top-frequency",
            "30",
            "--aperture",
            "900",
            "--dry-run",
            *options,
        )
        return seisproc(*command, status=status).output

    for hertz in ("30", "100"):
        text = planned("--top-frequency", hertz, "--memory", "0.7")
        assert float(re.findall(r"memory: about ([\d.]+)", text)[0]) <= 0.7
        assert "core-seconds a shot" in text
    planned(*re.findall(r"(--memory) ([\d.]+)", planned("--memory", "0.2", status=1))[0])
