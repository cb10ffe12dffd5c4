import html
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support import FIXTURES, rtbci_process, save_fif

from rtbci import Event, Profile, simulate_recording

REPLAY = ("--headless", "--speed", "max", "--json")
MARKUP = "&b;_raw.fif" if os.name == "nt" else "<b>&_raw.fif"  # Windows allows no < in a name


@pytest.fixture(scope="module")
def recording():
    return simulate_recording(150, sitting=5)


@pytest.fixture(scope="module")
def file(recording, tmp_path_factory):
    return save_fif(recording, tmp_path_factory.mktemp("files") / MARKUP)


@pytest.fixture
def user(home):
    shutil.copytree(FIXTURES / "format-1", home)
    return "lfasd"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_real_movements_calibrate_and_replay_alike_from_the_file_and_over_lsl(rtbci, data):
    file = data / "motor/selfpaced/dorsiflexions_raw.fif"
    options = ("--user", "u1", "--detector", "lfasd", "--max-false", 6, "--json")
    (scores,) = rtbci("calibrate", "switch", file, *options).lines()
    assert scores["accepted"]
    assert scores["hit_rate"] >= max(0.5, scores["candidates"]["untuned LF-ASD"]["hit_rate"] + 0.1)
    assert scores["false_per_minute"] <= 6

    from_file = rtbci("switch", "--user", "u1", "--source", file, *REPLAY).lines("activation")
    assert len(from_file) > 20
    with rtbci_process("emulate", file, "--name", "feet", "--speed", "max") as emulator:
        try:
            assert emulator.poll() is None
            for _ in range(10):  # the emulator takes a while to appear on a busy machine
                over_lsl = rtbci("switch", "--user", "u1", "--source", "lsl:feet", *REPLAY)
                if over_lsl.status != 2:
                    break
        finally:
            emulator.kill()
    assert over_lsl.lines("activation") == from_file

    evaluation = rtbci("evaluate", "switch", file, "--user", "u1", "--json")
    assert "flatters" in evaluation.err
    (scores,) = evaluation.lines()
    assert not scores["held_out"]
    assert scores["hits"] + scores["false_activations"] == len(from_file)


def test_shuffled_events_give_exit_3_a_report_and_an_untouched_profile(
    rtbci, recording, user, home, tmp_path
):
    times = np.random.default_rng(0).uniform(3, 147, len(recording.events))
    shuffled = replace(recording, events=tuple(Event(time, "move") for time in sorted(times)))
    before = contents(home / "profiles")
    file = save_fif(shuffled, tmp_path / MARKUP)
    result = rtbci("calibrate", "switch", file, "--user", user)
    assert result.status == 3
    assert contents(home / "profiles") == before
    (report,) = (home / "reports" / user).iterdir()
    assert "No better than chance" in report.read_text("utf-8")
    assert html.escape(MARKUP) in report.read_text("utf-8")


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_ctrl_c_under_the_progress_bar_leaves_the_profile_whole(file, user, home):
    before = contents(home)
    screen, terminal = os.openpty()
    command = ("calibrate", "switch", file, "--user", user)
    # A shell starts a background job with Ctrl-C ignored, and its children inherit that.
    hearing = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    options = {"stderr": terminal, "env": os.environ | {"TERM": "xterm"}, "preexec_fn": hearing}
    with rtbci_process(*command, **options) as process:
        os.close(terminal)
        shown = b""
        while b"Calibrating" not in shown:
            shown += os.read(screen, 1024)
        process.send_signal(signal.SIGINT)
        assert process.wait(120) == 130
    os.close(screen)
    assert contents(home) == before


def test_a_new_recording_is_scored_as_held_out(rtbci, file, user):
    (scores,) = rtbci("evaluate", "switch", file, "--user", user, "--json").lines()
    assert scores["held_out"]
    assert scores["hit_rate"] > 0.4 > scores["chance_hit_rate"]


def test_profiles_are_listed_shown_and_reverted(rtbci, user):
    profile = Profile(user)
    profile.add(profile.load("switch"))
    assert f"{user}: switch" in rtbci("profile", "list").out
    assert "* switch 2" in rtbci("profile", "show", "--user", user).out
    assert rtbci("profile", "revert", "--user", user).status == 0
    shown = rtbci("profile", "show", "--user", user, "--json").lines()
    assert [line["active"] for line in shown] == [True, False]


def test_bad_input_gets_its_cure(rtbci, recording, file, user, tmp_path):
    def calibrate(*arguments):
        return rtbci("calibrate", "switch", "--user", user, *arguments)

    calibrate(tmp_path / "absent_raw.fif").assert_refused("absent_raw.fif")
    calibrate(file, "--event", "move=T1").assert_refused("T1 (", "--event 'T1=move'")
    calibrate(file, "--event", "T1").assert_refused("T1=move")
    calibrate(file, file).assert_refused("given twice")
    calibrate(file, "--max-false", 0).assert_refused("above 0")
    calibrate(file, "--hit-window", 1, -1).assert_refused("--hit-window")
    few = save_fif(replace(recording, events=recording.events[:4]), tmp_path / "few_raw.fif")
    calibrate(few).assert_refused("only 4 move events")
    rtbci("calibrate", "switch", file, "--user", "../x").assert_refused("user name")

    occipital = save_fif(simulate_recording(5, electrodes=["O1", "O2"]), tmp_path / "o_raw.fif")
    rtbci("switch", "--user", user, "--source", occipital, *REPLAY).assert_refused("lacks", "O1")
    rtbci("switch", "--user", "nobody", "--source", file, *REPLAY).assert_refused(user, "calibrate")
    rtbci("switch", "--user", user, "--source", "lsl:absent", *REPLAY).assert_refused("absent")


def test_help_imports_nothing_heavy():
    code = "import sys, rtbci.cli; sys.exit('numpy' in sys.modules or 'pydantic' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
