"""Qt's speech, as a program.

Its argument is the language. It prints `ready`, or why it cannot speak. Then each line that it
reads is JSON: a text to say, {"prompt": text}, or null to fall silent. It ends when its input has,
and all is said.
"""

import json
import os
import signal
import sys
import threading

from rtbci.outputs.speech import PROMPT, READY

_LOOK_EVERY = 100  # milliseconds
_PROMPT_PITCH = 0.5  # from -1 to 1


def serve(language: str = "en") -> str | None:
    """Gives the problem, if there is one."""
    try:
        from PyQt6.QtCore import QCoreApplication, QLocale, QObject, QTimer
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
    wanted = QLocale(language).language()
    if speech.locale().language() != wanted:
        for locale in [each for each in speech.availableLocales() if each.language() == wanted][:1]:
            speech.setLocale(locale)
    busy = (QTextToSpeech.State.Speaking, QTextToSpeech.State.Synthesizing)
    is_prompting = False

    def hear(words: str | dict[str, str] | None) -> None:
        """A prompt has another pitch, gives way to anything, and never cuts into the person."""
        nonlocal is_prompting
        if isinstance(words, dict) and speech.state() in busy and not is_prompting:
            return
        if is_prompting or not words:
            speech.stop()
        is_prompting = isinstance(words, dict)
        speech.setPitch(_PROMPT_PITCH * is_prompting)
        if words:
            speech.enqueue(words[PROMPT] if isinstance(words, dict) else words)

    reader, last_words = Reader(), QTimer()
    reader.heard.connect(hear)
    reader.ended.connect(lambda: last_words.start(_LOOK_EVERY))
    last_words.timeout.connect(lambda: speech.state() in busy or app.quit())
    print(READY, flush=True)
    threading.Thread(target=reader.read, daemon=True).start()
    app.exec()
    return None


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # its input closes when the run has stopped
    if problem := serve(*sys.argv[1:2]):
        print(problem.replace("\n", " "))
