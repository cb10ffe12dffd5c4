"""What makes one simulated person differ from another."""

from dataclasses import dataclass, field, replace
from typing import Any, Self
from zlib import crc32

import numpy as np

from rtbci.core.scalp import Position
from rtbci.sources.simulated.traits import STRENGTHS, Traits

# An ordinary person's responses, as shares of a strong one's. benchmarks/bench_simulator.py
# compares them with those of real people.
_ORDINARY = {"potential_size": 0.55, "erd_depth": 0.35, "p300_size": 0.8, "task_rhythm_size": 0.7}
_TIRING_SECONDS = 1200.0
_TIRED_LOSS, _TIRED_DELAY = 0.25, 0.04  # with a tiredness of 1: of the log size, and seconds


def rng_for(purpose: str, *seeds: int) -> np.random.Generator:
    """Random numbers for one purpose, so that adding another leaves these as they were."""
    return np.random.default_rng([crc32(purpose.encode()), *seeds])


@dataclass(frozen=True)
class Physiology:
    """Frequencies are in Hz, sizes in microvolts and times in seconds."""

    person: int
    alpha_frequency: float
    mu_frequency: float
    beta_frequency: float
    erd_depth: float  # the share of the rhythms' amplitude that a movement takes away
    erd_focus: Position  # in the right hemisphere; the left one mirrors it
    potential_size: float
    potential_focus: Position
    potential_lead: float  # from the start of the negativity to the movement's onset
    potential_latency: float  # from the onset to the negative peak
    rebound_delay: float  # from the negative peak to the positive one
    rebound_share: float  # the positive peak's size over the negative one's
    band_limit: float  # mental tasks move power from one side of it to the other
    p300_size: float = 0.0
    p300_latency: float = 0.35
    p300_focus: Position = (0.0, -0.3)
    task_rhythm_size: float = 3.0
    rhythm_gain: float = 1.0  # of the resting rhythms' amplitude
    cap_shift: Position = (0.0, 0.0)
    traits: Traits = field(default_factory=Traits)

    @classmethod
    def of(cls, person: int, traits: Traits | None = None, **chosen: Any) -> Self:
        """With `traits`, or with those `chosen` by name, such as `strength="weak"`."""
        traits = traits or Traits.of(**chosen)
        body = replace(cls._strong(person), traits=traits)
        today = rng_for("day", person, traits.day)
        sizes: dict[str, Any] = {}
        for name, ordinary in _ORDINARY.items():
            steps = [STRENGTHS[step] for step in ("none", "ordinary", "strong")]
            share = float(np.interp(traits.strength, steps, (0.0, ordinary, 1.0)))
            form = today.lognormal(0.0, 0.2) if traits.day else 1.0
            sizes[name] = getattr(body, name) * min(share * form, 1.0)
        body = replace(body, **sizes)
        return body._on_another_day(today) if traits.day else body

    @classmethod
    def _strong(cls, person: int) -> Self:
        between, p300 = rng_for("physiology", person).uniform, rng_for("p300", person).uniform
        return cls(
            person,
            alpha_frequency=between(8.8, 11.2),
            mu_frequency=between(9.5, 13.0),
            beta_frequency=between(17.0, 25.0),
            erd_depth=between(0.5, 0.7),
            erd_focus=(between(0.3, 0.45), between(-0.12, 0.05)),
            potential_size=between(19.0, 23.0),
            potential_focus=(between(-0.06, 0.06), between(0.0, 0.12)),
            potential_lead=between(0.9, 1.3),
            potential_latency=between(-0.05, 0.12),
            rebound_delay=between(0.4, 0.6),
            rebound_share=between(0.3, 0.5),
            band_limit=between(23.0, 30.0),
            p300_size=p300(11.0, 14.0),
            p300_latency=p300(0.3, 0.4),
            p300_focus=(p300(-0.08, 0.08), p300(-0.4, -0.2)),
        )

    def _on_another_day(self, today: np.random.Generator) -> Self:
        hertz, delay = today.normal(0.0, 0.3), today.normal(0.0, 0.02)
        return replace(
            self._later_by(delay),
            alpha_frequency=self.alpha_frequency + hertz,
            mu_frequency=self.mu_frequency + hertz,
            rhythm_gain=today.lognormal(0.0, 0.2),
            cap_shift=(today.normal(0.0, 0.04), today.normal(0.0, 0.04)),
        )

    def _later_by(self, seconds: float) -> Self:
        return replace(
            self,
            potential_latency=self.potential_latency + seconds,
            p300_latency=self.p300_latency + seconds,
        )

    def tiredness(self, seconds: Any) -> Any:
        """At one time of a run, or at an array of them. It grows from 0 towards `fatigue`."""
        return self.traits.fatigue * (1 - np.exp(-np.maximum(seconds, 0.0) / _TIRING_SECONDS))

    def after(self, seconds: float) -> Self:
        """The same person so far into a run, with smaller and later responses."""
        tiredness = float(self.tiredness(seconds))
        left = np.exp(-_TIRED_LOSS * tiredness)
        sizes: dict[str, Any] = {name: getattr(self, name) * left for name in _ORDINARY}
        return replace(self._later_by(_TIRED_DELAY * tiredness), **sizes)

    @property
    def erd_band(self) -> tuple[float, float]:
        """The band whose power falls most with a movement."""
        return self.mu_frequency - 1.5, self.mu_frequency + 1.5
