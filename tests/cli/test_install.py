"""`rtbci devices` and `rtbci doctor`, and what still works when a library is missing."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pylsl
from typer.main import get_command

from rtbci.cli import app
from rtbci.sources.lsl import scope


def test_devices_lists_presets_and_streams_and_names_a_faulty_file(rtbci, home):
    (home / "devices").mkdir(parents=True)
    (home / "devices/ours.toml").write_text('adaptor = "lsl"')
    scope.configure()
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("BioSemi", "EEG", 73, 2048, "float32", "here"))
    result = rtbci("devices", "--json")
    del outlet
    assert {"biosemi64", "unicorn"} < {line["name"] for line in result.lines("preset")}
    assert ["biosemi32", "biosemi64"] in [line["presets"] for line in result.lines("stream")]
    assert "'adaptor'" in result.err


def test_doctor_passes_and_finds_a_home_that_is_no_folder(rtbci, tmp_path):
    checks = {line["name"]: line for line in rtbci("doctor", "--json").lines()}
    assert checks["LSL round trip"]["status"] == "ok"
    assert "this computer" in checks["LSL"]["detail"]
    (tmp_path / "file").touch()
    result = rtbci("doctor", "--home", tmp_path / "file")
    assert result.status == 1
    assert "FAULT Home" in result.out


def test_without_liblsl_the_package_is_named_and_the_rest_works(tmp_path):
    (tmp_path / "pylsl.py").write_text("raise RuntimeError('LSL binary library file not found')")

    def run(*arguments):
        command, environment = [sys.executable, "-m", "rtbci"], {"PYTHONPATH": str(tmp_path)}
        return subprocess.run(
            [*command, *arguments], env=os.environ | environment, capture_output=True, text=True
        )

    refused = run("record", "free", "--source", "biosemi64")
    assert refused.returncode == 2
    assert "conda-forge liblsl" in refused.stderr
    assert run("record", "free", "--source", "mindset24", "--duration", "0.2").returncode == 0


def test_the_manual_names_every_command_and_its_links_lead_somewhere():
    root = Path(__file__).parents[2]
    commands = (root / "docs" / "commands.md").read_text()
    assert [name for name in get_command(app).commands if f"`rtbci {name}" not in commands] == []
    for page in (root / "README.md", *root.glob("docs/**/*.md")):
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), (page, target)
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M) if anchor else []
            slugs = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            assert not anchor or anchor in slugs, (page, target, anchor)
