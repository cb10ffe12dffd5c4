"""The run that a paradigm stands for."""

from collections.abc import Sequence

from rtbci.core.errors import InputError, listing
from rtbci.storage.paradigms import NOT_FOR_CALIBRATION, Paradigm, SpellerParadigm, TalkParadigm
from rtbci.storage.protocols import CuedProtocol
from rtbci.tasks.protocols import cued_run, self_paced_run
from rtbci.tasks.scripted import ScriptedRun, Trial
from rtbci.tasks.speller.copying import copy_run, watched_copy_run


def protocol_run(
    paradigm: Paradigm,
    *,
    seed: int = 0,
    text: str | None = None,
    rounds: int | None = None,
    tasks: Sequence[str] = (),
    trials: int | None = None,
    opening: Trial = (),
    whole: bool = False,
    is_heard: bool = False,
) -> ScriptedRun:
    """`is_heard` says that the run will be given the signal, so that a copy run can end itself."""
    if isinstance(paradigm, TalkParadigm):
        raise InputError(NOT_FOR_CALIBRATION)
    given = {"--text": text is not None, "--rounds": rounds, "--tasks": tasks, "--trials": trials}
    given["--whole"] = whole
    allowed = {"speller": ("--text", "--rounds", "--whole"), "cued": ("--tasks", "--trials")}
    fitting = allowed.get(paradigm.kind, ("--trials",))
    if odd := [option for option, value in given.items() if value and option not in fitting]:
        raise InputError(
            f"A {paradigm.kind} protocol takes {listing(fitting)}, not {listing(odd)}."
        )
    if isinstance(paradigm, SpellerParadigm) and is_heard:
        return watched_copy_run(paradigm, text, rounds, seed, opening, whole)
    if isinstance(paradigm, SpellerParadigm):
        return copy_run(paradigm, paradigm.text if text is None else text, rounds, seed, opening)
    if isinstance(paradigm, CuedProtocol):
        return cued_run(paradigm, tasks, trials, seed)
    return self_paced_run(paradigm, trials, seed)
