"""The planner's month: calendars, budgets, work lists and parts."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook
from scipy import stats

import bayesrel as br
from bayesrel._results import page_of
from bayesrel.data.failures._costs import system_factors
from bayesrel.data.failures._events import FAILURE
from bayesrel.decisions.forecasting._periods import Periods, period_table, periods_of
from bayesrel.reporting._page import Page
from bayesrel.reporting._sheet import Column, Sheet
from bayesrel.reporting.outputs._workbook import write_workbook

pytestmark = pytest.mark.filterwarnings("ignore::bayesrel.BayesrelWarning")
STEADY = {"baseline": "exponential", "fixed": {"rate": 0.01}, "seed": 1}
WEARING = {"model": "minimal", "pm": "perfect", "fixed": {"shape": 2, "scale": 1000}, "seed": 1}


def dated(days, to=1096, reading=None, **columns):
    """Make a log from 2018-07-01 on, from the days of each system's failures."""
    rows = [(name, day) for name, each in days.items() for day in each]
    table = pd.DataFrame(rows, columns=["asset", "date"]).assign(**columns)
    start = pd.Timestamp("2018-07-01")
    table["date"] = start + pd.to_timedelta(table["date"], "D").dt.round("min")
    return br.read(
        table, observed_from="2018-07-01", observed_to=f"{start + pd.Timedelta(days=to):%Y-%m-%d}", **reading or {}
    )


@pytest.fixture(scope="module")
def three():
    return dated({"A": [100, 500], "B": [300, 900], "C": [700]})


def meters(**options):
    rows = [
        ("E1", "2021-05-02", 800, "failure"), ("E1", "2021-06-11", 1200, "pm"), ("E1", "2021-07-01", 1400, "end"),
        ("E2", "2021-04-16", 300, "pm"), ("E2", "2021-05-26", 1100, "failure"), ("E2", "2021-06-21", 1620, "end"),
    ]  # fmt: skip
    return br.read(pd.DataFrame(rows, columns=["asset", "date", "operating hours", "event"]), **options)


@pytest.mark.parametrize(
    ("said", "days"), [("10 weeks", 70), ("70", 70), ("36 h", 1.5), ("a year", 365), ("2 Months", 62)]
)
def test_a_horizon_may_be_words(three, said, days):
    assert br.forecast(three, horizon=said, **STEADY).horizon == pytest.approx(days)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": "soon"}, "such as '10 weeks'"),
        ({"horizon": "-3 weeks"}, "horizon="),
        ({"horizon": "500 km"}, "times are in days"),
        ({}, "Say how far to look"),
        ({"until": "2021-06-30"}, "runs to 2021-07-01"),
        ({"until": "01/02/2022"}, "Write a date like"),
        ({"until": "2022-01-01", "horizon": 3}, "Give one"),
        ({"horizon": 90, "every": "week"}, "Choose from: month"),
        ({"horizon": "20 years", "every": "month"}, "over 120 months"),
    ],
)
def test_a_mistaken_time_is_named(three, options, message):
    with pytest.raises(br.InputError, match=message):
        br.forecast(three, **options, **STEADY)


def test_months_are_poisson_at_a_known_rate_and_add_up_with_their_costs(three):
    found = br.forecast(three, until="2022-07-01", every="month", failure_cost=100, **STEADY)
    months, means = found.periods, 0.03 * pd.date_range("2021-07-01", periods=12, freq="MS").days_in_month.to_numpy()
    assert months[["start", "end"]].iloc[7].tolist() == ["2022-02-01", "2022-03-01"]
    assert months["expected_failures"].to_numpy() == pytest.approx(means, abs=4 / np.sqrt(40_000))
    assert months["failures_high"].tolist() == stats.poisson.ppf(0.95, means).tolist()
    assert months["cost_80"].tolist() == (100 * stats.poisson.ppf(0.8, means)).tolist()
    assert months["expected_cost"].sum() == pytest.approx(found.fleet["expected_cost"]) == pytest.approx(1095)


@given(st.floats(0.5, 3000), st.sampled_from(["month", "Quarterly", "years"]))
def test_periods_cover_the_horizon_and_begin_on_firsts(three, horizon, every):
    ends, bounds = periods_of(three, horizon, every, False)
    assert ends[-1] == pytest.approx(horizon)
    assert (np.diff(ends, prepend=0) > 0).all()
    assert all(day.endswith("-01") for day in bounds[1:-1])


def test_pm_falls_in_its_own_months(three):
    held = {"model": "minimal", "pm": "perfect", "fixed": {"shape": 2, "scale": 1e9}}
    found = br.forecast(three, horizon="6 months", every="month", pm_every=100, failure_cost=1, pm_cost=50, **held)
    assert found.periods["expected_cost"].round(6).tolist() == [150, 0, 0, 150, 0, 0]


def test_seasons_are_learnt_and_none_are_invented():
    rng, days = np.random.default_rng(1), np.random.default_rng(2).uniform(0, 2191, 900)
    kept = days[rng.random(900) < np.exp(np.cos(2 * np.pi * (days - 198) / 365.25) - 1)]
    found = br.forecast(dated({"A": kept[::2], "B": kept[1::2]}, 2191), horizon="1 year", every="month", seed=1)
    months = found.periods["expected_failures"]
    # The truth is e² between January and July, known to about 15% from 400 failures.
    assert months[6] / months[0] == pytest.approx(np.exp(2), rel=0.4)
    assert months.sum() == pytest.approx(len(kept) / 6, rel=0.25)
    assert "January has about" in " ".join(found.findings)
    assert br.forecast(dated({"A": days[:200], "B": days[200:400]}, 2191), horizon=9, seed=1).ensemble.seasons is None


def test_a_meter_becomes_dates_by_each_systems_usage():
    due = br.optimize(meters(), policy="periodic", failure_cost=4, pm_cost=1, **WEARING).due
    assert due.at["E1", "due_in_days"] == pytest.approx(30, abs=0.1)
    assert due.at["E1", "due_date"] in ("2021-07-30", "2021-07-31")
    # E2 has run ten days at 20 hours since its last reading.
    assert due.at["E2", "overdue_by"] == pytest.approx(1620 + 200 - 300 - 500, abs=1)
    ahead = br.forecast(meters(), horizon="10 weeks", **STEADY).systems["expected_failures"]
    assert ahead.tolist() == pytest.approx([7, 14])
    assert br.forecast(meters(usage="35 h/week"), horizon="10 weeks", **STEADY).horizon == pytest.approx(350)


def test_usage_comes_from_a_register_and_outlives_saving(tmp_path):
    log = pd.DataFrame(
        {"asset": ["A", "A", "B"], "operating hours": [100, 400, 900], "event": ["failure", "end", "end"]}
    )
    record = br.read(log, register=pd.DataFrame({"asset": ["A", "B"], "Hours per year": [3652.5, 730.5]}))
    assert [meter.usage for meter in record.meters.values()] == pytest.approx([10, 2])
    br.fit(record, baseline="exponential", sampler="direct", seed=1).save(tmp_path / "fit.nc")
    assert br.load(tmp_path / "fit.nc").history.meters == record.meters
    with pytest.raises(br.InputError, match="counts hours of running"):
        br.forecast(log, horizon="10 weeks", **STEADY)
    with pytest.raises(br.InputError, match="at most all day"):
        br.read(log, usage=5000)


def test_a_system_whose_repairs_are_dear_stands_out_and_downtime_is_forecast():
    rng = np.random.default_rng(1)
    costs = np.repeat([1000, 100, 100, 100], 15) * rng.gamma(4, 0.25, 60)
    record = dated({name: np.sort(rng.uniform(0, 1090, 15)) for name in "PQRS"}, cost=costs, **{"downtime (h)": 6.0})
    found = br.analyze(record, horizon=100, **STEADY)
    assert found.ranking.systems.index[0] == "P"
    assert found.ranking.systems.at["P", "expected_cost"] == pytest.approx(costs[:15].mean(), rel=0.05)
    assert found.forecast.fleet["expected_cost"] == pytest.approx(found.ranking.systems["expected_cost"].sum())
    assert found.forecast.fleet["expected_downtime"] == pytest.approx(4 * 6)
    assert "most cost to come are P" in str(found.findings)


def test_one_dear_repair_does_not_mark_its_system():
    amounts = np.r_[5000.0, np.tile([80.0, 120.0], 20)[1:]]
    record = dated({name: np.arange(1, 11) * 100 for name in "PQRS"})
    by_event = np.full(len(record.events.code), np.nan)
    by_event[record.events.code == FAILURE] = amounts
    assert system_factors(record, by_event) == pytest.approx(np.ones(4), abs=0.05)


def test_a_plan_prices_a_failure_as_on_the_systems_in_service():
    rows = [(name, time, "failure", cost) for name, cost in (("old", 9000), ("new", 1000)) for time in (300, 600, 900)]
    rows += [("old", 1000, "retired", None), ("new", 1000, "end", None)]
    record = pd.DataFrame(rows, columns=["system", "time", "event", "cost"])
    plan, given = (br.optimize(record, failure_cost=cost, pm_cost=100, **WEARING) for cost in (None, 1000))
    assert plan.cost_rate == pytest.approx(given.cost_rate)


def test_a_budget_is_of_what_will_be_paid(three):
    plan = br.optimize(three, failure_cost=4000, pm_cost=1000, policy="periodic", discount_rate="30%/year", **WEARING)
    assert plan.budget.cost == pytest.approx(3 * 365.25 * (1000 + 4000 * (plan.setting / 1000) ** 2) / plan.setting)


def test_a_sheet_keeps_small_chances_and_leaves_what_never_comes_empty(tmp_path):
    chances, waits = Column("Chance", "chance", [0.004, 0.012]), Column("Due in", "amount", [np.inf, 12.0])
    assert (chances.texts(), waits.texts()) == (["0.4%", "1.2%"], ["", "12"])
    write_workbook(tmp_path / "due.xlsx", Page([], {}, tables={"Due": Sheet("Due", [chances, waits])}))
    rows = CalamineWorkbook.from_path(tmp_path / "due.xlsx").get_sheet_by_index(0, load_merged_cells=False).to_python()
    assert rows[1:] == [[0.004, ""], [0.012, 12]]


def test_the_work_list_leads_the_workbook_with_the_dearest_delay_first(tmp_path):
    rows = [("=new", "2021-06-01"), ("old", "2018-01-01"), ("older", "2016-01-01")]
    log = pd.DataFrame(rows, columns=["asset", "date"]).assign(event="installed")
    log = pd.concat([log, pd.DataFrame({"asset": ["old", "older"], "date": "2021-03-04", "event": "failure"})])
    found = br.analyze(log, observed_to="2021-07-01", failure_cost=4000, pm_cost=1000, **WEARING)
    work, month = found.work_list, 365.25 / 12
    assert work.index.tolist() == ["older", "old", "=new"]
    # A delay adds H(age + month) - H(age) - H(month) failures.
    assert work["cost_of_delay"].tolist() == pytest.approx([4000 * 2 * age * month / 1e6 for age in (2008, 1277, 0)])
    found.to_excel(tmp_path / "month.xlsx")
    header, first, *_ = (
        CalamineWorkbook.from_path(tmp_path / "month.xlsx").get_sheet_by_index(0, load_merged_cells=False).to_python()
    )
    row = dict(zip(header, first, strict=True))
    assert (row["System"], row["What to do"]) == ("older", "PM now")
    assert (row["Due on"], row["Last failure"]) == (datetime.date(2021, 7, 1), datetime.date(2021, 3, 4))


def test_rows_of_lives_are_named_by_their_units(tmp_path):
    lives = pd.DataFrame(
        {
            "life": [50, 90, 200, 80],
            "status": ["suspended", "suspended", "suspended", "failed"],
            "count": [288, 3, 5, 1],
        }
    )
    br.optimize(lives, fixed={"shape": 3, "scale": 100}, failure_cost=5, pm_cost=1).to_excel(tmp_path / "plan.xlsx")
    rows = (
        CalamineWorkbook.from_path(tmp_path / "plan.xlsx")
        .get_sheet_by_index(0, load_merged_cells=False)
        .to_python()[1:]
    )
    assert {row[0].partition(" (")[0] for row in rows} == {"288 units aged 50", "3 units aged 90", "5 units aged 200"}


def test_a_reorder_point_is_the_negative_binomials(three):
    parts = pd.DataFrame(
        {"part": ["seal", "belt"], "lead_time": ["10 weeks", 400], "per_job": [2, None], "on_hand": [3, 0]}
    )
    parts = parts.assign(on_order=[1, 0], service_level=["90%", None])
    found = br.forecast(
        three, baseline="exponential", priors={"rate": "gamma(2,200)"}, horizon=9, parts=parts, seed=1
    ).parts
    seal, belt = (stats.nbinom(7, 3488 / (3488 + 3 * lead)) for lead in (70, 400))
    assert found["reorder_point"].tolist() == [2 * seal.ppf(0.9), belt.ppf(0.95)]
    assert found.at["seal", "order_now"] == max(2 * seal.ppf(0.9) - 4, 0)
    assert found.at["seal", "stockout_chance"] == pytest.approx(seal.sf(1), abs=0.01)


def test_a_part_is_used_by_its_mode_and_by_a_pm_that_renews():
    record = dated({"A": np.arange(1, 41) * 27}, mode=["seal", "motor", "motor", "motor"] * 10)
    parts = pd.DataFrame({"part": ["seal"], "mode": ["Seal"], "lead_time": [250]})
    found = br.forecast(record, horizon=9, parts=parts, **STEADY)
    assert found.parts.at["seal", "expected_demand"] == pytest.approx(2.5 * 10.5 / 41, abs=0.02)
    assert "spares" not in " ".join(br.forecast(record, horizon=9, **STEADY).findings)
    planned = br.forecast(record, horizon=9, parts=parts, pm_every=100, **WEARING).parts
    assert planned.at["seal", "planned_demand"] == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("part,on_hand\nseal,3", "no column lead_time"),
        ("part,lead_time\nseal,3 weeks\nbelt,soon", "line 3: lead_time is 'soon'"),
        ("part,lead_time\nseal,3\nSeal,4", "line 3: Seal is listed twice"),
        ("part,lead_time,on_hand\nseal,3,-1", "line 2: on_hand is -1"),
        ("part,lead_time,on_hnad\nseal,3,1", "Did you mean on_hand"),
        ("part,lead_time,service_level\nseal,3,1", "line 2: service_level is 1"),
        ("part,lead_time,mode\nseal,3,leak", "line 2: no failure on record is of the mode 'leak'"),
    ],
)
def test_a_wrong_parts_list_is_refused_by_row(three, tmp_path, text, message):
    (tmp_path / "parts.csv").write_text(text)
    with pytest.raises(br.InputError, match=message):
        br.forecast(three, horizon=9, parts=tmp_path / "parts.csv", **STEADY)


@pytest.mark.parametrize(
    "words", ["mode,words\nhydraulic,hyd; hose\nengine,turbo\n", "Mode;Words\nhydraulic;HYD;hose\nengine;turbo\n"]
)
def test_modes_come_from_the_starts_of_words_and_the_first_wins(tmp_path, words):
    (tmp_path / "words.csv").write_text(words)
    said = ["Turbo HOSE split", "turbocharger", "dehydrated cab", "L/H hydraulics", "cab door"]
    log = pd.DataFrame({"time": [1, 2, 3, 4, 5], "Short text": said})
    record = br.read(log, mode_words=tmp_path / "words.csv")
    assert record.to_frame()[record.mode_column].tolist() == ["hydraulic", "engine", "other", "hydraulic", "other"]
    assert record.unmatched_words[0] == "cab (2)"
    with pytest.raises(br.InputError, match="no column of descriptions"):
        br.read(log[["time"]], mode_words=tmp_path / "words.csv")


def test_a_slight_discount_still_counts_a_pm_that_is_many_failures_away():
    held = {"fixed": {"shape": 2, "scale": 1, "rho": 0.5, "rho_pm": 0.5}, "failure_cost": 1, "pm_cost": 500, "seed": 1}
    record = br.History.from_times([1.0, 2.0], pm=[1000, 2000, 3000], end=3500)
    plain, discounted = (br.optimize(record, policy="periodic", discount_rate=rate, **held) for rate in (None, 1e-6))
    assert discounted.present_practice.cost_rate == pytest.approx(plain.present_practice.cost_rate, rel=0.02)


def worn_units():
    """Sixty lives of the shape 3, in years. The last twenty still run."""
    lives = stats.weibull_min(3, scale=20).ppf((np.arange(40) + 0.5) / 40)
    table = pd.DataFrame({"time": [*lives, *np.linspace(1, 18, 20)], "event": ["failure"] * 40 + ["suspended"] * 20})
    return br.read(table, time_unit="years")


def test_lives_of_one_mode_get_reorder_points():
    parts = pd.DataFrame({"part": ["core"], "lead_time": [2]})
    found = br.forecast(worn_units(), horizon=2, parts=parts, renew=True, seed=1)
    assert found.parts.loc["core", "expected_demand"] == pytest.approx(found.fleet["expected_failures"], rel=0.05)


def test_the_replacements_of_a_plan_for_lives_are_in_its_budget():
    found = br.analyze(worn_units(), failure_cost=50, pm_cost=10, horizon=3, every="year", seed=1)
    counts, costs = (column.cells for column in page_of(found).tables["Planned replacements"].columns[2:])
    assert counts[0] == (np.linspace(1, 18, 20) + 1 > found.plan.setting).sum()
    assert costs[0] == found.plan.budget.first_pm_bill
    assert counts[-1] == sum(counts[:-1])


def test_one_future_that_runs_away_leaves_the_periods_finite():
    failures = np.array([[1.0, 3.0]] * 999 + [[2.0, np.inf]])
    table = period_table(Periods(np.array([1.0, 2.0]), [0.0, 1.0, 2.0]), failures, 4.4, [0.05, 0.95])
    assert table["expected_failures"].tolist() == pytest.approx([1.1, 3.3])


@pytest.mark.parametrize(("dearest", "has_spares"), [(150, True), (90_000, False)])
def test_jobs_of_very_unlike_cost_take_no_one_spare(dearest, has_spares):
    record = dated({"A": np.arange(50, 1050, 100)}, cost=[100] * 9 + [dearest])
    assert (
        "spare" in " ".join(br.analyze(record, seed=1).findings["How often does it fail, and what lies ahead?"])
    ) == has_spares


def test_wear_leads_with_its_decision_and_its_work_list():
    times, rng = np.arange(11), np.random.default_rng(1)
    wear = {"new": 0.2, "near": 0.9, "past": 1.2}
    rows = [
        pd.DataFrame({"unit": name, "time": times, "wear": np.r_[0, speed * rng.gamma(50, 1 / 50, 10).cumsum()]})
        for name, speed in wear.items()
    ]
    page = page_of(br.analyze(pd.concat(rows), failure_level=10, horizon=2, seed=1))
    units, actions = (column.cells for column in next(iter(page.tables.values())).columns[:2])
    assert [*zip(units, actions, strict=True)] == [
        ("past", "Replace now"),
        ("near", "Measure again soon, or replace"),
        ("new", "Nothing planned"),
    ]
    assert "Replace now: past." in page.decision[0]
