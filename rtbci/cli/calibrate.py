"""`rtbci calibrate`."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from rtbci.cli import console, options
from rtbci.cli.groups import FileChoices, with_groups
from rtbci.cli.reporting import print_report, progress_bar

if TYPE_CHECKING:
    from rtbci.calibration.outcome import Outcome
    from rtbci.core.recording import Recording
    from rtbci.storage.profiles import Profile

NO_BETTER_THAN_CHANCE = 3

app = typer.Typer(help="Add a decoder to a user's profile.", no_args_is_help=True)


@app.command()
@with_groups
def switch(
    files: options.Files,
    user: options.User,
    inputs: FileChoices,
    detector: Annotated[
        str, Option("--detector", metavar="lfasd|mrcp|auto", help="auto keeps the better.")
    ] = "auto",
    max_false: Annotated[
        float | None,
        Option("--max-false", metavar="N", help="False activations allowed a minute. Default: 2."),
    ] = None,
    search: Annotated[
        str,
        Option("--search", metavar="wide|published", help="Tune everything, or only the windows."),
    ] = "wide",
    hit_window: options.HitWindow = None,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    json: options.Json = False,
) -> None:
    """Tune the brain switch to recordings with `move` events."""
    from rtbci.calibration.switch.calibrate import calibrate_switch

    run_calibration(
        calibrate_switch,
        writable_profile(user, inputs.home, "switch"),
        inputs.read(files),
        inputs.given(),
        json,
        detector=detector,
        max_false=max_false,
        hit_window=hit_window,
        search=search,
        seed=seed,
        jobs=jobs,
    )


@app.command()
@with_groups
def speller(
    files: options.Files,
    user: options.User,
    inputs: FileChoices,
    paradigm: options.Paradigm = None,
    decoder: Annotated[
        str, Option("--decoder", metavar="auto|blend|toeplitz|xdawn|lda", help="Which to keep.")
    ] = "auto",
    channels: Annotated[
        str, Option("--channels", metavar="all|smallest|K", help="How many electrodes to use.")
    ] = "all",
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    json: options.Json = False,
) -> None:
    """Fit the P300 speller to copy spelling, or to labelled flashes."""
    profile, recordings = writable_profile(user, inputs.home, "speller"), inputs.read(files)
    from rtbci.calibration.speller.calibrate import calibrate_speller, paradigm_for
    from rtbci.storage.paradigms import load_speller

    paradigm = paradigm or paradigm_for(recordings)
    run_calibration(
        calibrate_speller,
        profile,
        recordings,
        inputs.given() | {"paradigm": paradigm},
        json,
        paradigm=load_speller(paradigm, inputs.home),
        decoder=decoder,
        channels=channels,
        seed=seed,
        jobs=jobs,
    )


def writable_profile(user: str, home: options.Home, kind: str) -> "Profile":
    from rtbci.storage.profiles import Profile

    profile = Profile(user, home)
    profile.check_writable(kind)
    return profile


def run_calibration(
    calibrate: Callable[..., "Outcome"],
    profile: "Profile",
    recordings: Sequence["Recording"],
    input_settings: dict[str, Any],
    as_json: bool,
    **settings: Any,
) -> None:
    """Calibrate under a progress bar, keep the result and tell it. Exits with 3 if refused."""
    from dataclasses import replace

    with progress_bar("Calibrating") as watch:
        outcome = calibrate(recordings, watch=watch, **settings)
    outcome = replace(outcome, settings=outcome.settings | input_settings)
    report = outcome.keep(profile, recordings)
    print_report(outcome.report, as_message=as_json)
    kept = "now has this calibration" if outcome.accepted else "stays as it was"
    console.say(f"The profile of {profile.user} {kept}. Report: {report}")
    if as_json:
        head = {"event": "calibration", "kind": outcome.kind, "accepted": outcome.accepted}
        console.show_json(head | outcome.scores | {"report": str(report)})
    if not outcome.accepted:
        raise typer.Exit(NO_BETTER_THAN_CHANCE)
