"""Levels that drift, against the filter written out plainly."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import bayesrel as br
from bayesrel.processes.repair.kernels._simulate import simulate_record
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.repair.likelihood._replicates import stopping_like
from tests.helpers import SIGMAS, quiet

ROWS = [
    *[("A", time, event, 0.0) for time, event in [(3, "failure"), (5, "pm"), (9, "failure"), (11.5, "failure")]],
    ("A", 14, "end", 0.0),
    *[("B", time, event, 1.0) for time, event in [(1, "failure"), (2.5, "failure"), (6, "pm"), (8, "failure")]],
    ("C", 10, "end", 0.5),
]
TABLE = pd.DataFrame(ROWS, columns=["system", "time", "event", "load"])
VALUES = {"scale": 4.0, "shape": 1.7, "rho": 0.4, "rho_pm": 0.8, "drift": 0.2, "rate": 0.3}


def laid(drift, table=TABLE, values=VALUES, **settings):
    with quiet():
        likelihood = RepairLikelihood(br.read_history(table), br.RepairModel(drift=drift, **settings))
    named = dict.fromkeys(likelihood.slots, 0.3) | values
    return likelihood, likelihood.theta_of(named, likelihood.baseline.first.name)[0]


def base_path(rows, until, shape, scale, coefficient):
    """The ara-inf intensity accumulated by an age, and its value just before then."""
    age = last = spent = 0.0
    multiplier = np.exp(coefficient * rows["load"].iloc[0])
    for time, event in rows.loc[rows["time"] < until - 1e-9, ["time", "event"]].to_numpy():
        spent += ((age + time - last) / scale) ** shape - (age / scale) ** shape
        age, last = (age + time - last) * (1 - VALUES["rho_pm" if event == "pm" else "rho"]), time
    now = age + max(until, 0) - last
    spent += (now / scale) ** shape - (age / scale) ** shape
    return multiplier * spent, multiplier * shape / scale * (now / scale) ** (shape - 1)


def plain_filter(table, drift, shape, scale, coefficient=0.0):
    """The log-likelihood of systems that share a level, aligned at their ends; and the level's final a and b."""
    systems = dict(iter(table.groupby("system")))
    ends = table.groupby("system")["time"].max()

    def spent(before_end):
        return sum(
            base_path(rows, ends[name] - before_end, shape, scale, coefficient)[0] for name, rows in systems.items()
        )

    failures = table[table["event"] == "failure"]
    a = b = 1 / drift - 1
    total = so_far = 0.0
    for back, name in sorted(
        ((ends[name] - time, name) for name, time in failures[["system", "time"]].to_numpy()), reverse=True
    ):
        x, so_far = spent(back) - so_far, spent(back)
        hazard = base_path(systems[name], ends[name] - back, shape, scale, coefficient)[1]
        total += np.log(hazard * a) + a * np.log(b) - (a + 1) * np.log(b + x)
        a, b = (1 - drift) * (a + 1), (1 - drift) * (b + x)
    x = spent(0) - so_far
    return total + a * np.log(b / (b + x)), a, b + x


@settings(max_examples=15, deadline=None)
@given(drift=st.floats(0.001, 0.5), whose=st.sampled_from(["fleet", "system"]), is_constant=st.booleans())
def test_the_likelihood_is_the_filter_of_smith_and_miller(drift, whose, is_constant):
    baseline, shape, scale = ("exponential", 1.0, 1 / 0.3) if is_constant else ("weibull", 1.7, 4.0)
    likelihood, theta = laid(whose, values=VALUES | {"drift": drift}, baseline=baseline, covariates="load")
    table = TABLE.assign(load=TABLE["load"] - likelihood.references["load"])
    groups = [table] if whose == "fleet" else [rows for _, rows in table.groupby("system")]
    exact = sum(plain_filter(rows, drift, shape, scale, 0.3)[0] for rows in groups)
    by_system = np.empty(3)
    assert likelihood(theta, by_system=by_system) == pytest.approx(exact, rel=1e-9)
    assert by_system.sum() == pytest.approx(exact, rel=1e-9)


CHANGING = pd.concat([TABLE, pd.DataFrame([("A", 7, "change", 2.0)], columns=TABLE.columns)])
CHANGING.loc[(CHANGING["system"] == "A") & (CHANGING["time"] > 7), "load"] = 2.0
SETTINGS = [
    {},
    {"baseline": "exponential"},
    {"baseline": "exponential", "covariates": "load"},
    {"repair": "ara1", "covariates": "load"},
    {"start": "unknown-age", "initial_age": "per-system"},
    {"repair": "gqr-log"},
    {"repair": "ari1", "pm": "perfect"},
]


@pytest.mark.parametrize("whose", ["fleet", "system"])
@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_the_gradient_matches_differences_and_a_slight_drift_is_none(whose, settings):
    likelihood, theta = laid(whose, CHANGING, **settings)
    likelihood(theta, gradient := np.empty(len(theta)))
    differences = [
        (likelihood(theta + nudge) - likelihood(theta - nudge)) / 2e-6 for nudge in 1e-6 * np.eye(len(theta))
    ]
    assert gradient == pytest.approx(differences, rel=1e-5, abs=1e-6)
    theta[likelihood.rules.drift] = 1e-7
    plain, plain_theta = laid(None, CHANGING, **settings)
    assert likelihood(theta) == pytest.approx(plain(plain_theta), abs=1e-4)


@pytest.mark.parametrize("whose", ["fleet", "system"])
def test_the_score_of_simulated_records_has_mean_zero(whose):
    likelihood, theta = laid(whose, CHANGING[CHANGING["system"] != "B"], covariates="load")
    rng, scores = np.random.default_rng(1), np.empty((4000, len(theta)))
    multipliers, rules, design = likelihood.new_log_multipliers(theta, rng), likelihood.rules, likelihood.record
    for score in scores:
        likelihood.record = simulate_record(rules, design, stopping_like(likelihood.history), theta, multipliers, rng)[
            0
        ]
        likelihood(theta, score)
    assert (np.abs(scores.mean(axis=0)) < SIGMAS * scores.std(axis=0) / np.sqrt(len(scores))).all()


def test_with_dates_a_fleet_is_in_calendar_order_which_a_saved_fit_keeps(tmp_path):
    rows = [("A", "2020-01-01", "start"), ("A", "2020-01-04", "failure"), ("A", "2020-01-06", "retired")]
    rows += [("B", "2020-01-11", "start"), ("B", "2020-01-12", "failure"), ("B", "2020-01-16", "end")]
    table = pd.DataFrame(rows, columns=["system", "date", "event"])
    in_turn = pd.DataFrame({"system": "A", "time": [3, 6, 10], "event": ["failure", "failure", "end"], "load": 0.0})
    likelihood, theta = laid("fleet", table, baseline="exponential")
    assert likelihood(theta) == pytest.approx(plain_filter(in_turn, 0.2, 1.0, 1 / 0.3)[0])
    with quiet():
        br.fit(likelihood.history, likelihood.model, sampler="direct", draws=50, seed=1).save(tmp_path / "fit.nc")
        assert br.load(tmp_path / "fit.nc").sample.likelihood(theta) == likelihood(theta)


def test_a_forecast_starts_from_the_present_level_which_goes_on_drifting():
    table, fixed = TABLE[(TABLE["system"] == "A") & (TABLE["event"] != "pm")], {"rate": 0.3, "drift": 0.2}
    found = br.forecast(table, baseline="exponential", drift="system", fixed=fixed, horizon=60, seed=1).systems.iloc[0]
    _, a, b = plain_filter(table, 0.2, 1.0, 1 / 0.3)
    assert found["median_time_to_failure"] == pytest.approx(stats.lomax(a, scale=b / 0.3).median(), rel=0.04)
    rng, count = np.random.default_rng(1), 40_000
    left, counts, b = np.full(count, 0.3 * 60), np.zeros(count), np.full(count, b)
    while (left > 0).any():
        x = b * np.expm1(rng.standard_exponential(count) / a)
        left, b = left - x, 0.8 * (b + x)
        counts += left > 0
    assert [found["failures_low"], found["failures_high"]] == pytest.approx(
        np.quantile(counts, [0.05, 0.95]), abs=1, rel=0.08
    )


@pytest.mark.parametrize("sampler", ["direct", "nuts"])
def test_the_posterior_of_the_drift_matches_quadrature_and_is_saved(sampler, tmp_path):
    model = br.RepairModel(baseline="exponential", drift="fleet")
    history = br.simulate(model, fixed={"rate": 1, "drift": 0.15}, systems=3, horizon=30, seed=2)
    fit = br.fit(history, model, fixed={"rate": 1}, sampler=sampler, seed=1)
    likelihood, grid = fit.sample.likelihood, np.geomspace(1 / 300, 1 / 3, 2000)
    weights = special.softmax([*map(likelihood, likelihood.theta_of({"rate": 1, "drift": grid}, "rate"))])
    row = fit.summary().loc["drift"]
    assert row["mean"] == pytest.approx(weights @ grid, abs=SIGMAS * row["sd"] / np.sqrt(row["ess"]))
    fit.save(tmp_path / "fit.nc")
    again = br.load(tmp_path / "fit.nc")
    assert again.model == model
    assert br.dic(again).dic == pytest.approx(br.dic(fit).dic)


def test_a_comparison_finds_a_level_that_has_changed():
    rng = np.random.default_rng(1)
    times = np.cumsum(rng.exponential(np.repeat([1.0, 8.0, 1.0], 25)))
    history = br.History.from_times(times, end=times[-1] + 1)
    models = {"steady": None, "drifting": "system"}
    with quiet():
        fits = {
            name: br.fit(history, baseline="exponential", drift=drift, sampler="direct", seed=1)
            for name, drift in models.items()
        }
        table = br.compare(fits).table
    assert table.loc["drifting", "probability"] > 0.99
    assert table["dic"].idxmin() == "drifting"
    assert fits["drifting"].present().loc["1", "mtbf"] < 2
    assert br.mle(history, baseline="exponential", drift="system").log_likelihood > -table.loc["drifting", "dic"] / 2


def test_pymc_has_the_same_density():
    import pymc as pm

    likelihood, theta = laid("fleet")
    values = {name: value for name, value in VALUES.items() if name != "rate"}
    with pm.Model() as model:
        br.RepairProcess("record", likelihood.history, likelihood.model, **values)
    assert model.compile_logp()({}) == pytest.approx(likelihood(theta))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"repair": "brown-proschan"}, "renews unseen"),
        ({"start": "stationary"}, "before the record opens"),
        ({"fleet": True}, "Keep one"),
    ],
)
def test_what_the_filter_cannot_follow_is_refused(settings, message):
    with pytest.raises(br.InputError, match=message):
        laid("system", **settings)
