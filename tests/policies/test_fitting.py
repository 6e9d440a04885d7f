import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from policies import AgeModel, PolicyError, fit_lifetime, review_interval

TRUE = {"weibull": stats.weibull_min(2.5, scale=900), "lognormal": stats.lognorm(0.9, scale=900)}
TRUE["gamma"] = stats.gamma(3, scale=300)


def censored_sample(family, count, seed=0):
    lives = TRUE[family].rvs(count, random_state=seed)
    return np.minimum(lives, 1200), lives < 1200


@pytest.mark.parametrize("family", TRUE)
def test_censored_fits_agree_with_scipy(family):
    times, failed = censored_sample(family, 60)
    data = stats.CensoredData.right_censored(times, ~failed)
    shape, _, scale = TRUE[family].dist.fit(data, *TRUE[family].args, scale=TRUE[family].kwds["scale"], floc=0)
    fit = fit_lifetime(times, failed, distribution=family)
    assert (fit.shape, fit.scale) == approx((shape, scale), rel=1e-4)
    assert (fit.failures, fit.censored) == (failed.sum(), 60 - failed.sum())


def test_late_entry_solves_the_weibull_score_equation_and_removes_the_bias():
    lives, entry = TRUE["weibull"].rvs(3000, random_state=1), np.random.default_rng(2).uniform(0, 1000, 3000)
    times, entry = lives[lives > entry], entry[lives > entry]

    def score(k):
        exposure = np.sum(times**k - entry**k)
        return 1 / k + np.log(times).mean() - np.sum(times**k * np.log(times) - entry**k * np.log(entry)) / exposure

    fit = fit_lifetime(times, entry=entry, distribution="weibull")
    assert fit.shape == approx(optimize.brentq(score, 1, 5), rel=1e-6)
    assert fit.shape_interval[0] < 2.5 < fit.shape_interval[1] < fit_lifetime(times, distribution="weibull").shape


def test_the_exponential_is_exposure_over_failures():
    fit = fit_lifetime([10, 20, 40, 50], [True, True, False, True], [0, 5, 0, 25], distribution="exponential")
    assert (fit.shape, fit.scale, fit.log_likelihood) == (None, approx(30), approx(-3 * math.log(30) - 3))


def test_lognormal_intervals_have_a_closed_form():
    times = TRUE["lognormal"].rvs(50, random_state=3)
    mean, sigma = np.log(times).mean(), np.log(times).std()
    fit, z = fit_lifetime(times, distribution="lognormal"), np.array([-1.959964, 1.959964])
    assert fit.scale_interval == approx(np.exp(mean + z * sigma / math.sqrt(50)), rel=1e-5)
    assert fit.shape_interval == approx(sigma * np.exp(z / math.sqrt(100)), rel=1e-5)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_enough_data_pick_the_true_family_in_any_unit(family):
    times, failed = censored_sample(family, 1500)
    hours, seconds = fit_lifetime(times, failed), fit_lifetime(3600 * times, failed)
    assert hours.distribution == seconds.distribution == family
    assert (seconds.shape, seconds.scale) == approx((hours.shape, 3600 * hours.scale), rel=1e-6)


def test_one_failure_supports_only_the_exponential():
    assert fit_lifetime([5, 9], [True, False]).distribution == "exponential"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": []}, "without a failure"),
        ({"times": [3, 4], "failed": [False, False]}, "without a failure"),
        ({"times": [3, -4]}, "record 2"),
        ({"times": [3, math.nan]}, "record 2"),
        ({"times": [0, 4]}, "record 1"),
        ({"times": [3, 4], "entry": [0, 5]}, "record 2: the entry age"),
        ({"times": [3, 4], "failed": [True]}, "same length"),
        ({"times": ["soon"]}, "lists of numbers"),
        ({"times": [4, 4, 4], "distribution": "weibull"}, "do not fix"),
        ({"times": [3, 4], "distribution": "normal"}, "one of best"),
    ],
)
def test_bad_data_are_refused(arguments, message):
    with pytest.raises(PolicyError, match=message):
        fit_lifetime(**arguments)


def test_todays_interval_is_reviewed_with_intervals_that_narrow():
    truth = AgeModel(shape=2.5, scale=900, pm_cost=1, failure_cost=5)
    few, many = (
        review_interval(fit_lifetime(*censored_sample("weibull", count), distribution="weibull"), truth, 200)
        for count in (25, 2000)
    )
    best = truth.solve()
    assert many.best_age_interval[0] < best.age < many.best_age_interval[1]
    assert many.saving == approx(1 - best.cost_rate / truth.cost_rate(200), abs=0.03)
    assert np.ptp(few.best_age_interval) > 5 * np.ptp(many.best_age_interval)
    assert f"saves {many.saving:.1%}" in many.describe()


def test_counts_and_intervals_agree_with_scipys_censored_fit():
    data = stats.CensoredData(uncensored=[300, 520, 520], right=[1010] * 4, left=[400], interval=[[500, 900]] * 3)
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    times, last_ok, counts = [300, 520, 1010, 400, 900, 7], [None, 520, None, 0, 500, None], [1, 2, 4, 1, 3, 0]
    fit = fit_lifetime(times, [1, 1, 0, 1, 1, 1], last_ok=last_ok, counts=counts, distribution="weibull")
    assert (fit.shape, fit.scale, fit.failures, fit.censored) == approx((shape, scale, 7, 4), rel=1e-4)


def test_a_known_shape_gives_the_scale_in_closed_form_even_from_one_failure():
    fit = fit_lifetime([900, 400, 1200], [True, False, False], shape=3)
    assert (fit.shape, fit.shape_interval, fit.scale) == (3, None, approx((900**3 + 400**3 + 1200**3) ** (1 / 3)))
    assert fit.scale_interval[1] / fit.scale == approx(math.exp(1.96 / 3), rel=1e-3)
    low, high = review_interval(fit, AgeModel(**fit.parameters, pm_cost=1, failure_cost=5), 900).best_age_interval
    assert high / low == approx(fit.scale_interval[1] / fit.scale_interval[0])


def test_the_probability_plot_stands_on_kaplan_and_meier_and_its_line_on_the_fit():
    from matplotlib.figure import Figure

    times, failed = censored_sample("weibull", 40)
    times[:5], failed[:5] = times[:5] / 2, False
    fit, axes = fit_lifetime(times, failed, distribution="weibull"), Figure().subplots()
    fit.plot(axes)
    (ages, heights), line = (drawn.get_data() for drawn in axes.lines)
    steps = stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).cdf
    assert stats.weibull_min.cdf(heights, fit.shape) == approx((steps.evaluate(ages) + steps.evaluate(ages - 1e-6)) / 2)
    assert line[0] / line[1] == approx([fit.scale] * 2)


def test_inspections_are_plotted_at_the_share_found_failed_and_late_entry_shrinks_the_risk_set():
    inspected = fit_lifetime([500, 1000, 1500, 1500], [1, 1, 1, 0], last_ok=[0, 500, 1000, None], counts=[1, 2, 3, 4])
    assert np.ravel(inspected._lives.plotting_positions()) == approx([500, 1000, 1500, 0.1, 0.3, 0.6])
    late = fit_lifetime([100, 300, 400], [1, 1, 0], [0, 200, 0])
    assert late._lives.plotting_positions()[1] == approx([0.25, 0.625])
