"""What the benchmarks share. Each is a module `bench_NAME` whose `measure()` yields Figures."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")
# All on the 32-channel BioSemi cap too.
_MOTOR_CAP = (
    "Fp1",
    "Fp2",
    "F3",
    "Fz",
    "F4",
    "FC1",
    "FC2",
    "C3",
    "Cz",
    "C4",
    "CP1",
    "CP2",
    "P3",
    "Pz",
    "P4",
)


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

    recordings = [rtbci.simulate_recording(240, electrodes=_MOTOR_CAP, strength="strong")]
    rtbci.calibrate_switch(recordings, detector="mrcp").keep(
        rtbci.Profile("simulated", home), recordings
    )
    return "simulated"


@contextmanager
def emulator(*arguments: object) -> Iterator[None]:
    command = [sys.executable, "-m", "rtbci", "emulate", *map(str, arguments)]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        try:
            process.stderr.readline()
            yield
        finally:
            process.kill()


def eager_switch(home: str | Path) -> str:
    """The same, but firing about once a second, so that a fault would have its chances."""
    import rtbci

    profile = rtbci.Profile(switch_profile(home), home)
    calibration = profile.load("switch")
    model = calibration.model.model_copy(update={"threshold": 0.5, "refractory": 0.3})
    profile.add(replace(calibration, model=model))
    return profile.user


def megabytes(process: int) -> float:
    return (
        int(Path(f"/proc/{process}/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6
    )


def memory_growth(name: str, sizes: Sequence[float]) -> Iterator[Figure]:
    tenth = max(len(sizes) // 10, 1)
    early, late = median(sizes[tenth : 2 * tenth]), median(sizes[-tenth:])
    yield Figure(f"{name}: memory", late, "MB")
    yield Figure(f"{name}: memory, last tenth against second", late / early, "x", at_most=1.05)
