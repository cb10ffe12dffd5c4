"""`rtbci switch`."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from rtbci.cli import console, options
from rtbci.cli.groups import with_groups
from rtbci.cli.running import RunChoices, run_headless, wants_window
from rtbci.core.decisions import Activation

if TYPE_CHECKING:
    from rtbci.engine.loop import Step
    from rtbci.engine.setup import RunPlan


@with_groups
def switch(user: options.User, run: RunChoices) -> None:
    """Work the brain switch, live or on a recording."""
    from rtbci.storage.profiles import Profile

    run_switch(
        run.plan(user, "switch", Profile(user, run.home).load("switch")),
        f"Brain switch: {user}",
        print_json if run.json else print_activations,
        windowed=wants_window(run.headless),
    )


def run_switch(
    plan: "RunPlan", title: str, on_step: Callable[["Step"], None], *, windowed: bool
) -> None:
    if windowed:
        from rtbci.ui.switch_window import run_switch_window

        run_switch_window(plan.make_engine, title, on_step)
    else:
        run_headless(plan, on_step)


def print_json(step: "Step") -> None:
    for decision in step.decisions:
        if isinstance(decision, Activation):
            console.show_json(decision.as_json())


def print_activations(step: "Step") -> None:
    for decision in step.decisions:
        if isinstance(decision, Activation):
            console.show(f"{decision.time:8.2f} s  activation")
