"""Time and memory for a chain of loops with redundant equations: python -m benchmarks.scaling

The chain is a row of parallelograms, built from spatial hinges, so each loop has three redundant equations. Each size
runs in a fresh process. Its cost includes building the model, assembling it and solving ten poses with their rates.
"""

import json
import resource
import subprocess
import sys
import time

import numpy as np

import mbkin
from benchmarks.common import FORMULATIONS, show
from tests.mechanisms import parallelograms

POSES = 10


def solve_chain(bodies: int, formulation: str) -> mbkin.Mechanism:
    chain, angles = parallelograms(bodies // 2), np.linspace(0.05, 0.5, POSES)
    result = mbkin.solve(chain, {"pivot0": angles}, rates={"pivot0": 1.0}, formulation=formulation)
    last = f"pivot{bodies // 2 - 1}"
    np.testing.assert_allclose(
        [result.measure(last), result.measure(last, 1)], [angles, np.ones(POSES)], rtol=0, atol=1e-7
    )
    return chain


def measure(bodies: int, formulation: str) -> dict[str, float]:
    for warm_up in (4, 240):  # loads what the dense and the sparse solver need
        solve_chain(warm_up, formulation)
    start = time.process_time()
    chain = solve_chain(bodies, formulation)
    whole = time.process_time() - start
    start = time.process_time()
    mbkin.solve(chain, {"pivot0": np.linspace(0.05, 0.5, POSES)}, rates={"pivot0": 1.0}, formulation=formulation)
    sweep = time.process_time() - start
    return {"whole": whole, "sweep": sweep, "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def in_new_process(bodies: int, formulation: str) -> dict[str, float]:
    command = [sys.executable, "-m", "benchmarks.scaling", "--one", str(bodies), formulation]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def main() -> None:
    subprocess.run([sys.executable, "-m", "mbkin", "compile"], check=True)  # a child inherits its parent's peak memory
    rows = []
    for formulation in sys.argv[1:] or FORMULATIONS:
        last = None
        for bodies in (100, 1_000, 10_000):
            cost = in_new_process(bodies, formulation)
            growth = [cost[key] / last[key] if last else "" for key in ("whole", "memory")]
            rows.append(
                (
                    formulation,
                    f"{bodies:,}",
                    cost["whole"],
                    growth[0],
                    1e3 * cost["sweep"] / POSES,
                    cost["memory"],
                    growth[1],
                )
            )
            last = cost
    show(
        "A chain of parallelograms",
        ("formulation", "bodies", "whole job, s", "growth", "ms a pose", "peak MiB", "growth"),
        rows,
    )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(measure(int(sys.argv[2]), sys.argv[3])))
    else:
        main()
