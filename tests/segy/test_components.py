"""Components in one file, polarity and weighting give what plain separate files give."""

from pathlib import Path

import numpy as np
import pytest

import seisproc as package
from seisproc import notes
from seisproc.segy.wavelets import read_wavelets
from tests import files
from tests.helpers import error_db
from tests.segy.shots import shot, words

pytestmark = pytest.mark.usefixtures("unchecked")
P, Z, WORDS = shot(), shot(vz=True), words()
QUICK = ("--no-qc", "--workers", 1)
SAMPLES = Path(__file__).parents[2] / "sample_data"


def deghosted(seisproc, *arguments):
    seisproc("deghost", *arguments[:1], "out.sgy", *arguments[1:], *QUICK)
    return files.read("out.sgy")[0]


@pytest.fixture
def apart(seisproc):
    files.write("p.sgy", P, trid=11, **WORDS)
    files.write("z.sgy", Z, trid=12, **WORDS)
    up = deghosted(seisproc, "p.sgy", "--vz", "z.sgy")
    assert error_db(up, shot(ghosts=False)) < -20
    return up


def together(order, /, codes=(11, 12), traces=(P, Z), **more):
    doubled = {name: np.tile(np.broadcast_to(v, 48), 2)[order] for name, v in WORDS.items()}
    given = doubled | {"trid": np.repeat(codes, 48)[order]} | more
    return files.write("in.sgy", np.vstack(traces)[order], **given)


INTERLEAVED = np.arange(96).reshape(2, 48).T.ravel()


@pytest.mark.parametrize(
    ("order", "codes", "more"),
    [
        (INTERLEAVED, (1, 12), {}),
        (np.roll(np.arange(96), 48), (11, 12), {"fldr": np.repeat([9, 1], 48)}),
        (np.random.default_rng(0).permutation(96), (11, 1), {"order": "<", "su": True}),
    ],
)
def test_components_in_one_file_are_paired(seisproc, apart, order, codes, more):
    together(order, codes, **more)
    out = deghosted(seisproc, "in.sgy")[np.argsort(order)]
    np.testing.assert_array_equal(out, np.vstack([apart, Z]))


def test_a_missing_geophone_shifts_no_other(seisproc, apart):
    files.write("z.sgy", Z, trid=np.where(np.arange(48) == 10, 2, 12), **WORDS)
    expected = deghosted(seisproc, "p.sgy", "--vz", "z.sgy")
    order = INTERLEAVED[INTERLEAVED != 58]
    together(order)
    np.testing.assert_array_equal(deghosted(seisproc, "in.sgy")[order < 48], expected)


@pytest.mark.parametrize(("word", "signs"), [(1, (-1, 1)), (2, (1, -1))])
def test_the_standard_polarity_is_applied_and_kept(seisproc, apart, word, signs):
    together(np.arange(96), traces=(signs[0] * P, signs[1] * Z), binary={3257: ("h", word)})
    Path("job.yaml").write_text(
        "{input: in.sgy, output: out.sgy, steps: [geometry: {}, deghost: {removed: gone.sgy}]}"
    )
    seisproc("run", "job.yaml", *QUICK)
    out = files.read("out.sgy")[0]
    assert error_db(out[:48], signs[0] * apart) < -60
    np.testing.assert_array_equal(out[48:], signs[1] * Z)
    np.testing.assert_allclose(out + files.read("gone.sgy")[0], files.read("in.sgy")[0], atol=1e-5)


def test_a_marine_wavelet_follows_its_own_polarity(tmp_path):
    path = files.write(tmp_path / "w.sgy", P[:1], binary={3257: ("h", 1)})
    np.testing.assert_array_equal(
        read_wavelets(path, is_pressure=True).of_shot(1).amplitudes, -P[0]
    )
    np.testing.assert_array_equal(package.read_wavelet(path).amplitudes, P[0])


@pytest.mark.parametrize(
    "command",
    [
        "deghost z.sgy out.sgy --vz p.sgy",
        "deghost z.sgy out.sgy",
        "wavelet plain.sgy out.sgy --vz p.sgy",
        "ground-roll x.sgy out.sgy --vx z.sgy",
    ],
)
def test_swapped_files_are_refused(seisproc, command):
    for name, code in {"p": 11, "z": 12, "x": 14, "plain": 1}.items():
        files.write(f"{name}.sgy", P, trid=code, **WORDS)
    assert "swapped" in seisproc(*command.split(), status=1).output


def test_a_file_of_one_component_is_not_its_own_partner(seisproc):
    files.write("p.sgy", P, **WORDS)
    command = "deghost", "p.sgy", "out.sgy", "--vz", "p.sgy"
    assert "both IN and --vz" in seisproc(*command, status=1).output


@pytest.mark.parametrize(
    ("command", "names", "options"),
    [
        ("ground-roll", {"land_vz": 12, "land_vx": 14}, "--vp 1200 --vs 600"),
        (
            "deghost",
            {"seabed_p": 11, "seabed_vz": 12, "seabed_vx": 14},
            "--seabed-vp 1800 --seabed-vs 500 --seabed-density 1900",
        ),
    ],
)
def test_a_component_comes_out_under_its_own_headers(seisproc, command, names, options):
    paths, count = [SAMPLES / f"{name}.sgy" for name in names], len(names)
    parts = [np.fromfile(path, np.uint8) for path in paths]
    traces = len(files.read(paths[0])[0])
    records = np.stack([part[3600:].reshape(traces, -1) for part in parts], axis=1)
    records[..., 29] = list(names.values())
    Path("in.sgy").write_bytes(parts[0][:3600].tobytes() + records.tobytes())
    others = ["--vx", paths[-1], *["--vz", paths[1]] * (count == 3)]
    seisproc(command, paths[0], "a.sgy", *others, "--vx-output", "ax.sgy", *options.split(), *QUICK)
    seisproc(command, "in.sgy", "b.sgy", "--vx-output", "bx.sgy", *options.split(), *QUICK)
    np.testing.assert_array_equal(files.read("b.sgy")[0][::count], files.read("a.sgy")[0])
    np.testing.assert_array_equal(
        files.read("bx.sgy")[0][count - 1 :: count], files.read("ax.sgy")[0]
    )


@pytest.mark.parametrize(("options", "changed"), [((), 0), (("--component", "vertical"), 1)])
def test_other_methods_take_one_component_and_say_so(seisproc, options, changed):
    together(INTERLEAVED)
    direct = ("--subtract", "direct", *QUICK, *options)
    assert "pass through" in seisproc("subtract", "in.sgy", "in.sgy", "out.sgy", *direct).output
    out = files.read("out.sgy")[0]
    assert not out[changed::2].any()
    np.testing.assert_array_equal(out[1 - changed :: 2], (Z, P)[changed])


def test_one_component_can_be_taken_out_or_read(seisproc):
    together(INTERLEAVED)
    seisproc("convert", "in.sgy", "z.sgy", "--component", "vertical")
    np.testing.assert_array_equal(files.read("z.sgy")[0], Z)
    with pytest.warns(notes.ProcessingWarning, match="only its pressure"):
        gather = package.read("in.sgy")[0]
    np.testing.assert_array_equal(gather[gather.geometry.live].traces, P)


@pytest.mark.parametrize(("code", "order"), [(3, ">"), (2, "<")])
def test_weighting_factors_are_applied_once(seisproc, code, order):
    powers = 14 - np.arange(48) % 4
    files.write("in.sgy", np.rint(P * 2.0 ** powers[:, None]), code=code, order=order, trwf=powers)
    seisproc("convert", "in.sgy", "float.sgy")
    seisproc("convert", "float.sgy", "again.sgy", "--header-map", "trwf=169")
    np.testing.assert_allclose(files.read("again.sgy")[0], P, atol=2.0**-11)


@pytest.mark.parametrize(("code", "what"), [(25, "depth"), (130, "depth"), (118, "spectra")])
def test_traces_that_are_not_in_time_are_refused(seisproc, code, what):
    files.write("in.su", P, su=True, trid=code, dt=0)
    assert what in seisproc("fsme", "in.su", "out.sgy", status=1).output
