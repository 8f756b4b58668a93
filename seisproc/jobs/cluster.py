"""Dask as an executor: a scheduler that is already running, or one started through a queue."""

import logging
import math
import os
import re
import shlex
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from seisproc.errors import InputError, ResourceError
from seisproc.jobs.executors import Pool
from seisproc.jobs.progress import log
from seisproc.jobs.settings import Cluster

try:
    import dask_jobqueue
    import distributed
except ImportError:
    raise InputError(
        "running on a cluster needs Dask, which is not installed",
        "Install seisproc with its extra: pip install 'seisproc[cluster]'",
    ) from None

CLUSTERS: dict[str, Any] = {"slurm": dask_jobqueue.SLURMCluster, "pbs": dask_jobqueue.PBSCluster}
# These log a traceback for each connection that closes, even when we close it.
NOISY_LOGS = ("distributed.client", "distributed.scheduler", "tornado.application", "asyncio")
CONNECT_SECONDS = 10
DESERTED_SECONDS = 300  # a restarted worker is back well within this
PAUSED_SECONDS = 30  # an idle worker that can free its memory has done so by then
QUEUE_SECONDS = 30  # between questions to the queue
# With the dashboard off, Dask still serves pages with no password, by default on every interface.
LOOPBACK = "127.0.0.1:0"


@contextmanager
def dask_pool(address: str | None, cluster: Cluster | None, folder: Path) -> Iterator[Pool]:
    """Connect to `address`, or else start `cluster`, with its keys in the shared `folder`."""
    if not os.getenv("SEISPROC_DEBUG"):
        for name in NOISY_LOGS:
            logging.getLogger(name).setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        target, check_jobs = address, None
        if cluster and not address:
            private = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=folder)))
            target = started = stack.enter_context(_start(cluster, private))
            numbers = [job.job_id for job in started.workers.values()]
            check_jobs = _BatchJobs(cluster.kind, numbers, private).check
        try:
            client = distributed.Client(target, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise ResourceError(
                f"no Dask scheduler answers there ({error})",
                "Check the address, such as tcp://host:8786, and that the scheduler is running",
                address,
            ) from None
        stack.enter_context(client)
        lost = (distributed.KilledWorker, distributed.client.ClosedClientError, CancelledError)
        # Tasks read files, so equal arguments do not mean equal results.
        yield Pool(client.get_executor(pure=False), _Census(client, check_jobs).threads, lost)


class _Census:
    """Counts a cluster's threads. Dask would wait for ever for workers that are gone or paused."""

    def __init__(self, client: Any, check_jobs: Callable[[], None] | None = None) -> None:
        self.client, self.check_jobs = client, check_jobs
        self.count: int | None = None
        self.counted_at = self.manned_at = -math.inf
        self.paused_at: dict[str, float] = {}

    def threads(self) -> int:
        if (now := time.monotonic()) - self.counted_at > 1:
            workers = self._ask("identity", n_workers=-1)["workers"]
            self._check_paused(workers, now)
            before, self.counted_at = self.count, now
            self.count = sum(worker["nthreads"] for worker in workers.values())
            if before or self.count:
                self.manned_at = now
            if not self.count and before != 0:
                log.info("The cluster has no workers; waiting for them")
            if not self.count and self.check_jobs:
                self.check_jobs()
            if DESERTED_SECONDS < now - self.manned_at < math.inf:
                raise ResourceError(
                    "the cluster's workers have all gone, most often for want of time",
                    "Run the same command again to resume",
                )
        return self.count or 1

    def _check_paused(self, workers: dict[str, Any], now: float) -> None:
        """A paused worker finishes its task. Once idle, it strands those that wait for it."""
        idle = [
            address
            for address, worker in workers.items()
            if worker["status"] == "paused"
            and not worker["metrics"].get("task_counts", {}).get("executing")
        ]
        for address in set(idle) - set(self.paused_at):
            log.warning("The Dask worker %s is paused at its memory limit", address)
        self.paused_at = {address: self.paused_at.get(address, now) for address in idle}
        stuck = [address for address in idle if now - self.paused_at[address] > PAUSED_SECONDS]
        if stuck and (
            len(stuck) == len(workers) or any(self._ask("processing", workers=stuck).values())
        ):
            raise ResourceError(
                f"the Dask worker {stuck[0]} is paused at its memory limit, and holds up the run",
                "Give the workers more memory (--memory-limit, or the cluster block's memory),"
                " and run the same command again to resume",
            )

    def _ask(self, question: str, **arguments: Any) -> Any:
        try:
            if self.client.status == "running":
                return self.client.sync(getattr(self.client.scheduler, question), **arguments)
        except (OSError, distributed.client.ClosedClientError):
            pass
        raise ResourceError(
            "the Dask scheduler has stopped answering",
            "Once it is back, run the same command again to resume",
        )


class _BatchJobs:
    """Tells jobs that have ended from jobs that wait in the queue, which look alike to Dask.

    A script leaves its exit status in `folder`. Only the queue knows of one that never ran.
    """

    def __init__(self, kind: str, numbers: list[str], folder: Path) -> None:
        self.kind, self.numbers, self.folder = kind, numbers, folder
        self.asked_at = time.monotonic()

    @staticmethod
    def trap(folder: Path) -> str:
        """The script's first command."""
        command = f'echo $? > "$(mktemp {shlex.quote(str(folder))}/ended.XXXXXX)"'
        return f"trap {shlex.quote(command)} EXIT"

    def check(self) -> None:
        statuses = [path.read_text().strip() for path in self.folder.glob("ended.*")]
        if len(statuses) >= len(self.numbers) or self._have_left_queue():
            status = f" with status {max(statuses)}" if any(statuses) else ""
            raise ResourceError(
                f"every batch job ({', '.join(self.numbers[:5])}) has ended{status}, and no worker"
                " is left",
                "Read the jobs' logs, check the cluster block's prologue, interface, memory and"
                " walltime, and run the same command again to resume",
            )

    def _have_left_queue(self) -> bool:
        """False also if the queue does not answer."""
        if time.monotonic() - self.asked_at < QUEUE_SECONDS:
            return False
        self.asked_at = time.monotonic()
        command = ["qstat", *self.numbers]
        if self.kind == "slurm":
            command = ["squeue", "--noheader", "--jobs", ",".join(self.numbers)]
        try:
            answer = subprocess.run(
                command, capture_output=True, text=True, timeout=QUEUE_SECONDS, check=False
            )
        except (OSError, subprocess.TimeoutExpired):
            return False
        is_unknown = re.search("invalid job id|unknown job id|has finished", answer.stderr, re.I)
        return not answer.stdout.strip() and bool(is_unknown or not answer.returncode)


def batch_script(cluster: Cluster) -> str:
    """The script that each batch job runs, with a stand-in for the scheduler's address."""
    with _explained():
        job = CLUSTERS[cluster.kind].job_cls("SCHEDULER", name="NAME", **_job_options(cluster))
    return job.job_script()


@contextmanager
def _start(cluster: Cluster, folder: Path) -> Iterator[Any]:
    """`folder` is private to this run."""
    prologue = [_BatchJobs.trap(folder), *cluster.prologue]
    with ExitStack() as stack:
        with _explained():
            started = CLUSTERS[cluster.kind](
                n_workers=cluster.jobs * cluster.cores,
                security=_temporary_keys(folder) if cluster.tls else None,
                scheduler_options={"dashboard": False, "dashboard_address": LOOPBACK},
                **_job_options(cluster) | {"job_script_prologue": prologue},
            )
            stack.enter_context(started)
            started.sync(_submitted, started)
        yield started


async def _submitted(started: Any) -> None:
    """Raise if the queue refuses a job. Dask would only log that, and wait for ever."""
    try:
        await started
        for job in list(started.workers.values()):
            await job
    finally:
        for job in started.workers.values():
            if job.status == distributed.Status.created:  # closing asserts that none is
                job.status = distributed.Status.failed


def _temporary_keys(folder: Path) -> distributed.Security:
    """New TLS keys, with the workers' in files in a private folder.

    dask-jobqueue can write those files itself, but puts their paths in the script unquoted.
    """
    paths: dict[str, str] = {}

    class Keys(distributed.Security):
        def get_tls_config_for_role(self, role: str) -> dict[str, Any]:
            return paths if paths and role == "worker" else super().get_tls_config_for_role(role)

    keys = Keys.temporary()
    texts = keys.get_tls_config_for_role("worker")
    for name in ("ca_file", "cert", "key"):
        (folder / name).write_text(texts[name], encoding="ascii")
        paths[name] = shlex.quote(str(folder / name))
    return keys


def _job_options(cluster: Cluster) -> dict[str, Any]:
    return {
        "job_name": "seisproc",
        "cores": cluster.cores,
        "processes": cluster.cores,
        "memory": cluster.memory,
        "walltime": cluster.walltime,
        "queue": cluster.queue,
        "account": cluster.account,
        "interface": cluster.interface,
        "job_extra_directives": cluster.directives,
        "job_script_prologue": cluster.prologue,
        "worker_extra_args": ["--no-dashboard", "--dashboard-address", LOOPBACK],
    }


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"the cluster cannot be started ({' '.join(str(error).split())})",
            "Check the job's cluster block, and run it where the queue's commands work",
        ) from None
