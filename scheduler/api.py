"""Reading, replanning, rolling, explaining and writing, as the package exports them."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime, time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from scheduler import report
from scheduler.model import Evaluation, InputError, InputWarning, Problem, Result, Schedule
from scheduler.model.horizon import clock
from scheduler.model.source import RULE_SHEETS
from scheduler.model.week import Rolled
from scheduler.replanning.dispatch import Call, calls_at
from scheduler.replanning.earlier import earlier_from
from scheduler.replanning.reading import read_earlier
from scheduler.replanning.steadiness import FREEZE_HOURS
from scheduler.report.calendar_paths import calendar_paths
from scheduler.review import Review, StartPrice, review
from scheduler.review.prices import start_prices
from scheduler.sheets import reader
from scheduler.sheets.declarations.columns import Data
from scheduler.sheets.formats import files
from scheduler.sheets.formats.files import FilePath

if TYPE_CHECKING:
    import pandas as pd

    from scheduler.windows.derive import Windows

Renderer = Callable[[Result, Review | None], bytes]

RENDERERS: dict[str, Renderer] = {
    ".xlsx": report.render_workbook,
    ".html": report.render_html,
    ".json": report.render_json,
    ".csv": report.render_csv,
    ".ics": report.render_calendar,
}

_inputs: set[Path] = set()
"""The paths that problems were read from. A problem does not know its file, and `write` must never replace it."""


def read(source: FilePath | Mapping[str, Any], *, settings: Mapping[str, Any] | None = None) -> Problem:
    """Read a problem, with a task for each PM that its rules and policies call for, and a `forecast` if it has routes.

    Parameters
    ----------
    source
        The path of a workbook or of a folder of CSV files; or a mapping from sheet names to DataFrames or lists of
        dicts, in which ``settings`` may be a plain dict.
    settings
        Values that replace those of the ``settings`` sheet.

    Raises
    ------
    InputError
        With every fault that was found. What is doubtful but usable gets an `InputWarning`, and is kept in
        `Problem.warnings`.
    """
    _require("source", source, (str, os.PathLike, Mapping), "a path, or a mapping from sheet names to tables")
    loaded = reader.read_input(source, settings=settings)
    if (problem := loaded.problem).routes:
        from scheduler.study.simulation import forecast  # it loads numba

        problem = forecast(problem, loaded.conditions)
    if isinstance(source, (str, os.PathLike)):
        _inputs.add(Path(source).resolve())
    return problem


def replan(
    problem: Problem,
    earlier: "Result | Schedule | pd.DataFrame | FilePath",
    *,
    start: date | str | None = None,
    freeze_hours: float = FREEZE_HOURS,
    move_cost: float | None = None,
    **options: Any,
) -> Result:
    """Plan again, keeping as close to an earlier plan as is worth it.

    Unless the input or a tick says otherwise, jobs that the earlier plan has ended by the new start are done, and those
    that it has running are in progress.

    Parameters
    ----------
    problem
        Today's input.
    earlier
        A `Result`, a `Schedule`, the ``tasks`` of `Result.to_frames`, or the path of an output (workbook, CSV or
        JSON). A frame or a file may have been edited, and have outcomes ticked off.
    start
        The new start, as a time, a date or ISO 8601 text, rounded up to the beginning of a period. Default: that of
        the input, or of the earlier plan or the last thing ticked in it, if that is later. If it is after the input's,
        the horizon keeps its end, and the opening WIP is what the earlier plan leaves.
    freeze_hours
        For this long after the start, no task of the earlier plan moves, in or out, unless a rule forces it.
    move_cost
        The price of moving a task. Default: the input's ``move_cost``, or else 5% of what the average PM loses.
    **options
        As for `plan`.

    Raises
    ------
    InputError
        If the input or the earlier plan cannot be used, or ``start`` lies before either or after the horizon.
    """
    from scheduler.replanning.handover import hand_over
    from scheduler.replanning.replanner import plan_from

    _require("problem", problem, Problem, "a Problem, as read gives")
    _require_plan("earlier", earlier)
    handover = hand_over(problem, earlier, start=_moment(start), freeze_hours=freeze_hours, move_cost=move_cost)
    return plan_from(handover, **options)


def roll(
    source: Problem | FilePath | Mapping[str, Any],
    earlier: "Result | Schedule | pd.DataFrame | FilePath",
    *,
    start: date | str,
    actuals: FilePath | Mapping[str, Any] | Sequence[FilePath | Mapping[str, Any]] = (),
    output: FilePath | None = None,
) -> Rolled:
    """The next problem, from this one, its plan and what happened; with an account of how well the plan was kept.

    Finished work goes into the history, running work keeps its hours, counters and WIP move on, and dated rows that
    are over drop out. The horizon keeps its length. What no evidence speaks of is taken to have gone as planned, and
    is listed in `Rolled.assumptions`.

    Parameters
    ----------
    source
        A problem, or anything that `read` takes.
    earlier
        The plan that was worked to, as for `replan`.
    start
        When the next problem begins, as a time or ISO 8601 text. A date takes the time of day of this one's start.
    actuals
        Fresh exports: files, folders or mappings with any of the sheets ``tasks``, ``history``, ``readings``,
        ``outages``, ``queues``, ``arrivals`` and ``lots``.
    output
        A workbook or a folder to write the next input to. If ``source`` is the path of one like it, its formats,
        formulas, notes and other sheets are kept. What cannot be gets an `InputWarning` before anything is written.

    Raises
    ------
    InputError
        If the input, the plan or an export cannot be used, or the output cannot be written or is one of them.
    """
    from scheduler.rolling.next_input import Turn
    from scheduler.sheets.declarations.simulation import conditions_from
    from scheduler.sheets.revision.saving import check_next, doubts_on_reading

    _require("source", source, (Problem, str, os.PathLike, Mapping), "a Problem, a path, or a mapping of tables")
    _require_plan("earlier", earlier)
    _require("start", start, (date, str), "a time, a date or ISO 8601 text")
    exports = [actuals] if isinstance(actuals, str | os.PathLike | Mapping) else list(actuals)
    turn = Turn(source, earlier, start_from(start), exports)
    rolled, doubts = turn.rolled, list(turn.rolled.warnings)
    if isinstance(source, str | os.PathLike):
        _inputs.add(Path(source).resolve())
    _warn(doubts)
    if output is not None:
        given = [Path(path) for path in (earlier, *exports) if isinstance(path, str | os.PathLike)]
        check_next(Path(output), [path for path in (*_inputs, *given) if path.exists()])
        revision = turn.revision(Path(output))
        doubts += _warn([*revision.losses, *revision.set_aside_older()])
        files.write_all(revision.contents, revision.folder)
        doubts += _warn(list(doubts_on_reading(Path(output), rolled.problem)))
    if (problem := rolled.problem).routes:
        from scheduler.study.simulation import forecast

        problem = forecast(problem, conditions_from(Data(rows=turn.ledger.rows, settings=turn.ledger.settings)))
    return replace(rolled, problem=problem, warnings=tuple(doubts))


def derive_windows(problem: Problem, **sheets: Iterable[Any]) -> "Windows":
    """The tasks that rules ask for, each with its reason, and what the policies behind them find.

    The keywords are ``rules``, ``history``, ``meters``, ``policies``, ``failures``, ``signals`` and ``readings``. Each
    takes the place of the problem's own. `Windows.problem` is ready to plan, and keeps them for `roll` and `write`.

    Raises
    ------
    InputError
        With the sheet, row and column of every fault that was found.
    """
    from scheduler.sheets.derivation import windows_of

    _require("problem", problem, Problem, "a Problem")
    if unknown := sheets.keys() - set(RULE_SHEETS):
        raise TypeError(f"derive_windows takes {', '.join(RULE_SHEETS)}, not {min(unknown)}.")
    ruled = problem.replace(**sheets) if sheets else problem
    return replace(windows_of(ruled), problem=ruled)


def what_to_start(
    plan: Result | FilePath, wip: FilePath | Mapping[str, Any], *, at: date | str | None = None
) -> list[Call]:
    """The jobs whose slot is open or whose time has come, each with whether to start it now.

    Parameters
    ----------
    plan
        A `Result`, or the path of an output (workbook, CSV or JSON), in which statuses may have been edited.
    wip
        A CSV file, or a workbook or mapping with a sheet ``wip``. Its columns are ``queue``, ``tool``, ``wafers``,
        ``state`` and ``done``.
    at
        Default: the computer's clock.

    Raises
    ------
    InputError
        If either cannot be used, or the time lies outside the plan.
    """
    _require("plan", plan, (Result, str, os.PathLike), "a Result, or the path of an output")
    _require("wip", wip, (str, os.PathLike, Mapping), "a path, or a mapping from sheet names to tables")
    if not isinstance(plan, Result):
        earlier = read_earlier(plan)
    elif plan.evaluation:
        earlier = earlier_from(plan.evaluation)
    else:
        raise InputError(f"There is no plan: the status is {plan.status}.")
    now = _moment(at, "at") or datetime.now()
    if earlier.start and earlier.end and not earlier.start <= now <= earlier.end:
        raise InputError(
            f"{clock(now)} is outside the plan, which runs from {clock(earlier.start)} to {clock(earlier.end)}."
        )
    return calls_at(earlier, wip, now)


def explain(plan: Result | Evaluation) -> Review:
    """What a plan gains, why each task is where it is, and what would mend any rules that it breaks.

    Raises
    ------
    ValueError
        For a result without a plan.
    """
    return review(_evaluation_of(plan), getattr(plan, "baseline", None))


def price_starts(plan: Result | Evaluation, task: str, *more: str) -> list[StartPrice]:
    """What each start of a task would cost and break, if nothing else moved: one for each period, and then deferring.

    Several tasks that start together on one tool, such as those of a job, move together.

    Raises
    ------
    ValueError
        For a result without a plan; and, as `InputError`, for a task that is unknown, has begun, or starts apart.
    """
    return start_prices(_evaluation_of(plan), [task, *more])


def _evaluation_of(plan: Result | Evaluation) -> Evaluation:
    _require("plan", plan, (Result, Evaluation), "a Result, or an Evaluation as evaluate gives")
    if isinstance(plan, Evaluation):
        return plan
    if plan.evaluation is None:
        raise ValueError(f"There is no plan: the status is {plan.status}.")
    return plan.evaluation


def write(content: Result | Problem, path: FilePath, *more: FilePath) -> None:
    """Write a result, or a problem, to one or more files. They change together or not at all.

    The suffix chooses the form of a result: ``.xlsx``, ``.html``, ``.json``, ``.csv`` or ``.ics``. A problem becomes
    an input workbook (``.xlsx``) or, under a name without a suffix, a folder of CSV files. A plan that someone has
    edited is kept as ``NAME-edited``, with an `InputWarning`.

    Raises
    ------
    InputError
        If a file cannot be written, has another suffix, or is an input that this program has read.
    """
    _require("content", content, (Result, Problem), "a Result or a Problem")
    paths = [Path(name) for name in (path, *more)]
    if isinstance(content, Problem):
        _write_problem(content, paths)
        return
    if unknown := [name for name in paths if name.suffix.lower() not in RENDERERS]:
        raise InputError(f"{unknown[0]}: The name must end in one of {', '.join(RENDERERS)}.")
    files.check_outputs(paths, [source for source in _inputs if source.exists()])
    explained = explain(content) if content.evaluation else None
    files.write_all(rendered(content, explained, {name: RENDERERS[name.suffix.lower()] for name in paths}, {}))


def write_calendars(result: Result, folder: FilePath) -> dict[str, Path]:
    """Write an iCalendar file for each person, with their own work, and return the files by person.

    The folder is made if it is not there. A person who has no work gets a file too, which replaces that of an earlier
    plan. Other files are left as they are.

    Raises
    ------
    InputError
        If the problem has no people, or a file cannot be written or is an input that this program has read.
    """
    _require("result", result, Result, "a Result")
    paths = calendar_paths(result.problem, Path(folder), [source for source in _inputs if source.exists()])
    files.write_all(rendered(result, None, {}, paths), Path(folder))
    return paths


def write_orders(result: Result, path: FilePath) -> None:
    """Write the planned starts as ``.csv`` or ``.xlsx``, under the headers of the input's own list of orders.

    Raises
    ------
    InputError
        If the file cannot be written, has another suffix, or is an input that this program has read.
    """
    _require("result", result, Result, "a Result")
    if (path := Path(path)).suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{path}: The name must end in .csv or .xlsx.")
    files.check_outputs([path], [source for source in _inputs if source.exists()])
    files.write_all(rendered(result, None, {path: orders_renderer(path)}, {}))


def orders_renderer(path: Path) -> Renderer:
    from scheduler.sheets.orders import orders_bytes

    return lambda result, _: orders_bytes(result, path.suffix)


def rendered(
    result: Result, review: Review | None, outputs: Mapping[Path, Renderer], calendars: Mapping[str, Path]
) -> dict[Path, bytes]:
    """The contents of some outputs, and of the calendars of some people."""
    own: dict[Path, Renderer] = {
        path: partial(report.render_calendar, person=person) for person, path in calendars.items()
    }
    return {path: render(result, review) for path, render in {**outputs, **own}.items()}


def _write_problem(problem: Problem, paths: list[Path]) -> None:
    from scheduler.sheets.writer import write_input

    for path in paths:
        if path.exists() and path.resolve() in _inputs:
            raise InputError(f"{path}: This is the input, which is never written over. Choose another name.")
    for path in paths:
        write_input(path, problem)


def _warn(texts: list[str]) -> list[str]:
    for text in texts:
        warnings.warn(text, InputWarning, stacklevel=3)
    return texts


def _require(name: str, value: object, kinds: type | tuple[type, ...], wanted: str) -> None:
    if not isinstance(value, kinds):
        raise TypeError(f"{name} must be {wanted}, not {type(value).__name__}.")


def _require_plan(name: str, plan: object) -> None:
    if not (hasattr(plan, "columns") and hasattr(plan, "iloc")):
        _require(name, plan, (Result, Schedule, str, os.PathLike), "a Result, a Schedule, a DataFrame or a path")


def start_from(start: date | str) -> date:
    """Text with no time of day is a date."""
    if isinstance(start, str) and (moment := _moment(start)):
        return moment if len(start) > len("2027-01-11") else moment.date()
    return cast(date, start)


def _moment(start: date | str | None, name: str = "start") -> datetime | None:
    if start is None or isinstance(start, datetime):
        return start
    if isinstance(start, date):
        return datetime.combine(start, time())
    try:
        return datetime.fromisoformat(start)
    except ValueError:
        raise InputError(f"{name} must be a time such as 2027-01-05T14:00, not '{start}'.") from None
