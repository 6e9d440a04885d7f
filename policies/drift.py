"""When a drifting signal will reach its limit, by a Wiener process with measurement error (Whitmore 1995).

The true level moves at a steady rate and by a random walk, and each reading adds noise. How the scatter splits between
walk and noise is seldom clear from a short series, so the forecast averages over the splits, each by its likelihood.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from policies.errors import PolicyError
from policies.markov import Floats

FEWEST_READINGS, MOST_READINGS = 4, 120

_WALK_SHARES = np.array([1e-3, 0.05, 0.25, 0.5, 0.75, 0.9, 0.97, 0.995])  # they lean to the walk, which is safer
_DRAWS = 2000


@dataclass(frozen=True, kw_only=True)
class DriftFit:
    """The true `level` at the last reading, and its `rate` of change with a 95% interval.

    `walk` is the standard deviation of the random walk over one unit of time, and `noise` that of a reading.
    """

    level: float
    rate: float
    rate_interval: tuple[float, float]
    walk: float
    noise: float
    _draws: Floats = field(repr=False, compare=False)  # rows of levels, rates and walks that the readings allow

    def risk(self, limit: float, time: float, *, rising: bool = True) -> float:
        """Return the chance that the level has passed a limit by some time after the last reading."""
        levels, rates, walks = self._draws
        sign, time = 1 if rising else -1, max(time, 1e-300)
        room, rates, spread = np.maximum(sign * (limit - levels), 0), sign * rates, walks * math.sqrt(time)
        reflected = 2 * rates * room / walks**2 + special.log_ndtr(-(room + rates * time) / spread)
        chances = special.ndtr((rates * time - room) / spread) + np.exp(np.minimum(reflected, 0))
        return float(np.minimum(chances, 1).mean())

    def time_to(self, limit: float, risk: float, *, within: float, rising: bool = True) -> float:
        """Return how long after the last reading that chance reaches `risk`; infinity if not `within` some time."""

        def excess(time: float) -> float:
            return self.risk(limit, time, rising=rising) - risk

        if excess(within) < 0:
            return math.inf
        return 0.0 if excess(1e-9 * within) >= 0 else optimize.brentq(excess, 1e-9 * within, within, rtol=1e-5)


def fit_drift(times: ArrayLike, values: ArrayLike) -> DriftFit:
    """Fit the readings since the last PM, of which the latest 120 count. The same readings always give the same fit.

    Raises
    ------
    PolicyError
        With fewer than four readings, or if all are of one moment.
    """
    readings = np.array(sorted(zip(np.ravel(times), np.ravel(values), strict=True))[-MOST_READINGS:], dtype=float)
    if len(readings) < FEWEST_READINGS or not np.isfinite(readings).all() or readings[0, 0] == readings[-1, 0]:
        raise PolicyError(f"a drift needs at least {FEWEST_READINGS} finite readings, not all of one moment")
    gaps, steps = np.diff(readings, axis=0).T
    count, shares = len(gaps), _WALK_SHARES[:, None, None]
    differenced = 2 * np.eye(count) - np.eye(count, k=1) - np.eye(count, k=-1)
    inverses = np.linalg.inv(shares * np.diag(gaps / gaps.mean()) + (1 - shares) * differenced)
    information = inverses @ gaps @ gaps
    rates = inverses @ steps @ gaps / information
    misses = steps - rates[:, None] * gaps
    exact = max(1e-6 * np.abs(readings[:, 1]).max(), 1e-60) ** 2  # readings on one line leave no scatter
    scatter = np.maximum(np.einsum("si,sij,sj->s", misses, inverses, misses), exact)
    likelihoods = (np.linalg.slogdet(inverses)[1] - np.log(information) - (count - 1) * np.log(scatter)) / 2

    random = np.random.default_rng(0)
    split = random.choice(len(rates), _DRAWS, p=special.softmax(likelihoods))
    sigma, noisy = np.sqrt(scatter[split] / random.chisquare(count - 1, _DRAWS)), 1 - _WALK_SHARES[split]
    rate = rates[split] + sigma * random.standard_normal(_DRAWS) / np.sqrt(information[split])
    last = inverses[:, -1]
    error = noisy * ((last @ steps)[split] - rate * (last @ gaps)[split])
    error += sigma * random.standard_normal(_DRAWS) * np.sqrt(np.maximum(noisy - noisy**2 * last[split, -1], 0))
    level, walk = readings[-1, 1] - error, sigma * np.sqrt((1 - noisy) / gaps.mean())
    return DriftFit(
        level=float(np.median(level)),
        rate=float(rates[split].mean()),
        rate_interval=(float(np.quantile(rate, 0.025)), float(np.quantile(rate, 0.975))),
        walk=float(np.median(walk)),
        noise=float(np.median(sigma * np.sqrt(noisy))),
        _draws=np.array([level, rate, walk]),
    )
