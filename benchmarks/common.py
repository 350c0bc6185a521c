"""What the benchmarks share."""

import os
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

os.environ.setdefault("MBKIN_ENGINE", "compiled")
FORMULATIONS = ("natural", "absolute", "relative", "rodrigues")


def best_times(jobs: Sequence[Callable[[], object]], seconds: float = 2.0) -> list[float]:
    """Each job's shortest time. They take turns, so that a busy spell on the machine falls on all alike."""
    best = [float("inf")] * len(jobs)
    for job in jobs:
        job()
    end, rounds = time.perf_counter() + seconds, 0
    while rounds < 3 or time.perf_counter() < end:
        rounds += 1
        for index, job in enumerate(jobs):
            round_end = time.perf_counter() + 0.02
            while True:  # a quick job runs several times, so that its caches are warm too
                start = time.perf_counter()
                job()
                stop = time.perf_counter()
                best[index] = min(best[index], stop - start)
                if stop > round_end:
                    break
    return best


def machine() -> str:
    info = Path("/proc/cpuinfo")
    names = (
        [line.split(":")[1].strip() for line in info.read_text().splitlines() if "model name" in line]
        if info.exists()
        else []
    )
    return f"{names[0] if names else platform.processor()}, Python {platform.python_version()}"


def show(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    print(f"\n{title} ({machine()})\n")
    for row in (headers, ["---"] * len(headers), *rows):
        cells = (
            f"{cell:,.0f}"
            if isinstance(cell, float) and cell >= 100
            else f"{cell:.3g}"
            if isinstance(cell, float)
            else str(cell)
            for cell in row
        )
        print(f"| {' | '.join(cells)} |", flush=True)
