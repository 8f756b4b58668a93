"""Picks as other programs export them give the plain table's result, or name the line."""

import csv
import io
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from seisproc import notes
from seisproc.errors import InputError
from seisproc.segy.survey import Survey
from seisproc.segy.wavelets import read_wavelets
from seisproc.text.absorption import read_absorption
from seisproc.text.picks import GRID, LINE, format_horizons, read_horizons, read_velocity, relocated
from seisproc.text.tables import read_table

SAMPLES = Path(__file__).parents[2] / "sample_data"


@pytest.fixture(scope="module")
def cmps():
    """CDPs 10 and 20, on inline 5 at crosslines 7 and 8, 25 m apart."""
    at = np.array([[1000.0, 2000, 0], [1025, 2000, 0]])
    two = Survey.open(SAMPLES / "cmps.sgy").geometry()[:2]
    numbers = {"cdp": [10, 20], "inline": [5, 5], "crossline": [7, 8], "located": [True, True]}
    return replace(two, source=at, receiver=at, **{k: np.array(v) for k, v in numbers.items()})


@pytest.fixture(autouse=True)
def said(tmp_path, monkeypatch):
    """Work in a new folder, and give what the user has been told so far."""
    monkeypatch.chdir(tmp_path)
    with notes.collect() as noted:
        yield lambda: " ".join(noted.warnings + noted.assumptions)


def saved(text, name="top.dat"):
    Path(name).write_text(text, "utf-8")
    return Path(name)


def table(header, time=1, velocity=1, separator=","):
    picks = [(10, 0.5, 1524), (10, 1.25, 1828.8), (20, 0.6, 1524), (20, 1.5, 2133.6)]
    rows = [separator.join(f"{n:g}" for n in (c, t * time, v * velocity)) for c, t, v in picks]
    return "\n".join([header, *rows, ""])


PLAIN = table("cdp,time,velocity")
CARDS = "HANDVEL       10\n     500    1524    1250  1828.8\nHANDVEL 20\n600 1524\n1500 2133.6\n"
VELOCITIES = {
    "ms": table("CDP,TIME (ms),VELOCITY (m/s)", 1e3),
    "feet": table("CMP No.;TWT [msec];Vrms [ft/sec]", 1e3, 1 / 0.3048, ";"),
    "suffixes": table("cdp twt_ms vel_rms_km/s", 1e3, 1e-3, " "),
    "spaced names": table("CDP  Time ms  RMS Velocity", 1e3, 1, "  "),
    "row of units": table("cdp,t0,vnmo\n,ms,km/s", 1e3, 1e-3),
    "units in a title": table("# times in ms, velocities in ft/s\ncdp,t,v", 1e3, 1 / 0.3048),
    "title misleads": table("converted from ms and ft/s\ncdp,time,velocity"),
    "title quotes sunmo": table("made by sunmo vnmo=1500\ncdp,time,velocity"),
    "surest name": PLAIN.replace("\n", ",7,8\n").replace("velocity,7,8", "velocity,twt,v"),
    "su": "cdp=10,20\ntnmo=0.5,1.25\nvnmo=1524,1828.8\ntnmo=0.6,1.5\nvnmo=1524,2133.6\n",
    "su script": "# cdp time velocity\nsunmo cdp=10,20 \\\n tnmo=.5,1.25 vnmo=1524,\\\n1828.8 \\\n"
    "tnmo=0.6,\n  1.5 vnmo=1524,2133.6 smute=2 # deep\n",
    "su by cdp": "cdp=10 tnmo=.5,1.25 vnmo=1524,1828.8\ncdp=20 tnmo=.6,1.5 vnmo=1524,2133.6",
    "handvel": "*CALL   DEFINE  CDP\n" + CARDS + "END\n",
    "handvel touching": "HANDVEL 00000010\n     5001524.0001250.0001828.800       0       0\n"
    + "HANDVEL       20\n600.00001524.000    1500  2133.6".ljust(17 + 72)
    + "00000004",
}


@pytest.mark.parametrize("name", VELOCITIES)
def test_velocities_read_the_same_in_every_form(cmps, name):
    field, words = read_velocity(saved(VELOCITIES[name]), cmps)
    assert words == LINE
    assert field.locations.points.tolist() == [[10], [20]]
    np.testing.assert_allclose([f.times for f in field.functions], [[0.5, 1.25], [0.6, 1.5]])
    found = [f.velocities for f in field.functions]
    np.testing.assert_allclose(found, [[1524, 1828.8], [1524, 2133.6]])


def test_su_parameters_with_no_cdp_serve_every_cmp(cmps, said):
    field, words = read_velocity(saved("tnmo=0,2 vnmo=1500,2500"), cmps)
    assert (words, field.functions[0].velocities.tolist()) == (GRID, [1500, 2500])
    assert "every CMP" in said()


@pytest.mark.parametrize(
    "null", ["1e30", "1.0E+30", "3.4028235E+38", "-999.25", "-9999.00", "99999", "NaN", "", "#N/A"]
)
def test_nulls_are_skipped_and_reported(cmps, said, null):
    field, _ = read_velocity(saved(PLAIN + f"20,{null},2500\n20,3,{null}\n"), cmps)
    assert field.functions[1].times.tolist() == [0.6, 1.5]
    assert "skipped 2 rows with a null time or velocity (line 6, 7)" in said()


def test_rows_that_are_commented_out_are_reported(cmps, said):
    read_velocity(saved(PLAIN + "# checked, twice\n#20,3,2500\n"), cmps)
    assert "skipped 1 row commented out with # (line 7)" in said()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("cdp,time,velocity", 1e3), "line 2: The time 500 looks like milliseconds"),
        (table("cdp,time (ms),velocity"), "line 2: The time 0.5 looks like seconds"),
        (table("cdp,time,vint"), "line 1: none of the columns 'cdp,time,vint' is the velocity"),
        (table("cdp,time,velocity (interval)"), "line 1: the velocity column is in interval"),
        (table("cdp,twt,tnmo,vrms"), "line 1: two columns give the time"),
        (PLAIN + "#REF!,2,2500\n", "line 6: the cdp is '#REF!'"),
        (PLAIN + "-9999,2,2500\n", "line 6: the cdp is '-9999', which is a null"),
        (PLAIN + '"1,020",2,2500\n', "line 6: the cdp is '1,020', where"),
        ("cdp;time;velocity\n1.020;0,5;1500\n", "line 2: the cdp is '1.020', where"),
        ("cdp,time,velocity\n10,nan,1500\n", "line 2: every row's"),
        ("cdp=10,20\ntnmo=1\nvnmo=1500\n", "line 3: there are 2 CDPs, 1 tnmo="),
        ("cdp=10\ntnmo=1,2\nvnmo=1500\n", "line 3: vnmo= has 1 values"),
        ("cdp=10\ntnmo=1,2\nvnmo=1500,l600\n", "line 2 with 3: the velocity is 'l600'"),
        (CARDS + "2000\n", "line 6: the card has 1 values"),
        ("400 1500\n" + CARDS, "line 1: these values come before any HANDVEL"),
        ("HANDVEL\n400 1500\n", "line 1: the card has no CDP"),
        ("HANDVEL 5 7\n400 1500\nHANDVEL 5 8\n500 1500\n", "line 3: 5 begins an earlier card"),
        ("HANDVEL 10\n0.4 1500\n", "line 2: The time 0.4 looks like seconds"),
    ],
)
def test_doubtful_velocities_name_their_line(cmps, text, message):
    with pytest.raises(InputError) as caught:
        read_velocity(saved(text), cmps)
    assert f"top.dat, {message}" in str(caught.value)


CHARISMA = "INLINE :   5 XLINE :   7  1000.0  2000.0  {}\nINLINE :5 XLINE :8  1026.0  2001.0  {}\n"
PETREL = "# Petrel Points with attributes\n{}VERSION 1\nBEGIN HEADER\nX\nY\nZ\n{}END HEADER\n"
HORIZONS = {
    "one horizon": "IL,XL,TWT\n5,7,0.8\n5,8,0.85\n",
    "opendtect": "# 1: Inline\n# 2: Crossline\n# 3: Z (ms)\n# - - - -\n5\t7\t800\n5\t8\t850\n",
    "opendtect row": '# "Inline"\t"Crossline"\t"Z"\n# - - -\n5\t7\t800\n5\t8\t850\n5\t9\t1e30\n',
    "opendtect x y": "# 1: X\n# 2: Y\n# 3: Z\n1010 2000 7\n1001 2000 800\n1025 2003 850\n0 0 90\n",
    "opendtect quoted": '"Inline"\t"Crossline"\t"Z"\n5\t7\t800\n5\t8\t850\n',
    "opendtect bare": "5\t7\t800\n5\t8\t850\n5\t9\t1e30\n",
    "opendtect bare x y": '"top"\t1000.5\t2000\t800\n"top"\t1025\t2000\t850\n',
    "opendtect bare both": "1000 2000 5 7 0.8\n1025 2000 5 8 0.85\n",
    "stated null": "# null value: -1\ninline xline time\n5 7 0.8\n5 8 0.85\n5 9 -1\n",
    "charisma": CHARISMA.format(800, 850),
    "charisma elevation": CHARISMA.format(-800, -850),
    "petrel": PETREL.format("", "") + "1000 2000 -800\n1025 2000 -850\n",
    "petrel attribute": PETREL.format("# Unit in depth: m\n", "FLOAT,TWT (ms)\n")
    + "1000 2000 -620 800\n1025 2000 -660 850\n",
}


@pytest.mark.parametrize("name", HORIZONS)
def test_a_horizon_reads_the_same_in_every_form(cmps, said, name):
    horizons, words = read_horizons(saved(HORIZONS[name]), cmps, 2)
    assert (list(horizons), words) == (["top"], GRID)
    assert horizons["top"].locations.points.tolist() == [[5, 7], [5, 8]]
    assert horizons["top"].times.tolist() == [0.8, 0.85]
    assert ("2 of 4 picks" in said()) == (name == "opendtect x y")


def test_a_horizon_by_inline_serves_beside_velocities_by_cdp(cmps):
    horizon = read_horizons(saved(HORIZONS["opendtect"]), cmps, 2)[0]["top"]
    moved = relocated(horizon, GRID, LINE, cmps)
    assert moved.locations.points.tolist() == [[10], [20]]
    np.testing.assert_allclose(moved.times, [0.8, 0.85])


def test_charisma_picks_find_a_2d_line_by_their_coordinates(cmps, said):
    line = replace(cmps, inline=np.zeros(2), crossline=np.zeros(2))
    horizons, words = read_horizons(saved(CHARISMA.format(800, 850)), line, 2)
    assert (words, horizons["top"].locations.points.tolist()) == (LINE, [[10], [20]])
    assert "read as two-way time in ms" in said()


TWO = "horizon,cdp,time\nseabed,10,0.4\nseabed,20,0.4\ndeep,10,0.9\ndeep,20,0.9\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TWO + "deep,15,0\n", "line 6: deep is picked at 0 s"),
        (TWO + "deep,15,0.01\n", "line 6: deep is picked at 0.01 s, far above seabed"),
        (TWO + "deep,15,-1\n", "line 6: The time -1 is negative"),
        (TWO + "#NAME?,15,0.9\n", "line 6: the horizon is a spreadsheet's error"),
        ("cdp,z\n10,800\n", "line 2: The time 800 looks like milliseconds"),
        ("# 1: Inline\n# 2: Crossline\n# 3: Z (m)\n5 7 800\n", "line 3: the time column is in m"),
        (PETREL.format("# Unit in depth: m\n", "") + "1000 2000 -800\n", "speaks of depth"),
        ("x,y,time\n9000,2000,0.8\n", "line 2: No pick is at a CMP"),
        (CHARISMA.format(800, ""), "line 2: the row is not of the form"),
        ("1 10 0.8\n1 20 0.85\n", "no header row"),
    ],
)
def test_doubtful_horizons_name_their_line(cmps, text, message):
    with pytest.raises(InputError, match=message):
        read_horizons(saved(text), cmps, 2)


@pytest.mark.parametrize("typed", ["SEABED", "Sea bed", "sea_bed"])
def test_a_name_typed_another_way_is_the_same_horizon(cmps, said, typed):
    horizons, _ = read_horizons(saved(TWO + f"{typed},15,0.5\n"), cmps, 2)
    assert list(horizons) == ["seabed", "deep"]
    assert horizons["seabed"].times.tolist() == [0.4, 0.5, 0.4]
    assert f"line 6: '{typed}' is read as 'seabed'" in said()


def test_a_misspelt_name_is_pointed_out(cmps, said):
    read_horizons(saved(TWO + "seabd,15,0.4\nh1,1,1\nh2,2,1\n"), cmps, 2)
    assert said().count("Is it meant") == said().count("line 6: 'seabd'") == 1


def test_files_of_one_horizon_each(cmps):
    files = saved("cdp,twt\n10,1.5", "Salt.txt"), saved("cmp,time (ms)\n10,400", "wb.csv")
    horizons, _ = read_horizons(files, cmps, 2, ["salt"])
    assert [(name, *h.times) for name, h in horizons.items()] == [("wb", 0.4), ("salt", 1.5)]
    with pytest.raises(InputError, match=r"salt is in Salt\.txt too"):
        read_horizons((*files, saved("cdp,twt\n10,1", "salt.csv")), cmps, 2)
    with pytest.raises(InputError, match="same way"):
        read_horizons((*files, saved(HORIZONS["charisma"])), cmps, 2)


def test_what_is_said_of_picks_is_said_once(seisproc, monkeypatch):
    monkeypatch.setattr("seisproc.steps.radon.Radon.tasks", lambda *_: [])  # for speed
    saved("cdp,time,velocity\n1,0.5,1500\n1,0.9,-999.25\n", "v.csv")
    log = seisproc("radon", SAMPLES / "cmps.sgy", "out.sgy", "--velocity", "v.csv", "--no-qc")
    assert log.output.count("skipped 1 row") == 1


def test_commands_and_jobs_take_several_horizons(seisproc):
    for name, time in ("a.csv", 0.5), ("b.csv", 0.9), ("c,d.csv", 0.5):
        saved(f"cdp,time\n1,{time}\n", name)
    command = "lsjimp", SAMPLES / "cmps.sgy", "out.sgy", "--dry-run", "--horizons"
    seisproc(*command, "a.csv,b.csv", "--generators", "a,b")
    seisproc(*command, "a.csv", "--horizons", "b.csv", "--generators", "a,b")
    seisproc(*command, "c,d.csv")
    assert "'b' is not" in seisproc(*command, "a.csv", "--generators", "a,b", status=1).output
    Path("jobs").mkdir()
    step = "{horizons: [../a.csv, ../b.csv], generators: [a, b]}"
    saved(f"input: {command[1]}\noutput: out.sgy\nsteps:\n  - lsjimp: {step}\n", "jobs/job.yaml")
    seisproc("run", "jobs/job.yaml", "--dry-run")


@pytest.mark.parametrize(
    "name", ["=1+1", "+A1", "-A1", "@SUM(A1)", "#1", "'=A1", "'top", "a;=A1", '=F("a",1)', "#N/A"]
)
def test_a_written_name_is_no_formula_and_reads_back(cmps, name):
    text = format_horizons(LINE, [(name, np.array([-3]), 0.5)])
    for separator in ",;":
        row = list(csv.reader(io.StringIO(text), delimiter=separator))[1]
        assert not any(cell.startswith(tuple("=+-@")) for cell in row if cell != "-3")
    horizons, _ = read_horizons(saved(text), cmps, 2)
    assert horizons[name].locations.points.tolist() == [[-3]]


@pytest.mark.parametrize(
    "text",
    ["TWT (ms),Qint\n0,9999\n600,70\n", "# ms\n0 9999\n600 70\n", "time;q\n0;9999\n0,6;70,000\n"],
)
def test_q_tables_take_units_too(text):
    absorption = read_absorption(saved(text))
    assert (absorption.times, absorption.q) == ((0, 0.6), (9999, 70))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,q\n0,5000\n600,70\n", "line 3: The time 600 looks like milliseconds"),
        ('time,q\n0,"5,000"\n0.6,70\n', "line 2: the q is '5,000'"),
        ("time;q\n0;5.000\n0,6;70\n", "line 2: the q is '5.000'"),
        ("time,q\n#VALUE!,5000\n0.6,70\n", "line 2: the time is '#VALUE!'"),
        ("time,q\n0,5000\n0.6,1e30\n", "line 3: the q is '1e30', which is a null"),
        ("#DIV/0!,5000\n0.6,70\n", "line 1: the time is '#DIV/0!'"),
        ("0.0,5,000\n0.6,70\n", "line 1: the row has 3 values"),
        ("O.0 5000\n0.6 70\n", "line 1: the time is 'O.0'"),
    ],
)
def test_no_row_of_q_is_lost_or_misread(text, message):
    with pytest.raises(InputError, match=message):
        read_absorption(saved(text))


@pytest.mark.parametrize("header", ["Time (ms), Pressure (bar m)", "# time in ms"])
def test_a_wavelet_may_state_milliseconds(header):
    wavelet = read_wavelets(saved(f"{header}\n-2,-700\n0,-999\n2,5\n")).of_shot(1)
    assert (wavelet.start, wavelet.interval, wavelet.amplitudes[1]) == (-0.002, 0.002, -999)
    with pytest.raises(InputError, match=r"line 3: the amplitude is '-999\.25', which is a null"):
        read_wavelets(saved(f"{header}\n-2,-1\n0,-999.25\n2,5\n"))


def test_any_other_column_is_found_by_its_name_and_read_in_metres():
    found = read_table(saved("Source X (ft),SHOT\n1000,3\n"), ("shot", "source_x"))
    assert (found.numbers("shot")[0], found.numbers("source_x")[0]) == (3, pytest.approx(304.8))


def test_damaged_exports_give_a_result_or_an_input_error(cmps):
    rng, refused = np.random.default_rng(5), 0
    for text in (texts := [*VELOCITIES.values(), *HORIZONS.values()] * 20):
        at = rng.integers(len(text))
        path = saved(text[:at] + rng.choice(list('\n\t ,#=:-0"{')) + text[at + rng.integers(30) :])
        try:
            read_horizons(path, cmps, 2) if text in HORIZONS.values() else read_velocity(path, cmps)
        except InputError as error:
            assert error.where
            refused += 1
    assert 100 < refused < 0.95 * len(texts)
