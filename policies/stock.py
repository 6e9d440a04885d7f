"""Joint production and repair of a wearing make-to-stock machine with lost sales (Iravani and Duenyas 2002).

The state is the stock and the machine's condition. Repairs are pre-emptive: the action depends on the state alone, so
a repair is dropped if demand takes the stock to where producing is better.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, NamedTuple

import numpy as np
from scipy import sparse

from policies import thresholds
from policies.decision_process import DecisionProcess
from policies.errors import PolicyError
from policies.markov import Floats, Integers, jump_chain, passage_times
from policies.mdp import Solution, solve_average
from policies.model import Model
from policies.parameters import About
from policies.plots import policy_map
from policies.thresholds import Market, ThresholdPolicy
from policies.truncation import SolverReport, check_size, widen_until_stable
from policies.window import ToolState, Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes

REPAIR, IDLE, PRODUCE = -1, 0, 1

_LISTS = ("production_rates", "wear_rates", "repair_rates", "repair_costs")  # in the order of a machine's rows


@dataclass(frozen=True, kw_only=True)
class StockResult:
    """The optimal policy and three simpler ones. `actions` holds, by stock and condition, 1 produce, 0 idle, -1 repair.

    In each condition the machine produces up to `stop_stocks`, and is repaired from `repair_stocks` (None: never). A
    simpler policy is None if it was not asked for, or if its search would take minutes.
    """

    cost_rate: float
    given_cost_rate: float | None
    conditions: tuple[int, ...]
    stop_stocks: tuple[int, ...]
    repair_stocks: tuple[int | None, ...]
    double_threshold: ThresholdPolicy | None
    heuristic: ThresholdPolicy | None
    single_threshold: ThresholdPolicy | None
    actions: tuple[tuple[int, ...], ...]
    solver: SolverReport


class _Solved(NamedTuple):
    process: DecisionProcess
    solution: Solution
    conditions: int

    @property
    def cost_rate(self) -> float:
        return self.solution.gain or 0.0

    @property
    def actions(self) -> Integers:
        """By stock and condition."""
        return self.solution.actions.reshape(-1, self.conditions)

    @property
    def stops(self) -> Integers:
        """The stock at which production stops, by condition."""
        return np.argmax(self.actions != PRODUCE, axis=0)


@dataclass(frozen=True, kw_only=True)
class StockModel(Model):
    """A machine makes to stock and wears through conditions 1, 2... as it produces; in the last it has failed.

    Finds when to produce, idle or repair for the lowest cost per unit of time, and three simpler policies. Lists have
    one entry per condition, or one for all. Under thresholds K,L,M,N, conditions up to K produce until the stock is M;
    the next produce until it is N and are then repaired; condition L is repaired at once.

    Example: stock demand_rate=8 production_rates=10,10,8,6,0 wear_rates=0.5 repair_rates=5 repair_costs=20
    holding_cost=1 lost_sale_cost=10
    """

    demand_rate: Annotated[float, About("Units demanded per unit of time (Poisson).", unit="rate", above=0)]
    production_rates: Annotated[tuple[float, ...], About("Units made per unit of time.", unit="rate", minimum=0)]
    wear_rates: Annotated[tuple[float, ...], About("Rates of moving to the next condition.", unit="rate", minimum=0)]
    repair_rates: Annotated[tuple[float, ...], About("One over the mean repair time.", unit="rate", above=0)]
    repair_costs: Annotated[tuple[float, ...], About("Cost per unit of time in repair.", unit="rate", minimum=0)]
    holding_cost: Annotated[float, About("Cost per unit in stock and unit of time.", unit="rate", above=0)]
    lost_sale_cost: Annotated[float, About("Cost per unit of demand that finds no stock.", above=0)]
    thresholds: Annotated[bool, About("Whether to search the three simpler policies too.")] = True
    given_thresholds: Annotated[
        tuple[int, ...], About("A policy K,L,M,N to price; no N if K is L-1.", minimum=0, maximum=100_000)
    ] = ()
    wip_per_job: Annotated[float, About("For windows: how much of a tool's WIP makes one unit.", above=0)] = 1.0

    def _check(self) -> None:
        count = self._conditions
        if not 2 <= count <= 200:
            raise PolicyError("the lists must describe 2 to 200 conditions, the last failed", parameter=_LISTS[0])
        for name in _LISTS:
            if len(getattr(self, name)) not in (1, count):
                problem = f"{name} has {len(getattr(self, name))} entries, but needs 1 or {count}, one per condition"
                raise PolicyError(problem, parameter=name)
        if not self._machine[thresholds.WEAR, :-1].all():
            raise PolicyError("wear_rates must be above 0 in every condition but the last", parameter="wear_rates")
        rates = np.append(self._machine[: thresholds.REPAIR_COST], self.demand_rate)
        if rates.max() > 1e9 * rates[rates > 0].min():
            raise PolicyError("the rates differ by more than a factor of 1e9; check their units", parameter=_LISTS[1])
        if given := self.given_thresholds:
            complete = len(given) == 4 or (len(given) == 3 and given[1] == given[0] + 1)
            if not (complete and 1 <= given[0] < given[1] <= count):
                problem = f"given_thresholds must be K,L,M,N with 1 <= K < L <= {count}; N may be left out if K is L-1"
                raise PolicyError(problem, parameter="given_thresholds")

    def solve(self) -> StockResult:
        solved, change = self._optimum
        stops = solved.stops
        actions = solved.actions[: stops.max() + 1]
        machine, market, cap = self._machine, self._market, min(int(1.4 * stops.max()) + 6, 60)
        return StockResult(
            cost_rate=solved.cost_rate,
            given_cost_rate=self._given_cost() if self.given_thresholds else None,
            conditions=tuple(range(1, self._conditions + 1)),
            stop_stocks=tuple(stops.tolist()),
            repair_stocks=tuple(int(np.argmax(column)) if column.any() else None for column in (actions == REPAIR).T),
            double_threshold=thresholds.best_double_threshold(machine, market, cap) if self.thresholds else None,
            heuristic=thresholds.three_state_heuristic(machine, market, cap) if self.thresholds else None,
            single_threshold=thresholds.single_threshold(machine, market) if self.thresholds else None,
            actions=tuple(map(tuple, actions.tolist())),
            solver=SolverReport.of(solved.solution, change),
        )

    def plot(self, axes: "Axes") -> None:
        solved = self._optimum[0]
        stocks = np.arange(min(solved.stops.max() + 3, len(solved.actions)))
        names = {REPAIR: "repair", IDLE: "idle", PRODUCE: "produce"}
        policy_map(axes, solved.actions[stocks], names.__getitem__, stocks, np.arange(1, self._conditions + 1))
        axes.set(xlabel="Stock", ylabel="Condition (the last is failed)")

    def _window(self, state: ToolState, tolerance: float) -> Window | None:
        count, stock = self._conditions, max(round(state.wip / self.wip_per_job), 0)
        if (state.condition or 1) > count:
            raise PolicyError(f"the model has {count} conditions, so none is {state.condition}", parameter=_LISTS[0])
        solved = self._optimum[0]
        if solved.cost_rate >= self.demand_rate * self.lost_sale_cost * (1 - 1e-9):
            return None  # the machine is not worth keeping up
        level = min(stock, int(solved.stops.max()))  # from here up, the machine is repaired or idles
        start, origin = level * count + (state.condition or 1) - 1, state.age if state.condition else 0
        selling = (stock - level) / self.demand_rate * (solved.solution.actions[start] == IDLE)
        earliest, due, latest = (float(times[start] and times[start] + selling) for times in self._passages)
        earliest, latest = min(earliest, due * max(1 - tolerance, 0)), max(latest, due * (1 + tolerance))
        reason = f"expected time to repair from condition {state.condition or 1} at a stock of {stock}"
        return Window(earliest=origin + earliest, due=origin + due, latest=origin + latest, reason=reason)

    @property
    def _conditions(self) -> int:
        return max(len(getattr(self, name)) for name in _LISTS)

    @cached_property
    def _machine(self) -> Floats:
        return np.array([np.broadcast_to(getattr(self, name), self._conditions) for name in _LISTS])

    @property
    def _market(self) -> Market:
        return Market(self.demand_rate, self.holding_cost, self.lost_sale_cost)

    def _given_cost(self) -> float:
        good, worn, idle_at, *repair_at = self.given_thresholds
        return thresholds.policy_cost(self._machine, self._market, good, worn, idle_at, next(iter(repair_at), None))

    @cached_property
    def _optimum(self) -> tuple[_Solved, float]:
        def figures(solved: _Solved) -> list[float]:
            """The cost, and the stock at which production stops: a rarely reached one hardly shows in the cost."""
            return [solved.cost_rate, solved.cost_rate * min(solved.stops.max() / 1000, 1)]

        return widen_until_stable(self._solve, figures, 16)

    @cached_property
    def _passages(self) -> list[Floats]:
        return _repair_passages(self._optimum[0])

    def _solve(self, cap: int) -> _Solved:
        process = self._process(cap)
        return _Solved(process, solve_average(process).require_convergence(), self._conditions)

    def _process(self, cap: int) -> DecisionProcess:
        count = self._conditions
        size = (cap + 1) * count
        check_size(size, "count the stock in larger units")
        every = np.arange(size)
        stock, condition = np.divmod(every, count)
        production, wear, repair, repair_cost = self._machine[:, condition]
        running = self.holding_cost * stock + self.demand_rate * self.lost_sale_cost * (stock == 0)

        def flow(rates: Floats | float, targets: Integers) -> sparse.csr_array:
            return sparse.csr_array((np.broadcast_to(rates, size), (every, targets % size)), shape=(size, size))

        demand = flow(self.demand_rate, every - count * (stock > 0))
        making = demand + flow(production * (stock < cap), every + count) + flow(wear, every + 1)
        options = {
            PRODUCE: (np.flatnonzero(condition < count - 1), making, running),
            IDLE: (every, demand, running),
            REPAIR: (np.flatnonzero(condition > 0), demand + flow(repair, stock * count), running + repair_cost),
        }
        transitions, durations = jump_chain(sparse.vstack([rates[states] for states, rates, _ in options.values()]))
        return DecisionProcess.from_pairs(
            states=np.concatenate([states for states, _, _ in options.values()]),
            actions=np.repeat(list(options), [len(states) for states, _, _ in options.values()]),
            costs=np.concatenate([costs[states] for states, _, costs in options.values()]) * durations,
            transitions=transitions,
            durations=durations,
        )


def _repair_passages(solved: _Solved) -> list[Floats]:
    """Mean times from each state until a repair can first pay, until it starts, and until it pays at any stock.

    For the last, a machine that would be repaired goes on producing. A failed machine counts as due.
    """
    process, solution, count = solved
    reachable = solved.actions[: solved.stops.max() + 1] == REPAIR
    condition = np.arange(process.size) % count
    reachable[:, -1] = True
    first, always = np.argmax(reachable.any(axis=0)), np.argmax(reachable[0])
    repairs = (solution.actions == REPAIR) | (condition == count - 1)
    carry_on = process.pairs_of(np.where(repairs & (condition < count - 1), PRODUCE, solution.actions))
    return [
        passage_times(process.transitions[carry_on], targets, process.times[carry_on])
        for targets in (repairs | (condition >= first), repairs, condition >= always)
    ]
