"""`rtbci calibrate study`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from rtbci.cli import console, options
from rtbci.cli.groups import FileChoices
from rtbci.cli.reporting import print_report, progress_bar

_LISTS = ("tasks", "channels", "hit_window")


def study(
    kind: Annotated[str, Argument(metavar="KIND", help="switch, speller, erd, bands or features.")],
    folder: Annotated[Path, Argument(metavar="FOLDER", help="A subfolder a person, or BIDS.")],
    inputs: FileChoices,
    out: Annotated[
        Path | None,
        Option("--out", metavar="FOLDER", help="For the results. Default: studies/ in the home."),
    ] = None,
    files: Annotated[
        str, Option("--files", metavar="PATTERN", help="Only these, as in '*task-feet*'.")
    ] = "*",
    setting: Annotated[
        list[str] | None,
        Option(
            "--set", metavar="NAME=VALUE", help="The calibration's, as in window=3. Repeatable."
        ),
    ] = None,
    seeds: Annotated[int, Option("--seeds", metavar="N", min=1, max=1000, help="Repeats.")] = 3,
    seed: options.Seed = 0,
    jobs: options.Jobs = None,
    scheduler: Annotated[
        str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Calibrate many people, and compare tuned with untuned. Run it again to resume."""
    from rtbci.calibration.study.run import calibrate_study
    from rtbci.storage.home import home_folder
    from rtbci.storage.paradigms import load_speller

    pairs = options.parse_pairs("--set", setting, "window=3")
    texts = {name.replace("-", "_"): text for name, text in pairs}
    settings = {name: _value(text) for name, text in texts.items()}
    for name in settings.keys() & _LISTS if kind != "speller" else ():
        settings[name] = [_value(each) for each in options.parse_names(texts[name])]
    if "paradigm" in settings:
        settings["paradigm"] = load_speller(texts["paradigm"], inputs.home)
    out = out or home_folder(inputs.home) / "studies" / f"{folder.absolute().name}-{kind}"
    with progress_bar("Calibrating") as watch:
        done = calibrate_study(
            kind,
            folder,
            out,
            seeds=range(seed, seed + seeds),
            files=files,
            reading=inputs.reading(),
            settings=settings,
            jobs=jobs,
            scheduler=scheduler,
            watch=watch,
        )
    print_report(done.report, as_message=json)
    console.say(f"Table: {out / 'table.csv'}. Report: {out / 'report.html'}")
    for comparison in done.comparisons if json else ():
        console.show_json({"event": "comparison", **comparison._asdict()})
    if not done.comparisons:
        raise Exit(2)


def _value(text: str) -> Any:
    """A number, true or false where it reads as one."""
    import tomllib

    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
