"""The desk's page, style and script, and the templates of the parts that change."""

from pathlib import Path
from typing import Any

from jinja2 import ChoiceLoader, PackageLoader

from scheduler.model.horizon import clock
from scheduler.model.words import money
from scheduler.report.web_charts import ZOOMS
from scheduler.report.web_templates import TEMPLATES, asset, shared_script, shared_style
from scheduler.sheets.formats.cells import MAX_FILE_BYTES

SCRIPTS = ("link.js", "chart.js", "moving.js", "files.js", "desk.js")

assert TEMPLATES.loader
_templates = TEMPLATES.overlay(loader=ChoiceLoader([PackageLoader("scheduler.desk", "assets"), TEMPLATES.loader]))
_templates.globals = {**TEMPLATES.globals, "clock": clock}
_templates.filters = TEMPLATES.filters | {
    "base_name": lambda path: Path(path).name,
    "amount": lambda loss, kind: money(loss) if kind == "money" else f"{loss:,.1f}",
}


def html(token: str) -> str:
    return _templates.get_template("desk.html").render(token=token, zooms=ZOOMS, most_bytes=MAX_FILE_BYTES)


def style() -> str:
    return shared_style() + asset("desk.css", "scheduler.desk")


def script() -> str:
    return '"use strict";\n' + shared_script() + "".join(asset(name, "scheduler.desk") for name in SCRIPTS)


def parts(name: str) -> Any:
    """The macros of a template."""
    return _templates.get_template(f"{name}.html").module
