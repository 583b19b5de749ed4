import pytest

from hostctl.hub import Hub
from tests.hostctl.hub_rigs import QuickClock


@pytest.fixture
def hub(monkeypatch):
    QuickClock(monkeypatch)
    with Hub("sim://", "desk5") as opened:
        yield opened
