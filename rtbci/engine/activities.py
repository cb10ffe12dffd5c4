"""From a user's choices to the task of a run. The commands and the operator's window share it."""

import os
from collections.abc import Sequence

from rtbci.calibration.checks import check_choice
from rtbci.core.errors import InputError, listing
from rtbci.decoders.windowed import WindowModel
from rtbci.storage.paradigms import Paradigm, SpellerParadigm, load_paradigm
from rtbci.storage.profiles import Calibration, Profile
from rtbci.storage.protocols import CuedProtocol
from rtbci.tasks.feedback import Feedback
from rtbci.tasks.protocols import cued_run, self_paced_run
from rtbci.tasks.scripted import ScriptedRun, Trial
from rtbci.tasks.speller.copying import copy_run

CLASSIFIERS = ("erd", "bands", "features")
_TIME_TO_STEER = 1.0  # seconds of decisions that a trial with feedback has at least


def protocol_run(
    paradigm: Paradigm,
    *,
    seed: int = 0,
    text: str | None = None,
    rounds: int | None = None,
    tasks: Sequence[str] = (),
    trials: int | None = None,
    opening: Trial = (),
) -> ScriptedRun:
    given = {"--text": text is not None, "--rounds": rounds, "--tasks": tasks, "--trials": trials}
    allowed = {"speller": ("--text", "--rounds"), "cued": ("--tasks", "--trials")}
    fitting = allowed.get(paradigm.kind, ("--trials",))
    if odd := [option for option, value in given.items() if value and option not in fitting]:
        raise InputError(
            f"A {paradigm.kind} protocol takes {listing(fitting)}, not {listing(odd)}."
        )
    if isinstance(paradigm, SpellerParadigm):
        return copy_run(paradigm, paradigm.text if text is None else text, rounds, seed, opening)
    if isinstance(paradigm, CuedProtocol):
        return cued_run(paradigm, tasks, trials, seed)
    return self_paced_run(paradigm, trials, seed)


def classifier_of(profile: Profile, decoder: str | None) -> Calibration:
    if decoder is None:
        if len(kinds := [kind for kind in profile.require_kinds() if kind in CLASSIFIERS]) != 1:
            raise InputError(
                f"Say which with --decoder erd, bands or features; {profile.user} has "
                f"{listing(kinds)}."
            )
        decoder = kinds[0]
    check_choice("--decoder", decoder, CLASSIFIERS)
    return profile.load(decoder)


def feedback_for(
    calibration: Calibration,
    paradigm: str | None,
    trials: int | None = None,
    seed: int = 0,
    home: str | os.PathLike[str] | None = None,
) -> tuple[Feedback, bool]:
    """The task, and whether it sounds tones. A protocol cues only the classes that are known."""
    model = calibration.model
    assert isinstance(model, WindowModel)
    lead = calibration.settings["delay"] + model.seconds
    if paradigm is None:
        return Feedback(model.labels, lead), False
    protocol = load_paradigm(paradigm, home)
    cued = list(protocol.classes) if isinstance(protocol, CuedProtocol) else []
    if not (known := [label for label in cued if label in model.labels]):
        raise InputError(
            f"{paradigm} cues {listing(cued)}, but the profile knows {listing(model.labels)}. "
            "Choose the protocol that it was calibrated on."
        )
    assert isinstance(protocol, CuedProtocol)
    seconds = max(protocol.timing.trial, lead + _TIME_TO_STEER)
    update = {"timing": protocol.timing.model_copy(update={"trial": seconds})}
    run = cued_run(protocol.model_copy(update=update), known, trials, seed)
    return Feedback(model.labels, lead, run), protocol.tone
