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
MOTOR_CAP = (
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

    @property
    def has_target(self) -> bool:
        return self.at_least is not None or self.at_most is not None

    @property
    def is_missed(self) -> bool:
        """A value that is not a number misses any target."""
        is_enough = self.at_least is None or self.value >= self.at_least
        return not (is_enough and (self.at_most is None or self.value <= self.at_most))

    def __str__(self) -> str:
        bounds = {"at least": self.at_least, "at most": self.at_most}
        target = " and ".join(f"{words} {n:g}" for words, n in bounds.items() if n is not None)
        verdict = f"target {target}: {'MISSED' if self.is_missed else 'met'}" if target else ""
        value = format(float(self.value), ",.0f" if abs(self.value) >= 1000 else ".4g")
        return f"  {self.name:<76} {value:>9} {self.unit:<8} {verdict}".rstrip()


@dataclass(frozen=True)
class Skipped:
    """Yielded in place of figures that cannot be measured here."""

    what: str
    cure: str

    def __str__(self) -> str:
        return f"  Skipped: {self.what}. {self.cure}"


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

    recordings = [rtbci.simulate_recording(240, electrodes=MOTOR_CAP, strength="strong")]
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
    """The end is the run's last tenth. Warming up takes the first, so the second is compared."""
    tenth = max(len(sizes) // 10, 1)
    early, late = median(sizes[tenth : 2 * tenth]), median(sizes[-tenth:])
    yield Figure(f"{name}: memory at the end", late, "MB")
    yield Figure(
        f"{name}: memory at the end, against that after warming up", late / early, "x", at_most=1.05
    )
