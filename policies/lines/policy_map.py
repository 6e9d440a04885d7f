"""Where the optimal policy of a wearing line departs from each machine's own control limit (Gu, section 4.5.1)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from policies.lines.exponential_integrator import Array
from policies.lines.wearing_line import MAINTAIN, OptimalPolicy
from policies.lines.wearing_machine import Machine


@dataclass(frozen=True, kw_only=True)
class PmTiming:
    """The shares of a machine's maintenance that begin before, at and after its control limit."""

    machine: int
    advanced: float
    at_limit: float
    postponed: float


@dataclass(frozen=True, kw_only=True)
class Departure:
    """A region in which the policy `advances` or `postpones` a machine's PM, to the condition `limit`.

    It is a range of `levels` of the buffer to the `neighbour`, and a range of either that machine's `conditions` or its
    `slots_left` of maintenance. Ranges include both ends. Any other machine is new, and any other buffer half full.
    """

    machine: int
    action: str
    limit: int
    neighbour: int
    conditions: tuple[int, int] | None
    slots_left: tuple[int, int] | None
    levels: tuple[int, int]


@dataclass(frozen=True, kw_only=True)
class PolicyMap:
    """Reads an optimal policy. Machines count from 0 in arguments, and from 1 in results."""

    machines: Sequence[Machine]
    capacities: Sequence[int]
    limits: Sequence[int]
    policy: OptimalPolicy

    def limit(self, machine: int, states: Sequence[int], levels: Sequence[int]) -> int:
        """The first condition at which the machine is maintained, given the others' states and the levels."""
        conditions = self.machines[machine].conditions
        where = [slice(conditions) if m == machine else state for m, state in enumerate(states)]
        maintained = self.policy.actions[machine][(*where, *levels)] == MAINTAIN
        return int(np.append(maintained, True).argmax()) + 1

    def limits_beside(self, machine: int, neighbour: int) -> Array:
        """The limit by the level between two neighbours (rows) and the neighbour's state (columns).

        Any other machine is new, and any other buffer half full.
        """
        between = min(machine, neighbour)
        states, levels = [0] * len(self.machines), [capacity // 2 for capacity in self.capacities]
        table = np.empty((self.capacities[between] + 1, self.machines[neighbour].states), int)
        for level, state in np.ndindex(*table.shape):
            levels[between], states[neighbour] = level, state
            table[level, state] = self.limit(machine, states, levels)
        return table

    def timing(self, machine: int) -> PmTiming:
        own = self.machines[machine]
        actions, visits = (np.moveaxis(by[machine], machine, 0) for by in (self.policy.actions, self.policy.visits))
        begun = (visits * (actions == MAINTAIN)).reshape(len(visits), -1).sum(axis=1)[: own.conditions]
        # Every repair passes through the last slot of maintenance, and so does every PM of more than one slot.
        lasting = begun[1:] @ (np.array(own.durations[:-1]) > 1)
        shares = np.append(begun, max(0.0, visits[own.states - 1].sum() - lasting))
        shares = np.round(shares / shares.sum(), 9)
        limit = self.limits[machine] - 1
        return PmTiming(
            machine=machine + 1,
            advanced=float(shares[:limit].sum()),
            at_limit=float(shares[limit]),
            postponed=float(shares[limit + 1 :].sum()),
        )

    def departures(self, machine: int) -> Iterator[Departure]:
        """The regions of `limits_beside` each neighbour that differ from the machine's own limit."""
        for neighbour in (m for m in (machine - 1, machine + 1) if 0 <= m < len(self.machines)):
            table, working = self.limits_beside(machine, neighbour), self.machines[neighbour].conditions
            for is_down, part in ((False, table[:, :working]), (True, table[:, : working - 1 : -1])):
                for limit, (first, last), levels in _rectangles(part):
                    if limit != self.limits[machine]:
                        yield Departure(
                            machine=machine + 1,
                            action="advances" if limit < self.limits[machine] else "postpones",
                            limit=limit,
                            neighbour=neighbour + 1,
                            conditions=None if is_down else (first + 1, last + 1),
                            slots_left=(first + 1, last + 1) if is_down else None,
                            levels=levels,
                        )


def _rectangles(table: Array) -> Iterator[tuple[int, tuple[int, int], tuple[int, int]]]:
    """Cover a table with blocks of one value: the value, its first and last column, and its first and last row."""
    rows_of = defaultdict(list)
    for row, values in enumerate(table.tolist()):
        for value, run in groupby(range(len(values)), values.__getitem__):
            columns = list(run)
            rows_of[value, (columns[0], columns[-1])].append(row)
    for (value, span), rows in sorted(rows_of.items()):
        for block in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
            yield value, span, (int(block[0]), int(block[-1]))
