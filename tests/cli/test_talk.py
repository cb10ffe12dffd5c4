"""Talk as a command, with the simulated participant."""

import json
import shutil
import subprocess

import pytest
from support import FIXTURES, STRONG_SIM, copy_spelling, rtbci_process

from rtbci import Profile, calibrate_speller
from rtbci.storage.person import Person, change_person, load_person
from rtbci.storage.talk.folder import talk_folder
from rtbci.storage.talk.history import said_by
from rtbci.storage.talk.state import Place, is_calling, load_days, load_place

QUICKLY = ("--paradigm", "talk", "--headless", "--speed", "max", "--json", "--user", "u")


@pytest.fixture(scope="module")
def calibration():
    recordings = [copy_spelling("PEBBLE!MX", strength="strong")]
    return calibrate_speller(recordings), recordings


@pytest.fixture
def profile(calibration):
    outcome, recordings = calibration
    outcome.keep(Profile("u"), recordings)
    return Profile("u")


def talk(rtbci, *arguments):
    result = rtbci("spell", *STRONG_SIM, *QUICKLY, *arguments)
    assert result.status == 0, result.err
    return result


def texts(result, event):
    return [line["text"].strip() for line in result.lines(event)]


def test_a_conversation_is_stored_replayed_and_gone_on_with(rtbci, profile, tmp_path):
    script = "I am cold{speak}{yes}{Thank you}{call}Can you{rest}"
    live = talk(rtbci, "--text", script, "--out", tmp_path / "a.xdf")
    assert texts(live, "said") == ["I am cold", "Yes", "Thank you"]
    assert (tmp_path / "a.txt").read_text("utf-8").strip() == "I am cold\nCan you"
    assert [each.text for each in said_by(profile)] == ["I am cold"] and is_calling(profile)
    (day,) = load_days(profile).simulated.values()
    assert (day.sentences, day.calls) == (3, 1) and 0 < day.busy_seconds < day.seconds

    again = talk(rtbci, "--text", "Can you help{speak}")
    assert texts(again, "text")[0] == "Can you" and texts(again, "said") == ["Can you help"]
    assert again.lines("call")[0]["is_on"]

    before = {path: path.read_bytes() for path in talk_folder(profile).iterdir()}
    assert rtbci("spell", "--source", tmp_path / "a.xdf", *QUICKLY[2:]).lines() == live.lines()
    assert texts(talk(rtbci, "--private", "--text", "Hi{speak}"), "said") == ["Hi"]
    assert {path: path.read_bytes() for path in talk_folder(profile).iterdir()} == before


def test_the_line_outlasts_a_crash(rtbci, profile):
    arguments = ("spell", *STRONG_SIM, *QUICKLY, "--speed", 8, "--text", "Quizzical zebras jump")
    with rtbci_process(*arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        lines = map(json.loads, process.stdout)
        typed = (line["text"] for line in lines if line["event"] == "text")
        shown = [next(typed) for _ in range(3)]
        process.kill()
    assert load_place(profile).line in shown[1:]
    assert talk(rtbci, "--duration", 2).lines("text")[0]["text"] in shown[1:]


def test_damaged_files_do_not_keep_a_person_from_talking(rtbci, profile):
    talk_folder(profile).mkdir()
    for name in ("place.json", "boards.json", "days.json", "said.jsonl"):
        (talk_folder(profile) / name).write_bytes(b'{"li\xff')
    result = talk(rtbci, "--text", "No{speak}")
    assert texts(result, "said") == [load_place(profile).line.strip()] == ["No"]
    assert "boards.json is damaged" in result.err


def test_the_hybrid_sleeps_at_rest_and_no_simulation_speaks_for_a_real_person(rtbci, user):
    change_person(Profile("p"), language="de")
    result = talk(rtbci, *user, "--hybrid", "--text", "{rest}Müde{speak}", "--duration", 600)
    assert texts(result, "said") == ["Müde"]
    assert [line["is_awake"] for line in result.lines("speller")][:3] == [True, False, True]
    assert not talk_folder(Profile("p")).exists()


def test_talk_is_no_calibration_run(rtbci):
    rtbci("record", "talk", "--source", "sim", "--headless").assert_refused("regions")


def test_format_1_of_what_talk_stores_opens():
    profile = Profile("u")
    shutil.copytree(FIXTURES / "format-1" / "talk", talk_folder(profile))
    shutil.move(talk_folder(profile) / "person.toml", profile.folder)
    assert load_place(profile) == Place(line="¿Qué hora ", is_resting=True, pages=("@numbers",))
    assert load_person(profile) == Person(language="es", flash="face", prompts=True)
    assert said_by(profile)[0].text == "Buenos días"
    assert load_days(profile).real["2026-12-01"].characters == 21
