"""Typed and spreadsheet-saved text gives the clean result, or names the line."""

import numpy as np
import pytest

from seisproc import notes
from seisproc.errors import InputError
from seisproc.gather import Wavelet
from seisproc.jobs.job_file import read_jobs
from seisproc.segy.wavelets import read_wavelets
from seisproc.segy.writer import write_wavelet
from seisproc.text.tables import read_table
from seisproc.text.yaml_file import read_yaml

LAYOUT = ("cdp", "time", "velocity")
CLEAN = "cdp,time,velocity\n1,0.5,1500\n2,1.25,1820.5\n"
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode(),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "quoted commas": b'"cdp","time","velocity"\n1,"0,5",1500\n2,"1,25","1820,5"\n',
    "tabs": CLEAN.replace(",", "\t").encode(),
    "spaces": CLEAN.replace(",", "   ").encode(),
    "capitals and units": CLEAN.replace(
        "cdp,time,velocity", "CMP, Time (s), VELOCITY [m/s]"
    ).encode(),
    "empty rows": CLEAN.replace("\n", "\n,,\n\n").encode(),
    "title": ("Línea 7: cdp, time and velocity,,\n# picked\n" + CLEAN).encode("cp1252"),
    "other columns": b"velocity,note,cdp,time,\n1500,sea,1,0.5,\n1820.5,,2,1.25,\n",
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, name):
    (tmp_path / "v.csv").write_bytes(SAVED[name])
    with notes.collect() as noted:
        table = read_table(tmp_path / "v.csv", LAYOUT)
    assert bool(noted.warnings) == (name == "title")  # whose code page is a guess
    assert [table.numbers(column).tolist() for column in LAYOUT] == [
        [1, 2],
        [0.5, 1.25],
        [1500, 1820.5],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "3,soon,2000\n", "line 4: the time is 'soon'"),
        (CLEAN + "3,nan,2000\n", "line 4: the time is 'nan'"),
        (CLEAN + "\n3,1,5,2000\n", "line 5: the row has 4 values"),
        (CLEAN + "3,1\n", "line 4: the row has 2 values"),
        ("cdp;time;velocity\n1;0,5;1.500,0\n", "line 2: the velocity is '1.500,0'"),
        (CLEAN.replace("time", "time (ft)"), "line 1: the time column is in ft"),
        (CLEAN + CLEAN, "line 4: the cdp is 'cdp'"),
        ("a,b\n1,2\n", "Begin with 'cdp,time,velocity'"),
        ("cdp,time,velocity\n", "no rows"),
    ],
)
def test_a_bad_table_names_its_line(tmp_path, text, message):
    (tmp_path / "v.csv").write_text(text)
    with pytest.raises(InputError) as caught:
        table = read_table(tmp_path / "v.csv", LAYOUT)
        [table.numbers(column) for column in LAYOUT]
    assert message in str(caught.value)


def test_wavelets_of_any_form_and_interval_have_one_spectrum(tmp_path):
    def gaussian(interval):
        times = np.arange(-0.1, 0.2, interval)
        return times, np.exp(-(((times - 0.02) / 0.012) ** 2))

    write_wavelet(tmp_path / "w.su", Wavelet(gaussian(0.002)[1].astype("f4"), 0.002, -0.1))
    np.savetxt(tmp_path / "w.txt", np.column_stack(gaussian(0.001)))
    rows = "".join(f"{t:.4f};{a:.9f}\r\n" for t, a in zip(*gaussian(0.004), strict=True))
    (tmp_path / "w.csv").write_text(
        "Far field\r\nTime;Amplitude\r\n" + rows.replace(".", ","), "utf-16"
    )
    omega = 2 * np.pi * np.arange(60) - 1j
    expected = np.sqrt(np.pi) * 0.012 / 0.004 * np.exp(-((0.006 * omega) ** 2) - 0.02j * omega)
    for name in ("w.su", "w.txt", "w.csv"):
        wavelet = read_wavelets(tmp_path / name).of_shot(5)
        np.testing.assert_allclose(wavelet.spectrum(omega, 0.004), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0 1\n4 2\n8 1\n", "milliseconds"),
        ("0 1\n.004 2\n.008 1\n.016 1\n", "line 4"),
        ("0 0\n.004 0\n", "zeros"),
    ],
)
def test_a_bad_wavelet_says_why(tmp_path, text, message):
    (tmp_path / "w.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_wavelets(tmp_path / "w.txt")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3\n", "line 3: the key 'a' appears twice"),
        ("a: [1\n", "not valid YAML"),
        ("a: !!python/name:os.getcwd\n", "not allowed"),
        ("[\n" * 5000, "deeper than 20"),
        ("a: &a [*a]\n", "deeper than 20"),
        (
            "k0: &k0 [x, x]\n"
            + "".join(f"k{i + 1}: &k{i + 1} [{f'*k{i},' * 9}]\n" for i in range(9)),
            "100000 values",
        ),
        ("#" * 2_000_000, "the limit"),
    ],
    ids=["repeated", "syntax", "tag", "deep", "cycle", "aliases", "large"],
)
def test_bad_yaml_is_refused(tmp_path, text, message):
    (tmp_path / "job.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        read_yaml(tmp_path / "job.yaml")


JOB = """\
input: a.sgy
output: b.sgy
select: 1:3
steps:
  - fsme: {order: 2, subtract: direct}
  - ima
"""


def test_a_job_reads_the_same_however_it_was_typed(tmp_path):
    (tmp_path / "job.yaml").write_text(JOB)
    (clean,) = read_jobs(tmp_path / "job.yaml")
    typed = JOB.replace("input", "Input").replace("fsme", "FSME").replace("direct", "Direct")
    (tmp_path / "job.yaml").write_text(
        typed.replace("\n", "\r\n\r\n").replace("  -", "\t-"), "utf-16"
    )
    assert read_jobs(tmp_path / "job.yaml") == [clean]
    assert clean.settings.select == "1:3"


@pytest.mark.parametrize("clean", [CLEAN, JOB], ids=["table", "job"])
def test_fuzzed_text_gives_a_result_or_an_input_error(tmp_path, clean):
    rng = np.random.default_rng(3)
    pieces = [*b"\0\t\n\r \"#&'*,-.:;?[]{|}~09e!%\xff\xfe"]
    path, refused = tmp_path / "file", 0
    for _ in range(500):
        data = bytearray(clean.encode())
        for at in rng.integers(0, len(data), rng.integers(1, 4)):
            data[at : at + rng.integers(0, 4)] = bytes(
                rng.choice(pieces, rng.integers(0, 3)).tolist()
            )
        path.write_bytes(data)
        try:
            with notes.collect():
                if clean is JOB:
                    assert read_jobs(path)
                else:
                    assert np.isfinite(read_table(path, LAYOUT).numbers("time")).all()
        except InputError as error:
            assert error.where
            refused += 1
    assert 50 < refused < 500
