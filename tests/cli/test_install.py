"""`rtbci devices` and `rtbci doctor`, and what still works when a library is missing."""

import os
import subprocess
import sys

import pylsl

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
