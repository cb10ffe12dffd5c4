"""An emulated BioSemi from another process, recorded and decoded."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import rtbci
from benchmarks.common import MOTOR_CAP, Figure, Usage, emulator, run_command
from rtbci.sources.lsl.scope import confine

SECONDS, BRIEF = 100, 5


def measure() -> Iterator[Figure]:
    confine()
    with tempfile.TemporaryDirectory() as home:
        # An ordinary participant's level is near the threshold more often, which costs more.
        moved = [rtbci.simulate_recording(300, electrodes=MOTOR_CAP)]
        rtbci.calibrate_switch(moved, detector="mrcp").keep(rtbci.Profile("u", home), moved)

        def switch(seconds: int) -> tuple[Usage, Path]:
            out = Path(home) / f"{seconds}.xdf"
            options = ("--source", "biosemi64", "--headless", "--duration", seconds, "--out", out)
            return run_command("switch", "--user", "u", *options, home=home), out

        with emulator("biosemi64"):
            (brief, _), (run, out) = switch(BRIEF), switch(SECONDS)
        recording = rtbci.read_recording(out)
        name = f"{len(recording.info.channels)} channels at {recording.info.rate:g} Hz"
        lost = round(SECONDS * recording.info.rate) - recording.sample_count
        yield Figure(f"{name}: samples lost", lost, at_most=0)
        fired = sum(line["event"] == "activation" for line in run.lines)
        yield Figure(f"{name}: activations (simulated)", fired, at_least=1)
        cpu = 100 * (run.cpu_seconds - brief.cpu_seconds) / (SECONDS - BRIEF)
        yield Figure(f"{name}: CPU while running", cpu, "% core", at_most=5)
        yield Figure(f"{name}: CPU for a whole run of {BRIEF} s", brief.cpu_seconds, "s")
        yield Figure(f"{name}: memory", run.megabytes, "MB")
