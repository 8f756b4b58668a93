"""Every way of storing the same traces gives the same result."""

import json
import struct

import numpy as np
import pytest
import segyio

from seisproc import notes
from seisproc.segy.samples import decode
from seisproc.segy.survey import read_gather
from tests import files

TRACES, WORDS = files.line()
REVISION_2 = {3501: ("B", 2)}
STANZA = "((Example: notes))".ljust(3200)
DIALECTS = {
    **{
        f"format {code} {order}": {"code": code, "order": order}
        for code in (1, 2, 3, 5, 6, 7, 8, 9, 10, 11, 15, 16)
        for order in "<>"
    },
    "ascii": {"encoding": "ascii"},
    "su big": {"su": True},
    "su little": {"su": True, "order": "<"},
    "revision 0 with junk": {"binary": {3501: ("B", 0), 3505: ("h", 3), 3269: ("I", 99)}},
    "stanzas": {"binary": {3505: ("h", 2)}, "stanzas": 2 * STANZA.encode("cp037")},
    "uncounted stanzas": {
        "binary": {3505: ("h", -1)},
        "stanzas": (STANZA + "((SEG: EndText))".ljust(3200)).encode("ascii"),
    },
    "extension 2.0": {"binary": REVISION_2 | {3507: ("I", 1)}, "extension": lambda i: bytes(240)},
    "extensions 2.1": {
        "binary": REVISION_2 | {3502: ("B", 1), 3507: ("H", 2), 3509: ("H", 1)},
        "extension": lambda i: bytes(480),
        "order": "<",
    },
    "trailer": {"binary": REVISION_2 | {3529: ("i", 1)}, "trailer": STANZA.encode("ascii")},
    "sampling in the binary header only": {"ns": 0, "dt": 0},
    "sampling in the trace headers only": {"binary": {3217: ("H", 0), 3221: ("H", 0)}},
    "junk sampling in one header": {
        "ns": 100 * (np.arange(36) == 2),
        "dt": 62 * (np.arange(36) == 2),
    },
    "wrong count in the trace headers": {"ns": 462},
    "wrong count in the binary header": {"binary": {3221: ("H", 77)}},
}


@pytest.mark.parametrize("name", DIALECTS)
def test_convert_gives_the_clean_file(seisproc, name):
    files.write("clean.sgy", TRACES, **WORDS)
    files.write("Línea 7.DAT", TRACES, **WORDS | DIALECTS[name])
    seisproc("convert", "Línea 7.DAT", "out.sgy")
    samples, headers = files.read("out.sgy")
    np.testing.assert_array_equal(samples, TRACES)
    np.testing.assert_array_equal(headers, files.read("clean.sgy")[1])
    summary = json.loads(seisproc("info", "Línea 7.DAT", "--json").stdout)
    found = [summary[key] for key in ("traces", "samples", "interval", "start", "gathers")]
    assert found == [36, 100, 0.004, 0.0, 3]


def test_ibm_words_follow_their_definition():
    """Random words, a sixteenth of them unnormalised."""
    rng = np.random.default_rng(0)
    sign, exponent = rng.integers(0, 2, 4000), rng.integers(45, 90, 4000)
    fraction = rng.integers(0, 2**24, 4000) >> rng.choice([0, 4, 12, 24], 4000)
    raw = (sign << 31 | exponent << 24 | fraction).astype(">u4").view(np.uint8)[None]
    expected = (-1.0) ** sign * fraction / 2**24 * 16.0 ** (exponent - 64)
    np.testing.assert_array_equal(decode(raw, 1, ">")[0], expected.astype("f4"))


@pytest.mark.parametrize(("true", "stated", "name"), [(5, 1, "ieee"), (1, 5, "ibm")])
def test_floats_of_the_other_kind_are_noticed(seisproc, true, stated, name):
    traces = np.random.default_rng(0).normal(size=(4, 500)).astype("f4")
    files.write("in.sgy", traces, code=true)
    assert "--sample-format" not in seisproc("info", "in.sgy").output
    files.write("in.sgy", traces, code=true, binary={3225: ("H", stated)})
    assert f"--sample-format {name}" in seisproc("info", "in.sgy").output
    seisproc("convert", "in.sgy", "out.sgy", "--sample-format", name)
    np.testing.assert_allclose(files.read("out.sgy")[0], traces, rtol=1e-5)


def test_su_output_ends_in_su_whatever_the_case(seisproc):
    files.write("in.sgy", TRACES, **WORDS | {"ns": 0, "dt": 0})
    seisproc("convert", "in.sgy", "OUT.SU")
    np.testing.assert_array_equal(files.read("OUT.SU")[0], TRACES)
    assert read_gather("OUT.SU").interval == 0.004


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("samples", [257, 2048])
def test_su_byte_order_is_found_when_the_count_fits_both_ways(tmp_path, order, samples):
    traces, words = files.line(1, 3, samples)
    path = files.write(tmp_path / "a", traces, su=True, order=order, **words)
    np.testing.assert_array_equal(read_gather(path).traces, traces)


@pytest.mark.parametrize(
    ("shape", "extra", "interval"),
    [
        ((2, 40_000), {}, 0.004),
        ((2, 70_000), {"binary": REVISION_2 | {3269: ("I", 70_000)}}, 0.004),
        ((33_000, 1), {}, 0.004),
        ((2, 5), {"dt": 50_000, "binary": {3217: ("H", 50_000)}}, 0.05),
        ((2, 5), {"dt": 62, "binary": REVISION_2 | {3273: ("d", 62.5)}}, 62.5e-6),
    ],
)
def test_large_counts_and_intervals_survive(seisproc, shape, extra, interval):
    traces = np.random.default_rng(0).normal(size=shape).astype("f4")
    files.write("in.sgy", traces, **extra)
    seisproc("convert", "in.sgy", "out.sgy")
    gather = read_gather("out.sgy")
    np.testing.assert_array_equal(gather.traces, traces)
    assert gather.interval == pytest.approx(interval)


def test_geometry_in_a_header_extension_is_used_and_kept(seisproc):
    def extension(i):
        return bytes(112) + struct.pack(">d", 100.25 + 12.5 * i) + bytes(112) + b"SEG00001"

    files.write("in.sgy", TRACES[:4], binary=REVISION_2 | {3507: ("I", 1)}, extension=extension)
    seisproc("convert", "in.sgy", "out.sgy")
    np.testing.assert_allclose(read_gather("out.sgy").geometry.offset, 100.25 + 12.5 * np.arange(4))


@pytest.mark.parametrize(("binary", "trace"), [(0, 0), (2000, 4000), (63536, 40536)])
def test_an_unknown_interval_names_its_option(seisproc, binary, trace):
    files.write("in.sgy", TRACES, binary={3217: ("H", binary)}, dt=trace)
    assert "--interval" in seisproc("info", "in.sgy", status=1).output
    seisproc("convert", "in.sgy", "out.sgy", "--interval", "0.001")
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert segyio.tools.dt(file, 0) == 1000


def test_a_negative_interval_yields_to_a_positive_one_with_a_warning(tmp_path):
    path = files.write(tmp_path / "in.sgy", TRACES, binary={3217: ("h", -2)})
    with notes.collect() as noted:
        assert read_gather(path).interval == 0.004
    assert "interval=" in noted.warnings[0]


@pytest.mark.parametrize("cards", [2, 38, 40])
def test_the_text_header_keeps_its_text_and_gains_the_history(seisproc, cards):
    text = "".join(f"C{i + 1:2d} CLIENT'S LINE {i}".ljust(80) for i in range(cards))
    files.write("in.sgy", TRACES, text=text, encoding="ascii", **WORDS)
    seisproc("convert", "in.sgy", "out.sgy")
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        written = bytes(file.text[0]).decode()
    assert "seisproc convert" in written
    assert written.count("CLIENT'S LINE") == min(cards, 39)


@pytest.mark.parametrize("card", ["", "C39 SEG-Y_REV2.0"])
def test_the_last_cards_name_the_revision_written(seisproc, card):
    files.write("in.sgy", TRACES, text=" " * 80 * 38 + card, binary=REVISION_2, **WORDS)
    seisproc("convert", "in.sgy", "out.sgy")
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert file.bin[segyio.BinField.SEGYRevision] == 1
        closing = bytes(file.text[0])[80 * 38 :].decode()
    assert " ".join(closing.split()) == "C39 SEG Y REV1 C40 END TEXTUAL HEADER"


def test_a_tape_label_is_skipped(tmp_path):
    path = files.write(tmp_path / "in.sgy", TRACES, **WORDS | DIALECTS["stanzas"])
    path.write_bytes(b"   1SY1.0RECORDB1".ljust(128) + path.read_bytes())
    np.testing.assert_array_equal(read_gather(path).traces, TRACES)


def test_an_extension_puts_receivers_below_their_surface_elevation(seisproc):
    def extension(i):
        return bytes(40) + struct.pack(">d", 12.25) + bytes(184) + b"SEG00001"

    binary = REVISION_2 | {3507: ("I", 1)}
    files.write("in.sgy", TRACES, binary=binary, extension=extension, **WORDS | {"gelev": 2})
    seisproc("convert", "in.sgy", "out.sgy")
    np.testing.assert_allclose(read_gather("out.sgy").geometry.receiver_depth, 10.25)


def test_an_interpolated_trace_keeps_its_kind(tmp_path):
    path = files.write(tmp_path / "in.sgy", TRACES[:3], trid=np.array([16385, 16386, -1]))
    assert read_gather(path).geometry.live.tolist() == [True, False, True]


@pytest.mark.parametrize(("stated", "warnings"), [(36, 0), (40, 1)])
def test_a_file_cut_between_traces_is_noticed_if_it_states_their_count(tmp_path, stated, warnings):
    binary = REVISION_2 | {3513: ("Q", stated)}
    with notes.collect() as noted:
        read_gather(files.write(tmp_path / "in.sgy", TRACES, binary=binary, **WORDS))
    assert sum("byte 3513" in warning for warning in noted.warnings) == warnings


@pytest.mark.parametrize(("unit", "is_doubted"), [(0, True), (1, False)])
def test_info_asks_whether_very_long_offsets_are_feet(seisproc, unit, is_doubted):
    files.write("in.sgy", TRACES, binary={3255: ("h", unit)}, fldr=1, offset=440 * np.arange(36))
    assert ("--units feet" in seisproc("info", "in.sgy").output) == is_doubted
