"""Each mistake is reported at its sheet, row and column."""

import pytest

from scheduler.model import InputError, Tool
from scheduler.windows.rows import Failure, Rule
from tests.windows.windows_kit import DAY, derive, done, plant, policy, rule

AGE = {"model": "age", "shape": 2.5, "scale": 1000, "pm_cost": 1, "failure_cost": 5}
COSTS = {"model": "age", "pm_cost": 1, "failure_cost": 5}
SOUND = rule("10 d", pm="huge")
LIVES = [Failure(policy="P", age_hours=age) for age in (300, 500, 900)]


def faults(*arguments, **more):
    with pytest.raises(InputError) as error:
        derive(*arguments, **more)
    return [((fault.sheet, fault.index, fault.column), fault.message) for fault in error.value.faults]


@pytest.mark.parametrize(
    ("bad", "column", "words"),
    [
        (rule("0 d"), "every", "more than 0"),
        (rule(), "every", "or else a policy"),
        (rule("8 h"), "every", "Shorten period_hours"),
        (rule("2 wafers"), "every", "10 times a period"),
        (rule("10 d", "11 d"), "tolerance", "longer than the interval"),
        (rule("10 d", "5 wafers"), "tolerance", "does not count wafers"),
        (rule("10 d", pm="smal"), "pm", "Did you mean 'small'"),
        (rule("20 d", pm="huge"), "pm", "has a rule already"),
        (Rule(type="U", pm="small", every="10 d"), "type", "not a type"),
        (rule("10 d", replaces=("tiny",)), "replaces", "not in the pms sheet"),
        (rule("10 d", replaces=("small",)), "replaces", "leads back"),
        (rule("10 d", counted_from="start"), "counted_from", "completion or schedule"),
        (rule(policy="Q"), "policy", "not in the policies sheet"),
        (rule(policy="P", counted_from="schedule"), "counted_from", "cannot be counted"),
    ],
)
def test_bad_rules(bad, column, words):
    ((place, message),) = faults([SOUND, bad], policies=policy(**AGE))
    assert place == ("rules", 1, column)
    assert words in message


@pytest.mark.parametrize(
    ("bad", "column"),
    [
        (done(0, tool="B"), "tool"),
        (done(0, "tiny"), "pm"),
        (done(365 * DAY), "last_done"),
        (done(0, wafers=-1), "wafers"),
        (done(0, process_hours=float("nan")), "process_hours"),
        (done(0, condition=0), "condition"),
    ],
)
def test_bad_history(bad, column):
    assert [place for place, _ in faults([SOUND], [done(0, "huge"), bad])] == [("history", 1, column)]


@pytest.mark.parametrize(
    ("values", "failures", "place"),
    [
        (AGE | {"model": "aeg"}, [], ("policies", 0, "value")),
        (AGE | {"scale": "-3 h"}, [], ("policies", 2, "value")),
        (AGE | {"scale": "1000 kWh"}, [], ("policies", 2, "value")),
        (AGE | {"tolerance": "2 d"}, [], ("policies", 5, "value")),
        (AGE | {"colour": 1}, [], ("policies", 5, "value")),
        ({"shape": 2}, [], ("policies", 0, "policy")),
        (COSTS, [], ("policies", 0, "policy")),
        (COSTS | {"failures": "other"}, [], ("policies", 3, "value")),
        (AGE, LIVES, ("policies", 2, "value")),
        ({"model": "group"}, LIVES, ("policies", 0, "value")),
        (COSTS, [Failure(policy="P", age_hours=9, failed=False)], ("failures", 0, "policy")),
        (COSTS, [*LIVES, Failure(policy="P", age_hours=-1)], ("failures", 3, "age_hours")),
        (COSTS, [*LIVES, Failure(policy="P", age_hours=5, entry_hours=6)], ("failures", 3, "entry_hours")),
    ],
)
def test_bad_policies(values, failures, place):
    rules = [rule(policy="P"), rule(pm="big", policy="P")]
    assert [found for found, _ in faults(rules, policies=policy(**values), failures=failures)] == [place]


def test_all_faults_come_at_once():
    assert len(faults([rule("0 d", "soon"), rule("x", pm="big")], [done(0, tool="B")])) == 4


def test_wafers_need_a_rate_unless_the_calendar_can_stand_in():
    problem = plant(tools=[Tool(name="A", type="T")])
    assert faults([rule("900 wafers")], (), problem)[0][0] == ("tools", 0, "rate")
    found = derive([rule("900 wafers or 20 d")], [done(0, wafers=0)], problem)
    assert (len(found.derived), found.doubts[0].column) == (1, "rate")


def test_a_flood_of_tasks_is_refused_at_its_rule():
    problem = plant(2000, 1, tools=[Tool(name=f"T{n}", type="T") for n in range(200)])
    ((place, message),) = faults([SOUND, rule("2 h")], (), problem)
    assert place == ("rules", 1, "every")
    assert "200,000 of them" in message
