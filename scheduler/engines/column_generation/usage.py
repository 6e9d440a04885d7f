"""What the tools' schedules take from the rows that they share: those of limits, of lags, and of the breach.

A lag has a row for each period, which says that one task has begun by then only if the other began early enough. That
is far tighter than one row on their mean starts (Christofides, Alvarez-Valdes and Tamarit, 1987).
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse

from scheduler.compiled.constraint import Precedence
from scheduler.compiled.runs import expand
from scheduler.engines.column_generation.state_graph import GraphBuilder
from scheduler.engines.kernels.tables import Catalogue


class Usage:
    """The rows are the catalogue's, then those of the ``lags``, and last, if the domain caps it, the breach.

    Attributes
    ----------
    room, size, locked, limit
        By row: what it holds, roughly what one job takes, whether the networks keep it by themselves, and the number
        of its limit. The rows that are not the catalogue's count as one more limit.
    """

    def __init__(
        self, catalogue: Catalogue, graph: GraphBuilder, lags: Sequence[Precedence], breaches: np.ndarray, cap: float
    ) -> None:
        """``breaches`` are by group, and ``cap`` is the most that they may add up to."""
        tables, rows, self._periods = catalogue.tables, catalogue.rows, catalogue.tables.periods
        options = tables.options[: catalogue.sizes["options"]]
        option, use = expand(options["use_from"], options["use_to"])
        runs, count = [(option, *(tables.uses[name][use] for name in ("row_from", "row_to", "amount")))], len(rows.room)
        jobs_of = defaultdict(list)
        for tasks, job in catalogue.jobs.items() if lags else ():
            for task in tasks:
                jobs_of[task].append(job)
        for link in lags:
            for first, stop, sides in self._lag_rows(catalogue, link, jobs_of):
                for option, since, amount in sides:
                    since = since.clip(first, stop) + count - first
                    runs.append((option, since, np.full(len(since), stop + count - first), np.full(len(since), amount)))
                count += stop - first
        option, *fields = map(np.concatenate, zip(*runs, strict=True))
        order = np.argsort(option, kind="stable")
        self._option, (self._first, self._stop, self._amount) = option[order], (field[order] for field in fields)
        self._pointers = np.searchsorted(self._option, np.arange(len(options) + 1))
        pointers = np.append(0, graph.groups["job_to"][: graph.group_count])
        members = (np.ones(graph.job_count), graph.group_jobs[: graph.job_count], pointers)
        self._jobs, self._breaches = sparse.csr_array(members, (graph.group_count, len(options))), breaches

        more = count + 1 - len(rows.room)
        self.room = np.concatenate([rows.room, np.zeros(more - 1), [cap if cap < np.inf else 0.0]])
        self.locked = np.concatenate([catalogue.locked, np.zeros(more - 1, dtype=bool), [cap == np.inf]])
        self.limit = np.append(rows.limit, np.full(more, len(catalogue.compiled.limits)))
        least = np.where(catalogue.compiled.per_tool[rows.source], 1.0, 1e-3)
        self.size = np.append(np.maximum(catalogue.largest_uses(), least), np.ones(more))
        tools, periods = tables.tools, np.arange(self._periods)
        tool_of = np.repeat(np.arange(len(tools)), tools["count_to"] - tools["count_from"])
        lines, taken = (np.add.outer(first, periods).ravel() for first in (tool_of * self._periods, tables.counts))
        self._busy = sparse.csr_array(
            (np.ones(len(lines)), (lines, taken)), (len(tools) * self._periods, len(self.room))
        )

    @property
    def counts_tools(self) -> bool:
        """Whether any row is taken by a tool's being busy."""
        return self._busy.nnz > 0

    def of_groups(self, prices: np.ndarray) -> np.ndarray:
        """What each group pays at prices for the rows."""
        before = np.append(0.0, np.cumsum(prices))
        paid = self._amount * (before[self._stop] - before[self._first])
        return self._jobs @ np.bincount(self._option, paid, self._jobs.shape[1]) + prices[-1] * self._breaches

    def of_being_busy(self, prices: np.ndarray) -> np.ndarray:
        """What a tool pays for being busy, by tool and period."""
        return (self._busy @ prices).reshape(-1, self._periods)

    def of_paths(
        self, tools: np.ndarray, line: np.ndarray, groups: np.ndarray, busy: np.ndarray | None
    ) -> sparse.csr_array:
        """What some paths take from each row. Each of the groups is on one ``line``; ``busy`` is by line and period."""
        pointers = self._jobs.indptr
        group, member = expand(pointers[groups], pointers[groups + 1])
        options = self._jobs.indices[member]
        job, run = expand(self._pointers[options], self._pointers[options + 1])
        place, row = expand(self._first[run], self._stop[run])
        amounts = np.append(self._amount[run][place], self._breaches[groups])
        places = np.append(line[group[job[place]]], line), np.append(row, np.full(len(line), len(self.room) - 1))
        usage = sparse.csr_array((amounts, places), (len(tools), len(self.room)))
        if busy is not None:
            line, period = np.nonzero(busy)
            places = line, tools[line] * self._periods + period
            usage += sparse.csr_array((np.ones(len(line)), places), (len(tools), self._busy.shape[0])) @ self._busy
        usage.eliminate_zeros()
        return usage

    def _lag_rows(
        self, catalogue: Catalogue, link: Precedence, jobs_of: dict[int, list[tuple[int, range]]]
    ) -> Iterator[tuple[int, int, list[tuple[np.ndarray, np.ndarray, float]]]]:
        """For the least and the greatest lag: the periods that need a row, and what the two tasks' options add.

        An option adds its amount to the rows from some period on. A deferred task has no option, and adds nothing.
        """
        sides = []
        for task in link[:2]:
            offsets, first, stop = np.array([(at, own.start, own.stop) for at, own in jobs_of[task]]).T
            job, starts = expand(first, np.maximum(first, stop))
            sides.append((offsets[job] + starts, starts))
        (before, counted), (after, starts) = sides
        counted = catalogue.tables.options["stop"][before] - 1 if link.from_end else counted
        last_before, last_after = (catalogue.domain.starts[task][-1] for task in link[:2])
        latest = self._periods if last_before == self._periods else int(counted.max(initial=0)) + link.min_lag
        first, stop = int(starts.min(initial=self._periods)), min(latest, last_after + 1, self._periods)
        if first < stop and (link.min_lag != 1 or link.from_end):
            yield first, stop, [(after, starts, 1.0), (before, counted + link.min_lag, -1.0)]
        if (first := int(counted.min(initial=self._periods)) + link.max_lag) < last_after:
            yield first, last_after, [(before, counted + link.max_lag, 1.0), (after, starts, -1.0)]
