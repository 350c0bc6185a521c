"""A study's peak memory at a million and ten million poses: python -m benchmarks.study_memory"""

import resource
import subprocess
import sys
import tempfile
import time

import mbkin
from benchmarks.common import show


def run(poses: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        start, vary = time.perf_counter(), {"chassis.T0": 1.0, "chassis.N0s": 1.0}
        mbkin.study(mbkin.example("axle_5ss"), "stroke", vary=vary, of="axle.P", samples=poses // 161, folder=folder)
        print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def measure(poses: int) -> list[float]:
    command = [sys.executable, "-m", "benchmarks.study_memory", str(poses)]
    return [float(word) for word in subprocess.run(command, capture_output=True, check=True).stdout.split()]


if __name__ == "__main__":
    if len(sys.argv) > 1:
        run(int(sys.argv[1]))
    else:
        measure(1000)  # compiles, so that no measured process does
        costs = {poses: measure(poses) for poses in (10**6, 10**7)}
        rows = [(f"{poses:,}", seconds, peak, peak / costs[10**6][1]) for poses, (seconds, peak) in costs.items()]
        show("A study of the axle", ("poses", "seconds", "peak MiB", "ratio"), rows)
