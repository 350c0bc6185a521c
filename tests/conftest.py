import pytest
from hypothesis import settings

pytest_plugins = ["tests.commands"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

FORMULATIONS = ("natural", "absolute", "relative", "rodrigues")


@pytest.fixture(params=FORMULATIONS)
def formulation(request):
    return request.param
