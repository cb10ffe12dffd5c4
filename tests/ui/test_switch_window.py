from functools import partial

import pytest
from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QLabel
from scripted_engine import make_engine, print_activations
from terminal import HANG_UP, INTERRUPT, in_terminal, send

from rtbci.core.decisions import Activation, Hold, Sensitivity, SwitchLevel
from rtbci.core.errors import InputError
from rtbci.core.events import Event
from rtbci.engine.step import Step
from rtbci.ui import colours
from rtbci.ui.switch_window import SwitchWindow, run_switch_window


@pytest.fixture
def window(qtbot):
    window = SwitchWindow("<b>Ada</b>")
    qtbot.addWidget(window)
    window.show()
    return window


def lamp_colour(window):
    image = window.lamp.grab().toImage()
    return image.pixelColor(image.rect().center()).name()


def test_an_activation_is_counted_and_lights_the_lamp_for_a_while(window, qtbot):
    window.show_steps([Step(1.0, (), (SwitchLevel(1.0, -0.2),))])
    assert (window.count.text(), lamp_colour(window)) == ("0", colours.SURFACE)
    window.show_steps([Step(5.0, (), (Activation(2.0), Activation(4.0)))])
    assert (window.count.text(), lamp_colour(window)) == ("2", colours.GOOD)
    qtbot.waitUntil(lambda: window.lamp.brightness == 0, timeout=30_000)


def test_the_trace_scrolls_marks_moves_and_breaks_at_a_hold(window):
    levels = tuple(SwitchLevel(time, -time) for time in (1.0, 20.0, 20.1, 25.0))
    events = Event(2.0, "move"), Event(21.0, "move"), Event(22.0, "other")
    window.show_steps([Step(30.0, events, levels)])
    assert list(window.trace.level_curve.xData) == [20.0, 20.1, 25.0]
    assert list(window.trace.level_curve.opts["connect"]) == [True, False, False]
    assert set(window.trace.move_marks.xData) == {21.0}


def test_the_controls_ask_and_show_only_what_the_engine_did(window, qtbot):
    asked, controls = [], window.controls
    controls.asked.connect(asked.append)
    for button in (controls.more, controls.disarm):
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)
    assert (asked, controls.arm.isVisible()) == (["sensitivity/more", "disarm"], False)
    done = Sensitivity(1.0, 1, 0.9, 2.5), Hold(1.0, "disarmed")
    window.show_steps([Step(1.0, (Event(0.9, "disarm"),), done)])
    assert controls.arm.isVisible() and "2.5 false" in controls.sensitivity.text()
    assert window.hold.text() == "Your helper has turned your switch off for now."


def test_the_title_stays_text(window):
    (title,) = (label for label in window.findChildren(QLabel) if "Ada" in label.text())
    assert title.textFormat() == Qt.TextFormat.PlainText


def test_a_run_ends_with_its_source(qapp, tmp_path, capfd):
    run_switch_window(partial(make_engine, tmp_path, 3), "Switch", print_activations)
    assert capfd.readouterr().out.split() == ["0.0", "1.0", "2.0"]


def test_escape_ends_a_run_and_closes_the_source(qapp, qtbot, tmp_path):
    def escape_once_it_has_fired():
        for widget in qapp.topLevelWidgets():
            if isinstance(widget, SwitchWindow) and widget.isVisible() and widget.activations:
                qtbot.keyClick(widget, Qt.Key.Key_Escape)

    timer = QTimer(timeout=escape_once_it_has_fired)
    timer.start(20)
    run_switch_window(partial(make_engine, tmp_path, speed=1), "Switch")
    timer.stop()
    assert (tmp_path / "closed").exists()


def test_bad_input_in_the_engine_reaches_the_caller(qapp, tmp_path):
    with pytest.raises(InputError, match="no Cz"):
        run_switch_window(partial(make_engine, tmp_path, failure=InputError("no Cz")), "Switch")


WINDOW = """
import functools, sys, scripted_engine
from rtbci.ui.switch_window import run_switch_window
make = functools.partial(scripted_engine.make_engine, sys.argv[1], speed=1)
run_switch_window(make, "Switch", scripted_engine.print_activations)
"""


@pytest.mark.parametrize("what", [INTERRUPT, HANG_UP])
def test_the_terminal_ends_a_run_and_the_source_is_closed(tmp_path, what):
    with in_terminal("-c", WINDOW, tmp_path) as window:
        assert [window.stdout.readline() for _ in range(3)] == ["0.0\n", "1.0\n", "2.0\n"]
        send(window, what)
        told = window.communicate(timeout=60)[1]
    assert (window.returncode, "Traceback" in told) == (0, False)
    assert (tmp_path / "closed").exists()
