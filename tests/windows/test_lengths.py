import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scheduler.windows.rules.intervals import Length, intervals_of, read_every, read_tolerance


@pytest.mark.parametrize(
    ("text", "lengths"),
    [
        ("10 d", [(240, "hours")]),
        ("10D", [(240, "hours")]),
        ("every 2 Weeks", [(336, "hours")]),
        ("90 min", [(1.5, "hours")]),
        ("1,5 days", [(36, "hours")]),
        ("1 month", [(1, "months")]),
        ("quarterly", [(3, "months")]),
        ("0.5 years", [(6, "months")]),
        ("2,000 wafers", [(2000, "wafers")]),
        ("2.000 wafers", [(2000, "wafers")]),
        ("12\N{NO-BREAK SPACE}000 wafers", [(12000, "wafers")]),
        ("2.5k wafers", [(2500, "wafers")]),
        ("500 process hours", [(500, "process_hours")]),
        ("500 process_hours", [(500, "process_hours")]),
        ("500 RF hours", [(500, "process_hours")]),
        ("500 h process", [(500, "process_hours")]),
        ("500 operating hours", [(500, "process_hours")]),
        ("30 calendar days", [(720, "hours")]),
        ("fortnightly", [(336, "hours")]),
        ("1 d 12 h", [(36, "hours")]),
        ("2 weeks or 10 d", [(240, "hours")]),
        ("1 month or 30 d", [(1, "months"), (720, "hours")]),
        ("30 d and 2 000 wafers", [(720, "hours"), (2000, "wafers")]),
        ("30 d + 2000 wafers", [(720, "hours"), (2000, "wafers")]),
        ("30 d 2000 wafers", [(720, "hours"), (2000, "wafers")]),
        ("30 d, 2000 wafers", [(720, "hours"), (2000, "wafers")]),
        ("30d,2000 wafers;9 ph", [(720, "hours"), (2000, "wafers"), (9, "process_hours")]),
        ("1 month or 2000 wafers, whichever comes first", [(1, "months"), (2000, "wafers")]),
    ],
)
def test_intervals_are_read_as_planners_write_them(text, lengths):
    assert read_every(text) == tuple(Length(*length) for length in lengths)


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("0 d", "more than 0"),
        ("-3 weeks", "more than 0"),
        ("30 d or 0 wafers", "more than 0"),
        (0, "more than 0"),
        (-5.0, "more than 0"),
        (30, "needs a unit"),
        ("10%", "needs a unit"),
        ("1 month 3 d", "cannot be read"),
        ("30 d and 0 wafers", "more than 0"),
        (10.0, "'10' needs a unit"),
        ("1 d, 12 h", "two lengths"),
        ("3 m", "cannot be read"),
        ("wafers", "cannot be read"),
        ("bi-weekly", "cannot be read"),
        (float("nan"), "cannot be read"),
        ("9999 years", "too long"),
        ("0.001 wafers", "too short"),
    ],
)
def test_bad_intervals_are_refused(value, words):
    with pytest.raises(ValueError, match=words):
        read_every(value)


@pytest.mark.parametrize("value", ["10%", "10 %", "±10%", "+/- 10%", 0.1, "0,1"])
def test_a_share_may_be_written_in_several_ways(value):
    assert read_tolerance(value) == ((Length(0.1, "share"),),) * 2


@pytest.mark.parametrize(
    ("value", "early", "late"),
    [
        ("+2/-1 d", "1 d", "2 d"),
        ("-1/+2 days", "1 d", "2 d"),
        ("+2d,-1d", "1 d", "2 d"),
        ("-1 d to +2 d", "1 d", "2 d"),
        ("+2 -1 d", "1 d", "2 d"),
        ("+1 d 12 h / \N{MINUS SIGN}6 h", "6 h", "36 h"),
        ("+1 d", "0 d", "1 d"),
        ("0/+1 d", "0 d", "1 d"),
        ("-10%", "10%", "0%"),
        (-0.1, "10%", "0%"),
        ("+5/-10 %", "10%", "5%"),
        ("+1,5 d/-10%", "10%", "36 h"),
        ("-2,000/+100 wafers", "2,000 wafers", "100 wafers"),
        ("2 d or -200 wafers", "2 d, 200 wafers", "2 d, 0 wafers"),
        ("2 d + 100 wafers", "2 d, 100 wafers", "2 d, 100 wafers"),
        ("+-2 d", "2 d", "2 d"),
    ],
)
def test_a_tolerance_may_be_lopsided(value, early, late):
    assert [", ".join(map(str, side)) for side in read_tolerance(value)] == [early, late]


@pytest.mark.parametrize("value", [10, "2", -2.0, "+2/-1", "+1/+2 d", "+1/-2/+3 d", "-", "±", "-d", "150%", "soon"])
def test_bad_tolerances_are_refused(value):
    with pytest.raises(ValueError, match="10%"):
        read_tolerance(value)


def test_each_interval_takes_the_tolerance_that_suits_it():
    def tolerances(text):
        return [str(i.late) for i in intervals_of(read_every("30 d or 2000 wafers"), read_tolerance(text))]

    assert tolerances("2 d or 100 wafers") == ["2 d", "100 wafers"]
    assert tolerances("2 d") == ["2 d", "2 d"]
    assert tolerances("100 wafers") == ["5%", "100 wafers"]
    assert tolerances(None) == ["0%", "0%"]


@settings(max_examples=200)
@given(st.lists(st.sampled_from([*"0129.,-+ %/e'", "d", "or", "wafers", "months", "9" * 80]), max_size=8).map("".join))
def test_any_text_is_refused_or_reads_back_as_it_is_shown(text):
    with contextlib.suppress(ValueError):
        assert all(length.amount >= 0 for side in read_tolerance(text) for length in side)
    lengths = ()
    with contextlib.suppress(ValueError):
        lengths = read_every(text)
    for length in lengths:
        assert read_every(str(length))[0].size == pytest.approx(length.size, rel=1e-5)
