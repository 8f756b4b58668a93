"""How many CPUs this process has been granted, as against how many the machine has."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

import threadpoolctl

QUEUE_VARIABLES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS")
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Read once, since `limit_threads` changes these variables.
_ASKED = [int(text) for name in THREAD_VARIABLES if (text := os.getenv(name, "")).isdecimal()]


def limit_threads(count: int) -> None:
    """Cap the BLAS and OpenMP pools: those loaded already, and those that load later."""
    count = max(1, min([count, *_ASKED]))
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(count)))
    threadpoolctl.threadpool_limits(count)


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
