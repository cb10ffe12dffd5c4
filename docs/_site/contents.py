"""Makes the site's contents from the lists in index.md, which then reads well on a forge too.

Each section becomes a part of the sidebar, with the pages that its list items link to. Sphinx
warns of any page that is in no part.
"""

import re

from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment

_LIST_ITEM = re.compile(r"^ *(?:-|\d+\.) .*(?:\n +\S.*)*", re.MULTILINE)
_LINKED_PAGE = re.compile(r"\]\(/?([\w/-]+)\.md\)")


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    if page != app.config.root_doc:
        return
    listed: set[str] = set()
    for section in source[0].split("\n## ")[1:]:
        title, _, text = section.partition("\n")
        linked = _LINKED_PAGE.findall("\n".join(_LIST_ITEM.findall(text)))
        pages = [each for each in dict.fromkeys(linked) if each not in listed]
        listed.update(pages)
        if pages:
            lines = ["```{toctree}", ":hidden:", f":caption: {title}", "", *pages, "```"]
            source[0] += "\n" + "\n".join(lines) + "\n"


def every_page(app: Sphinx, environment: BuildEnvironment, *changes: set[str]) -> set[str]:
    """Sphinx checks only the pages that it reads, so a second build would hide a broken link."""
    return environment.found_docs


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", add_contents, priority=600)  # once the links have been redirected
    app.connect("env-get-outdated", every_page)
    return {"parallel_read_safe": True}
