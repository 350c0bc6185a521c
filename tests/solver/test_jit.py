"""Compiling, caching and falling back, each in a process of its own."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import mbkin
from mbkin.solver.jit import cache
from mbkin.solver.jit.packing import address_of
from mbkin.solver.linalg.interface import Jacobian

ROOT = Path(__file__).parents[2]
# A crank of 1 and a rod of 3: the stroke's closed form checks every answer.
SOLVE = """
import sys, numpy as np, mbkin
from tests.mechanisms import slider_crank
angles = np.linspace(0, 6, {rows})
x = mbkin.solve(slider_crank(), {{"crank_angle": angles}}, formulation="natural").position("piston.C")[:, 0]
assert np.abs(x - np.cos(angles) - np.sqrt(9 - np.sin(angles) ** 2)).max() < 1e-10
assert "numba" not in sys.modules
"""
SMALL, LARGE = SOLVE.format(rows=20), SOLVE.format(rows=200_000)
posix = pytest.mark.skipif(os.name != "posix", reason="it sends signals to a process group")


def environment(folder, engine="auto", **more):
    return os.environ | {"NUMBA_CACHE_DIR": str(folder), "MBKIN_ENGINE": engine} | more


def run(code, folder, cwd=ROOT, **options):
    """What the process said on its standard error."""
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=cwd, env=environment(folder, **options), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stderr + done.stdout


@pytest.fixture
def filled(tmp_path):
    """A cache folder with the kernels of the solver and of two formulations."""
    from mbkin.formulations.registry import BUILT_IN
    from mbkin.solver.jit import engine
    from mbkin.solver.jit.program import program_of
    from mbkin.solver.solver import SOLVER

    programs = [SOLVER, *(program_of(BUILT_IN[name].tables_class) for name in ("natural", "rodrigues"))]
    assert engine.load(programs, may_compile=True)
    (tmp_path / "mbkin").mkdir()
    for name in map(cache.file_name, programs):
        shutil.copy(next(path for folder in cache.folders() if (path := folder / name).exists()), tmp_path / "mbkin")
    return tmp_path


def files(folder, pattern="*"):
    return sorted((folder / "mbkin").glob(pattern))


def test_a_small_job_compiles_nothing(tmp_path):
    assert run(SMALL, tmp_path) == ""
    assert files(tmp_path) == []


def test_a_large_job_compiles_what_it_lacks_and_only_once(filled):
    files(filled, "natural*")[0].unlink()
    said = run(LARGE, filled)
    assert "compiling kernels, which is needed only once: natural." in said
    assert "compiled natural (1 of 1" in said
    assert run(LARGE, filled) == ""


@pytest.mark.parametrize("job", ["many small sweeps", "one long row"])
def test_work_that_adds_up_compiles_too(filled, job):
    files(filled, "natural*")[0].unlink()
    code = "from mbkin.solver.jit import engine; engine.BREAK_EVEN = 0.5\n"
    code += SMALL * 100 if job == "many small sweeps" else SMALL.replace("linspace(0, 6, 20)", "array([5e3])")
    assert "compiled natural" in run(code, filled)


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:500], lambda data: data[:99] + b"?" + data[100:]]
)
def test_a_damaged_cache_file_is_discarded(filled, damage):
    for path in files(filled):
        path.write_bytes(damage(path.read_bytes()))
    assert "is damaged" in run(SMALL, filled)
    assert run(SMALL, filled) == ""


@pytest.mark.parametrize("is_another_file", [False, True])
def test_a_damaged_cache_file_is_mended_by_a_job_that_needs_it(filled, is_another_file):
    files(filled, "natural*")[0].write_bytes(files(filled, "rodrigues*")[0].read_bytes() if is_another_file else b"")
    assert "compiled natural" in run(LARGE, filled)
    assert run(LARGE, filled) == ""


def test_code_that_cannot_be_saved_is_still_used(filled):
    files(filled, "natural*")[0].unlink()
    code = "import os\ndef refuse(*_): raise PermissionError\nos.replace = refuse\n" + LARGE
    assert "No cache folder can be written to" in run(code, filled)


def test_a_disabled_jit_gives_python_and_says_so_if_compiling_was_wanted(filled):
    assert run(SMALL, filled, NUMBA_DISABLE_JIT="1") == ""
    assert "NUMBA_DISABLE_JIT is set" in run(SMALL, filled, engine="compiled", NUMBA_DISABLE_JIT="1")


@pytest.mark.parametrize("fault", ["raise ImportError('no numba here')", "import os; os.abort()"])
def test_a_compiler_that_fails_or_crashes_gives_python_and_says_so(tmp_path, fault):
    (tmp_path / "numba.py").write_text(fault)
    said = run(SMALL, tmp_path, engine="compiled", PYTHONPATH=str(tmp_path))
    assert "the solver kernels run as Python" in said
    assert files(tmp_path) == []


def test_the_python_engine_never_loads_machine_code(filled):
    assert run(SMALL + "assert 'llvmlite' not in sys.modules", filled, engine="python") == ""


def test_an_unknown_engine_is_named(monkeypatch):
    monkeypatch.setenv("MBKIN_ENGINE", "pyton")
    with pytest.raises(mbkin.InputError, match=r"MBKIN_ENGINE: unknown engine 'pyton'\. Did you mean 'python'"):
        mbkin.solve(mbkin.example("axle_5ss"))


def test_the_compile_command_compiles_what_is_missing_and_reports_failure(mbkin_command, tmp_path):
    assert mbkin_command("compile").out == "All kernels are compiled.\n"
    command = [sys.executable, "-m", "mbkin", "compile"]
    done = subprocess.run(
        command, cwd=ROOT, env=environment(tmp_path, NUMBA_DISABLE_JIT="1"), capture_output=True, text=True
    )
    assert (done.returncode, "could not all be compiled" in done.stderr) == (1, True)


def test_cache_names_are_short_and_change_only_with_the_cpu_or_a_kernel(tmp_path):
    shutil.copytree(ROOT / "mbkin", tmp_path / "mbkin", ignore=shutil.ignore_patterns("__pycache__"))
    code = """
from mbkin.formulations.registry import BUILT_IN
from mbkin.solver.jit import cache, program
from mbkin.solver.solver import SOLVER
print(*map(cache.file_name, [SOLVER, *(program.program_of(BUILT_IN[n].tables_class) for n in ("natural", "absolute"))]))
"""

    def names(**options):
        return np.array(run(code, tmp_path, cwd=tmp_path, PYTHONDONTWRITEBYTECODE="1", **options).split())

    def edited(file, old, new):
        path = tmp_path / "mbkin" / file
        assert old in path.read_text(encoding="utf-8")
        path.write_text(path.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
        seen.append(names())
        return (seen[-1] != seen[-2]).tolist()

    seen = [names()]
    assert max(map(len, seen[0])) < 40
    assert (names(NUMBA_CPU_NAME="generic") != seen[0]).all()
    assert edited("solver/newton.py", '"""Correct the trial', '# A remark\n    """Amend the trial') == [False] * 3
    assert edited("geometry/vectors.py", "< 0.9", "< 0.8") == [False] * 3  # no kernel calls `perpendicular`
    assert edited("solver/newton.py", "_CONTRACTION = 0.25", "_CONTRACTION = 0.2") == [True, False, False]
    assert edited("joints/equations.py", "(0.5 / length)", "(0.4 / length)") == [False, False, True]
    assert (
        edited("solver/linalg/interface.py", "    matrix: Matrix\n", "    matrix: Matrix\n    more: int\n")
        == [True] * 3
    )


@pytest.mark.parametrize("matrix", [np.zeros((2, 2), np.float32), np.zeros((4, 4))[:, :2], np.zeros(2)])
def test_an_array_that_does_not_fit_never_reaches_machine_code(matrix):
    with pytest.raises(TypeError):
        address_of(Jacobian(matrix))


ENDLESS = {
    "a sweep": "mbkin.solve(chain, far, **how)",
    "a batch on threads": "mbkin.solve_many(chain, far, designs={'pivot0.axis': [[0, 0, 1]] * 200}, threads=2, **how)",
    "a study": "mbkin.study(chain, far, vary={'pivot0.axis.z': .1}, of='pivot1', samples=9, folder=sys.argv[1], **how)",
}


def started(code, folder, *args, **options):
    prefix = "import signal, sys, mbkin; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    command = [sys.executable, "-c", prefix + code, *args]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, cwd=ROOT, env=environment(folder, **options), start_new_session=True, **pipes)


def is_gone(group):
    """A killed process may linger as a zombie until it is reaped."""
    states = subprocess.run(["ps", "-o", "stat=", "-g", str(group)], capture_output=True, text=True).stdout.split()
    return all(state.startswith("Z") for state in states)


@posix
@pytest.mark.parametrize("job", ENDLESS)
def test_ctrl_c_ends_a_job_that_would_run_for_hours(job, engine, filled):
    setup = "from tests import mechanisms as m; chain, how = m.parallelograms(3), {'formulation': 'rodrigues'}\n"
    code = setup + "far = {'pivot0': [9e5, -9e5] * 99}; print(flush=True)\n" + ENDLESS[job]
    with started(code, filled, filled / "study", engine=engine) as process:
        process.stdout.readline()
        time.sleep(1.5)
        process.send_signal(signal.SIGINT)
        try:
            assert "KeyboardInterrupt" in process.communicate(timeout=30)[1]
        finally:
            process.kill()


@posix
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_no_compiler_outlives_its_parent(tmp_path, ending):
    with started(SMALL, tmp_path, engine="compiled") as process:
        assert "compiling" in process.stderr.readline()
        time.sleep(1.0)
        process.send_signal(getattr(signal, ending))
        process.wait()
    assert any(is_gone(process.pid) or time.sleep(0.1) for _ in range(50))
    assert files(tmp_path) == []


# A thread compiles the natural kernels, and the main thread goes on once the compiler is running.
WHILE_COMPILING = f"""
import os, signal, subprocess, threading, time
is_running, wait = threading.Event(), subprocess.Popen.poll
subprocess.Popen.poll = lambda process: is_running.set() or wait(process)
thread = threading.Thread(target=exec, args=({LARGE!r}, {{}}))
thread.start()
is_running.wait()
"""


def test_a_small_job_does_not_wait_for_another_threads_compiling(filled):
    files(filled, "natural*")[0].unlink()
    hold = "is_done = threading.Event(); subprocess.Popen.poll = lambda p: is_done.wait(60) and wait(p)\n"
    code = WHILE_COMPILING + hold + SMALL + "print('answered', file=sys.stderr); is_done.set()"
    said = run(code, filled)
    assert said.index("answered") < said.index("compiled natural")


@posix
def test_a_process_forked_while_compiling_can_compile(filled):
    files(filled, "natural*")[0].unlink()
    code = f"if os.fork() == 0: signal.alarm(120); exec({LARGE!r}); print('answered', flush=True); os._exit(0)\n"
    assert "answered" in run(WHILE_COMPILING + code + "thread.join()", filled)


@posix
def test_ctrl_c_at_a_terminal_does_not_fail_another_threads_compiling(filled):
    files(filled, "natural*")[0].unlink()
    code = "signal.signal(signal.SIGINT, lambda *_: None); os.killpg(0, signal.SIGINT); thread.join()"
    with started(WHILE_COMPILING + code, filled) as process:
        assert "compiled natural" in process.communicate()[1]
