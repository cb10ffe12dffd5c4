"""What the benchmarks share. Each is a module `bench_NAME` whose `measure()` yields Figures."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")


class NoDataError(Exception):
    """The public recordings are not here."""


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        target = ""
        if self.at_least is not None:
            target = f">= {self.at_least:g} {'met' if self.value >= self.at_least else 'MISSED'}"
        if self.at_most is not None:
            target = f"<= {self.at_most:g} {'met' if self.value <= self.at_most else 'MISSED'}"
        return f"  {self.name:<68} {self.value:>9.4g} {self.unit:<8} {target}".rstrip()


def data(part: str) -> Path:
    if not (folder := os.environ.get("RTBCI_TEST_DATA")):
        raise NoDataError
    return Path(folder).resolve() / part


def timed(function: Callable[[], Result]) -> tuple[float, Result]:
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    lines: list[dict[str, Any]]


def run_command(*arguments: object, home: str | Path | None = None) -> Usage:
    """Run `rtbci ARGUMENTS --json`, in an empty home unless one is given."""
    with tempfile.TemporaryDirectory() as scratch:
        start = time.perf_counter()
        with subprocess.Popen(
            [sys.executable, "-m", "rtbci", *map(str, arguments), "--json"],
            env=os.environ | {"RTBCI_HOME": str(home or scratch)},
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        ) as process:
            lines = [json.loads(line) for line in process.stdout]
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if os.waitstatus_to_exitcode(status) not in (0, 3):
        raise RuntimeError(f"rtbci {' '.join(map(str, arguments))} failed")
    return Usage(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, lines)


def switch_profile(home: str | Path) -> str:
    """Calibrate the simulated participant's switch in `home`, and give the user's name."""
    import rtbci

    recordings = [rtbci.simulate_recording(240)]
    rtbci.calibrate_switch(recordings, detector="mrcp").keep(
        rtbci.Profile("simulated", home), recordings
    )
    return "simulated"
