import os

import pytest
from hypothesis import settings

from benchmarks.editor import CHROMIUM, chromium

pytest_plugins = ["tests.commands"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

os.environ.setdefault("MBKIN_ENGINE", "compiled")  # so that no result depends on which tests ran before

FORMULATIONS = ("natural", "absolute", "relative", "rodrigues")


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
