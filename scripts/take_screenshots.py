"""Takes the manual's pictures again, from a simulated sitting. It needs a display of 1366x768.

xvfb-run -s "-screen 0 1366x768x24" .venv/bin/python scripts/take_screenshots.py
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from PyQt6.QtGui import QGuiApplication, QImage, QPixmap

from rtbci.storage import flashing_consent
from rtbci.ui.application import application
from rtbci.ui.operator.demo import Demo, Wait, seconds
from rtbci.ui.operator.main import run_window
from rtbci.ui.operator.page import select
from rtbci.ui.operator.sitting import WINDOWED

IMAGES = Path(__file__).parents[1] / "docs" / "images"


class Photographer(Demo):
    def _play(self, user: str) -> Iterator[Wait]:
        window, sitting = self._window, self._sitting
        people, sources, check, record, calibrate, use, talk, recordings, _ = window.pages
        window.setGeometry(0, 0, 1366, 700)
        people.name.setText(user)
        people.add.click()
        sources.choose("sim")
        sources.connect_button.click()
        yield lambda: sitting.info
        window.go_to(window.pages.index(check))
        yield seconds(12)
        self._take("check")
        for protocol in ("self-paced", "regions"):
            window.go_to(window.pages.index(record))
            select(record.protocol, protocol)
            record.fast.setChecked(True)
            record.start.click()
            if protocol == "regions":
                yield lambda: record.progress.value() > 300 or not sitting.activity
                self._take("record")
            yield lambda: not sitting.activity
            window.go_to(window.pages.index(calibrate))
            calibrate.start.click()
            yield lambda: calibrate.kept
            yield seconds(2)
        self._take("calibrate")
        window.go_to(window.pages.index(use))
        select(use.activity, "switch")
        select(use.display, WINDOWED)
        use.start.click()
        yield lambda: use.activations >= 3
        self._take("switch")
        use.stop.click()
        yield lambda: not sitting.activity
        flashing_consent.confirm(sitting.require_profile(), flashing_consent.FASTEST_BUNDLED)
        select(use.activity, "spell")
        select(use.keyboard, "talk")
        select(use.display, "1")
        use.text.setText("I am cold{speak}Can you close the door?")
        use.start.click()
        yield lambda: use.conversation.line.text().startswith("Can you")
        yield seconds(0.7)
        self._take("talk", QGuiApplication.primaryScreen().grabWindow(0))
        self._take("use")
        use.stop.click()
        yield lambda: not sitting.activity
        window.go_to(window.pages.index(talk))
        talk.tabs.setCurrentWidget(talk.parts["Boards"])
        yield seconds(1)
        self._take("boards")
        window.go_to(window.pages.index(recordings))
        recordings.open(max(sitting.require_profile().recordings.glob("*.xdf")))
        yield seconds(10)
        self._take("recordings")
        window.close()

    def _take(self, name: str, picture: QPixmap | None = None) -> None:
        self._window.banner.dismiss()
        image = (picture or self._window.grab()).toImage()
        image.convertToFormat(QImage.Format.Format_RGB888).save(
            str(IMAGES / f"{name}.png"), None, 0
        )


if __name__ == "__main__":
    application()
    with tempfile.TemporaryDirectory() as home:
        playing = []
        run_window(Path(home), prepare=lambda w: playing.append(Photographer(w, "p07", "", 0)))
