"""The P300 as it grows during a copy run."""

import numpy as np
import pyqtgraph as pg
from PyQt6.QtWidgets import QVBoxLayout, QWidget

from rtbci.tasks.response import Response
from rtbci.ui import colours, theme

_AUC = (
    "The AUC is the chance that a target flash outscores another flash, in selections that the "
    "classifier did not learn from. 0.5 is chance and 1 is perfect."
)


class ResponsePlot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._shown: Response | None = None
        self.figures = theme.label("", "heading", wraps=True)
        self.figures.setToolTip(_AUC)
        self.sentence = theme.label("", wraps=True)
        widget = theme.plot("milliseconds after the flash")
        widget.setMinimumHeight(130)
        self._plot = plot = widget.getPlotItem()
        plot.setLabel("left", "\N{MICRO SIGN}V")
        plot.addLegend(offset=(-4, 1), colCount=2, labelTextColor=colours.MUTED)
        self.target = plot.plot(name="target flashes", pen=pg.mkPen(colours.ACCENT, width=2))
        self.other = plot.plot(name="other flashes", pen=pg.mkPen(colours.MUTED))
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.figures)
        column.addWidget(widget, 1)
        column.addWidget(self.sentence)
        self.clear()

    def clear(self) -> None:
        self._shown = None
        self.figures.setText("The mean response to a flash")
        self.sentence.setText("It appears after the first selection.")
        self.target.setData([], [])
        self.other.setData([], [])
        self._plot.setRange(xRange=(0, 800), yRange=(-5, 5), padding=0.01)

    def show_response(self, response: Response | None, is_simulated: bool) -> None:
        if response == self._shown:
            return
        if response is None:
            self.clear()
            self.sentence.setText("The signal does not allow it just now. The recording goes on.")
            return
        self._shown, label = response, "Simulated. " if is_simulated else ""
        self.figures.setText(f"{label}Mean response at {response.channel}: {response.figures}")
        self.sentence.setText(response.sentence)
        times = 1000 * np.arange(len(response.target)) / response.rate
        self.target.setData(times, response.target, antialias=True)
        self.other.setData(times, response.other, antialias=True)
        low, high = min(*response.target, *response.other), max(*response.target, *response.other)
        self._plot.setYRange(low, high + 0.3 * (high - low))  # The room at the top is the legend's.
