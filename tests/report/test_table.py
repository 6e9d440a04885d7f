import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler.report.table import Precision, shown


@pytest.mark.parametrize(
    ("value", "kind", "text"),
    [
        (132538.4, "money", "132,538"),
        (0.132538, "money", "0.1325"),
        (12.5, "money", "12.50"),
        (-0.0, "money", "0"),
        (2, "signed", "+2"),
        (0, "signed", "0"),
        (0.949, "percent", "94.9%"),
        (3e-5, "percent", "0.00300%"),
        (0.00595, "tool_hours", "0.0 tool hours"),
        (15.86, "tool_hours", "15.9 tool hours"),
        (1.5, "hours", "1.5"),
        (1 / 3, "hours", "0.33"),
        (-1 / 24, "signed", "-0.04"),
        (float("nan"), "number", ""),
    ],
)
def test_figures_as_people_read_them(value, kind, text):
    assert shown(value, kind) == text


@given(st.lists(st.floats(0.01, 9e5), min_size=1), st.sampled_from([1e-6, 1, 1e6]))
def test_no_price_in_a_column_shows_as_zero(prices, scale):
    column = [price * scale for price in prices]
    precision = Precision("money", column)
    for price in column:
        assert 0 < float(shown(price, "money", precision).replace(",", "")) <= 2 * price


def test_less_than_a_cent_gets_no_more_digits_beside_real_sums():
    assert shown(0.00595, "money", Precision("money", [5000, 0.00595])) == "0.01"


def test_rounding_error_shows_as_zero():
    assert shown(-1e-11, "money", Precision("money", [5000, -1e-11])) == "0"
