"""Progress bars, and reports in the terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rtbci.cli.console import one_line, unguarded, visible

if TYPE_CHECKING:
    from rtbci.reports.content import Report


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, float], None]]:
    """Yields a watcher for a search. Nothing is drawn unless standard error is a terminal."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    console = Console(file=unguarded(sys.stderr))
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(escape(one_line(label)), total=1.0)
        yield lambda share, _fitness: progress.update(task, completed=share)


def print_report(report: "Report", *, as_message: bool) -> None:
    """With `as_message`, on standard error, which leaves standard output to JSON."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    stream = unguarded(sys.stderr if as_message else sys.stdout)
    console = Console(file=stream, markup=False, emoji=False, highlight=False)
    style = "bold green" if report.good else "bold red"
    console.print(visible(report.verdict), style=style, soft_wrap=True)
    for content in report.tables:
        if content.in_terminal:
            console.print(f"\n{one_line(content.title)}", style="bold")
            table = Table(
                *map(one_line, content.header),
                box=box.SIMPLE_HEAD,
                show_edge=False,
                show_header=any(content.header),
            )
            for row in content.rows:
                table.add_row(*map(one_line, row))
            console.print(table)
    console.print()
    for note in report.shown_notes:
        console.print(visible(note), soft_wrap=True)
