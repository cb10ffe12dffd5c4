"""An amplifier and rtbci in two network namespaces, joined to each other and to nothing else."""

import shutil
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

import rtbci

TALKING = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}


class Computer:
    """It has a name of its own and, where the kernel allows, a clock of its own."""

    def __init__(self, running, name, *options):
        self._running, self._options = running, ["--time"] * bool(options)
        script = f"echo {name} > /proc/sys/kernel/hostname; ip link set lo up; echo; exec sleep 900"
        holder = self._start("unshare", "--net", "--uts", *options, "sh", "-c", script)
        holder.stdout.readline()
        self.id = str(holder.pid)

    def _start(self, *command):
        process = self._running.enter_context(subprocess.Popen(command, **TALKING))
        self._running.callback(process.kill)
        return process

    def ip(self, words):
        subprocess.run(["nsenter", "-t", self.id, "--net", "ip", *words.split()], check=True)

    def plug_in(self):
        self.ip("link set wire up")
        self.ip("route replace default dev wire")

    def rtbci(self, *arguments):
        inside = ["nsenter", "-t", self.id, "--net", "--uts", *self._options, sys.executable]
        return self._start(*inside, "-m", "rtbci", *map(str, arguments), "--lsl-scope", "link")


def is_allowed(*options):
    has_tools = all(map(shutil.which, ("unshare", "nsenter", "ip")))
    return has_tools and not subprocess.run(["unshare", *options, "true"], **TALKING).returncode


def read_until(process, words):
    lines = []
    while words not in "".join(lines[-1:]):
        lines.append(process.stdout.readline())
        assert lines[-1], lines


@pytest.mark.slow
def test_a_cut_link_is_told_mended_and_marked(tmp_path):
    if not is_allowed("--net", "--uts"):
        pytest.skip("needs root, util-linux and iproute2")
    own_clock = ("--time", "--monotonic", "5000")
    with ExitStack() as running:
        lab = Computer(running, "lab", *(own_clock if is_allowed(*own_clock) else ()))
        office = Computer(running, "office")
        lab.ip(f"link add wire type veth peer name wire netns {office.id}")
        for number, computer in enumerate((lab, office), 1):
            computer.ip(f"address add 192.0.2.{number}/24 dev wire")
            computer.plug_in()
        read_until(lab.rtbci("emulate", "usbamp8"), "Publishing")
        out = tmp_path / "run.xdf"
        run = office.rtbci("record", "free", "--source", "usbamp8", "--out", out, "--duration", 120)
        read_until(run, "Listening")
        time.sleep(4)
        lab.ip("link set wire down")
        cut = time.monotonic()
        read_until(run, "No signal")
        read_until(run, "Still trying")
        lab.plug_in()
        read_until(run, "is back")
        silence = time.monotonic() - cut
        time.sleep(4)
        run.terminate()
        assert run.wait(60) == 0
    recording = rtbci.read_recording(out)
    (gap,) = (event for event in recording.events if event.name == "BAD_gap")
    assert gap.duration == pytest.approx(silence, abs=2)
    assert [segment.length > 512 for segment in recording.segments] == [True, True]
