"""The synth command, and the sample data that it makes."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from seisproc.cli.synth import EXAMPLES
from seisproc.gather import Geometry
from seisproc.jobs.modelling import Modelling
from seisproc.methods import Shot
from seisproc.segy.survey import read_gather
from seisproc.synth.acoustic import flat_acoustic
from seisproc.synth.model import Events, Layer
from seisproc.synth.signals import ricker
from tests.helpers import error_db

SAMPLE_DATA = Path(__file__).parents[2] / "sample_data"
WATER, SEABED = {"top": 0, "vp": 1500, "density": 1000}, {"top": 90, "vp": 1800, "density": 2000}
MODEL = {
    "layers": [WATER, SEABED],
    "source": {"depth": 5},
    "layout": {"x": {"first": 0, "step": 50, "count": 2}},
    "receivers": {"x": {"first": -50, "step": -25, "count": 3}, "depth": 10, "last-depth": 14},
    "record": {"samples": 100},
    "outputs": [{"file": "a.sgy", "events": ["source-ghost"]}],
}


def write_model(**changes):
    Path("models").mkdir(exist_ok=True)
    Path("models/m.yaml").write_text(yaml.safe_dump(MODEL | changes))
    return "models/m.yaml"


def test_outputs_land_beside_the_model_and_hold_what_it_describes(seisproc):
    seisproc("synth", write_model())
    shots = read_gather("models/a.sgy")
    expected = flat_acoustic(
        [Layer(**WATER), Layer(**SEABED)],
        Geometry.from_offsets([-50, -75, -100], 5, [10, 12, 14]),
        ricker(25, 0.004),
        100,
        Events(source_ghost=True),
    )
    assert error_db(shots.traces[3:], expected.traces) < -100
    assert shots.geometry.receiver[5].tolist() == [-50, 0, 14]
    assert shots.geometry.cdp.tolist() == [3, 2, 1, 7, 6, 5]


def test_noise_differs_from_shot_to_shot(seisproc):
    seisproc("synth", write_model(outputs=[{"file": "a.sgy", "noise": 20}]))
    first, second = np.split(read_gather("models/a.sgy").traces, 2)
    assert error_db(first, second) == pytest.approx(-17, abs=1.5)


def test_thin_beds_fill_their_layer_and_follow_their_seed(seisproc):
    def earth(seed):
        bedded = SEABED | {"beds": {"thickness": 5, "contrast": 0.03, "seed": seed}}
        layers = [WATER, bedded, SEABED | {"top": 1090}]
        return Modelling.from_file(Path(write_model(layers=layers))).layers

    water, *beds, basement = earth(1)
    assert (water, basement, len(beds)) == (Layer(**WATER), Layer(1090, 1800, 2000), 200)
    assert beds[0].top == 90
    ratios = np.array([(bed.vp / 1800, bed.density / 2000) for bed in beds])
    assert ratios.mean(axis=0) == pytest.approx(1, abs=0.01)
    assert ratios.std(axis=0) == pytest.approx(0.03, rel=0.2)
    assert earth(1)[1:-1] == beds != earth(2)[1:-1]


def test_a_shown_example_makes_the_same_files_as_its_name(seisproc):
    Path("mine.yaml").write_text(seisproc("synth", "seabed", "--show").output)
    seisproc("synth", "mine.yaml")
    seisproc("synth", "seabed", "--folder", "new")
    assert Path("seabed_vx.sgy").read_bytes() == Path("new/seabed_vx.sgy").read_bytes()


def test_the_shallow_example_hides_its_seabed_behind_the_gap(seisproc):
    seisproc("synth", "shallow")
    assert Shot.of(read_gather("shallow_shot.sgy")).is_shallow


# The sample data have no room for those two.
@pytest.mark.parametrize("name", sorted(EXAMPLES.keys() - {"shallow", "raw-line"}))
def test_sample_data_is_what_the_examples_make(name):
    work = Modelling.from_file(EXAMPLES[name])
    assert all((SAMPLE_DATA / output.file).exists() for output in work.model.outputs)
    output = work.model.outputs[0]
    made = next(work.gathers(output))
    assert error_db(read_gather(SAMPLE_DATA / output.file).traces[: len(made)], made.traces) < -90


def test_sample_data_is_small():
    assert sum(file.stat().st_size for file in SAMPLE_DATA.iterdir() if file.is_file()) < 5e6


@pytest.mark.parametrize(
    ("changes", "status", "message"),
    [
        ({"layers": [WATER, SEABED | {"beds": {}}]}, 2, "thin beds need"),
        ({"sorce": {}}, 2, "Did you mean 'source'"),
        ({"source": {"frequency": 80}}, 2, "aliases"),
        ({"outputs": 2 * MODEL["outputs"]}, 2, "two outputs are named"),
        ({"receivers": {"x": {"first": 0, "count": 4}}}, 2, "no step"),
        ({"outputs": [{"file": "a.sgy"}, {"file": "m.yaml"}]}, 1, "or the model file"),
        ({"outputs": [{"file": "a.sgy", "events": "ghost"}]}, 2, "'source-ghost'"),
        ({"source": {"depth": 200}}, 1, "not in the top layer"),
        ({"outputs": [*MODEL["outputs"], {"file": "b.sgy", "component": "vx"}]}, 1, "not record"),
        ({"layers": [SEABED | {"top": 0, "vs": 900}]}, 1, "cannot be switched on land"),
    ],
)
def test_a_bad_model_gets_one_message_and_writes_nothing(seisproc, changes, status, message):
    result = seisproc("synth", write_model(**changes), status=status)
    assert message in result.output
    assert "m.yaml" in result.output
    assert [file.name for file in Path("models").iterdir()] == ["m.yaml"]


def test_an_unknown_model_lists_the_examples(seisproc):
    assert "marine" in seisproc("synth", "nothing.yaml", status=1).output


def test_picks_lie_on_the_primaries(seisproc):
    outputs = [{"file": "a.sgy"}, {"file": "h.csv", "content": "horizons"}]
    layers = [WATER, SEABED | {"top": 200, "dip-x": 8}]
    layout = {"kind": "cmp", "x": {"first": -300, "step": 300, "count": 3}}
    receivers = {"x": 0, "depth": 10}
    seisproc(
        "synth", write_model(layers=layers, layout=layout, receivers=receivers, outputs=outputs)
    )
    gather = read_gather("models/a.sgy")
    picks = np.loadtxt("models/h.csv", delimiter=",", skiprows=1, usecols=2)
    assert gather.times[gather.traces.argmax(axis=1)] == pytest.approx(picks, abs=0.0021)
