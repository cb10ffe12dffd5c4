"""The Talk page's tab for use, speed and corrections across days."""

import math

import pyqtgraph as pg
from PyQt6.QtWidgets import QComboBox

from rtbci.reports.days import HEADER, MEANING, MEASURES, NO_DAYS, days_of, days_report, series
from rtbci.storage.talk.state import Days, load_days
from rtbci.ui import colours, theme
from rtbci.ui.operator.page import Grid, Page, card, open_report, row
from rtbci.ui.operator.sitting import Sitting, attempt


class DaysTab(Page):
    title = "Days"

    def __init__(self, sitting: Sitting) -> None:
        super().__init__(sitting)
        self.kind, self.about = QComboBox(), theme.label("", "muted", wraps=True)
        self.table = Grid(*HEADER)
        self.report = self.button("&Report", self._open_report)
        self._plots = {measure: theme.plot("") for measure in MEASURES}
        pen = pg.mkPen(colours.ACCENT, width=2)
        self.curves = {
            measure: plot.plot(pen=pen, symbol="o", symbolSize=7, symbolBrush=colours.ACCENT)
            for measure, plot in self._plots.items()
        }
        for plot in self._plots.values():
            plot.setMinimumHeight(110)
        self._days = Days()
        self.column.addLayout(heading := row(self.kind, self.about, self.report))
        heading.setStretch(1, 1)
        self.column.addWidget(card("", row(*self._plots.values())), 1)
        self.column.addWidget(card("", self.table), 1)
        self.kind.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.kind.activated.connect(lambda: attempt(self._draw))

    def refresh(self) -> None:
        if not self.isVisible():
            return
        profile, self._days = self.sitting.profile, Days()
        try:
            self._days = load_days(profile) if profile else self._days
        finally:  # or a damaged file would leave another person's days up
            self.kind.clear()
            for words, name in (("Real use", "real"), ("Simulated use", "simulated")):
                if getattr(self._days, name):
                    self.kind.addItem(words, name)
            self._draw()

    def _draw(self) -> None:
        name = self.kind.currentData() or "real"
        days, label = days_of(getattr(self._days, name)), "Simulated. " * (name == "simulated")
        self.kind.setVisible(bool(days))
        self.report.setEnabled(bool(days))
        self.about.setText(MEANING if days else NO_DAYS)
        self.table.fill(day.cells() for day in reversed(days))
        for measure, plot in self._plots.items():
            numbers, values = series(days, measure)
            self.curves[measure].setData(numbers, values, connect="finite", antialias=True)
            plot.setTitle(f"{label}{MEASURES[measure]}", size="10pt")
            top, last = max([1.0, *filter(math.isfinite, values)]), max(numbers, default=1)
            plot.setRange(xRange=(0.5, last + 0.5), yRange=(0, 1.1 * top))
            marked = {0, len(days) // 2, len(days) - 1} if days else set()
            ticks = [(numbers[n], f"{days[n].date.day} {days[n].date:%b}") for n in marked]
            plot.getAxis("bottom").setTicks([ticks])

    def _open_report(self) -> None:
        from rtbci.reports.page import render

        profile = self.sitting.require_profile()
        open_report(profile.save_report("days", render(days_report(profile.user, self._days))))
