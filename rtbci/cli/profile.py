"""`rtbci profile`."""

from typing import Annotated

import typer
from typer import Argument, Option

from rtbci.cli import console, options
from rtbci.cli.talk_profile import about_talk
from rtbci.core.errors import InputError, listing

app = typer.Typer(help="Look after profiles.", no_args_is_help=True)


@app.command("list")
def list_(home: options.Home = None, json: options.Json = False) -> None:
    """List the users, and what each is calibrated for."""
    from rtbci.storage.profiles import Profile

    users = Profile.users(home)
    if not users:
        console.say("There are no profiles yet. `rtbci calibrate` makes one.")
    for user in users:
        kinds = Profile(user, home).kinds()
        if json:
            console.show_json({"event": "profile", "user": user, "kinds": kinds})
        else:
            console.show(f"{user}: {listing(kinds)}")


@app.command()
def show(user: options.User, home: options.Home = None, json: options.Json = False) -> None:
    """Show a user's calibrations, with their held-out scores. A star marks those in use."""
    from rtbci.storage.profiles import Profile

    profile = Profile(user, home)
    about = list(about_talk(profile))
    for values, line in about:
        if json:
            console.show_json(values)
        else:
            console.show(line)
    for kind in profile.kinds() if about else profile.require_kinds():
        active = profile.load(kind).number
        for calibration in profile.history(kind):
            in_use, channels = calibration.number == active, calibration.model.channels
            if json:
                head = {"event": "calibration", "user": user, "active": in_use}
                console.show_json(head | calibration.details() | {"channels": channels})
                continue
            files = listing(item["name"] for item in calibration.inputs)
            cautions = "".join(f"    Caution: {text}\n" for _, text in calibration.cautions)
            console.show(
                f"{'*' if in_use else ' '} {kind} {calibration.number}, {calibration.created}\n"
                f"    {calibration.summary}\n{cautions}"
                f"    Channels: {listing(channels)}. Files: {files}."
            )


@app.command()
def revert(
    user: options.User,
    kind: Annotated[
        str | None, Argument(metavar="[KIND]", help="Needed if the user has several kinds.")
    ] = None,
    to: Annotated[
        int | None, Option("--to", metavar="N", help="Which calibration. Default: the one before.")
    ] = None,
    home: options.Home = None,
    json: options.Json = False,
) -> None:
    """Go back to an earlier calibration. Nothing is deleted."""
    from rtbci.storage.profiles import Profile

    profile = Profile(user, home)
    kinds = profile.require_kinds()
    if kind is None and len(kinds) > 1:
        raise InputError(
            f"{user} has calibrations for {listing(kinds)}. Say which, as in "
            f"`rtbci profile revert {kinds[0]} --user {user}`."
        )
    calibration = profile.revert(kind or kinds[0], to)
    console.say(f"{user} now uses {calibration.kind} {calibration.number}. {calibration.summary}")
    if json:
        console.show_json({"event": "calibration", "user": user} | calibration.details())
