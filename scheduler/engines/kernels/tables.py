"""A domain as flat arrays of records, for the compiled kernels. Money is in units; see `money_unit`.

Tasks are numbered tool by tool here; `Tables.order` gives each one's number in the compiled problem. A field pair
``x_from`` and ``x_to`` is a slice of the array that holds the ``x``.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import chain
from operator import xor

import numpy as np

from scheduler.compiled.constraint import Limit, Precedence
from scheduler.compiled.options import Candidate, Group, Options, options_of
from scheduler.compiled.uptime_table import UptimeTable
from scheduler.engines.domain import Domain, in_units
from scheduler.engines.kernels.bundle import Bundle, record
from scheduler.engines.kernels.rows import Rows
from scheduler.model.horizon import INSTANT, Interval

TASK = record("tool cluster code options first last costs")
"""``options + t`` is the task's own job at start ``t``, and ``costs + t`` its place in `Tables.start_costs`."""
TOOL = record(
    "task_from task_to link_from link_to count_from count_to busy_until queue levels state_bits bits pieces",
    "rate share period_value",
)
"""``levels + state`` is the tool's availability, and ``pieces + t`` its place in `Tables.piece_pointers`, unless -1.
The ``bits`` after those of the state stand for its unary limits. If it has a job in a period ``t`` from ``busy_until``
on, it takes one from the row ``count + t`` for each of its `Tables.counts`."""
OPTION = record("state locks stop use_from use_to", "end cost")
"""A job at one start. It touches the periods before ``stop``, and holds the unary limits set in ``locks``."""
USE = record("row_from row_to", "amount")
LINK = record("before after min_lag max_lag from_end cell", "weight")
"""A link between two tools stands in the slice of each. Both copies have the first one's number as their ``cell``."""
BUCKET = record("key formed")
"""A group's ``key`` is the XOR of its tasks' random codes (Zobrist, 1970). From ``formed`` on, `Tables.formed` has an
entry for each of its tasks: its job's option at start 0 if it is the first of that job, and else `JOINED` plus the
place of that first task in the group."""

JOINED = -(2**40)
"""In place of an option, this or a little more: the task is part of another task's job, or deferred."""
MAX_BITS = 48


class Tables(Bundle):
    periods: int
    hours: float
    tool_count: int
    task_count: int
    order: np.ndarray
    tasks: np.ndarray
    tools: np.ndarray
    links: np.ndarray
    counts: np.ndarray
    options: np.ndarray
    uses: np.ndarray
    buckets: np.ndarray
    bucket_mask: int
    formed: np.ndarray
    levels: np.ndarray
    pieces: np.ndarray
    piece_pointers: np.ndarray
    start_costs: np.ndarray


class Catalogue:
    """Builds the ``tables`` of a domain, crediting each tool's ``chosen`` opportunities, and adds groups to them later.

    Attributes
    ----------
    complete
        By tool, whether the tables began with every group that a valid plan can have.
    locked
        By row, whether it belongs to a unary limit that has a bit.
    jobs
        By the tasks of each job, what a start is added to for its option, and the starts.
    sizes
        The entries in use, for each array that grows.
    """

    def __init__(self, domain: Domain, unit: float, chosen: Mapping[int, Sequence[Interval]]) -> None:
        self.domain, self.compiled, self._unit = domain, domain.compiled, unit
        self.complete = np.array([complete for _, complete in domain.groups])
        self.order = [task for own in self.compiled.tasks_on for task in own]
        self._codes: list[int] = np.random.default_rng(0).integers(1, 2**62, len(self.order)).tolist()
        self.jobs: dict[Group, tuple[int, range]] = {}
        self._buckets: dict[int, int] = {}
        self.sizes = dict.fromkeys(["options", "uses", "formed"], 0)

        groups = [group for own, _ in domain.groups for group in own]
        jobs = {(task,): single for task, single in enumerate(domain.singles())} | self._joint_jobs(groups)
        options, offsets = options_of(self.compiled, list(jobs.values()))
        # A group that is added later could overload a row that these cannot, unless it is one that a rule separates.
        complete = self.complete.all()
        binding = options.contested(domain.room, self.compiled.limit_of) if complete else np.isfinite(domain.room)
        self.rows = Rows(domain, list(jobs.values()), binding | self.compiled.per_tool)
        self._bits, bits = self._lock_bits()
        self.locked = np.array([limit in self._bits for limit in self.compiled.limits], dtype=bool)[self.rows.limit]
        self.tables = self._new_tables(offsets, bits, chosen)
        self._add_options(jobs, options, offsets)
        self._add_groups(groups)

    def add(self, groups: Iterable[Sequence[int]]) -> None:
        """Adds those of some groups that are new. Tasks go by their numbers in the compiled problem."""
        keyed = {self._key(group): tuple(sorted(group)) for group in groups}
        if new := [group for key, group in keyed.items() if key not in self._buckets]:
            jobs = self._joint_jobs(new)
            self._add_options(jobs, *options_of(self.compiled, list(jobs.values())))
            self._add_groups(new)

    def largest_uses(self) -> np.ndarray:
        """By row, the most that any job takes from a row of its kind: one of the same limit, and of the same cut."""
        uses, kinds = self.tables.uses[: self.sizes["uses"]], self.rows.kind
        largest = np.zeros(kinds.max(initial=0) + 1)
        np.maximum.at(largest, kinds[uses["row_from"]], uses["amount"])
        return largest[kinds]

    def start_breaches(self) -> np.ndarray:
        """The breach of each start, laid out like `Tables.start_costs`."""
        spans = [(task, self.domain.starts[task][0], self.domain.starts[task][-1] + 1) for task in self.order]
        return np.array(
            [self.compiled.start_breach(task, t) for task, first, stop in spans for t in range(first, stop)]
        )

    def _key(self, group: Sequence[int]) -> int:
        return reduce(xor, [self._codes[task] for task in group])

    def _joint_jobs(self, groups: Iterable[Group]) -> dict[Group, Candidate]:
        """The jobs of several tasks that some groups form, and that have no options yet."""
        return {
            tasks: Candidate(self.compiled.tool_of[tasks[0]], job_type, self.domain.span(tasks))
            for group in groups
            for job_type, tasks in self.compiled.jobs.form(group)
            if len(tasks) > 1 and tasks not in self.jobs
        }

    def _add_options(self, jobs: Mapping[Group, Candidate], options: Options, offsets: list[int]) -> None:
        compiled, horizon = self.compiled, self.compiled.horizon
        place, *taken = self.rows.taken(options.first, options.stop, options.amount * ~compiled.per_tool[options.first])
        uses, records = np.empty(len(place), dtype=USE), np.empty(len(options.end), dtype=OPTION)
        uses["row_from"], uses["row_to"], uses["amount"] = taken
        pointers = self._extend("uses", uses) + np.searchsorted(place, options.pointers)
        records["use_from"], records["use_to"] = pointers[:-1], pointers[1:]
        records["end"], records["cost"] = options.end, in_units(options.cost, self._unit)
        records["stop"] = np.minimum(np.ceil((options.end - INSTANT) / horizon.period_hours), horizon.periods)
        masks = [
            (job_type.state, sum(self._bits.get(limit, 0) for limit, _ in compiled.demands(tool, job_type)))
            for tool, job_type, _ in jobs.values()
        ]
        records["state"], records["locks"] = np.array(masks, dtype=np.int64).reshape(-1, 2)[options.candidate].T
        first = self._extend("options", records)
        self.jobs |= {tasks: (first + offset, jobs[tasks].periods) for tasks, offset in zip(jobs, offsets, strict=True)}

    def _add_groups(self, groups: Sequence[Group]) -> None:
        """The buckets are a hash table with linear probing, which is never more than half full."""
        formed, new = list[int](), {}
        for group in groups:
            entries: dict[int, int] = {}
            for _, tasks in self.compiled.jobs.form(group):
                entries |= dict.fromkeys(tasks, JOINED + group.index(tasks[0])) | {tasks[0]: self.jobs[tasks][0]}
            new[self._key(group)] = self.sizes["formed"] + len(formed)
            formed += [entries[task] for task in group]
        self._extend("formed", np.array(formed, dtype=np.int64))
        self._buckets |= new
        tables = self.tables
        if 2 * len(self._buckets) > tables.bucket_mask:
            tables.bucket_mask = (4 << len(self._buckets).bit_length()) - 1
            tables.buckets, new = np.zeros(tables.bucket_mask + 1, dtype=BUCKET), self._buckets
        keys, mask = tables.buckets["key"], tables.bucket_mask
        for key, first in new.items():
            bucket = key & mask
            while keys[bucket]:
                bucket = (bucket + 1) & mask
            tables.buckets[bucket] = (key, first)

    def _extend(self, name: str, entries: np.ndarray) -> int:
        """Appends to one of the tables, which doubles when it is full. Gives the place of the first new entry."""
        held, first = getattr(self.tables, name), self.sizes[name]
        self.sizes[name] += len(entries)
        if self.sizes[name] > len(held):
            setattr(self.tables, name, np.concatenate([held[:first], entries, held[:first]]) if first else entries)
        else:
            held[first : self.sizes[name]] = entries
        return first

    def _lock_bits(self) -> tuple[dict[Limit, int], list[int]]:
        """A bit for each unary limit that can bind, as far as they go, and how many bits each tool then has."""
        compiled, found = self.compiled, dict[Limit, int]()
        binding = {compiled.limits[number] for number in np.unique(self.rows.limit[self.rows.unary]).tolist()}
        bits = [len(matrix.chambers) + 1 for matrix in compiled.matrix_of]
        for tool, job_type in zip(compiled.tool_of, compiled.alone, strict=True):
            for limit, _ in compiled.demands(tool, job_type):
                if limit in binding and limit not in found and bits[tool] < MAX_BITS:
                    found[limit], bits[tool] = 1 << bits[tool], bits[tool] + 1
        return found, bits

    def _new_tables(self, offsets: list[int], bits: list[int], chosen: Mapping[int, Sequence[Interval]]) -> Tables:
        compiled, queues, place = self.compiled, self.compiled.queues, np.argsort(self.order).tolist()
        cluster = {task: own[0] for on in compiled.tasks_on for own in compiled.jobs.clusters(on) for task in own}
        tasks, size = [], 0
        for task in self.order:
            starts, tool = self.domain.starts[task], compiled.tool_of[task]
            first, last = starts[0], starts[-1]
            tasks.append((tool, cluster[task], self._codes[task], offsets[task], first, last, size - first))
            size += last + 1 - first
        records, costs, (owners, periods) = np.array(tasks, dtype=TASK), np.full(size, np.inf), self.domain.pairs
        costs[records["costs"][place][owners] + periods] = in_units(self.domain.pair_costs, self._unit)
        links_on: list[list[Precedence]] = [[] for _ in bits]
        for link in sorted(self.domain.precedences):
            for tool in {compiled.tool_of[link.before], compiled.tool_of[link.after]}:
                links_on[tool].append(link)
        cells: dict[int, int] = {}
        links = [
            (place[a], place[b], least, most, from_end, cells.setdefault(id(link), cell), weight)
            for cell, link in enumerate(chain.from_iterable(links_on))
            for a, b, most, _, least, from_end, weight in [link]
        ]
        counts_on = [
            [limit.first_row for limit, _ in compiled.demands(tool, compiled.alone[own[0]]) if limit.per_tool]
            if own
            else []
            for tool, own in enumerate(compiled.tasks_on)
        ]

        tools = np.zeros(len(bits), dtype=TOOL)
        for name, lists in (("task", compiled.tasks_on), ("link", links_on), ("count", counts_on)):
            ends = np.cumsum([0, *map(len, lists)])
            tools[f"{name}_from"], tools[f"{name}_to"] = ends[:-1], ends[1:]
        tools["busy_until"] = compiled.busy_until
        tools["queue"], tools["rate"], tools["share"], tools["bits"] = queues.queue_of, queues.rate, queues.share, bits
        tools["period_value"] = in_units(compiled.period_value, self._unit)
        uptimes = UptimeTable(compiled.uptimes, chosen)
        tools["levels"], tools["pieces"] = uptimes.levels_at, uptimes.pieces_at
        tools["state_bits"] = [len(matrix.chambers) + 1 for matrix in compiled.matrix_of]
        return Tables(
            periods=compiled.deferred,
            hours=float(compiled.horizon.period_hours),
            tool_count=len(tools),
            task_count=len(tasks),
            order=np.array(self.order, dtype=np.int64),
            tasks=records,
            tools=tools,
            links=np.array(links, dtype=LINK),
            counts=self.rows.of(list(chain.from_iterable(counts_on))).astype(np.int64),
            options=np.zeros(0, dtype=OPTION),
            uses=np.zeros(0, dtype=USE),
            buckets=np.zeros(1, dtype=BUCKET),
            formed=np.zeros(0, dtype=np.int64),
            levels=uptimes.levels,
            pieces=uptimes.pieces,
            piece_pointers=uptimes.pointers,
            start_costs=costs,
        )
