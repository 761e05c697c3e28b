"""Dates with an offset from UTC are shown on the days that were written, and the time between them is the true one."""

import numpy as np
import pandas as pd
import pytest

import bayesrel as br
from bayesrel.data.failures._cutting import event_moments
from bayesrel.data.failures._diary import diary_of
from bayesrel.data.failures._history import span_of
from bayesrel.data.failures._stored import stored_history
from bayesrel.readers._dates import moment_of
from tests.helpers import fit, quiet

ONE_OFFSET = ["2020-03-01T00:30+02:00", "2020-04-01T00:30+02:00", "2020-07-01T00:30+02:00"]
WEST = ["2020-03-01T23:30-05:00", "2020-04-01T23:30-04:00", "2020-11-30T23:30-05:00"]
# No one offset leaves all of these on their own day.
BOTH_SIDES = ["2020-01-31T23:30+01:00", "2020-02-29T23:40+01:00", "2020-07-01T00:30+02:00"]
FAR_APART = ["2020-01-01T01:00+10:00", "2020-02-01T22:00-08:00", "2020-03-01T23:00Z", "2020-04-01T00:10+05:30"]


def log(dates, **columns):
    return pd.DataFrame({"date": dates, "event": ["installed", *["failure"] * (len(dates) - 1)], **columns})


def read(table, **options):
    with quiet():
        return br.read(table, time_unit="hours", **options)


def assert_as_written(history, dates):
    days, stamps = [date[:10] for date in dates], pd.to_datetime(dates, utc=True, format="ISO8601")
    assert (history.as_of, span_of(history)) == (days[-1], (days[0], days[-1]))
    assert history.zone.dates(event_moments(history)) == days[1:]
    assert diary_of(history).dates(np.zeros(1)).tolist() == days[-1:]
    assert history.events.time == pytest.approx((stamps[1:] - stamps[0]) / pd.Timedelta(hours=1))


@pytest.mark.parametrize("dates", [ONE_OFFSET, WEST, BOTH_SIDES, FAR_APART])
def test_days_are_as_written_and_gaps_are_true(dates):
    assert_as_written(read(log(dates)), dates)


def test_timestamps_with_a_zone():
    stamps = pd.to_datetime(BOTH_SIDES, utc=True).tz_convert("Europe/Paris")
    assert_as_written(read(log(stamps)), BOTH_SIDES)


def test_offsets_in_a_column_of_times_of_day():
    table = log([date[:10] for date in BOTH_SIDES], time=[date[11:] for date in BOTH_SIDES])
    assert_as_written(read(table), BOTH_SIDES)


def test_a_register_is_on_the_clock_of_the_log():
    register = pd.DataFrame({"system": ["A"], "installed": FAR_APART[:1]})
    assert_as_written(read(log(FAR_APART, system="A")[1:], register=register), FAR_APART)


def test_options_are_on_the_clock_of_the_log():
    whole_day = read(log(ONE_OFFSET), observed_to="2020-07-01")
    assert (whole_day.as_of, whole_day.exposure) == ("2020-07-01", 122 * 24 + 23.5)
    assert read(log(ONE_OFFSET), observed_to="2020-07-01T00:30Z").exposure == 122 * 24 + 2
    assert moment_of("since", ONE_OFFSET[1], None, whole_day.zone) == event_moments(whole_day)[0]


def test_readings_of_wear_and_of_a_meter():
    wear = pd.DataFrame({"date": BOTH_SIDES, "wear": [0, 1, 5]})
    assert read(wear).as_of == "2020-07-01"
    meter = pd.DataFrame({"date": BOTH_SIDES, "operating_hours": [100, 400, 2000], "event": "failure"})
    assert read(meter).as_of == "2020-07-01"


def test_a_saved_fit_keeps_the_days_and_no_unused_dates(tmp_path):
    history = read(log(BOTH_SIDES, invoiced=["2021-01-05T23:30+01:00", "2021-07-05T00:30+02:00", ""]))
    assert len(history.zone.shifts) == 2
    assert len(stored_history(history)[0]["date_shifts"]) == 1
    fit(history, "minimal", draws=100).save(tmp_path / "fit.nc")
    with quiet():
        assert_as_written(br.load(tmp_path / "fit.nc").history, BOTH_SIDES)
