"""What else happens on a computer: programs are suspended, and another one sends markers."""

import math
import signal
import subprocess
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import count

import numpy as np
import pylsl

from benchmarks.faulty import density

STREAM = "another-program"
COMMANDS = (
    *("arm", "resume", "accept", "call/answer", "BAD_trial", "sensitivity/4", "sensitivity/less"),
    *("pause", "disarm"),
)
_OUR_OWN = ("BAD_gap", "BAD boundary", "BAD_stale", "rtbci-end", "pause/signal", "alarm/silent")
_CUES = ("select/3", "flash/1", "cue/left", "move", "run/end")
_JUNK = ("", " ", "a\0b", "<x>&</x>", "\n", "\u202e\U0001f9e0", "x" * 20_000, b"\xff\xfe", "NaN")
# In seconds.
_CALM = (15.0, 60.0)
_SHORT, _LONG = (0.2, 1.5), (5.0, 20.0)
_PAST_THE_BUFFER = 75.0  # the sender keeps 60 s for a receiver that has stopped reading
_CALM_END = 35.0


class Interference:
    """`done` counts each kind. Its order and timing are seeded."""

    def __init__(self, engine: subprocess.Popen, sender: subprocess.Popen) -> None:
        self.done, self.commands_sent = Counter[str](), 0
        self._engine, self._sender, self._rng = engine, sender, np.random.default_rng(1)
        self._outlet = pylsl.StreamOutlet(
            pylsl.StreamInfo(STREAM, "Markers", 1, 0, "string", STREAM)
        )

    def run(self, began: float, seconds: float) -> None:
        """Each kind comes once a round. `began` is the run's start on LSL's clock."""
        if not self._outlet.wait_for_consumers(30):
            raise RuntimeError("rtbci never listened to the other program's markers")
        kinds: dict[str, Callable[[], None]] = {
            "short suspensions of rtbci": partial(self._suspend, self._engine, _SHORT),
            "long suspensions of rtbci": partial(self._suspend, self._engine, _LONG),
            "short suspensions of the sender": partial(self._suspend, self._sender, _SHORT),
            "long suspensions of the sender": partial(self._suspend, self._sender, _LONG),
            "volleys of foreign commands": self._command,
            "volleys of foreign junk": self._send_junk,
            "floods of 40,000 foreign markers": self._flood,
        }
        end = began + seconds - _CALM_END
        for number in count():
            for name in self._rng.permutation(list(kinds)).tolist():
                calm = self._rng.uniform(*_CALM) / density(seconds)
                if pylsl.local_clock() + calm > end or self._engine.poll() is not None:
                    return
                time.sleep(calm)
                kinds[name]()
                self.done[name] += 1
            if number == 0 and pylsl.local_clock() + _PAST_THE_BUFFER < end:
                self._suspend(self._engine, (_PAST_THE_BUFFER, _PAST_THE_BUFFER))
                self.done["suspensions of rtbci that outlast the sender's buffer"] += 1

    def _suspend(self, process: subprocess.Popen, seconds: tuple[float, float]) -> None:
        process.send_signal(signal.SIGSTOP)
        try:
            time.sleep(self._rng.uniform(*seconds))
        finally:
            process.send_signal(signal.SIGCONT)

    def _command(self) -> None:
        for name in (*COMMANDS, *_OUR_OWN, *_CUES):
            self._outlet.push_sample([name])
            time.sleep(0.05)
        self.commands_sent += len(COMMANDS)

    def _send_junk(self) -> None:
        for junk in _JUNK:
            self._outlet.push_sample([junk])
        now = pylsl.local_clock()
        for stamp in (math.nan, now - 3600, now + 3600, time.time(), -1.0):
            self._outlet.push_sample(["wrongly stamped"], stamp)

    def _flood(self) -> None:
        for _ in range(20):
            self._outlet.push_chunk([["flash/1"]] * 2000)
            time.sleep(0.1)
