"""Runs one benchmark in a process of its own, so that its crash or its memory harms no other."""

import logging
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from benchmarks.common import Figure, NoDataError, Skipped

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
_LAST_WORDS = 30  # lines that are shown of what a crashed benchmark printed


class Report(NamedTuple):
    name: str
    seconds: float
    results: list[Figure | Skipped]
    crash: str  # empty if it ran to its end

    @property
    def figures(self) -> list[Figure]:
        return [each for each in self.results if isinstance(each, Figure)]

    def troubles(self) -> list[str]:
        found = [str(each) for each in self.results if isinstance(each, Skipped) or each.is_missed]
        return found + self.crash.splitlines()[:1]

    def __str__(self) -> str:
        head = f"{self.name} ({self.seconds / 60:.1f} minutes)"
        return "\n".join([head, *map(str, self.results), *self.crash.splitlines()])


def run(name: str, is_alone: bool) -> Report:
    with tempfile.TemporaryDirectory() as folder:
        path, start = Path(folder, "results"), time.monotonic()
        path.touch()
        # A file, since a pipe would be held open by any program that a crash left behind.
        with Path(folder, "printed").open("w+", errors="replace") as printed:
            status = subprocess.call(
                [sys.executable, "-m", "benchmarks.running", name, str(path)],
                env=os.environ | ({} if is_alone else _ONE_THREAD),
                stdout=printed,
                stderr=printed,
            )
            printed.seek(0)
            last_words = printed.readlines()[-_LAST_WORDS:]
        crash = "    ".join([f"  CRASHED with status {status}.\n", *last_words]) if status else ""
        return Report(name, time.monotonic() - start, list(_loaded(path)), crash)


def _loaded(path: Path) -> Iterator[Figure | Skipped]:
    with path.open("rb") as file:
        while file.peek():
            yield pickle.load(file)


def _measured(name: str) -> Iterator[Figure | Skipped]:
    try:
        yield from import_module(f"benchmarks.bench_{name}").measure()
    except NoDataError:
        yield Skipped("what needs public recordings", "Name their folder in RTBCI_TEST_DATA.")


def _save(name: str, path: str) -> None:
    """Each result is written as it comes, so that those before a crash are kept."""
    logging.getLogger("rtbci").setLevel(logging.ERROR)
    with Path(path).open("wb", buffering=0) as file:
        for result in _measured(name):
            file.write(pickle.dumps(result))


if __name__ == "__main__":
    _save(*sys.argv[1:])
