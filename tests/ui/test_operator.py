"""The operator's window, worked by its own controls, with real engines in other processes."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pylsl
import pytest
from live_rig import Amplifier
from operator_rig import Operator
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QFontDatabase, QShortcut
from PyQt6.QtWidgets import QAbstractButton, QComboBox, QLabel, QLineEdit
from support import FIXTURES, cued_recording, rtbci_process, save_fif
from terminal import HANG_UP, INTERRUPT, in_terminal, send

import rtbci
from rtbci.ui.operator.page import select


@pytest.fixture
def amplifier():
    """Starts an emulator, and gives its process."""
    started = []

    def plug_in(*arguments):
        started.append(rtbci_process("emulate", *arguments, stderr=subprocess.PIPE))
        started[-1].stderr.readline()
        return started[-1]

    yield plug_in
    for process in started:
        process.kill()
        process.communicate()


@pytest.mark.slow
def test_a_whole_sitting_with_the_switch(operator):
    operator.begin("Ada", "sim")
    operator.record_and_calibrate("self-paced")
    assert len(operator.calibrate.curve.xData) > 2
    use, controls = operator.use, operator.window.controls
    operator.click(use.fast)
    operator.click(use.start)
    operator.wait(lambda: use.activations >= 2)
    operator.click(controls.less)
    operator.wait(lambda: "Sensitivity -1" in controls.sensitivity.text())
    operator.click(controls.disarm)
    operator.wait(lambda: use.note.text() == "Held off by the operator")
    operator.click(use.stop)
    operator.wait(use.report.isEnabled)
    assert "sensitivity/less" in use._report.read_text()
    operator.click(operator.window.steps[0])
    assert (operator.user.calibrations.rowCount(), operator.user.recordings.rowCount()) == (1, 2)


@pytest.mark.slow
def test_a_whole_sitting_with_the_speller(operator):
    operator.begin("Bo", "sim")
    operator.record_and_calibrate("regions")
    shown = operator.record.response
    assert shown.figures.text().startswith("Simulated.") and "AUC 0." in shown.figures.text()
    assert np.ptp(shown.target.yData) > np.ptp(shown.other.yData)
    use = operator.use
    assert use.activity.currentData() == "spell"
    operator.qtbot.keyClicks(use.text, "hi")
    operator.click(use.fast)
    operator.click(use.start)
    operator.wait(use.report.isEnabled)
    assert "Typed: HI" in use.result.text()


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["self-paced", "regions"])
def test_unplugging_in_mid_run_is_told_and_leaves_a_marked_gap(operator, amplifier, protocol):
    first, status = amplifier("usbamp8"), operator.window.status
    operator.begin("Cy", "usbamp8")
    operator.click(operator.window.steps[3])
    select(operator.record.protocol, protocol)
    operator.record.marker.skip.setChecked(True)
    operator.click(operator.record.start)
    if protocol == "regions":
        operator.answer("asked")
    operator.wait(lambda: operator.record.clock.text() >= "0:02")
    assert "Recording" in status.recording.text()
    operator.click(operator.record.pause)
    operator.wait(lambda: "Go on" in operator.record.pause.text())
    first.kill()
    operator.wait(
        lambda: "No signal" in status.source.text() and operator.window.banner.isVisible()
    )
    amplifier("usbamp8")
    operator.wait(lambda: status.lost.text() != "Lost: 0")
    operator.window.close()
    (path,) = operator.sitting.profile.recordings.glob("*.xdf")
    assert len(rtbci.read_recording(path).segments) >= 2
    assert "were lost" in next(operator.sitting.profile.reports.iterdir()).read_text()


def test_flashing_is_confirmed_once_a_user_and_again_for_a_faster_layout(qtbot, home):
    (home / "paradigms").mkdir(parents=True)
    layout = (FIXTURES / "format-1" / "paradigms" / "regions-1.toml").read_text(encoding="utf-8")
    faster = layout.replace("dark = 0.15", "dark = 0.025")
    (home / "paradigms" / "fast.toml").write_text(faster, encoding="utf-8")
    operator = Operator(qtbot)
    operator.begin("Ed", "sim")
    operator.click(operator.window.steps[3])
    select(operator.record.protocol, "regions")
    operator.click(operator.record.start)
    assert "seizure" in operator.answer("Cancel") and operator.sitting.activity is None
    for protocol, words in (("regions", "seizure"), ("matrix6x6", ""), ("fast", "8.0 times")):
        select(operator.record.protocol, protocol)
        operator.click(operator.record.start)
        assert not words or words in operator.answer("asked")
        assert operator.sitting.activity == "record"
        keys = {each.key().toString(): each for each in operator.window.findChildren(QShortcut)}
        keys["Esc"].activated.emit()
        operator.wait(lambda: operator.sitting.activity is None)


def test_another_amplifier_waits_for_the_operators_word(operator, name):
    accept = operator.window.controls.accept
    with Amplifier(name, "a") as first, Amplifier(name, "b", is_plugged=False) as second:
        operator.begin("Flo", f"lsl:{name}")
        first.unplug()
        second.plug()
        operator.wait(accept.isVisible)
        assert not second.is_heard
        operator.click(accept)
        operator.wait(lambda: second.is_heard and "'b'" in operator.sitting.options.identity)
        assert not accept.isVisible()
        second.unplug()
        first.plug()
        operator.sitting.run("record", paradigm="free")
        operator.wait(lambda: operator.is_told("connect to it anew"))
        assert not first.is_heard and not operator.sitting.profile.recordings.exists()


def test_unnamed_channels_are_named_saved_as_a_preset_and_checked(operator, home):
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("<b>[amp]", "EEG", 3, 200, "float32", "amp"))
    noise, began, sent = np.random.default_rng(0), time.monotonic(), [0]

    def send():
        count = int(200 * (time.monotonic() - began)) - sent[0]
        sent[0] += count
        stamps = began + np.arange(sent[0] - count, sent[0]) / 200
        outlet.push_chunk((noise.normal(0, 9, (count, 3)) * [1, 0, 1]).tolist(), stamps.tolist())

    operator.sitting.ticked.connect(send)
    operator.begin("Di", "lsl:<b>[amp]")
    page = operator.connect
    assert "Type the 10-20 names" in page.state.text()
    for number, name in enumerate(["fz", "Cz", "Pz"]):
        page.channels.item(number, 2).setText(name)
    operator.qtbot.keyClicks(page.preset, "ward 3")
    operator.click(page.save)
    operator.wait(lambda: page.is_done)
    assert (operator.sitting.spec, operator.sitting.info.names) == ("ward 3", ("Fz", "Cz", "Pz"))
    operator.click(page.save)
    assert operator.is_told("already a source")
    operator.click(operator.window.next)
    operator.wait(lambda: operator.check.head.states.get("Cz") == "flat")
    assert "Cz is flat: check its gel" in operator.check.advice.item(0).text()
    operator.qtbot.keyClicks(operator.check.wanted, "f*, pz")
    assert operator.check.scope.shown == [0, 2]
    labels = [each for each in operator.window.findChildren(QLabel) if "<b>" in each.text()]
    assert {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}


def test_a_calibration_can_be_cancelled_or_reverted_and_choices_are_remembered(qtbot, home):
    shutil.copytree(FIXTURES / "format-1" / "profiles", home / "profiles")
    profile = rtbci.Profile("mrcp")
    profile.add(profile.load("switch"))
    operator = Operator(qtbot)
    operator.user.users.setCurrentRow(rtbci.Profile.users().index("mrcp"))
    operator.user.calibrations.selectRow(1)
    operator.click(operator.user.revert)
    assert profile.active_number("switch") == 1
    operator.click(operator.window.steps[4])
    operator.calibrate.inputs.add_files([next((FIXTURES / "format-1").rglob("*.xdf"))])
    operator.click(operator.calibrate.start)
    operator.click(operator.calibrate.cancel)
    assert (operator.calibrate.verdict.text(), profile.numbers("switch")) == ("Cancelled.", [1, 2])
    qtbot.keyClick(operator.calibrate.forms["switch"].controls["detector"], Qt.Key.Key_Down)
    operator.window.close()
    again = Operator(qtbot)
    assert (again.sitting.profile.user, again.calibrate.forms["switch"].settings().detector) == (
        "mrcp",
        "mrcp",
    )


def test_each_mistake_gets_its_cure_in_the_window(operator):
    operator.click(operator.window.steps[3])
    operator.click(operator.record.start)
    assert operator.is_told("step 1")
    operator.click(operator.window.steps[0])
    operator.user.name.setText("../x")
    operator.click(operator.user.add)
    assert operator.is_told("cannot be a user name")
    operator.user.name.setText("x")
    operator.click(operator.user.add)
    for step, page, cure in ((3, operator.record, "step 2"), (5, operator.use, "steps 4 and 5")):
        operator.click(operator.window.steps[step])
        operator.click(page.start)
        assert operator.is_told(cure)
    operator.click(operator.window.steps[1])
    operator.connect.choose("biosemi64")
    operator.click(operator.connect.connect_button)
    operator.wait(lambda: operator.is_told("biosemi64") and operator.sitting.plan is None)


def test_every_page_fits_a_small_screen_and_the_tab_key_reaches_every_control(operator):
    window = operator.window
    window.controls.show()
    for number in (0, 2, 3, 4, 5, 6, 1):
        window.go_to(number)
        window.banner.tell("An error, with its cure. " * 9)
        assert window.minimumSizeHint().boundedTo(window.size()) == window.minimumSizeHint()
        reached = set()
        for _ in range(80):
            window.focusNextChild()
            reached.add(window.focusWidget())
        controls = window.findChildren((QAbstractButton, QComboBox, QLineEdit))
        usable = {each for each in controls if each.isVisible() and each.isEnabled()}
        assert {each for each in usable if not each.focusProxy()} <= reached
    if sys.platform == "win32" and not QFontDatabase.families():
        pytest.skip("the tab key works, but off screen Windows' Qt has no fonts to measure with")
    assert window.width() <= 1366 and window.height() <= 700


@pytest.mark.parametrize("what", ["crash", INTERRUPT, HANG_UP])
def test_any_end_of_the_window_closes_the_recording_cleanly_and_leaves_no_process(home, what):
    with in_terminal(Path(__file__).parents[1] / "recording_window.py") as window:
        assert window.stdout.readline() == "recording\n"
        window.kill() if what == "crash" else send(window, what)
        # Every process that it started holds these pipes, so they end only when all of them have.
        printed, told = window.communicate(timeout=120)
    assert (printed, "Traceback" in told, window.returncode == 0) == ("", False, what != "crash")
    (path,) = (home / "recordings" / "p").iterdir()
    assert rtbci.read_recording(path).span[1] > 1
    assert path.read_bytes().endswith(b"</info>") and list((home / "reports" / "p").iterdir())


def test_monitor_opens_the_check_page_alone_for_as_long_as_asked():
    command = ("monitor", "--source", "sim", "--duration", 1)
    with rtbci_process(*command, stderr=subprocess.PIPE, text=True) as monitor:
        told = monitor.communicate(timeout=240)[1]
    assert (monitor.returncode, "Listening" in told, "Error" in told) == (0, True, False)


def test_another_packages_method_is_offered_and_errors_name_its_controls(
    other_package, qtbot, tmp_path, home
):
    rtbci.Profile("p1").create()
    operator = Operator(qtbot)
    page = operator.calibrate
    operator.sitting.profile = rtbci.Profile("p1")
    page.refresh()
    recording = cued_recording("left-right", 20, electrodes=("C3", "C4"))
    page.inputs.add_files([Path(save_fif(recording, tmp_path / "a_raw.fif"))])
    select(page.kind, "log-power")
    page.forms["log-power"].put("window", "9")
    page.start.click()
    operator.wait(lambda: operator.is_told("shorter \N{LEFT DOUBLE QUOTATION MARK}Window"))
    page.forms["log-power"].put("window", "")
    page.start.click()
    operator.wait(lambda: page.is_done)
    operator.use.refresh()
    assert operator.use.activity.currentData() == "log-power"
    page.forms["log-power"].put("eyes_or_muscles", "true")
    assert page.forms["log-power"].settings().eyes_or_muscles
    operator.sitting.profile = rtbci.Profile("p2")
    page.refresh()
    assert not page.forms["log-power"].settings().eyes_or_muscles
    operator.window.close()


@pytest.mark.slow
def test_a_new_user_types_with_no_calibration(operator):
    operator.begin("Cy", "sim")
    operator.click(operator.window.steps[5])
    use = operator.use
    select(use.activity, "uncalibrated")
    assert use.borrows.isVisible() and use.options["no_adapt"].isHidden()
    operator.qtbot.keyClicks(use.text, "hello there")
    operator.click(use.fast)
    operator.click(use.start)
    operator.wait(use.report.isEnabled)
    assert "Typed: HELLO THERE" in use.result.text()
    assert "What the speller learned is now calibration 1" in use.note.text()
