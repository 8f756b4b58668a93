"""Files as crews deliver them become one file that any program opens."""

from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from seisproc.cli.main import main
from tests import files
from tests.segy.shots import info, shot

TRACES, WORDS = files.line()
STANZA = "((Example: notes))".ljust(3200).encode("cp037")


def parts(lengths=(100, 100, 100), **kind):
    """The line's three shots as the bytes of three files."""
    for i, length in enumerate(lengths):
        words = {k: np.broadcast_to(v, 36)[12 * i : 12 * i + 12] for k, v in WORDS.items()}
        yield files.write(
            f"{i}.dat", TRACES[12 * i : 12 * i + 12, :length], **words | kind
        ).read_bytes()


def padded(lengths):
    return TRACES * (np.arange(100) < np.repeat(lengths, 12)[:, None])


def test_inputs_of_any_kind_are_joined_selected_and_sorted(seisproc):
    list(parts(code=1))
    Path("1.dat").write_bytes(list(parts(su=True, order="<"))[1])
    files.write("clean.sgy", TRACES, **WORDS | {"tracl": np.tile(1 + np.arange(12), 3)})
    seisproc("convert", "0.dat", "1.dat", "2.dat", "out.sgy")
    for found, expected in zip(files.read("out.sgy"), files.read("clean.sgy"), strict=True):
        np.testing.assert_array_equal(found, expected)
    seisproc("convert", "2.dat", "0.dat", "1.dat", "out.sgy", "--select", "2:3", "--sort", "fldr")
    np.testing.assert_array_equal(files.read("out.sgy")[0], TRACES[12:])
    assert "Name OUT last" in seisproc("convert", "0.dat", "1.dat", "clean.sgy", status=1).output
    assert "--force" in seisproc("convert", "0.dat", "1.dat", "2.dat", status=1).output
    seisproc("convert", "0.dat", "1.dat", "clean.sgy", "--force")
    assert len(files.read("clean.sgy")[0]) == 24


def test_unlike_inputs_are_refused_or_padded(seisproc):
    list(parts((80, 100, 90)))
    assert "--pad" in seisproc("convert", "0.dat", "1.dat", "out.sgy", status=1).output
    seisproc("convert", "0.dat", "1.dat", "2.dat", "out.sgy", "--pad")
    np.testing.assert_array_equal(files.read("out.sgy")[0], padded((80, 100, 90)))
    files.write("2.dat", TRACES, dt=2000, binary={3217: ("H", 2000)})
    assert "interval" in seisproc("convert", "1.dat", "2.dat", "out.sgy", status=1).output


@pytest.mark.parametrize("lengths", [(100, 70, 85), (40, 100, 100), (100, 20, 20)])
@pytest.mark.parametrize("kind", [{}, {"su": True, "order": "<"}, {"code": 3}])
def test_traces_of_varying_length_are_padded_on_request(seisproc, lengths, kind):
    first, *later = parts(lengths, **kind)
    Path("in.dat").write_bytes(first + b"".join(p[0 if "su" in kind else 3600 :] for p in later))
    assert "--pad" in seisproc("info", "in.dat", status=1).output
    seisproc("convert", "in.dat", "out.sgy", "--pad")
    np.testing.assert_array_equal(files.read("out.sgy")[0], padded(lengths))


@pytest.mark.parametrize(
    ("lengths", "kind"),
    [
        ((100, 100, 100), {"code": 1, "order": "<", "encoding": "ascii"}),
        ((90, 90, 90), {}),  # the file headers are as long as six traces
        ((100, 100, 100), {"ns": 0, "dt": 0}),
        ((100, 60, 100), {"binary": {3505: ("h", 1)}, "stanzas": STANZA}),
    ],
)
def test_files_end_to_end_lose_no_trace(seisproc, lengths, kind):
    Path("in.sgy").write_bytes(b"".join(parts(lengths, **kind)))
    assert "convert --" in seisproc("info", "in.sgy", status=1).output
    seisproc("convert", "in.sgy", "out.sgy", "--salvage")
    np.testing.assert_array_equal(files.read("out.sgy")[0], padded(lengths)[:, : max(lengths)])


def test_files_end_to_end_may_be_cut_short_too(seisproc):
    Path("in.sgy").write_bytes(b"".join(parts())[:-50])
    seisproc("convert", "in.sgy", "out.sgy", "--salvage")
    np.testing.assert_array_equal(files.read("out.sgy")[0], TRACES[:-1])


@pytest.mark.parametrize(
    ("given", "byte"),
    [
        ({"binary": {3505: ("h", 1)}}, 3505),
        ({"binary": {3505: ("h", -1)}}, 3505),
        ({"binary": {3505: ("h", 3)}, "stanzas": STANZA}, 3505),
        ({"stanzas": 2 * STANZA, "order": "<"}, 3505),
        ({"binary": {3501: ("B", 2), 3507: ("H", 0x4040)}}, 3507),
        ({"binary": {3501: ("B", 2), 3507: ("H", 3)}}, 3507),
        ({"binary": {3501: ("B", 2)}, "extension": lambda i: bytes(240)}, 3507),
    ],
)
def test_a_wrong_count_of_extra_headers_is_overruled_aloud(seisproc, given, byte):
    files.write("in.sgy", TRACES, **WORDS | given)
    assert f"byte {byte} announces" in seisproc("convert", "in.sgy", "out.sgy", "--salvage").output
    np.testing.assert_array_equal(files.read("out.sgy")[0], TRACES)


@pytest.mark.parametrize("count", [1, 3])
def test_a_sample_count_that_wrapped_or_is_in_the_extension(seisproc, count):
    traces = np.random.default_rng(0).normal(size=(count, 140_000))
    files.write("in.sgy", traces)
    assert info(seisproc, "in.sgy")["samples"] == 140_000
    binary = {3501: ("B", 2), 3507: ("I", 1), 3221: ("H", 0)}
    extension = bytes(136) + (140_000).to_bytes(4, "big") + bytes(92) + b"SEG00001"
    files.write("in.sgy", traces, binary=binary, ns=0, extension=lambda i: extension)
    assert info(seisproc, "in.sgy")["samples"] == 140_000


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("su", [True, False])
@pytest.mark.parametrize("traces", [TRACES, shot()], ids=["whole numbers", "fractions"])
def test_samples_may_have_the_other_byte_order(seisproc, order, su, traces):
    files.write("in.dat", traces.byteswap(), order=order, su=su)
    assert "byte order" in seisproc("convert", "in.dat", "out.sgy").output
    np.testing.assert_array_equal(files.read("out.sgy")[0], traces)


def test_delays_are_aligned_on_request(seisproc):
    def pulse(times):
        return np.exp(-(((times - 0.3) / 0.02) ** 2))

    delays = np.array([120, 100, 141, 110])
    files.write("in.sgy", pulse(delays[:, None] / 1000 + 0.004 * np.arange(100)), delrt=delays)
    seisproc("convert", "in.sgy", "out.su", "--align")
    assert info(seisproc, "out.su")["start_times"] == [0.1, 0.1]
    expected = np.tile(pulse(0.1 + 0.004 * np.arange(111)), (4, 1))
    np.testing.assert_allclose(files.read("out.su")[0], expected, atol=0.003)


@pytest.mark.parametrize("stale", [{"ns": 0, "dt": 0}, {"ns": 2001}])
def test_a_method_states_the_sampling_in_both_headers_and_adds_no_text(seisproc, stale):
    files.write("in.sgy", TRACES, binary={3505: ("h", 1)}, stanzas=STANZA, **WORDS | stale)
    seisproc("subtract", "in.sgy", "in.sgy", "out.sgy", "--subtract", "direct", "--no-qc")
    short = np.fromfile("out.sgy", ">u2")
    assert short[[1608, 1610, 1752]].tolist() == [4000, 100, 0]
    assert np.all(short[1800:].reshape(36, -1)[:, 57:59] == [100, 4000])


def test_su_gets_no_midpoint_in_its_own_words(seisproc):
    files.write("in.sgy", TRACES, cdpx=4321, iline=5, delrt=1000, sctrh=-10, **WORDS)
    assert "inline" in seisproc("convert", "in.sgy", "out.su").output
    assert not files.read("out.su")[1][:, 180:].any()
    assert info(seisproc, "out.su")["start"] == 0.1


def test_convert_stands_in_a_pipe(seisproc):
    files.write("in.sgy", TRACES, **WORDS)
    stream = seisproc("convert", "in.sgy", "-").stdout_bytes
    np.testing.assert_array_equal(np.frombuffer(stream, "f4").reshape(36, -1)[:, 60:], TRACES)
    assert CliRunner().invoke(main, ["convert", "-", "out.sgy"], input=stream).exit_code == 0
    np.testing.assert_array_equal(files.read("out.sgy")[1], files.read("in.sgy")[1])
    assert files.listing() == ["in.sgy", "out.sgy"]


@pytest.mark.parametrize(
    ("opening", "name"),
    [
        (b"\x55\x3a\x01\x00", "SEG-2"),
        (b"\x3a\x55\x00\x01", "SEG-2"),
        (b"\x01\x23\x80\x58", "SEG-D"),
        (b"   1SD3.0RECORD", "SEG-D"),
    ],
)
def test_recorders_formats_are_named(seisproc, opening, name):
    Path("in.dat").write_bytes(opening + np.random.default_rng(0).bytes(9000))
    assert f"this is {name}" in seisproc("info", "in.dat", status=1).output
