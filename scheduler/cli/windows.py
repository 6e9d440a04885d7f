"""``pmsched windows``: the tasks that rules and policies ask for, each with its reason."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scheduler.cli.console import say, say_list, say_table, warn
from scheduler.cli.guard import fail
from scheduler.cli.outputs import check_outputs, json_bytes, write_files
from scheduler.cli.pictures import INCHES, picture, picture_format

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from scheduler.windows.derive import Windows
    from scheduler.windows.policy.sheet import PolicyReport

MOST_SHOWN = 60
MOST_LATER = 5
_TRIGGER = ("trigger_from", "trigger_until", "trigger_wafers")
_TIMES = ("earliest", "due", "latest")


def windows(
    source: Annotated[Path, typer.Argument(metavar="INPUT", help="A workbook, or a folder of CSV files.")],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="OUT.xlsx", help="Write the windows as a workbook.")
    ] = None,
    json_path: Annotated[Path | None, typer.Option("--json", metavar="OUT", help="Write them as JSON.")] = None,
    plot_path: Annotated[
        Path | None, typer.Option("--plot", metavar="FILE", help="Draw each fit's probability plot (png, svg, pdf).")
    ] = None,
) -> None:
    """Show the PM windows that rules and policies give.

    Reads the sheets rules, history, meters, policies, failures, signals and readings, and lists every task with its
    window and the reason for it. For a policy, it also compares today's interval with the best. pmsched plan
    does this step by itself.
    """
    from scheduler.sheets.declarations.rules import windows_from
    from scheduler.sheets.reader import load

    if output and output.suffix.lower() != ".xlsx":
        raise typer.BadParameter("the name must end in .xlsx", param_hint="-o")
    file_format = picture_format(plot_path)
    check_outputs([output, json_path, plot_path], [source])
    loaded = load(source)
    for doubt in loaded.warnings:
        warn(doubt)
    found = windows_from(loaded.typed, loaded.rows)
    tasks = _tasks(found)
    fitted = {report.policy: report for report in found.policies if report.fit}
    if plot_path and not fitted:
        fail("there is nothing to plot: the input has no failures to fit a lifetime to")
    contents = {}
    if plot_path:
        contents[plot_path] = picture([_plot(report) for report in fitted.values()], file_format)
    if output:
        contents[output] = _workbook(found, tasks)
    if json_path:
        horizon = {"start": found.problem.start, "end": found.problem.end}
        later, policies = [entry._asdict() for entry in found.later], list(map(_policy, found.policies))
        contents[json_path] = json_bytes({**horizon, "tasks": tasks, "later": later, "policies": policies})
    write_files(contents)
    _show(found, tasks)
    for path in filter(None, [output, json_path, plot_path]):
        say(f"Wrote {path}")


def _tasks(found: "Windows") -> list[dict[str, Any]]:
    """Every task that is still to be started, by tool and then by date."""
    from scheduler.constraints import compile_problem

    problem, derived = found.problem, {task.name for task in found.derived}
    place = {tool.name: index for index, tool in enumerate(problem.tools)}
    waiting = list(compile_problem(problem).tasks)
    waiting.sort(key=lambda task: (place[task.tool], task.due or task.planned or task.latest or task.finish_by))
    return [
        {
            "task": task.name,
            "tool": task.tool,
            "pm": task.pm,
            **{name: getattr(task, name) for name in (*_TIMES, "finish_by")},
            "reason": task.note if task.name in derived else f"Listed in the tasks sheet. {task.note}".strip(),
            "source": "rules" if task.name in derived else "tasks",
            "overdue": task.latest is not None and task.latest < problem.start,
            "follows": task.follows,
            "min_gap_hours": task.min_gap_hours,
            "max_gap_hours": task.max_gap_hours,
            "replaces": found.replaces.get(task.name, ()),
            "timing_curve": task.timing_curve,
            **{name: getattr(task, name) for name in ("starts_with", "starts_within_hours", *_TRIGGER)},
        }
        for task in waiting
    ]


def _policy(report: "PolicyReport") -> dict[str, Any]:
    figures = {field.name: getattr(report, field.name) for field in dataclasses.fields(report)}
    fit = report.fit and {name: value for name, value in vars(report.fit).items() if not name.startswith("_")}
    return figures | {"fit": fit}


def _plot(report: "PolicyReport") -> tuple[str, Callable[["Axes"], None]]:
    def draw(axes: "Axes") -> None:
        if report.fit:
            report.fit.plot(axes)
        axes.set_xlabel(f"Age in {report.meter or 'hours'}", parse_math=False)

    return f"Probability plot: {report.policy}", draw


def _heading(report: "PolicyReport") -> str:
    if report.model is None:
        return f"Failures of '{report.policy}'"
    return f"Policy '{report.policy}' ({report.model} model)" + (f", {report.pm} on {report.type}" if report.pm else "")


def _show(found: "Windows", tasks: list[dict[str, Any]]) -> None:
    from scheduler.model.default_window import due_until
    from scheduler.model.words import listed

    problem, derived, overdue = found.problem, len(found.derived), sum(task["overdue"] for task in tasks)
    say(
        f"Tasks from {problem.start:%Y-%m-%d %H:%M} to {problem.end:%Y-%m-%d %H:%M}: {derived:,} from rules, "
        f"{len(tasks) - derived:,} listed; {overdue:,} overdue."
    )
    past_due = (task for task in tasks if task["due"] and due_until(task["due"]) < problem.start)
    if names := [task["task"] for task in past_due if not task["overdue"]]:
        say(f"Past the due date, but still inside the window: {listed(names)}.")
    shown = tasks if len(tasks) <= MOST_SHOWN else sorted(tasks, key=lambda task: not task["overdue"])[:MOST_SHOWN]
    for task in shown:
        earliest, due, latest = (f"{task[name]:%Y-%m-%d %H:%M}" if task[name] else "any time" for name in _TIMES)
        what = f" ({task['pm']} on {task['tool']})" if task["source"] == "tasks" else ""
        ends = [f" to {latest}"] * bool(task["latest"] or not task["finish_by"])
        ends += [f", finished by {task['finish_by']:%Y-%m-%d %H:%M}"] if task["finish_by"] else []
        say()
        say_table([[task["task"] + what, f"due {due}" if task["due"] else "", f"from {earliest}{''.join(ends)}"]])
        say_list([task["reason"]])
    if len(shown) < len(tasks):
        say(f"\n  ... and {len(tasks) - len(shown):,} more; -o and --json write them all.")
    if found.later:
        some = f" (the first {MOST_LATER} of {len(found.later):,})" if len(found.later) > MOST_LATER else ""
        say(f"\nNext due after the horizon{some}:")
        say_table(
            [[f"{later.pm} on {later.tool}", f"{later.due:%Y-%m-%d %H:%M}"] for later in found.later[:MOST_LATER]]
        )
    for report in found.policies:
        say()
        say_table([[_heading(report)]])
        say_list(report.describe())
    say()


def _workbook(found: "Windows", tasks: list[dict[str, Any]]) -> bytes:
    from scheduler.report.book import Book
    from scheduler.report.table import Column

    book = Book(title="PM windows")
    columns = [
        *map(Column, ("task", "tool", "pm")),
        *(Column(name, "time") for name in _TIMES),
        Column("reason", "prose"),
        Column("follows"),
        Column("min_gap_hours", "number"),
        Column("max_gap_hours", "number"),
        *[Column("finish_by", "time")] * any(task["finish_by"] for task in tasks),
    ]
    rows = [[task[column.name] for column in columns] for task in tasks]
    book.table("Windows", columns, rows, alerts={row for row, task in enumerate(tasks) if task["overdue"]})
    if found.later:
        book.table("Later", [Column("tool"), Column("pm"), Column("due", "time")], found.later)
    if found.policies:
        page = book.page("Policies")
        page.title("Policies")
        for number, report in enumerate(found.policies):
            if number and (report.fit or found.policies[number - 1].fit):
                page.new_page("")
            page.heading(_heading(report))
            for sentence in report.describe():
                page.text(sentence)
            if report.fit:
                ranked = sorted(report.fit.alternatives.items(), key=lambda entry: entry[1])
                page.table([Column("lifetime"), Column("AIC (lower is better)", "number")], ranked)
                title, draw = _plot(report)
                page.picture(picture([(title, draw)], "png"), INCHES, title)
    return book.finish()
