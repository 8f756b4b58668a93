"""Damaged and foreign files get a clear error, never a traceback or a silent misread."""

from pathlib import Path

import numpy as np
import pytest

from seisproc import notes
from seisproc.errors import InputError
from seisproc.segy.summary import summarise
from seisproc.segy.survey import Survey
from tests import files

TRACES, WORDS = files.line()
RECORD = 240 + 4 * 100


@pytest.mark.parametrize("su", [False, True])
def test_a_cut_file_names_the_trace_and_can_be_salvaged(seisproc, su):
    first = 0 if su else 3600
    path = files.write("in.dat", TRACES, su=su, **WORDS)
    path.write_bytes(path.read_bytes()[: first + 20 * RECORD + 300])
    message = seisproc("convert", path, "out.sgy", status=1).output
    assert f"in.dat: the file is cut short: trace 21, at byte {first + 20 * RECORD}" in message
    assert files.listing() == ["in.dat"]
    seisproc("convert", path, "out.sgy", "--salvage")
    np.testing.assert_array_equal(files.read("out.sgy")[0], TRACES[:20])


def test_bytes_lost_in_the_middle_cost_one_trace(seisproc):
    path = files.write("in.sgy", TRACES, **WORDS)
    whole, cut = path.read_bytes(), 3600 + 7 * RECORD + 400
    path.write_bytes(whole[:cut] + whole[cut + 51 :])
    assert f"trace 9, at byte {3600 + 8 * RECORD}" in seisproc("info", path, status=1).output
    seisproc("convert", path, "out.sgy", "--salvage")
    np.testing.assert_array_equal(files.read("out.sgy")[0], np.delete(TRACES, 7, axis=0))


def with_dead_headers(kind, dead, su=False):
    """The line, with these traces zeroed, under headers that are blank or flagged junk."""
    path = files.write("in.dat", TRACES, su=su, delrt=40, **WORDS)
    data = bytearray(path.read_bytes())
    for trace in dead:
        at = (0 if su else 3600) + trace * RECORD
        data[at : at + RECORD] = bytes(RECORD)
        if kind != "blank":
            data[at : at + 240] = np.random.default_rng(trace).bytes(240)
            data[at + 28 : at + 30] = (2 if kind == "dead" else 8).to_bytes(2, "big")
    path.write_bytes(data)
    return path


@pytest.mark.parametrize(
    ("kind", "dead", "su"),
    [
        *((kind, [0, 1, 17, 35], False) for kind in ("blank", "dead", "auxiliary")),
        ("blank", [1, 17], True),
    ],
)
def test_dead_traces_with_useless_headers_change_nothing_else(seisproc, kind, dead, su):
    path, live = with_dead_headers(kind, dead, su), ~np.isin(np.arange(36), dead)
    with notes.collect() as noted:
        survey = Survey.open(path)
        assert (len(survey), survey.interval, survey.start) == (3, 0.004, 0.04)
        assert len(survey.grouped("cdp")) == len(np.unique(WORDS["cdp"][live]))
    assert not noted.warnings + noted.assumptions
    np.testing.assert_array_equal(survey.geometry().live, live)
    files.write("model.sgy", TRACES / 2, delrt=40, **WORDS)
    seisproc("subtract", path, "model.sgy", "out.sgy", "--subtract", "direct", "--no-qc")
    headers, samples = Survey.open("out.sgy").records(np.arange(36))
    np.testing.assert_array_equal(samples, TRACES / 2 * live[:, None])
    expected = survey.records(np.arange(36))[0]
    expected[:, 114:118] = np.array([100, 4000], ">u2").view(np.uint8)
    np.testing.assert_array_equal(headers, expected)


def test_blank_headers_are_not_taken_for_the_damage(seisproc):
    path = with_dead_headers("blank", [0, 5, 6])
    path.write_bytes(path.read_bytes()[:-9])
    assert "cut short: trace 36" in seisproc("info", path, status=1).output
    assert "Wrote 35 traces" in seisproc("convert", path, "out.sgy", "--salvage").output


@pytest.mark.parametrize(
    "content",
    [b"", b"hello\n" * 5000, b" " * 70_000, bytes(9000), np.random.default_rng(0).bytes(50_000)],
    ids=["empty", "text", "spaces", "zeros", "noise"],
)
def test_other_files_are_not_taken_for_seismic(seisproc, content):
    Path("in.sgy").write_bytes(content)
    assert "in.sgy: this is neither SEG-Y nor SU" in seisproc("info", "in.sgy", status=1).output


@pytest.mark.parametrize(
    ("binary", "words"),
    [
        ({3501: ("B", 2), 3269: ("I", 2_000_000_000)}, "limit is 2000000"),
        ({3501: ("B", 2), 3507: ("I", 60_000)}, "limit of 100"),
        ({3505: ("h", 30_000)}, "limit of 1000"),
        ({3505: ("h", -1)}, "do not end"),
        ({3225: ("H", 4)}, "format 4"),
    ],
)
def test_absurd_headers_are_refused(seisproc, binary, words):
    files.write("in.sgy", TRACES, binary=binary, ns=0)  # no trace header shows the truth
    assert words in seisproc("info", "in.sgy", status=1).output


def test_headers_alone_are_no_traces(seisproc):
    files.write("in.sgy", np.zeros((0, 5)))
    assert "no traces" in seisproc("info", "in.sgy", status=1).output


def test_fuzzed_headers_give_a_result_or_an_input_error(tmp_path):
    rng = np.random.default_rng(7)
    traces, words = files.line(2, 3, 8)
    kinds = [{}, {"su": True}, {"code": 1, "order": "<", "binary": {3501: ("B", 2)}}]
    clean = [files.write(tmp_path / "f", traces, **words | kind).read_bytes() for kind in kinds]
    refused = 0
    for _ in range(600):
        data = np.frombuffer(clean[rng.integers(3)], np.uint8).copy()
        first = 3200 if len(data) > 3600 else 0
        for at in first + rng.integers(0, 900, rng.integers(1, 30)):
            data[at : at + rng.integers(1, 5)] = rng.choice(
                [0, 1, 2, 127, 128, 255, rng.integers(256)]
            )
        (tmp_path / "f").write_bytes(
            data[: rng.integers(len(data)) if rng.random() < 0.1 else None]
        )
        try:
            with notes.collect():
                summary = summarise(Survey.open(tmp_path / "f", salvage=rng.random() < 0.3))
            assert summary["traces"] * summary["samples"] <= len(data)
        except InputError as error:
            assert "f" in str(error.where)
            refused += 1
    assert 30 < refused < 570
