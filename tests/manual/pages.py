"""The manual's pages, and the code that is printed in them."""

import re
import shlex
import textwrap
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "profiles" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
RUN = ("sh", "python")  # `bash` and `bat` are for what a test cannot run, such as installing

_FENCED = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Block:
    language: str
    line: int  # that of its first line of code, from 1
    text: str

    def commands(self):
        """The words of each command, as a shell would split them."""
        lines = self.text.replace("\\\n", " ").splitlines()
        is_windows = self.language == "bat"
        split = (shlex.split(line, comments=True, posix=not is_windows) for line in lines)
        return [words for words in split if words]


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page, *languages):
    text = page.read_text("utf-8")
    return [
        Block(found[1], text.count("\n", 0, found.start(2)) + 1, textwrap.dedent(found[2]))
        for found in _FENCED.finditer(text)
        if found[1] in languages
    ]


def inline_code(page):
    prose = _FENCED.sub("", page.read_text("utf-8"))
    return [" ".join(code.replace(r"\|", "|").split()) for code in re.findall("`([^`]+)`", prose)]
