"""Warnings about rules and history: one for each cause, however many tools it touches."""

from collections.abc import Iterator, Mapping, Sequence

from scheduler.model.errors import Fault
from scheduler.model.problem import Problem
from scheduler.windows.past import is_dated
from scheduler.windows.rows import History, Rule
from scheduler.windows.rule_book import ReadRule
from scheduler.windows.spans import Grid, Span, shown

_TROUBLES = {
    "no history": "'{pm}' has no history on {tools}, so it is due at once. Give last_done or first_due in history.",
    "no wafers": "History has no wafers for '{pm}' on {tools}, so they are estimated.",
    "no process_hours": "History has no process_hours for '{pm}' on {tools}, so they are estimated.",
    "never due": "The policy calls for no '{pm}' on {tools}, so there is no task.",
    "at once": "The policy calls for '{pm}' at once even on a tool as new, so only the next one is planned on {tools}.",
    "too often": "'{pm}' falls due more than once a period on {tools}, and is planned only once. Shorten period_hours.",
}


def rule_doubts(rules: Sequence[ReadRule], troubles: Mapping[tuple[int, str], Sequence[str]]) -> Iterator[Fault]:
    ruled = {(read.rule.type, read.rule.pm) for read in rules}
    for read in rules:
        for trouble, text in _TROUBLES.items():
            if tools := troubles.get((read.index, trouble)):
                column = "policy" if "policy" in text else "pm"
                yield read.fault(column, text.format(pm=read.rule.pm, tools=_some(tools)))
        for name in read.rule.replaces:
            if (read.rule.type, name) not in ruled:
                yield read.fault("replaces", f"'{name}' has no rule, so it is never replaced.")


def history_doubts(problem: Problem, rules: Sequence[Rule], history: Sequence[History]) -> Iterator[Fault]:
    type_of, ruled = {tool.name: tool.type for tool in problem.tools}, {(rule.type, rule.pm) for rule in rules}
    ahead = [i for i, row in enumerate(history) if row.last_done and row.last_done.date() > problem.start.date()]
    if ahead:
        message = (
            f"last_done is after the start of the horizon ({len(ahead)} in all), and is counted from as it stands."
        )
        yield Fault(sheet="history", index=ahead[0], column="last_done", message=message)
    if idle := [i for i, row in enumerate(history) if (type_of[row.tool], row.pm) not in ruled]:
        names = _some(list(dict.fromkeys(f"'{history[i].pm}'" for i in idle)))
        yield Fault(
            sheet="history", index=idle[0], column="pm", message=f"History makes no task with no rule: {names}."
        )


def listed_doubts(problem: Problem, grid: Grid, rules: Sequence[Rule], late: Mapping[str, Span]) -> Iterator[Fault]:
    type_of, ruled = {tool.name: tool.type for tool in problem.tools}, {(rule.type, rule.pm) for rule in rules}
    for index, task in enumerate(problem.tasks):
        if task.name in late:
            message = (
                f"Task '{task.name}' may start after its rule's limit, {shown(grid.time(late[task.name].latest))}."
            )
            yield Fault(
                sheet="tasks", index=index, column="latest" if task.status == "open" else "planned", message=message
            )
        elif not is_dated(task) and (type_of[task.tool], task.pm) in ruled:
            message = f"Task '{task.name}' is done but has no date, so its rule is counted from the history."
            yield Fault(sheet="tasks", index=index, column="planned", message=message)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names) if len(names) <= 4 else f"{', '.join(names[:3])} and {len(names) - 3:,} more"
