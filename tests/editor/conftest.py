import pytest

from mbkin import suspension


@pytest.fixture(autouse=True)
def _own_state_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("MBKIN_STATE_DIR", str(tmp_path / "state"))


@pytest.fixture
def corner():
    return suspension.corner("double_wishbone", suspension.sample("double_wishbone"))


@pytest.fixture
def front(corner, tmp_path):
    suspension.write_hardpoints(corner, tmp_path / "front.csv")
    return tmp_path / "front.csv"
