"""Speech. Qt's voice runs in a process of its own, as the engine has no Qt and must never wait."""

import json
import subprocess
import sys
import threading
from contextlib import suppress

from rtbci.core.decisions import Activation, Call, Decision, Said, SpokenPrompt
from rtbci.core.errors import InputError
from rtbci.core.words import Words, translated
from rtbci.outputs.base import ClassChange, Edit, Output, Voice

READY, PROMPT = "ready", "prompt"

_WORD_ENDS = " .,!?"
_START_WITHIN, _FINISH_WITHIN = 30.0, 10.0  # seconds


class SpeechOutput(Output):
    """Says `words` at an activation, each word once it is finished, and each change of class."""

    name = "speech"

    def __init__(self, words: str, voice: Voice | None = None) -> None:
        self._language, self._is_talk = voice or Voice()
        self._words = words or translated(Words("Yes"), self._language)
        self._voice = subprocess.Popen(
            [sys.executable, "-m", "rtbci.ui.voice", self._language],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )
        assert self._voice.stdout is not None
        patience = threading.Timer(_START_WITHIN, self._voice.kill)
        patience.start()
        answer = self._voice.stdout.readline().strip()
        patience.cancel()
        if answer != READY:
            self.close()
            raise InputError(
                f"There is no voice to speak with ({answer or 'Qt did not start'}). On Debian or "
                "Ubuntu: sudo apt-get install speech-dispatcher espeak-ng libspeechd2."
                + " Or leave out --output speech."
                * (not self._is_talk)
            )

    def send(self, decision: Decision) -> None:
        if isinstance(decision, Said):
            self._say(decision.text)
        elif isinstance(decision, SpokenPrompt):
            self._say({PROMPT: decision.text})
        elif isinstance(decision, Call) and decision.is_on:
            self._say(translated(Words("Please come. I need someone."), self._language))
        elif self._is_talk:
            return
        elif isinstance(decision, Activation):
            self._say(self._words)
        elif isinstance(decision, ClassChange):
            self._say(translated(Words(decision.label), self._language))
        elif isinstance(decision, Edit) and (finished := finished_words(decision)):
            # A phrase is said as its board showed it. A voice spells out a word in capitals.
            words = Words(finished) if finished[0].isupper() else finished
            self._say(translated(words, self._language).lower())

    def interrupt(self) -> None:
        threading.Thread(target=self._hush, daemon=True).start()

    def close(self) -> None:
        with suppress(OSError, subprocess.TimeoutExpired):
            self._voice.communicate(timeout=_FINISH_WITHIN)
        self._voice.kill()
        self._voice.wait()

    def _hush(self) -> None:
        with suppress(OSError, ValueError):
            self._say(None)

    def _say(self, words: str | dict[str, str] | None) -> None:
        assert self._voice.stdin is not None
        self._voice.stdin.write(json.dumps(words) + "\n")
        self._voice.stdin.flush()


def finished_words(edit: Edit) -> str:
    """The word or phrase that this edit finishes, if it finishes one."""
    if len(edit.text) <= edit.kept or edit.text[-1] not in _WORD_ENDS:
        return ""
    if edit.before[-1:] in _WORD_ENDS:
        return edit.text[edit.kept :].strip(_WORD_ENDS)
    start = max(edit.text.rfind(end, 0, edit.kept) for end in _WORD_ENDS) + 1
    return edit.text[start:].strip(_WORD_ENDS)
