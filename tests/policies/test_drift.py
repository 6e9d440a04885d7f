import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from benchmarks.wear import SCATTERS, real_risk
from policies import PolicyError, fit_drift
from policies.drift import DriftFit


def test_readings_on_a_line_reach_the_limit_where_the_line_does():
    fit = fit_drift([0, 1, 3, 7], [10, 12, 16, 24])
    assert (fit.level, fit.rate, fit.time_to(50, 0.05, within=99)) == approx((24, 2, 13), rel=1e-3)
    assert (fit.time_to(20, 0.05, within=99), fit.time_to(5, 0.05, within=99, rising=False)) == (0, math.inf)


def test_with_known_parameters_the_passage_time_is_inverse_gaussian():
    fit = DriftFit(level=3, rate=2, rate_interval=(2, 2), walk=4, noise=0, _draws=np.array([[3.0], [2.0], [4.0]]))
    passage = stats.invgauss(mu=10 / 25, scale=25)
    assert [fit.risk(23, time) for time in (4, 10, 30)] == approx(passage.cdf([4, 10, 30]))


@pytest.mark.parametrize(("walk", "noise"), SCATTERS.values())
def test_the_stated_risk_is_not_much_below_what_paths_run(walk, noise):
    assert 0.02 < real_risk(walk, noise, 0.2, 150) < 0.3


def test_the_fit_depends_on_neither_order_nor_units():
    times, values = np.arange(9.0), np.array([3, 5, 4, 8, 9, 9, 13, 12, 16.0])
    one, other = fit_drift(times, values), fit_drift(24 * times[::-1], 100 - 1e-3 * values[::-1])
    assert other.time_to(100 - 0.04, 0.1, within=1e4, rising=False) == approx(
        24 * one.time_to(40, 0.1, within=99), 0.03
    )


@pytest.mark.parametrize("times", [[1, 2, 3], [1, 1, 1, 1], [1, 2, 3, math.nan]])
def test_too_few_readings_are_refused(times):
    with pytest.raises(PolicyError, match="at least 4"):
        fit_drift(times, range(len(times)))
