"""One real hour of an emulated BioSemi with random faults. RTBCI_HOUR_SECONDS shortens it."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import Figure, eager_switch, megabytes, memory_growth
from benchmarks.faulty import FAULTS, audit
from rtbci.sources.lsl.scope import confine

SECONDS = float(os.environ.get("RTBCI_HOUR_SECONDS", 3600))


def measure() -> Iterator[Figure]:
    confine()
    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryFile() as printed:
        user, out, sizes = eager_switch(home), Path(home) / "run.xdf", []
        sending = [sys.executable, "-m", "benchmarks.faulty", str(SECONDS)]
        command = [
            sys.executable,
            "-m",
            "rtbci",
            "switch",
            "--user",
            user,
            "--home",
            home,
            "--json",
        ]
        command += ["--source", "biosemi64", "--headless", "--output", "lsl", "--out", str(out)]
        with subprocess.Popen(sending, stdout=subprocess.PIPE) as sender:
            sender.stdout.readline()
            with subprocess.Popen(command, stdout=printed, stderr=subprocess.DEVNULL) as switch:
                while sender.poll() is None and switch.poll() is None:
                    sizes.append(megabytes(switch.pid))
                    time.sleep(5)
                switch.terminate()
            sender.kill()
        printed.seek(0)
        name = f"{SECONDS / 60:g} real minutes"
        yield from audit(name, out, SECONDS, [json.loads(line)["time"] for line in printed], FAULTS)
        yield from memory_growth(name, sizes)
