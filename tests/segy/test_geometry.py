"""Headers become the same metres and the same gathers, however they were written."""

import numpy as np
import pytest

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Gather, Geometry, Wavelet
from seisproc.segy.dialect import Dialect
from seisproc.segy.survey import Survey, read_gather
from seisproc.segy.words import parse_header_map
from seisproc.segy.writer import write_gather, write_wavelet
from tests import files

TRACES, WORDS = files.line()
OFFSETS, SX, GX = WORDS["offset"], WORDS["sx"], WORDS["gx"]
SCALARS = np.resize([-100, -10, 1, 0, -1000], 36)
PER_METRE = np.maximum(-SCALARS, 1)
FOOT = 0.3048


def rotated(degrees):
    east, north = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    ends = {"s": SX, "g": GX}
    words = {f"{end}x": 100 * (612_345 + east * along) for end, along in ends.items()}
    words |= {f"{end}y": 100 * (7_012_345 + north * along) for end, along in ends.items()}
    return words | {"scalco": -100}


SAME_GEOMETRY = {
    "scalars by trace": {"scalco": SCALARS, "sx": SX * PER_METRE, "gx": GX * PER_METRE}
    | {"scalel": SCALARS, "sdepth": 6 * PER_METRE, "gelev": -9 * PER_METRE},
    "feet": {"binary": {3255: ("h", 2)}, "scalco": -100, "scalel": -100, "offset": OFFSETS / FOOT}
    | {"sx": 100 * SX / FOOT, "gx": 100 * GX / FOOT, "sdepth": 600 / FOOT, "gelev": -900 / FOOT},
    "no coordinates": {"sx": 0, "gx": 0},
    "no offsets": {"offset": 0},
    "source coordinates only": {"sx": 600_000 + SX, "sy": 7_000_000, "gx": 0},
    "no record numbers": {"fldr": 0},
    "one record number": {"fldr": 7},
    "a record number for each trace": {"fldr": np.arange(36)},
    "source points only": {"fldr": 0, "ep": WORDS["fldr"], "sx": 0, "gx": 0},
    **{f"bearing {degrees}": rotated(degrees) for degrees in (0, 37, 180, 250)},
}


@pytest.fixture
def survey(tmp_path):
    def make(dialect=None, grouping="shot", **words):
        return Survey.open(
            files.write(tmp_path / "in.sgy", TRACES, **WORDS | words), dialect, grouping
        )

    return make


@pytest.mark.parametrize("name", SAME_GEOMETRY)
def test_offsets_depths_and_shots_are_the_same(survey, name):
    with notes.collect() as noted:
        opened = survey(**SAME_GEOMETRY[name])
        assert len(opened) == 3
    geometry = opened.read(opened.gather_traces(1)).geometry
    np.testing.assert_allclose(geometry.offset, OFFSETS[:12], atol=0.02)
    np.testing.assert_allclose(geometry.source_depth, 6, atol=0.01)
    np.testing.assert_allclose(geometry.receiver_depth, 9, atol=0.01)
    assert not noted.warnings
    assert opened.locator.doubt is None


def test_a_split_spread_is_signed_even_if_the_offset_word_is_not(survey):
    split = OFFSETS - 240
    geometry = survey(gx=SX + split, offset=abs(split)).geometry()
    np.testing.assert_allclose(geometry.offset, split)


def test_traces_in_any_order_make_the_same_gathers(tmp_path):
    order = np.random.default_rng(1).permutation(36)
    words = {name: np.broadcast_to(value, 36)[order] for name, value in WORDS.items()}
    path = files.write(tmp_path / "in.sgy", TRACES[order], **words)
    for grouping, key in (("shot", "fldr"), ("cdp", "cdp"), ("offset", "offset")):
        opened = Survey.open(path, grouping=grouping)
        expected = [np.flatnonzero(words[key] == value) for value in np.unique(words[key])]
        assert [opened.gather_traces(i).tolist() for i in range(len(opened))] == [
            traces.tolist() for traces in expected
        ]


def test_delay_follows_its_scalar_and_may_change_between_shots(survey):
    opened = survey(delrt=np.repeat([1000, 100, 200], 12), sctrh=np.repeat([-10, 0, 1], 12))
    assert [opened.read(opened.gather_traces(i)).start for i in range(3)] == [0.1, 0.1, 0.2]
    with pytest.raises(InputError, match=r"different times.*start="):
        opened.read(np.arange(36))


def test_junk_words_are_ignored_aloud(survey):
    with notes.collect() as noted:
        geometry = survey(scalco=32, sdepth=8058).geometry()
    np.testing.assert_allclose(geometry.offset, OFFSETS)
    assert not geometry.source_depth.any()
    assert ["header_map=" in warning for warning in noted.warnings] == [True, True]


def test_degrees_are_projected_aloud(survey):
    arcseconds = 1000 * 3600 / 55_800  # m in a degree of longitude at 60 north
    north = 1000 * 3600 * 60
    with notes.collect() as noted:
        opened = survey(
            counit=2, scalco=-1000, sx=SX * arcseconds, gx=GX * arcseconds, sy=north, gy=north
        )
    np.testing.assert_allclose(opened.geometry().offset, OFFSETS, atol=0.1)
    assert "coordinates=" in noted.warnings[0]


def test_offsets_that_contradict_the_coordinates_stop_a_method(seisproc):
    files.write("in.sgy", TRACES, **WORDS | {"sx": 100 * SX, "gx": 100 * GX})
    assert "--coordinates ignore" in seisproc("fsme", "in.sgy", "out.sgy", status=1).output
    assert "--coordinates ignore" in seisproc("info", "in.sgy").output
    trusted = read_gather("in.sgy", Dialect(coordinates="ignore"))
    np.testing.assert_allclose(trusted.geometry.offset, OFFSETS)


@pytest.mark.parametrize("order", "<>")
def test_words_can_be_mapped_to_other_bytes(survey, order):
    dialect = Dialect(
        header_map=parse_header_map({"Offset": "181", "sdepth": "none"}), units="feet"
    )
    geometry = survey(dialect, order=order, offset=0, sx=0, gx=0, cdpx=OFFSETS).geometry()
    np.testing.assert_allclose(geometry.offset, FOOT * OFFSETS)
    assert not geometry.source_depth.any()


def test_one_junk_scalar_spoils_no_other_trace(survey):
    with notes.collect():
        opened = survey(scalel=np.where(np.arange(36) == 5, 77, -100), sdepth=600)
    np.testing.assert_array_equal(np.delete(opened.geometry().source_depth, 5), 6)


def test_a_section_is_cut_where_its_start_time_changes(survey):
    opened = survey(grouping="block", delrt=np.repeat([100, 200], 18))
    assert [opened.read(opened.gather_traces(i)).start for i in range(len(opened))] == [0.1, 0.2]


def test_info_names_what_a_method_would_mix_up(seisproc):
    files.write("in.sgy", TRACES, trid=np.resize([11, 12], 36), delrt=np.arange(36), **WORDS)
    text = seisproc("info", "in.sgy").output
    assert "start at different times" in text
    assert "pressure, vertical" in text


@pytest.mark.parametrize("name", ["new.sgy", "new.su"])
def test_a_written_gather_reads_back(tmp_path, name):
    geometry = Geometry.from_offsets(12.5 * np.arange(-5, 31), 6.25, np.linspace(8, 43, 36))
    write_gather(tmp_path / name, Gather(TRACES, 0.002, geometry, start=-0.1))
    gather = read_gather(tmp_path / name)
    np.testing.assert_array_equal(files.read(tmp_path / name)[0], TRACES)
    np.testing.assert_allclose(gather.geometry.receiver, geometry.receiver)
    assert (gather.interval, gather.start) == (0.002, -0.1)


@pytest.mark.parametrize("name", ["w.sgy", "w.su"])
def test_a_start_between_milliseconds_is_kept(seisproc, name):
    write_wavelet(name, Wavelet(TRACES[0], 0.0005, start=-0.0125))
    assert read_gather(name).start == pytest.approx(-0.0125)
    seisproc("convert", name, f"later_{name}", "--start", "0.0205")
    assert read_gather(f"later_{name}").start == pytest.approx(0.0205)
