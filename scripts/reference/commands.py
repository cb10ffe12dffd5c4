"""The page of every command and option."""

import dataclasses
from collections.abc import Iterator
from typing import Any

from typer.main import get_command

from reference.markdown import joined, link, prose, table
from rtbci.cli import application
from rtbci.cli.groups import FileChoices, SourceChoices
from rtbci.cli.running import RunChoices, ScreenChoices, UseChoices

OPENING = """# Commands and options

`scripts/write_reference.py` writes this page from the code, and `rtbci COMMAND --help` prints the
same. Options go after the command. [Using the command line](commands.md) explains the JSON output,
the exit statuses and the names of events.
"""
# Each set is the fields that its class adds to those before it.
SHARED = {
    "reading a signal": FileChoices,
    "opening a source": SourceChoices,
    "a run": RunChoices,
    "outputs and privacy": UseChoices,
    "the screen": ScreenChoices,
}

Row = tuple[str, str]


def commands() -> dict[str, Any]:
    """Each command that can be run, by the words that call it."""

    def within(words: str, command: Any) -> Iterator[tuple[str, Any]]:
        if not hasattr(command, "commands"):
            yield words, command
        for name, inner in getattr(command, "commands", {}).items():
            yield from within(f"{words} {name}", inner)

    root: Any = get_command(application())
    found = {"rtbci": root}
    for name in root.commands:
        filled: Any = get_command(application(name))
        found.update(within(f"rtbci {name}", filled.commands[name]))
    return found


def is_argument(parameter: Any) -> bool:
    return parameter.param_type_name == "argument"


def row(parameter: Any) -> Row:
    flags = [] if is_argument(parameter) else [*parameter.opts, *parameter.secondary_opts]
    name = " ".join(filter(None, (", ".join(flags), parameter.metavar)))
    words = [prose(parameter.help or "")]
    if parameter.required:
        words.append("Required.")
    elif parameter.default not in (None, "") and parameter.default is not False:
        words.append(f"Default: `{parameter.default}`.")
    return f"`{name or parameter.name.upper()}`", " ".join(filter(None, words))


def shared_rows(example: Any) -> dict[str, list[Row]]:
    """The shared options, as a command that takes them all describes them."""
    rows = {parameter.name: row(parameter) for parameter in example.params}
    return {
        title: [rows.pop(field.name) for field in dataclasses.fields(group) if field.name in rows]
        for title, group in SHARED.items()
    }


def section(words: str, command: Any, shared: dict[str, list[Row]]) -> list[str]:
    shown = [each for each in command.params if not each.hidden]
    rows = list(
        map(row, sorted(shown, key=lambda each: (not is_argument(each), not each.required)))
    )
    taken = [title for title, group in shared.items() if set(group) <= set(rows)]
    elsewhere = {each for title in taken for each in shared[title]}
    required = {row(each) for each in shown if each.required}
    own = [each for each in rows if each not in elsewhere - required]
    links = [link(f"Options for {title}", title) for title in taken]
    listed = " and ".join(filter(None, (", ".join(links[:-1]), *links[-1:])))
    return [
        f"### `{words}`",
        *map(prose, command.help.split("\n\n")),
        table(("Argument or option", "Meaning"), own),
        f"It also takes the options for {listed}." if links else "",
    ]


def page() -> str:
    found = commands()
    shared = shared_rows(found["rtbci spell"])
    summary = [
        (link(words, f"`{words}`"), prose(command.help.split("\n\n")[-(words == "rtbci")]))
        for words, command in found.items()
    ]
    blocks = [OPENING, table(("Command", "What it does"), summary), "## Commands"]
    for words, command in found.items():
        blocks += section(words, command, shared)
    blocks.append("## Shared options")
    for title, rows in shared.items():
        blocks += [f"### Options for {title}", table(("Option", "Meaning"), rows)]
    return joined(blocks)
