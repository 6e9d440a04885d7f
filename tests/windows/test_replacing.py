"""A larger PM that stands in for a smaller one."""

from tests.windows.windows_kit import DAY, derive, done, hours, listed, plant, rule, window

SMALL = rule("10 d", "1 d")
BIG = rule("90 d", "4 d", "big", replaces=("small",))


def days(found):
    return [(task.pm, hours(task.due) / DAY) for task in found.derived]


def test_it_takes_the_place_of_the_occurrence_that_it_overlaps():
    found = derive([SMALL, BIG], [done(-5 * DAY), done(-73 * DAY, "big")])
    first, big, last = found.derived
    assert days(found) == [("small", 5), ("big", 16), ("small", 26)]
    assert window(big) == (14 * DAY, 16 * DAY, 16 * DAY)
    assert (big.follows, big.max_gap_hours, last.follows) == (first.name, 11 * DAY, big.name)
    assert found.replaces == {big.name: ("small",)}
    assert "Stands in for small" in big.note


def test_without_overlap_both_are_done():
    found = derive([SMALL, rule("90 d", "2 d", "big", replaces=("small",))], [done(-5 * DAY), done(-80 * DAY, "big")])
    assert days(found) == [("small", 5), ("big", 10), ("small", 15), ("small", 25)]
    assert not found.replaces


def test_of_several_overlaps_it_takes_the_one_nearest_its_due_date():
    rules = [rule("7 d", "1 d"), rule("90 d", "12 d", "big", replaces=("small",))]
    found = derive(rules, [done(-5 * DAY), done(-74 * DAY, "big")])
    assert days(found) == [("small", 2), ("small", 9), ("big", 16), ("small", 23)]


def test_replacing_passes_down_a_chain():
    rules = [SMALL, BIG, rule("1 year", "10 d", "huge", replaces=("big",))]
    found = derive(rules, [done(-5 * DAY), done(-74 * DAY, "big"), done(-350 * DAY, "huge")])
    assert days(found) == [("small", 5), ("huge", 15), ("small", 25)]
    assert list(found.replaces.values()) == [("big", "small")]


def test_its_history_counts_for_the_smaller_pm():
    assert days(derive([SMALL, BIG], [done(-40 * DAY), done(-2 * DAY, "big")], plant(14))) == [("small", 8)]
    assert days(derive([SMALL, BIG], [done(-2 * DAY, "big")], plant(14))) == [("small", 8)]


def test_its_history_also_resets_a_wafer_count():
    found = derive([rule("2400 wafers"), BIG], [done(-40 * DAY, wafers=9000), done(-2 * DAY, "big")], plant(14))
    assert days(found) == [("small", 8)]


def test_two_overdue_pms_are_one_visit():
    found = derive([SMALL, BIG], [done(-30 * DAY), done(-120 * DAY, "big")], plant(14))
    assert days(found) == [("big", -30), ("small", 10)]


def test_a_listed_task_stands_in_and_closes_in_time():
    problem = plant(14, tasks=[listed("WO1", "big", earliest=0, due=4 * DAY, latest=12 * DAY)])
    found = derive([SMALL, BIG], [done(-5 * DAY), done(-86 * DAY, "big")], problem)
    assert window(found.problem.tasks[0]) == (0, 4 * DAY, 6 * DAY)
    assert [(task.pm, task.follows) for task in found.derived] == [("small", "WO1")]
