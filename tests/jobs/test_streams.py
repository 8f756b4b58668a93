"""`-` as IN or OUT."""

import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from seisproc.cli.main import main
from tests import files
from tests.helpers import report

PIPED = ("subtract", "-", "model.sgy", "-", "--subtract", "direct")
SEISPROC = (sys.executable, "-m", "seisproc")


def su(traces, words, order="="):
    return files.write("scratch.su", traces, su=True, order=order, **words).read_bytes()


@pytest.mark.parametrize("order", "<>")
def test_either_order_goes_in_and_only_native_traces_come_out(line, order):
    traces, model, words = line
    result = CliRunner().invoke(main, PIPED, input=su(traces, words, order))
    assert result.stdout_bytes == su(traces - model, words)
    assert "--qc-folder" in result.stderr
    assert files.listing() == ["in.sgy", "model.sgy", "scratch.su"]


def test_a_job_streams_and_puts_its_qc_where_it_is_told(line, monkeypatch):
    monkeypatch.setattr("seisproc.qc.render.to_png", lambda figure: b"")  # for speed
    traces, model, words = line
    steps = 2 * "  - subtract: {model: model.sgy, subtract: direct}\n"
    Path("job.yaml").write_text(f'input: "-"\noutput: "-"\nqc-folder: piped_qc\nsteps:\n{steps}')
    result = CliRunner().invoke(main, ["run", "job.yaml"], input=su(traces, words))
    assert result.stdout_bytes == su(traces - 2 * model, words)
    assert (report("piped.sgy")["input"], report("piped.sgy")["outputs"]) == ("-", ["-"])
    plan = CliRunner().invoke(main, ["run", "job.yaml", "--dry-run"], input=su(traces, words))
    assert (plan.stdout_bytes, "step 2" in plan.stderr) == (b"", True)


@pytest.mark.parametrize(
    ("size", "more", "message"),
    [
        (0, (), "standard input: it is empty"),
        (-5, (), "standard input: "),
        (None, ("--removed", "-"), "only IN and OUT can be streams"),
    ],
)
def test_a_bad_stream_sends_nothing_on(line, size, more, message):
    result = CliRunner().invoke(main, [*PIPED, *more], input=su(line[0], line[2])[:size])
    assert result.exit_code in (1, 2)
    assert message in result.stderr
    assert result.stdout_bytes == b""


def test_a_closed_pipe_ends_quietly(seisproc):
    traces, words = files.line(4, samples=2000)  # more than a pipe holds
    files.write("model.sgy", traces, **words)
    Path("spool").mkdir()
    command = (*SEISPROC, "subtract", "model.sgy", *PIPED[2:], "--quiet")
    environment = os.environ | {"TMPDIR": str(Path("spool").resolve()), "PYTHONUNBUFFERED": "1"}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=environment, **pipes) as process:
        process.stdout.read(240)
        process.stdout.close()
        assert [text for text in process.stderr if b"verdict" not in text] == []
    assert process.returncode == 141
    assert files.listing("spool") == []


@pytest.mark.parametrize("end", ["stdin", "stdout"])
def test_a_terminal_is_refused(line, monkeypatch, end):
    master, slave = pty.openpty()
    with os.fdopen(master), os.fdopen(slave, "w") as terminal:
        monkeypatch.setattr(sys, end, terminal)
        with pytest.raises(SystemExit, match="2"):
            main(PIPED)
