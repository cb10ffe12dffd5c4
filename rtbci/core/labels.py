"""How the labels, types and units that files and streams declare become ours."""

from collections import Counter
from collections.abc import Sequence

from rtbci.core.channels import Channel, standard_name

VOLTAGE_TYPES = ("eeg", "eog", "emg", "ecg")

_TYPES = {name: name for name in VOLTAGE_TYPES} | {
    "": "eeg",
    "ekg": "ecg",
    **dict.fromkeys(("stim", "trigger", "trg", "marker", "markers", "digitalios"), "stim"),
}
_MICROVOLTS = {
    name: size
    for size, names in {
        1e-3: ("nv", "nanovolt", "-9"),
        1.0: ("uv", "\N{GREEK SMALL LETTER MU}v", "microvolt", "-6"),
        1e3: ("mv", "millivolt", "-3"),
        1e6: ("v", "volt", "0"),
    }.items()
    for name in names
}


def described_channels(
    labels: Sequence[str], types: Sequence[str], units: Sequence[float] | None = None
) -> tuple[Channel, ...]:
    """Channels with 10-20 names. One without a type is EEG; one without a label is `Ch<number>`.

    Labels that stand for the same electrode, such as `C3-A1` and `C3-A2`, are left as they are.
    """
    labels = [label.strip() or f"Ch{number}" for number, label in enumerate(labels, 1)]
    uses = Counter(map(standard_name, labels))
    return tuple(
        Channel(
            standard_name(label) if uses[standard_name(label)] == 1 else label,
            _TYPES.get(kind.strip().casefold(), "misc"),
            float(unit),
        )
        for label, kind, unit in zip(
            labels, types, [1.0] * len(labels) if units is None else units, strict=True
        )
    )


def microvolts_per(unit: str) -> float | None:
    """The size of a unit such as `mV`, `volts` or the power of ten `-6`. None if unknown."""
    return _MICROVOLTS.get(unit.strip().casefold().removesuffix("s"))
