"""What a process may use of its machine: CPUs, threads and memory."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import threadpoolctl

QUEUE_VARIABLES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS")
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@cache  # finding the loaded libraries takes milliseconds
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
    found = _cgroup_limits(root, "cpu", "max", "cfs_quota_us", "cfs_period_us")
    quotas = [math.ceil(quota / period) for quota, period in found if quota > 0]
    return max(1, min(present or 1, *queue[:1], *quotas, 4096))


def granted_memory(root: Path = Path("/")) -> int:
    """Bytes: the physical memory, or the limit of a container or a batch job if that is less."""
    limits = [limit for (limit,) in _cgroup_limits(root, "memory", "max", "limit_in_bytes")]
    return min([os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *limits])


def _cgroup_limits(root: Path, controller: str, key: str, *old_keys: str) -> Iterator[list[int]]:
    """The numbers that limit our group and each above it. Version 1 of cgroups has `old_keys`."""
    groups = [Path()]
    with suppress(OSError):
        lines = (root / "proc/self/cgroup").read_text().splitlines()
        groups += [Path(line.split(":", 2)[-1].lstrip("/")) for line in lines]
    top = root / "sys/fs/cgroup"
    for group in {parent for own in groups for parent in (own, *own.parents)}:
        old = [top / controller / group / f"{controller}.{name}" for name in old_keys]
        for files in ([top / group / f"{controller}.{key}"], old):
            with suppress(OSError, ValueError):  # "max" is no limit
                numbers = [int(word) for file in files for word in file.read_text().split()]
                if len(numbers) == len(old_keys):
                    yield numbers
