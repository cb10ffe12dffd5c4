"""Line plots."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rtbci.reports.content import Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FLAT = 0.005  # of a curve's size; a smaller change tells nothing


@dataclass(frozen=True)
class Curve:
    label: str
    x: ArrayLike
    y: ArrayLike
    dot: tuple[float, float] | None = None
    is_reference: bool = False  # drawn grey and dashed
    marked: bool = False  # each point shown

    @property
    def values(self) -> np.ndarray:
        values = np.asarray(self.y, float)
        return values[np.isfinite(values)]

    @property
    def is_flat(self) -> bool:
        values = self.values
        return len(values) < 2 or bool(np.ptp(values) <= _FLAT * np.abs(values).max())


@dataclass(frozen=True)
class Curves:
    title: str
    caption: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    marks: Mapping[str, float] = field(default_factory=dict)  # labelled vertical lines

    @property
    def tells_something(self) -> bool:
        """A level line does so only by its height against a reference, such as chance."""
        own = [curve for curve in self.curves if not curve.is_reference]
        if len(own) < len(self.curves):
            return any(len(curve.values) > 1 for curve in own)
        return not all(curve.is_flat for curve in own)

    def draw(self, figure: "Figure") -> None:
        axes = figure.subplots()
        for curve in self.curves:
            style = {"color": "0.55", "linestyle": "--"} if curve.is_reference else {}
            style |= {"marker": "o"} if curve.marked else {}
            (line,) = axes.plot(curve.x, curve.y, label=curve.label, **style)  # type: ignore[arg-type]
            if curve.dot:
                axes.plot(*curve.dot, "o", color=line.get_color(), markersize=8, clip_on=False)
        for label, x in self.marks.items():
            axes.axvline(x, color="0.25", linestyle=":", linewidth=1.2, label=label)
        if all(isinstance(x, int) for x in self.curves[0].x):  # type: ignore[union-attr]
            axes.locator_params("x", integer=True)
        axes.set(xlabel=self.x_label, ylabel=self.y_label, xlim=self.x_range, ylim=self.y_range)
        if len(labels := axes.get_legend_handles_labels()[1]) > 1:
            figure.legend(loc="outside lower center", ncols=2 if len(labels) == 4 else 3)


def telling(plots: Iterable[Plot]) -> list[Plot]:
    """Without those that are empty or flat."""
    return [plot for plot in plots if not isinstance(plot, Curves) or plot.tells_something]


def convergence(
    histories: Mapping[str, Sequence[float]], y_label: str, factor: float = 1.0
) -> Curves:
    """`factor` turns a fitness into the unit of `y_label`."""
    return Curves(
        "Search",
        "The best design so far, on the data that the search learned from. It flatters, and is "
        "not a score.",
        "Generation",
        y_label,
        [
            Curve(name, range(len(each)), factor * np.array(each))
            for name, each in histories.items()
        ],
    )
