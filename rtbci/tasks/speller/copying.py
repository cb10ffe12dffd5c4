"""Copy spelling with no feedback: the run that a speller is calibrated on."""

import numpy as np

from rtbci.storage.paradigms import SpellerParadigm
from rtbci.tasks.base import Notice, Stimulus
from rtbci.tasks.keyboard import Keyboard, spelled
from rtbci.tasks.scripted import ScriptedRun, Trial
from rtbci.tasks.speller.flashing import board_of, selection

_INSTRUCTIONS = Stimulus(
    Notice("Copy the text", "Look at the marked place, and silently count each time it flashes."),
    5.0,
)


def copy_run(
    paradigm: SpellerParadigm, text: str, rounds: int | None, seed: int, opening: Trial = ()
) -> ScriptedRun:
    keyboard, rng = Keyboard(paradigm.layout), np.random.default_rng(seed)
    goal = spelled(text, paradigm.layout)
    timing, trials = paradigm.timing, []
    while not keyboard.has_typed(goal):
        choice = keyboard.choice_towards(goal)
        assert choice is not None
        board = board_of(keyboard, f"Copy: {goal}")
        trials.append(selection(keyboard, board, choice, timing, rounds or timing.rounds, rng))
        keyboard.choose(choice)
    return ScriptedRun(trials, [*opening, _INSTRUCTIONS])
