"""Which flashes to show next: those that will tell most."""

from collections.abc import Sequence

import numpy as np

from rtbci.core.layout import Layout
from rtbci.core.stream import Floats

_APART = 0.6  # seconds; a second target sooner than this gets a small P300
_ASKED = 0.4  # what is left of a flash's worth for each one like it that awaits its score
_FLOOR = 0.004  # of worth, so that a place that is ruled out still flashes now and then
_CHANCE = 0.4  # the spread of the log worth, so that the order cannot be foreseen


def planned(
    layout: Layout,
    probabilities: Floats,
    shown: Sequence[str],
    awaited: int,
    interval: float,
    count: int,
    rng: np.random.Generator,
) -> list[str]:
    """The `count` flashes to follow those `shown`, of which the last `awaited` have no score yet.

    A flash tells most if it is as likely as not to be a target, or could confirm a clear leader.
    """
    codes = layout.codes
    lit = np.array([layout.lit_by(code) for code in codes], float)
    chances = lit @ probabilities
    worth = chances * (1 - chances) + (lit * probabilities).max(axis=1) ** 2 / 2 + _FLOOR
    gap = int(np.clip(np.ceil(_APART / interval - 1e-6) - 1, 1, max(len(codes) // 2, 1)))
    order = [codes.index(code) for code in shown[max(len(shown) - max(awaited, gap), 0) :]]
    known = len(order)
    for place in order[known - min(awaited, known) :]:
        worth[place] *= _ASKED
    for _ in range(count):
        recent = order[-gap:]
        # In a matrix, a target's row may come too soon after its column.
        too_soon = lit @ (probabilities * lit[recent].any(axis=0)) / (chances + 1e-12)
        today = worth * (1 - 0.9 * too_soon) * rng.lognormal(0, _CHANCE, len(codes))
        today[recent] = -1
        order.append(int(today.argmax()))
        worth[order[-1]] *= _ASKED
    return [codes[place] for place in order[known:]]
