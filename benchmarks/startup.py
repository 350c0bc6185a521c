"""How long the first answer takes, and how soon Ctrl-C is heard: python -m benchmarks.startup

Each job is a whole process, with a cache of its own. The peer is a process that only imports mbkin's main libraries.
"""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.common import best_times, show

README = re.findall(r"```python\n(.*?)```", (Path(__file__).parent.parent / "README.md").read_text("utf-8"), re.S)[0]
SOLVE = "import mbkin; mbkin.solve(mbkin.example('axle_5ss'), 'stroke').position('axle.P')"
REPORT = "-m", "mbkin", "suspension", "front.csv", "--bump", "-30:30:61", "--out", "report.html"
CRANK = (
    "import mbkin; crank, far = mbkin.example('slider_crank_zou'), {'crank_angle': [5e7, 0] * 99}; print(flush=True)\n"
)
ENDLESS = {
    "a sweep": CRANK + "mbkin.solve(crank, far)",
    "a batch on threads": CRANK
    + "mbkin.solve_many(crank, far, designs={'crank.B.x': [crank.value('crank.B.x')] * 999})",
}


def environment(folder: str, engine: str) -> dict[str, str]:
    return os.environ | {"NUMBA_CACHE_DIR": folder, "MBKIN_ENGINE": engine}


def seconds(folder: str, *arguments: str, engine: str = "auto") -> float:
    start, command = time.perf_counter(), [sys.executable, *arguments]
    subprocess.run(command, cwd=folder, env=environment(folder, engine), check=True, capture_output=True)
    return time.perf_counter() - start


def seconds_to_stop(folder: str, code: str, engine: str) -> float:
    code = f"import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n{code}"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], env=environment(folder, engine), **pipes) as process:
        process.stdout.readline()
        time.sleep(2.0)
        start = time.perf_counter()
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.communicate()[1]
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as other:
        run = partial(seconds, folder)
        run("-m", "mbkin", "layouts", "double_wishbone", "--sample", "front.csv")
        imports = partial(run, "-c", "import numpy, numba, pydantic, networkx")
        jobs = {"the README's Python example": ("-c", README), "a suspension's report": REPORT}
        times = {f"{name}, with nothing compiled": run(*job) for name, job in jobs.items()}
        stops = {"compiling": seconds_to_stop(folder, ENDLESS["a sweep"], "compiled")}
        times["one solve, with the compiling that it needs"] = seconds(other, "-c", SOLVE, engine="compiled")
        times["`mbkin compile`"] = run("-m", "mbkin", "compile")
        times["one solve, once compiled"], peer = best_times([partial(run, "-c", SOLVE), imports], 8.0)
        for name, code in ENDLESS.items():
            stops |= {f"{name}, {engine}": seconds_to_stop(folder, code, engine) for engine in ("python", "compiled")}
    show(
        "From process start to the end",
        ("job", "seconds", "times the imports"),
        [(k, t, t / peer) for k, t in times.items()],
    )
    show("From Ctrl-C to the end of the process", ("while", "seconds"), stops.items())


if __name__ == "__main__":
    main()
