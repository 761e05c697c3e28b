"""Fits of stress and of shocks, against plain calculations."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesrel as br
from bayesrel.processes._named import NamedProcess
from bayesrel.processes.stress._exposure import ShockModel
from bayesrel.processes.stress._shocks import ShockLikelihood
from bayesrel.reporting.findings._checks import misfits
from bayesrel.reporting.pages._results import page_of
from tests.command_line import assert_refused, facts, run
from tests.helpers import SIGMAS, assert_mean, panel, quiet
from tests.shock_records import spells, stepped_units

QUICK = {"sampler": "direct", "draws": 300, "seed": 1}
THETA = np.array([0.3, 0.02, 0.9])
NAN = np.nan
UNITS = pd.DataFrame(
    [
        *[("A", 0, 0, NAN, ""), ("A", 4, 0.2, 0.25, ""), ("A", 5, NAN, NAN, "service"), ("A", 10, 0.8, 0.5, "")],
        ("A", 13, NAN, 1, "shock"),
        *[("B", 0, 0, NAN, ""), ("B", 7, 0.7, 0, "service"), ("B", 20, 1.0, 0.1, "worn")],
        *[("C", 0, 0, NAN, ""), ("C", 18, 0.6, 0.5, "shock")],
        *[("D", 0, 0, NAN, ""), ("D", 2, 0.1, 1, "")],
    ],
    columns=["system", "time", "value", "stress", "event"],
)


def fit_stress(*arguments, **options):
    with quiet():
        return br.fit_stress(*arguments, **QUICK | options)


def fit_shocks(*arguments, **options):
    with quiet():
        return br.fit_shocks(*arguments, **QUICK | options)


def codes(fit):
    return [warning.code for warning in fit.warnings]


@pytest.mark.parametrize("sampler", ["direct", pytest.param("nuts", marks=pytest.mark.slow)])
def test_the_rates_of_leaving_have_their_conjugate_posteriors(sampler):
    log = spells(9)
    fit = fit_stress(log, {"leave_calm_rate": "gamma(2,100)", "leave_stressed_rate": "jeffreys"}, sampler=sampler)
    calm, stressed = log["duration"][::2], log["duration"][1::2]
    plain = stats.expon(scale=50).logpdf(calm[:-1]).sum() + stats.expon(scale=50).logsf(calm.iloc[-1])
    assert fit.sample.likelihood(np.array([0.02, 0.1])) == pytest.approx(
        plain + stats.expon(scale=10).logpdf(stressed).sum()
    )
    totals = 100 + calm.sum(), stressed.sum()
    assert_mean(fit, "leave_calm_rate", (2 + 4) / totals[0])
    assert_mean(fit, "leave_stressed_rate", 4 / totals[1])
    assert_mean(fit, "stressed_share", stats.betaprime(4, 6).expect(lambda x: 1 / (1 + x * totals[0] / totals[1])))


def test_a_state_that_is_never_seen_or_never_left():
    assert "state-never-left" in codes(fit_stress(spells(2)))
    assert "state-never-left" in codes(fit_stress(pd.DataFrame({"time": [0, 5], "state": [0, 1]})))
    with pytest.raises(br.InputError, match="no stressed spell"):
        fit_stress(spells(1))
    with pytest.raises(br.InputError, match="improper"):
        fit_stress(spells(2), {"leave_stressed_rate": "jeffreys"})


def test_the_checks_of_spells_see_what_is_wrong():
    log = spells(120)
    assert misfits(br.p_values(fit_stress(log))) == []
    regular = log.assign(duration=10 + log["duration"] / 100)
    assert misfits(br.p_values(fit_stress(regular))) == ["the lengths of the spells are not exponential"]
    growing = log.assign(duration=log["duration"] * np.geomspace(1, 20, 120) ** (log["state"] == "stressed"))
    assert "stress takes more of the time as the log goes on" in misfits(br.p_values(fit_stress(growing)))


def plain_log_likelihood(rows, theta, step, period):
    """One step at a time; or, with no step, by quadrature."""
    read, (end, event) = rows.dropna(subset="value"), rows[["time", "event"]].iloc[-1]
    speed = (0.8 + 1.0 + 0.6 + 0.1) / (10 + 20 + 18 + 2)
    services = np.array([0, *rows["time"][rows["event"] == "service"], *(range(0, 21, period) if period else ())])
    times, stress, read_at, values = (
        np.array(c) for c in (rows["time"], rows["stress"].bfill(), read["time"], read["value"])
    )

    def hazard(time):
        wear = np.interp(time, read_at, values) + speed * max(time - read_at[-1], 0)
        age = time - services[services <= time if step else services < time].max()
        return theta[0] * wear + theta[1] * age - np.log(theta[2]) * stress[times >= time][0]

    if not step:
        return -integrate.quad(hazard, 0, end, points=range(1, end))[0] + (event == "shock") * np.log(hazard(end))
    survived = np.arange(step, end - step * (event != "") + step / 2, step)
    return -step * sum(map(hazard, survived)) + (np.log(1 - np.exp(-step * hazard(end))) if event == "shock" else 0)


@pytest.mark.parametrize("period", [None, 6])
@pytest.mark.parametrize("step", [1, 0.25, 0])
def test_the_likelihood_of_shocks_is_that_of_a_plain_walk(step, period):
    record = br.read_shocks(UNITS)
    likelihood = ShockLikelihood(record, ShockModel.of(record, step, period, None))
    plain = [plain_log_likelihood(rows, THETA, step, period) for _, rows in UNITS.groupby("system")]
    assert likelihood.by_system(THETA[None])[0] == pytest.approx(plain)
    assert likelihood(THETA) == pytest.approx(sum(plain))


def test_the_posterior_of_shocks_matches_quadrature():
    held = {"age_sensitivity": 0.0, "stressed_survival": 0.9}
    fit, grid = fit_shocks(UNITS, {"wear_sensitivity": "gamma(2,10)"}, fixed=held), np.linspace(0.002, 0.6, 30)
    units = [rows for _, rows in UNITS.groupby("system")]
    logs = [sum(plain_log_likelihood(rows, (at, 0, 0.9), 1, None) for rows in units) for at in grid]
    assert_mean(fit, "wear_sensitivity", np.average(grid, weights=np.exp(logs) * stats.gamma(2, scale=0.1).pdf(grid)))


def test_one_cause_in_continuous_time_has_its_conjugate_posterior():
    options = {"priors": {"age_sensitivity": "jeffreys"}, "stress": False, "step_length": 0}
    between_services = np.array([5, 8, 7, 13, 18, 2])
    assert_mean(
        fit_shocks(UNITS, fixed={"wear_sensitivity": 0}, **options),
        "age_sensitivity",
        2 / (between_services**2 / 2).sum(),
    )
    with pytest.raises(br.InputError, match="improper"):
        fit_shocks(UNITS, **options)


@pytest.mark.slow
def test_a_case_that_is_read_at_every_step_gives_back_its_own_parameters():
    """Hazards this high would show a step that was counted at its middle, or as continuous time."""
    fit = fit_shocks(stepped_units(3000, lambda wear, since, age: 0.3 * wear + 0.1 * since, 0.8))
    summary = fit.summary()
    assert (abs(summary["mean"] - [0.3, 0.1, 0.8]) < SIGMAS * summary["sd"]).all()
    assert (summary["sd"] < 0.06 * summary["mean"]).all()
    assert (fit.model.step_length, misfits(br.p_values(fit))) == (1, [])


def test_the_checks_of_shocks_see_early_ones():
    fit = fit_shocks(stepped_units(200, lambda wear, since, age: 0.01 * since + 0.2 * (age < 3)))
    assert "young units have more shocks than the model expects" in misfits(br.p_values(fit))


@pytest.mark.parametrize("scale", [24, 1 / 30.4375])
def test_the_unit_of_time_changes_nothing(scale):
    usual, other = fit_shocks(UNITS), fit_shocks(UNITS.assign(time=UNITS["time"] * scale))
    assert other.model.step_length == pytest.approx(scale)
    converted = THETA[0] / scale, THETA[1] / scale**2, THETA[2] ** (1 / scale)
    assert other.sample.likelihood(np.array(converted)) == pytest.approx(usual.sample.likelihood(THETA))
    assert_mean(other, "age_sensitivity", usual.draws["age_sensitivity"].mean() / scale**2)


def test_times_with_no_common_step_are_continuous():
    assert fit_shocks(UNITS.assign(time=UNITS["time"] ** 1.1)).model.step_length == 0


def test_records_that_cannot_show_something_say_so():
    none = fit_shocks(UNITS.replace("shock", "end"))
    assert "no-shocks" in codes(none)
    assert "None was seen" in page_of(none).facts["findings"][0]
    wear = none.sample.likelihood.totals[0]
    assert_mean(none, "wear_sensitivity", 1 / (wear + wear / 5))
    assert "never-serviced" in codes(fit_shocks(UNITS.query("system > 'B'")))
    assert "always-serviced" in codes(fit_shocks(UNITS, service_every=1))
    assert "mostly-prior" in codes(fit_shocks(UNITS.assign(stress=0), stress=True))
    assert list(fit_shocks(UNITS.drop(columns="stress")).draws) == ["wear_sensitivity", "age_sensitivity"]


@pytest.mark.parametrize(
    ("frame", "options", "said"),
    [
        (UNITS, {"step_length": 2}, "row 2: the time is no whole number of steps"),
        (UNITS, {"step_length": -1}, "0 for continuous time"),
        (UNITS, {"step_length": 1, "service_every": 2.5}, "service_every=2.5 is no whole number"),
        (UNITS, {"service_every": 1e-9}, "millions of services"),
        (UNITS.replace({"stress": {1: NAN}}), {}, "row 4: the stress is missing"),
        (UNITS.replace({"value": {0.6: 0}}), {"service_every": 6, "stress": False}, "row 9: .* allows no shock"),
        (UNITS, {"fixed": {"wear_sensitivity": 0, "age_sensitivity": 0}, "stress": False}, "allows no shock"),
        (UNITS.drop(columns="event"), {}, "no column named event"),
    ],
)
def test_what_cannot_be_fitted_is_refused(frame, options, said):
    with pytest.raises(br.InputError, match=said):
        fit_shocks(frame, **options)


def test_experts_speak_in_their_own_units():
    def middle(fit, name):
        return fit.priors.loc[name].filter(regex="50|median").item()

    record = br.read_shocks(UNITS, time_unit="days")
    weekly = fit_shocks(
        record, experts=panel("A wear_sensitivity 0.7 1.4 weeks; A age_sensitivity 0.49 0.98 weeks", "unit")
    )
    daily = fit_shocks(record, experts=panel("A wear_sensitivity 0.1 0.2; A age_sensitivity 0.01 0.02"))
    for name in ("wear_sensitivity", "age_sensitivity"):
        assert middle(weekly, name) == pytest.approx(middle(daily, name))
    with pytest.raises(br.InputError, match="stressed_survival cannot be converted"):
        fit_shocks(record, experts=panel("A stressed_survival 0.8 0.9 weeks", "unit"))


@pytest.mark.slow
def test_outcomes_have_the_terms_of_the_likelihood():
    for fit in (fit_stress(spells(5)), fit_shocks(UNITS)):
        likelihood, theta = fit.sample.likelihood, fit.sample.theta[0]
        outcomes = NamedProcess(likelihood, dict.fromkeys(likelihood.quantities, 1)).outcomes
        terms = np.empty(len(outcomes.observed))
        outcomes.kernel(outcomes.packed, outcomes.observed, theta, terms, np.empty(len(theta)))
        assert terms.sum() == pytest.approx(likelihood(theta))
        assert outcomes.draw(theta, np.random.default_rng(0)).shape == outcomes.observed.shape


@pytest.mark.parametrize(
    ("kind", "data"), [("stress", "1 system, 5 calm and 4 stressed spells"), ("shocks", "4 units, 2 shocks")]
)
def test_files_of_format_6_open(kind, data):
    loaded = br.load(Path(__file__).parents[1] / "saved" / f"format6-{kind}.nc")
    likelihood = loaded.sample.likelihood
    assert (likelihood.kind, str(likelihood.data), likelihood.data.time_unit) == (kind, data, "days")
    fresh = fit_stress(spells(9)) if kind == "stress" else fit_shocks(UNITS, service_every=6)
    assert loaded.sample.log_likelihood[0] == pytest.approx(fresh.sample.likelihood(loaded.sample.theta[0]))


@pytest.mark.slow
def test_the_commands(tmp_path):
    quick = "--sampler direct --draws 300 --seed 1"
    found = facts(f"degradation stress {{stress_log}} --time-unit days --out {{at}}/fit.nc {quick}", at=tmp_path)
    assert (found["data"]["spells"], found["data"]["unfinished"], found["data"]["time_unit"]) == (60, 1, "days")
    assert "1 spell counted as unfinished" in " ".join(found["findings"])
    assert br.load(tmp_path / "fit.nc").draws["stressed_share"].mean() == found["parameters"]["stressed_share"]["mean"]
    found = facts(f"degradation shocks {{seal_shocks}} --no-stress --step-length 0 --service-every 12 {quick}")
    assert found["model"] == {"step_length": 0, "service_every": 12, "stress": False}
    assert "What brings them on?" in run(f"degradation shocks {{seal_shocks}} {quick}").stdout
    assert_refused("degradation shocks {seal_shocks} --service-every 0", "--service-every is 0")
    wear = facts(f"degradation fit {{seal_shocks}} --no-stress {quick}")["data"]
    assert wear["readings"] + wear["dropped"] == found["data"]["tables"][0]["rows"]
