"""Checks of the configuration rows, and of the chambers that other sheets name."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from scheduler.model.errors import Fault, suggestion
from scheduler.model.groups import linked_groups
from scheduler.model.horizon import INSTANT
from scheduler.model.items import PM, ProblemData
from scheduler.model.jobs import work_areas
from scheduler.model.matrix import MAX_CHAMBERS, Matrix, matrices
from scheduler.model.starts import StartWindow

MAX_STATES_NAMED = 10
Span = tuple[float, float, int]


def matrix_faults(problem: ProblemData, others: Sequence[Fault]) -> list[Fault]:
    """Faults of the matrices. Rows with one of the ``others`` faults are left out."""
    spoilt = {(fault.sheet, fault.index) for fault in others}
    if any(sheet == "configurations" for sheet, _ in spoilt):
        return []
    rows_of: dict[str, list[int]] = defaultdict(list)
    for index, row in enumerate(problem.configurations):
        rows_of[row.type].append(index)
    if faults := [fault for rows in rows_of.values() for fault in _shape_faults(problem, rows)]:
        return faults
    by_type = matrices(problem.configurations, ())
    for name, matrix in by_type.items():
        for later, earlier, state in matrix.clashes:
            first, second = (problem.configurations[rows_of[name][row]].availability for row in (earlier, later))
            message = (
                f"Rows of type '{name}' contradict each other: with {matrix.describe(state)}, "
                f"this one gives {second:g} and an earlier one {first:g}."
            )
            faults.append(
                Fault(sheet="configurations", index=rows_of[name][later], column="availability", message=message)
            )
    unknown = list(_unknown_chambers(problem, by_type, spoilt))
    spoilt |= {(fault.sheet, fault.index) for fault in unknown}
    if not any(sheet == "settings" for sheet, _ in spoilt):
        faults += _uncovered_states(problem, by_type, rows_of, spoilt)
    return faults + unknown


def _shape_faults(problem: ProblemData, rows: list[int]) -> Iterator[Fault]:
    chambers = dict.fromkeys(name for index in rows for name in problem.configurations[index].chambers)
    if not 0 < len(chambers) <= MAX_CHAMBERS:
        message = f"A type with rows has from 1 to {MAX_CHAMBERS} chambers, not {len(chambers)}."
        yield Fault(sheet="configurations", index=rows[0], column="type", message=message)
        return
    for index in rows:
        for name in chambers:
            if name not in problem.configurations[index].chambers:
                message = f"Other rows of this type have chamber '{name}', so this one needs 1, 0 or X."
                yield Fault(sheet="configurations", index=index, column=name, message=message)


def _unknown_chambers(problem: ProblemData, by_type: dict[str, Matrix], spoilt: set) -> Iterator[Fault]:
    type_of = {tool.name: tool.type for tool in problem.tools}
    rows = [("pms", index, pm.type, pm.chambers) for index, pm in enumerate(problem.pms)]
    rows += [("outages", i, type_of.get(row.tool, ""), row.chambers) for i, row in enumerate(problem.outages)]
    for sheet, index, kind, chambers in rows:
        if kind in by_type and (sheet, index) not in spoilt:
            known = by_type[kind].chambers
            for name in chambers:
                if name not in known:
                    message = f"Type '{kind}' has no chamber '{name}' in configurations.{suggestion(name, known)}"
                    yield Fault(sheet=sheet, index=index, column="chambers", message=message)


def _uncovered_states(
    problem: ProblemData, by_type: dict[str, Matrix], rows_of: dict[str, list[int]], spoilt: set
) -> list[Fault]:
    gapped = {name: matrix for name, matrix in by_type.items() if not matrix.covered.all()}
    type_of = {tool.name: tool.type for tool in problem.tools if tool.type in gapped}
    missing: dict[str, dict[int, str]] = defaultdict(dict)
    tried: set[tuple[str, frozenset[int]]] = set()
    for tool, spans in _possible_downtime(problem, type_of, gapped, spoilt).items():
        kind = type_of[tool]
        for moment, _, _ in spans:
            parts = frozenset(state for begin, end, state in spans if begin <= moment < end - INSTANT)
            if (kind, parts) not in tried:
                tried.add((kind, parts))
                states = _unions(parts)
                for state in states[~gapped[kind].covered[states]][:MAX_STATES_NAMED]:
                    missing[kind].setdefault(int(state), tool)
    return [
        Fault(
            sheet="configurations",
            index=rows_of[kind][0],
            column="type",
            message=f"No row of type '{kind}' covers the state {gapped[kind].describe(state)}, "
            f"which '{tool}' can reach.",
        )
        for kind, states in missing.items()
        for state, tool in sorted(states.items())[:MAX_STATES_NAMED]
    ]


def _unions(parts: frozenset[int]) -> np.ndarray:
    states = np.zeros(1, dtype=np.int64)
    for part in parts:
        states = np.union1d(states, states | part)
    return states


def _possible_downtime(
    problem: ProblemData, type_of: dict[str, str], gapped: dict[str, Matrix], spoilt: set
) -> dict[str, list[Span]]:
    """For each tool, the hours in which each task or outage can have its chambers down, perhaps in a visit."""
    horizon = problem.horizon
    pms = {(pm.type, pm.name): pm for index, pm in enumerate(problem.pms) if ("pms", index) not in spoilt}
    longest = {key: pm.duration_hours + (pm.qualification_hours or 0) for key, pm in pms.items()}
    for index, row in enumerate(problem.consolidations):
        for name in row.pms if ("consolidations", index) not in spoilt else ():
            hours = row.duration_hours + (row.qualification_hours or 0)
            longest[row.type, name] = max(longest.get((row.type, name), 0), hours)
    tasks_on: dict[str, list[tuple[int, int, float, PM]]] = defaultdict(list)
    for index, task in enumerate(problem.tasks):
        key = (type_of.get(task.tool, ""), task.pm)
        if key in pms and task.status != "done" and ("tasks", index) not in spoilt:
            first, last = (0, 0) if task.status == "in_progress" else StartWindow(horizon, task).reach()
            hours = math.inf if pms[key].pausable else max(longest[key], task.duration_hours or 0)
            tasks_on[task.tool] += [(first, last, hours, pms[key])] * (first < horizon.periods)
    spans: dict[str, list[Span]] = defaultdict(list)
    areas, step = work_areas(list(pms.values())) if problem.overlap is False else {}, horizon.period_hours
    for tool, tasks in tasks_on.items():
        for group in linked_groups([areas.get((pm.type, pm.name), ()) for *_, pm in tasks]):
            sharing = [tasks[place] for place in group]
            for first, last, _, pm in sharing:
                visit = sum(hours for opens, closes, hours, _ in sharing if opens <= last and first <= closes)
                spans[tool].append((first * step, last * step + visit, gapped[pm.type].state(pm.chambers)))
    for index, outage in enumerate(problem.outages):
        if outage.tool in type_of and ("outages", index) not in spoilt and outage.start < problem.end:
            state = gapped[type_of[outage.tool]].state(outage.chambers)
            spans[outage.tool].append((max(horizon.hours(outage.start), 0), horizon.hours(outage.end), state))
    return spans
