"""The examples, and the public API that they show."""

import runpy
import shutil
from pathlib import Path

import pytest
from support import FIXTURES, STRONG, save_fif

import rtbci

ROOT = Path(__file__).parents[1]


@pytest.fixture
def example(monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.setattr("sys.argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / "examples" / f"{name}.py"))
        return capsys.readouterr().out.splitlines()

    return run


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return save_fif(
        rtbci.simulate_recording(100, sitting=4, **STRONG),
        tmp_path_factory.mktemp("f") / "a_raw.fif",
    )


def test_replaying_a_file(example, file, home):
    shutil.copytree(FIXTURES / "format-1", home)
    assert 6 <= len(example("replay_a_file", file, "mrcp")) <= 14


def test_handing_a_recording_to_mne(example, file):
    assert "dip is at Cz" in example("hand_to_mne", file)[0]


def test_adding_a_source(example, tmp_path):
    assert example("add_a_source", tmp_path / "own.xdf") == ["recorded 500 samples"]


def test_adding_a_decoder(example):
    assert 5 <= len(example("add_a_decoder", "sim")) <= 20


@pytest.mark.parametrize("name", rtbci.__all__)
def test_each_public_name_loads_and_is_in_the_manual(name):
    assert getattr(rtbci, name).__doc__ or name == "Array"  # a type alias can have none
    assert f"### `{name}`" in (ROOT / "docs" / "api-reference.md").read_text("utf-8")
