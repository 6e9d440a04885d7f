from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from policies.errors import PolicyError
from policies.lines import wearing_line
from policies.lines.degradation import DegradationModel
from policies.window import ToolState

GU = {"failure_probabilities": (0.02, 0.05, 0.1, 0.15), "wear_probability": 0.01, "pm_durations": (8, 10, 15, 20)}
QUICK = {"failure_probabilities": (0.05, 0.15, 0.5), "wear_probability": 0.3, "pm_durations": (2, 2, 4)}


def rate_by_recursion(failures, wear, durations, capacities, slots, limit=None):
    """The output of one more slot in a long run, by plain dynamic programming on Gu's rules.

    A machine's state is its condition, or minus its slots of maintenance left. With `limit`, nothing is chosen.
    """
    last = len(capacities)

    def left(count):
        return -count if count else 1

    @cache
    def value(remaining, machine, states, worked, levels):
        if not remaining:
            return 0.0
        if machine < 0:
            if not worked:
                return value(remaining - 1, last, states, (), levels)
            m = worked[0]
            worse = states[m] + 1 if states[m] < len(failures) else -durations[-1]
            outcomes = (states, (*states[:m], worse, *states[m + 1 :]))
            return np.dot((1 - wear, wear), [value(remaining, -1, after, worked[1:], levels) for after in outcomes])

        def becomes(state):
            return value(remaining, machine - 1, (*states[:machine], state, *states[machine + 1 :]), worked, levels)

        state = states[machine]
        if state < 0:
            return becomes(left(-state - 1))
        run = stop = becomes(state)
        moved = tuple(level + (b == machine) - (b == machine - 1) for b, level in enumerate(levels))
        if all(0 <= level <= capacity for level, capacity in zip(moved, capacities, strict=True)):
            works = (machine == last) + value(remaining, machine - 1, states, (*worked, machine), moved)
            run += (1 - failures[state - 1]) * (works - stop)
        maintain = becomes(left(durations[state - 2] - 1)) if state > 1 else -np.inf
        return max(run, stop, maintain) if limit is None else maintain if state >= limit else run

    totals = [value(count, last, (1,) * (last + 1), (), (0,) * last) for count in range(slots + 1)]
    return totals[-1] - totals[-2]


def test_gus_two_machines():
    result = DegradationModel(**GU, capacities=6).solve()
    assert result.control_limits == [3, 3]
    assert (result.control_limit_rate, result.optimal_rate) == pytest.approx((0.88479, 0.89767), abs=5e-6)


def test_one_machine_follows_the_renewal_formula():
    result = DegradationModel(**GU, limits=2).solve()
    assert result.control_limit_rate == pytest.approx(100 / (100 / 0.98 + 8))
    assert result.optimal_rate == pytest.approx(200 / (100 / 0.98 + 100 / 0.95 + 10))


@pytest.mark.parametrize(("capacities", "slots"), [((3,), 200), ((1, 1), 60)])
def test_rates_are_those_of_plain_dynamic_programming(capacities, slots):
    result = DegradationModel(**QUICK, capacities=capacities).solve()
    line = *QUICK.values(), capacities, slots
    assert result.optimal_rate == pytest.approx(rate_by_recursion(*line), abs=1e-4)
    assert result.control_limit_rate == pytest.approx(rate_by_recursion(*line, result.control_limits[0]), abs=1e-4)
    assert result.gain > 0.005


@pytest.mark.parametrize("capacities", [(4,), (2, 1)])
def test_the_solver_for_large_lines_agrees_with_the_shared_one(capacities, monkeypatch):
    shared = DegradationModel(**QUICK, capacities=capacities).solve()
    monkeypatch.setattr(wearing_line, "MOST_FACTORISED", 0)
    cycles = DegradationModel(**QUICK, capacities=capacities).solve()
    for rate in ("optimal_rate", "control_limit_rate", "decomposition_rate"):
        assert getattr(cycles, rate) == pytest.approx(getattr(shared, rate), abs=1e-7)


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from([0, 0.05, 0.5]), min_size=4, max_size=4),
    st.lists(st.sampled_from([1e-4, 0.1, 1]), min_size=2, max_size=2),
    st.lists(st.integers(1, 5), min_size=4, max_size=4),
    st.integers(1, 4),
)
def test_the_optimum_lies_between_the_control_limit_and_the_weakest_machine(failures, wear, durations, capacity):
    result = DegradationModel(
        failure_probabilities=failures, wear_probability=wear, pm_durations=durations, conditions=2, capacities=capacity
    ).solve()
    assert result.control_limit_rate - 1e-7 <= result.optimal_rate <= min(map(max, result.machine_rates)) + 1e-7
    for timing in result.pm_timing:
        assert timing.advanced + timing.at_limit + timing.postponed == pytest.approx(1)


def test_pm_is_advanced_while_starved_and_postponed_before_the_neighbours_long_repair():
    model = DegradationModel(**GU, capacities=6)
    limits, result = np.array(model.optimal_limits(2, 1)), model.solve()
    assert (limits[3, 0], limits[0, 4 + 10], limits[3, 3]) == (3, 2, 4)
    rebuilt = np.full_like(limits, 3)
    for region in (departure for departure in result.departures if departure.machine == 2):
        first, last = region.conditions or region.slots_left
        columns = slice(first - 1, last) if region.conditions else slice(24 - last, 25 - first)
        rebuilt[region.levels[0] : region.levels[1] + 1, columns] = region.limit
        assert region.action == ("advances" if region.limit < 3 else "postpones")
    assert (rebuilt == limits).all()
    assert result.pm_timing[1].advanced > 0.1


def test_the_decomposition_takes_long_lines():
    rates = [
        DegradationModel(**QUICK, capacities=[4] * count, method="decomposition").solve().control_limit_rate
        for count in (2, 3, 5)
    ]
    exact = DegradationModel(**QUICK, capacities=(4, 4), method="control-limit").solve()
    assert rates[0] == pytest.approx(exact.control_limit_rate, rel=0.02)
    assert rates[0] > rates[1] > rates[2] > 0.9 * rates[0]
    assert exact.optimal_rate is None


def test_a_worse_condition_brings_the_window_forward():
    model = DegradationModel(**GU, slot_time="30 min")
    windows = [model.window(ToolState(age=40, condition=condition)) for condition in (1, 2, 3, 4, 5)]
    dues = [window.due for window in windows]
    assert dues[0] == 40 + model.window().due > dues[1] > 40 == dues[2] == dues[3] == dues[4]
    assert windows[0].earliest < windows[0].due < windows[0].latest
    assert windows[2].latest > windows[3].latest > windows[4].latest == 40


def test_without_a_condition_the_window_counts_from_the_last_pm():
    model = DegradationModel(**GU)
    assert model.window(ToolState(age=500)).due == model.window().due
    widths = [window.latest - window.earliest for window in (model.window(None, t) for t in (0, 0.05, 0.2))]
    assert 0 == widths[0] < widths[1] < widths[2]


def test_running_to_breakdown_gives_no_window_until_it_happens():
    model = DegradationModel(failure_probabilities=(0.1, 0.1), wear_probability=0.1, pm_durations=(5, 5))
    assert model.window(ToolState(condition=2)) is None
    assert model.window(ToolState(age=7, condition=3)).latest == 7
    with pytest.raises(PolicyError, match="at most 3"):
        model.window(ToolState(condition=4))


def test_the_limit_of_a_line_is_read_at_the_tools_wip():
    model = DegradationModel(**GU, capacities=6, machine=2)
    for wip, row in ((0, 0), (3, 3), (99, 6)):
        limit = model.optimal_limits(2, 1)[row][0]
        assert [model.window(ToolState(wip=wip, condition=c)).due > 0 for c in (1, limit)] == [True, False]
    assert DegradationModel(**GU, limits=2).window(ToolState(condition=2)).due == 0


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"capacities": (5, 5, 5)}, "71,663,616 states.*method=decomposition"),
        ({"capacities": (20, 20)}, "6,096,384 states.*method=decomposition.*method=control-limit"),
        ({"capacities": [9] * 60, "method": "control-limit"}, r"about 10\^126 states.*method=decomposition"),
        ({"pm_durations": (8, 10)}, "pm_durations needs 4 values"),
        ({"limits": 6}, "at most 5"),
        ({"machine": 2}, "the line has 1"),
    ],
)
def test_refusals(values, message):
    with pytest.raises(PolicyError, match=message):
        DegradationModel(**GU | values).solve()


def reference_model(machine, **values):
    return DegradationModel(
        failure_probabilities=machine["f"], wear_probability=machine["q"], pm_durations=machine["T"], **values
    )


def test_reference_thresholds(line_values):
    for machine in line_values["ch4_thresholds"].values():
        result = reference_model(machine).solve()
        assert result.control_limits == [machine["computed"]]
        assert result.machine_rates[0] == pytest.approx(machine["rates_for_d_2_to_5"])


@pytest.mark.parametrize(("line", "column"), [*(("2M1B", c) for c in range(5)), ("3M2B", 0), ("3M2B", 1), ("3M2B", 4)])
def test_table_4_6(line_values, line, column):
    table = line_values["ch4_table_4_6"]
    result = reference_model(table["machine"], capacities=table[line]["capacities"][column]).solve()
    expected = {name: rates[column] for name, rates in table[line]["computed"].items()}
    assert result.control_limit_rate == pytest.approx(expected["PRcl"], abs=1e-6)
    assert result.optimal_rate == pytest.approx(expected["PRmdp"], abs=1e-6)
    assert result.decomposition_rate == pytest.approx(expected.get("PRcl_procedure_4_1", expected["PRcl"]), abs=1e-6)


def test_case_study_one(line_values):
    case = line_values["ch4_case_1"]
    result = reference_model(case["machine"], capacities=case["capacities"]).solve()
    assert result.optimal_rate == pytest.approx(case["computed"]["PRmdp"], abs=1e-6)
    assert result.control_limit_rate == pytest.approx(case["computed"]["PRcl"], abs=1e-6)
    assert {departure.action for departure in result.departures} == {"advances", "postpones"}
