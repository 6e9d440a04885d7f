"""The simulator against closed forms of queueing theory. Each must lie within four standard errors, and within 5%."""

from dataclasses import replace
from statistics import fmean, stdev

import pytest

from scheduler.model import Arrival, Capacity, Configuration, Outage, Queue, Tool
from scheduler.sheets.declarations.simulation import Breakdown
from scheduler.study.simulation.random_streams import LotSource, RandomStreams

PERIODS, HOURS = 8, 700


def station(kit, servers, lots_an_hour, **fields):
    """Tools that each take an hour over a lot of 25."""
    return kit.problem(
        period_hours=HOURS,
        periods=PERIODS,
        tools=[Tool(name=f"T{n}", type="T", queue="Q", rate=25) for n in range(servers)],
        arrivals=[Arrival(queue="Q", time=kit.at(n * HOURS), wafers=25 * lots_an_hour * HOURS) for n in range(PERIODS)],
        **fields,
    )


def runs(kit, problem, **conditions):
    return [kit.totals(problem, None, replace(kit.calm, arrival_cv=1, **conditions), n) for n in range(12)]


def assert_near(results, measure, exact):
    values = [result[measure] for result in results]
    assert abs(fmean(values) - exact) <= min(4 * stdev(values) / len(values) ** 0.5, 0.05 * exact)


@pytest.mark.parametrize("cv", [0, 0.5, 1])
def test_one_tool_follows_pollaczek_khinchine_and_little(kit, cv):
    load = 0.6
    results = runs(kit, station(kit, 1, load), process_cv=cv)
    cycle_time = 1 + load * (1 + cv**2) / (2 * (1 - load))
    assert_near(results, "cycle_time_hours", cycle_time)
    assert_near(results, "wip", 25 * load * cycle_time)
    assert_near(results, "throughput", 25 * load * PERIODS * HOURS)


def test_a_pool_of_three_follows_erlang_c(kit):
    """At an offered load of 2, a lot waits with probability 4/9, and then for one hour on average."""
    assert_near(runs(kit, station(kit, 3, 2), process_cv=1), "cycle_time_hours", 1 + 4 / 9)


def test_a_chamber_that_is_down_slows_the_tool_as_the_matrix_says(kit):
    problem = station(
        kit,
        1,
        0.3,
        configurations=[Configuration(type="T", chambers={"Ch1": 0}, availability=0.6)],
        outages=[Outage(tool="T0", chambers=("Ch1",), start=kit.at(0), end=kit.at(PERIODS * HOURS))],
    )
    assert_near(runs(kit, problem, process_cv=1), "cycle_time_hours", 1 / (0.6 - 0.3))


def test_breakdowns_follow_the_queue_with_an_unreliable_server(kit):
    """M/M/1 whose server fails whether busy or idle, and resumes its job."""
    arrivals, failures, repairs = 0.4, 1 / 20, 1 / 3
    up = repairs / (failures + repairs)
    lots = arrivals * (1 + (1 - up) / (failures + repairs)) / (up - arrivals)
    results = runs(kit, station(kit, 1, arrivals), process_cv=1, mtbf_hours=20, mttr_hours=3)
    assert_near(results, "availability", up)
    assert_near(results, "wip", 25 * lots)


def test_one_repair_crew_follows_the_machine_repairman_model(kit):
    """Of three tools that fail at half the rate of repair, 0 to 3 are down in proportion 1 : 1.5 : 1.5 : 0.75."""
    problem = station(kit, 3, 0, resources=[Capacity(resource="techs", capacity=1)])
    row = Breakdown(type="T", mtbf_hours=20, mttr_hours=10, resource="techs")
    assert_near(runs(kit, problem, breakdowns=[row]), "availability", (3 + 2 * 1.5 + 1.5) / 4.75 / 3)


def test_a_pool_of_unlike_tools_shares_its_work_by_rate(kit):
    tools = [Tool(name="A", type="T", queue="Q", rate=10), Tool(name="B", type="T", queue="Q", rate=30)]
    problem = kit.problem(tools=tools, periods=100, queues=[Queue(name="Q", wip=10_000)])
    assert kit.sample(problem).by_tool[0] == pytest.approx([1000, 3000], abs=25)


@pytest.mark.parametrize("cv", [0.4, 1, 2])
def test_as_many_lots_come_on_average_as_are_forecast(kit, cv):
    conditions = replace(kit.calm, arrival_cv=cv)
    sources = [LotSource(RandomStreams(seed=0, replication=n), conditions, "Q") for n in range(2000)]
    assert_near([{"lots": source.arriving(80, 0, 24).shape[1]} for source in sources], "lots", 80 / 25)


def test_overruns_have_the_stated_mean_and_spread(kit):
    conditions = replace(kit.calm, pm_overrun=0.2, pm_cv=0.3)
    factors = [RandomStreams(seed=0, replication=0).pm_factor(conditions, "A", "clean", n) for n in range(4000)]
    assert fmean(factors) == pytest.approx(1.2, rel=0.02)
    assert stdev(factors) / fmean(factors) == pytest.approx(0.3, rel=0.05)
