"""`rtbci evaluate`."""

import logging
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import typer

from rtbci.cli import console, options
from rtbci.cli.groups import FileChoices, TrialFiles, with_groups
from rtbci.cli.reporting import print_report
from rtbci.core.errors import listing

if TYPE_CHECKING:
    from rtbci.calibration.outcome import Evaluation
    from rtbci.core.recording import Recording
    from rtbci.storage.profiles import Calibration

logger = logging.getLogger(__name__)
app = typer.Typer(help="Score a profile on labelled recordings.", no_args_is_help=True)


@app.command()
@with_groups
def switch(
    files: options.Files,
    user: options.User,
    inputs: FileChoices,
    hit_window: options.HitWindow = None,
    json: options.Json = False,
) -> None:
    """Count the switch's hits and false activations."""
    from rtbci.calibration.switch.calibrate import evaluate_switch
    from rtbci.storage.profiles import Profile

    calibration = Profile(user, inputs.home).load("switch")
    window = hit_window or calibration.settings["hit_window"]
    run_evaluation(evaluate_switch, calibration, inputs.read(files), json, hit_window=window)


@app.command()
@with_groups
def speller(
    files: options.Files,
    user: options.User,
    inputs: FileChoices,
    paradigm: options.Paradigm = None,
    json: options.Json = False,
) -> None:
    """Score the speller's flashes and selections."""
    from rtbci.calibration.speller.calibrate import evaluate_speller, paradigm_for
    from rtbci.storage.paradigms import load_speller
    from rtbci.storage.profiles import Profile

    calibration, recordings = Profile(user, inputs.home).load("speller"), inputs.read(files)
    shown = load_speller(paradigm or paradigm_for(recordings), inputs.home)
    run_evaluation(evaluate_speller, calibration, recordings, json, paradigm=shown)


def _classifier_command(kind: str) -> None:
    def command(user: options.User, inputs: TrialFiles, json: options.Json = False) -> None:
        from rtbci.calibration.cued.evaluate import evaluate_classifier
        from rtbci.storage.profiles import Profile

        calibration = Profile(user, inputs.home).load(kind)
        delay = calibration.settings["delay"]
        run_evaluation(evaluate_classifier, calibration, inputs.recordings(), json, delay=delay)

    app.command(kind, help=f"Score the {kind} classifier on cued trials.")(with_groups(command))


for _kind in ("erd", "bands", "features"):
    _classifier_command(_kind)


def run_evaluation(
    evaluate: Callable[..., "Evaluation"],
    calibration: "Calibration",
    recordings: Sequence["Recording"],
    as_json: bool,
    **settings: Any,
) -> None:
    from rtbci.storage.profiles import fingerprint

    learned = {item["sha256"] for item in calibration.inputs}
    files = [fingerprint(recording.path) for recording in recordings if recording.path]
    if seen := [file["name"] for file in files if file["sha256"] in learned]:
        logger.warning(
            "The profile was calibrated on %s, so this score flatters. Use a new recording.",
            listing(seen),
        )
    evaluation = evaluate(calibration.model, recordings, **settings)
    print_report(evaluation.report.about(recordings), as_message=as_json)
    if as_json:
        head = {"event": "evaluation", "kind": calibration.kind, "held_out": not seen}
        console.show_json(head | evaluation.scores)
