"""Reading, writing and plotting from Python."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import seisproc
from seisproc.errors import InputError
from tests import files

FEET = {3255: ("H", 2)}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def records(path, samples=20):
    return np.fromfile(path, np.uint8)[3600:].reshape(-1, 240 + 4 * samples)


def survey(**others):
    """Three shots of eight traces, with random bytes in words that seisproc does not read."""
    shot, channel = np.divmod(np.arange(24), 8)
    rng = np.random.default_rng(0)
    words = {"fldr": 1 + shot, "sx": 50 * shot, "gx": 50 * shot + 100 + 25 * channel}
    words |= {"offset": 100 + 25 * channel, "gelev": -10, "sdepth": 6, "scalel": 1, "scalco": 1}
    path = files.write("in.sgy", rng.normal(size=(24, 20)), text="C 1 MY LINE", **words | others)
    changed = records(path)
    for first, last in ((4, 8), (12, 16), (118, 180), (218, 240)):
        changed[:, first:last] = rng.integers(1, 255, (24, last - first))
    changed[:, 63], changed[:, 99] = 200, 12  # the water's depth, and a static
    path.write_bytes(path.read_bytes()[:3600] + changed.tobytes())
    return seisproc.read(path)


@pytest.mark.parametrize("binary", [{}, FEET])
def test_processing_keeps_every_header_byte(binary):
    shots = survey(binary=binary)
    seisproc.write("out.sgy", (s.with_traces(2 * s.traces)[::2].with_depths() for s in shots[1:]))
    assert (records("out.sgy")[:, :240] == records("in.sgy")[8::2, :240]).all()
    assert "MY LINE" in Path("out.sgy").read_bytes()[:80].decode("cp037")
    last = seisproc.read("out.sgy")[-1]
    assert (last.traces == 2 * shots[2].traces[::2]).all()
    assert (last.geometry.offset == shots[2].geometry.offset[::2]).all()


@pytest.mark.parametrize("binary", [{}, FEET])
def test_changed_geometry_and_sampling_are_written(binary):
    shot = survey(binary=binary)[1].with_depths(receiver=np.linspace(7.25, 9, 8))
    receiver = shot.geometry.receiver + np.array([0.37, 0, 0])
    geometry = replace(shot.geometry, receiver=receiver, live=np.arange(8) != 3, cdp=np.arange(8))
    changed = replace(shot, traces=shot.traces[:, ::2], interval=0.008, geometry=geometry)
    seisproc.write("out.sgy", replace(changed, start=0.0125))
    (found,) = seisproc.read("out.sgy")
    assert (found.samples, found.interval, found.start) == (10, 0.008, 0.0125)
    for name in ("source", "receiver", "live", "cdp"):
        expected = getattr(geometry, name)
        np.testing.assert_allclose(getattr(found.geometry, name), expected, atol=1e-3)
    assert (found.headers[:, 118:180] == shot.headers[:, 118:180]).all()
    # Words that share a scalar with a changed one keep their meaning.
    live = found.headers[geometry.live]
    for word, kind, scalar, value in ((60, 4, 68, 200), (98, 2, 214, 12)):
        stored = live[:, word : word + kind].copy().view(f">i{kind}")
        assert (stored / -live[:, scalar : scalar + 2].copy().view(">i2") == value).all()


def test_moving_receivers_spares_seismic_unixs_own_words():
    traces, words = files.line(1)
    (shot,) = seisproc.read(files.write("in.su", traces, su=True, cdpx=10**9, **words))
    geometry = replace(shot.geometry, receiver=shot.geometry.receiver + np.array([0.125, 0, 0]))
    seisproc.write("out.su", replace(shot, geometry=geometry))
    (found,) = seisproc.read("out.su")
    np.testing.assert_allclose(found.geometry.receiver, geometry.receiver)
    assert (found.headers[:, 180:] == shot.headers[:, 180:]).all()


def test_options_and_grouping_are_keywords():
    survey()
    by_offset = seisproc.read("in.sgy", gather="offset", interval=0.002, header_map="sdepth=none")
    assert (len(by_offset), len(by_offset[0]), by_offset[0].interval) == (8, 3, 0.002)
    assert not by_offset[0].geometry.source_depth.any()
    with pytest.raises(InputError, match="Did you mean 'interval'"):
        seisproc.read("in.sgy", intervall=0.002)


def test_a_failed_write_leaves_nothing():
    shots = survey()
    before = Path("in.sgy").read_bytes()
    with pytest.raises(InputError, match=r"20 samples.*another 5"):
        seisproc.write("out.sgy", [shots[0], shots[1].with_traces(shots[1].traces[:, :5])])
    with pytest.raises(InputError, match="read from this file"):
        seisproc.write("in.sgy", shots)
    assert [path.name for path in Path().iterdir()] == ["in.sgy"]
    assert Path("in.sgy").read_bytes() == before


def test_a_stack_gets_headers_of_its_own():
    shot = survey()[0]
    stack = replace(shot, traces=shot.traces.sum(axis=0)[None], geometry=shot.geometry[:1])
    seisproc.write("out.su", stack)
    assert (seisproc.read("out.su")[0].traces == stack.traces).all()


def test_water_depths_are_written():
    geometry = seisproc.Geometry.from_positions([0, 0, 6], [50, 0, 9], water_depth=81.5)
    seisproc.write("out.sgy", seisproc.Gather(np.ones((1, 20)), 0.004, geometry))
    assert seisproc.read("out.sgy")[0].geometry.water_depth.tolist() == [81.5]


def test_a_wavelet_comes_back():
    seisproc.write("w.sgy", seisproc.Wavelet(np.float32([0, 1, -2]), 0.002, -0.004))
    found = seisproc.read_wavelet("w.sgy")
    assert found.amplitudes.tolist() == [0, 1, -2]
    assert repr(found) == "<Wavelet: 3 samples at 0.002 s from -0.004 s>"


def test_each_prints_in_one_line():
    shots = survey()
    assert repr(shots[1:]) == "<2 gathers of in.sgy, by shot>"
    assert "8 traces, 20 samples at 0.004 s from 0 s, offsets 100 to 275 m>" in repr(shots[0])
    assert "sources at 6 m, receivers at 10 m>" in repr(shots[0].geometry)
    assert "0 traces" in repr(shots[0][:0])


def test_plot_draws_on_the_axes_given():
    shot, ax = survey()[0], Figure().subplots()
    assert seisproc.plot(shot, ax, gain=0, clip=2) is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Offset (m)", "Time (s)")
    np.testing.assert_allclose([*ax.get_xlim(), *ax.get_ylim()], [87.5, 287.5, 0.078, -0.002])
    assert (ax.images[0].get_array() == shot.traces.T).all()
    assert ax.images[0].get_clim() == (-2, 2)


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("Give --wavelet, or lower --top-frequency", "Give wavelet=, or lower top_frequency="),
        ("Use --earth 1d (--direct-wave)", 'Use earth="1d" (direct_wave=)'),
        ("Check --samples 500. Or --q", "Check samples=500. Or absorption="),
        ("Give --vp, --vs and --density", "Give velocities= and density="),
        ("Use --subtract direct", "Use the command's --subtract direct"),
        ("In a--b.sgy, `seisproc convert --salvage`", "In a--b.sgy, `seisproc convert --salvage`"),
    ],
)
def test_messages_name_arguments_except_in_a_command(flags, arguments):
    error = InputError("wrong", flags)
    assert str(error) == f"wrong. {arguments}."
    with pytest.warns(seisproc.notes.ProcessingWarning) as caught:
        seisproc.notes.warn(flags)
    assert str(caught[0].message) == arguments
    with seisproc.errors.command_line():
        assert str(error) == f"wrong. {flags}."
