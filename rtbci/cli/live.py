"""`rtbci switch`."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from rtbci.cli import options
from rtbci.cli.running import RunChoices, run_headless, wants_window

if TYPE_CHECKING:
    from rtbci.engine.loop import Step
    from rtbci.engine.setup import RunPlan


def switch(user: options.User, run: RunChoices) -> None:
    """Work the brain switch, live or on a recording."""
    from rtbci.storage.profiles import Profile

    run_switch(
        run.plan(user, "switch", Profile(user, run.home).load("switch")),
        f"Brain switch: {user}",
        run.printer,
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
