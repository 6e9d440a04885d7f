"""What to start now: a plan's triggers and fixed starts, set against the WIP on the floor."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from scheduler.model import Fault, InputError, InputWarning, Task
from scheduler.model.errors import suggestion
from scheduler.model.horizon import clock
from scheduler.model.items import BEGUN
from scheduler.model.words import counted, listed
from scheduler.replanning.earlier import EarlierPlan
from scheduler.sheets.declarations.columns import Column, Sheet
from scheduler.sheets.declarations.equipment import TOOL_HEADERS
from scheduler.sheets.formats.files import FilePath
from scheduler.sheets.reader import read_table
from scheduler.sheets.values.kinds import NAME, NAMES, NUMBER, choice

STATES = {"free": "free", "busy": "working on a lot", "pm": "in PM", "down": "down"}
SYNONYMS = {"idle": "free", "standby": "free", "running": "busy", "productive": "busy", "in PM": "pm", "broken": "down"}
WIP = Sheet(
    "wip",
    "The floor as it is now: a row for each queue, and one for each tool that is not free.",
    (
        Column("queue", NAME, "", aliases=("family",)),
        Column("tool", NAME, "", aliases=TOOL_HEADERS),
        Column("wafers", NUMBER, "", aliases=("wip", "waiting", "waiting_wafers")),
        Column("state", choice(*STATES, synonyms=SYNONYMS), "", default="free", aliases=("status",)),
        Column("done", NAMES, "", default=()),
    ),
    aliases=("queues",),
)


@dataclass(frozen=True, kw_only=True)
class Call:
    """A job whose time has come or whose slot is open: whether to ``start`` it, and ``why``. It must by ``until``."""

    tool: str
    tasks: tuple[str, ...]
    pms: tuple[str, ...]
    start: bool
    until: datetime
    why: str


class _Floor:
    """The wafers that wait for a queue and for one tool alone, each tool's state, and the tasks that are done."""

    def __init__(self, source: FilePath | Mapping[str, Any], plan: EarlierPlan) -> None:
        table = read_table(source, WIP)
        if table is None or not (table.faults or {"queue", "tool"} & table.layout.headers.known.keys()):
            message = "It has no sheet wip with a column queue or tool."
            raise InputError([Fault(file=None if isinstance(source, Mapping) else str(source), message=message)])
        self.shared, self.own, self.states = dict[str, float](), dict[str, float](), dict[str, str]()
        self.in_pm, self.done = Counter[str](), set[str]()
        faults, queues, tasks = list(table.faults), set(plan.queues.values()), {task.name for task in plan.tasks}
        for index, row in enumerate(() if faults else table.rows):
            tool, queue, wrong = row["tool"], row["queue"] or plan.queues.get(row["tool"], ""), dict[str, str]()
            if (row["wafers"] or 0) < 0:
                wrong["wafers"] = "wafers must be 0 or more."
            if not (tool or queue):
                wrong["queue"] = "A row needs a queue or a tool."
            elif not queue:
                wrong["tool"] = f"'{tool}' has no PM in the plan, so give its queue.{suggestion(tool, plan.queues)}"
            elif queue not in queues and (hint := suggestion(queue, queues - {row["queue"] for row in table.rows})):
                warnings.warn(f"Queue '{queue}' has no PM in the plan.{hint}", InputWarning, stacklevel=4)
            if unknown := sorted(set(row["done"]) - tasks):
                wrong["done"] = f"'{unknown[0]}' is not a task of the plan.{suggestion(unknown[0], tasks)}"
            faults += [table.locate(Fault(index=index, column=key, message=text)) for key, text in wrong.items()]
            self.done.update(row["done"])
            if row["wafers"] is not None:
                counts, key = (self.own, tool) if tool and tool != queue else (self.shared, queue)
                counts[key] = counts.get(key, 0.0) + row["wafers"]
            if tool and self.states.setdefault(tool, row["state"]) == "pm":
                self.in_pm[queue] += 1
        if faults:
            raise InputError(faults)


def calls_at(plan: EarlierPlan, wip: FilePath | Mapping[str, Any], now: datetime) -> list[Call]:
    """Those to start come first, and the most urgent first within that."""
    floor, calls, served = _Floor(wip, plan), [], set[str]()
    for task in plan.tasks:
        if (
            task.status == "in_progress"
            and plan.ends.get(task.name, datetime.max) > now
            and task.tool not in floor.states
        ):
            floor.states[task.tool] = "pm"
            floor.in_pm[plan.queues.get(task.tool, task.tool)] += 1
    for until, job in sorted(_open_jobs(plan, floor, now), key=lambda pair: pair[0]):
        tool, queue = job[0].tool, plan.queues.get(job[0].tool, job[0].tool)
        trigger, state = plan.triggers.get(job[0].name), floor.states.get(job[0].tool, "free")
        waiting, down = floor.shared.get(queue, 0.0) + floor.own.get(tool, 0.0), floor.in_pm[queue]
        start = False
        if state == "pm" and until <= now:
            why = "The tool is in PM. If that is another job, this one is next."
        elif trigger is None or until <= now:
            start, why = True, f"Its time was {clock(until)}." + " Finish the lot in hand first." * (state == "busy")
        elif tool in served:
            why = "Another PM on this tool comes first."
        elif state != "free":
            why = f"The tool is {STATES[state]}."
        elif queue not in floor.shared and tool not in floor.own:
            why = f"The WIP of {queue} is not given."
        elif waiting > trigger.max_waiting_wafers:
            why = f"{waiting:,g} wafers wait, and at most {trigger.max_waiting_wafers:,g} may."
        elif down >= trigger.max_tools_down:
            why = f"{queue} has {counted(down, 'tool')} in PM, which is its limit."
        else:
            start, why = True, f"A lull: {waiting:,g} wafers wait, and {queue} has {counted(down, 'tool')} in PM."
        floor.in_pm[queue] += start and tool not in served
        served.add(tool)
        names, pms = zip(*((task.name, task.pm) for task in job), strict=True)
        calls.append(Call(tool=tool, tasks=names, pms=pms, start=start, until=until, why=why))
    return sorted(calls, key=lambda call: not call.start)


def _open_jobs(plan: EarlierPlan, floor: _Floor, now: datetime) -> Iterator[tuple[datetime, Sequence[Task]]]:
    """A job is taken as done once it would have ended from its last start."""
    jobs: dict[tuple[str, datetime, datetime], list[Task]] = defaultdict(list)
    over = []
    for task in plan.tasks:
        trigger = plan.triggers.get(task.name)
        opens, until = (trigger.start, trigger.until) if trigger else (task.planned, task.planned)
        if task.status in BEGUN or task.name in floor.done or not (opens and until) or opens > now:
            continue
        if task.planned and task.name in plan.ends and until + (plan.ends[task.name] - task.planned) <= now:
            over.append(task.name)
        else:
            jobs[task.tool, opens, until].append(task)
    if over:
        warnings.warn(f"Taken as done, since their time is over: {listed(over)}.", InputWarning, stacklevel=4)
    return ((until, job) for (*_, until), job in jobs.items())
