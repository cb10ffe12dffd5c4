"""A value at each electrode, on a head seen from above."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from rtbci.core.scalp import scalp_position

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_GRID = 60


@dataclass(frozen=True)
class ScalpMap:
    """Electrodes without a 10-20 name are not shown."""

    title: str
    caption: str
    unit: str
    values: Mapping[str, float]
    marked: Collection[str]
    named: str = ""  # an electrode that is labelled in any case
    colours: str = "RdBu"  # a fall in power is red by custom

    def draw(self, figure: "Figure") -> None:
        from matplotlib.patches import Circle
        from matplotlib.patheffects import withStroke

        axes = figure.subplots()
        placed = {name: place for name in self.values if (place := scalp_position(name))}
        places, values = np.array(list(placed.values())), np.array([self.values[n] for n in placed])
        line = np.linspace(-1, 1, _GRID)
        grid = np.stack(np.meshgrid(line, line), axis=-1)[..., np.newaxis, :]
        # Each electrode colours only its own neighbourhood, so a sparse cap claims no more.
        weights = np.exp(-np.square(grid - places).sum(axis=-1) / 0.03)
        field = weights @ values / (weights.sum(axis=-1) + 0.02)
        limit = max(float(np.abs(values).max()), 1.0)
        image = axes.imshow(
            field,
            extent=(-1, 1, -1, 1),
            origin="lower",
            cmap=self.colours,
            vmin=-limit,
            vmax=limit,
            interpolation="bilinear",
        )
        head = axes.add_patch(Circle((0, 0), 1.0, fill=False, color="0.2"))
        image.set_clip_path(head)
        axes.plot([-0.1, 0, 0.1], [1, 1.1, 1], color="0.2", linewidth=1)
        for name, (x, y) in placed.items():
            axes.plot(x, y, "o", c="black", mec="white", ms=6 if name in self.marked else 3)
            if name == self.named or (name in self.marked and len(self.marked) <= 16):
                label = axes.annotate(name, (x, y), (0, 5), textcoords="offset points", ha="center")
                label.set(size=7, path_effects=[withStroke(linewidth=2, foreground="white")])
        axes.set(xlim=(-1.1, 1.1), ylim=(-1.05, 1.15))
        axes.axis("off")
        figure.colorbar(image, label=self.unit, shrink=0.8)
