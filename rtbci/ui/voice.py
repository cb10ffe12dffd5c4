"""Qt's speech, as a program.

It prints `ready`, or why it cannot speak. Then each line that it reads is a JSON text to say, or
null to fall silent. It ends when its input has, and all is said.
"""

import json
import os
import signal
import sys
import threading

from rtbci.outputs.speech import READY

_LOOK_EVERY = 100  # milliseconds


def serve() -> str | None:
    """Gives the problem, if there is one."""
    try:
        from PyQt6.QtCore import QCoreApplication, QObject, QTimer
        from PyQt6.QtTextToSpeech import QTextToSpeech

        from rtbci.ui.signals import qt_signal
    except ImportError as error:
        return str(error)

    class Reader(QObject):
        heard, ended = qt_signal(object), qt_signal()

        def read(self) -> None:
            for line in sys.stdin:
                self.heard.emit(json.loads(line))
            self.ended.emit()

    app = QCoreApplication(["rtbci"])
    speech = QTextToSpeech(os.environ.get("RTBCI_SPEECH_ENGINE", ""))
    if speech.state() == QTextToSpeech.State.Error or not speech.availableVoices():
        return speech.errorString() or "Qt finds no speech engine with a voice"
    reader, last_words = Reader(), QTimer()
    reader.heard.connect(lambda words: speech.enqueue(words) if words else speech.stop())
    reader.ended.connect(lambda: last_words.start(_LOOK_EVERY))
    busy = (QTextToSpeech.State.Speaking, QTextToSpeech.State.Synthesizing)
    last_words.timeout.connect(lambda: speech.state() in busy or app.quit())
    print(READY, flush=True)
    threading.Thread(target=reader.read, daemon=True).start()
    app.exec()
    return None


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # its input closes when the run has stopped
    if problem := serve():
        print(problem.replace("\n", " "))
