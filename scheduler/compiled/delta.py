"""What moving a task would change, without scoring the whole plan again. Many moves are worked out at once."""

from collections import ChainMap, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, chain, pairwise

import numpy as np

from scheduler.compiled.constraint import Constraint, excess
from scheduler.compiled.loaded_plan import LoadedPlan
from scheduler.compiled.options import Options
from scheduler.compiled.problem import CompiledProblem
from scheduler.compiled.queues import closing_wip
from scheduler.compiled.runs import expand
from scheduler.compiled.score import Score
from scheduler.compiled.uptime_table import UptimeTable
from scheduler.model.horizon import INSTANT

NO_BREACH = 1e-7

MAX_CELLS = 250_000
"""Moves times periods that are held in memory at once."""


class Changes:
    """For each of some starts of a task, the change in ``loss`` and in ``breach``."""

    def __init__(self, rules: Sequence[Constraint], figures: np.ndarray, rows: np.ndarray) -> None:
        self._rules, self._figures, self._rows = rules, figures, rows
        self.loss, self.breach = figures[0], figures[1]

    @cached_property
    def by_rule(self) -> dict[Constraint, np.ndarray]:
        """The parts of the breach."""
        return dict(zip(self._rules, self._figures[2:], strict=True))

    def worst_row(self, rule: Constraint, place: int) -> int | None:
        """The row of a rule that the start in some place overloads most."""
        row = self._rows.item(self._rules.index(rule), place)
        return None if row < 0 else row


class _Moves:
    """Moves of single tasks, each with the jobs that its tool has before or after it.

    An entry is one such job: its ``move``, its ``option``, and a ``sign``: 1 if it comes, -1 if it goes, 0 if it stays.
    ``companions`` are deferred tasks of the same tool, which start with the one that moves.
    """

    def __init__(self, plan: LoadedPlan, tasks: np.ndarray, starts: np.ndarray, companions: Sequence[int]) -> None:
        compiled, listed = plan.compiled, tasks.tolist()
        self.tasks, self.starts, self.here = tasks, starts, np.array([plan.periods[task] for task in listed])
        self.tools = np.array([compiled.tool_of[task] for task in listed])
        tools, place = np.unique(self.tools, return_inverse=True)
        old = [job for tool in tools.tolist() for job in plan.jobs[tool]]
        pointers = np.cumsum([0, *(len(plan.jobs[tool]) for tool in tools.tolist())])
        move, option = expand(pointers[place], pointers[place + 1])
        periods, shared = (
            np.array([(job.period, len(job.tasks) > 1) for job in old], dtype=int).reshape(-1, 2)[option].T
        )
        moving = starts != self.here
        left, joined = (moving[move] & (periods == own[move]) for own in (self.here, starts))

        # The tasks that start with it, before or after, form their jobs anew. Elsewhere it is a job by itself.
        new, remainders = [], {}
        for number in np.flatnonzero(np.bincount(move, left * (1 + shared)) > 1).tolist():
            if (task := listed[number]) not in remainders:
                period = plan.periods[task]
                mates = [own for own in compiled.tasks_on[compiled.tool_of[task]] if plan.periods[own] == period]
                remainders[task] = compiled.jobs_at([own for own in mates if own != task], period)
            new += [(number, job) for job in remainders[task]]
        joins = np.bincount(move, joined, len(tasks)) + len(companions) > 0
        for number in np.flatnonzero(joins).tolist():
            new += [(number, job) for job in plan.joining([listed[number], *companions], starts.item(number))[1]]
        alone = np.flatnonzero(moving & ~joins & (starts < compiled.deferred))
        singles, candidate = np.unique(tasks[alone], return_inverse=True)
        formed = [*old, *(job for _, job in new)]
        jobs = [(job.tool, job.job_type) for job in formed]
        jobs += [(compiled.tool_of[task], compiled.alone[task]) for task in singles.tolist()]
        self.options = Options(
            compiled,
            jobs,
            np.append(np.arange(len(formed)), len(formed) + candidate),
            np.append(np.array([job.period for job in formed], dtype=int), starts[alone]),
        )
        self.states = np.array([job_type.state for _, job_type in jobs], dtype=int)[self.options.candidate]
        self.move = np.concatenate([move, np.array([number for number, _ in new], dtype=int), alone])
        self.option = np.append(option, np.arange(len(old), len(self.states)))
        self.sign = np.append(-1 * (left | joined), np.ones(len(new) + len(alone), dtype=int))


class DeltaEvaluator(LoadedPlan):
    """Prices other starts of a plan's tasks. Each group of opportunities keeps the one that it has."""

    def __init__(self, compiled: CompiledProblem, periods: Sequence[int]) -> None:
        score, queues = Score(compiled, periods), compiled.queues
        self.compiled, self.periods, self.jobs = compiled, score.periods, score.jobs_by_tool
        self._load, self.load, self.capacity = score.load, score.load.data, compiled.capacity.data
        self._mean, self._lowest = score.availability, score.lowest
        self._rate = queues.by_queue(self._mean, queues.rate)
        self._share = queues.by_queue(self._lowest, queues.share)
        self._chosen = defaultdict(list, {option.tool: [option.span] for option in score.chosen})
        self._uptimes = UptimeTable(compiled.uptimes, self._chosen)
        self._place = {rule: place for place, rule in enumerate(compiled.rules)}
        self._rule_of_limit = np.array([self._place[rule] for rule in compiled.rule_of.values()], dtype=int)

    def changes(self, task: int, periods: Sequence[int] | np.ndarray) -> Changes:
        """What starting a task in each of these periods would do to the plan as it is."""
        return next(self.changes_of({task: periods}))

    def changes_of(self, starts: Mapping[int, Sequence[int] | np.ndarray]) -> Iterator[Changes]:
        """`changes` for each of some tasks, with all the others where they are."""
        compiled, counts = self.compiled, [len(own) for own in starts.values()]
        tasks, periods = np.repeat(list(starts), counts), np.fromiter(chain.from_iterable(starts.values()), int)
        figures, rows = self._figures(tasks, periods)
        for (task, own), first in zip(starts.items(), accumulate(counts, initial=0), strict=False):
            self._starts_and_order(task, own, figures[2:, first:])
        figures[1] = figures[2:].sum(axis=0)
        for first, stop in pairwise(accumulate(counts, initial=0)):
            yield Changes(compiled.rules, figures[:, first:stop], rows[:, first:stop])

    def placings(self, tasks: Sequence[int]) -> Changes:
        """For every start of some tasks that start together on a tool, the change in loss, and their own breach.

        Unlike in `changes`, a rule that they break where they are counts at each other start that breaks it too.
        """
        compiled, here = self.compiled, self.periods[tasks[0]]
        starts = np.arange(compiled.deferred + 1)
        for task in tasks:
            self.move(task, compiled.deferred)
        figures, rows = self._figures(np.full(len(starts), tasks[0]), starts, tasks[1:])
        for task in tasks[1:]:
            paid = compiled.start_costs.total(np.full(len(starts), task), starts)
            figures[0] += paid
        figures[0] -= figures[0, here]
        for rule in compiled.start_rules:
            figures[2 + self._place[rule]] += [sum(rule.start_breach(t, p) for t in tasks) for p in starts.tolist()]
        self._order_of(tasks, figures[2:])
        # What is left of a consolidation may break a rule that the whole keeps.
        figures[2:] -= np.minimum(figures[2:, here, None], 0.0)
        figures[1] = figures[2:].sum(axis=0)
        for task in tasks:
            self.move(task, here)
        return Changes(compiled.rules, figures, rows)

    def move(self, task: int, period: int) -> None:
        if period == self.periods[task]:
            return
        super().move(task, period)
        tool, queues = self.compiled.tool_of[task], self.compiled.queues
        mean, lowest = self.compiled.uptimes[tool].of_jobs(self.jobs[tool], self._chosen[tool])
        self._rate[queues.queue_of[tool]] += queues.rate[tool] * (mean - self._mean[tool])
        self._share[queues.queue_of[tool]] += queues.share[tool] * (lowest - self._lowest[tool])
        self._mean[tool], self._lowest[tool] = mean, lowest

    def _figures(
        self, tasks: np.ndarray, periods: np.ndarray, companions: Sequence[int] = ()
    ) -> tuple[np.ndarray, np.ndarray]:
        """The arrays of `Changes`, without the rules on single starts and the precedences."""
        rules, size = len(self.compiled.rules), max(1, MAX_CELLS // self.compiled.deferred)
        figures, rows = np.zeros((2 + rules, len(tasks))), np.full((rules, len(tasks)), -1)
        for part in (slice(first, first + size) for first in range(0, len(tasks), size)):
            moves, breach = _Moves(self, tasks[part], periods[part], companions), figures[2:, part]
            figures[0, part] = self._own_costs(moves) + self._queues(moves, breach)
            self._limits(moves, breach, rows[:, part])
        return figures, rows

    def _order_of(self, tasks: Sequence[int], breach: np.ndarray) -> None:
        """Adds, for every start of some deferred tasks, the breach of their precedences.

        A job that they join may end at another time. For its precedences it is the change in breach.
        """
        compiled, periods = self.compiled, list(self.periods)
        mates = compiled.tasks_on[compiled.tool_of[tasks[0]]]
        links = dict.fromkeys(pair for task in mates for pair in compiled.precedences_of.get(task, ()))
        lasts = dict(enumerate(periods)) | compiled.last_periods(chain(*self.jobs)) if links else {}
        before = [link.breach(periods, lasts) * {*link[:2]}.isdisjoint(tasks) for link, _ in links]
        for start in range(compiled.deferred + 1) if links else ():
            for task in tasks:
                periods[task] = start
            ends = ChainMap(compiled.last_periods(self.joining(tasks, start)[1]), lasts)
            for (link, rule), old in zip(links, before, strict=True):
                breach[self._place[rule], start] += link.breach(periods, ends) - old

    def _own_costs(self, moves: _Moves) -> np.ndarray:
        count = len(moves.tasks)
        paid = self.compiled.start_costs.total(np.tile(moves.tasks, 2), np.append(moves.starts, moves.here))
        return (
            paid[:count] - paid[count:] + np.bincount(moves.move, moves.sign * moves.options.cost[moves.option], count)
        )

    def _queues(self, moves: _Moves, breach: np.ndarray) -> np.ndarray:
        """The change in the cost of downtime and of WIP. Adds that in the breach of the limits on queues."""
        compiled, queues, count = self.compiled, self.compiled.queues, len(moves.tasks)
        ends, width = moves.options.end[moves.option], compiled.deferred
        stops = np.minimum(np.ceil((ends - INSTANT) / compiled.horizon.period_hours), width).astype(int)
        entry, cells = expand(*(moves.move * width + own for own in (moves.options.period[moves.option], stops)))
        touched = np.zeros(count * width, dtype=bool)
        touched[cells[moves.sign[entry] != 0]] = True
        changed, running = np.flatnonzero(touched), touched[cells] & (moves.sign[entry] >= 0)
        if not len(changed):
            return np.zeros(count)
        (move, period), entry = np.divmod(changed, width), entry[running]
        tool, places = moves.tools[move], np.searchsorted(changed, cells[running])
        mean, lowest = self._uptimes.in_periods(tool, period, places, ends[entry], moves.states[moves.option[entry]])
        gain, q = mean - self._mean[tool, period], queues.queue_of[moves.tools]

        # The first lines are the queues as they are, and then there is one for each move.
        own, line = np.unique(q, return_inverse=True)
        lines = np.append(own, q)
        rate = self._rate[lines]
        rate[len(own) + move, period] += queues.rate[tool] * gain
        wip = closing_wip(queues.supply[lines], rate)
        more = wip[len(own) :] - wip[line]
        if np.isfinite(most := compiled.max_wip.level[lines]).any():
            over = excess(wip, most[:, None]).sum(axis=1)
            breach[self._place[compiled.wip_rule]] += compiled.max_wip.weight[q] * (over[len(own) :] - over[line])
        if (least := compiled.min_share.level[q[move]]).any():
            before = self._share[q[move], period]
            after = before + queues.share[tool] * (lowest - self._lowest[tool, period])
            missing = np.bincount(move, excess(-after, -least) - excess(-before, -least), count)
            breach[self._place[compiled.share_rule]] += compiled.min_share.weight[q] * missing
        waits = compiled.congestion.cost(q[move], period, rate[[line[move], len(own) + move], period])
        downtime = np.bincount(move, compiled.period_value[tool] * gain + waits[0] - waits[1], count)
        return np.einsum("ij,ij->i", more, queues.wip_price[q]) - downtime

    def _limits(self, moves: _Moves, breach: np.ndarray, worst: np.ndarray) -> None:
        """Adds the change in the breach of the limits, and notes the rows that are overloaded most."""
        compiled, options, size = self.compiled, moves.options, max(len(self._load), 1)
        changing = np.flatnonzero(moves.sign)
        entry, run = expand(options.pointers[moves.option[changing]], options.pointers[moves.option[changing] + 1])
        entry = changing[entry]
        place, keys = expand(*(moves.move[entry] * size + own[run] for own in (options.first, options.stop)))
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        change = np.add.reduceat((moves.sign[entry] * options.amount[run])[place[order]], firsts)
        move, row = np.divmod(keys[order[firsts]], size)
        for own in np.flatnonzero(compiled.per_tool[row]).tolist():
            change[own] = self.tool_change(moves.tools.item(move[own]), row.item(own), change.item(own))
        before = self._load[row] - compiled.capacity[row]
        after, before = excess(before + change, 0.0), excess(before, 0.0)
        at = np.flatnonzero(after != before)
        rule = self._rule_of_limit[compiled.limit_of[row[at]]]
        np.add.at(breach, (rule, move[at]), compiled.weight[row[at]] * (after - before)[at])
        rising = np.lexsort((-row[at], after[at]))
        rising = rising[change[at[rising]] > 0]
        worst[rule[rising], move[at[rising]]] = row[at[rising]]
        for incomplete in compiled.incomplete_rules:
            for number, (first, stop) in enumerate(pairwise(np.searchsorted(move, np.arange(len(moves.tasks) + 1)))):
                usage = dict(zip(row[first:stop].tolist(), change[first:stop].tolist(), strict=True))
                breach[self._place[incomplete], number] += self.undeclared_change(incomplete, usage)

    def _starts_and_order(self, task: int, starts: Sequence[int] | np.ndarray, breach: np.ndarray) -> None:
        """Adds the change in the breach of the rules on single starts, and of the precedences."""
        here = self.periods[task]
        for rule in self.compiled.start_rules:
            now = rule.start_breach(task, here)
            if any(changes := [rule.start_breach(task, period) - now for period in starts]):
                breach[self._place[rule], : len(starts)] += changes
        if self._from_end:  # the jobs that it leaves or joins end at another time
            LoadedPlan.move(self, task, self.compiled.deferred)
        if self._from_end or task in self.compiled.precedences_of:
            for rule, amount in self.precedence_excess(task, here):
                if amount:
                    breach[self._place[rule], : len(starts)] -= amount
            for place, period in enumerate(starts):
                for rule, amount in self.precedence_excess(task, int(period)):
                    if amount:
                        breach[self._place[rule], place] += amount
        if self._from_end:
            LoadedPlan.move(self, task, here)
