"""`rtbci calibrate`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from rtbci.cli import console, options
from rtbci.cli.groups import FileChoices, with_groups
from rtbci.cli.reporting import print_report, progress_bar

if TYPE_CHECKING:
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
    run_calibration(
        "switch",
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
    run_calibration(
        "speller",
        writable_profile(user, inputs.home, "speller"),
        inputs.read(files),
        inputs.given(),
        json,
        paradigm=paradigm,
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
    kind: str,
    profile: "Profile",
    recordings: Sequence["Recording"],
    input_settings: dict[str, Any],
    as_json: bool,
    **settings: Any,
) -> None:
    """Calibrate under a progress bar, keep the result and tell it. Exits with 3 if refused."""
    from rtbci.calibration.methods import calibrate_and_keep

    with progress_bar("Calibrating") as watch:
        kept = calibrate_and_keep(kind, profile, recordings, settings, input_settings, watch)
    print_report(kept.report, as_message=as_json)
    state = "now has this calibration" if kept.accepted else "stays as it was"
    console.say(f"The profile of {profile.user} {state}. Report: {kept.page}")
    if as_json:
        head = {"event": "calibration", "kind": kind, "accepted": kept.accepted}
        console.show_json(head | kept.scores | {"report": str(kept.page)})
    if not kept.accepted:
        raise typer.Exit(NO_BETTER_THAN_CHANCE)
