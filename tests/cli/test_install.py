"""`rtbci devices` and `rtbci doctor`, and what still works when a library is missing."""

import subprocess
import sys
from functools import partial

import pylsl
import pytest
from support import CommandResult

from rtbci.sources.lsl import scope


def test_devices_lists_presets_and_streams_and_names_a_faulty_file(rtbci, home):
    (home / "devices").mkdir(parents=True)
    (home / "devices/ours.toml").write_text('adaptor = "lsl"')
    scope.configure()
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("BioSemi", "EEG", 73, 2048, "float32", "here"))
    result = rtbci("devices", "--json")
    del outlet
    assert {"biosemi64", "unicorn"} < {line["name"] for line in result.lines("preset")}
    assert ["biosemi64"] in [line["presets"] for line in result.lines("stream")]
    assert "'adaptor'" in result.err


def test_a_long_preset_name_stands_apart_from_its_description(rtbci):
    assert "openbci-ganglion" in rtbci("devices").out.split()


def test_doctor_passes_and_finds_a_home_that_is_no_folder(rtbci, tmp_path):
    checks = {line["name"]: line for line in rtbci("doctor", "--json").lines()}
    assert checks["LSL round trip"]["status"] == "ok"
    assert "this computer" in checks["LSL"]["detail"]
    (tmp_path / "file").touch()
    result = rtbci("doctor", "--home", tmp_path / "file")
    assert result.status == 1
    assert "FAULT Home" in result.out


def run_after(setup, *arguments):
    program = f"import sys; {setup}; from rtbci.cli import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True, timeout=120
    )
    return CommandResult(done.returncode, done.stdout, done.stderr)


@pytest.mark.parametrize("fault", ["missing", "old"])
def test_without_a_usable_liblsl_the_package_is_named_and_the_rest_works(tmp_path, fault):
    (tmp_path / "pylsl.py").write_text("raise RuntimeError('LSL binary library file not found')")
    setup, cause = {
        "missing": (f"sys.path.insert(0, {str(tmp_path)!r})", "cannot be loaded"),
        "old": ("import pylsl; sys.modules['pylsl.lib'].lib = object()", "older than 1.17.7"),
    }[fault]
    record = partial(run_after, setup, "record", "free", "--source")
    record("biosemi64").assert_refused(cause, "conda-forge liblsl")
    assert record("mindset24", "--duration", "0.2").status == 0


def test_brainflow_loads_without_pkg_resources():
    record = ("record", "free", "--source", "brainflow:synthetic", "--duration", "0.2")
    result = run_after("sys.modules['pkg_resources'] = None", *record)
    assert result.status == 0, result.err
