import pytest

from hk_worker.engine.methods.referee import Referee


@pytest.fixture
def no_referee(monkeypatch):
    """For a test that reads nothing of the comparison with a grid, and would spend half its time on it."""
    monkeypatch.setattr(Referee, "add", lambda *_: None)
