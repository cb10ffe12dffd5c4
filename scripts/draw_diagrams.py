"""Draw docs/diagrams/*.svg from the descriptions in docs/diagrams/diagrams.toml."""

import tomllib
from itertools import pairwise
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

FOLDER = Path(__file__).parents[1] / "docs" / "diagrams"
CELL, BOX = np.array([2.05, 1.15]), np.array([1.7, 0.8])  # inches
INK = "#1f2933"


def centre_of(cell: str) -> np.ndarray:
    """`B2` is the second column of the second row."""
    return CELL * (ord(cell[0].upper()) - ord("A") + 0.5, int(cell[1]) - 0.5)


def draw_box(axes: Axes, cell: str, text: str) -> None:
    # The dashes tell the two kinds apart without colour.
    fill, edge, line = (
        ("#fdf0dc", "#a85d00", "--") if cell.islower() else ("#e3eefa", "#24609b", "-")
    )
    x, y = centre_of(cell)
    corner, shape = (x - BOX[0] / 2, y - BOX[1] / 2), "round,pad=0,rounding_size=0.08"
    axes.add_patch(FancyBboxPatch(corner, *BOX, boxstyle=shape, fc=fill, ec=edge, ls=line))
    lines = text.splitlines()
    for index, line in enumerate(lines):  # one by one, so that each stays centred in any font
        size, weight = (9, "normal") if index else (10, "bold")
        baseline = y + 0.19 * (index - (len(lines) - 1) / 2) + 0.05
        axes.text(x, baseline, line, size=size, weight=weight, color=INK, ha="center")


def draw_arrow(axes: Axes, start: str, stop: str) -> None:
    tail, head = centre_of(start), centre_of(stop)
    to_edge = (head - tail) / np.max(abs(head - tail) / (BOX / 2))
    ends = tuple(tail + to_edge), tuple(head - to_edge)
    axes.add_patch(FancyArrowPatch(*ends, arrowstyle="-|>", mutation_scale=12, color=INK))


def drawn(arrows: str, **boxes: str) -> Figure:
    """On white, since dark ink on a clear ground would vanish from a dark page."""
    width, height = np.max([centre_of(cell) for cell in boxes], axis=0) + CELL / 2
    figure = Figure((width, height), facecolor="white")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(height, 0))
    axes.set_axis_off()
    for cell, text in boxes.items():
        draw_box(axes, cell, text)
    for chain in arrows.split(","):
        for start, stop in pairwise(chain.split()):
            draw_arrow(axes, start, stop)
    return figure


def main() -> None:
    mpl.rcParams["svg.hashsalt"] = "rtbci"  # so that an unchanged diagram gives the same file
    mpl.rcParams["svg.fonttype"] = "none"  # text stays text, which can be searched and read aloud
    mpl.rcParams["font.sans-serif"] = ["DejaVu Sans", "Verdana"]
    descriptions = tomllib.loads((FOLDER / "diagrams.toml").read_text(encoding="utf-8"))
    for name, description in descriptions.items():
        metadata = {"Date": None, "Creator": None}
        drawn(**description).savefig(FOLDER / f"{name}.svg", metadata=metadata)


if __name__ == "__main__":
    main()
