"""Dask as an executor: a scheduler that is already running, or one started through a queue."""

import logging
import math
import os
import shlex
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from seisproc.errors import InputError, ResourceError
from seisproc.jobs.executors import Pool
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
# With the dashboard off, Dask still serves pages with no password, by default on every interface.
LOOPBACK = "127.0.0.1:0"
log = logging.getLogger("seisproc")


@contextmanager
def dask_pool(address: str | None, cluster: Cluster | None, folder: Path) -> Iterator[Pool]:
    """Connect to `address`, or else start `cluster`, with its keys in the shared `folder`."""
    if not os.getenv("SEISPROC_DEBUG"):
        for name in NOISY_LOGS:
            logging.getLogger(name).setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        target = (
            stack.enter_context(_start(cluster, folder)) if cluster and not address else address
        )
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
        yield Pool(client.get_executor(pure=False), _Census(client).threads, lost)


class _Census:
    """Counts a cluster's threads. Dask would wait for ever for workers that have all gone."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self.count: int | None = None
        self.counted_at = self.manned_at = -math.inf

    def threads(self) -> int:
        if (now := time.monotonic()) - self.counted_at > 1:
            before, self.count, self.counted_at = self.count, self._ask(), now
            if before or self.count:
                self.manned_at = now
            if not self.count and before != 0:
                log.info("The cluster has no workers; waiting for them")
            if DESERTED_SECONDS < now - self.manned_at < math.inf:
                raise ResourceError(
                    "the cluster's workers have all gone, most often for want of time",
                    "Run the same command again to resume",
                )
        return self.count or 1

    def _ask(self) -> int:
        try:
            if self.client.status == "running":
                return sum(self.client.nthreads().values())
        except (OSError, distributed.client.ClosedClientError):
            pass
        raise ResourceError(
            "the Dask scheduler has stopped answering",
            "Once it is back, run the same command again to resume",
        )


def batch_script(cluster: Cluster) -> str:
    """The script that each batch job runs, with a stand-in for the scheduler's address."""
    with _explained():
        job = CLUSTERS[cluster.kind].job_cls("SCHEDULER", name="NAME", **_job_options(cluster))
    return job.job_script()


@contextmanager
def _start(cluster: Cluster, folder: Path) -> Iterator[Any]:
    with ExitStack() as stack:
        with _explained():
            started = CLUSTERS[cluster.kind](
                n_workers=cluster.jobs * cluster.cores,
                security=stack.enter_context(_temporary_keys(folder)) if cluster.tls else None,
                scheduler_options={"dashboard": False, "dashboard_address": LOOPBACK},
                **_job_options(cluster),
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


@contextmanager
def _temporary_keys(folder: Path) -> Iterator[distributed.Security]:
    """New TLS keys, with the workers' in private files.

    dask-jobqueue can write those files itself, but puts their paths in the script unquoted.
    """
    with tempfile.TemporaryDirectory(dir=folder) as private:
        paths: dict[str, str] = {}

        class Keys(distributed.Security):
            def get_tls_config_for_role(self, role: str) -> dict[str, Any]:
                return (
                    paths if paths and role == "worker" else super().get_tls_config_for_role(role)
                )

        keys = Keys.temporary()
        texts = keys.get_tls_config_for_role("worker")
        for name in ("ca_file", "cert", "key"):
            Path(private, name).write_text(texts[name], encoding="ascii")
            paths[name] = shlex.quote(f"{private}/{name}")
        yield keys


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
