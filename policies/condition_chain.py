"""What a PM on a fixed date costs a machine whose state moves as a Markov chain in continuous time."""

from functools import cached_property

import numpy as np
from scipy import integrate, sparse

from policies.curves import Outlook
from policies.markov import Floats

_TIMES = np.append(0, np.geomspace(2e-4, 1, 480))  # as shares of the horizon


class ConditionChain:
    """The states are those of a working machine, and `rates` the moves between them.

    `failures` is each state's rate of failing, and `horizon` a time that hardly a machine outlives. `running`, `pm` and
    `repair` have, by state, the cost per unit of time, and the cost and the length of a stop that begins there.
    """

    def __init__(
        self,
        rates: sparse.csr_array,
        failures: Floats,
        *,
        running: Floats,
        pm: tuple[Floats, Floats],
        repair: tuple[Floats, Floats | float],
        horizon: float,
    ) -> None:
        self._horizon, size = horizon, len(failures)
        self._generator = horizon * (rates - sparse.diags_array(rates.sum(axis=1) + failures))
        flows = horizon * np.array([running + failures * repair[0], 1 + failures * repair[1], np.zeros(size)])
        stops = np.array([*pm, np.ones(size)])
        units = np.maximum(np.abs(flows), np.abs(stops)).max(axis=1, keepdims=True).clip(1e-300)
        system = sparse.block_diag([self._generator] * 3)
        backward = _follow(system, (stops / units).ravel(), (flows / units).ravel())
        self._tables = backward.reshape(3, size, -1) * units[..., None]

    def outlook(self, start: Floats, now: float = 0.0) -> Outlook:
        """From a distribution over the states, at the age `now`."""
        return Outlook(now + self._horizon * _TIMES, *(start @ self._tables))

    def survivors(self, age: float) -> Floats:
        """The distribution of the states of those that have lived from the first state to an age."""
        last = np.flatnonzero(self._forward.sum(axis=0) > 1e-4)[-1]
        place = np.interp(age / self._horizon, _TIMES[: last + 1], np.arange(last + 1))
        chances = self._forward[:, int(place)] * (1 - place % 1) + self._forward[:, int(np.ceil(place))] * (place % 1)
        return chances / chances.sum()

    @cached_property
    def _forward(self) -> Floats:
        first = np.eye(1, self._tables.shape[1])[0]
        return _follow(self._generator.T, first, 0 * first).clip(0)


def _follow(system: sparse.sparray, start: Floats, flow: Floats) -> Floats:
    """Solves y' = system y + flow. Demand moves far quicker than wear, so the method is one for stiff systems."""
    matrix = sparse.csc_matrix(system)
    return integrate.solve_ivp(
        lambda _, y: matrix @ y + flow, (0, 1), start, "BDF", _TIMES, jac=matrix, rtol=1e-7, atol=1e-10
    ).y
