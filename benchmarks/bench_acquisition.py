"""Ten minutes of an emulated BioSemi from another process, recorded and decoded."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import rtbci
from benchmarks.common import Figure, emulator, run_command, switch_profile
from rtbci.sources.lsl.scope import confine

SECONDS = 600


def measure() -> Iterator[Figure]:
    confine()
    with tempfile.TemporaryDirectory() as home:
        user, out = switch_profile(home), Path(home) / "run.xdf"
        with emulator("biosemi64"):
            options = ("--source", "biosemi64", "--headless", "--duration", SECONDS, "--out", out)
            run = run_command("switch", "--user", user, *options, home=home)
        recording = rtbci.read_recording(out)
        name = f"{len(recording.info.channels)} channels at {recording.info.rate:g} Hz"
        lost = round(SECONDS * recording.info.rate) - recording.sample_count
        yield Figure(f"{name}: samples lost", lost, at_most=0)
        yield Figure(
            f"{name}: activations (simulated)",
            sum(line["event"] == "activation" for line in run.lines),
        )
        cpu = 100 * run.cpu_seconds / run.seconds
        yield Figure(f"{name}: CPU, start-up included", cpu, "% core", at_most=10)
        yield Figure(f"{name}: memory", run.megabytes, "MB")
