"""What a tab shows: pieces of HTML by the id of their place, of which it is sent only those that it lacks."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from typing import Any

from scheduler import Evaluation, Problem, Review
from scheduler.desk import downloads, page
from scheduler.desk.changes import crews_of
from scheduler.desk.desk import Desk
from scheduler.desk.draft import Draft
from scheduler.desk.editor import Editor
from scheduler.desk.next_week import meters_of
from scheduler.desk.picking import picked
from scheduler.desk.what_if import Outcome
from scheduler.model.horizon import clock
from scheduler.report import week
from scheduler.report.attention import all_warnings, further_shortages
from scheduler.report.crew_timeline import crew_timeline
from scheduler.report.labels import TERMS, loss_kind, span_text, telling_gap, verdict
from scheduler.report.plan_tables import change_table, in_order
from scheduler.report.timeline import Entry, Lane, ToolLanes, retimed, timeline
from scheduler.report.web_charts import Series, chart_data
from scheduler.report.web_gantt import Gantt

PAGE_ROWS = 50
"""Of the list to tick off. A browser is slow with thousands of fields."""
FEW_LANES = 12
"""A chart with no more has taller lanes."""
MOST_UNCHANGED = 24
"""With no more lanes, a what-if shows even the tools on which nothing changes."""
WIDTH, HALF_WIDTH = 0.8, 0.5
"""Of a chart, beside that of the plan's page."""


@dataclass(frozen=True)
class Asked:
    """The ``tab`` in view, what its chart is ``by``, the ``page`` to tick off, and the keys of the pieces it has."""

    tab: str = "plan"
    by: str = "tool"
    page: int = 0
    have: list[str] = field(default_factory=list)


class _Gantt(Gantt):
    """The desk has no table of the schedule to take a bar's details from."""

    def data(self, entry: Entry) -> dict[str, str]:
        if not entry.tasks:
            return super().data(entry)
        hours = [own for piece in entry.pieces for own in piece[:2]]
        when = span_text(self.horizon.time(min(hours)), self.horizon.time(max(hours))) if hours else "no start"
        return super().data(entry) | {"data-tasks": ", ".join(entry.tasks), "data-detail": when}


class View:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._gantt: _Gantt | None = None
        self._last: tuple[Evaluation, list[ToolLanes]] | None = None

    @property
    def progress(self) -> str:
        return search.text if (search := self._desk.search) else ""

    def shown(self, asked: Asked, hurried: bool = False) -> dict[str, Any]:
        """Naming the people can take seconds, so a ``hurried`` view leaves the chart by person for ``later``."""
        desk, editor, have, frame = self._desk, self._desk.editor, set(asked.have), page.parts("frame")
        parts = {"heading": frame.heading(desk, editor and downloads.of_plan(editor.draft))}
        parts["news"] = frame.news([desk.news, editor and editor.trouble])
        view: dict[str, Any] = {"revision": desk.revision, "progress": self.progress}
        view["dropped"] = desk.source.parent.name if desk.source and desk.dropped else None
        view["letters"] = _longest_name(editor.draft.problem) if editor else 0
        view["title"] = f"{desk.source.name} - pmsched" if desk.source else "pmsched"

        def piece(html: str, place: str) -> dict[str, str | None]:
            key = f"{hash((html, place)):x}"
            return {"key": key, "html": None if key in have else html}

        if not desk.source:
            view["screen"], parts["recent"] = "start", frame.recent(desk.places.recent(), desk.places.is_dropped)
        elif not editor:
            view["screen"], parts["faults"] = "faults", frame.faults(desk)
        elif asked.tab == "what-if":
            view["screen"], parts = asked.tab, parts | self._what_if(editor)
        elif asked.tab == "week":
            view["screen"], parts, view["typed"] = asked.tab, parts | _week(editor, asked.page), _typed(editor)
        else:
            evaluation, by_person = editor.draft.evaluation, asked.by == "person"
            gantt = self._gantt_for(evaluation)
            parts |= _plan(editor, gantt.row_of)
            view["figures"], view["later"] = _figures(evaluation), by_person and hurried
            if not view["later"]:
                tools = crew_timeline(evaluation) if by_person else self._by_tool(evaluation)
                parts["legend"], view["roomy"] = gantt.legend(tools), _lanes(tools) <= FEW_LANES
                parts["frame"] = gantt.chart("chart", [], ("who", "skills") if by_person else ("tool", "chambers"))
                view["rows"] = [piece(gantt.rows(tool), parts["frame"]) for tool in tools]
            parts["plan"] = "Plan the rest" if editor.work.step.pins else "Plan"
            view |= {"screen": "plan", "undo": editor.work.done > 1, "redo": editor.work.done < len(editor.work.steps)}
        return view | {"parts": {name: piece(html, name) for name, html in parts.items()}}

    def picked(self, rows: Sequence[int]) -> dict[str, Any]:
        return picked(self._desk.needs_editor(), rows)

    def _by_tool(self, evaluation: Evaluation) -> list[ToolLanes]:
        if self._last and self._last[0].problem is evaluation.problem:
            self._last = evaluation, retimed(self._last[1], self._last[0], evaluation)
        else:
            self._last = evaluation, timeline(evaluation, None, evaluation.problem.period_hours)
        return self._last[1]

    def _gantt_for(self, evaluation: Evaluation) -> _Gantt:
        horizon, rows = evaluation.problem.horizon, _rows(evaluation)
        if not self._gantt or (self._gantt.horizon, self._gantt.row_of) != (horizon, rows):
            self._gantt = _Gantt(horizon, rows, WIDTH)
        return self._gantt

    def _what_if(self, editor: Editor) -> dict[str, str]:
        problem, parts = editor.draft.problem, page.parts("what_if")
        chambers = {row.type: list(row.chambers) for row in problem.configurations}
        people = list(dict.fromkeys(row.name for row in problem.people))
        start = problem.start + timedelta(days=2 if problem.horizon.length > 72 else 0)
        return {
            "questions": parts.questions(
                problem, chambers, people, crews_of(problem), start, start + timedelta(days=1)
            ),
            "outcome": _outcome(editor.outcome) if editor.outcome else parts.nothing_yet(),
        }


def _rows(evaluation: Evaluation) -> dict[str, int]:
    return {task.name: row for row, task in enumerate(evaluation.problem.tasks)}


def _longest_name(problem: Problem) -> int:
    """Of those that may head a row of a chart."""
    return max(
        map(len, [*(row.name for row in problem.tools), *(row.name for row in problem.people), *crews_of(problem)])
    )


def _lanes(tools: Sequence[ToolLanes]) -> int:
    return sum(len(tool.lanes) for tool in tools)


def _figures(evaluation: Evaluation) -> dict[str, Any]:
    """The bands under the chart: the load of each crew, and the WIP of all queues."""
    figures = chart_data(evaluation, None)
    bands = [*map(_in_stretches, figures["loads"]), *(series | {"name": "WIP"} for series in figures["wip"][:1])]
    return {name: figures[name] for name in ("start", "hours", "ticks", "periods")} | {"bands": bands}


def _in_stretches(load: Series) -> Series:
    """Neighbouring slots that are alike become one, which is quicker to draw. Labour hours are sums, and cannot."""
    spans: list[list[float]] = []
    levels: list[tuple[float, float | None]] = []
    for (begin, end), level in zip(load["spans"], zip(load["values"], load["limits"], strict=True), strict=True):
        if levels and levels[-1] == level and load["unit"] == "in use":
            spans[-1][1] = end
        else:
            spans.append([begin, end])
            levels.append(level)
    values, limits = ([level[place] for level in levels] for place in (0, 1))
    return {"name": load["name"], "unit": load["unit"], "spans": spans, "values": values, "limits": limits}


def _plan(editor: Editor, row_of: Mapping[str, int]) -> dict[str, str]:
    draft, work, parts = editor.draft, editor.work, page.parts("plan")
    evaluation, step, review, result = draft.evaluation, work.step, draft.review, draft.result
    states = Counter(placement.state for placement in evaluation.placements)
    moved = [name for name in step.starts if step.by_hand and step.starts[name] and name in row_of]
    pinnable = step.label.startswith("Moved") and [row_of[name] for name in moved]
    return {
        "facts": parts.facts(result, loss_kind(draft.problem), telling_gap(result), states),
        "last": parts.last(step.label or _opening(draft), pinnable),
        "findings": parts.findings(
            evaluation=evaluation,
            row_of=row_of,
            verdict=verdict(result) + " That is with your pins." * bool(step.run and step.run.pins and result.bound),
            review=review,
            shortages=further_shortages(review) if review else (),
            changes=[(own.text(draft.reading.problem), draft.reading.fits(own)) for own in step.changes],
            terms={label: money for term, label in TERMS.items() if (money := getattr(evaluation.loss_terms, term))},
            kind=loss_kind(draft.problem),
            warnings=all_warnings(result),
        ),
    }


def _opening(draft: Draft) -> str:
    planned = [bool(task.planned) for task in draft.problem.tasks if task.status == "open"]
    if not any(planned):
        return "Not planned yet: every PM is on its due date. Press Plan."
    whose = "The last plan's starts" if draft.reading.handover else "The workbook's own planned starts"
    return whose + ", with the other PMs on their due dates" * (not all(planned)) + ". Press Plan."


def _outcome(outcome: Outcome) -> str:
    """The two charts have the same rows, so that they can be read across."""
    now, replanned, comparison = outcome.now, outcome.replanned, outcome.comparison
    marked = Review(evaluation=replanned, due_dates=None, baseline=comparison, reasons={})
    hours = now.problem.period_hours
    pairs = list(zip(timeline(now, None, hours), timeline(replanned, marked, hours), strict=True))
    every = _lanes([left for left, _ in pairs]) <= MOST_UNCHANGED
    sides = list(zip(*(_level(*pair) for pair in pairs if every or pair[0] != pair[1]), strict=True)) or [(), ()]
    gantt = _Gantt(now.problem.horizon, _rows(now), HALF_WIDTH)
    charts = [gantt.chart(name, side) for name, side in zip(("now", "replanned"), sides, strict=True)]
    legend = gantt.legend([*sides[0], *sides[1]])
    return page.parts("what_if").outcome(
        outcome, sides[0] and charts, legend, every, change_table(comparison, replanned)
    )


def _level(*pair: ToolLanes) -> Iterator[ToolLanes]:
    most = max(len(tool.lanes) for tool in pair)
    return (replace(tool, lanes=[*tool.lanes, *[Lane("", [])] * (most - len(tool.lanes))]) for tool in pair)


def _week(editor: Editor, number: int) -> dict[str, str]:
    evaluation, parts, rolled = editor.draft.evaluation, page.parts("week"), editor.next_week
    problem, placements = evaluation.problem, [own for own in in_order(evaluation) if own.state != "done"]
    number = min(max(number, 0), math.ceil(len(placements) / PAGE_ROWS) - 1)
    pages = [clock(own.start) if own.start else "no start" for own in placements[::PAGE_ROWS]]
    shown = placements[number * PAGE_ROWS : (number + 1) * PAGE_ROWS]
    return {
        "ticks": parts.ticks(shown, _rows(evaluation), pages, number),
        "counts": parts.counts(meters_of(problem)),
        "exports": parts.exports(editor.work.exports),
        "rolling": parts.rolling(min(problem.start + timedelta(days=7), problem.end)),
        "account": parts.account(rolled, week, downloads.of_roll(rolled)) if rolled else "",
    }


def _typed(editor: Editor) -> dict[str, str]:
    """By the name of its field. The lists are sent without it, so that they stay in place while one types."""
    work, rows = editor.work, _rows(editor.draft.evaluation)
    ticks = ((name, column, text) for name, own in work.ticks.items() if name in rows for column, text in own.items())
    return {f"{column}-{rows[name]}": text for name, column, text in ticks} | work.counts
