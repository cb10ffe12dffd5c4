"""`rtbci spell`."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from rtbci.cli import console, options
from rtbci.cli.running import RunChoices, ScreenChoices, run_headless
from rtbci.core.errors import InputError

if TYPE_CHECKING:
    from rtbci.core.layout import Layout
    from rtbci.tasks.language import Language


@dataclasses.dataclass(frozen=True, kw_only=True)
class TypingChoices:
    paradigm: options.Paradigm = None
    text: Annotated[
        str | None, Option("--text", metavar="TEXT", help="Copy this text, with hints, then stop.")
    ] = None
    no_lm: Annotated[bool, Option("--no-lm", help="Use no language model.")] = False
    lm_text: Annotated[
        Path | None,
        Option("--lm-text", metavar="FILE", help="Learn the language from this text, not English."),
    ] = None

    def language(self, layout: "Layout") -> "Language | None":
        from rtbci.tasks.speller.setup import language_for

        if self.no_lm and self.lm_text:
            raise InputError("--no-lm and --lm-text contradict each other. Give one of them.")
        return None if self.no_lm else language_for(layout, self.lm_text)


def spell(
    user: options.User,
    run: RunChoices,
    typing: TypingChoices,
    screen: ScreenChoices,
    rounds: options.Rounds = None,
) -> None:
    """Type with the P300 speller, live or on a recording."""
    from rtbci.decoders.p300.evidence import StoppingRule
    from rtbci.engine.screens import NoScreen
    from rtbci.storage.paradigms import DEFAULT_LAYOUT, load_speller
    from rtbci.storage.profiles import Profile
    from rtbci.tasks.speller.setup import warning_for
    from rtbci.tasks.speller.spelling import Speller

    profile = Profile(user, run.home)
    calibration = profile.load("speller")
    name = typing.paradigm or calibration.settings.get("paradigm", DEFAULT_LAYOUT)
    paradigm, window = load_speller(name, run.home), screen.maker(run)
    speller = Speller(
        paradigm,
        StoppingRule(rounds),
        typing.language(paradigm.layout),
        typing.text,
        run.seed,
        warning_for(profile) if window else (),
    )
    # With no window and no text to copy, the flashes can only be another program's.
    plan = dataclasses.replace(
        run.plan(user, "spell", calibration),
        make_task=lambda: speller,
        make_screen=window or (NoScreen if typing.text and not run.is_file else None),
    )
    run_headless(plan, run.printer)
    console.say(f"Typed: {speller.keyboard.text}")
