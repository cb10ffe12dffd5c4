"""What the check concludes. Windows import this, so it needs nothing heavy."""

from dataclasses import dataclass

from rtbci.core.decisions import Decision

FITS, WEAKER, MISFIT, UNSURE = "fits", "weaker", "misfit", "unsure"

_WORDS = {
    FITS: "The {kind} works, and is not clearly weaker than usual.",
    WEAKER: "The {kind} works, but is weaker than usual.",
    MISFIT: "The {kind} does not fit today.",
    UNSURE: "The check was too short to tell whether the {kind} works.",
}
_ADVICE = {
    WEAKER: "Expect slower going. More gel or a rest may help.",
    MISFIT: "Check that this is their profile, that the cap sits as usual, and that they are awake "
    "and can see the screen. Then check again. If it fails twice, calibrate again.",
    UNSURE: "Watch their first few choices with it.",
}


@dataclass(frozen=True)
class Fit(Decision):
    """`found` and `usual` are the speller's AUC, or the share of attempts that the switch caught.

    `figures` says the same for people.
    """

    event = "fit"
    kind: str
    verdict: str
    found: float | None
    usual: float
    figures: str

    @property
    def advice(self) -> str:
        return _ADVICE.get(self.verdict, "")

    def __str__(self) -> str:
        return f"{_WORDS[self.verdict].format(kind=self.kind)} {self.figures}"


def verdict_of(is_above_chance: bool, is_below_usual: bool) -> str:
    """Each is true only if the evidence shows it, so a short run may show neither."""
    if is_above_chance:
        return WEAKER if is_below_usual else FITS
    return MISFIT if is_below_usual else UNSURE
