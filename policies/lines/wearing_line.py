"""A serial line of wearing machines as a Markov decision process (Gu, section 4.4).

Within a slot the machines decide from last to first, and each sees whether those after it worked. Listing the joint
actions would take 3^7 for three machines, so a slot is kept as a chain of small turns instead. A machine that has
worked waits in an extra state until the end of the slot, when it may wear.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from policies.errors import PolicyError
from policies.lines.checks import refuse_large
from policies.lines.cycles import CycleSolver
from policies.lines.exponential_integrator import Array
from policies.lines.wearing_machine import Machine
from policies.markov import stationary_distribution
from policies.mdp import DecisionProcess, solve_average

RUN, MAINTAIN, STOP = range(3)
MOST_STATES = 1_500_000
MOST_FACTORISED = 8_000
RATE_ERROR = 1e-8
SWEEPS = 20
MOST_IMPROVEMENTS = 60


def count_states(machines: Sequence[Machine], capacities: Sequence[int]) -> int:
    return math.prod(machine.states for machine in machines) * math.prod(capacity + 1 for capacity in capacities)


class _Turn:
    """One machine's move. `idle` is where each state leads if it makes no part; the rest is for the states `up`."""

    def __init__(self, machines: Sequence[Machine], capacities: Sequence[int], index: int) -> None:
        machine, count = machines[index], len(machines)
        levels = [capacity + 1 for capacity in capacities]
        self.shape = [m.states + m.conditions * (i > index) for i, m in enumerate(machines)] + levels
        after = [m.states + m.conditions * (i >= index) for i, m in enumerate(machines)] + levels
        self.size_after = math.prod(after)
        strides = [math.prod(after[axis + 1 :]) for axis in range(len(after))]
        axes = np.indices(self.shape, dtype=np.int32, sparse=True)
        others = sum(axes[axis] * strides[axis] for axis in range(len(after)) if axis != index)
        state, stride = axes[index], strides[index]
        is_up = np.broadcast_to(state < machine.conditions, self.shape)
        self.idle = (
            others + stride * np.where(state < machine.conditions, state, (state + 1) % machine.states)
        ).ravel()
        self.up = np.flatnonzero(is_up)

        condition = np.broadcast_to(state, self.shape)[is_up]
        self.stopped = self.idle[self.up]
        begun = np.array([0, *((machine.states - slots + 1) % machine.states for slots in machine.durations[:-1])])
        self.maintained = self.stopped + stride * (begun[condition] - condition)
        self.is_new = condition == 0
        free, moved = np.ones(len(self.up), bool), stride * machine.states
        if index > 0:
            free &= np.broadcast_to(axes[count + index - 1] > 0, self.shape)[is_up]
            moved -= strides[count + index - 1]
        if index < count - 1:
            free &= np.broadcast_to(axes[count + index] < capacities[index], self.shape)[is_up]
            moved += strides[count + index]
        self.chance = free * (1 - np.array(machine.failure_probabilities)[condition])
        self.worked = self.stopped + free * moved

    def options(self, values: Array, reward: float) -> list[Array]:
        """The value of each action in the states `up`, from the values after the turn."""
        stop = values[self.stopped]
        run = stop + self.chance * (reward + values[self.worked] - stop)
        return [run, np.where(self.is_new, -np.inf, values[self.maintained]), stop]

    def matrix(self, actions: Array) -> tuple[sparse.csr_array, Array]:
        """The turn's transitions under these actions, and the chance that the machine makes a part."""
        size = len(self.idle)
        works, targets = np.zeros(size), np.repeat(self.idle, 2).reshape(size, 2)
        works[self.up] = np.where(actions == RUN, self.chance, 0)
        targets[self.up, 0] = np.where(actions == MAINTAIN, self.maintained, self.stopped)
        targets[self.up, 1] = self.worked
        chances = np.stack([1 - works, works], axis=1)
        starts = np.arange(0, 2 * size + 1, 2, dtype=np.int32)
        matrix = sparse.csr_array((chances.ravel(), targets.ravel(), starts), shape=(size, self.size_after))
        matrix.eliminate_zeros()
        return matrix, works


def _wear(machine: Machine) -> sparse.csr_array:
    """The end of a slot, for one machine."""
    count, chance = machine.conditions, machine.wear_probability
    now = np.arange(count)
    worse = np.append(now[1:], machine.states - machine.durations[-1])
    worked = sparse.csr_array(
        (np.repeat([1 - chance, chance], count), (np.tile(now, 2), np.append(now, worse))), (count, machine.states)
    )
    return sparse.vstack([sparse.eye_array(machine.states), worked], format="csr")


@dataclass(frozen=True, kw_only=True)
class OptimalPolicy:
    """The best rate, proven to within `RATE_ERROR`.

    `actions[m]` is what machine m does, indexed by each machine's state and each buffer's level at its turn. A machine
    after m that has worked in this slot stands at its number of states plus its condition minus 1.
    """

    rate: float
    states: int
    actions: list[Array]
    visits: list[Array]
    """How often each entry of `actions` is met, per slot in the long run."""


class WearingLine:
    """The states of a line: each machine's state, then each buffer's level."""

    def __init__(self, machines: Sequence[Machine], capacities: Sequence[int], advice: str) -> None:
        self.size = count_states(machines, capacities)
        refuse_large("exact model", self.size, MOST_STATES, advice)
        self.shape = [machine.states for machine in machines] + [capacity + 1 for capacity in capacities]
        self._turns = [_Turn(machines, capacities, index) for index in range(len(machines))]
        self._levels = math.prod(capacity + 1 for capacity in capacities)
        self._wear = sparse.eye_array(self._levels, format="csr")
        for machine in reversed(machines):
            self._wear = sparse.kron(_wear(machine), self._wear, format="csr")

    def chain(self, actions: Sequence[Array]) -> tuple[sparse.csr_array, Array]:
        """The transitions of a whole slot under a policy, and each state's expected output."""
        transitions, output = self._turns[-1].matrix(actions[-1])
        for turn, chosen in zip(self._turns[-2::-1], actions[-2::-1], strict=True):
            transitions = transitions @ turn.matrix(chosen)[0]
        return transitions @ self._wear, output

    def without_pm(self) -> tuple[float, Array]:
        """Parts per slot, and the share of slots in each state, if maintenance waits for a breakdown."""
        transitions, output = self.chain([np.full(len(turn.up), RUN, np.int8) for turn in self._turns])
        chance = self._distribution(transitions)
        return float(chance @ output), chance.reshape(self.shape)

    def improve(self, values: Array, actions: list[Array] | None = None) -> Array:
        """One step of value iteration, eq. (4.15) to (4.18). Entries of `actions` change only for the better."""
        values = self._wear @ values
        for index, turn in enumerate(self._turns):
            run, maintain, stop = options = turn.options(values, float(turn is self._turns[-1]))
            best = np.maximum(np.maximum(run, maintain), stop)
            if actions is not None:
                beaten = np.choose(actions[index], options) < best - RATE_ERROR / 100
                actions[index] = np.where(beaten, np.argmax(options, axis=0), actions[index]).astype(np.int8)
            values = values[turn.idle]
            values[turn.up] = best
        return values

    def optimise(self, limits: Sequence[int]) -> OptimalPolicy:
        """Policy iteration, from these control limits."""
        actions = []
        for index, (turn, limit) in enumerate(zip(self._turns, limits, strict=True)):
            condition = np.unravel_index(turn.up, turn.shape)[index] + 1
            actions.append(np.where(condition >= limit, MAINTAIN, RUN).astype(np.int8))
        rate, actions = self._as_one_process(actions) if self.size <= MOST_FACTORISED else self._by_cycles(actions)
        return OptimalPolicy(
            rate=rate,
            states=self.size,
            actions=[self._spread(turn, chosen) for turn, chosen in zip(self._turns, actions, strict=True)],
            visits=self._visits(self._distribution(self.chain(actions)[0]), actions),
        )

    def _as_one_process(self, actions: list[Array]) -> tuple[float, list[Array]]:
        """Hand the turns to the shared solver as the steps of one process. It copes with any chain, if it is small."""
        count = len(self._turns)
        starts = np.cumsum([0, *(len(turn.idle) for turn in self._turns)])
        states, labels, costs, rows = [], [], [], []
        for (index, turn), action in product(enumerate(self._turns), (RUN, MAINTAIN, STOP)):
            allowed = {RUN: np.arange(len(turn.idle)), MAINTAIN: turn.up[~turn.is_new], STOP: turn.up}[action]
            matrix, works = turn.matrix(np.full(len(turn.up), action))
            matrix = matrix[allowed] if index else matrix[allowed] @ self._wear
            rows.append(matrix @ sparse.eye_array(matrix.shape[1], starts[-1], k=starts[(index - 1) % count]))
            states.append(starts[index] + allowed)
            labels.append(np.full(len(allowed), action))
            costs.append(-works[allowed] * (index == count - 1))
        process = DecisionProcess.from_pairs(
            states=np.concatenate(states),
            actions=np.concatenate(labels),
            costs=np.concatenate(costs),
            transitions=sparse.vstack(rows),
        )
        first = np.concatenate([self._spread(*pair).ravel() for pair in zip(self._turns, actions, strict=True)])
        best = solve_average(process, start=process.pairs_of(first)).require_convergence()
        chosen = [best.actions[start + turn.up] for start, turn in zip(starts[:-1], self._turns, strict=True)]
        return -count * (best.gain or 0.0), chosen

    def _by_cycles(self, actions: list[Array]) -> tuple[float, list[Array]]:
        """Improve whole slots, and price each policy by its cycles, until value iteration's bounds on the rate meet."""
        values = np.zeros(self.size)
        for _ in range(MOST_IMPROVEMENTS):
            transitions, output = self.chain(actions)
            values = CycleSolver(transitions, self._levels).values(output, values)
            change = self.improve(values) - values
            if np.ptp(change) < 2 * RATE_ERROR:
                return float(change.max() + change.min()) / 2, actions
            # Sweeps are cheap beside an evaluation, and carry an improvement back through a maintenance.
            ahead = values + change
            for _ in range(SWEEPS):
                ahead = self.improve(ahead)
            self.improve(ahead, actions)
        raise PolicyError(
            f"the optimal rate was only narrowed to between {change.min():.6f} and {change.max():.6f}; "
            "use method=control-limit"
        )

    def _distribution(self, transitions: sparse.csr_array) -> Array:
        if self.size <= MOST_FACTORISED:
            return stationary_distribution(transitions)
        return CycleSolver(transitions, self._levels).distribution()

    @staticmethod
    def _spread(turn: _Turn, actions: Array) -> Array:
        everywhere = np.full(len(turn.idle), RUN, np.int8)
        everywhere[turn.up] = actions
        return everywhere.reshape(turn.shape)

    def _visits(self, chance: Array, actions: Sequence[Array]) -> list[Array]:
        visits = []
        for turn, chosen in zip(self._turns[::-1], actions[::-1], strict=True):
            visits.append(chance.reshape(turn.shape))
            chance = chance @ turn.matrix(chosen)[0]
        return visits[::-1]
