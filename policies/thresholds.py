"""Exact costs of double-threshold policies for the `stock` model, and the searches over them.

Under the policy (K, L, M, N) a machine in conditions 1..K produces while the stock is below M and otherwise idles; in
K+1..L-1 it produces while the stock is below N and is otherwise repaired; in L it is repaired.

The stock moves one unit at a time, so the chain can be folded up from its top level: each level needs only how the
excursions above it end, what they cost and how long they last. It can be folded from the bottom in the same way. What
lies above the lower threshold depends only on M - N, and what lies below only on that threshold, so one small linear
system prices each (M, N).
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from policies.markov import Floats

PRODUCTION, WEAR, REPAIR, REPAIR_COST = range(4)  # the rows of a machine, whose columns are its conditions

_MAX_WORK = 4e8  # in entries of the small systems; some tens of seconds


class Market(NamedTuple):
    demand_rate: float
    holding_cost: float
    lost_sale_cost: float


@dataclass(frozen=True, kw_only=True)
class ThresholdPolicy:
    """Iravani and Duenyas's (K, L, M, N), in that order, and the exact cost. There is no N where K = L - 1."""

    last_good_condition: int
    repair_condition: int
    idle_stock: int
    repair_stock: int | None
    cost_rate: float


class _Excursion(NamedTuple):
    """From entering a level in each condition until the stock falls below it. Holding is counted above that level."""

    ends: Floats  # the chance of each condition at the end
    totals: Floats  # cost and time, side by side


def policy_cost(machine: Floats, market: Market, good: int, worn: int, idle_at: int, repair_at: int | None) -> float:
    """Return the exact cost per unit of time of the policy (K, L, M, N)."""
    if idle_at == 0:
        return market.demand_rate * market.lost_sale_cost  # the machine never runs, so it never wears
    if repair_at == 0:
        worn = good + 1
    stops = np.where(np.arange(worn) < good, idle_at, repair_at or 0)
    stops[-1] = 0
    chain = _Chain(machine[None, :, :worn], np.array([good]), market)
    above = chain.nothing
    for level in range(stops.max(), 0, -1):
        above = chain.fold(above, level < stops)
    return float(chain.close(above)[0])


def best_double_threshold(machine: Floats, market: Market, cap: int) -> ThresholdPolicy | None:
    """Search every K < L, and M and N from `cap` up until more room gains nothing. None if that is too much work."""
    conditions = machine.shape[1]
    groups = [([(good, worn) for good in range(1, worn)], worn) for worn in range(2, conditions + 1)]

    def tables(cap: int) -> Iterable[tuple[tuple[int, int], Floats]]:
        for pairs, worn in groups:
            chain = _Chain(np.tile(machine[:, :worn], (len(pairs), 1, 1)), np.arange(1, worn), market)
            yield from zip(pairs, chain.table(cap), strict=True)

    return _search(machine, market, tables, cap, sum(len(pairs) * (worn + 3) ** 2 for pairs, worn in groups))


def three_state_heuristic(machine: Floats, market: Market, cap: int) -> ThresholdPolicy | None:
    """Choose as if conditions 1..K and K+1..L-1 were one condition each. The cost is that in the full model."""
    conditions = range(1, machine.shape[1] + 1)
    pairs = [(good, worn) for worn in conditions for good in range(1, worn)]

    def tables(cap: int) -> Iterable[tuple[tuple[int, int], Floats]]:
        for gap in (False, True):
            if chosen := [(good, worn) for good, worn in pairs if (worn > good + 1) == gap]:
                merged = np.array([_merged(machine, *pair) for pair in chosen])
                yield from zip(chosen, _Chain(merged, np.ones(len(chosen), dtype=int), market).table(cap), strict=True)

    return _search(machine, market, tables, cap, len(pairs) * 36)


def single_threshold(machine: Floats, market: Market) -> ThresholdPolicy:
    """Choose L for the lowest repair cost alone, then the best M for that L."""
    uptimes = np.cumsum(1 / machine[WEAR, :-1])
    worn = 2 + int(np.argmin(machine[REPAIR_COST, 1:] / (1 + machine[REPAIR, 1:] * uptimes)))
    chain = _Chain(machine[None, :, :worn], np.array([worn - 1]), market)
    costs, above = [policy_cost(machine, market, worn - 1, worn, 0, None)], chain.fold(chain.nothing, False)
    while len(costs) < 2 * _first_lowest(np.array(costs)) + 16:
        costs.append(float(chain.close(above)[0]))
        above = chain.fold(above, True)
    return _priced(machine, market, worn - 1, worn, _first_lowest(np.array(costs)), None)


def _search(machine: Floats, market: Market, tables: Callable, cap: int, work: int) -> ThresholdPolicy | None:
    while 2 * work * cap**2 <= _MAX_WORK:
        pairs, costs = zip(*tables(cap), strict=True)
        table, inner = np.array(costs), 3 * cap // 4
        if table[:, :inner, :inner].min() <= table.min() * (1 + 1e-9):
            row, idle_at, repair_at = np.unravel_index(_first_lowest(table.ravel()), table.shape)
            good, worn = pairs[row]
            best = _priced(machine, market, good, worn, int(idle_at) + 1, int(repair_at) + 1)
            never = _priced(machine, market, 1, 2, 0, None)
            return best if best.cost_rate < never.cost_rate else never
        cap += cap // 2
    return None


def _first_lowest(costs: Floats) -> int:
    return int(np.argmax(costs <= np.nanmin(costs) * (1 + 1e-10)))


def _priced(machine: Floats, market: Market, good: int, worn: int, idle_at: int, stop: int | None) -> ThresholdPolicy:
    repair_at = stop if worn > good + 1 else None
    return ThresholdPolicy(
        last_good_condition=good,
        repair_condition=worn,
        idle_stock=idle_at,
        repair_stock=repair_at,
        cost_rate=policy_cost(machine, market, good, worn, idle_at, repair_at),
    )


def _merged(machine: Floats, good: int, worn: int) -> Floats:
    """Rates and costs are averaged, but the time to wear through a set of conditions is their sum."""
    parts = [part for part in (machine[:, :good], machine[:, good : worn - 1]) if part.size]
    merged = np.column_stack([*(part.mean(axis=1) for part in parts), machine[:, worn - 1]])
    merged[WEAR, :-1] = [1 / np.sum(1 / part[WEAR]) for part in parts]
    return merged


class _Chain:
    """A batch of machines with the same number of conditions, the last of which is L; each has its own K."""

    def __init__(self, machines: Floats, good: np.ndarray, market: Market) -> None:
        count, _, self.size = machines.shape
        self.rates, self.market = machines.transpose(1, 0, 2), market
        self.good = np.arange(self.size) < good[:, None]
        self.nothing = _Excursion(np.zeros((count, self.size, self.size)), np.zeros((count, self.size, 2)))

    def table(self, cap: int) -> Floats:
        """Costs by machine, M and N, both from 1 to `cap`."""
        alone = np.array([self.good, ~self.good])  # who still produces above the lower threshold: M > N, or N > M
        tops = [_Excursion(*(np.array([part, part]) for part in self.fold(self.nothing, False)))]
        for _ in range(1, cap):
            tops.append(self.fold(tops[-1], alone))
        generator, flows = self._level(_Excursion(*map(np.array, zip(*tops, strict=True))), True)  # by |M - N| and sign
        table = np.empty((len(self.good), cap, cap))
        with np.errstate(over="ignore", invalid="ignore"):  # a stock that is all but never reached takes for ever
            for level, (returns, spent) in enumerate(self._dips(cap)):
                totals = flows[: cap - level] + spent
                totals[..., 0] += self.market.holding_cost * level * flows[: cap - level, ..., 1]
                costs = self._cost_rate(generator[: cap - level] + returns, totals)
                table[:, level:, level], table[:, level, level:] = costs[:, 0].T, costs[:, 1].T
        return np.where(np.isfinite(table) & (table > 0), table, np.inf)

    def fold(self, above: _Excursion, producing: np.ndarray | bool) -> _Excursion:
        """Add one level beneath those folded so far."""
        generator, flows = self._level(above, producing)
        stays = np.linalg.inv(self.market.demand_rate * np.eye(self.size) - generator)
        return _Excursion(self.market.demand_rate * stays, stays @ flows)

    def close(self, above: _Excursion) -> Floats:
        """Add the empty stock, where sales are lost, and return the cost per unit of time."""
        generator, flows = self._level(above, True)
        flows[..., 0] += self.market.demand_rate * self.market.lost_sale_cost
        return self._cost_rate(generator, flows)

    def _cost_rate(self, generator: Floats, flows: Floats) -> Floats:
        generator[..., 0] = self.market.demand_rate  # one balance equation gives way to the scale of the solution
        shares = np.linalg.solve(generator.swapaxes(-1, -2), np.eye(self.size)[0])
        cost, time = np.einsum("...i,...ij->j...", shares, flows)
        return cost / time

    def _dips(self, cap: int) -> Iterator[tuple[Floats, Floats]]:
        """What falling below the stock 0, 1... adds to that level's generator and flows, if all produce down there."""
        generator, flows = self._level(self.nothing, True)
        demand, identity = self.market.demand_rate, np.eye(self.size)
        slowest = 1e-12 * max(self.rates[:REPAIR_COST].max(), demand)  # so that every dip ends
        rises = np.maximum(self.rates[PRODUCTION], slowest)[:, None, :] * (np.arange(self.size) < self.size - 1)
        returns, spent = np.zeros_like(generator), np.array([demand * self.market.lost_sale_cost, 0])
        for level in range(cap):
            yield returns, spent
            stays = np.linalg.inv(rises * identity - generator - returns)
            returns = demand * stays * rises * (1 - identity)
            returns -= identity * returns.sum(axis=-1, keepdims=True)
            spent = demand * stays @ (flows + spent + [self.market.holding_cost * level, 0])

    def _level(self, above: _Excursion, producing: np.ndarray | bool) -> tuple[Floats, Floats]:
        """The generator of the condition at one level of stock, and the cost and time per unit spent there."""
        index = np.arange(self.size)
        runs = producing & (index < self.size - 1)
        repaired = ~runs & ~self.good
        rises = (self.rates[PRODUCTION] * runs)[..., None]
        generator = rises * above.ends
        generator[..., index[:-1], index[1:]] += (self.rates[WEAR] * runs)[..., :-1]
        generator[..., 0] += self.rates[REPAIR] * repaired
        generator[..., index, index] = 0
        generator[..., index, index] = -generator.sum(axis=-1)  # not by subtraction, whose error would grow by level
        flows = rises * above.totals
        flows[..., 0] += self.market.holding_cost * flows[..., 1] + self.rates[REPAIR_COST] * repaired
        flows[..., 1] += 1
        return generator, flows
