import datetime as dt

import pytest

from agent.guarantee import reference, years
from tests.agent.guarantee.made_up import terms

MONTHLY = [31, 56, 93, 120, 155, 180, 217, 248, 270, 310, 330, 372]  # In month n, a day has n.


@pytest.mark.parametrize("month", range(1, 13))
def test_a_day_has_its_own_months_reference(month):
    stated = terms(reference_kwh_m2=MONTHLY, reference_sink_c=list(range(41, 53)))
    date = f"2025-{month:02}-28"
    assert reference.yield_kwh_m2(stated, date) == month
    assert reference.sink_c(stated, date, design_sink_c=60) == 40 + month


def test_a_leap_years_february_promises_no_more():
    assert reference.yield_kwh_m2(terms(reference_kwh_m2=MONTHLY), "2024-02-29") == 56 / 29


def test_terms_without_reference_weather_have_no_reference_yield():
    assert reference.yield_kwh_m2(terms(), "2025-05-01") is None


@pytest.mark.parametrize(("stated", "sink_c"), [(None, 60), (45.0, 45), (0.0, 0)])
def test_the_sink_is_the_designs_unless_one_is_stated(stated, sink_c):
    assert reference.sink_c(terms(reference_sink_c=stated), "2025-05-01", 60) == sink_c


def test_a_promised_yield_is_a_share_of_the_reference_year():
    by_yield = terms(share=None, yield_kwh_m2=480, reference_kwh_m2=[50] * 12)
    assert reference.promised_share(by_yield) == 0.8
    assert reference.promised_share(terms(share=0.95)) == 0.95


@pytest.mark.parametrize(
    ("start", "date", "first", "last"),
    [
        ("2025-01-01", "2025-12-31", "2025-01-01", "2025-12-31"),
        ("2025-05-15", "2026-05-14", "2025-05-15", "2026-05-14"),
        ("2025-05-15", "2026-05-15", "2026-05-15", "2027-05-14"),
        ("2024-02-29", "2025-02-28", "2024-02-29", "2025-02-28"),
        ("2024-02-29", "2027-03-01", "2027-03-01", "2028-02-28"),
    ],
)
def test_contract_years_run_from_the_start(start, date, first, last):
    stated = terms(start=dt.date.fromisoformat(start))
    assert years.contract_year(stated, years.year_of(stated, date)) == (first, last)
