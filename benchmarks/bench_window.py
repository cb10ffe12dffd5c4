"""The operator's window beside an emulated BioSemi. With no display it uses xvfb-run."""

import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

import rtbci
from benchmarks.common import Figure, eager_switch, emulator
from rtbci.sources.lsl.scope import confine

_ROUNDS = 25  # of seven flashes


def on_a_display(size: str, module: str, *arguments: object) -> dict:
    display = [] if os.environ.get("DISPLAY") else ["xvfb-run", "-a", "-s", f"-screen 0 {size}x24"]
    command = [*display, sys.executable, "-m", f"benchmarks.{module}", *map(str, arguments)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def probe(home: str, *arguments: object) -> dict:
    return on_a_display("1366x768", "window_probe", home, *arguments)


def beside_busy_programs() -> Iterator[Figure]:
    """One program spins on each core."""
    late = {}
    with ExitStack() as busy:
        for _ in os.sched_getaffinity(0):
            spinning = subprocess.Popen([sys.executable, "-c", "while True: pass"])
            busy.callback(busy.enter_context(spinning).kill)
        for window in ("plain", "ours"):
            found = on_a_display("1920x1080", "window_flashing", window, _ROUNDS)
            late[window] = 100 * found["late"] / found["flashes"]
            yield Figure(
                f"every core busy, {window}: late, of {found['flashes']}", late[window], "%"
            )
    ratio = late["ours"] / late["plain"] if late["plain"] else math.nan
    yield Figure("every core busy: late flashes against the plain window", ratio, "x", at_most=0.5)


def processor_ticks() -> np.ndarray:
    """Busy and stolen, on Linux."""
    ticks = list(map(int, Path("/proc/stat").read_text().split()[1:9]))
    return np.array([sum(ticks[:3]), ticks[7]])


def measure() -> Iterator[Figure]:
    confine()
    yield from beside_busy_programs()
    with tempfile.TemporaryDirectory() as home:
        user = eager_switch(home)
        starts = [probe(home, "start")["seconds"] for _ in range(3)]
        yield Figure("first window, median", np.median(starts), "s", at_most=2)
        with emulator("biosemi64"):
            yield Figure(
                "scope, 64 channels at 2,048 Hz",
                probe(home, "scope")["rate"],
                "frames/s",
                at_least=30,
            )
            before = processor_ticks()
            flashing = probe(home, "flashes")
            busy, stolen = processor_ticks() - before
            recording = rtbci.read_recording(flashing["path"])
            flashes = {e.time for e in recording.events if e.name.startswith("flash/")}
            late = flashes & set(recording.times_of("late frame"))
            yield Figure("scope while flashing", flashing["rate"], "frames/s", at_least=30)
            yield Figure(
                f"late, of {len(flashes)} flashes", 100 * len(late) / len(flashes), "%", at_most=0.1
            )
            yield Figure(
                "meanwhile, busy time that a hypervisor took", 100 * stolen / (busy + stolen), "%"
            )
            frozen = probe(home, "frozen", user)
        yield Figure("window frozen for 5 s, 3 times: samples lost", frozen["lost"], at_most=0)
        free, held = frozen["free"], frozen["held"]
        yield Figure(f"window free: longest delay of {len(free)} activations", max(free), "ms")
        yield Figure(f"window frozen: longest delay of {len(held)} activations", max(held), "ms")
        yield Figure(
            "median delay, frozen against free", np.median(held) / np.median(free), "x", at_most=1.2
        )
