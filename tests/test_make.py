"""scripts/make.py, in a copy of the project whose installation is only noted."""

import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture
def make(tmp_path):
    (tmp_path / "pyproject.toml").touch()
    (tmp_path / ".venv").mkdir()
    script = runpy.run_path(str(Path(__file__).parents[1] / "scripts" / "make.py"))
    namespace = script["main"].__globals__
    namespace["ROOT"] = tmp_path
    return namespace


def test_it_installs_once_and_again_after_a_change(make, tmp_path, monkeypatch):
    modules = []
    monkeypatch.setattr(subprocess, "run", lambda command, **_: modules.append(command[2]))
    python = make["install"](tmp_path / ".venv")
    make["install"](tmp_path / ".venv")
    assert modules == ["venv", "pip", "rtbci"]
    python.parent.mkdir()
    python.with_stem("pip").touch()
    os.utime(tmp_path / ".venv" / "installed", (0, 0))
    make["install"](tmp_path / ".venv")
    assert modules == ["venv", "pip", "rtbci", "pip", "rtbci"]


def test_only_the_tests_bring_the_developers_tools(make, tmp_path, monkeypatch):
    commands = []
    monkeypatch.setattr(subprocess, "run", lambda command, **_: commands.append(command))
    for has_tools in (False, False, True, False):
        make["install"](tmp_path / ".venv", has_tools)
    assert [command[-1] for command in commands if command[2] == "pip"] == [".", ".[dev]"]


def test_a_failed_installation_is_told_and_not_remembered(make, tmp_path, monkeypatch, capsys):
    def fail(command, **_):
        raise subprocess.CalledProcessError(1, command)

    monkeypatch.setattr(subprocess, "run", fail)
    assert (make["main"](["demo"]), make["main"](["dance"])) == (2, 2)
    told = capsys.readouterr().err
    assert "installation failed" in told and "demo, test, quick" in told
    assert not (tmp_path / ".venv" / "installed").exists()


def test_arguments_and_the_status_pass_through(make, capfd):
    make["install"] = lambda *_: sys.executable
    assert make["main"](["demo", "--speed", "slow"]) == 2
    assert "--speed" in capfd.readouterr().err
