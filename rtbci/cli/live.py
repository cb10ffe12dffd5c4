"""The commands that use a calibration, live or on a recording."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from rtbci.cli import options
from rtbci.cli.running import ScreenChoices, UseChoices, run_headless, wants_window

Sensitivity = Annotated[
    int,
    Option(
        "--sensitivity", metavar="N", min=-4, max=4, help="Steps along the ROC; 0 is as calibrated."
    ),
]


@dataclasses.dataclass(frozen=True, kw_only=True)
class TypingChoices:
    paradigm: options.Paradigm = None
    text: Annotated[
        str | None, Option("--text", metavar="TEXT", help="Copy this text, with hints, then stop.")
    ] = None
    no_lm: Annotated[bool, Option("--no-lm", help="Use no language model.")] = False
    lm_text: Annotated[
        Path | None,
        Option("--lm-text", metavar="FILE", help="Learn the language from this text, not English."),
    ] = None

    def given(self) -> dict[str, Any]:
        return dataclasses.asdict(self)


@dataclasses.dataclass(frozen=True, kw_only=True)
class LearningChoices:
    care: Annotated[
        str, Option("--care", metavar="fast|usual|careful", help="Trade speed for fewer errors.")
    ] = "usual"
    no_adapt: Annotated[bool, Option("--no-adapt", help="Learn nothing during the run.")] = False
    no_calibration: Annotated[
        bool, Option("--no-calibration", help="Start with no profile, and learn while typing.")
    ] = False
    borrow: Annotated[
        bool, Option("--borrow", help="With --no-calibration, begin from the other users here.")
    ] = False


def switch(user: options.User, run: UseChoices, sensitivity: Sensitivity = 0) -> None:
    """Work the brain switch, live or on a recording."""
    plan = run.plan("switch", user, sensitivity=sensitivity)
    if wants_window(run.headless):
        from rtbci.engine.process import factory_for
        from rtbci.storage.person import load_person
        from rtbci.storage.profiles import Profile
        from rtbci.storage.translations import load_translations
        from rtbci.ui.switch_window import run_switch_window

        language = load_person(Profile(user, plan.request.home)).language
        load_translations(language, plan.request.home)
        run_switch_window(factory_for(plan), f"Brain switch: {user}", run.printer, language)
    else:
        run_headless(plan, run.printer)


def practice(
    user: options.User,
    run: UseChoices,
    screen: ScreenChoices,
    paradigm: options.Paradigm = None,
    trials: options.Trials = None,
    sensitivity: Sensitivity = 0,
) -> None:
    """Practise the switch on prompts, counting hits, misses and false activations."""
    plan = run.plan("practice", user, screen, sensitivity, paradigm=paradigm, trials=trials)
    run_headless(plan, run.printer)


def scan(
    user: options.User,
    run: UseChoices,
    typing: TypingChoices,
    screen: ScreenChoices,
    step: Annotated[
        float | None,
        Option("--step", metavar="S", help="Seconds for each place. Default: 1.8 and the delay."),
    ] = None,
    sensitivity: Sensitivity = 0,
) -> None:
    """Type with the switch alone. --paradigm talk is for conversation."""
    options.check_within("--step", step, 0.5, 30)
    plan = run.plan("scan", user, screen, sensitivity, scan_step=step, **typing.given())
    run_headless(plan, run.printer)


def spell(
    user: options.User,
    run: UseChoices,
    typing: TypingChoices,
    screen: ScreenChoices,
    learning: LearningChoices,
    rounds: options.Rounds = None,
    hybrid: Annotated[bool, Option("--hybrid", help="Sleep until the switch wakes it.")] = False,
    sensitivity: Sensitivity = 0,
) -> None:
    """Type with the P300 speller, live or on a recording. --paradigm talk is for conversation."""
    activity = "hybrid" if hybrid else "spell"
    choices = typing.given() | dataclasses.asdict(learning)
    plan = run.plan(activity, user, screen, sensitivity, rounds=rounds, **choices)
    run_headless(plan, run.printer)


def classify(
    user: options.User,
    run: UseChoices,
    screen: ScreenChoices,
    decoder: Annotated[
        str | None,
        Option(
            "--decoder",
            metavar="METHOD",
            help="A cued method, such as erd. Needed if the user has several.",
        ),
    ] = None,
    paradigm: options.Paradigm = None,
    trials: options.Trials = None,
    feedback: Annotated[
        str,
        Option("--feedback", metavar="meter|targets|game", help="The last two have scored trials."),
    ] = "meter",
) -> None:
    """Classify live or on a recording, with feedback. With --paradigm, within a cued run."""
    choices = {"decoder": decoder, "paradigm": paradigm, "trials": trials, "feedback": feedback}
    plan = run.plan("classify", user, screen, 0, **choices)
    run_headless(plan, run.printer)
