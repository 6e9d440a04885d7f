"""One cell at a time: what each way of typing a value means."""

from datetime import UTC, date, datetime, time, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler.sheets.declarations.calendar import STATUS
from scheduler.sheets.formats.cells import Shown
from scheduler.sheets.formats.number_formats import EPOCHS, converter
from scheduler.sheets.formats.text import csv_text, from_csv_text
from scheduler.sheets.values import kinds
from scheduler.sheets.values.quantities import AmbiguityError, Style

MORNING = datetime(2027, 1, 31, 6, 30)
MINUTES = st.datetimes(datetime(1971, 1, 1), datetime(2068, 1, 1)).map(lambda t: t.replace(second=0, microsecond=0))


def value(kind, cell, **style):
    return kind.parse(cell, Style(**style))


@pytest.mark.parametrize(
    "cell",
    [
        *(1234.5, "1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1\u202f234,5", "1'234.5", "+1234.50"),
        *("1.2345E+03", "$1,234.50", "1.234,50 €", "USD 1234.5", "1234.5 wafers", "\uff11\uff12\uff13\uff14.\uff15"),
    ],
)
def test_a_number_however_it_is_typed(cell):
    assert value(kinds.NUMBER, cell) == 1234.5


@pytest.mark.parametrize(
    "cell", ["NaN", "inf", "1e999", "n/a", "-", "about 5", "5k", "1,23,4", "1.2.3", "3-4", True, MORNING, time(4, 30)]
)
def test_what_is_not_a_number_is_refused(cell):
    with pytest.raises(ValueError, match=r"not a (plain )?number"):
        value(kinds.NUMBER, cell)


@pytest.mark.parametrize(
    ("cell", "mark", "number"), [("1,234", ".", 1234), ("1,234", ",", 1.234), ("1.234", ",", 1234)]
)
def test_three_digits_after_a_separator_need_the_decimal_mark(cell, mark, number):
    assert value(kinds.NUMBER, cell, decimal_mark=lambda _: mark) == number
    with pytest.raises(AmbiguityError, match="decimal_mark"):
        value(kinds.NUMBER, cell, decimal_mark=lambda _: None)


@pytest.mark.parametrize("cell", [0.6, "0.6", "0,6", "60%", "60 %", "60,0%", Shown(0.6, "60%")])
def test_a_share(cell):
    assert value(kinds.SHARE, cell) == 0.6


def test_a_rate_for_another_span_of_time_is_refused():
    assert value(kinds.NUMBER, "20/h", per="hour") == value(kinds.NUMBER, "20 wph", per="hour") == 20
    with pytest.raises(ValueError, match="a number per hour"):
        value(kinds.NUMBER, "480/day", per="hour")


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        *((cell, 4.5) for cell in (4.5, "4,5", "4:30", "04:30:00", "4.5 h", "4,5 Std", "270 min", "4h30", "PT4H30M")),
        *((cell, 4.5) for cell in ("4 h 30 min", "4 hours, 30 minutes", time(4, 30), Shown(270, "270 min"))),
        *((cell, 30) for cell in ("30:00", "1 d 6 h", "1 days 06:00:00", "1.25 days", timedelta(hours=30))),
        (datetime(1899, 12, 31, 6), 30),
        ("90 min", 1.5),
        ("2 weeks", 336),
    ],
)
def test_a_duration(cell, hours):
    assert value(kinds.HOURS, cell) == pytest.approx(hours, rel=1e-12)


@pytest.mark.parametrize("cell", ["4:75", "30 min 4 h", "2 shifts", "4-5", "60%", Shown(0.6, "60%"), MORNING, True])
def test_what_is_not_a_duration_is_refused(cell):
    with pytest.raises(ValueError, match="not a length of time"):
        value(kinds.HOURS, cell)


@pytest.mark.parametrize(
    "cell",
    [
        *(MORNING, 46418 + 6.5 / 24, "46418.2708", "46418,27083", "2027-01-31T06:30:00", "2027/1/31 6:30"),
        *("31/01/2027 06:30", "1/31/2027 6:30 AM", "31.01.2027 06:30:00", "31.1.27 6.30", "31-Jan-27 06:30"),
        *("Sun, 31 January 2027 at 6:30 am", "Jan 31st, 2027 06:30", "20270131 06:30", "2027年1月31日 6:30"),
    ],
)
def test_a_time_however_it_is_typed(cell):
    assert value(kinds.TIME, cell) == value(kinds.LATEST, cell) == MORNING


@pytest.mark.parametrize("cell", [date(2027, 1, 31), "2027-01-31", "31/1/2027", 46418, "46418", 20270131, "20270131"])
def test_a_bare_date_begins_at_midnight_and_as_latest_includes_its_day(cell):
    assert value(kinds.TIME, cell) == datetime(2027, 1, 31)
    assert value(kinds.LATEST, cell) == datetime(2027, 1, 31, 23, 59, 59)


@pytest.mark.parametrize(
    ("text", "hour"), [("12:00 AM", 0), ("12:00 PM", 12), ("1 pm", 13), ("00:00", 0), ("24:00", 24)]
)
def test_noon_and_midnight(text, hour):
    assert value(kinds.LATEST, f"2027-01-31 {text}") == datetime(2027, 1, 31) + timedelta(hours=hour)


@pytest.mark.parametrize("cell", ["2027-01-31T06:30:00+08:00", "2027-01-31 06:30Z", MORNING.replace(tzinfo=UTC)])
def test_a_time_zone_is_left_out_with_a_remark(cell):
    style = Style()
    assert kinds.TIME.parse(cell, style) == MORNING
    assert ["wall clock" in remark for remark in style.remarks] == [True]


@pytest.mark.parametrize(
    "cell", ["2027-02-30", "13/13/2027", "31 Foo 2027", "2027-01-31 25:00", "Monday", 5, 2027, True]
)
def test_what_is_not_a_date_is_refused(cell):
    with pytest.raises(ValueError, match="is not a date"):
        value(kinds.TIME, cell)


@pytest.mark.parametrize("cell", ["04/01/2027", "4-1-2027 06:00", "04/01/27", "27-01-14"])
def test_day_and_month_are_never_guessed(cell):
    with pytest.raises(AmbiguityError, match="date_order"):
        value(kinds.TIME, cell)


@given(MINUTES)
def test_any_time_reads_back_from_the_forms_that_strftime_gives(moment):
    forms = {"%d/%m/%Y %H:%M": "dmy", "%m/%d/%y %I:%M %p": "mdy", "%y-%m-%d %H:%M": "ymd", "%d %b %Y %H:%M": None}
    for form, order in forms.items():
        assert value(kinds.TIME, moment.strftime(form), date_order=order, order_stated=True) == moment


@given(MINUTES, st.booleans())
def test_serial_numbers_agree_with_openpyxl(moment, from_1904):
    from openpyxl.utils.datetime import to_excel

    epoch = EPOCHS[from_1904]
    serial = to_excel(moment, epoch)
    assert converter("d/m/yy h:mm", epoch)(serial) == moment
    assert value(kinds.TIME, serial, epoch=epoch) == value(kinds.TIME, f"{serial:.5f}", epoch=epoch) == moment


@pytest.mark.parametrize(
    ("code", "number", "shown"),
    [
        ("General", 7.0, "7"),
        ("0.00", 7.125, "7.125"),
        ("000", 7.0, "007"),
        ('"CT"00', 7.0, "CT07"),
        (r"0\ \m\i\n", 90.0, "90 min"),
        ('0 "days"', 1.5, "1.5 days"),
        ("0.0%", 0.6, "60%"),
        ('[$€-407] #,##0.00;[Red]-#,##0.00 "due"', 12.5, "12.5"),
        ("[$-F800]dddd, mmmm dd, yyyy", 46418.0, "2027-01-31"),
        ("yyyy-mm-dd", 46418.25, "2027-01-31 06:00"),
        ("h:mm AM/PM", 0.75, "18:00"),
        ("[h]:mm", 1.25, "1 day, 6:00:00"),
    ],
)
def test_a_number_format_is_part_of_what_a_cell_says(code, number, shown):
    assert kinds.as_text(converter(code, EPOCHS[False])(number)) == shown


@pytest.mark.parametrize("cell", [time(18), "18:00", "6 pm", "6:00 PM", "1800", "18h", "18.00", 18, 18.0, 0.75, "0,75"])
def test_a_time_of_day(cell):
    assert value(kinds.TIME_OF_DAY, cell) == time(18)


@pytest.mark.parametrize("cell", ["25:00", "13 pm", 6.5, "noonish", MORNING])
def test_what_is_not_a_time_of_day_is_refused(cell):
    with pytest.raises(ValueError, match="not a time of day"):
        value(kinds.TIME_OF_DAY, cell)


@pytest.mark.parametrize(
    ("cell", "days"),
    [
        *((text, (0, 1, 2, 3, 4)) for text in ("Mon-Fri", "monday to friday", "Mon \u2013 Fri", "M-F", "weekdays")),
        *((text, (5, 6)) for text in ("Sat, Sun", "Sa+Su", "Sat. and Sun.", "weekend")),
        ("Fri-Mon", (0, 4, 5, 6)),
        ("Mon-Tue, Thu", (0, 1, 3)),
    ],
)
def test_weekdays(cell, days):
    assert value(kinds.WEEKDAYS, cell) == days


@pytest.mark.parametrize("cell", ["T", "S-M", "1-5", "Mon-", "Funday"])
def test_doubtful_weekdays_are_refused(cell):
    with pytest.raises(ValueError, match="not a list of weekdays"):
        value(kinds.WEEKDAYS, cell)


@given(st.sets(st.integers(0, 6), min_size=1))
def test_any_weekdays_read_back(days):
    assert value(kinds.WEEKDAYS, kinds.WEEKDAYS.show(days)) == tuple(sorted(days))


def test_keywords_have_synonyms_and_suggestions():
    words = ["In Progress", "in_progress", "INPRG", "TECO", "APPR"]
    assert [value(STATUS, word) for word in words] == [*["in_progress"] * 3, "done", "open"]
    assert [value(kinds.YES_NO, cell) for cell in (True, "Y", 1.0, False, "NO", 0)] == [True] * 3 + [False] * 3
    with pytest.raises(ValueError, match="Did you mean 'pinned'"):
        value(STATUS, "pined")


@given(st.text(alphabet="0123456789.,:/-+ %ehdmTZ=;\x00²٣", max_size=20) | st.floats() | st.integers() | st.datetimes())
def test_any_cell_gives_a_value_or_a_sentence(cell):
    for kind in [kind for kind in vars(kinds).values() if isinstance(kind, kinds.Kind)]:
        try:
            value(kind, cell)
        except ValueError as error:
            assert str(error).endswith((".", "?"))


@given(st.text(alphabet="'=+-@ a1", max_size=6))
def test_text_in_a_csv_field_is_no_formula_and_reads_back(text):
    assert not csv_text(text).lstrip().startswith(tuple("=+-@"))
    assert from_csv_text(csv_text(text)) == text
