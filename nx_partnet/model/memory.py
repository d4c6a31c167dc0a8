"""Refusing a request that cannot fit in memory, before any of it is allocated."""

from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def _container_limit() -> float:
    """The tightest limit on this process's control group or its ancestors, in version 1 or 2."""
    try:
        groups = [line.split(":", 2)[2] for line in _MEMBERSHIP.read_text().splitlines()]
    except (OSError, IndexError):
        groups = []
    folders = {folder for group in ["/", *groups] for folder in (Path(group), *Path(group).parents)}
    limit = float("inf")
    for folder in folders:
        inside = str(folder).lstrip("/\\")
        for file in (_CGROUPS / inside / "memory.max", _CGROUPS / "memory" / inside / "memory.limit_in_bytes"):
            try:
                limit = min(limit, int(file.read_text()))
            except (OSError, ValueError):  # absent, or "max"
                continue
    return limit


def available() -> float:
    """Bytes that this process can still take."""
    process = psutil.Process()
    used = process.memory_info()
    free = min(psutil.virtual_memory().available, _container_limit() - used.rss)
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) >= 0:
        free = min(free, limit - used.vms)
    return max(free, 0)


def fits(size: float) -> bool:
    return size < 5e7 or size < available()


def require(size: float, what: str, way_out: str) -> None:
    """Raise a MemoryError with the estimate and the way out unless ``size`` bytes fit."""
    if not fits(size):
        raise MemoryError(
            f"{what} needs about {size / 1e9:,.1f} GB, and {available() / 1e9:,.1f} GB are available; {way_out}"
        )
