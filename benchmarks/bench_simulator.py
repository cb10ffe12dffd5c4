"""The simulated participant beside real people, by measures that no decoder of ours enters."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import cross_val_predict

import rtbci
from benchmarks.common import Figure, data
from rtbci import Event, Recording

_STRENGTHS = ("strong", "ordinary", "weak", "none")
_PEOPLE = range(5)
_SPELLER_CAP = ("Fz", "Cz", "Pz", "Oz", "P3", "P4", "PO7", "PO8")


def measure() -> Iterator[Figure]:
    real = rtbci.read_recording(data("motor/selfpaced/dorsiflexions_raw.fif"))
    yield from _mean("movement potential, real", [_movement_potential(real)], "µV")
    for strength in _STRENGTHS:
        made = (_simulated(313, person, strength, ["Cz"]) for person in _PEOPLE)
        yield from _mean(f"movement potential, {strength}", [*map(_movement_potential, made)], "µV")
    yield from _p300s()
    yield from _erds()


def _p300s() -> Iterator[Figure]:
    files = [*data("p300/seven").glob("?2112*"), *data("p300/gtec").glob("*.fif")]
    groups = {"real": [rtbci.read_recording(path) for path in sorted(files)]}
    rng = np.random.default_rng(0)
    codes = np.concatenate([rng.permutation(7) for _ in range(100)])
    flashes = [Event(1 + n / 5, f"flash/{'non' * bool(c)}target") for n, c in enumerate(codes)]
    for strength in _STRENGTHS:
        groups[strength] = [_simulated(143, n, strength, _SPELLER_CAP, flashes) for n in _PEOPLE]
    for name, recordings in groups.items():
        sizes, areas = zip(*map(_p300, recordings), strict=True)
        yield from _mean(f"P300, {name}", sizes, "µV")
        yield from _mean(f"AUC of one flash, {name}", areas)


def _erds() -> Iterator[Figure]:
    for cue, runs in (("cue/move", (3, 7, 11)), ("cue/imagery", (4, 8, 12))):
        names = {"T0": "cue/rest", "T1": cue, "T2": cue}
        groups = {
            "real": [
                [
                    rtbci.read_recording(each / f"{each.name}R{run:02}.edf").with_events_renamed(
                        names
                    )
                    for run in runs
                ]
                for each in sorted(data("motor/eegmmidb").glob("S*"))
            ]
        }
        cues = [Event(1 + 4.1 * n, cue if n % 2 else "cue/rest", 4.1) for n in range(90)]
        for strength in _STRENGTHS:
            groups[strength] = [[_simulated(372, n, strength, ["C3", "C4"], cues)] for n in _PEOPLE]
        for name, people in groups.items():
            falls, effects = zip(*(_erd(recordings, cue) for recordings in people), strict=True)
            yield from _mean(f"ERD in {cue}, {name}", falls, "%")
            yield from _mean(f"effect size in {cue}, {name}", effects)


def _simulated(
    seconds: float, person: int, strength: str, cap: Sequence[str], events: Sequence[Event] = ()
) -> Recording:
    return rtbci.simulate_recording(
        seconds, person=person, strength=strength, electrodes=cap, events=events
    )


def _mean(name: str, values: Sequence[float], unit: str = "") -> Iterator[Figure]:
    yield Figure(f"{name} ({min(values):.3g} to {max(values):.3g})", float(np.mean(values)), unit)


def _movement_potential(recording: Recording) -> float:
    """From trough to peak of the average at Cz."""
    epochs = _epochs(recording, ["Cz"], (0.05, 4), recording.times_of("move"), (-3, 2))
    return float(np.ptp(epochs.mean(axis=0)))


def _p300(recording: Recording) -> tuple[float, float]:
    """From trough to peak of target less non-target over all electrodes, and a plain LDA's AUC."""
    onsets, labels, attended = [], [], "target"
    for event in recording.events:
        kind, _, code = event.name.partition("/")
        if kind == "select":
            attended = code
        elif kind == "flash" and attended != "idle" and event.time < recording.span[1] - 1:
            onsets.append(event.time)
            labels.append(code == attended)
    epochs = _epochs(recording, recording.info.eeg_names, (0.5, 16), onsets, (0, 0.8))
    epochs, is_target = epochs.clip(-100, 100), np.array(labels)
    scores = cross_val_predict(
        LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto"),
        epochs[:, ::10].reshape(len(epochs), -1),
        is_target,
        cv=4,
        method="decision_function",
    )
    difference = epochs[is_target].mean(axis=0) - epochs[~is_target].mean(axis=0)
    return float(np.ptp(difference)), float(roc_auc_score(is_target, scores))


def _erd(recordings: Sequence[Recording], cue: str) -> tuple[float, float]:
    """The fall of 8-13 Hz power at C3 and C4 from rest to the task, and Cohen's d of its log."""
    rest, task = (
        np.concatenate(
            [
                np.log(_epochs(r, ["C3", "C4"], (8, 13), r.times_of(name), (0.5, 3.5)).var(axis=1))
                for r in recordings
            ]
        ).mean(axis=1)
        for name in ("cue/rest", cue)
    )
    fall = rest.mean() - task.mean()
    return 100 * (1 - np.exp(-fall)), fall / np.sqrt((rest.var() + task.var()) / 2)


def _epochs(
    recording: Recording,
    names: Sequence[str],
    band: tuple[float, float],
    onsets: Sequence[float],
    window: tuple[float, float],
) -> np.ndarray:
    rate, rows = recording.info.rate, recording.samples[:][:, recording.info.indices(names)]
    sections = signal.butter(2, band, "band", fs=rate, output="sos")
    rows = signal.sosfiltfilt(sections, rows - rows.mean(axis=0), axis=0)
    length = round((window[1] - window[0]) * rate)
    starts = (round((onset + window[0]) * rate) for onset in onsets)
    return np.array([rows[n : n + length] for n in starts if 0 <= n <= len(rows) - length])
