"""A method: all that commands, the window, studies and profiles need to know of it."""

import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from rtbci.core.errors import InputError
from rtbci.core.settings import CuedSettings, Settings

_CONTROLS = "rtbci.calibration.own_outcomes:controlled"


@dataclass(frozen=True)
class Fitness:
    """What a search's fitness means to a person, once multiplied by `factor`."""

    label: str
    factor: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Method:
    """A way to calibrate. Code may be named as "module:name", so that it loads only when used.

    `calibrate(recordings, settings)` gives an `Outcome`, and `evaluate(model, recordings)` an
    `Evaluation`; the settings in `evaluation_settings` are passed to it as keywords. `models` gives
    each model's class under the name in its `method` field, which profiles store. `protocol` is the
    paradigm that records for it.
    """

    name: str
    label: str
    purpose: str = ""
    settings: type[Settings] = CuedSettings
    calibrate: Callable[[Any, Any], Any] | str
    evaluate: Callable[..., Any] | str = "rtbci.calibration.cued.evaluate:evaluate_classifier"
    evaluation_settings: tuple[str, ...] = ()
    models: Mapping[str, type | str] = field(
        default_factory=lambda: {"estimator": "rtbci.decoders.estimator:EstimatorModel"}
    )
    protocol: str = "left-right"
    learns_from: Literal["cued", "self-paced", "speller"] = "cued"
    is_recommended: bool = False  # above the other methods of its protocol
    fitness: Fitness | None = None  # without it, the window shows only a search's progress

    @property
    def is_classifier(self) -> bool:
        return self.learns_from == "cued"

    @property
    def caption(self) -> str:
        """For lists. Classifiers have like labels, so their names tell them apart."""
        return f"{self.label} ({self.name})" if self.is_classifier else self.label

    def model_class(self, name: str) -> Any:
        return _loaded(self.models[name])

    def calibrated(self, recordings: Sequence[Any], settings: Settings) -> Any:
        """The outcome, under this method's name even if another did the work."""
        outcome = _loaded(self.calibrate)(recordings, settings)
        if not hasattr(outcome, "accepted"):
            raise InputError(
                f"The `calibrate` of {self.name} gave a {type(outcome).__name__}. Have it return "
                "an rtbci.Outcome, such as that of calibrate_cued."
            )
        if "grade" not in outcome.scores:
            outcome = _loaded(_CONTROLS)(outcome, recordings, settings)
        return replace(outcome, kind=self.name, settings=settings.noted() | outcome.settings)

    def evaluated(self, model: Any, recordings: Sequence[Any], settings: Settings) -> Any:
        keywords = {name: getattr(settings, name) for name in self.evaluation_settings}
        return _loaded(self.evaluate)(model, recordings, **keywords)


def _loaded(code: Any) -> Any:
    return pkgutil.resolve_name(code) if isinstance(code, str) else code
