"""The date up to which a record tells, the systems in service then, and ages that nothing dates."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

import bayesrel as br
from tests.command_line import run
from tests.helpers import history, log_likelihood, quiet
from tests.records import assert_refused, codes, csv_file, frame, read, remarks, said

OPENS = pd.Timestamp("2015-01-01")
TWO = "system,date / A,2020-01-01 / B,2020-01-11 / A,2020-02-01 / B,2020-02-10 / A,2020-03-01"


def dated(days_by_system, **columns):
    rows = [(name, OPENS + pd.Timedelta(days=int(day))) for name, days in days_by_system.items() for day in days]
    return pd.DataFrame(rows, columns=["system", "date"]).assign(**columns)


def steady_fleet(seed, systems=20, days=1000, rate=0.004):
    rng = np.random.default_rng(seed)
    return {f"S{at}": np.unique(rng.integers(1, days, rng.poisson(rate * days))) for at in range(systems)}


def test_every_system_runs_to_the_last_date():
    found = read(frame(TWO))
    assert (found.as_of, found.units_in_service, found.exposure) == ("2020-03-01", 2, 2 * 60)
    assert "observed_to" in said(found, "end-assumed")


def test_a_given_date_draws_no_warning():
    found = read(frame(TWO), observed_to="2020-03-31")
    assert (found.as_of, found.exposure, codes(found)) == ("2020-03-31", 2 * 90, [])


def test_steady_fleets_show_a_trend_no_more_often_than_chance():
    with quiet():
        fleets = [read(dated(steady_fleet(seed), installed=OPENS)) for seed in range(40)]
        trends = sum(br.trend(fleet).tests.loc["laplace", "p_value"] < 0.05 for fleet in fleets)
    assert trends <= stats.binom.ppf(0.999, 40, 0.05)


def test_rows_in_the_future_are_left_out_and_named():
    found = read(frame(f"{TWO} / B,{datetime.date.today() + datetime.timedelta(days=30)}"))
    assert found == read(frame(TWO))
    assert "1 row dated in the future" in said(found, "future-rows")


def test_a_record_wholly_in_the_future_is_refused():
    assert_refused(frame("system,date / A,2170-01-01 / A,2170-02-01"), "is in the future")
    assert_refused(frame(TWO), "has not come yet", observed_to="2170-01-01")


def test_a_lone_row_after_a_silence_of_the_fleet_is_a_slip():
    days = {"A": range(0, 400, 10), "B": range(5, 400, 10)}
    found = read(dated(days | {"B": [*days["B"], 2000]}))
    assert found == read(dated(days))
    assert "falls silent" in said(found, "rows-after-as-of")


def test_an_earlier_date_shows_how_things_stood():
    found = read(frame(TWO), observed_to="2020-02-05")
    assert (found.failures, found.exposure, found.units_in_service) == (2, 2 * 35, 2)


def test_a_system_that_falls_silent_has_left_service():
    log = dated({"old": range(0, 300, 10), "new": range(5, 1000, 10)})
    found = read(log)
    assert (found.retired, found.exposure) == (("old",), 290 + 995)
    assert 'in_service="old"' in said(found, "left-service")
    for vouched in ("OLD", "*", ["old", "new"]):
        found = read(log, in_service=vouched)
        assert (found.retired, found.exposure) == ((), 2 * 995)
    assert_refused(log, "no system 'older'", in_service="older")


def test_a_system_that_was_silent_at_first_enters_at_its_first_row():
    found = read(dated({"old": range(0, 1001, 10), "new": range(700, 1001, 10)}))
    assert found.exposure == 1000 + 300
    assert "Silent at first" in remarks(found)


@pytest.mark.parametrize("word", ["retired", "Scrapped", "sold", "decommissioned"])
def test_an_event_retires_a_system(word):
    found = read(frame(f"system,time,event / A,10,failure / A,30,{word} / B,20,failure / B,50,end"))
    assert (found.retired, found.exposure, codes(found)) == (("A",), 80, [])
    assert read(found.to_frame()).retired == ("A",)


@example(2517, 0.004)  # two failures close together, and no others
@given(st.integers(0, 10_000), st.sampled_from([0.004, 0.02, 0.1]))
def test_chance_retires_no_steady_system(seed, rate):
    assert read(dated(steady_fleet(seed, 8, rate=rate))).retired == ()


def test_ages_that_all_end_at_a_failure_are_kept_with_a_warning():
    found = read(frame("system,time / A,10 / A,30 / B,20"))
    assert (found.exposure, found.as_of, codes(found)) == (50, None, ["ends-at-failures"])


def test_a_dated_end_lasts_through_a_day_that_has_a_failure():
    rows = "system,date,event / A,2020-01-01,installed / A,2020-01-31 14:00,failure / A,2020-01-31,end"
    found = read(frame(rows))
    assert (found.exposure, found.as_of, codes(found)) == (31, "2020-01-31", [])


def test_with_no_installation_the_age_is_unknown_and_first_failures_count():
    found = read(frame(TWO), observed_from="2019-12-22", observed_to="2020-03-31")
    assert (found.unknown_age, found.failures, codes(found)) == (("A", "B"), 5, [])
    ages, shape, scale, age = np.array([10, 20, 41, 50, 70]), 2.0, 80.0, 300.0
    hazard = np.log(shape / scale * ((ages + age) / scale) ** (shape - 1)).sum()
    expected = hazard - 2 * (((age + 100) / scale) ** shape - (age / scale) ** shape)
    assert log_likelihood(found, "minimal", shape=shape, scale=scale, initial_age=age) == pytest.approx(expected)


def test_a_log_begun_long_after_installation_is_refused():
    log = dated({"A": range(5500, 6000, 90), "B": range(5520, 6000, 110)}).assign(installed=OPENS)
    log[["date", "installed"]] -= pd.Timedelta(days=4000)
    assert_refused(log, "observed_from=.*entry")
    assert read(log, observed_from=log["date"].min()).exposure == 2 * 460


def test_vehicles_bought_used_are_refused():
    rows = [(name, age) for name in "ABC" for age in (81_000, 86_000, 93_000, 97_000)]
    log = pd.DataFrame(rows, columns=["system", "time"])
    assert_refused(log, "bought used.*entry.*observed_from", observed_to=100_000)
    assert read(log.assign(entry=80_000), observed_to=100_000).exposure == 60_000


@pytest.mark.parametrize("pm", [None, "ara1"])
def test_a_replacement_renews_the_system(pm):
    replaced = history("A 10 failure; A 20 pm; A 30 replaced; A 45 failure; A 60 end")
    apart = history("A 10 failure; A 20 pm; A 30 end; B 15 failure; B 30 end")
    model, values = br.RepairModel("minimal", pm=pm or ()), {"shape": 2.0, "scale": 25.0, "rho_pm": 0.4}
    assert log_likelihood(replaced, model, **values) == pytest.approx(log_likelihood(apart, model, **values))


def test_a_retired_system_cannot_be_named_as_in_service():
    log = frame("system,date,event / A,2020-01-01,failure / B,2020-02-01,sold / A,2020-03-01,failure")
    assert_refused(log, "names B, which the record says was retired", in_service="B")


def test_a_failed_mle_names_the_unknown_ages_and_shows_the_reading(tmp_path):
    days = np.cumsum(np.geomspace(200, 5, 25)).round().astype(int)
    log = csv_file(tmp_path, "date / " + " / ".join(str(np.datetime64("2015-01-01") + day) for day in days))
    failed = run("mle {log} --model minimal", log=log)
    assert failed.exit_code == 2
    assert "Watching opens on" in failed.stderr
    assert "ages are unknown" in failed.stderr
    assert "--start new" in failed.stderr
