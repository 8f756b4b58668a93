"""The public functions are documented, load lazily, and give what the commands give."""

import doctest
import inspect
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import seisproc as package
from seisproc import methods
from seisproc.errors import InputError
from seisproc.segy.survey import read_gather
from seisproc.segy.writer import write_gather, write_wavelet
from seisproc.synth.model import GHOSTED, MULTIPLES, RAW
from seisproc.synth.signals import ricker
from tests.helpers import error_db
from tests.methods.deghosting.shots import STREAMER, WAVELET, shot
from tests.methods.survey import earths

PAGE = Path(__file__).parents[2] / "docs/python.md"
PUBLIC = [getattr(module, name) for module in (package, methods) for name in module.__all__]
FUNCTIONS = [public for public in PUBLIC if inspect.isfunction(public)]


@pytest.mark.parametrize("name", methods.__all__)
def test_a_public_name_is_documented(name):
    assert inspect.getdoc(getattr(methods, name))
    assert name in PAGE.read_text()


@pytest.mark.parametrize("function", FUNCTIONS)
def test_every_argument_is_documented(function):
    entries = re.findall(r"^    ([\w, ]+): ", inspect.getdoc(function), re.M)
    assert set(inspect.signature(function).parameters) <= set(", ".join(entries).split(", "))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_example_runs(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sample_data").symlink_to(PAGE.parents[1] / "sample_data")
    names = {"seisproc": package, "methods": methods, "np": np}
    (example,) = doctest.DocTestFinder().find(function, globs=names)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed


def test_other_names_are_missing():
    assert not hasattr(methods, "predict_multiples")


def test_importing_the_package_loads_no_method():
    code = "import sys, seisproc.methods; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("second", [None, "vz", "over_under"])
def test_deghost_gives_what_the_command_gives(seisproc, second):
    write_gather("p.sgy", shot(STREAMER, 10, RAW))
    write_gather("vz.sgy", shot(STREAMER, 10, RAW, component="vz"))
    write_gather("over_under.sgy", shot(STREAMER, 15, RAW))
    options = [f"--{second.replace('_', '-')}", f"{second}.sgy"] if second else []
    seisproc("deghost", "p.sgy", "out.sgy", "--max-boost", 30, "--no-qc", *options)
    others = {second: read_gather(f"{second}.sgy")} if second else {}
    found = methods.deghost(read_gather("p.sgy"), max_boost=30, **others)
    assert error_db(found, read_gather("out.sgy").traces) < -80


@pytest.mark.filterwarnings("ignore::seisproc.notes.ProcessingWarning")
@pytest.mark.parametrize(
    ("command", "name", "option"),
    [
        ("fsme", "predict_surface_multiples", {"order": 2}),
        ("ima", "predict_internal_multiples", {"epsilon": 0.09}),
        ("eliminate", "predict_true_internal_multiples", {"method": "seabed"}),
    ],
)
def test_a_prediction_is_the_commands(seisproc, command, name, option):
    write_gather("in.sgy", shot(STREAMER, 10, MULTIPLES))
    write_wavelet("w.sgy", WAVELET)
    options = "--wavelet w.sgy --subtract direct --prediction m.sgy --top-frequency 40 --no-qc"
    seisproc(
        command, "in.sgy", "out.sgy", *options.split(), *(f"--{k}={v}" for k, v in option.items())
    )
    found = getattr(methods, name)(read_gather("in.sgy"), WAVELET, top_frequency=40, **option)
    assert error_db(found, read_gather("m.sgy").traces) < -80


@pytest.mark.filterwarnings("ignore::seisproc.notes.ProcessingWarning")
@pytest.mark.parametrize(
    ("command", "multiples"),
    [("fsme", "surface"), ("ima", "internal"), ("eliminate", "true internal")],
)
def test_a_subtraction_is_the_commands(seisproc, command, multiples):
    events = MULTIPLES if command == "fsme" else replace(MULTIPLES, surface_multiples=False)
    write_gather("in.sgy", shot(STREAMER, 10, events))
    write_wavelet("w.sgy", WAVELET)
    options = "--wavelet w.sgy --prediction m.sgy --removed r.sgy --top-frequency 40 --no-qc"
    seisproc(command, "in.sgy", "out.sgy", *options.split())
    found = methods.match_prediction(read_gather("in.sgy"), read_gather("m.sgy").traces, multiples)
    assert found.any()
    assert error_db(found, read_gather("r.sgy").traces) < -60


@pytest.mark.parametrize("has_vz", [False, True])
def test_estimated_depths_and_scale_are_the_commands(seisproc, has_vz):
    wavelet = ricker(45, 0.004, delay=0.06)
    pressure, vz = (shot(STREAMER, 15, wavelet=wavelet, component=c) for c in ("pressure", "vz"))
    write_gather("p.sgy", pressure.with_depths(receiver=0))
    write_gather("vz.sgy", vz.with_traces(-300 * vz.traces).with_depths(receiver=0))
    options = "--vz vz.sgy --vz-scale auto" * has_vz
    seisproc("deghost", "p.sgy", "out.sgy", "--no-qc", *options.split())
    found = methods.calibrate_cable(read_gather("p.sgy"), read_gather("vz.sgy") if has_vz else None)
    assert found[0].geometry.receiver_depth == pytest.approx(15, abs=0.5)
    assert error_db(methods.deghost(*found), read_gather("out.sgy").traces) < -80


def test_a_prediction_over_dip_is_the_commands(seisproc):
    write_gather("in.sgy", earths.line("fsme")[0])
    write_wavelet("w.sgy", earths.WAVELET)
    options = "--earth 2d --wavelet w.sgy --subtract direct --removed m.sgy --workers 1 --no-qc"
    seisproc("fsme", "in.sgy", "out.sgy", *options.split())
    found = methods.predict_surface_multiples(read_gather("in.sgy"), earths.WAVELET, earth="2d")
    assert error_db(found, read_gather("m.sgy").traces) < -80


def test_arguments_that_do_not_agree():
    gather = shot(STREAMER[:12], 10, GHOSTED)
    with pytest.raises(InputError, match="alternatives"):
        methods.deghost(gather, gather, over_under=gather)
    with pytest.raises(InputError, match="horizontal"):
        methods.remove_ground_roll(gather, tractions=(gather, gather))
    with pytest.raises(InputError, match="no method"):
        methods.predict_internal_multiples(gather, earth="3d", source="line")
    with pytest.raises(InputError, match="order 0"):
        methods.predict_surface_multiples(gather, earth="2d", order=0)
