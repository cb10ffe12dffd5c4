"""`rtbci switch`, and how a live run is shown."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from rtbci.cli import console, options
from rtbci.cli.groups import SourceChoices, with_groups
from rtbci.core.decisions import Activation

if TYPE_CHECKING:
    from rtbci.engine.loop import Engine, Step


@with_groups
def switch(
    user: options.User,
    choices: SourceChoices,
    duration: options.Duration = None,
    headless: options.Headless = False,
    json: options.Json = False,
) -> None:
    """Work the brain switch, live or on a recording."""
    from rtbci.engine.setup import make_engine
    from rtbci.storage.profiles import Profile

    options.check_positive("--duration", duration)
    model = Profile(user, choices.home).load("switch").model
    run_switch(
        partial(make_engine, model, choices.source, choices.source_options(), duration),
        f"Brain switch: {user}",
        print_json if json else print_activations,
        windowed=wants_window(headless),
    )


def wants_window(headless: bool) -> bool:
    from rtbci.ui.application import display_available

    if headless or display_available():
        return not headless
    console.say("There is no display to use, so this runs headless.")
    return False


def run_switch(
    make_engine: Callable[[], "Engine"],
    title: str,
    on_step: Callable[["Step"], None],
    *,
    windowed: bool,
) -> None:
    if windowed:
        from rtbci.ui.switch_window import run_switch_window

        run_switch_window(make_engine, title, on_step)
        return
    engine = make_engine()
    with engine.source, suppress(KeyboardInterrupt):
        console.say(f"Listening to {engine.source.info.name}. Ctrl-C stops.")
        for step in engine.run():
            on_step(step)


def print_json(step: "Step") -> None:
    for decision in step.decisions:
        if isinstance(decision, Activation):
            console.show_json(decision.as_json())


def print_activations(step: "Step") -> None:
    for decision in step.decisions:
        if isinstance(decision, Activation):
            console.show(f"{decision.time:8.2f} s  activation")
