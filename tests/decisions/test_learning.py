"""The pool follows a clear record, its plans can be trusted, and one page agrees with itself."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import bayesrel as br
from bayesrel._results import page_of
from bayesrel.data.failures._odd_system import odd_system
from bayesrel.decisions.analysis._ranking import latest_shift, worsened_systems
from bayesrel.decisions.ensemble._policies import RUN_TO_FAILURE
from bayesrel.decisions.maintenance._ensemble_costs import Costs
from bayesrel.decisions.maintenance._practice import FleetOdds, Gain
from bayesrel.decisions.maintenance._settings import rule_at
from bayesrel.reporting.findings._advice import _why_not_worth_it
from bayesrel.reporting.outputs._render import as_json
from bayesrel.reporting.pages._decisions import _models_of_modes
from tests.helpers import quiet

COSTS = {"failure_cost": 10, "pm_cost": 1, "seed": 1}


@pytest.fixture(autouse=True)
def _without_warnings():
    with quiet():
        yield


def evenly(law, count, seed=1):
    """Draws with no luck in their law, so that tests need allow only for what the record cannot tell."""
    return np.random.default_rng(seed).permutation(law.ppf((np.arange(count) + 0.5) / count))


def log_of(gaps):
    return br.History.from_times(np.cumsum(gaps), end=gaps.sum() + 1e-3)


def age_replacement(survival):
    def cost(age):
        ages = np.linspace(0, age, 2001)
        return (10 - 9 * survival(age)) / np.trapezoid(survival(ages), ages)

    return optimize.minimize_scalar(cost, bounds=(1, 1000), method="bounded")


def test_clear_wear_gets_the_best_age_replacement_and_no_cap_on_its_chance():
    law = stats.weibull_min(3, scale=100)
    plan, best = br.optimize(log_of(evenly(law, 60)), pm="perfect", **COSTS), age_replacement(law.sf)
    assert (plan.policy, plan.advised, plan.if_renewing) == ("interval", True, None)
    assert plan.setting == pytest.approx(best.x, rel=0.15)
    assert plan.probability_better > 0.98
    on_curve = plan.curve[(plan.curve["policy"] == "interval") & np.isclose(plan.curve["setting"], plan.setting)]
    assert on_curve["cost_rate"].item() == pytest.approx(plan.cost_rate)


def test_an_unknown_pm_is_averaged_over_and_a_renewal_would_save_more():
    plan = br.optimize(log_of(evenly(stats.weibull_min(3, scale=100), 30)), "ara-inf", policy="interval", **COSTS)
    assert plan.if_renewing.cost_rate < 0.8 * plan.cost_rate
    assert "--pm" not in " ".join(plan.findings)
    assert "If a PM leaves it as new" in " ".join(plan.findings)


def test_the_weights_are_the_prior_times_the_evidence_and_only_a_forecast_has_a_floor():
    lives = pd.DataFrame({"time": evenly(stats.weibull_min(1.4, scale=100), 25), "event": "failure"})
    lives.loc[20:, "event"] = "suspended"
    found = br.forecast(lives, horizon=10, seed=1)
    failed, times = (lives["event"] == "failure").to_numpy(), lives["time"].to_numpy()
    evidence = {}
    for name, law in (("weibull", stats.weibull_min), ("lognormal", stats.lognorm)):
        priors = found.ensemble.fits[name].sample.posterior.prior.marginals
        scale, form = (
            priors[each].quantile((np.arange(300) + 0.5) / 300)
            for each in ("scale", next(iter(priors.keys() - {"scale"})))
        )
        frozen = law(form[:, None, None], scale=scale[:, None])
        evidence[name] = special.logsumexp(np.where(failed, frozen.logpdf(times), frozen.logsf(times)).sum(axis=-1))
    weights = found.ensemble.weights
    assert np.log(weights["weibull"] / weights["lognormal"]) == pytest.approx(
        evidence["weibull"] - evidence["lognormal"], abs=0.15
    )
    assert found.probabilities == pytest.approx({name: 0.8 * weight + 0.2 / 3 for name, weight in weights.items()})


def test_an_opinion_of_wear_moves_the_weights():
    record = br.History.from_times([40, 95], end=120)
    alone, told = (
        br.forecast(record, priors=priors, horizon=10, seed=1).ensemble for priors in (None, {"shape": "between(2,4)"})
    )
    assert alone.chance_of_wear() < 0.6
    assert told.chance_of_wear() > 0.85


def test_a_cure_is_followed_and_dated():
    gaps = np.concatenate([evenly(stats.expon(scale=10), 60), evenly(stats.expon(scale=100), 12)])
    assert br.forecast(log_of(gaps), horizon=500, seed=1).fleet["median_failures"] <= 9
    shift = latest_shift(log_of(gaps))
    assert (shift.ago, shift.ratio) == pytest.approx((gaps[60:].sum(), 0.1), rel=0.3)


def test_early_failures_of_one_mode_do_not_hide_the_wear_of_another():
    early, worn = stats.weibull_min(0.5, scale=8000), stats.weibull_min(5, scale=1000)
    lives = np.array([evenly(early, 150), evenly(worn, 150, seed=2)])
    table = pd.DataFrame(
        {"time": lives.min(axis=0), "event": "failure", "mode": np.array(["early", "worn"])[lives.argmin(axis=0)]}
    )
    table.loc[table["time"] > 1100, ["time", "event", "mode"]] = 1100, "suspended", ""
    plan, best = br.optimize(table, **COSTS), age_replacement(lambda age: early.sf(age) * worn.sf(age))
    assert (plan.setting, plan.cost_rate) == pytest.approx((best.x, best.fun), rel=0.1)


def kept_up(period):
    rows = [(name, time, "pm") for name in "AB" for time in period * np.arange(1, 9)]
    rows += [(name, 8.5 * period, "end") for name in "AB"] + [("A", 2.7 * period, "failure")]
    return br.read_history(pd.DataFrame(rows, columns=["system", "time", "event"]), time_unit="days")


def test_a_saving_is_over_todays_pm_in_money_a_year():
    held = {"model": "minimal", "pm": "perfect", "fixed": {"shape": 3, "scale": 200}}

    def rate(period):
        return (1 + 10 * (period / 200) ** 3) / period

    best = 200 / 20 ** (1 / 3)
    plan = br.optimize(kept_up(150), **held, **COSTS)
    assert plan.present_practice[:3] == pytest.approx((150, rate(150), 1 - rate(best) / rate(150)))
    assert plan.budget.saving == pytest.approx(2 * 365.25 * (rate(150) - rate(best)))
    assert (plan.budget.pms, plan.budget.due_now, plan.budget.first_pm_bill) == pytest.approx(
        (2 * 365.25 / best, 2, 10)
    )
    # With no PM it never settles, so that is costed over as long again as the record, from the age of 75.
    assert plan.run_to_failure_cost_rate == pytest.approx(10 * (1350**3 - 75**3) / 200**3 / 1275, rel=0.02)
    near = br.optimize(kept_up(80), **held, **COSTS)
    assert "Keep today's PM" in near.findings[0]
    assert near.due["due_in"].tolist() == pytest.approx([40, 40])


def test_pm_that_saves_little_is_not_advised():
    held = {"model": "perfect", "pm": "perfect", "fixed": {"shape": 1.12, "scale": 100}}
    plan, named = (br.optimize(None, **held, policy=policy, **COSTS) for policy in (None, "interval"))
    assert (plan.policy, plan.advised, named.advised) == ("run to failure", False, False)
    assert named.setting == pytest.approx(age_replacement(stats.weibull_min(1.12, scale=100).sf).x, rel=0.01)
    assert "little difference" in plan.findings[0]


@pytest.fixture(scope="module")
def fleet():
    gaps = {name: evenly(stats.weibull_min(3, scale=100), 4, seed) for seed, name in enumerate("ABC")}
    rows = [
        (name, time, "failure", "seal" if at else "trip")
        for name in gaps
        for at, time in enumerate(gaps[name].cumsum())
    ]
    rows += [(name, 380, "end", "") for name in gaps]
    return br.read_history(pd.DataFrame(rows, columns=["system", "time", "event", "mode"]), time_unit="days")


def test_the_page_the_json_and_the_workbook_agree_with_themselves_and_each_other(fleet, tmp_path):
    found = br.analyze(fleet, pm="perfect", horizon=200, **COSTS)
    facts, said = json.loads(as_json(page_of(found).facts)), " ".join(map(" ".join, found.findings.values()))
    found.to_excel(tmp_path / "all.xlsx")
    sheets, total = (
        pd.read_excel(tmp_path / "all.xlsx", sheet_name=None, engine="openpyxl"),
        facts["answers"]["expected_failures"],
    )
    parts = [
        facts["forecast"]["systems"].values(),
        facts["forecast"]["modes"].values(),
        *facts["ranking"].values(),
        *(sheets[name].to_dict("records") for name in ("Forecast", "Modes", "Worst systems", "Worst modes")),
    ]
    assert [sum(row["expected_failures"] for row in rows) for rows in parts] == pytest.approx([total] * 8)
    assert [sum(row["expected_cost"] for row in rows) for rows in facts["ranking"].values()] == pytest.approx(
        [10 * total] * 2
    )
    assert facts["answers"]["present_mtbf"] == pytest.approx(3 * 200 / total)
    assert "present_mtbf" not in facts["fit"]
    chances = pd.Series(facts["probabilities"]).groupby(lambda name: re.sub(r"(?<=modes apart) \d+", "", name)).sum()
    assert sheets["Models"].set_index("model")["probability"].to_dict() == pytest.approx(chances.to_dict())
    assert " ".join(sheets["Answers"].query("question != 'Warning'")["answer"]) == said

    def figure(pattern):
        return float(re.search(pattern, said)[1])

    assert figure(r"once in ([\d.]+)") == pytest.approx(facts["answers"]["present_mtbf"], rel=0.01)
    assert figure(r"with no PM, expect about ([\d.]+)") == pytest.approx(total, rel=0.05)
    assert figure(r"Do a PM (?:every )?([\d.]+)") == pytest.approx(facts["plan"]["setting"], rel=0.01)
    assert facts["answers"]["pm_advised"]
    assert "stock" not in said
    by_periods = found.forecast.fleet | {
        "expected_cost": pytest.approx(found.forecast.fleet["expected_cost"], rel=1e-12)
    }
    assert br.forecast(fleet, horizon=200, failure_cost=10, seed=1).fleet == by_periods
    plan = br.optimize(fleet, pm="perfect", **COSTS)
    assert (plan.setting, plan.cost_rate) == (found.plan.setting, found.plan.cost_rate)


def test_a_collapsing_system_is_named():
    times = {name: np.cumsum(evenly(stats.expon(scale=200), 4, seed)) for seed, name in enumerate("ABCDE")}
    times["C"] = np.append(times["C"][:2], 900 + np.cumsum(evenly(stats.expon(scale=7), 13)))
    forecast = br.forecast(br.History.from_times(times, end=dict.fromkeys(times, 1000)), horizon=100, seed=1)
    assert list(worsened_systems(forecast).index) == ["C"]
    expected = forecast.systems["expected_failures"]
    assert expected["C"] > 5 * expected.drop("C").max()


def test_a_plan_is_sure_to_pay_if_it_does_so_for_the_fleet_though_not_for_most_systems():
    """The hazard is 2t/100², and 50 times that for D. PM about every 12 costs each of the others more than it saves."""
    rows = [(name, 10.0, "end", float(name == "D")) for name in "ABCD"]
    table, held = (
        pd.DataFrame(rows, columns=["system", "time", "event", "bad"]),
        {"shape": 2, "coefficient": np.log(50)},
    )
    given = {"priors": {"scale": "between(98,102)"}, "fixed": held, "covariates": "bad", "service_life": 100}
    plan = br.optimize(table, "minimal", pm="perfect", policy="periodic", **given, **COSTS | {"failure_cost": 5})
    assert plan.probability_better == 1
    assert plan.advised


def test_records_that_stop_at_their_own_failures_show_no_surge():
    rng = np.random.default_rng(2)
    ages = {f"E{at}": np.cumsum(rng.exponential(100, 2)) for at in range(60)}
    with quiet():
        analysis = br.analyze(record := br.History.from_times(ages), horizon=100, seed=1)
        with pytest.raises(br.InputError, match="stop at their own last failures"):
            br.fit(record, br.RepairModel(drift="fleet"))
    assert analysis.answers["expected_failures"] == pytest.approx(60, rel=0.3)
    assert "no fair test" in analysis.skipped["backtest"]


def test_one_day_on_which_many_fail_does_not_set_the_level_for_years():
    rng = np.random.default_rng(0)
    ages = {f"P{at}": [*np.sort(rng.uniform(0, 1999, 4)), *[2000] * (at < 25)] for at in range(40)}
    with quiet():
        plan = br.optimize(br.History.from_times(ages, end=2001), failure_cost=1, pm_cost=0.5, seed=1)
    assert plan.run_to_failure_cost_rate < 4 * 185 / (40 * 2001)


def fleet_with_a_collapse(seed, shape=1.0):
    """Six sound systems, and one that has 13 more failures in its last tenth."""
    rng = np.random.default_rng(seed)
    times = {f"u{at}": np.sort(1000 * rng.random(rng.poisson(5)) ** (1 / shape)) for at in range(7)}
    times["u6"] = np.sort(np.r_[times["u6"], rng.uniform(900, 1000, 13)])
    return br.History.from_times(times, end=1000)


def test_one_collapsing_system_does_not_pass_for_the_wear_of_all():
    plans = [br.optimize(fleet_with_a_collapse(seed), **COSTS) for seed in range(10)]
    # By luck, the sound systems alone look worn about one time in ten.
    assert sum(plan.advised for plan in plans) <= 3
    assert any("Look into u6" in str(warning) for plan in plans for warning in plan.warnings)


def test_wear_is_still_seen_beside_a_collapsing_system():
    assert br.optimize(fleet_with_a_collapse(1, shape=3), **COSTS).advised


def test_like_systems_seldom_seem_to_have_an_odd_one():
    rng = np.random.default_rng(1)
    fleets = ({name: np.sort(rng.random(12) ** 0.4) for name in "abcde"} for _ in range(300))
    found = [odd_system(br.History.from_times(times, end=1)) is not None for times in fleets]
    assert np.mean(found) < 0.05 + 2.5 * np.sqrt(0.05 * 0.95 / 300)


def test_a_record_that_cannot_tell_gets_no_verdict():
    assert "rise and fall" not in str(br.analyze(br.History.from_times([50], end=200), seed=1))
    assert np.isnan(br.analyze(br.History.from_times([], end=200), seed=1).answers["probability_worsening"])


def test_the_range_of_the_mtbf_is_no_wider_than_that_of_the_count():
    times = np.cumsum(evenly(stats.norm(100, 8), 30))
    answers = br.analyze(br.History.from_times(times), horizon=1000, seed=1).answers
    assert 1000 / 14 < answers["present_mtbf_low"] < 100 < answers["present_mtbf_high"] < 1000 / 6


def test_lives_that_have_all_ended_get_a_saving():
    found = br.analyze(pd.DataFrame({"time": [40, 55, 61, 70, 88, 93, 120]}), layout="lives", **COSTS)
    assert f"saves {found.plan.policies['saving'].iloc[0]:.0%} of the cost" in " ".join(str(found).split())


def test_fits_by_name_are_analysed_as_they_are_forecast():
    record = br.datasets.load("pump")
    fits = {name: br.fit(record, name, sampler="direct", seed=1) for name in ("perfect", "minimal")}
    found, ahead = br.analyze(fits, horizon=50, seed=1), br.forecast(fits, horizon=50, seed=1)
    assert found.answers["expected_failures"] == pytest.approx(ahead.fleet["expected_failures"], rel=0.05)
    weights = ahead.ensemble.weights
    assert page_of(ahead).facts["model"]["repair"] == max(weights, key=weights.get)


def test_an_expert_who_is_alone_on_a_quantity_is_checked_on_it():
    lives = br.read(pd.DataFrame({"time": evenly(stats.weibull_min(3, scale=100), 40)}), layout="lives")
    panel = pd.DataFrame({"expert": ["A", "B"], "quantity": ["mttf", "b10"], "low": [70, 150], "high": [110, 220]})
    found = br.fit(lives, experts=panel, sampler="direct", seed=1)
    assert [str(each).split(" (p")[0][-3:] for each in found.warnings if each.code == "experts-conflict"] == ["b10"]


def test_the_page_names_the_model_of_each_mode(fleet):
    page = page_of(br.forecast(fleet, horizon=200, seed=1))
    (table,) = [part.table for part in page.sections if "each mode's own model" in part.title]
    assert sorted(table.index) == ["seal", "trip"]


def test_modes_that_the_record_rules_out_still_show_their_models(fleet):
    pool = br.forecast(fleet, horizon=200, seed=1).ensemble
    members = {name: replace(each, weight=each.weight * ("apart" not in name)) for name, each in pool.members.items()}
    pd.testing.assert_frame_equal(_models_of_modes(replace(pool, members=members)).table, _models_of_modes(pool).table)


def test_one_count_for_each_system_shows_no_trend():
    found = br.forecast(br.datasets.path("ten_pumps"), horizon=10, seed=1)
    assert {fit.model.baseline for fit in found.ensemble.fits.values()} == {"exponential"}


def test_a_simulated_plan_from_draws_is_the_same_for_every_seed(fleet):
    options = COSTS | {"model": "kijima2", "pm": "perfect", "policy": "periodic", "sampler": "direct"}
    first, second = (br.optimize(fleet, **options | {"seed": seed}).setting for seed in (1, 2))
    assert first == second == float(f"{first:.2g}")


@pytest.mark.parametrize(("chance", "said"), [(0.48, "a close call"), (0.3, "too early to tell")])
def test_an_even_chance_is_called_close(chance, said):
    assert said in _why_not_worth_it(0.2, chance, "to do PM")


@pytest.mark.parametrize(("saving", "said"), [(0.048, "under 5%"), (0.04, "4%"), (0.001, "under 1%"), (0.0, "nothing")])
def test_a_saving_that_is_too_small_is_not_rounded_up_to_one_that_would_do(saving, said):
    assert _why_not_worth_it(saving, 0.9, "to do PM").endswith(f"saves {said}.")


@pytest.mark.parametrize(("first", "saving", "given"), [(0.45, 0.2, 0.55), (0.3, 0.2, 0.3), (0.45, 0.01, 0.45)])
def test_a_chance_on_which_the_advice_turns_is_found_with_more_care(fleet, monkeypatch, first, saving, given):
    plan = br.optimize(
        fleet, model="minimal", pm="perfect", policy="periodic", service_life=300, sampler="direct", **COSTS
    )
    odds, rule = FleetOdds(plan.costs, 300.0), rule_at(plan.costs, "periodic", plan.setting)
    usual, careful = (
        Costs(plan.costs.ensemble, plan.costs.prices, 300.0, 3).fleet_losses(rule, care)[0].each for care in (0.25, 1.0)
    )
    assert len(careful) == pytest.approx(4 * len(usual), abs=4)
    monkeypatch.setattr(odds, "_chance", lambda _rule, _other, care: first if care == 1 else 0.55)
    assert odds.for_fleet(Gain(saving, 0.0), rule, RUN_TO_FAILURE).probability_better == given
