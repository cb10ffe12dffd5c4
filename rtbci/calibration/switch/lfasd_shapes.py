"""Where on the scalp, and when, the mean response to a movement stands out from idle time."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from rtbci.core.stream import Floats

_RIDGE = 0.05  # as a share of the median variance along the covariance's axes
_SHORTEST_FALL = 4  # steps; a feature's own maximum over time would blur a shorter one
_WEAKEST_FALL = 0.5  # as a share of the clearest


class Fall(NamedTuple):
    """One trace at step `high` less the same at step `low`. If `low` is earlier, it is a rise."""

    trace: int
    high: int
    low: int


def spatial_filters(response: Floats, idle: Floats, count: int) -> Floats:
    """xDAWN: the weighted sums with the most power in the response for their power when idle.

    Both are shaped (times, electrodes). The result has a row for each filter, the best first.
    """
    covariance = idle.T @ idle / len(idle)
    # What all electrodes share dwarfs the rest, so a ridge sized by the trace would blunt them.
    ridge = _RIDGE * np.median(np.linalg.eigvalsh(covariance)) + 1e-6 * np.trace(covariance) + 1e-9
    centred = response - response.mean(axis=0)
    _, axes = linalg.eigh(centred.T @ centred, covariance + ridge * np.eye(len(covariance)))
    filters = axes.T[::-1][:count]
    # Each platform picks its own signs.
    largest = np.take_along_axis(filters, abs(filters).argmax(axis=1)[:, None], axis=1)
    return filters * np.sign(largest)


def clearest_falls(response: Floats, idle: Floats, count: int) -> list[tuple[Fall, Fall]]:
    """`count` features, each two falls of one trace, whose sum best tells the response from idle.

    `response` is shaped (traces, steps) and `idle` (examples, traces, steps). Each fall in turn
    is the one that most raises the sum's mean in the response over its deviation when idle.
    """
    steps, mean = response.shape[1], response.ravel()
    examples = idle.reshape(len(idle), -1)
    covariance = examples.T @ examples / len(examples) + 1e-9 * np.eye(len(mean))
    trace, step = np.divmod(np.arange(len(mean)), steps)
    high, low = np.nonzero(
        (trace[:, None] == trace) & (abs(step[:, None] - step) >= _SHORTEST_FALL)
    )
    sizes = mean[high] - mean[low]
    variances = covariance[high, high] + covariance[low, low] - 2 * covariance[high, low]
    alone = sizes / np.sqrt(variances)
    # A feature is a product, which a fall that is often absent would zero.
    is_clear = alone >= _WEAKEST_FALL * alone.max()
    high, low, sizes, variances = (each[is_clear] for each in (high, low, sizes, variances))

    weights, falls = np.zeros(len(mean)), list[Fall]()
    for n in range(2 * count):
        shared = covariance @ weights
        variance = weights @ shared + 2 * (shared[high] - shared[low]) + variances
        merits = (weights @ mean + sizes) / np.sqrt(abs(variance) + 1e-12)
        if n % 2:
            merits[trace[high] != falls[-1].trace] = -np.inf
        best = merits.argmax()
        weights[[high[best], low[best]]] += 1, -1
        falls.append(Fall(int(trace[high[best]]), int(step[high[best]]), int(step[low[best]])))
    return list(zip(falls[::2], falls[1::2], strict=True))
