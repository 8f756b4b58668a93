"""Dask as an executor: a scheduler that is already running, or one started through a queue."""

import logging
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import lru_cache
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

CONNECT_SECONDS = 10
log = logging.getLogger("seisproc")


@contextmanager
def dask_pool(address: str | None, cluster: Cluster | None, folder: Path) -> Iterator[Pool]:
    """Connect to `address`, or else start `cluster`, with its keys in the shared `folder`."""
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

        @lru_cache(maxsize=1)
        def threads(second: int) -> int:
            return sum(client.nthreads().values())

        if not threads(0):
            log.info("The cluster has no workers yet; waiting for them")
        lost = (distributed.KilledWorker, distributed.comm.CommClosedError, CancelledError)
        # Tasks read files, so equal arguments do not mean equal results.
        executor = client.get_executor(pure=False)
        yield Pool(executor, lambda: max(1, threads(int(time.monotonic()))), lost)


def batch_script(cluster: Cluster) -> str:
    """The script that each batch job runs, with a stand-in for the scheduler's address."""
    with _explained():
        job = _cluster_class(cluster).job_cls("SCHEDULER", name="NAME", **_job_options(cluster))
    return job.job_script()


@contextmanager
def _start(cluster: Cluster, folder: Path) -> Iterator[Any]:
    with _explained():
        started = _cluster_class(cluster)(
            n_workers=cluster.jobs * cluster.cores,
            security=cluster.tls or None,
            shared_temp_directory=str(folder),
            # The dashboard has no password, and Dask serves its health pages even when it is off.
            scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            **_job_options(cluster),
        )
    with started:
        yield started


def _cluster_class(cluster: Cluster) -> Any:
    return {"slurm": dask_jobqueue.SLURMCluster, "pbs": dask_jobqueue.PBSCluster}[cluster.kind]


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
        "worker_extra_args": ["--no-dashboard"],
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
