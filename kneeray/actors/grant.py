"""What this process has been granted, which may be far less than its machine has."""

import contextlib
import os
from pathlib import Path

_QUOTAS = (
    ("/sys/fs/cgroup/cpu.max",),
    ("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "/sys/fs/cgroup/cpu/cpu.cfs_period_us"),
)


def granted_cpus() -> int:
    """The least of the affinity mask, a container's quota and Slurm's grant."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()]
    slurm = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    if slurm.isdigit():
        limits.append(int(slurm))
    for files in _QUOTAS:
        with contextlib.suppress(OSError, ValueError):  # "max" is no limit, and so is -1
            quota, period = map(int, " ".join(Path(file).read_text() for file in files).split())
            if quota > 0:
                limits.append(max(quota // period, 1))
    return min((limit for limit in limits if limit), default=1)


def granted_memory() -> int:
    """Bytes: the machine's, or a container's limit."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for file in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(file).read_text()))
    return min(limits)
