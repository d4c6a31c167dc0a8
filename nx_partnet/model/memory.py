"""Refusing a request that cannot fit in memory, before any of it is allocated."""

from pathlib import Path

import psutil

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
_VERSIONS = (
    ("", "memory.max", "memory.current", ""),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
)
_FILE_CACHE = ("inactive_file", "active_file")
_TRIVIAL = 5e7  # bytes; asking the system would take longer than the work


def _number(file: Path, key: str | None = None) -> float | None:
    """Read a file's one number, or the one after ``key``. Return None if it is absent or says "max"."""
    try:
        words = file.read_text().split()
        return int(words[words.index(key) + 1 if key else 0])
    except (OSError, ValueError, IndexError):
        return None


def _container_room(own: float) -> float:
    """Return the least memory left in this process's control group or its ancestors, in version 1 or 2.

    All processes of a group count against its limit. Cached files count too, but can be evicted.
    """
    try:
        groups = [line.split(":", 2)[2] for line in _MEMBERSHIP.read_text().splitlines()]
    except (OSError, IndexError):
        groups = []
    room = float("inf")
    for inside in {str(f).lstrip("/\\") for group in ["/", *groups] for f in (Path(group), *Path(group).parents)}:
        for root, limit_file, usage_file, prefix in _VERSIONS:
            folder = _CGROUPS / root / inside
            if (limit := _number(folder / limit_file)) is not None:
                cached = sum(_number(folder / "memory.stat", prefix + kind) or 0 for kind in _FILE_CACHE)
                room = min(room, limit - max((_number(folder / usage_file) or 0) - cached, own))
    return room


def available() -> float:
    """Return the number of bytes that this process can still allocate."""
    process = psutil.Process()
    used = process.memory_info()
    free = min(psutil.virtual_memory().available, _container_room(used.rss))
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) >= 0:
        free = min(free, limit - used.vms)
    return max(free, 0)


def fits(size: float) -> bool:
    return size < _TRIVIAL or size < available()


def require(size: float, what: str, way_out: str) -> None:
    """Raise a MemoryError with the estimate and some advice, unless ``size`` bytes fit."""
    if not fits(size):
        raise MemoryError(
            f"{what} needs about {size / 1e9:,.1f} GB, and {available() / 1e9:,.1f} GB are available; {way_out}"
        )
