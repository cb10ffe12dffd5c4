"""What the manual names but cannot run is at least known to rtbci."""

import re
from functools import cache

import pytest
from manual.pages import PAGES, blocks, inline_code, name_of
from typer.main import get_command

import rtbci
from rtbci.cli import application

STREAMS = ("rtbci decisions", "rtbci timeline")  # in a recording; they only look like commands

each_page = pytest.mark.parametrize("page", PAGES, ids=name_of)


@cache
def top(called):
    return get_command(application(called))


def parse(words, is_whole):
    """Raises the usage error. A command in a sentence may leave out what is required."""
    command, words = top(words[0] if words[:1] in (["calibrate"], ["evaluate"]) else ""), words[:]
    while hasattr(command, "commands") and words and not words[0].startswith("-"):
        if words[0].isupper() and not is_whole:  # stands for any command
            return
        assert words[0] in command.commands, f"There is no command {words[0]}."
        command = command.commands[words.pop(0)]
    context = command.context_class(command)
    _, extra, _ = command.make_parser(context).parse_args(words[:])
    assert not extra, f"Nothing takes {extra}."
    if is_whole and "--help" not in words:
        command.make_context(command.name, words)


@cache
def options():
    def within(command):
        own = {name for each in command.params for name in (*each.opts, *each.secondary_opts)}
        return own.union(*map(within, getattr(command, "commands", {}).values()))

    return within(top("calibrate")) | within(top("evaluate")) | {"--help"}


@each_page
def test_commands_that_are_not_run_parse(page):
    for block in blocks(page, "bash", "bat", ""):
        for words in block.commands():
            for place, word in enumerate(words):
                if re.split(r"[/\\]", word)[-1] == "rtbci" and words[0] != "cd":
                    parse(words[place + 1 :], is_whole=True)
    for code in inline_code(page):
        if code.startswith("rtbci ") and code not in STREAMS:
            parse(code.split()[1:], is_whole=False)


@each_page
def test_options_and_public_names_exist(page):
    codes = inline_code(page)
    named = {found[0] for code in codes if (found := re.match(r"--[a-z][a-z-]*\b(?![-A-Z])", code))}
    assert named - options() == set()
    called = {found[1] for code in codes if (found := re.match(r"rtbci\.(\w+)(\(|$)", code))}
    assert called - set(rtbci.__all__) == set()


@pytest.mark.parametrize(
    ("wrong", "is_whole", "complaint"),
    [
        ("swich", False, "no command"),
        ("calibrate switch --detecter mrcp", False, "detecter"),
        ("info a.edf b.edf", False, "b.edf"),
        ("switch --source sim", True, "user"),
        ("resume --user p07 --display second", True, "integer"),
    ],
)
def test_a_wrong_command_is_noticed(wrong, is_whole, complaint):
    with pytest.raises(Exception, match=complaint):
        parse(wrong.split(), is_whole)
