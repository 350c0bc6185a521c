import gc
import os

import pytest
from hypothesis import settings

from benchmarks.editor import CHROMIUM, chromium

pytest_plugins = ["tests.commands"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

os.environ.setdefault("MBKIN_ENGINE", "compiled")  # so that no result depends on which tests ran before
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers, which already have a core each

FORMULATIONS = ("natural", "absolute", "relative", "rodrigues")


def pytest_collection_modifyitems(items):
    """Python is hundreds of times slower, and the tracker that such tests try is the same in every formulation."""

    def is_spare(item):
        given = getattr(getattr(item, "callspec", None), "params", {})
        is_python = given.get("engine") == "python" and item.get_closest_marker("python_in_one_formulation")
        return is_python and given.get("formulation", "relative") != "relative"

    items[:] = [item for item in items if not is_spare(item)]


def pytest_collection_finish():
    """The thousands of collected tests live to the end, so the garbage collector need not walk them again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(params=FORMULATIONS)
def formulation(request):
    return request.param


@pytest.fixture(params=["compiled", "python"])
def engine(request, monkeypatch):
    monkeypatch.setenv("MBKIN_ENGINE", request.param)
    return request.param


@pytest.fixture(scope="module")
def browser():
    if CHROMIUM is None:
        pytest.skip("there is no chromium on PATH to open pages in")
    with chromium() as opened:
        yield opened
