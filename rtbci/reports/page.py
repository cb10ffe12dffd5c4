"""A report as one HTML page that needs no other file."""

import base64
import io
from collections.abc import Iterable
from html import escape
from importlib.metadata import version

from matplotlib import style
from matplotlib.figure import Figure

from rtbci.reports.content import Plot, Report, Table

PLOT_STYLE = {
    "axes.prop_cycle": "cycler(color=['0072b2', 'd55e00', '009e73', 'cc79a7', 'e69f00', '56b4e9'])",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.color": "0.92",
    "font.size": 10,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "text.parse_math": False,
}
_CSS = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2530; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem } h2 { font-size: 1.1rem; margin: 1.8rem 0 .4rem }
.verdict { font-size: 1.2rem; padding: 1rem 1.2rem; border-radius: .4rem; border-left: .4rem solid }
.good { background: #e8f5ee; border-color: #00845f }
.bad { background: #fdeee6; border-color: #c24a00 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .3rem 1.6rem .3rem 0; border-bottom: 1px solid #dfe4ea }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(24rem, 1fr)); gap: 0 2rem }
figure { margin: 0 } img { width: 100% } figcaption, footer { color: #566270; font-size: .9rem }
footer { margin-top: 2rem }
"""


def render(report: Report) -> str:
    settings = [
        (name.replace("_", " "), _measure(value, report.units.get(name)))
        for name, value in report.settings.items()
    ]
    repeat = [_table(Table("Settings", (), settings))] if settings else []
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>{escape(report.title)}</title><style>{_CSS}</style>",
            f"<h1>{escape(report.title)}</h1>",
            f'<p class="verdict {"good" if report.good else "bad"}">{escape(report.verdict)}</p>',
            f"<ul>{_each('li', report.shown_notes)}</ul>",
            *(_table(table) for table in report.tables if table.in_terminal),
            f'<div class="plots">{"".join(map(_plot, report.plots))}</div>',
            *(_table(table) for table in report.tables if not table.in_terminal),
            *repeat,
            f"<footer>rtbci {version('rtbci')}. Research software, not a medical device.</footer>",
            "</html>",
        ]
    )


def _measure(value: object, unit: str | None) -> str:
    return f"{_words(value)} {unit}" if unit and value not in (None, [], ()) else _words(value)


def _words(value: object) -> str:
    if value is None:
        return "not given"
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, dict):
        return ", ".join(f"{key}={item}" for key, item in value.items()) or "none"
    return ", ".join(map(str, value)) or "none" if isinstance(value, list | tuple) else str(value)


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)


def _table(table: Table) -> str:
    rows = [
        _each("th", table.header) if any(table.header) else "",
        *(_each("td", row) for row in table.rows),
    ]
    body = "".join(f"<tr>{row}</tr>" for row in rows if row)
    return f"<h2>{escape(table.title)}</h2><table>{body}</table>"


def _plot(plot: Plot) -> str:
    picture = io.BytesIO()
    with style.context(PLOT_STYLE):
        figure = Figure(figsize=(5.4, 3.6), layout="constrained")
        plot.draw(figure)
        figure.savefig(picture, format="svg", bbox_inches="tight", metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()
    title = escape(plot.title)
    return (
        f'<figure><h2>{title}</h2><img alt="{title}" src="{source}">'
        f"<figcaption>{escape(plot.caption)}</figcaption></figure>"
    )
