"""The README and the manual: links that lead somewhere, and options that are all described."""

import re
from pathlib import Path

import pytest
import typer

from scheduler.cli.app import app

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    name, _, anchor = link.partition("#")
    target = page.parent / name if name else page
    return target.exists() and (not anchor or anchor in anchors(target))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page)))
    assert [link for link in links if not leads_somewhere(page, link)] == []


def test_the_readme_names_every_page_and_command():
    readme = prose(ROOT / "README.md")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
    assert [name for name in COMMANDS if f"`{name}`" not in readme] == []


@pytest.mark.parametrize("command", ["new", "plan", "check", "roll", "open"])
def test_the_manual_describes_every_option(command):
    page = (ROOT / "docs" / {"roll": "next-week.md", "open": "desk.md"}.get(command, "weekly-run.md")).read_text(
        encoding="utf-8"
    )
    options = [[*option.opts, *option.secondary_opts] for option in COMMANDS[command].params]
    assert [names for names in options if names[0].startswith("-") and not any(name in page for name in names)] == []
