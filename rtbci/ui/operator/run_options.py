"""The options of a run, described once. Record and Use make their controls from this."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from rtbci.engine.plan import RunPlan
from rtbci.storage.described import Look, described, look_of
from rtbci.storage.toml_files import Section

SPELLING = ("spell", "hybrid", "uncalibrated")
TYPING = ("scan", *SPELLING)
EACH_CLASS = " for each class"  # follows the number of trials, where there are classes

_OF_THE_PLAN = ("sensitivity", "duration", "out")
_FEEDBACK = {"meter": "Free feedback", "targets": "Targets", "game": "Game"}
_AS_IT_IS = "As the protocol has it"


class RunOptions(Section):
    """A field has the name that it has in a `Request`, a `RunPlan` or its source's options."""

    duration: float | None = described(
        None,
        "Stop after",
        "The run ends after this much signal.",
        Look("s", blank="No limit"),
        ge=1,
        le=604_800,
    )
    seed: int = described(0, "Seed", "The same seed gives the same order of cues or flashes.", ge=0)
    remote: str | None = described(
        None,
        "Remote control",
        "The LSL marker stream whose commands count as the operator's.",
        Look(blank="As connected"),
    )
    out: Path | None = described(
        None, "Record to", "A new file, ending in .xdf.", Look(blank="The user's recordings")
    )

    @classmethod
    def of(cls, plan: RunPlan) -> dict[str, Any]:
        """The values that a plan has for these options."""
        holders = dict.fromkeys(_OF_THE_PLAN, plan) | {"remote": plan.options}
        return {name: getattr(holders.get(name, plan.request), name) for name in cls.model_fields}

    @classmethod
    def taken_by(cls, kind: str) -> list[str]:
        scopes = {name: look_of(info).scope for name, info in cls.model_fields.items()}
        return [name for name, scope in scopes.items() if not scope or kind in scope]

    def choices(self) -> dict[str, Any]:
        """Those that were given, and belong to the request."""
        names = self.model_fields_set - {*_OF_THE_PLAN, "remote"}
        return {name: getattr(self, name) for name in names}

    def applied(self, plan: RunPlan) -> RunPlan:
        """The plan with those that do not belong to its request."""
        given = {name: getattr(self, name) for name in self.model_fields_set & {*_OF_THE_PLAN}}
        options = replace(plan.options, remote=self.remote or plan.options.remote)
        return replace(plan, options=options, **given)


class RecordOptions(RunOptions):
    """Scopes are kinds of paradigm."""

    text: str | None = described(
        None, "Text to copy", "What the person copies.", Look(is_usual=True, scope=("speller",))
    )
    whole: bool = described(
        False,
        "Copy the whole text, even when less would do",
        "Otherwise the layout's own text ends once more flashes would add little.",
        Look(is_usual=True, scope=("speller",)),
    )
    trials: int | None = described(
        None,
        "Trials or blocks",
        "Trials of each class, or blocks of moving and keeping still.",
        Look(is_usual=True, blank=_AS_IT_IS, scope=("cued", "self-paced")),
        ge=1,
        le=1000,
    )
    tasks: tuple[str, ...] = described(
        (),
        "Classes",
        "Only these classes, with commas between them.",
        Look(is_usual=True, blank="All", scope=("cued",)),
    )
    rounds: int | None = described(
        None,
        "Rounds",
        "How often each place flashes in a selection.",
        Look(blank=_AS_IT_IS, scope=("speller",)),
        ge=1,
        le=100,
    )


class UseOptions(RunOptions):
    """Scopes are activities."""

    feedback: Literal["meter", "targets", "game"] = described(
        "meter",
        "Feedback",
        "A meter of what is decoded, targets to reach, or a game.",
        Look(is_usual=True, words=_FEEDBACK, scope=("classify",)),
    )
    text: str | None = described(
        None,
        "Text to copy",
        "The person copies this, with hints, and the run then ends.",
        Look(is_usual=True, blank="None: type freely", scope=TYPING),
    )
    care: Literal["fast", "usual", "careful"] = described(
        "usual",
        "Speed",
        "A more careful speller flashes for longer and errs less.",
        Look(is_usual=True, scope=SPELLING),
    )
    scan_step: float | None = described(
        None,
        "Step",
        "How long each place is lit.",
        Look("s", is_usual=True, blank="To suit the switch", scope=("scan",)),
        ge=0.5,
        le=30,
    )
    trials: int | None = described(
        None,
        "Trials or blocks",
        "Trials of each class, or blocks of practice.",
        Look(is_usual=True, blank="The usual", scope=("practice", "classify")),
        ge=1,
        le=1000,
    )
    sensitivity: int = described(
        0,
        "Sensitivity",
        "0 is as calibrated. Each step up notices more movements, and fires more by accident.",
        Look(is_usual=True, scope=("switch", "practice", "scan", "hybrid")),
        ge=-4,
        le=4,
    )
    borrow: bool = described(
        False,
        "Begin from the other users",
        "Start from the spellers calibrated in this home.",
        Look(is_usual=True, scope=("uncalibrated",)),
    )
    rounds: int | None = described(
        None,
        "Rounds",
        "Exactly so many rounds of flashes for each selection.",
        Look(blank="Until it is sure", scope=SPELLING),
        ge=1,
        le=100,
    )
    no_adapt: bool = described(
        False,
        "Learn nothing while typing",
        "The speller stays as it was calibrated.",
        Look(scope=("spell", "hybrid")),
    )
    no_lm: bool = described(
        False,
        "Use no language model",
        "All symbols are taken to be equally likely.",
        Look(scope=TYPING),
    )
    lm_text: Path | None = described(
        None,
        "Own text",
        "A text file from which to learn the person's words.",
        Look(blank="None", scope=TYPING),
    )
