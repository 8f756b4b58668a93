"""How many CPUs this process has been granted, as against how many the machine has."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

import threadpoolctl

QUEUE_VARIABLES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS")
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def use_one_thread() -> None:
    """Cap the BLAS and OpenMP pools: those loaded already, and those that load later.

    Workers give the parallelism. Threads would make results depend on the machine, and on a busy
    node they spin against each other and run many times slower.
    """
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    threadpoolctl.threadpool_limits(1)


def granted_cpus(root: Path = Path("/")) -> int:
    """The least of the affinity mask, the cgroup quota and the queue's allocation."""
    present = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    queue = [int(text) for name in QUEUE_VARIABLES if (text := os.getenv(name, "")).isdecimal()]
    return max(1, min(present or 1, *queue[:1], *_cgroup_quotas(root), 4096))


def _cgroup_quotas(root: Path) -> Iterator[int]:
    """The quota of our group and of each above it, in both versions of cgroups."""
    groups = [Path()]
    with contextlib.suppress(OSError):
        lines = (root / "proc/self/cgroup").read_text().splitlines()
        groups += [Path(line.split(":", 2)[-1].lstrip("/")) for line in lines]
    top = root / "sys/fs/cgroup"
    for group in {parent for own in groups for parent in (own, *own.parents)}:
        version_1 = [top / "cpu" / group / f"cpu.cfs_{name}_us" for name in ("quota", "period")]
        for files in ([top / group / "cpu.max"], version_1):
            with contextlib.suppress(OSError, ValueError):
                quota, period = map(int, " ".join(file.read_text() for file in files).split())
                if quota > 0:
                    yield math.ceil(quota / period)
