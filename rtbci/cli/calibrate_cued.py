"""`rtbci calibrate erd`, `bands` and `features`."""

import dataclasses
from typing import Annotated, Any

from typer import Option

from rtbci.cli import options
from rtbci.cli.calibrate import app, run_calibration, writable_profile
from rtbci.cli.groups import TrialFiles, with_groups

Channels = Annotated[str | None, Option("--channels", metavar="A,B", help="Which electrodes.")]
Search = Annotated[
    str, Option("--search", metavar="wide|published", help="Our defaults, or the paper's settings.")
]


@dataclasses.dataclass(frozen=True, kw_only=True)
class CuedChoices(TrialFiles):
    user: options.User
    window: Annotated[
        float | None, Option("--window", metavar="S", help="Seconds of signal behind a decision.")
    ] = None
    delay: Annotated[
        float | None,
        Option("--delay", metavar="S", help="Seconds after a cue that are not used. Default: 0.5."),
    ] = None
    seed: options.Seed = 0
    jobs: options.Jobs = None
    json: options.Json = False

    def calibrate(self, kind: str, **settings: Any) -> None:
        profile, recordings = writable_profile(self.user, self.home, kind), self.recordings()
        common = {name: getattr(self, name) for name in ("window", "delay", "seed", "jobs")}
        run_calibration(kind, profile, recordings, self.given(), self.json, **common, **settings)


@app.command()
@with_groups
def erd(
    choices: CuedChoices,
    movement: Annotated[
        str | None,
        Option("--class", metavar="NAME", help="Which class to keep. Default: the best."),
    ] = None,
    max_channels: Annotated[
        int | None,
        Option("--max-channels", metavar="N", min=3, help="Default: half the cap, or 12."),
    ] = None,
    search: Search = "wide",
) -> None:
    """Find the channels and band that tell a cued movement from rest."""
    choices.calibrate("erd", movement=movement, max_channels=max_channels, search=search)


@app.command()
@with_groups
def bands(
    choices: CuedChoices,
    tasks: options.Tasks = None,
    channels: Channels = None,
    crossover: Annotated[
        str, Option("--crossover", metavar="all|two-point|heuristic|uniform", help="Of the GA.")
    ] = "all",
    search: Search = "wide",
) -> None:
    """Tune seven band limits to tell mental tasks apart."""
    choices.calibrate(
        "bands",
        tasks=options.parse_names(tasks),
        channels=options.parse_names(channels),
        crossover=crossover,
        search=search,
    )


@app.command()
@with_groups
def features(
    choices: CuedChoices,
    tasks: options.Tasks = None,
    channels: Channels = None,
    selector: Annotated[
        str, Option("--selector", metavar="adaptive|standard|ranking|forward", help="To keep.")
    ] = "adaptive",
    count: Annotated[int, Option("--features", metavar="D", min=1, help="How many to keep.")] = 10,
    classifier: Annotated[
        str, Option("--classifier", metavar="svm|knn|pnn", help="To keep.")
    ] = "svm",
    compare: Annotated[
        bool, Option("--compare/--no-compare", help="Also score the others, over 5 to 50 features.")
    ] = True,
) -> None:
    """Select AR and wavelet features that tell imagined movements apart."""
    choices.calibrate(
        "features",
        tasks=options.parse_names(tasks),
        channels=options.parse_names(channels),
        selector=selector,
        features=count,
        classifier=classifier,
        compare=compare,
    )
