import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import bayesrel as br
from tests.command_line import assert_refused, facts
from tests.helpers import SIGMAS, assert_chance, fit, history, log_likelihood, quiet

PUMP = br.datasets.load("pump")
WEIBULL = {"shape": 2.2, "scale": 30}


def forecast(*arguments, **options):
    with quiet():
        return br.forecast(*arguments, seed=1, **options)


def test_python_averages_models_as_the_command_line_does():
    found = forecast(PUMP, models=["minimal", "perfect"], horizon=30, sampler="direct", draws=300)
    shown = facts("forecast {pump} --models minimal,perfect --horizon 30 --sampler direct --draws 300 --seed 1")
    assert list(found.probabilities.values()) == pytest.approx(list(shown["probabilities"].values()))
    assert found.fleet["expected_failures"] == pytest.approx(shown["fleet"]["expected_failures"])
    with pytest.raises(br.InputError, match="models= needs a record"):
        forecast(None, models=["minimal"], horizon=30)


@pytest.mark.slow
def test_decisions_take_a_pooling():
    options = {"experts": br.datasets.path("pump_panel"), "pooling": "logarithmic", "sampler": "direct", "draws": 300}
    pooled = fit(PUMP, "brown-proschan", **options, seed=1)
    assert forecast(PUMP, "brown-proschan", horizon=30, **options).fleet == forecast(pooled, horizon=30).fleet
    prices = {"failure_cost": 9, "pm_cost": 1, "pm": "perfect", "policy": "periodic", "seed": 1}
    with quiet():
        assert br.optimize(PUMP, "brown-proschan", **options, **prices).setting == br.optimize(pooled, **prices).setting


def test_a_power_law_has_poisson_counts_and_a_known_next_failure():
    row = forecast(PUMP, "minimal", fixed=WEIBULL, horizon=20).systems.loc["pump"]

    def spent(time):
        return ((129 + time) / 30) ** 2.2 - (129 / 30) ** 2.2

    assert row["reliability"] == pytest.approx(np.exp(-spent(20)))
    assert row["expected_failures"] == pytest.approx(spent(20), rel=1e-4)
    assert row["mean_time_to_failure"] == pytest.approx(
        integrate.quad(lambda t: np.exp(-spent(t)), 0, 200)[0], rel=1e-3
    )
    assert spent(row["time_to_failure_high"]) == pytest.approx(-np.log(0.05), rel=1e-3)
    assert [row["failures_low"], row["failures_high"]] == stats.poisson(spent(20)).ppf([0.05, 0.95]).tolist()


LATE = "A 40 start; A 55 failure; A 70 failure; A {} end"
WITH_PM = "A 12 failure; A 25 pm; A 41 failure; A {} end"


@pytest.mark.parametrize(
    ("rows", "model", "values"),
    [
        (WITH_PM, br.RepairModel("ara1", pm="ara2"), {"rho": 0.6, "rho_pm": 0.3}),
        (WITH_PM, br.RepairModel("bp", "gamma", pm="bp"), {"p_perfect": 0.4, "p_perfect_pm": 0.7}),
        (WITH_PM, br.RepairModel("qr", pm="minimal"), {"pace": 1.2}),
        (WITH_PM, br.RepairModel("ari1", pm="minimal"), {"rho": 0.6}),
        ("A 12 failure; A 41 failure; A {} end", br.RepairModel("trp"), {"renewal_shape": 1.5}),
        (LATE, br.RepairModel("bp"), {"p_perfect": 0.4}),
        (LATE, br.RepairModel("ara-inf", start="stationary"), {"rho": 0.3}),
        ("A 12 failure; A 20 end; A 60 start; A {} end", br.RepairModel("minimal"), {}),
    ],
)
def test_reliability_is_the_likelihood_of_a_longer_quiet_spell(rows, model, values):
    with quiet():
        now, later = history(rows.format(80)), history(rows.format(86))
    ratio = np.exp(log_likelihood(later, model, **WEIBULL, **values) - log_likelihood(now, model, **WEIBULL, **values))
    row = forecast(now, model, fixed=WEIBULL | values, horizon=6).systems.loc["A"]
    assert row["reliability"] == pytest.approx(ratio, abs=5e-4)


def test_a_fleet_effect_sets_a_known_system_apart_from_a_new_one():
    rows, model = (
        "A 5 failure; A 9 failure; A 14 failure; A 20 failure; A {} end; B 60 end",
        br.RepairModel("minimal", fleet=True),
    )
    values = WEIBULL | {"fleet_sd": 0.8}
    result = forecast(history(rows.format(30)), model, fixed=values, horizon=5)
    before, after = (log_likelihood(history(rows.format(end)), model, **values) for end in (30, 35))
    assert_chance(result.systems.at["A", "reliability"], np.exp(after - before), 4000)
    mean = (5 / 30) ** 2.2 * np.exp(0.8**2 / 2)
    assert result.new_system["expected_failures"] == pytest.approx(mean, rel=SIGMAS / np.sqrt(4000))


@pytest.mark.parametrize("policy", ["periodic", "interval"])
def test_pm_plans_agree_with_a_plain_simulation_of_ara1(policy):
    """The record ends 10 after a failure, and the next action must reduce that whole piece of age."""
    rng, counts = np.random.default_rng(1), []
    for _ in range(6000):
        old, piece, since_pm, left, count = 0.5 * 40, 10.0, 50.0, 45.0, 0
        while True:
            gap = 30 * (((old + piece) / 30) ** 2.2 + rng.exponential()) ** (1 / 2.2) - old - piece
            wait = max(14 - (since_pm if policy == "periodic" else piece), 0)
            if (length := min(gap, wait)) >= left:
                break
            old, piece, left = old + (0.5 if gap < wait else 0.1) * (piece + length), 0.0, left - length
            since_pm, count = since_pm + length if gap < wait else 0.0, count + (gap < wait)
        counts.append(count)
    held = WEIBULL | {"rho": 0.5, "rho_pm": 0.9}
    result = forecast(
        history("A 40 failure; A 50 end"), "ara1", pm="ara1", fixed=held, horizon=45, policy=policy, setting=14
    )
    assert abs(result.fleet["expected_failures"] - np.mean(counts)) < SIGMAS * stats.sem(counts)
    assert_chance(result.systems.at["A", "reliability"], np.mean(np.equal(counts, 0)), len(counts))


def test_a_constant_rate_has_negative_binomial_counts_and_spares():
    record = br.History.from_times([[10, 40], [25], []], end=50)
    fitted = fit(record, br.RepairModel(baseline="exponential"), {"rate": "gamma(3,100)"}, sampler="direct")
    result, law = forecast(fitted, horizon=100), stats.nbinom(6, 250 / (250 + 300))
    assert result.fleet["expected_failures"] == pytest.approx(law.mean(), rel=SIGMAS / np.sqrt(6 * 2000))
    assert abs(result.fleet["spares"]["95%"] - law.ppf(0.95)) <= 1
    assert result.systems["mean_time_to_failure"].mean() == pytest.approx(250 / 5, rel=0.04)
    assert result.curve["mean"].iloc[20] == pytest.approx(law.mean() / 2, rel=0.05)


def test_models_are_averaged_by_their_evidence():
    fits = {name: fit(PUMP, name, {"shape": "between(1.5,3)"}, sampler="direct") for name in ("minimal", "perfect")}
    together = forecast(fits, horizon=10)
    apart = {name: forecast(own, horizon=10).systems.at["pump", "reliability"] for name, own in fits.items()}
    with quiet():
        chances = br.compare(fits).table["probability"]
    assert together.probabilities == pytest.approx(chances.to_dict())
    assert together.systems.at["pump", "reliability"] == pytest.approx(
        sum(chances[n] * apart[n] for n in fits), abs=0.01
    )


def test_a_system_that_may_never_fail_leads_with_the_median():
    found = facts("forecast --model minimal --baseline log-linear --fix rate=1 --fix growth=-0.5 --horizon 1")
    new = found["new_system"]
    assert (new["mean_time_to_failure"], new["mean_time_is_stable"]) == (None, False)
    assert new["median_time_to_failure"] == pytest.approx(-2 * np.log1p(-np.log(2) / 2), rel=1e-3)
    assert any("go by the median" in line for line in found["findings"])


@settings(max_examples=8)
@given(st.floats(0.6, 4), st.floats(0, 1), st.floats(1e-4, 1e4))
@pytest.mark.slow
def test_the_time_unit_changes_nothing(shape, rho, unit):
    def in_units(factor):
        record = br.History.from_times([20 * factor, 45 * factor], end=50 * factor)
        return forecast(
            record, fixed={"shape": shape, "scale": 60 * factor, "rho": rho}, horizon=9 * factor
        ).systems.iloc[0]

    plain, scaled = in_units(1), in_units(unit)
    assert scaled["expected_failures"] == pytest.approx(plain["expected_failures"], rel=1e-5)
    assert scaled["mean_time_to_failure"] == pytest.approx(unit * plain["mean_time_to_failure"], rel=1e-5)


def test_the_command_averages_models_and_takes_a_prior_for_an_unseen_pm():
    found = facts(
        "forecast {pump} --models ara1,ara-inf --horizon 12 --pm-every 4 --prior rho_pm=between(0.5,0.9) "
        "--sampler direct"
    )
    assert set(found["probabilities"]) == {"ara1", "ara-inf"}
    assert found["plan"] == "periodic PM at 4"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("{pump} --horizon -1", "--horizon is -1"),
        ("{pump} --horizon 5 --policy interval", "both --policy and --setting"),
        ("{pump} --horizon 5 --fix rho_pm=0.5", "no PM is planned"),
        ("--horizon 5 --fix scale=1", "nothing is known of shape, rho"),
        ("--horizon 1e9 --model minimal --fix scale=1 --fix shape=2", "time unit"),
    ],
)
def test_bad_requests_are_refused(options, message):
    assert_refused(f"forecast {options}", message)


def test_times_and_rates_in_plain_words_have_the_records_unit():
    record = br.read_history(pd.DataFrame({"time": [40, 40], "event": ["failure", "end"]}), time_unit="days")
    known = {"model": "minimal", "fixed": {"shape": 2, "scale": 50}, "seed": 1}
    # The median is the root of 40² + 50² log 2, less 40.
    assert "next failure is 17.7 days" in " ".join(br.forecast(record, horizon=10, **known).findings)
    plan = br.optimize(record, pm="perfect", policy="periodic", failure_cost=4, pm_cost=1, **known)
    assert "costs 0.08 each day" in " ".join(plan.findings)
