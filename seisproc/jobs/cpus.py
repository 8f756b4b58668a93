"""How many CPUs this process has been granted, as against how many the machine has."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path

QUEUE_VARIABLES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NCPUS", "PBS_NUM_PPN", "NSLOTS")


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
