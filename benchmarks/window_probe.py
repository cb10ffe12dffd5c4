"""Works the operator's window for one measurement, and prints what it found."""

import json
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

_TO_FIRST_PAINT = """
import os
from rtbci.ui.application import application
from rtbci.cli import main
application()
from rtbci.ui.operator.window import OperatorWindow
OperatorWindow.paintEvent = lambda *_: os._exit(0)
main(["--home", os.sys.argv[1]])
"""

Script = Iterator[Callable[[], object]]


def seconds(count: float) -> Callable[[], bool]:
    until = time.monotonic() + count
    return lambda: time.monotonic() > until


def frame_rate(window: Any, found: dict, is_over: Callable[[], object]) -> Script:
    scope = window.pages[2].scope
    frames, began = scope.frames, time.monotonic()
    yield is_over
    found["rate"] = (scope.frames - frames) / (time.monotonic() - began)


def scope(window: Any, found: dict) -> Script:
    yield from frame_rate(window, found, seconds(10))


def flashes(window: Any, found: dict) -> Script:
    sitting = window.sitting
    sitting.choose_user("flashes")
    sitting.screen = "windowed"
    sitting.ended.connect(lambda _, ending: found.update(path=str(ending.recordings[0])))
    sitting.run("record", paradigm="regions", text="PEBBLE")
    yield seconds(15)
    yield from frame_rate(window, found, lambda: not sitting.activity)


def frozen(window: Any, found: dict, user: str) -> Script:
    """Each activation's delay is taken from its sample's stamp to its marker's."""
    import pylsl

    import rtbci

    sitting, fired, markers, freezes, endings = window.sitting, [], [], [], []

    def listen() -> None:
        inlet = pylsl.StreamInlet(pylsl.resolve_byprop("name", "rtbci")[0])
        while True:
            markers.append(inlet.pull_sample()[1])

    threading.Thread(target=listen, daemon=True).start()
    sitting.choose_user(user)
    sitting.stepped.connect(
        lambda steps: fired.extend(
            d.time for step in steps for d in step.decisions if isinstance(d, rtbci.Activation)
        )
    )
    sitting.ended.connect(lambda _, ending: endings.append(ending))
    sitting.run("switch", ("lsl",))
    yield lambda: markers
    for _ in range(3):
        yield seconds(8)
        freezes.append(pylsl.local_clock())
        time.sleep(5)
    yield seconds(2)
    sitting.stop()
    yield lambda: endings
    import pyxdf

    path = endings[0].recordings[0]
    recording = rtbci.read_recording(path)
    streams = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)[0]
    stamps = max((stream["time_stamps"] for stream in streams), key=len)
    found |= {
        "lost": round(recording.span[1] * 2048) - recording.sample_count,
        "free": [],
        "held": [],
    }
    for moment, sent in zip(fired[-len(markers) :], markers, strict=True):
        stamp = stamps[round(moment * 2048)]
        is_held = any(start <= stamp <= start + 5 for start in freezes)
        found["held" if is_held else "free"].append(1000 * (sent - stamp))


def main(home: str, name: str, *arguments: str) -> dict:
    if name == "start":
        began = time.monotonic()
        subprocess.run([sys.executable, "-c", _TO_FIRST_PAINT, home], check=True)
        return {"seconds": time.monotonic() - began}
    from rtbci.ui.operator.main import run_window

    found: dict = {}

    def script(window: Any) -> Script:
        window.go_to(2)
        window.sitting.connect_to("biosemi64", window.sitting.options)
        yield lambda: window.sitting.info
        yield seconds(3)
        yield from globals()[name](window, found, *arguments)
        window.close()

    def prepare(window: Any) -> None:
        steps, waits = script(window), [lambda: True]
        window.sitting.ticked.connect(lambda: waits[-1]() and waits.append(next(steps, bool)))

    run_window(Path(home), prepare=prepare)
    return found


if __name__ == "__main__":
    print(json.dumps(main(*sys.argv[1:])))
