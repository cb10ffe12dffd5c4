import numpy as np
import pytest

from rtbci.core.decisions import FlashScore, Selection
from rtbci.core.events import PAUSE, RESUME, TRIAL_END, Event
from rtbci.decoders.p300.evidence import Evidence, StoppingRule
from rtbci.storage.paradigms import load_speller
from rtbci.tasks.base import PAUSED
from rtbci.tasks.speller.copying import copy_run
from rtbci.tasks.speller.spelling import Speller

PARADIGM = load_speller("regions")


def decide(target, separation, rng, rule=None):
    """Scores drawn so that they are true log likelihood ratios."""
    evidence = Evidence(PARADIGM.layout, rule or StoppingRule())
    while not evidence.is_enough:
        code = str(evidence.flashes % 7 + 1)
        mean = separation**2 / (2 if code == target else -2)
        evidence.add(FlashScore(0, code, rng.normal(mean, separation), 0))
    return evidence


@pytest.mark.parametrize("separation", [0.7, 1.5, 3])
def test_strong_or_weak_a_user_seldom_gets_a_wrong_symbol_or_types_while_idle(separation):
    rng = np.random.default_rng(0)
    assert sum(decide(None, separation, rng).conclude() is not None for _ in range(200)) <= 6
    assert sum(decide("3", separation, rng).conclude() not in ("3", None) for _ in range(200)) <= 4


def test_flashing_stops_early_unless_the_rounds_are_fixed():
    rng = np.random.default_rng(0)
    early, fixed = decide("3", 4, rng), decide("3", 4, rng, StoppingRule(rounds=6))
    assert (early.conclude(), early.flashes, fixed.conclude(), fixed.flashes) == ("3", 10, "3", 42)


def test_no_single_flash_can_type_whatever_the_prior():
    evidence = Evidence(PARADIGM.layout, StoppingRule(), np.array([0.87, *[0.13 / 6] * 6]))
    evidence.add(FlashScore(0, "1", 1000.0, 0))
    assert not evidence.is_enough


def selections(events, scores, now):
    results = Speller(PARADIGM, StoppingRule()).step(now, events, scores)
    return [result for result in results if isinstance(result, Selection)]


def test_a_selection_ends_when_its_flashes_run_out_and_a_pause_abandons_it():
    events = [Event(0, "select/free"), Event(1, "flash/2"), Event(2, "flash/2")]
    scores = [FlashScore(time, "2", 2.5, time + 0.8) for time in (1, 2)]
    assert selections(events, scores, 3) == []
    assert selections(events, scores, 9) == [Selection(3.1, "2", 2)]
    assert selections([*events, Event(2.5, PAUSE)], scores, 9) == []


def test_a_copy_run_repeats_the_selection_that_a_pause_cut_short():
    run = copy_run(PARADIGM, "HI", 2, seed=0)

    def targets(*names):
        (schedule,) = run.step(0, [Event(0, name) for name in names], ())
        shown = [event.name for stimulus in schedule.stimuli for event in stimulus.events]
        return schedule.stimuli, [name[7:] for name in shown if name.startswith("select/")]

    assert targets()[1] == list("3132")
    assert targets(TRIAL_END, PAUSE)[0] == (PAUSED,)
    assert targets(RESUME)[1] == list("132")
