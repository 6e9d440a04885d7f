"""The plan as one web page."""

from collections import Counter
from collections.abc import Iterator, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

from jinja2 import Environment, StrictUndefined

from scheduler.model import Evaluation, Result
from scheduler.model.horizon import Horizon
from scheduler.model.words import counted
from scheduler.report import plan_tables
from scheduler.report.attention import all_warnings, attention
from scheduler.report.labels import in_sentence, plan_title, product_version, span_text, verdict
from scheduler.report.part_list import part_table
from scheduler.report.people_weeks import people_weeks
from scheduler.report.shift_lists import ShiftLists
from scheduler.report.summary import headline_facts, loss_sections, work_sentences
from scheduler.report.table import Table, precisions, shown
from scheduler.report.timeline import LOOKS, Entry, Lane, looks_in, timeline
from scheduler.report.web_charts import chart_data
from scheduler.review import Review

MOST_OPEN_ROWS = 300
"""A longer table starts folded away, which keeps the page quick."""
MOST_UNBOXED_ROWS = 40
"""A longer table or chart scrolls in a box of its own, under headings that stay in view."""
LETTER = 0.0075
"""About the width of a letter, as a share of the time axis."""
MARKS = {
    "scheduled": "Scheduled",
    "deferred": "Deferred",
    "undone": "Not done",
    "pinned": "Pinned",
    "in_progress": "In progress",
    "done": "Done",
    "consolidated": "Consolidated",
    "changed": "Changed",
    "broken": "Breaking a rule",
}


class Placed(NamedTuple):
    """An entry with the CSS that places its bar and its label."""

    entry: Entry
    bar: str
    label: str


def plan_page(result: Result, review: Review | None) -> str:
    assets, problem = files("scheduler.report") / "assets", result.problem
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"shown": shown, "texts": _texts, "counted": counted, "in_sentence": in_sentence}
    scripts = [(assets / f"{name}.js").read_text("utf-8") for name in ("tip", "charts", "gantt", "filters", "shifts")]
    matters, warnings = attention(result, review), all_warnings(result)
    return environment.from_string((assets / "page.html").read_text("utf-8")).render(
        style=(assets / "page.css").read_text("utf-8"),
        script="\n".join(scripts),
        title=plan_title(problem),
        span=span_text(problem.start, problem.end),
        result=result,
        verdict=verdict(result),
        version=product_version(),
        facts=headline_facts(result, review),
        attention=matters,
        warnings=() if matters.shows(warnings) else warnings,
        looks=LOOKS,
        most_open_rows=MOST_OPEN_ROWS,
        most_unboxed_rows=MOST_UNBOXED_ROWS,
        **(_plan(result.evaluation, review) if result.evaluation else {}),
    )


def _plan(evaluation: Evaluation, review: Review | None) -> dict[str, Any]:
    horizon, baseline = evaluation.problem.horizon, review.baseline if review else None
    placements = plan_tables.in_order(evaluation)
    rows, marks = timeline(evaluation, review, horizon.period_hours), list(_marks(evaluation, review))
    types = {tool.name: tool.type for tool in evaluation.problem.tools}
    schedule = plan_tables.shown_schedule(evaluation, review).without(
        ["other start", "extra loss", *plan_tables.TRIGGER_FIELDS]
    )
    counts = Counter(mark for own in marks for mark in own)
    shifts = ShiftLists(evaluation)
    return {
        "work": " ".join(work_sentences(evaluation)),
        "shifts": shifts.lists,
        "type_of": types,
        "parts": part_table(evaluation).without_empty(["back in stock", "remarks"]),
        "weeks": list(people_weeks(shifts)),
        "losses": list(loss_sections(evaluation, review)),
        "tools": rows,
        "legend": looks_in(rows),
        "placed": lambda lane: _placed(lane, horizon),
        "at": lambda hours: _percent(hours / horizon.length),
        "row_of": {placement.task.name: r for r, placement in enumerate(placements)},
        "row_data": [
            {"type": types[p.task.tool], "marks": " ".join(m)} for p, m in zip(placements, marks, strict=True)
        ],
        "types": sorted(set(types.values())),
        "marks": {mark: f"{label} ({counts[mark]:,})" for mark, label in MARKS.items() if counts[mark]},
        "schedule": schedule,
        "printed": sum(column.name not in plan_tables.OFF_PAPER for column in schedule.columns),
        "violations": plan_tables.violation_table(evaluation).without_empty(["from", "to", "tasks"]),
        "shortages": plan_tables.shortage_table(review) if review and review.shortages else None,
        "advice": review.advice if review else (),
        "baseline": baseline,
        "changes": plan_tables.change_table(baseline, evaluation) if baseline else None,
        "events": plan_tables.event_table(evaluation),
        "charts": chart_data(evaluation, review),
        "lanes": sum(len(row.lanes) for row in rows),
    }


def _marks(evaluation: Evaluation, review: Review | None) -> Iterator[list[str]]:
    """For each row of the schedule, the filters that it passes."""
    broken = plan_tables.broken_rules(evaluation)
    changed = {move.task for move in review.baseline.moves} if review and review.baseline else set()
    for placement in plan_tables.in_order(evaluation):
        name = placement.task.name
        tests = {"consolidated": placement.consolidated_with, "changed": name in changed, "broken": name in broken}
        yield [placement.state, *(mark for mark, passed in tests.items() if passed)]


def _texts(table: Table) -> Iterator[list[tuple[str, str]]]:
    """Each row as (kind, text) pairs."""
    kinds, digits = [column.kind for column in table.columns], precisions(table)
    for row in table.rows:
        yield [(kind, shown(value, kind, precision)) for value, kind, precision in zip(row, kinds, digits, strict=True)]


def _placed(lane: Lane, horizon: Horizon) -> Iterator[Placed]:
    """A label that its bar cannot hold goes after it, or before it at the right edge, if there is room."""
    spans = [(begin / horizon.length, end / horizon.length) for begin, end in map(_extent, lane.entries)]
    for number, (entry, (begin, end)) in enumerate(zip(lane.entries, spans, strict=True)):
        previous = spans[number - 1][1] + LETTER * len(lane.entries[number - 1].label) if number else 0.0
        following = spans[number + 1][0] if number + 1 < len(spans) else 1.0
        needed = LETTER * (len(entry.label) + 0.5)
        if end - begin < needed <= following - end:
            label = f"left:{_percent(end)};max-width:{_percent(following - end)}"
        elif following - begin < needed <= begin - previous:
            label = f"right:{_percent(1 - begin)};max-width:{_percent(begin - previous)}"
        else:
            label = f"left:{_percent(begin)};max-width:{_percent(following - begin)}"
        yield Placed(entry, f"left:{_percent(begin)};width:{_percent(end - begin)}", label)


def _extent(entry: Entry) -> Sequence[float]:
    """That of the job or event, or else of the window."""
    if entry.pieces:
        return min(piece.begin for piece in entry.pieces), max(piece.end for piece in entry.pieces)
    return entry.window or (0.0, 0.0)


def _percent(share: float) -> str:
    return f"{round(share * 100, 3):g}%"
