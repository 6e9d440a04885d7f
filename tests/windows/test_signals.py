"""Readings that move the next PM."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler.model import InputError
from scheduler.windows.rows import Reading, Signal
from tests.windows.windows_kit import at, derive, done, plant, policy, rule, window

RULE = rule("20 d", "2 d")
USUAL = (192, 240, 288)


def signal(name="adders", **fields):
    return Signal(**{"type": "T", "pm": "small", "signal": name, "upper_limit": 50} | fields)


def readings(values, name="adders", last=0):
    """One a day, up to some hours from the start."""
    return [Reading(tool="A", signal=name, time=at(last - 24 * n), value=v) for n, v in enumerate(reversed(values))]


def tasks(signals, read, rules=(RULE,), **more):
    return derive(rules, [done(-240)], plant(60), signals=signals, readings=read, **more).derived


def test_a_drift_brings_the_next_pm_forward_and_later_ones_count_from_it():
    first, second, *_ = tasks([signal()], readings([10, 15, 20, 25, 30]))
    assert window(first) == pytest.approx((48, 96, 96), abs=0.1)
    assert window(second)[1] == pytest.approx(96 + 480, abs=0.1)
    assert "Signal 'adders' is at 30 and changes by +5 a day" in first.note
    assert "brought forward by 6 d" in first.note


def test_a_falling_signal_goes_by_its_lower_limit():
    assert window(tasks([signal(lower_limit=2)], readings([30, 26, 22, 18]))[0])[2] == pytest.approx(96, abs=0.1)


@pytest.mark.parametrize(("rise", "cap", "delay"), [(0.1, 72, 72), (0.1, 0, 0), (2, 999, 72)])
def test_good_readings_put_it_back_as_far_as_the_cap_and_the_drift_allow(rise, cap, delay):
    first = tasks([signal(max_delay_hours=cap)], readings([20 - rise * n for n in range(6, -1, -1)]))[0]
    assert window(first) == pytest.approx([time + delay for time in USUAL], abs=0.1)


def test_it_goes_back_only_if_every_signal_allows():
    signals = [signal(max_delay_hours=72), signal("drift", max_delay_hours=72)]
    first = tasks(signals, readings([5] * 6) + readings([5, 5], "drift"))[0]
    assert (window(first), "'drift' has too few readings" in first.note) == (USUAL, True)


def test_a_reading_past_the_limit_makes_it_due_now_unless_a_pm_came_since():
    assert window(tasks([signal()], readings([61]))[0])[1:] == (0, 0)
    assert window(tasks([signal()], readings([61], last=-241))[0]) == USUAL


def test_scatter_without_a_drift_moves_nothing():
    assert window(tasks([signal(max_delay_hours=72)], readings([12, 25, 9, 15]))[0]) == USUAL


def test_a_signal_moves_a_policys_price_too_and_overrules_running_to_failure():
    age, rising = {"model": "age", "scale": 1000, "pm_cost": 1, "failure_cost": 5}, readings([10, 15, 20, 25, 30])
    moved = tasks([signal()], rising, [rule(policy="P")], policies=policy(**age, shape=2.5))[0]
    assert min(moved.timing_curve, key=lambda point: point[1])[0] == moved.due
    (only,) = tasks([signal()], rising, [rule(policy="P")], policies=policy(**age, shape=1))
    assert window(only)[2] == window(moved)[2] == pytest.approx(96, abs=0.1)


@given(st.lists(st.floats(-60, 60), max_size=9), st.integers(0, 200), st.randoms())
def test_no_readings_put_it_past_the_cap_and_their_order_does_not_matter(values, cap, random):
    read = readings(values)
    first = tasks([signal(max_delay_hours=cap, lower_limit=-50)], read)[0]
    assert first.earliest <= first.due <= first.latest <= at(288 + cap)
    random.shuffle(read)
    assert tasks([signal(max_delay_hours=cap, lower_limit=-50)], read)[0] == first


@pytest.mark.parametrize(
    ("signals", "read", "place"),
    [
        ([signal(pm="big")], [], ("signals", 0, "pm")),
        ([signal(upper_limit=None)], [], ("signals", 0, "upper_limit")),
        ([signal(lower_limit=60)], [], ("signals", 0, "lower_limit")),
        ([signal(risk=5)], [], ("signals", 0, "risk")),
        ([signal()], readings([1], "adder"), ("readings", 0, "signal")),
        ([signal()], readings([1], last=9000), ("readings", 0, "time")),
    ],
)
def test_a_mistake_names_its_place(signals, read, place):
    with pytest.raises(InputError) as error:
        tasks(signals, read)
    assert [(fault.sheet, fault.index, fault.column) for fault in error.value.faults] == [place]
