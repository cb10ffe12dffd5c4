"""Each `sh` and `python` block of the manual runs as it is printed.

A page is followed from top to bottom in a new folder. Its commands run in this process, which
saves importing rtbci for each.
"""

import re
import signal
import socket
import threading
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pylsl
import pytest
from manual.pages import PAGES, RUN, blocks, name_of
from manual.reader import AMPLIFIER, RECORDINGS, amplifier, make_user, write_recording

from rtbci.core.processes import on_interrupt
from rtbci.sources.lsl import scope

PATIENCE = 90  # seconds for a command that has no end to show that it is running
RECORDED = 200_000  # bytes of signal: more than a decoder needs for its first decision


def is_live(words):
    return "resume" in words or "emulate" in words or AMPLIFIER in words


def case(page):
    commands = [words for block in blocks(page, "sh") for words in block.commands()]
    marks = [pytest.mark.slow] if any(map(is_live, commands)) else []
    return pytest.param(page, id=name_of(page), marks=marks)


def recording_grows(home):
    def written():
        return sum(file.stat().st_size for file in home.rglob("*.xdf"))

    before = written()
    return lambda: written() > before + RECORDED


def stream_delivers():
    scope.configure()
    began = pylsl.local_clock()

    def delivers():
        found = pylsl.resolve_bypred(f"created_at>{began} and nominal_srate>0", timeout=0.2)
        return any(pylsl.StreamInlet(each).pull_sample(5)[0] for each in found)

    return delivers


@contextmanager
def ctrl_c_once(is_running, ends_by_itself):
    """Gives an event that says whether the command was seen to run."""
    ended, seen = threading.Event(), threading.Event()

    def watch():
        deadline = time.monotonic() + PATIENCE
        while not seen.is_set() and time.monotonic() < deadline and not ended.wait(0.05):
            if is_running():
                seen.set()
        if not ended.is_set() and not (ends_by_itself and seen.is_set()):
            signal.raise_signal(signal.SIGINT)

    def interrupt(*_):
        if not ended.is_set():  # or it would stop the tests themselves
            raise KeyboardInterrupt

    watcher = threading.Thread(target=watch)
    with on_interrupt(interrupt):
        watcher.start()
        try:
            yield seen
        finally:
            ended.set()
            watcher.join()


def run_command(rtbci, words, home):
    assert words[0] == "rtbci", f"Put {words[0]} in a `bash` block, which is not run."
    assert "keys" not in words, "Put --output keys in a `bash` block: it would press real keys."
    with ExitStack() as meanwhile:
        seen, ends = None, "--duration" in words
        if "emulate" in words:
            seen = meanwhile.enter_context(ctrl_c_once(stream_delivers(), ends))
        elif is_live(words):
            meanwhile.enter_context(amplifier())
            seen = meanwhile.enter_context(ctrl_c_once(recording_grows(home), ends))
        for port in re.findall(r"\bosc:(\d+)", " ".join(words)):
            # Holding the port keeps activations from any real program that would listen there.
            listener = meanwhile.enter_context(socket.socket(type=socket.SOCK_DGRAM))
            listener.bind(("127.0.0.1", int(port)))
        result = rtbci(*words[1:])
    told = f"{' '.join(words)}\n{result.out}\n{result.err}"
    assert result.status == 0, told
    assert seen is None or seen.is_set(), f"It was never seen to run: {told}"
    assert (result.out + result.err).strip(), f"It said nothing: {told}"


@pytest.mark.parametrize("page", [case(page) for page in PAGES if blocks(page, *RUN)])
def test_a_page_can_be_followed(page, rtbci, home, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    make_user(home)
    variables = {"__name__": "__main__"}
    for block in blocks(page, *RUN):
        for name in RECORDINGS:
            if name in block.text and not Path(name).exists():
                write_recording(Path(name))
        if block.language == "python":
            exec(compile("\n" * (block.line - 1) + block.text, page, "exec"), variables)
        else:
            for words in block.commands():
                run_command(rtbci, words, home)
