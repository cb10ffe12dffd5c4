import sys

import pytest

from rtbci.ui import system_libraries
from rtbci.ui.application import display_available, display_problem


def test_a_working_platform_is_available():
    assert display_available()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_no_display_is_no_cause_for_a_warning(monkeypatch, caplog):
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    assert not display_available()
    assert not caplog.messages


@pytest.mark.skipif(sys.platform != "linux", reason="the packages are Linux's")
def test_a_qt_that_cannot_start_is_explained_without_a_crash(monkeypatch, caplog):
    monkeypatch.setenv("QT_QPA_PLATFORM", "absent")
    monkeypatch.setattr(system_libraries, "_loads", lambda library: True)
    assert '"absent"' in display_problem()
    monkeypatch.setattr(system_libraries, "_loads", lambda library: "cursor" not in library)
    assert not display_available()
    assert caplog.messages[0].endswith("sudo apt-get install libxcb-cursor0")
