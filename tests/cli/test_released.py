"""What has been released keeps its name."""

import ast
import json
from pathlib import Path

import click
import pytest
import yaml

import seisproc as package
from seisproc import methods
from seisproc.cli.main import main
from seisproc.jobs.job import READS, WRITES
from seisproc.jobs.settings import Cluster
from seisproc.steps import load_step
from tests import files
from tests.helpers import report

RELEASED = yaml.safe_load(Path(__file__).with_name("released.yaml").read_text())


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_options_remain(name):
    command = main.get_command(click.Context(main), name)
    flags = {flag[2:] for option in command.params for flag in option.opts + option.secondary_opts}
    shared = [] if name in ("info", "convert", "compare", "synth") else RELEASED["running"]
    assert {*RELEASED["commands"][name], *shared} <= flags


@pytest.mark.parametrize(("name", "released"), RELEASED["file-order"].items())
def test_files_keep_their_order_in_fingerprints_and_stamps(name, released):
    options = load_step(name).options()
    for roles in (READS, WRITES):
        found = [key for key, field in options.items() if any(r in field.metadata for r in roles)]
        assert [key for key in found if key in released] == [k for k in released if k in found]


def test_cluster_keys_and_python_names_remain():
    assert set(RELEASED["cluster"]) <= set(Cluster.model_fields)
    assert all(callable(getattr(methods, name)) for name in RELEASED["python"])
    assert all(callable(getattr(package, name)) for name in RELEASED["python-top-level"])


def test_report_and_info_keys_remain(seisproc):
    traces, words = files.line(1)
    files.write("in.sgy", traces, **words)
    seisproc("subtract", "in.sgy", "in.sgy", "out.sgy", "--subtract", "direct")
    written = report("out.sgy")
    found = {
        "report": written,
        "report-step": written["steps"][0],
        "report-gather": written["steps"][0]["gathers"][0],
        "info": json.loads(seisproc("info", "in.sgy", "--json").stdout),
    }
    for name, keys in found.items():
        assert set(RELEASED[name]) <= set(keys)


def test_the_methods_figures_remain():
    """Read from the source, since only slow runs on particular earths record them all."""
    sources = Path(methods.__file__).parent.rglob("*.py")
    texts = [text for path in sources if "notes.record(" in (text := path.read_text())]
    recorded = {
        keyword.arg
        for text in texts
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "notes.record"
        for keyword in node.keywords
    }
    assert set(RELEASED["report-figures"]) <= recorded
