import itertools
from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import FIXTURES, shown_events

from rtbci import Event, InputError
from rtbci.core.decisions import Classification
from rtbci.storage.paradigms import load_paradigm
from rtbci.storage.toml_files import named_files
from rtbci.tasks.base import Overlay
from rtbci.tasks.feedback import Feedback
from rtbci.tasks.runs import protocol_run


def cues(name, **options):
    events, _ = shown_events(protocol_run(load_paradigm(name), **options))
    return [event for event in events if event.name.startswith("cue/")]


@pytest.mark.parametrize("name", named_files("paradigms"))
def test_every_paradigm_makes_a_run(name):
    assert 15 < protocol_run(load_paradigm(name)).seconds < 3600


@pytest.mark.parametrize("name", ["cued-1", "self-paced-1"])
def test_protocols_in_the_first_format_open_whole(name):
    protocol = load_paradigm(name, FIXTURES / "format-1")
    assert protocol.model_fields_set == set(type(protocol).model_fields)


def test_the_published_protocols_have_their_trials():
    motor = cues("motor")
    assert Counter(cue.name for cue in motor) == {"cue/action": 100, "cue/imagery": 100}
    assert sum(b.time - a.time > 30 for a, b in itertools.pairwise(motor)) == 3
    mental = Counter((cue.name, cue.duration) for cue in cues("mental-tasks"))
    assert (len(mental), set(mental.values())) == (12, {4})


@given(seed=st.integers(0, 999), trials=st.integers(1, 15))
def test_the_order_is_seeded_and_balanced_wherever_it_is_stopped(seed, trials):
    order = cues("left-right", seed=seed, trials=trials)
    assert order == cues("left-right", seed=seed, trials=trials)
    lefts = [sum(cue.name == "cue/left" for cue in order[:n]) for n in range(len(order) + 1)]
    assert lefts[-1] == trials
    assert all(abs(2 * count - n) <= 2 for n, count in enumerate(lefts))


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [("mental-tasks", {"tasks": ["sums"]}, "adding"), ("motor", {"text": "A"}, "not --text")],
)
def test_choices_that_do_not_fit_are_refused(name, options, words):
    with pytest.raises(InputError, match=words):
        cues(name, **options)


def test_feedback_scores_trials_and_goes_blank_without_decisions():
    feedback = Feedback(["left", "right"], lead=2.0)
    trials = [Event(start, "cue/left", 4.0) for start in (0, 10, 20)]
    early, left = Classification(1, "right", 1, (0, 1)), Classification(3, "left", 0.6, (0.6, 0.4))
    feedback.step(3, trials, [early, left])
    feedback.step(5, [], [])
    (overlay,) = feedback.step(14, [], [Classification(13.5, "right", 0.9, (0.1, 0.9))])
    assert (overlay.scene.score, len(overlay.scene.probabilities)) == ("1 of 2 right", 2)
    assert feedback.step(24, [], []) == [Overlay(24, feedback._meter)]
    assert (feedback.score, feedback._meter.probabilities) == ("1 of 3 right", ())
