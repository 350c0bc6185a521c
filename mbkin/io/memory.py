"""Refusing a job that cannot fit in memory before it starts, since the system would kill it without a word."""

from contextlib import suppress
from pathlib import Path

from mbkin.errors import InputError

_ALWAYS_FITS = 100 * 2**20
_CGROUP = Path("/sys/fs/cgroup")


def free_memory() -> float:
    """The bytes that this process can still take: of the machine's, its own limit's and its container's."""
    import psutil

    free = [psutil.virtual_memory().available + psutil.swap_memory().free]
    process = psutil.Process()
    if hasattr(process, "rlimit") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        free.append(cap - process.memory_info().vms)
    with suppress(OSError, ValueError):  # there is no container, or it has no limit
        free.append(int((_CGROUP / "memory.max").read_text()) - process.memory_info().rss)
    return max(0, min(free))


def check_memory(size: float, what: str, advice: str = "Take fewer rows, or solve them in parts.") -> None:
    """`what` needs about `size` bytes."""
    if size > _ALWAYS_FITS and size > (free := free_memory()):
        raise InputError(
            f"there is not enough memory for {what}: "
            f"that needs about {size / 1e9:,.1f} GB, and {free / 1e9:,.1f} GB is free. {advice}"
        )
