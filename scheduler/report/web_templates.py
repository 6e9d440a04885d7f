"""The templates, style and script that the plan's page shares with the desk."""

from collections.abc import Iterator
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from scheduler.model.words import counted
from scheduler.report.labels import in_sentence
from scheduler.report.table import Table, precisions, shown
from scheduler.report.timeline import LOOKS

MOST_UNBOXED_ROWS = 40
"""A longer table or chart scrolls in a box of its own, under headings that stay in view."""


def asset(name: str, package: str = "scheduler.report") -> str:
    return (files(package) / "assets" / name).read_text("utf-8")


def shared_style() -> str:
    colours = (f"i.{name} {{ background-color: {look.colour}; }}\n" for name, look in LOOKS.items() if name != "due")
    return asset("base.css") + asset("gantt.css") + "".join(colours)


def shared_script() -> str:
    return "".join(map(asset, ("tip.js", "charts.js", "gantt.js")))


def _texts(table: Table) -> Iterator[list[tuple[str, str]]]:
    """Each row as (kind, text) pairs."""
    kinds, digits = [column.kind for column in table.columns], precisions(table)
    for row in table.rows:
        yield [(kind, shown(value, kind, precision)) for value, kind, precision in zip(row, kinds, digits, strict=True)]


TEMPLATES = Environment(
    loader=PackageLoader("scheduler.report", "assets"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
TEMPLATES.filters |= {"shown": shown, "texts": _texts, "counted": counted, "in_sentence": in_sentence}
TEMPLATES.globals["most_unboxed_rows"] = MOST_UNBOXED_ROWS
