"""Everyday sentences to type.

RTBCI_SENTENCES names a folder of English ones, one a line. Each NAME.test.txt in it is typed, and
NAME.dev.txt serves as a history. Without it, a few model-written ones are typed, which flatters a
predictor whose own text is model-written.
"""

import os
from pathlib import Path

_MODEL_WRITTEN = (
    "Did the plumber say when he is coming?",
    "That soup was better than yesterday's.",
    "Put the cricket on, would you?",
    "I dreamt about the old house again.",
    "We should send a card to the neighbours.",
    "My heel is rubbing against something.",
)


def sentence_sets(part: str) -> dict[str, list[str]]:
    """`part` is test or dev."""
    if not (folder := os.environ.get("RTBCI_SENTENCES")):
        return {"model-written": list(_MODEL_WRITTEN)} if part == "test" else {}
    paths = sorted(Path(folder).glob(f"*.{part}.txt"))
    lines = {
        path.name.partition(".")[0]: path.read_text("utf-8-sig").splitlines() for path in paths
    }
    return {name: [line.strip() for line in each if line.strip()] for name, each in lines.items()}


def sentences(part: str, most_of_each: int | None = None) -> list[str]:
    return [line for each in sentence_sets(part).values() for line in each[:most_of_each]]
