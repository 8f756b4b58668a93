"""The manual and the example jobs are true of the code."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from seisproc.cli.reference import reference_page
from seisproc.segy.survey import read_gather
from tests.helpers import score

ROOT = Path(__file__).parents[2]
JOBS = sorted(str(path.relative_to(ROOT)) for path in (ROOT / "configs").rglob("*.yaml"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.fixture
def checkout(seisproc, monkeypatch):
    """A copy of the examples, with the installed command on the path."""
    shutil.copytree(ROOT / "configs", "configs")
    Path("sample_data").symlink_to(ROOT / "sample_data")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


def shell(command):
    done = subprocess.run(["bash", "-c", command], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("job", sorted({*JOBS, "configs/demo.yaml"}))
def test_example_job_runs(seisproc, checkout, job):
    if "\ncluster:" in Path(job).read_text():
        assert "#SBATCH" in seisproc("run", job, "--dry-run").output
    else:
        seisproc("run", job, "--workers", "1")
        assert list(Path("out").rglob("*_qc/*.png"))
    if job == "configs/demo.yaml":
        names = ("sample_data/marine_shot", "out/primaries", "sample_data/marine_primaries")
        assert score(*(read_gather(f"{name}.sgy").traces for name in names)) > 35


def test_the_makefile_flow_runs(seisproc, checkout, monkeypatch):
    """Make's commands are run here, which spares their start-up."""
    monkeypatch.chdir("configs/batch")
    for command in shell("make --dry-run --no-print-directory").splitlines():
        program, *arguments = shlex.split(command)
        seisproc(*arguments, "--no-qc") if program == "seisproc" else shell(command)
    shell("make --question")
    assert Path("../../out/flow/marine_shot.primaries.sgy").exists()


@pytest.mark.parametrize("script", ["node.sbatch", "array.sbatch"])
def test_the_batch_scripts_give_valid_jobs(checkout, script):
    assert "step 3" in shell(f"SLURM_ARRAY_TASK_ID=1 bash configs/batch/{script} --dry-run")


def test_the_crontab_gives_a_valid_job(seisproc, checkout):
    command = Path("configs/batch/crontab").read_text().partition("bin/seisproc ")[2]
    assert "cable_shot" in seisproc(*shlex.split(command), "--dry-run").output


def test_the_tutorial_runs(seisproc):
    text = (ROOT / "docs/tutorial.md").read_text()
    Path("job.yaml").write_text(re.search(r"```yaml\n(.*?)```", text, re.S)[1])
    for command in re.findall(r"^    seisproc (.*)", text, re.M):
        seisproc(*shlex.split(command))
    steps = json.loads(Path("stack_qc/report.json").read_text())["steps"]
    assert [step["verdict"] for step in steps] == ["good"] * 5
    assert "Ghosts were found" not in str(steps)


def test_the_python_examples_run(capsys, checkout):
    text = (ROOT / "docs/python.md").read_text()
    exec("".join(re.findall(r"```python\n(.*?)```", text, re.S)), {})
    assert abs(read_gather("near.sgy").geometry.offset).max() < 300
    assert float(re.search(r"(-?\d+) dB", capsys.readouterr().out)[1]) > 30


def test_the_reference_is_current():
    assert (ROOT / "docs/reference.md").read_text() == reference_page(), "Run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_help_imports_nothing_heavy():
    code = "from seisproc.cli.main import main; import sys\n"
    code += (
        "main(['--help'], standalone_mode=False); print({'numpy', 'pydantic'} & set(sys.modules))"
    )
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "ground-roll" in output
    assert output.endswith("set()\n")


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("deg", "deghost"), ("fsme --wav", "--wavelet"), ("fsme --source l", "line")],
)
def test_the_shell_completes(checkout, typed, offered):
    words = f"COMP_WORDS='seisproc {typed}' COMP_CWORD={len(typed.split())}"
    assert shell(f"{words} _SEISPROC_COMPLETE=bash_complete seisproc") == f"plain,{offered}\n"
