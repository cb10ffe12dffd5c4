"""How the labels, types and units that files and streams declare become ours."""

import re
from collections import Counter
from collections.abc import Sequence

from rtbci.core.channels import Channel, electrode_name, standard_name

VOLTAGE_TYPES = ("eeg", "eog", "emg", "ecg")

_TYPES = {name: name for name in VOLTAGE_TYPES} | {
    "": "eeg",
    "ekg": "ecg",
    **dict.fromkeys(("stim", "trigger", "trg", "marker", "markers", "digitalios"), "stim"),
}
_TYPES_BY_LABEL = {
    "stim": r"(status|trig(ger)?s?|trg|stim?|markers?)[ _]?\d*$",
    "eeg": r"eeg",
    "eog": r"[hvlri]?eog",
    "emg": r"emg",
    "ecg": r"e[ck]g",
    "misc": r"exg|ex\d|gsr|erg|resp|plet|temp|sao2|spo2|pol |misc|(right |left )?aux|acc|light"
    r"|sound|event|counter|dc\d",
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


def guessed_type(label: str, unit: str = "") -> str:
    """For formats with no field for it. What nothing speaks against is EEG."""
    for kind, pattern in _TYPES_BY_LABEL.items():
        if re.match(pattern, label.strip(), re.IGNORECASE):
            return kind
    is_voltage = not unit.strip() or microvolts_per(unit) is not None
    return "eeg" if is_voltage or electrode_name(label) else "misc"


def microvolts_per(unit: str) -> float | None:
    """The size of a unit such as `mV`, `volts` or the power of ten `-6`. None if unknown."""
    return _MICROVOLTS.get(unit.strip().casefold().removesuffix("s"))
