"""The problem as flat arrays of records, for the compiled kernels. Money is in units; see `money_unit`.

Tasks are numbered tool by tool here; `Tables.order` gives each one's number in the `Plant`. A field pair ``x_from``
and ``x_to`` is a slice of the array that holds the ``x``.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from scheduler.engines.auto.bundle import Bundle
from scheduler.engines.auto.slots import Slots
from scheduler.engines.domain import Domain
from scheduler.engines.money import in_units
from scheduler.model.jobs import Kind
from scheduler.model.plant import Plant
from scheduler.model.staffing import Interval


def record(integers: str, floats: str = "") -> np.dtype:
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in floats.split()]
    return np.dtype((np.record, np.dtype(fields, align=True)))


TASK = record("tool pm jobs first last costs")
"""``jobs + t`` is the task's own job at start ``t``, and ``costs + t`` its place in `Tables.start_costs`."""

TOOL = record(
    "task_from task_to row_from row_to blackout_from blackout_to queue levels bits pieces",
    "rate share period_value hourly_value",
)
"""``levels + state`` is the tool's availability, and ``pieces + t`` its place in `Tables.piece_pointers`, unless -1."""

ROW = record("jobs pm_from pm_to")
JOB = record("state stop use_from use_to", "end cost carried")
"""A kind of job at one start: it touches the periods before ``stop``, and carries over so many fully-down hours."""

USE = record("slot", "amount")
SPAN = record("", "begin end")
PIECE = record("fixed", "end least")
"""Up to ``end``, the state ``fixed`` is down whatever the plan, and availability counts as no less than ``least``."""


class Tables(Bundle):
    periods: int
    hours: float
    slot_count: int
    tool_count: int
    task_count: int
    order: np.ndarray
    tasks: np.ndarray
    tools: np.ndarray
    rows: np.ndarray
    row_pms: np.ndarray
    jobs: np.ndarray
    uses: np.ndarray
    levels: np.ndarray
    blackouts: np.ndarray
    pieces: np.ndarray
    piece_pointers: np.ndarray
    start_costs: np.ndarray


def tables_of(
    plant: Plant, domain: Domain, slots: Slots, unit: float, chosen: Mapping[int, Sequence[Interval]]
) -> Tables:
    """The tables for a domain, crediting each tool's ``chosen`` opportunities. A barred start costs infinity."""
    return _Collector(plant, domain, slots, unit).collect(chosen)


class _Collector:
    def __init__(self, plant: Plant, domain: Domain, slots: Slots, unit: float) -> None:
        self.plant, self.domain, self.slots, self.unit = plant, domain, slots, unit
        self.order = [task for own in plant.tasks_on for task in own]
        self.pm_number = {name: number for number, name in enumerate(dict.fromkeys(t.pm for t in plant.tasks))}
        self.jobs: list[tuple] = []
        self.uses: list[tuple[int, float]] = []
        self.first_job = {kind: self._add_jobs(kind, *span) for kind, span in self._spans().items()}
        self.rows: list[tuple[int, int, int]] = []
        self.row_pms: list[int] = []
        self.levels: list[np.ndarray] = []
        self.blackouts: list[Interval] = []
        self.pieces: list[tuple[int, float, float]] = []
        self.piece_pointers = [0]

    def collect(self, chosen: Mapping[int, Sequence[Interval]]) -> Tables:
        tasks, start_costs = self._tasks()
        tools, jobs = self._tools(chosen), np.array(self.jobs, dtype=JOB)
        for table, field in ((tools, "period_value"), (tools, "hourly_value"), (jobs, "cost")):
            table[field] = in_units(table[field], self.unit)
        return Tables(
            periods=self.plant.horizon.periods,
            hours=float(self.plant.horizon.period_hours),
            slot_count=len(self.slots.room),
            tool_count=len(tools),
            task_count=len(tasks),
            order=np.array(self.order, dtype=np.int64),
            tasks=tasks,
            tools=tools,
            rows=np.array(self.rows, dtype=ROW),
            row_pms=np.array(self.row_pms, dtype=np.int64),
            jobs=jobs,
            uses=np.array(self.uses, dtype=USE),
            levels=np.concatenate(self.levels),
            blackouts=np.array(self.blackouts, dtype=SPAN),
            pieces=np.array(self.pieces, dtype=PIECE),
            piece_pointers=np.array(self.piece_pointers, dtype=np.int64),
            start_costs=start_costs,
        )

    def _spans(self) -> dict[Kind, tuple[int, int, int]]:
        """For each kind of job, a tool that has it and the first and last start that it may need."""
        spans: dict[Kind, tuple[int, int, int]] = {}
        for task, (tool, starts) in enumerate(zip(self.plant.tool_of, self.domain.starts, strict=True)):
            rows = [row for row in self.plant.joinable[tool] if self.plant.tasks[task].pm in row.pms]
            for kind in (self.plant.kinds[task], *rows):
                _, first, last = spans.get(kind, (tool, starts[0], starts[-1]))
                spans[kind] = (tool, min(first, starts[0]), max(last, starts[-1]))
        return spans

    def _add_jobs(self, kind: Kind, tool: int, first: int, last: int) -> int:
        horizon, base = self.plant.horizon, len(self.jobs) - first
        lost = 1 - self.plant.uptimes[tool].table[kind.state]
        for period in range(first, min(last + 1, horizon.periods)):
            begin, end, _, usage = self.plant.footprint(kind, period)
            use_from = len(self.uses)
            self.uses += self.slots.taken(usage.items())
            carried = max(end - horizon.length, 0.0) * lost
            stop = horizon.touched(begin, end).stop
            self.jobs.append((kind.state, stop, use_from, len(self.uses), end, kind.cost, carried))
        return base

    def _tasks(self) -> tuple[np.ndarray, np.ndarray]:
        plant, records = self.plant, []
        costs: list[float] = []
        for task in self.order:
            starts, pm = self.domain.starts[task], self.pm_number[plant.tasks[task].pm]
            first, last = starts[0], starts[-1]
            records.append(
                (plant.tool_of[task], pm, self.first_job[plant.kinds[task]], first, last, len(costs) - first)
            )
            own = [np.inf] * (last + 1 - first)
            for period in starts:
                own[period - first] = plant.start_cost(task, period)
            costs += own
        return np.array(records, dtype=TASK), in_units(np.array(costs), self.unit)

    def _tools(self, chosen: Mapping[int, Sequence[Interval]]) -> np.ndarray:
        plant, flow, records = self.plant, self.plant.flow, []
        shared: dict[tuple[int, int], tuple[int, int, int]] = {}
        task_to = 0
        for tool, matrix in enumerate(plant.matrix_of):
            key = (id(matrix), id(plant.joinable[tool]))
            if key not in shared:
                shared[key] = (sum(map(len, self.levels)), *self._add_rows(tool))
                self.levels.append(matrix.table)
            levels, row_from, row_to = shared[key]
            task_from, task_to = task_to, task_to + len(plant.tasks_on[tool])
            blackout_from = len(self.blackouts)
            self.blackouts += [(begin, end) for begin, end, _ in plant.blackouts[tool]]
            slices = (task_from, task_to, row_from, row_to, blackout_from, len(self.blackouts))
            shape = (
                flow.queue_of[tool],
                levels,
                len(matrix.chambers) + 1,
                self._add_pieces(tool, chosen.get(tool, ())),
            )
            worth = (flow.rate[tool], flow.share[tool], plant.period_value[tool], plant.hourly_value[tool])
            records.append((*slices, *shape, *worth))
        return np.array(records, dtype=TOOL)

    def _add_rows(self, tool: int) -> tuple[int, int]:
        row_from = len(self.rows)
        for row in self.plant.joinable[tool]:
            if row in self.first_job and all(pm in self.pm_number for pm in row.pms):
                self.rows.append((self.first_job[row], len(self.row_pms), len(self.row_pms) + len(row.pms)))
                self.row_pms += [self.pm_number[pm] for pm in row.pms]
        return row_from, len(self.rows)

    def _add_pieces(self, tool: int, chosen: Sequence[Interval]) -> int:
        uptime, first = self.plant.uptimes[tool], len(self.piece_pointers) - 1
        if not (uptime.outages or uptime.in_progress or uptime.opportunities or chosen):
            return -1
        for period in range(self.plant.horizon.periods):
            for _, end, outage, fixed, free in uptime.pieces(period, chosen):
                self.pieces.append((fixed, end, uptime.table[outage] * free))
            self.piece_pointers.append(len(self.pieces))
        return first
