"""A switch's performance in words, a table and a ROC."""

from collections.abc import Mapping

import numpy as np

from rtbci.calibration.report.content import Table, percent
from rtbci.calibration.report.curves import Curve, Curves
from rtbci.calibration.switch.performance import Performance
from rtbci.decoders.lfasd.detector import LfasdModel


def sentence(performance: Performance) -> str:
    tally = performance.tally
    false = f"{tally.false_per_minute:.1f} false activations a minute"
    if not tally.movements:
        return f"In {tally.idle_seconds / 60:.1f} idle minutes the switch made {false}."
    return (
        f"The switch caught {tally.hits} of {tally.movements} movements "
        f"({percent(tally.hit_rate)}), with {false}."
    )


def score_table(title: str, performances: Mapping[str, Performance]) -> Table:
    columns = [_column(performance) for performance in performances.values()]
    rows = [[name, *(column[name] for column in columns)] for name in columns[0]]
    return Table(f"{title}, with 95% intervals", ["", *performances], rows)


def _column(performance: Performance) -> dict[str, str]:
    scores = performance.as_json()
    low, high = scores["false_per_minute_interval"]
    hit_rate, delay = scores["hit_rate"], scores["median_delay"]
    return {
        "Movements hit": "-"
        if hit_rate is None
        else percent(hit_rate, scores["hit_rate_interval"]),
        "Hit by random firing": percent(scores["chance_hit_rate"]),
        "False activations a minute": f"{scores['false_per_minute']:.1f} ({low:.1f}-{high:.1f})",
        "False decisions (FP)": f"{100 * scores['false_decision_rate']:.1f}%",
        "Median delay": "-" if delay is None else f"{delay:.2f} s",
    }


def roc_plot(performances: Mapping[str, Performance], budget: float | None) -> Curves:
    rates = [performance.tally.false_per_minute for performance in performances.values()]
    false = np.linspace(0, max(10, 2 * (budget or 0), 1.1 * max(rates)), 400)
    curves = [
        Curve(
            name,
            false,
            [100 * _best_within(performance, rate) for rate in false],
            dot=(performance.tally.false_per_minute, 100 * performance.tally.hit_rate),
        )
        for name, performance in performances.items()
    ]
    chance = [100 * next(iter(performances.values())).chance_at(rate) for rate in false]
    return Curves(
        "ROC",
        "Dots mark the thresholds chosen beforehand. The curves show what others would have done.",
        "False activations a minute",
        "Movements hit (%)",
        [*curves, Curve("Random firing", false, chance, is_reference=True)],
        x_range=(0, false[-1]),
        y_range=(0, 102),
        marks={"Budget": budget} if budget else {},
    )


def _best_within(performance: Performance, rate: float) -> float:
    return max((t.hit_rate for _, t in performance.roc if t.false_per_minute <= rate), default=0)


def lane_table(model: LfasdModel) -> Table:
    return Table(
        f"The LF-ASD: {model.votes} votes, {model.refractory:g} s refractory",
        ["Pair", "ENT window", "Delays (a_i, b_i, a_j, b_j)"],
        [["-".join(n.pair), str(n.window), str(tuple(n.delays))] for n in model.lanes],
        in_terminal=False,
    )
