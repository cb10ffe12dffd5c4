"""How fast the simulated participant talks, and how often a switch calls by itself."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import rtbci
from benchmarks.common import Figure, run_command
from benchmarks.sentences import sentences
from rtbci.core.decisions import Activation, Call
from rtbci.engine.screens import ClockMap, NoScreen
from rtbci.storage.person import Person, change_person
from rtbci.storage.talk.history import add_said
from rtbci.storage.talk.phrases import usual_book
from rtbci.storage.talk.state import Place
from rtbci.tasks.base import Schedule
from rtbci.tasks.prediction.choosing import alphabet_of
from rtbci.tasks.talk.conversation import Beginning, Conversation
from rtbci.tasks.talk.navigation import Atlas
from rtbci.tasks.talk.scanned import ScannedTalk

_EACH_SET = 4  # sentences, from the start of each file
_SIMULATED = ("--source", "sim", "--user", "u", "--headless", "--speed", "max")
_FALSE_A_MINUTE, _HOURS = 1.4, 100


def measure() -> Iterator[Figure]:
    yield from _speeds()
    yield from _false_calls()


def _speeds() -> Iterator[Figure]:
    typed, history = sentences("test", _EACH_SET), sentences("dev")
    with tempfile.TemporaryDirectory() as home:
        recorded = run_command("record", "regions", *_SIMULATED, home=home).lines[-1]["path"]
        run_command("calibrate", "speller", recorded, "--user", "u", home=home)
        shutil.rmtree(Path(home, "recordings"))
        plain = _seconds(home, typed, "--paradigm", "regions", "--no-lm")
        yield Figure("Simulated: regions with no language model", plain, "s/char")

        def saved(name: str, target: float | None, paradigm: str = "talk") -> Iterator[Figure]:
            seconds = _seconds(home, typed, "--paradigm", paradigm)
            yield Figure(f"Simulated: {name}", seconds, "s/char")
            yield Figure(f"Simulated: {name}, time saved", 100 - 100 * seconds / plain, "%", target)

        yield from saved("regions with its language model", None, "regions")
        yield from saved("talk, a new user", 55)
        profile = rtbci.Profile("u", home)
        if find_spec("transformers"):
            change_person(profile, neural=True)
            yield from saved("talk, with the neural model", 65)
            change_person(profile, neural=False)
        if history:
            add_said(profile, history)
            yield from saved(f"talk, after {len(history)} other sentences", 65)


def _seconds(home: str, sentences: Sequence[str], *options: str) -> float:
    """For each character, until the text stands. A private run leaves nothing for the next."""

    def typed(number: int) -> float:
        copying = "--private", "--text", sentences[number], "--connect", f"sitting={number + 3}"
        lines = run_command("spell", *_SIMULATED, *copying, *options, home=home).lines
        return [line["time"] for line in lines if line["event"] == "text"][-1]

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return sum(pool.map(typed, range(len(sentences)))) / sum(map(len, sentences))


def _false_calls() -> Iterator[Figure]:
    """Each hour begins at rest, and the switch fires at random."""
    rng, calls, wakes = np.random.default_rng(0), 0, 0
    atlas = Atlas(usual_book("en"), alphabet_of("en"))
    for _ in range(_HOURS):
        talk = Conversation(atlas, Beginning(Person(), Place(is_resting=True)), ScannedTalk.GUARDS)
        task, screen, has_woken = ScannedTalk(talk, None, 2.1, 0.3, 1.5), NoScreen(), False
        for now in np.arange(0, 3600, 0.5).tolist():
            fired = [Activation(now - 0.01)] * (rng.random() < _FALSE_A_MINUTE / 120)
            for result in task.step(now, screen.events(now, ClockMap()), fired):
                calls += isinstance(result, Call)
                if isinstance(result, Schedule):
                    screen.show(result)
            has_woken |= not talk.is_resting
        wakes += has_woken
    yield Figure(f"Simulated: scanning at rest for {_HOURS} hours, false calls", calls)
    yield Figure(f"Simulated: scanning at rest for {_HOURS} hours, false wakings", wakes)
