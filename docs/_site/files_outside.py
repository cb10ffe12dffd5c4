"""Lets a page link to files outside docs/, such as README.md or an example, as it can on a forge.

Before each build, every such file gets a page in docs/_outside/, and links are redirected to that
page. A link to a missing file is left as it is, for Sphinx to report.
"""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
COPIES = DOCS / "_outside"

_RELATIVE_LINK = re.compile(r"(?<=\]\()(?![a-z]+:|/)[^)#\s]+")
_LANGUAGES = {".py": "python", ".pyi": "python", ".toml": "toml", ".json": "json"}


def targets(text: str, folder: Path) -> list[Path]:
    return [(folder / link).resolve() for link in _RELATIVE_LINK.findall(text)]


def is_outside(file: Path) -> bool:
    return file.exists() and file.is_relative_to(ROOT) and not file.is_relative_to(DOCS)


def page_of(file: Path) -> Path:
    return COPIES / ("-".join(file.relative_to(ROOT).parts).removesuffix(".md") + ".md")


def redirected(text: str, folder: Path) -> str:
    """The text, with links that start from `folder` made to start from the top of the site."""

    def redirect(link: re.Match[str]) -> str:
        file = (folder / link[0]).resolve()
        file = page_of(file) if is_outside(file) else file
        is_found = file.exists() and file.is_relative_to(DOCS)
        return f"/{file.relative_to(DOCS).as_posix()}" if is_found else link[0]

    return _RELATIVE_LINK.sub(redirect, text)


def listing(folder: Path) -> str:
    names = sorted(each.name for each in folder.iterdir() if each.is_file())
    items = "".join(f"- [{name}]({name})\n" for name in names if not name.startswith("."))
    return f"# {folder.relative_to(ROOT).as_posix()}/\n\n{items}"


def write_pages(app: Sphinx) -> None:
    shutil.rmtree(COPIES, ignore_errors=True)
    pages = [(page.read_text("utf-8"), page.parent) for page in DOCS.rglob("*.md")]
    waiting = [file for text, folder in pages for file in targets(text, folder)]
    COPIES.mkdir()
    texts: dict[Path, tuple[str, Path | None]] = {}
    while waiting:
        file = waiting.pop()
        if not is_outside(file) or file in texts:
            continue
        page_of(file).touch()
        if file.is_dir():
            texts[file] = listing(file), file
        elif file.suffix == ".md":
            texts[file] = file.read_text("utf-8"), file.parent
        else:
            code = f"````{_LANGUAGES.get(file.suffix, 'text')}\n{file.read_text('utf-8')}\n````"
            texts[file] = f"# `{file.relative_to(ROOT).as_posix()}`\n\n{code}\n", None
        text, folder = texts[file]
        waiting += targets(text, folder) if folder else []
    for file, (text, folder) in texts.items():
        body = redirected(text, folder) if folder else text
        page_of(file).write_text(f"---\norphan: true\n---\n{body}", "utf-8")


def redirect_links(app: Sphinx, page: str, source: list[str]) -> None:
    file = DOCS / page
    if not file.is_relative_to(COPIES):
        source[0] = redirected(source[0], file.parent)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", redirect_links)
    return {"parallel_read_safe": True}
