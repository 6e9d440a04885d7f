"""``pmsched plan``."""

import itertools
import math
import os
import tempfile
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scheduler.cli.console import StatusLine, plain, say
from scheduler.cli.guard import NOT_VALID, fail
from scheduler.cli.inputs import Input, Json, check_suffix, file_option, parsed_start, read_input
from scheduler.cli.outputs import check_outputs, save_work
from scheduler.runtime.interrupts import patient_interrupts

if TYPE_CHECKING:
    from scheduler.model import Problem, Result
    from scheduler.replanning.handover import Handover


def plan(
    source: Input,
    output: Annotated[
        Path | None,
        file_option("-o --output", "OUT.xlsx", "Write the plan as a workbook. With no output named: INPUT-plan.xlsx."),
    ] = None,
    json: Json = None,
    html: Annotated[Path | None, file_option("--html", "OUT.html", "Write a page that works offline.")] = None,
    csv: Annotated[Path | None, file_option("--csv", "OUT.csv", "Write the schedule as CSV.")] = None,
    ics: Annotated[Path | None, file_option("--ics", "OUT.ics", "Write the schedule as a calendar.")] = None,
    calendars: Annotated[
        Path | None, file_option("--calendars", "FOLDER", "Write a calendar for each person into this folder.")
    ] = None,
    orders: Annotated[
        Path | None, file_option("--orders", "OUT.csv", "Write the starts under your export's headers: .csv or .xlsx.")
    ] = None,
    model: Annotated[
        Path | None,
        file_option("--export-model", "OUT.mps", "Write the MIP as .mps or .lp. By itself, it plans nothing."),
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Search this long.  [default: until waiting gains nothing, at most 60]"),
    ] = None,
    work_limit: Annotated[
        float | None,
        typer.Option(metavar="UNITS", help="Stop by work, not by the clock, so that a run repeats. 1 is about 1 s."),
    ] = None,
    gap: Annotated[
        float | None, typer.Option(metavar="G", help="Stop once the gap is proven to be this small.")
    ] = None,
    solver: Annotated[
        str, typer.Option(metavar="NAME", help="auto, highs, cbc, scip, cp-sat, or another that PuLP finds.")
    ] = "auto",
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the search.")] = 0,
    relax: Annotated[bool, typer.Option(help="If no plan keeps every rule, give the one that breaks least.")] = True,
    earlier: Annotated[
        Path | None, file_option("--from", "EARLIER", "Replan from this earlier output, which may have been edited.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="With --from: the new start, as 2027-01-05T14:00, or now.")
    ] = None,
    freeze: Annotated[
        float | None, typer.Option(metavar="HOURS", help="With --from: move nothing for this long.  [default: 24]")
    ] = None,
    move_cost: Annotated[
        float | None,
        typer.Option(metavar="MONEY", help="The price of moving a planned task. With --from: 5% of a PM's mean loss."),
    ] = None,
) -> None:
    """Find the best PM schedule for a workbook.

    Ctrl-C ends the search and writes the best plan so far. The exit code is 0 if the plan keeps every rule, 1 if it
    does not or none was found, and 2 for bad input, which leaves every output as it was.
    """
    from scheduler.api import RENDERERS, explain, orders_renderer, rendered
    from scheduler.cli.summary import say_handover, say_result
    from scheduler.report.calendar_paths import calendar_paths

    if earlier is None and (start is not None or freeze is not None):
        fail("--start and --freeze are for replanning. Name the earlier plan with --from.")
    if move_cost is not None and not 0 <= move_cost < math.inf:
        fail(f"--move-cost must be 0 or more, not {move_cost:g}.")
    check_suffix(output, "-o", ".xlsx")
    check_suffix(orders, "--orders", ".csv", ".xlsx")
    check_suffix(model, "--export-model", ".mps", ".lp")
    problem, handover = _read(source, earlier, parsed_start(start), freeze, move_cost)
    if not any((output, json, html, csv, ics, calendars, orders, model)):
        output = default_output(source, earlier)
    forms = {".xlsx": output, ".json": json, ".html": html, ".csv": csv, ".ics": ics}
    check_outputs(named := [*forms.values(), orders, model], [source, earlier])
    people = calendar_paths(problem, calendars, [source, earlier], named) if calendars else {}
    outputs = {path: RENDERERS[form] for form, path in forms.items() if path}
    outputs |= {orders: orders_renderer(orders)} if orders else {}
    result = None
    with patient_interrupts(_ask_for_patience) as search_is_over:
        if outputs or people:
            limits = {"time_limit": time_limit, "work_limit": work_limit, "gap": gap}
            result = _search(problem, handover, solver=solver, seed=seed, relax=relax, **limits)
            search_is_over()
        with StatusLine() as line:
            line.show("writing")
            review = explain(result) if result and result.evaluation else None
            contents = rendered(result, review, outputs, people) if result else {}
            contents |= {model: _exported(problem, model.suffix)} if model else {}
        save_work(contents, calendars)
        if result:
            if handover:
                say_handover(handover)
            say_result(result, review)
            _suggest_options(result, handover)
            if orders:
                _name_new_orders(result, orders)
        say(plain("Wrote " + ", ".join(str(path) for path in [*outputs, calendars, model] if path)))
    if result and not (result.evaluation and result.evaluation.valid):
        raise typer.Exit(NOT_VALID)


def _ask_for_patience() -> None:
    say("\nFinishing the plan. Press Ctrl-C again to quit without it.", error=True)


def default_output(source: Path, earlier: Path | None) -> Path:
    """A name beside the input, or in the current folder if the input's is read-only.

    A file that holds edits keeps its name, and so does every earlier plan in a replan.
    """
    from scheduler.sheets.formats.files import holds_edits

    named = source if source.name not in ("", "..") else Path(os.path.abspath(source))
    stem = named.name if named.is_dir() else named.stem
    writable = os.access(named.parent, os.W_OK) and (os.name == "nt" or named.parent.stat().st_mode & 0o222)
    folder = named.parent if writable else Path()
    first, further = folder / f"{stem}-plan.xlsx", (folder / f"{stem}-plan-{n}.xlsx" for n in itertools.count(2))
    if earlier:
        return next(name for name in further if not os.path.lexists(name))
    if not holds_edits(first):
        return first
    say(plain(f"{first} has been edited, and stays as it is. To plan with its edits: --from {first}"))
    return next(name for name in further if not os.path.lexists(name))


def _read(
    source: Path, earlier: Path | None, start: datetime | None, freeze: float | None, move_cost: float | None
) -> tuple["Problem", "Handover | None"]:
    from scheduler.replanning.handover import hand_over
    from scheduler.replanning.steadiness import FREEZE_HOURS

    problem = read_input(source, "plan")
    if earlier is None:
        return (problem if move_cost is None else problem.replace(move_cost=move_cost)), None
    hours = FREEZE_HOURS if freeze is None else freeze
    handover = hand_over(problem, earlier, start=start, freeze_hours=hours, move_cost=move_cost)
    return handover.problem, handover


def _search(problem: "Problem", handover: "Handover | None", **options: Any) -> "Result":
    import scheduler
    from scheduler.cli.progress import showing_progress
    from scheduler.replanning.replanner import plan_from

    with showing_progress() as progress:
        options["progress"] = progress
        result = plan_from(handover, **options) if handover else scheduler.plan(problem, **options)
    if result.interrupted and result.evaluation is None:
        raise KeyboardInterrupt
    return result


def _exported(problem: "Problem", suffix: str) -> bytes:
    from scheduler.engines import export_model

    with tempfile.TemporaryDirectory(prefix="pmsched-") as scratch:
        export_model(problem, path := Path(scratch, f"model{suffix}"))
        return path.read_bytes()


def _name_new_orders(result: "Result", path: Path) -> None:
    from scheduler.model.words import counted, listed
    from scheduler.sheets.orders import without_orders

    if result.evaluation and (names := without_orders(result.evaluation)):
        say(plain(f"{path} has {counted(len(names), 'PM')} with no order yet: {listed(names)}."))


def _suggest_options(result: "Result", handover: "Handover | None") -> None:
    """What to try on the command line when no plan keeps every rule."""
    if result.status not in ("relaxed", "unknown"):
        return
    if result.ended_by == "time_limit" and not (result.evaluation and result.evaluation.breach == result.breach_bound):
        say("The search ran out of time. A longer --time-limit may help.")
    if handover and handover.frozen:
        say("To let the frozen work move too, replan with --freeze 0.")
