"""Real processes, killed, starved of disk, and spread over workers and a Dask cluster."""

import json
import os
import re
import resource
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, nullcontext
from multiprocessing.connection import Connection
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner

from seisproc.cli.main import main
from seisproc.errors import ResourceError
from seisproc.jobs.executors import local_pool
from tests import files

SHOTS = 60
PATIENCE = 120  # s; only a hang reaches it
JOB = (
    "input: {0}/in.sgy\noutput: out.sgy\nqc: false\nsteps:\n"
    + 2 * "  - subtract:\n      model: {0}/model.sgy\n"
)
SEISPROC = (sys.executable, "-m", "seisproc")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """The job's text, and the samples that one uninterrupted process gives."""
    folder = tmp_path_factory.mktemp("undisturbed")
    for seed, name in enumerate(("in.sgy", "model.sgy")):
        traces, words = files.line(SHOTS, 12, 100, seed)
        files.write(folder / name, traces - 50, **words)
    job = JOB.format(folder)
    (folder / "job.yaml").write_text(job)
    assert CliRunner().invoke(main, ["run", str(folder / "job.yaml")]).exit_code == 0
    return job, files.read(folder / "out.sgy")[0]


@pytest.fixture
def expected(undisturbed, seisproc):
    Path("job.yaml").write_text(undisturbed[0])
    return undisturbed[1]


@contextmanager
def started(*command, **settings):
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, **settings
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def has_begun(step):
    return lambda: any(
        p.stat().st_size for p in Path(".out.sgy.seisproc").glob(f"{step}-*.journal")
    )


@pytest.mark.parametrize(
    ("how", "status", "step", "workers"),
    [(signal.SIGKILL, -9, 2, "1"), (signal.SIGTERM, 143, 1, "2"), (signal.SIGKILL, -9, 1, "2")],
)
def test_a_killed_run_resumes_to_the_same_samples(seisproc, expected, how, status, step, workers):
    with started(*SEISPROC, "run", "job.yaml", "--workers", workers) as process:
        wait_until(has_begun(step))
        process.send_signal(how)
        # The pipe closes only once the workers have gone too.
        assert "Traceback" not in process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == status
    assert not Path("out.sgy").exists()
    assert re.search(rf"resuming, with [1-9]\d* of {SHOTS}", seisproc("run", "job.yaml").output)
    np.testing.assert_array_equal(files.read("out.sgy")[0], expected)
    assert not Path(".out.sgy.seisproc").exists()


def die_while_answering():
    """Be killed with a result half sent, as by a kernel that is short of memory."""

    def half(pipe, message):
        os.write(pipe.fileno(), (10**6).to_bytes(4, "big") + b"half")
        os.kill(os.getpid(), signal.SIGKILL)

    Connection._send_bytes = half


def test_a_worker_killed_while_it_answers_does_not_hang_the_run():
    with local_pool(2, die_while_answering) as pool, pytest.raises(ResourceError, match="was lost"):
        list(pool.map(abs, [(1,)] * 9))


def run_out_of_room(seisproc):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, limits[1]))
    try:
        assert "no room" in seisproc("run", "job.yaml", "--quiet", status=75).output
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not Path("out.sgy").exists()


def test_a_full_disk_resumes_even_from_a_torn_journal(seisproc, expected):
    run_out_of_room(seisproc)
    (journal,) = Path(".out.sgy.seisproc").glob("*.journal")
    journal.write_bytes(journal.read_bytes()[:-9])
    assert "resuming" in seisproc("run", "job.yaml", "--workers", "2").output
    np.testing.assert_array_equal(files.read("out.sgy")[0], expected)


def test_changed_parameters_start_afresh(seisproc, expected):
    run_out_of_room(seisproc)
    log = seisproc("run", "job.yaml", "--set", "1.subtract=direct", "--select", "1:2").output
    assert "afresh" in log
    assert "resuming" not in log


def test_a_cluster_that_loses_a_worker_gives_the_local_result(expected):
    dask = (sys.executable, "-m", "dask")
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:
        stack.enter_context(
            started(*dask, "scheduler", "--port", "0", "--scheduler-file", "at.json", *loopback)
        )
        wait_until(
            lambda: Path("at.json").exists() and Path("at.json").read_text().strip().endswith("}")
        )
        address = json.loads(Path("at.json").read_text())["address"]
        command = (*dask, "worker", address, "--no-nanny", "--nthreads", "1", *loopback)
        workers = [stack.enter_context(started(*command)) for _ in range(2)]
        for worker in workers:
            assert any("Registered to" in entry for entry in worker.stderr)
        run = stack.enter_context(started(*SEISPROC, "run", "job.yaml", "--scheduler", address))
        wait_until(has_begun(1))
        workers[0].kill()
        assert not Path("out.sgy").exists()
        log = run.communicate(timeout=PATIENCE)[1]
        assert run.returncode == 0, log
    np.testing.assert_array_equal(files.read("out.sgy")[0], expected)


CLUSTER = "cluster: {kind: %s, interface: lo, cores: %d, memory: 8GiB, queue: long, account: geo}\n"


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        (
            "slurm",
            ["#SBATCH -p long", "#SBATCH -A geo", "--cpus-per-task=4", "--mem=8G", "-t 01:00:00"],
        ),
        ("pbs", ["#PBS -q long", "#PBS -A geo", "ncpus=4", "walltime=01:00:00"]),
    ],
)
def test_the_batch_script_asks_for_what_the_job_says(seisproc, undisturbed, kind, lines):
    Path("job.yaml").write_text(undisturbed[0] + CLUSTER % (kind, 4))
    script = seisproc("run", "job.yaml", "--dry-run").stdout
    worker = ("--nworkers 4", "--nthreads 1", "--interface lo", "--dashboard-address 127.0.0.1")
    assert [line for line in (*lines, *worker) if line not in script] == []


def stand_in_queue(sbatch):
    """Add a cluster block to the job, and return an environment with this for `sbatch`."""
    for name, line in {"sbatch": sbatch, "scancel": "kill -9 -$1"}.items():
        Path(name).write_text(f"#!/bin/sh\n{line}\n")
        Path(name).chmod(0o755)
    with Path("job.yaml").open("a") as job:
        job.write(CLUSTER % ("slurm", 1))
    return os.environ | {"PATH": f"{Path.cwd()}:{os.environ['PATH']}", "SEISPROC_DEBUG": ""}


def test_a_queue_that_refuses_the_job_ends_the_run(expected):
    environment = stand_in_queue("echo invalid account >&2; exit 1")
    with started(*SEISPROC, "run", "job.yaml", env=environment) as run:
        message = run.communicate(timeout=PATIENCE)[1]
    assert "invalid account" in message
    assert len(message.splitlines()) == 1, message
    assert run.returncode == 1


def test_batch_jobs_that_die_as_they_start_end_the_run(expected):
    environment = stand_in_queue('setsid bash "$1" >worker.log 2>&1; echo 99999999')
    Path("scancel").write_text("#!/bin/sh\n")
    arguments = ("run", "job.yaml", "--set", "cluster.prologue=[exit 127]")
    with started(*SEISPROC, *arguments, env=environment) as run:
        message = run.communicate(timeout=PATIENCE)[1]
    assert "every batch job (99999999) has ended with status 127" in message
    assert run.returncode == 75


@pytest.mark.parametrize(
    ("kind", "answer", "has_ended"),
    [
        ("slurm", "echo 7 long seisproc PD", False),
        ("slurm", "echo Unable to contact slurm controller >&2; exit 1", False),
        ("slurm", "true", True),
        ("slurm", "echo slurm_load_jobs error: Invalid job id specified >&2; exit 1", True),
        ("pbs", "echo qstat: 7.head Job has finished >&2; exit 35", True),
    ],
)
def test_jobs_that_never_ran_are_missed_in_the_queue(
    tmp_path, monkeypatch, kind, answer, has_ended
):
    from seisproc.jobs import cluster

    command = tmp_path / {"slurm": "squeue", "pbs": "qstat"}[kind]
    command.write_text(f"#!/bin/sh\n{answer}\n")
    command.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    jobs = cluster._BatchJobs(kind, ["7"], tmp_path)
    jobs.asked_at -= cluster.QUEUE_SECONDS
    with pytest.raises(ResourceError, match="has ended") if has_ended else nullcontext():
        jobs.check()


def test_a_worker_paused_at_its_memory_limit_ends_the_run(seisproc, expected, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr("seisproc.jobs.cluster.PAUSED_SECONDS", 0)
    monkeypatch.setattr("seisproc.jobs.executors.POLL_SECONDS", 0.1)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, memory_limit="10MB", **loopback
    ) as cluster:
        wait_until(lambda: cluster.workers[0].status.name == "paused")
        log = seisproc(
            "run", "job.yaml", "--scheduler", cluster.scheduler_address, status=75
        ).output
    assert "paused at its memory limit, and holds up the run" in log


def test_a_cluster_block_starts_workers_through_the_queue(expected):
    """A stand-in for sbatch runs the generated script here, on loopback."""
    environment = stand_in_queue('setsid bash -c "$(cat "$1")" >worker.log 2>&1 & echo $!')
    arguments = ("--select", "1:4", "--set", "output=line 7; $a*.sgy")
    with started(*SEISPROC, "run", "job.yaml", *arguments, env=environment) as run:
        log = run.communicate(timeout=PATIENCE)[1]
    assert run.returncode == 0, log
    assert "Traceback" not in log
    assert "tls://127.0.0.1" in Path("worker.log").read_text()
    np.testing.assert_array_equal(files.read("line 7; $a*.sgy")[0], expected[:48])


def test_a_cluster_whose_workers_have_gone_ends_the_run(monkeypatch):
    from seisproc.jobs import cluster

    def at(seconds, threads):
        monkeypatch.setattr(cluster, "time", SimpleNamespace(monotonic=lambda: seconds))
        workers = {"worker": {"nthreads": threads, "status": "running"}}
        client.sync = lambda question, **arguments: {"workers": workers}
        return census.threads()

    client = SimpleNamespace(status="running", scheduler=SimpleNamespace(identity=None))
    census = cluster._Census(client)
    assert [at(0, 0), at(9000, 0), at(9100, 4), at(9200, 0)] == [1, 1, 4, 1]
    with pytest.raises(ResourceError, match="all gone"):
        at(9600, 0)
