"""Joint production and repair of a wearing make-to-stock machine with lost sales (Iravani and Duenyas 2002).

The state is the stock and the machine's condition. Repairs are pre-emptive: the action depends on the state alone, so
a repair is dropped if demand takes the stock to where producing is better.
"""

from dataclasses import dataclass
from functools import cached_property
from random import Random
from typing import TYPE_CHECKING, Annotated

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from policies import thresholds
from policies.condition_chain import ConditionChain
from policies.curves import FixedInterval
from policies.decision_process import DecisionProcess
from policies.errors import PolicyError
from policies.markov import Floats, Integers, jump_chain, stationary_distribution
from policies.mdp import Solution, solve_average
from policies.model import Model
from policies.parameters import About
from policies.plots import policy_map
from policies.thresholds import Market, ThresholdPolicy
from policies.truncation import SolverReport, check_size, widen_until_stable
from policies.wear import Tick, Wear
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


@dataclass(frozen=True, eq=False)
class _Solved:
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

    @cached_property
    def producing(self) -> Floats:
        """By stock and working condition, whether a machine that has to wait for its PM produces.

        One that the policy would repair goes on up to the highest stock that any condition makes.
        """
        most = self.stops.max()
        actions, stocks = self.actions[: most + 2, :-1], np.arange(most + 2)[: len(self.actions), None]
        return 1.0 * ((actions != IDLE) & (stocks < most))

    def renewals(self, repair_rates: Floats) -> Floats:
        """The distribution of the stock when a repair ends."""
        pairs = self.solution.pairs
        shares = stationary_distribution(self.process.transitions[pairs], self.process.times[pairs])
        ends = (shares.reshape(self.actions.shape) * (self.actions == REPAIR)) @ repair_rates
        return ends / ends.sum()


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

    def wear(self) -> Wear:
        production, wear, repair, cost = self._machine
        return Wear(
            paces=tuple(wear[:-1]),
            pm_times=tuple(1 / repair[:-1]),
            pm_costs=tuple(cost[:-1] / repair[:-1]),
            failure_cost=cost[-1] / repair[-1],
            repair_time=1 / repair[-1],
            inventory=_Inventory(self._market, production, self._optimum[0].producing),
        )

    def _window(self, state: ToolState | None, tolerance: float) -> Window | None:
        count, seen = self._conditions, state and state.condition
        if seen and seen > count:
            raise PolicyError(f"the model has {count} conditions, so none is {seen}", parameter=_LISTS[0])
        if self._optimum[0].cost_rate >= self.demand_rate * self.lost_sale_cost * (1 - 1e-9):
            return None  # the machine is not worth keeping up
        chain, interval = self._fixed_dates
        if state is None:
            return interval.window(tolerance)
        if seen == count:
            return Window(earliest=state.age, due=state.age, latest=state.age, reason="the machine has failed")
        stock, start = max(round(state.wip / self.wip_per_job), 0), np.zeros(self._optimum[0].producing.shape)
        level = min(stock, len(start) - 1)  # the machine idles while any more is sold
        start[level] = np.eye(count - 1)[seen - 1] if seen else chain.survivors(state.age).reshape(start.shape).sum(0)
        today = chain.outlook(start.ravel(), state.age + (stock - level) / self.demand_rate)
        if seen:
            return interval.window_seen(tolerance, today, state=f"in condition {seen} at a stock of {stock}")
        return interval.window(tolerance, today, now=state.age, state=f"today's stock of {stock}")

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
    def _fixed_dates(self) -> tuple[ConditionChain, FixedInterval]:
        """A repair, planned or not, is seen through. What follows it has the optimum's relative value."""
        solved, (production, wear, repair, cost) = self._optimum[0], self._machine
        stocks, count = solved.producing.shape
        values = solved.solution.values.reshape(-1, count + 1)[:stocks, 0]
        running = self.holding_cost * np.arange(stocks) + self.demand_rate * self.lost_sale_cost * np.eye(1, stocks)[0]
        selling = self.demand_rate * sparse.eye_array(stocks, k=-1)
        stops = np.empty((stocks, count + 1))
        for condition, rate in enumerate(repair):
            leaving = sparse.diags_array(selling.sum(axis=1) + rate)
            stops[:, condition] = spsolve((leaving - selling).tocsr(), running + cost[condition] + rate * values)
        making, wearing = solved.producing * production[:-1], solved.producing * wear[:-1]
        failing = wearing * (np.arange(count) == count - 1)
        size = stocks * count
        rates = sparse.kron(selling, sparse.eye_array(count)) + _band(making, count) + _band(wearing - failing, 1)
        chain = ConditionChain(
            rates.tocsr(),
            failing.ravel(),
            running=np.repeat(running, count),
            pm=(stops[:, :-1].ravel(), np.resize(1 / repair[:-1], size)),
            repair=(np.repeat(stops[:, -1], count), 1 / repair[-1]),
            horizon=15 * float(np.maximum(production[:-1] / self.demand_rate, 1) @ (1 / wear[:-1])),
        )
        start = np.zeros((stocks, count))
        start[:, 0] = solved.renewals(repair)[:stocks]
        fresh = chain.outlook(start.ravel())
        return chain, FixedInterval(fresh._replace(cost=fresh.cost - start[:, 0] @ values))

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


def _band(rates: Floats, step: int) -> sparse.dia_array:
    """The rates of moving so many states on."""
    return sparse.diags_array(rates.ravel()[:-step], offsets=step, shape=(rates.size, rates.size))


@dataclass(frozen=True, eq=False)
class _Inventory:
    """Ticks come at one rate whatever the state, and each may be a demand or a unit made."""

    market: Market
    production: Floats
    producing: Floats

    @cached_property
    def _rate(self) -> float:
        return self.market[0] + float(self.production.max())

    def wait(self, random: Random) -> float:
        return random.expovariate(self._rate)

    def tick(self, random: Random, stock: int, age: float, condition: int, up: bool) -> Tick:
        (demand, holding, lost_sale), rate = self.market, self._rate
        working, draw = up and stock < len(self.producing) and self.producing.item(stock, condition), random.random()
        made = working and 0 <= draw * rate - demand < self.production.item(condition)
        cost = (holding * stock + demand * lost_sale * (stock == 0)) / rate
        return Tick(max(stock - (draw * rate < demand), 0) + bool(made), working / rate, cost)
