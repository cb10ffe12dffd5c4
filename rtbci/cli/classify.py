"""`rtbci classify`."""

from dataclasses import replace
from typing import Annotated

from typer import Option

from rtbci.cli import console, options
from rtbci.cli.running import RunChoices, ScreenChoices, run_headless


def classify(
    user: options.User,
    run: RunChoices,
    screen: ScreenChoices,
    decoder: Annotated[
        str | None,
        Option("--decoder", metavar="erd|bands|features", help="Needed if the user has several."),
    ] = None,
    paradigm: options.Paradigm = None,
    trials: options.Trials = None,
) -> None:
    """Classify live or on a recording, with feedback. With --paradigm, within a cued run."""
    from rtbci.engine.activities import classifier_of, feedback_for
    from rtbci.engine.screens import NoScreen
    from rtbci.storage.profiles import Profile

    calibration = classifier_of(Profile(user, run.home), decoder)
    if paradigm is not None:
        run.require_live()
    feedback, has_tone = feedback_for(calibration, paradigm, trials, run.seed, run.home)
    window = screen.maker(run, sound=has_tone, has_cues=paradigm is not None)
    plan = replace(
        run.plan(user, "classify", calibration),
        make_task=lambda: feedback,
        make_screen=window or (NoScreen if paradigm else None),
    )
    run_headless(plan, run.printer)
    if feedback.score:
        console.say(f"Trials: {feedback.score}.")
