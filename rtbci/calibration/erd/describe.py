"""What the ERD search found, in words, tables and plots."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import ndimage, signal

from rtbci.calibration.cued.trials import Trial
from rtbci.calibration.erd.search import BANDS, Choice
from rtbci.core.errors import listing
from rtbci.core.scalp import scalp_position
from rtbci.decoders.erd import BAND
from rtbci.decoders.front_end import Frames
from rtbci.reports.content import Plot, Table
from rtbci.reports.curves import Curve, Curves, convergence
from rtbci.reports.scalp_map import ScalpMap

_SIGNIFICANT = 0.01
_BEFORE, _LONGEST = 1.5, 6.0  # seconds around the cue that the time course shows


def _strongest(choice: Choice) -> np.ndarray:
    t = choice.falls.t[BANDS.index(choice.band)]
    return choice.channels[np.argsort(-t[choice.channels])]


def as_json(choice: Choice, names: Sequence[str]) -> dict[str, Any]:
    return {
        "channels": [names[n] for n in _strongest(choice)],
        "band": choice.band,
        "bands": [band for _, band in choice.runs],
    }


def run_table(choices: Mapping[str, Choice], names: Sequence[str]) -> Table:
    rows = []
    for label, choice in choices.items():
        p = choice.falls.p[BANDS.index(choice.band)]
        rows.append(
            [
                label,
                ", ".join("{}-{}".format(*band) for _, band in choice.runs),
                "{}-{}".format(*choice.band),
                listing((names[n] for n in _strongest(choice)), 6),
                f"{(p[choice.channels] < _SIGNIFICANT).sum()} of {len(choice.channels)}",
            ]
        )
    header = ["", "The runs' bands (Hz)", "Band", "Chosen by two runs or more", "With p < 0.01"]
    return Table("The three searches, on all the trials", header, rows)


def plots(
    label: str,
    choice: Choice,
    names: Sequence[str],
    signals: Sequence[Sequence[Frames]],
    trials: Sequence[Trial],
) -> Iterator[Plot]:
    band = "{}-{} Hz".format(*choice.band)
    if any(map(scalp_position, names)):
        yield ScalpMap(
            f"Scalp map: {label}",
            f"Blue is a fall in {band} power. Large dots are the chosen electrodes.",
            "t",
            dict(zip(names, choice.falls.t[BANDS.index(choice.band)].tolist(), strict=True)),
            [names[n] for n in choice.channels],
        )
    own, columns = [trial for trial in trials if trial.label == label], _strongest(choice)[:3]
    after = min(float(np.median([trial.stop - trial.cue for trial in own])), _LONGEST)
    rows = np.arange(round(-_BEFORE * BAND.rate), round(after * BAND.rate))
    sections = signal.butter(2, choice.band, "band", fs=BAND.rate, output="sos")
    powers = [
        np.square(signal.sosfiltfilt(sections, frames.data[cue + rows][:, columns], axis=0))
        for trial in own
        for frames in signals[trial.run]
        if -rows[0] <= (cue := round((trial.cue - frames.origin) * BAND.rate))
        and cue + rows[-1] < len(frames.data)
    ]
    if powers:
        course = ndimage.uniform_filter1d(np.mean(powers, axis=0), round(BAND.rate / 3), axis=0)
        change = 100 * (course / course[rows < 0].mean(axis=0) - 1)
        yield Curves(
            f"ERD time course: {label}",
            f"Mean {band} power of {len(powers)} trials, against the time before the cue.",
            "Time from the cue (s)",
            "Change (%)",
            [Curve(names[n], rows / BAND.rate, y) for n, y in zip(columns, change.T, strict=True)],
            marks={"Cue": 0.0},
        )


def search_plot(choice: Choice, is_published: bool = False) -> Curves:
    histories = {f"Run {n}": history for n, history in enumerate(choice.histories, 1)}
    if is_published:
        return convergence(histories, "Mean p of the fall in power", -1)
    return convergence(histories, "Fall in power (summed t)")
