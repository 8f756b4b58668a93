"""Steps are flat, their groups do not show, and the architecture page's example runs."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest

from seisproc import steps
from seisproc.errors import UsageError, command_line
from seisproc.jobs.job import chosen
from seisproc.jobs.validation import validate
from seisproc.segy.survey import read_gather
from seisproc.steps.common.step import Step
from tests import files
from tests.helpers import report

PAGE = Path(__file__).parents[2] / "docs/architecture.md"


@pytest.mark.parametrize("name", steps.step_files())
def test_a_step_has_one_parent_and_no_option_twice(name):
    step = steps.load_step(name)
    assert step.__bases__ == (Step,)
    groups = step.groups()
    names = [*step.model_fields, *(key for group in groups.values() for key in group.options())]
    assert len(names) == len(set(names))


def test_groups_are_flat_for_users():
    ima, typed = steps.load_step("ima"), {"water_velocity": 1480.0, "q": 50.0, "earth": "2d"}
    assert chosen(validate(ima, typed, None)) == typed
    with pytest.raises(UsageError, match="unknown key 'marine'"):
        validate(ima, {"marine": {"source": "line"}}, None)
    with command_line(), pytest.raises(UsageError, match=r"^--water-velocity cannot be.*in m/s"):
        validate(ima, {"water-velocity": 1}, None, "--")


def test_the_example_step_becomes_a_command(seisproc, tmp_path, monkeypatch):
    (code,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.S)
    Path("gain.py").write_text(code)
    monkeypatch.setattr(steps, "__path__", [*steps.__path__, str(tmp_path)])
    traces, words = files.line(1)
    files.write("in.sgy", traces, **words)
    try:
        seisproc("gain", "in.sgy", "out.sgy", "--power", 1, "--water-velocity", 2000)
    finally:
        sys.modules.pop("seisproc.steps.gain", None)
    before, after = read_gather("in.sgy"), read_gather("out.sgy")
    np.testing.assert_allclose(after.traces, before.traces * 2 * before.times, rtol=1e-5)
    assert report("out.sgy")["steps"][0]["parameters"]["water_velocity"] == 2000
