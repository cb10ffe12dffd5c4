import pytest


@pytest.fixture(scope="session")
def qapp_args():
    return ["rtbci", "-platform", "offscreen"]


@pytest.fixture(autouse=True)
def offscreen(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
