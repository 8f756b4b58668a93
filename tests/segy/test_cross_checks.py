"""Headers that contradict each other, or the traces, never mislead in silence."""

import struct

import numpy as np
import pytest

import seisproc as package
from seisproc import notes
from seisproc.segy.survey import Survey
from tests import files
from tests.segy.shots import OFFSETS, info, shot, words

LINE, THREE = np.tile(shot(), (3, 1)), np.tile(OFFSETS, 3)
BARE = {"offset": THREE, "sdepth": 8, "gelev": -18}
NUMBER = np.repeat(np.arange(3), 48)


def opened(tmp_path, traces, grouping="shot", **given):
    with notes.collect() as noted:
        survey = Survey.open(files.write(tmp_path / "in.dat", traces, **given), None, grouping)
        len(survey)
    return survey, " ".join(noted.warnings + noted.assumptions)


def spoilt(rows, names, change, **base):
    found = {
        k: np.array(np.broadcast_to(v, 144), float) for k, v in (words(shots=3) | base).items()
    }
    for name in names.split():
        found[name][rows] = change(found[name][rows])
    return found


STRAYS = {
    "one receiver": ([70], "gx gy", lambda v: 0),
    "both ends of the cable": ([0, 47, 48, 143], "gx gy", lambda v: 0),
    "most of a cable": (slice(50, 90), "gx gy", lambda v: 0),
    "most of the file": (np.arange(144) % 3 > 0, "gx gy", lambda v: 0),
    "one axis": ([9], "gy", lambda v: 0),
    "one source": ([48], "sx sy", lambda v: 0),
    "a whole shot's source": (slice(48, 96), "sx sy", lambda v: 0),
    "a whole shot's receivers": (slice(48, 96), "gx gy", lambda v: 0),
    "a whole shot": (slice(48, 96), "sx sy gx gy", lambda v: 0),
    "all four words": ([5, 6], "sx sy gx gy", lambda v: 0),
    "a spike": ([20], "gx", lambda v: v + 15_000),
    "a far spike": ([20], "gy", lambda v: v + 900_000),
    "a source's spike": ([100], "sx", lambda v: v - 30_000),
    "a lost scalar": ([33], "scalco", lambda v: 0),
    "an offset word": ([12], "offset", lambda v: 600),
    "a vast offset word": ([12], "offset", lambda v: 999_999),
}


@pytest.mark.parametrize("name", STRAYS)
def test_a_stray_trace_is_named_and_put_in_its_place(tmp_path, name):
    kind = {"su": True, "order": "<"} if len(name) % 2 else {}
    survey, said = opened(tmp_path, LINE, **spoilt(*STRAYS[name]), **kind)
    assert f"trace {1 + np.arange(144)[STRAYS[name][0]][0]} " in said
    assert (survey.groups.sizes.tolist(), survey.locator.doubt) == ([48] * 3, None)
    for index in range(3):
        geometry = survey.read(survey.gather_traces(index)).geometry
        np.testing.assert_allclose(geometry.offset, OFFSETS, atol=0.6)
        steps = np.hypot(*np.diff(geometry.receiver[:, :2] - geometry.source[:, :2], axis=0).T)
        np.testing.assert_allclose(steps, 12.5, atol=1.1)


def test_a_stray_keeps_its_side_of_a_split_spread(tmp_path):
    split = OFFSETS - 393.75
    given = words(split) | {"offset": abs(split)}
    given["gx"][[3, 23]] = given["gy"][[3, 23]] = 0
    np.testing.assert_allclose(
        opened(tmp_path, shot(), **given)[0].geometry().offset, split, atol=0.6
    )


@pytest.mark.parametrize(
    ("given", "trace"),
    [
        (spoilt([30], "gx gy", lambda v: 0, offset=0), 31),
        (spoilt(slice(96, 144), "sx", lambda v: v - 60_000), 97),
        (BARE | {"fldr": NUMBER, "offset": THREE * (np.arange(144) != 60)}, 61),
        (BARE | {"fldr": NUMBER, "offset": np.where(np.arange(144), THREE, 99_999)}, 1),
        (BARE | {"fldr": NUMBER, "offset": THREE * (abs(np.arange(144) - 71) > 1)}, 71),
        (BARE | {"fldr": NUMBER, "offset": THREE * (np.arange(144) != 143)}, 144),
        (spoilt([30], "gx", lambda v: v + 90_000, offset=0), 31),
        (spoilt([30], "sx sy gx gy offset", lambda v: 0), 31),
    ],
)
def test_a_stray_that_nothing_settles_stops_a_method(seisproc, given, trace):
    files.write("in.sgy", LINE, **given)
    assert f"trace {trace} " in seisproc("deghost", "in.sgy", "out.sgy", status=1).output
    assert f"trace {trace} " in " ".join(info(seisproc, "in.sgy")["problems"])
    with pytest.warns(notes.ProcessingWarning, match=f"trace {trace} "):
        package.read("in.sgy")


@pytest.mark.parametrize(
    "offsets",
    [
        np.append(0, OFFSETS[1:]),
        np.append(OFFSETS[:-2], [900, 912.5]),
        abs(OFFSETS - 130) + 300 * (OFFSETS > 680),
        abs(OFFSETS - 393.75) + 200,
        np.tile(OFFSETS[:12], 4),
        np.delete(np.tile(OFFSETS[:17], 3), [14, 15, 33]),
        np.random.default_rng(0).permutation(OFFSETS),
    ],
)
def test_gaps_split_spreads_cables_and_shuffles_break_no_run(tmp_path, offsets):
    assert opened(tmp_path, shot(), fldr=1, offset=offsets)[0].locator.doubt is None


def test_nominal_offsets_on_several_cables_are_no_strays(tmp_path):
    given = words(shots=3, bearing=0) | {"fldr": 1, "sx": 100 * 412_000}
    given |= {"gx": given["sx"] + 100 * THREE, "gy": given["sy"] + 4000 * (NUMBER - 1)}
    survey, said = opened(tmp_path, LINE, **given)
    assert not said
    np.testing.assert_allclose(survey.geometry().offset, np.hypot(THREE, 40 * (NUMBER - 1)))


CHANNEL = np.tile(1 + np.arange(48), 3)
MERGED = {
    "source points": {"fldr": 1, "ep": 7 - NUMBER},
    "records that restart": {"fldr": 1 + NUMBER % 2, "tracf": CHANNEL},
    "no channels": {"fldr": 5},
    "source points and other offsets": {"fldr": 1, "ep": 1 + NUMBER, "offset": THREE + 3 * NUMBER},
    "channels and other offsets": {"fldr": 1, "tracf": CHANNEL, "offset": THREE + 3 * NUMBER},
    "a running count": {"fldr": 5, "tracf": 1 + np.arange(144)},
    "channels alone": {"fldr": 5, "tracf": CHANNEL, "offset": 0},
    "falling offsets": {"fldr": 5, "offset": THREE[::-1]},
    "a shot fired again": {"fldr": 5, "sx": 1000, "gx": 1000 + THREE},
    "dead traces": {"fldr": 5, "trid": 1 + (np.arange(144) % 50 == 7)},
}


@pytest.mark.parametrize("name", MERGED)
def test_merged_shots_are_parted(tmp_path, name):
    survey, said = opened(tmp_path, LINE, **BARE | MERGED[name])
    found = sorted(survey.gather_traces(i).tolist() for i in range(len(survey)))
    assert found == np.arange(144).reshape(3, 48).tolist()
    assert "parted" in said


def test_repeats_that_cannot_be_parted_are_warned_of_and_a_split_spread_is_not(seisproc):
    files.write("twice.sgy", LINE, fldr=1, offset=np.repeat(OFFSETS, 3))
    assert "offsets repeat within shot 1" in info(seisproc, "twice.sgy")["said"]
    files.write("split.sgy", shot(), fldr=1, offset=abs(20 * np.arange(48) - 470))
    summary = info(seisproc, "split.sgy")
    assert (summary["gathers"], summary["said"]) == (1, "")


@pytest.mark.parametrize("kind", [{}, {"binary": {3501: ("B", 0)}}, {"su": True}])
@pytest.mark.parametrize(
    "junk", [(7, 1), (1000 + np.arange(144), 5), (3, CHANNEL), (1 + NUMBER // 2, 9)]
)
def test_junk_in_the_bin_words_neither_merges_nor_splits_cmps(tmp_path, junk, kind):
    given = BARE | {"cdp": 1 + NUMBER, "iline": junk[0], "xline": junk[1]} | kind
    assert opened(tmp_path, LINE, "cdp", **given)[0].groups.sizes.tolist() == [48] * 3


@pytest.mark.parametrize("cdp", [0, 4, 1 + np.arange(144)])
def test_sound_bins_outrank_a_useless_cmp_number(tmp_path, cdp):
    survey, said = opened(tmp_path, LINE, "cdp", **BARE, cdp=cdp, iline=1 + NUMBER, xline=4)
    assert (survey.groups.names, len(survey)) == (("inline", "crossline"), 3)
    assert "189" not in said


@pytest.mark.parametrize("kind", [{"binary": {3501: ("B", 0)}}, {"su": True}])
def test_byte_215_scales_no_delay_where_it_is_unassigned(seisproc, kind):
    files.write("in.dat", shot(), delrt=200, sctrh=-10, **kind)
    seisproc("convert", "in.dat", "out.sgy")
    assert [info(seisproc, name)["start"] for name in ("in.dat", "out.sgy")] == [0.2, 0.2]
    assert info(seisproc, "in.dat", "--header-map", "sctrh=215")["start"] == 0.02


@pytest.mark.parametrize("rounding", [np.rint, np.floor, lambda v: np.floor(v + 0.5)])
@pytest.mark.parametrize("held", ["offset", "coordinates", "both"])
@pytest.mark.parametrize("step", [12.5, 6.25])
def test_a_regular_spread_in_whole_metres_is_regular(tmp_path, rounding, held, step):
    offsets = 143 + step * np.arange(48)
    given = words(offsets, 3, 0 if step < 10 else 0.6)
    given |= {name: rounding(given[name] / 100) for name in ("sx", "sy", "gx", "gy")}
    given |= {"scalco": 1, "offset": rounding(given["offset"]) * (held != "coordinates")}
    if held == "offset":
        given |= dict.fromkeys(("sx", "sy", "gx", "gy"), 0)
    found = opened(tmp_path, LINE, **given)[0].geometry().offset.reshape(3, 48)
    np.testing.assert_allclose(np.diff(found), step, atol=1e-6)
    np.testing.assert_allclose(found[:, 0], 143, atol=0.7)


@pytest.mark.parametrize(
    "offsets",
    [
        2 + 3 * np.arange(48),
        np.cumsum(np.resize([9, 14, 11], 48)),
        (50 + 10 * np.arange(16) + 3 * np.arange(3)[:, None]).ravel(),
    ],
)
def test_whole_offsets_that_need_no_mending_stay(tmp_path, offsets):
    survey, said = opened(tmp_path, shot(), fldr=1, offset=offsets)
    assert (survey.geometry().offset.tolist(), said) == (offsets.tolist(), "")


@pytest.mark.parametrize(
    ("counit", "scalar", "per_degree"), [(3, -10_000, 1), (2, -10, 3600), (2, 1, 3600)]
)
def test_the_offset_word_beats_coarse_angles(tmp_path, counit, scalar, per_degree):
    units = per_degree * abs(scalar)
    given = {"sx": 3.21987 * units, "sy": 60.00004 * units, "counit": counit, "scalco": scalar}
    given |= {"gx": given["sx"] - units * 0.8 * OFFSETS / 55_800, "offset": OFFSETS, "fldr": 1}
    given |= {"gy": given["sy"] + units * 0.6 * OFFSETS / 111_412}
    survey, said = opened(tmp_path, shot(), **given)
    np.testing.assert_allclose(survey.geometry().offset, OFFSETS, atol=0.01)
    assert "finer offset word" in said


@pytest.mark.parametrize("side", [1, -1])
def test_a_spread_may_cross_the_date_line(tmp_path, side):
    longitude = (side * (179.996 + OFFSETS / 55_800) + 180) % 360 - 180
    given = {"sx": side * 179.996 * 3.6e6, "gx": longitude * 3.6e6, "sy": 216e6, "gy": 216e6}
    survey, _ = opened(tmp_path, shot(), counit=2, scalco=-1000, fldr=1, **given)
    np.testing.assert_allclose(abs(survey.geometry().offset), OFFSETS, atol=0.05)


def test_an_extension_wins_by_however_little_and_its_output_opens_anywhere(seisproc):
    def extension(i):
        return bytes(56) + struct.pack(">d", 8.25) + bytes(168) + b"SEG00001"

    binary = {3501: ("B", 2), 3507: ("I", 1)}
    files.write("in.sgy", shot(), binary=binary, extension=extension, **words())
    seisproc("convert", "in.sgy", "out.sgy")
    seisproc("convert", "in.sgy", "kept.sgy", "--keep-extensions")
    for name in ("in.sgy", "out.sgy", "kept.sgy"):
        summary = info(seisproc, name)
        assert (summary["source_depths"], summary["receiver_depths"]) == ([8.25] * 2, [18] * 2)
    np.testing.assert_array_equal(files.read("out.sgy")[0], shot())


def as_floats(values, kind):
    values = np.atleast_1d(values).astype(float)
    bits = [files.ibm_word(v) for v in values] if kind == "ibm" else values.astype("f4").view("u4")
    return np.array(bits, "u4").view("i4")


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", ["ibm", "f4"])
def test_float_words_are_found_or_can_be_named(seisproc, kind, order):
    lengths = {"sx": 412e3, "sy": 53e5, "gx": 412e3 - OFFSETS, "gy": 53e5, "gelev": -18.5}
    files.write(
        "in.sgy", shot(), order=order, **{k: as_floats(v, kind) for k, v in lengths.items()}
    )
    summary = info(seisproc, "in.sgy")
    assert (summary["offsets"], summary["receiver_depths"]) == ([-687.5, -100], [18.5, 18.5])
    seisproc("convert", "in.sgy", "out.sgy")
    converted = info(seisproc, "out.sgy")
    assert (converted["offsets"], converted["said"]) == ([-687.5, -100], "")
    files.write("in.sgy", shot(), order=order, offset=as_floats(OFFSETS, kind))
    assert info(seisproc, "in.sgy", "--header-map", f"offset=37:{kind}")["offsets"] == [100, 687.5]
    assert "offset=37:ibm" in seisproc("deghost", "in.sgy", "out.sgy", status=1).output


@pytest.mark.parametrize(
    ("given", "options"),
    [
        ({"sdepth": 0, "selev": -8}, []),
        ({"sdepth": 0, "selev": -80, "gelev": -180, "scalel": -10}, ["--header-map", "sdepth=45"]),
        ({"sdepth": -8}, []),
        ({"gelev": np.where(np.arange(48) == 4, -2e9, -18)}, []),
        ({"sdepth": np.where(np.arange(48) == 4, 99_999, 8)}, []),
        ({"sdepth": np.where(np.arange(48) == 0, 0, 8)}, []),
        ({"sdepth": np.where(np.arange(48) == 0, 800, 8)}, []),
        ({"gelev": np.where(abs(np.arange(48) - 30) < 2, -180, -18)}, []),
    ],
)
def test_depths_in_other_conventions_or_with_junk_among_them(seisproc, given, options):
    files.write("in.sgy", shot(), **words() | given)
    summary = info(seisproc, "in.sgy", *options)
    assert (summary["source_depths"], summary["receiver_depths"]) == ([8, 8], [18, 18])
    assert "-depth" in summary["said"]


@pytest.mark.parametrize(
    "depths", [np.linspace(5, 60, 48), np.tile([10, 10, 30], 16), np.repeat([20, 90], [40, 8])]
)
def test_depths_that_vary_as_cables_and_seabeds_do_are_no_junk(tmp_path, depths):
    survey, said = opened(tmp_path, shot(), **words() | {"gelev": -np.rint(depths)})
    assert (survey.geometry().receiver_depth.tolist(), said) == (np.rint(depths).tolist(), "")


@pytest.mark.parametrize("gelev", [-18, 0])
def test_a_source_depth_alone_may_be_in_the_wrong_unit(seisproc, gelev):
    files.write("in.sgy", shot(source=4), **words() | {"sdepth": 40, "gelev": gelev})
    command = ("deghost", "in.sgy", "out.sgy", "--dry-run")
    assert "source depth of 40 m" in seisproc(*command).output
    assert "WARNING" not in seisproc(*command, "--source-depth", "4").output


@pytest.mark.parametrize(
    ("offsets", "remark"),
    [
        (OFFSETS[::-1], "reversed"),
        (OFFSETS + 200, "too long"),
        (2 * OFFSETS, "times their true size"),
    ],
)
def test_the_direct_wave_shows_a_misdescribed_spread(seisproc, offsets, remark):
    files.write("in.sgy", shot(direct=True), **words(offsets))
    assert remark in info(seisproc, "in.sgy")["said"]


@pytest.mark.parametrize("factor", [1, 10, 100, 0.1, 2, 1 / 0.3048])
@pytest.mark.parametrize("ghosts", [True, False])
def test_the_notches_show_depths_in_the_wrong_unit(seisproc, factor, ghosts):
    depths = {"sdepth": 800 * factor, "gelev": -1800 * factor, "scalel": -100}
    files.write("in.sgy", shot(ghosts=ghosts), **words() | depths)
    assert ("notches contradict" in info(seisproc, "in.sgy")["said"]) == (ghosts and factor != 1)


@pytest.mark.parametrize("noise", [0, 0.002])
@pytest.mark.parametrize(
    ("factor", "remedy"),
    [(1 / 0.3048, "--units feet"), (100, "geometry"), (10, "geometry"), (0.1, "geometry")],
)
def test_the_direct_wave_shows_offsets_in_the_wrong_unit(seisproc, factor, remedy, noise):
    traces = shot(direct=True) + noise * np.random.default_rng(0).normal(size=(48, 280))
    files.write("in.sgy", traces, **words(OFFSETS * factor))
    assert remedy in info(seisproc, "in.sgy")["said"]
    assert remedy in seisproc("deghost", "in.sgy", "out.sgy", status=1).output
    seisproc("deghost", "in.sgy", "out.sgy", "--units", "metres", "--dry-run")


@pytest.mark.parametrize(("wrong", "used"), [("offset", "coordinates"), ("scalco", "offset word")])
def test_the_direct_wave_chooses_between_offsets_and_coordinates(seisproc, wrong, used):
    change = {"offset": OFFSETS / 0.3048, "scalco": -10}[wrong]
    files.write("in.sgy", shot(direct=True), **words() | {wrong: change})
    summary = info(seisproc, "in.sgy")
    assert f"agrees with the {used}" in summary["said"]
    np.testing.assert_allclose(summary["offsets"], [100, 687.5], atol=0.6)


def test_a_refraction_at_the_speed_of_water_in_feet_raises_no_alarm(seisproc):
    phase = (np.pi * 30 * (0.004 * np.arange(280) - 0.06 - OFFSETS[:, None] / 4920)) ** 2
    files.write("in.sgy", shot(direct=True) + 0.1 * (1 - 2 * phase) * np.exp(-phase), **words())
    assert not info(seisproc, "in.sgy")["said"]


@pytest.mark.parametrize(
    ("trace", "number", "located", "shuffled", "gathers"),
    [
        (17, 99, True, False, 3),
        (12, 1, True, False, 3),
        (17, 0, True, True, 3),
        (17, 99, False, False, 3),
        (12, 99, False, False, 4),  # between two shots, with nothing to tell which
    ],
)
def test_a_trace_with_a_wrong_record_number(seisproc, trace, number, located, shuffled, gathers):
    traces, line = files.line(3)
    line["fldr"][trace] = number
    order = np.random.default_rng(0).permutation(36) if shuffled else np.arange(36)
    line = {name: np.broadcast_to(value, 36)[order] for name, value in line.items()}
    files.write("in.sgy", traces, **line | ({} if located else {"sx": 0, "gx": 0}))
    found = info(seisproc, "in.sgy")
    assert (found["gathers"], found["traces_per_gather"][1]) == (gathers, 12)
    assert f"(byte 9) of trace {1 + list(order).index(trace)} seems wrong" in found["said"]


def test_a_shot_of_one_trace_at_its_own_source_is_a_shot(seisproc):
    traces, line = files.line(3)
    files.write("in.sgy", traces[:25], **{k: np.broadcast_to(v, 36)[:25] for k, v in line.items()})
    found = info(seisproc, "in.sgy")
    assert found["gathers"] == 3
    assert "byte 9" not in found["said"]
