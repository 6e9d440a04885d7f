"""The steady state of a fleet under trigger ages T_1 >= ... >= T_M (Berk and Moinzadeh 2000, sections 3, 4 and 6).

With n machines running, the oldest leaves for PM on reaching the age T_n. A machine of age x yields exp(-decay x) of
what a new one does.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaln, logsumexp, xlogy

from policies.markov import Floats


class Rates(NamedTuple):
    running: float  # the mean number of machines
    output: float  # the same, each weighted by its yield beside a new machine's
    pm_rate: float
    shares: Floats  # of the time with 0, 1... machines running


def constant_pm_age(ages: Floats, pm_time: float) -> float:
    """The one age at which machines leave in the steady state, with one crew and a constant PM time."""
    return float(np.minimum(ages[:-1], np.arange(1, len(ages)) * pm_time).max(initial=ages[-1]))


def constant_pm(age: float, machines: int, crews: int, pm_time: float, decay: float) -> Rates:
    """Machines cycle without waiting, unless the crews cannot keep up; then the crews set the pace."""
    pm_rate = min(machines / (age + pm_time), crews / pm_time)
    shares = np.maximum(1 - np.abs(np.arange(machines + 1) - pm_rate * age), 0)  # with PMs evenly staggered
    return Rates(pm_rate * age, pm_rate * -np.expm1(-decay * age) / decay, pm_rate, shares)


def exponential_pm(ages: Floats, crews: int, pm_time: float, decay: float) -> Rates:
    """Integrate the paper's densities (29) and (30) in closed form, in logarithms, since their terms overflow.

    With n running and the oldest aged x, the density is c_n exp(-mu_n max(x, T_n+1)). Integration by parts leaves a
    term at T_n and an integral from T_n+1 to T_n.
    """
    machines, decay = len(ages), decay * pm_time
    n = np.arange(1, machines + 1)
    high = ages / pm_time
    low = np.append(high[1:], high[-1])
    speed = np.minimum(crews, machines - np.arange(machines + 1)).astype(float)  # mu_0 to mu_M
    log_c = np.cumsum(np.log(speed[:-1]) + np.diff(speed) * high)
    rate = np.maximum(speed[1:], 1)  # mu_M is 0, but its integral is empty
    log_edge = log_c - speed[1:] * high

    def inside(power: np.ndarray, falls: Floats) -> Floats:
        return log_c + np.log(rate) + _log_integral(power, falls, low, high)

    log_mass = np.append(-speed[0] * high[0], np.logaddexp(log_edge + _log_power(n, high), inside(n, rate)))
    total = logsumexp(log_mass)
    shares = np.exp(log_mass - total)
    at_edge = np.exp(log_edge + _log_power(n - 1, high) - total) * -np.expm1(-decay * high)
    between = np.exp(inside(n - 1, rate) - total) - np.exp(inside(n - 1, rate + decay) - total)
    output = float(np.sum(at_edge + between) / decay)
    return Rates(float(shares[1:] @ n), output, float(shares @ speed / pm_time), shares)


def _log_power(power: np.ndarray, x: Floats) -> Floats:
    return xlogy(power, x) - gammaln(power + 1)


def _log_integral(power: np.ndarray, rate: Floats, low: Floats, high: Floats) -> Floats:
    """The log of the integral of exp(-rate x) x^power / power! from low to high, as a sum of positive terms."""
    logs = np.full(len(power), -np.inf)
    for row in np.flatnonzero(high > low):
        k = np.arange(power[row] + 1)
        with np.errstate(divide="ignore"):
            reach = np.log(gammainc(k + 1, rate[row] * (high[row] - low[row])))
        terms = _log_power(power[row] - k, low[row]) - (k + 1) * np.log(rate[row]) + reach
        logs[row] = np.logaddexp.reduce(terms) - rate[row] * low[row]
    return logs
