"""Windows from the policies sheet."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, stats

from policies import ToolState, build_model
from policies.catalogue import model_class
from scheduler.model import InputError, Queue, Tool
from scheduler.windows.policy import models
from scheduler.windows.rows import Failure
from tests.windows.windows_kit import derive, done, hours, plant, policy, rule, window

AGE = {"model": "age", "shape": 2.5, "scale": "1000 h", "pm_cost": 1, "failure_cost": 5}
COSTS = {"model": "age", "pm_cost": 1, "failure_cost": 5}
GROUP = {"model": "group", "machines": 10, "mean_life": "5 d", "setup_cost": 10, "repair_cost": 2, "idle_cost": "1/d"}
BY_POLICY = rule(policy="P")


def cycle(age):
    """Expected cost and length of a cycle of the AGE policy, by quadrature."""
    life = stats.weibull_min(2.5, scale=1000)
    return 1 + 4 * life.cdf(age), integrate.quad(life.sf, 0, age)[0]


def lives(count=300, name="P"):
    """Evenly spaced quantiles of a Weibull life, cut short by a PM at 1,200 h."""
    ages = stats.weibull_min(2.5, scale=1000).ppf((np.arange(count) + 0.5) / count)
    return [Failure(policy=name, age_hours=min(age, 1200), failed=age < 1200) for age in ages.tolist()]


def test_an_age_policy_is_due_at_the_optimum_and_prices_a_shift():
    first, second = derive([BY_POLICY], [done(-200)], plant(35), policies=policy(**AGE)).derived
    earliest, due, latest = (time + 200 for time in window(first))
    assert due == pytest.approx(493.05, abs=0.01)
    assert [np.divide(*cycle(age)) for age in (earliest, latest)] == pytest.approx([1.05 * 0.00346204] * 2, rel=1e-4)
    for time, money in first.timing_curve:
        cost, length = cycle(hours(time) + 200)
        assert money * stats.weibull_min.sf(0.2, 2.5) == pytest.approx(cost - 0.00346204 * length, abs=1e-4)
    assert hours(second.due) == pytest.approx(2 * 493.05 - 200, abs=0.02)
    assert second.max_gap_hours == pytest.approx(latest, abs=0.01)


def test_the_tolerance_comes_from_the_policy_or_else_the_rule():
    def first(given, **own):
        return window(derive([rule(None, given, policy="P")], [done(0)], policies=policy(**AGE, **own)).derived[0])

    assert first("1%") == first("20%", tolerance="1%")
    assert first(None)[0] < first("1%")[0]
    assert first("1 d") == pytest.approx((469.05, 493.05, 517.05), abs=0.01)


def test_an_overdue_policy_task_costs_more_with_every_day():
    task = derive([BY_POLICY], [done(-900)], policies=policy(**AGE)).derived[0]
    assert hours(task.latest) < 0 < hours(task.timing_curve[-1][0])


def test_run_to_failure_makes_no_task_and_says_so():
    found = derive([BY_POLICY], [done(-900)], policies=policy(**AGE | {"shape": 0.8}))
    assert not found.derived
    assert "calls for no 'small'" in found.doubts[0].message


def test_a_policy_that_always_wants_a_pm_makes_one_task():
    values = AGE | {"pm_cost": 0, "pm_time": 10, "repair_time": 10, "repair_running_cost": 100}
    found = derive([BY_POLICY], [done(-9)], policies=policy(**values))
    assert len(found.derived) == 1
    assert "at once even on a tool as new" in found.doubts[0].message


@pytest.mark.parametrize(
    "name", ["age", "queue", "discrete-queue", "production", "stock", "fleet", "group", "degradation"]
)
def test_every_model_gives_its_own_window(name):
    example = model_class(name).__doc__.partition("Example:")[2].split("\n\n")[0]
    values = dict(word.split("=") for word in example.split() if "=" in word)
    expected = build_model(name, values).window(ToolState(wip=2))
    more = {"output_rate": 1} if name == "fleet" else {}
    problem = plant(60, max(round(expected.due / 10, 2), 0.02), queues=[Queue(name="A", wip=2)])
    found = derive([BY_POLICY], [done(0)], problem, policies=policy(model=name, **values, **more))
    assert window(found.derived[0])[1:] == pytest.approx((expected.due, expected.latest), abs=1e-3)
    assert len(found.derived) >= 3


def test_an_mdp_policy_is_read_at_each_tools_share_of_the_wip():
    values = {"arrivals": 1, "capacity": 3, "pm_completion": 0.8, "repair_completion": 0.25, "discount": 0.9}
    values |= {"shape": 3, "scale": 8}
    tools = [Tool(name=name, type="T", queue=queue, rate=1) for name, queue in ["AP", "BP", "CQ"]]
    problem = plant(30, 1, tools=tools, queues=[Queue(name="P", wip=24), Queue(name="Q", wip=0)])
    history = [done(0, tool=name) for name in "ABC"]
    found = derive([BY_POLICY], history, problem, policies=policy(model="discrete-queue", **values))
    dues = {task.tool: hours(task.due) for task in reversed(found.derived)}
    model = build_model("discrete-queue", values)
    assert [dues[name] for name in "ABC"] == [model.window(ToolState(wip=wip)).due for wip in (12, 12, 0)]
    assert dues["A"] != dues["C"]


@pytest.mark.parametrize("last_done", [-50, None])
def test_a_groups_count_moves_only_the_next_repair(last_done):
    """With half as many machines working, the best date comes one half-life sooner."""
    first, second, *_ = derive([BY_POLICY], [done(last_done, machines_down=5)], policies=policy(**GROUP)).derived
    interval = build_model("group", {name: GROUP[name] for name in list(GROUP)[1:]}).solve().interval
    assert (hours(first.due), hours(second.due)) == pytest.approx(
        (interval - 120 * math.log(2), hours(first.due) + interval), abs=1e-2
    )


def test_a_worse_condition_brings_the_pm_forward():
    values = {
        "model": "stock",
        "demand_rate": "8/d",
        "production_rates": "10/d, 10/d, 8/d, 6/d, 0",
        "wear_rates": "0.1/d",
    }
    values |= {"repair_rates": "5/d", "repair_costs": "20/d", "holding_cost": "1/d", "lost_sale_cost": 10}
    found = [derive([BY_POLICY], [done(-9, condition=c)], plant(60), policies=policy(**values)) for c in (1, 2, 5)]
    good, worn, failed = (hours(one.derived[0].due) for one in found)
    assert good > worn > failed == 0


def test_a_state_that_the_model_lacks_points_to_the_history():
    with pytest.raises(InputError) as error:
        derive([BY_POLICY], [done(0, "big"), done(0, machines_down=11)], policies=policy(**GROUP))
    assert [(f.sheet, f.index, f.column) for f in error.value.faults] == [("history", 1, "machines_down")]


def test_a_fitted_policy_reports_todays_interval_against_the_best():
    values = policy(**COSTS, distribution="weibull")
    found = derive([rule("12000 wafers", policy="P")], [done(0)], policies=values, failures=lives())
    (report,) = found.policies
    assert report.fit.shape_interval[0] < 2.5 < report.fit.shape_interval[1]
    assert report.best_hours_interval[0] < 493.05 < report.best_hours_interval[1]
    assert report.today_hours == 1200
    assert report.saving_interval[0] < 1 - 0.00346204 / np.divide(*cycle(1200)) < report.saving_interval[1]
    assert hours(found.derived[0].due) == pytest.approx(report.best_hours, abs=1e-3)
    assert "Today: a PM every 1,200 h" in " ".join(report.describe())


def test_late_entry_and_censoring_reach_the_fit():
    """An exponential mean is the time watched over the failures: (100 + 200 + 300) / 2."""
    records = [(150, True, 50), (200, False, 0), (400, True, 100)]
    failures = [Failure(policy="data", age_hours=a, failed=f, entry_hours=e) for a, f, e in records]
    values = policy(**COSTS, distribution="exponential", failures="data")
    (report,) = derive([BY_POLICY], [done(0)], policies=values, failures=failures).policies
    assert (report.fit.scale, report.best_hours) == (pytest.approx(300), None)
    assert report.best_hours_interval == (math.inf, math.inf)


def test_failure_data_are_fitted_even_with_no_policy():
    (report,) = derive([], failures=lives(40)).policies
    assert (report.model, report.fit.failures + report.fit.censored) == (None, 40)


def test_equal_policies_are_solved_once(monkeypatch):
    built = []
    monkeypatch.setattr(models, "build_model", lambda *given: built.append(given) or build_model(*given))
    values = AGE | {"failure_cost": 5.125}
    problem = plant(tools=[Tool(name=f"T{n}", type="T") for n in range(20)])
    for _ in range(2):
        rules = [BY_POLICY, rule(pm="big", policy="Q")]
        derive(rules, (), problem, policies=policy(**values) + policy("Q", **values))
    assert len(built) == 1


def test_rules_with_no_policy_load_neither_scipy_nor_the_models(request):
    script = (
        "import sys; from tests.windows.windows_kit import *\n"
        "assert derive([rule('9 d or 900 wafers')], [done(0)], policies=policy(model='age')).derived\n"
        "assert not {'scipy', 'policies.catalogue', 'policies.model'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=request.config.rootpath)


def test_with_no_history_the_price_of_waiting_counts_from_now():
    task = derive([BY_POLICY], policies=policy(**AGE)).derived[0]
    cost, length = cycle(493.05 + hours(task.latest))
    assert dict(task.timing_curve)[task.due] == 0
    assert dict(task.timing_curve)[task.latest] == pytest.approx(cost - 0.00346204 * length, abs=1e-4)


def test_values_may_carry_money_signs_and_thousands_separators():
    typed = AGE | {"scale": "1,000 h", "pm_cost": "$1,000", "failure_cost": "5 000 EUR"}
    (report,) = derive([BY_POLICY], [done(0)], policies=policy(**typed)).policies
    assert (report.best_hours, report.best_cost_rate) == pytest.approx((493.05, 3.46204), rel=1e-5)


def test_a_list_may_have_semicolons_and_decimal_commas():
    values = {"model": "discrete-queue", "arrivals": 1, "capacity": 3, "repair_completion": 0.25, "discount": 0.9}
    one, other = (
        derive([BY_POLICY], [done(0)], plant(9, 1), policies=policy(**values, shape=3, scale=8, pm_completion=typed))
        for typed in ("0,5; 0,8", "0.5,0.8")
    )
    assert one.derived == other.derived != ()


@pytest.mark.parametrize("place", [{}, {"pm": "small"}, {"tool": "A", "pm": "small"}, {"type": "T"}])
def test_a_life_with_no_policy_finds_it_by_its_rule(place):
    failures = [Failure(age_hours=age, **place) for age in (100, 500)]
    found = derive([BY_POLICY], [done(0)], policies=policy(**COSTS, distribution="exponential"), failures=failures)
    assert found.policies[0].fit.scale == pytest.approx(300)
    assert "fewer than 10 failures" in found.doubts[0].message


def test_a_life_that_two_policies_could_take_must_name_one():
    rules, values = [BY_POLICY, rule(pm="big", policy="Q")], policy(**COSTS) + policy("Q", **COSTS)
    with pytest.raises(InputError, match="'P' or 'Q'") as error:
        derive(rules, policies=values, failures=[Failure(age_hours=5, pm="big"), Failure(age_hours=9)])
    assert [(f.sheet, f.index, f.column) for f in error.value.faults] == [("failures", 1, "policy")]


def test_a_state_among_the_parameters_is_sent_to_its_sheet():
    with pytest.raises(InputError, match="give today's machines_down in the history sheet"):
        derive([BY_POLICY], [done(0)], policies=policy(**GROUP, machines_down=3))
