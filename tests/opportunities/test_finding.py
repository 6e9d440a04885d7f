from dataclasses import replace
from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from policies import ActiveWindowModel, PassiveWindowModel
from scheduler.evaluator import evaluate
from scheduler.model import (
    PM,
    Blackout,
    Capacity,
    Configuration,
    InputError,
    Opportunity,
    Outage,
    Problem,
    Schedule,
    Task,
    Tool,
)
from scheduler.windows.lines.opportunities import find_opportunities, fitting_tasks
from scheduler.windows.lines.rows import Buffer, Line

START = datetime(2027, 3, 1, 6)
PMS = [PM(type="T", name=f"{hours}h", duration_hours=hours, resources={"crew": hours}) for hours in (1, 2, 3, 5)]


def at(hours):
    return START + timedelta(hours=hours)


def problem(rates=(20, 10, 20), **sheets):
    tools = [Tool(name=name, type="T", rate=rate) for name, rate in zip("ABCD", rates, strict=False)]
    sheets = {"pms": PMS, "resources": [Capacity(resource="crew", capacity=9)]} | sheets
    return Problem(start=START, period_hours=1, periods=48, tools=tools, **sheets)


def serial(*levels, capacity=50):
    return [
        Buffer(line="L", from_tool="ABCD"[b], to_tool="ABCD"[b + 1], capacity=capacity, level=level)
        for b, level in enumerate(levels)
    ]


def down(tool, until, since=-1, **more):
    return Outage(tool=tool, start=at(since), end=at(until), **more)


def spans(problem, buffers, **more):
    hours = problem.horizon.hours
    found = find_opportunities(problem, buffers, **more).opportunities
    return [(o.tool, o.kind, round(hours(o.start), 3), round(hours(o.end), 3)) for o in found]


def test_stock_before_the_bottleneck_and_space_after_it_hide_a_stop():
    """B makes 10 an hour: it has 30 wafers to work on, less A's 3 minutes for a new one, and room for 40."""
    assert spans(problem(), serial(30, 10)) == [("A", "active", 0, 2.95), ("C", "active", 0, 4)]
    assert {o.group for o in find_opportunities(problem(), serial(30, 10)).problem.opportunities} == {"L"}


def test_a_failure_idles_the_bottleneck_and_lengthens_the_stops_of_others():
    assert spans(problem(outages=[down("A", 8)]), serial(30, 10)) == [
        ("A", "passive", 0, 8),
        ("B", "passive", 3, 8.05),
        ("C", "active", 0, 9.05),
    ]


def test_idle_time_moves_to_the_start_of_its_period():
    assert ("B", "passive", 3, 7.55) in spans(problem(outages=[down("A", 8)]), serial(35, 10))


def test_back_to_back_outages_and_work_in_progress_are_failures_but_later_outages_are_not():
    expected = spans(problem(outages=[down("A", 8)]), serial(30, 10))
    assert spans(problem(outages=[down("A", 5), down("A", 8, since=5)]), serial(30, 10)) == expected
    running = Task(name="t", tool="A", pm="5h", latest=START, planned=at(-1), status="in_progress", remaining_hours=8)
    assert spans(problem(tasks=[running]), serial(30, 10)) == expected
    assert spans(problem(outages=[down("A", 30, since=20)]), serial(30, 10)) == spans(problem(), serial(30, 10))


def test_work_in_progress_is_listed_but_keeps_its_loss():
    running = Task(name="t", tool="B", pm="5h", latest=START, planned=at(-1), status="in_progress")
    before = problem(tasks=[running])
    assert ("B", "passive", 0, 4) in spans(before, serial(30, 10))
    assert evaluate(find_opportunities(before, serial(30, 10)).problem, Schedule({})).loss == pytest.approx(4)


def test_a_tool_with_a_chamber_down_is_a_doubt():
    rows = [
        Configuration(type="T", chambers={"1": one, "2": two}, availability=(one + two) / 2)
        for one in (0, 1)
        for two in (0, 1)
    ]
    found = find_opportunities(problem(configurations=rows, outages=[down("A", 8, chambers=("1",))]), serial(30, 10))
    assert "'A' has chambers down" in found.doubts[0].message


def test_only_whole_lots_count_and_an_allowed_loss_adds_bottleneck_time():
    lines = [Line(name="L", lot_size=20, allowed_loss=5)]
    assert spans(problem(), serial(30, 10), lines=lines) == [
        ("A", "active", 0, 2 - 1 + 0.5),
        ("B", "active", 0, 0.5),
        ("C", "active", 0, 4 + 0.5),
    ]


def test_unreliable_tools_get_gus_active_windows():
    """With lots of 25 at 25 wafers an hour, this is Gu's example with slots of an hour."""
    more = {"lines": [Line(name="L", lot_size=25)], "reliabilities": {"A": 0.95, "B": 0.95}}
    assert spans(problem((25, 25)), serial(375, capacity=500), **more) == [("A", "active", 0, 6), ("B", "active", 0, 3)]


@pytest.mark.parametrize(("capacity", "method"), [(15, "exact"), (40, "decomposition")])
def test_small_lines_are_solved_exactly_and_others_come_with_the_caution(capacity, method):
    chances, levels = (0.81, 0.93, 0.91, 0.81), [capacity - 1] * 3
    more = {"reliabilities": dict(zip("ABCD", chances, strict=True))}
    found = find_opportunities(problem([1] * 4), serial(*levels, capacity=capacity), **more)
    model = ActiveWindowModel(reliabilities=chances, capacities=capacity, levels=levels, method=method)
    assert [o.end for o in found.opportunities] == [at(min(slots, 48)) for slots in model.solve().windows if slots]
    assert ["up to 24 wafers" in doubt.message for doubt in found.doubts] == [True] * (method == "decomposition")


def test_an_unbalanced_line_is_promised_no_more_than_its_exact_chain_allows():
    chances = dict(zip("ABCDE", (0.83, 0.84, 0.98, 0.86, 0.86), strict=True))
    tools = problem([1] * 4).tools
    five = problem([1] * 4).replace(tools=[*tools, replace(tools[0], name="E")])
    buffers = [
        Buffer(line="L", from_tool=a, to_tool=b, capacity=7, level=n)
        for a, b, n in zip("ABCD", "BCDE", (6, 6, 7, 5), strict=True)
    ]
    found = find_opportunities(five, buffers, reliabilities=chances)
    assert (found.opportunities[-1].end, found.doubts) == (at(12), ())


def test_a_required_rate_is_in_wafers_an_hour():
    lines = [Line(name="L", lot_size=5, horizon_hours=20, required_rate=7, allowed_loss=10)]
    line = {"reliabilities": (1, 0.45, 1), "capacities": 10, "levels": (6, 2), "method": "exact"}
    model = ActiveWindowModel(**line, horizon=80, required_rate=0.35, allowed_loss=2)
    found = spans(problem(), serial(30, 10), lines=lines, reliabilities={"B": 0.9})
    assert [end for *_, end in found] == [slots / 4 for slots in model.solve().windows]


@given(
    st.lists(st.sampled_from([5, 10, 20]), min_size=4, max_size=4),
    st.lists(st.integers(0, 50), min_size=3, max_size=3),
    st.dictionaries(st.sampled_from("ABCD"), st.integers(1, 20), max_size=2),
)
def test_all_passive_opportunities_and_any_one_active_cost_nothing_together(rates, levels, failures):
    def idle_hours(stops):
        tools, starts, ends = zip(("A", 0, 0), *stops, strict=True)
        return (
            PassiveWindowModel(
                cycle_times=[1 / rate for rate in rates],
                capacities=50,
                levels=levels,
                failed=["ABCD".index(tool) + 1 for tool in tools],
                failure_times=starts,
                downtimes=[end - start for start, end in zip(starts, ends, strict=True)],
            )
            .solve()
            .total_idle
        )

    found = spans(problem(rates, outages=[down(*failure) for failure in failures.items()]), serial(*levels))
    anyway = [(tool, 0, hours) for tool, hours in failures.items()]
    passive = [(tool, start, end) for tool, kind, start, end in found if kind == "passive"]
    for tool, _, start, end in found:
        assert idle_hours([*anyway, *passive, (tool, start, end)]) <= idle_hours(anyway) + 0.002


def test_which_pms_fit():
    tasks = [Task(name=pm.name, tool="C", pm=pm.name, earliest=START, latest=at(40)) for pm in PMS]
    tasks.append(Task(name="not yet", tool="C", pm="1h", earliest=at(4), latest=at(40)))

    def fits(**sheets):
        found = find_opportunities(problem(tasks=tasks, **sheets), serial(30, 10))
        return {fit.task: (fit.start, fit.hours_over) for fit in fitting_tasks(found.problem, found.opportunities[1])}

    assert fits() == {"1h": (START, 0), "2h": (START, 0), "3h": (START, 0), "5h": (START, 1)}
    assert fits(blackouts=[Blackout(start=START, end=at(2))])["3h"] == (at(2), 1)
    assert set(fits(resources=[Capacity(resource="crew", capacity=2)])) == {"1h", "2h"}


def buffer(**changes):
    return Buffer(**{"line": "L", "from_tool": "A", "to_tool": "B", "capacity": 50, "level": 5} | changes)


@pytest.mark.parametrize(
    ("buffers", "more", "place", "words"),
    [
        ([buffer(to_tool="X")], {}, ("buffers", 0, "to_tool"), "not in the tools sheet"),
        ([buffer(to_tool="A")], {}, ("buffers", 0, "to_tool"), "to itself"),
        ([buffer(level=51)], {}, ("buffers", 0, "level"), "above the capacity"),
        ([buffer(level=-1)], {}, ("buffers", 0, "level"), "from 0"),
        ([buffer(capacity=0)], {}, ("buffers", 0, "capacity"), "from 1"),
        ([buffer(travel_hours=float("nan"))], {}, ("buffers", 0, "travel_hours"), "from 0"),
        ([buffer(), buffer(line="M", to_tool="C")], {}, ("buffers", 1, "from_tool"), "one line only"),
        ([buffer(), buffer(from_tool="C", to_tool="D")], {}, ("buffers", 0, "line"), "no buffers connect 'C' to 'A'"),
        ([buffer(level=0), buffer(from_tool="B", to_tool="A", level=0)], {}, ("buffers", 0, "line"), "never run"),
        ([buffer(capacity=10_000)], {"reliabilities": {"A": 0.9}}, ("buffers", 0, "line"), "lot_size of 5 or more"),
        ([buffer()], {"reliabilities": {"B": 90}}, ("tools", 1, "reliability"), "to 100%"),
        ([buffer(to_tool="E")], {}, ("tools", 4, "rate"), "needs a rate"),
        ([buffer()], {"lines": [Line(name="M")]}, ("lines", 0, "line"), "No buffer belongs"),
        ([buffer()], {"lines": [Line(name="L")] * 2}, ("lines", 1, "line"), "twice"),
        ([buffer()], {"lines": [Line(name="L", lot_size=0)]}, ("lines", 0, "lot_size"), "from 1"),
        ([buffer()], {"lines": [Line(name="L", lot_size=60)]}, ("buffers", 0, "capacity"), "no room for a lot"),
        ([buffer()], {"lines": [Line(name="L", required_rate=5)]}, ("lines", 0, "horizon_hours"), "needs the hours"),
    ],
)
def test_mistakes_name_their_place(buffers, more, place, words):
    four = problem((20, 10, 20, 20))
    with pytest.raises(InputError, match=words) as error:
        find_opportunities(four.replace(tools=[*four.tools, Tool(name="E", type="T")]), buffers, **more)
    assert [(fault.sheet, fault.index, fault.column) for fault in error.value.faults] == [place]


def test_a_line_that_a_loop_holds_back_is_planned_without_opportunities():
    found = find_opportunities(problem(), [buffer(travel_hours=9)])
    assert (found.opportunities, found.problem.opportunities) == ((), ())
    assert "too few parts" in found.doubts[0].message


def test_a_tool_in_a_line_can_join_no_other_group():
    def given(group):
        return problem(opportunities=[Opportunity(tool="A", start=at(20), end=at(30), group=group)])

    assert len(find_opportunities(given("L"), serial(30, 10)).problem.opportunities) == 3
    with pytest.raises(InputError, match="must be 'L' or blank"):
        find_opportunities(given("other"), serial(30, 10))


def test_a_line_of_too_many_unreliable_tools_is_refused():
    tools = [Tool(name=f"T{number}", type="T", rate=1) for number in range(42)]
    buffers = [buffer(from_tool=f"T{b}", to_tool=f"T{b + 1}", capacity=5) for b in range(41)]
    with pytest.raises(InputError, match=r"41 buffers.*horizon_hours"):
        find_opportunities(problem().replace(tools=tools), buffers, reliabilities={"T0": 0.9})
