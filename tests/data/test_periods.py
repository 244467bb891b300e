import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jaxdist import InputError, JaxdistWarning
from jaxdist.data import parse_periods

seeded = settings(derandomize=True, max_examples=40, deadline=None, database=None)
years = st.integers(1900, 2099)

QUARTER_FORMS = ["{y}Q{q}", "{y}-Q{q}", "{y}:Q{q}", "{y}q{q}", " {y} Q{q} ", "Q{q} {y}", "{y}:{q}"]
QUARTER_FORMS += ["{q}Q{y}", "{y}{q}", "{y}-{m:02}-15", "{y}-{m:02}-01T00:00:00", "{m}/28/{y}"]
MONTH_FORMS = ["%YM%m", "%Y%m", "%m/%Y", "%Y-%m-%d", "%Y%m%d", "%d.%m.%Y", "%b %Y", "%d%b%Y"]


@seeded
@given(st.lists(st.tuples(years, st.integers(1, 4)), min_size=1, max_size=8))
def test_quarters_in_any_spelling(dates):
    expected = [pd.Period(year=y, quarter=q, freq="Q") for y, q in dates]
    for form in QUARTER_FORMS:
        texts = [form.format(y=y, q=q, m=3 * q) for y, q in dates]
        assert list(parse_periods(texts, "quarterly")) == expected, form
    for form, values in {
        "decimal-year": [y + (q - 1) / 4 for y, q in dates],
        "stata-quarterly": [4 * (y - 1960) + q - 1 for y, q in dates],
    }.items():
        assert list(parse_periods(values, "quarterly", date_format=form)) == expected


@seeded
@given(st.lists(st.dates(*pd.to_datetime(["1900", "2099"]).date), min_size=1, max_size=8))
def test_days_fall_in_the_period_that_pandas_gives(days):
    for frequency, code in (("monthly", "M"), ("quarterly", "Q"), ("annual", "Y")):
        expected = [pd.Period(day, code) for day in days]
        assert list(parse_periods(days, frequency)) == expected
        for form in MONTH_FORMS:
            assert list(parse_periods([d.strftime(form) for d in days], frequency)) == expected


@seeded
@given(years, st.integers(2, 30), st.sampled_from("YQM"))
def test_printed_periods_and_their_timestamps_read_back(year, count, code):
    periods = pd.period_range(str(year), periods=count, freq=code)
    for values in (periods, periods.astype(str), periods.start_time, periods.end_time):
        assert parse_periods(values).equals(periods)


@seeded
@given(st.text("0123456789qQmM-/:., x", max_size=12))
@pytest.mark.filterwarnings("ignore::jaxdist.JaxdistWarning")
def test_any_text_is_read_or_refused(text):
    try:
        assert 1500 <= parse_periods([text])[0].year <= 2500
    except InputError as error:
        assert str(error).startswith("dates: ")


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([2008.5, 2008.75], ["2008Q3", "2008Q4"]),
        (["2008,5", "2009"], ["2008Q3", "2009Q1"]),
        ([2008.667, 2008.75], ["2008-09", "2008-10"]),
        (["9/1/2008", "12/1/2008"], ["2008Q3", "2008Q4"]),
        (["1/9/2008", "1/10/2008"], ["2008-09", "2008-10"]),
        (["2/9/2008", "13/10/2008"], ["2008-09", "2008-10"]),
        ([2008.0, 2011.0], ["2008", "2011"]),
    ],
)
def test_the_column_settles_form_and_frequency(values, expected):
    assert list(parse_periods(values).astype(str)) == expected


@pytest.mark.parametrize(
    ("value", "word"), [(194, "quarterly"), (584, "monthly"), ("9/1/2008", "")]
)
def test_a_likely_reading_is_announced(value, word):
    with pytest.warns(JaxdistWarning, match=f"{word}.*date_format"):
        assert str(parse_periods([value], "quarterly")[0]) == "2008Q3"


def test_a_stated_format():
    assert str(parse_periods(["3/1/59"], date_format="%m/%d/%y")[0]) == "1959-03"
    assert str(parse_periods([39692], date_format="excel")[0]) == "2008-09"
    assert str(parse_periods(["2/3/2008"], date_format="day-first")[0]) == "2008-03"


@pytest.mark.parametrize(
    ("values", "frequency", "message"),
    [
        (["2/3/2008"], None, "either number could be the month"),
        ([1, 2, 3], None, "not a year"),
        ([2008], "quarterly", "quarter = 3"),
        (["2008Q3"], "monthly", "`month`"),
        (["2008Q5"], None, "'2008q5' is not a date"),
        ([2008.1, 2008.2], None, "not a date"),
        ([39692], None, "date_format"),
        (["2008", "2008Q3"], None, "one way"),
        (["2007-08", "2008-09", "2009-10"], None, "financial years"),
        (["2008Q1", None], None, "row 2 has no date"),
    ],
)
def test_doubtful_dates_are_refused(values, frequency, message):
    with pytest.raises(InputError, match=message):
        parse_periods(values, frequency)
