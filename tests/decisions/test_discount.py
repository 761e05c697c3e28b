import math

import pytest

import bayesrel as br
from bayesrel.decisions.maintenance._discount import discount_from
from tests.command_line import assert_refused, facts

A_YEAR = math.log(1.08)
PLAN = "--model minimal --pm perfect --fix shape=3 --fix scale=200 --failure-cost 10 --pm-cost 1 --policy periodic"


@pytest.mark.parametrize(
    "said",
    ["8%/year", "8 % per year", "8% a year", "8%/yr", "8% p.a.", "8%pa", "8% annually", "8%", "0.08/year", "8,0%/Y"],
)
def test_a_yearly_rate_as_people_say_it(said):
    assert discount_from(said, "h").rate == pytest.approx(A_YEAR / (365.25 * 24))


@pytest.mark.parametrize(
    ("given", "unit", "rate"),
    [
        ("1%/month", "years", 12 * math.log(1.01)),
        ("8%/20000 km", "km", A_YEAR / 20000),
        ("8%/365", None, A_YEAR / 365),
        ("0.08", "years", 0.08),
        (2e-4, "days", 2e-4),
    ],
)
def test_other_periods_and_bare_rates(given, unit, rate):
    assert discount_from(given, unit).rate == pytest.approx(rate)


@pytest.mark.parametrize(
    ("given", "unit", "message"),
    [
        (0.08, "days", "over 100% a year.*8%/year"),
        (8, "years", "over 100% a year.*8%/year"),
        ("8/year", "days", "such as 8%/year"),
        ("-8%/year", "days", "such as 8%/year"),
        ("8%/0", "days", "such as 8%/year"),
        ("nan", "days", "finite"),
        ("8%/moon", "days", "no unit of time"),
        ("8%/year", None, "not known"),
        ("8%/year", "km", "are in km"),
    ],
)
def test_rates_that_cannot_be_meant_are_refused(given, unit, message):
    with pytest.raises(br.InputError, match=message):
        discount_from(given, unit)


def test_with_no_unit_a_rate_that_makes_the_future_worthless_is_refused():
    assert_refused(f"optimize {PLAN} --discount-rate 0.08", "within a typical life")
    assert_refused("analyze {aircon} --failure-cost 9 --pm-cost 1 --discount-rate 0.08", "the span of the record")


def test_the_page_gives_the_yearly_rate():
    found = facts(f"optimize {{pump}} --time-unit days {PLAN} --discount-rate 8%/year")
    assert found["discount_rate"] == pytest.approx(A_YEAR / 365.25)
    assert "The plan discounts costs by 8% a year." in " ".join(found["findings"])
