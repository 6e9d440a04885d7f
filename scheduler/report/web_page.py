"""The plan as one web page."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from scheduler.model import Evaluation, Result
from scheduler.report import plan_tables
from scheduler.report.attention import all_warnings, attention
from scheduler.report.labels import plan_title, product_version, span_text, verdict
from scheduler.report.part_list import part_table
from scheduler.report.people_weeks import people_weeks
from scheduler.report.shift_lists import ShiftLists
from scheduler.report.summary import headline_facts, loss_sections, work_sentences
from scheduler.report.timeline import timeline
from scheduler.report.web_charts import chart_data
from scheduler.report.web_gantt import Gantt
from scheduler.report.web_templates import TEMPLATES, asset, shared_script, shared_style
from scheduler.review import Review

MOST_OPEN_ROWS = 300
"""A longer table starts folded away, which keeps the page quick."""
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


def plan_page(result: Result, review: Review | None) -> str:
    problem, matters, warnings = result.problem, attention(result, review), all_warnings(result)
    return TEMPLATES.get_template("page.html").render(
        style=shared_style() + asset("page.css"),
        script=shared_script() + "".join(map(asset, ("page.js", "filters.js", "shifts.js"))),
        title=plan_title(problem),
        span=span_text(problem.start, problem.end),
        result=result,
        verdict=verdict(result),
        version=product_version(),
        facts=headline_facts(result, review),
        attention=matters,
        warnings=() if matters.shows(warnings) else warnings,
        most_open_rows=MOST_OPEN_ROWS,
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
    shifts, row_of = ShiftLists(evaluation), {placement.task.name: r for r, placement in enumerate(placements)}
    return {
        "work": " ".join(work_sentences(evaluation)),
        "shifts": shifts.lists,
        "type_of": types,
        "parts": part_table(evaluation).without_empty(["back in stock", "remarks"]),
        "weeks": list(people_weeks(shifts)),
        "losses": list(loss_sections(evaluation, review)),
        "tools": rows,
        "gantt": Gantt(horizon, row_of),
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
    }


def _marks(evaluation: Evaluation, review: Review | None) -> Iterator[list[str]]:
    """For each row of the schedule, the filters that it passes."""
    broken = plan_tables.broken_rules(evaluation)
    changed = {move.task for move in review.baseline.moves} if review and review.baseline else set()
    for placement in plan_tables.in_order(evaluation):
        name = placement.task.name
        tests = {"consolidated": placement.consolidated_with, "changed": name in changed, "broken": name in broken}
        yield [placement.state, *(mark for mark, passed in tests.items() if passed)]
