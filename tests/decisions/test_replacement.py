"""Keep, overhaul or replace, against closed forms, quadrature and a plain simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize

import bayesrel as br

pytestmark = pytest.mark.filterwarnings("ignore::bayesrel.BayesrelWarning")
AGES = {"young": 30, "middle": 170, "old": 700}
FLEET = br.History.from_times({"young": [], "middle": [90], "old": [300]}, end=AGES)
HELD = {"fixed": {"shape": 2, "scale": 100}, "failure_cost": 10, "replace_cost": 90, "seed": 1}


def worth(age):
    """What a system of this age costs, with H(t) = (t / 100)², a failure at 10 and a price of 90."""
    return 0.6 * age - age**2 / 1000 if age < 300 else 90


def test_each_option_has_its_closed_form():
    options = HELD | {"fixed": {"shape": 2, "scale": 100, "rho_pm": 0.6}}
    found = br.replace(FLEET, "minimal", pm="ara-inf", overhaul_cost=15, **options)
    assert (found.economic_life, found.cost_rate) == pytest.approx((300, 0.6), rel=1e-3)
    assert found.systems["best"].tolist() == ["keep", "overhaul", "replace"]
    for name, age in AGES.items():
        costs = np.array([worth(age), 15 + worth(0.4 * age), 90])
        assert found.options.loc[name, "extra_cost"].tolist() == pytest.approx(costs - costs.min(), abs=0.05)
    assert found.options.at[("middle", "keep"), "replace_in"] == pytest.approx(130, abs=0.5)
    # This record is on no calendar, so the wait is a round 100.
    assert found.systems.at["old", "cost_of_waiting"] == pytest.approx(10 * (8**2 - 7**2) - 60, rel=0.01)


def test_a_discount_a_resale_and_a_better_successor_agree_with_quadrature():
    found = br.replace(FLEET, "minimal", discount_rate=0.002, resale=20, successor=0.5, **HELD)

    def failures(age, time):
        return integrate.quad(lambda t: np.exp(-0.002 * t) * 10 * 2 * (age + t) / 1e4, 0, time)[0]

    def for_ever(life):
        return (70 + 0.5 * failures(0, life)) / -np.expm1(-0.002 * life)

    chain = optimize.minimize_scalar(for_ever, bounds=(10, 2000))
    kept = optimize.minimize_scalar(lambda t: failures(30, t) + np.exp(-0.002 * t) * chain.fun, bounds=(0, 2000))
    assert (found.economic_life, found.cost_rate) == pytest.approx((chain.x, 0.002 * chain.fun), rel=0.01)
    assert found.options.at[("young", "replace"), "extra_cost"] == pytest.approx(chain.fun - kept.fun, rel=0.01)


def test_with_no_wear_the_service_life_bounds_the_age():
    found = br.replace(FLEET, baseline="exponential", service_life=600, **HELD | {"fixed": {"rate": 0.01}})
    assert (found.economic_life, found.cost_rate) == pytest.approx((600, 90 / 600 + 0.1))
    assert found.systems["replace_in"].tolist() == pytest.approx([570, 430, 0])
    assert found.options.at[("young", "replace"), "extra_cost"] == pytest.approx(90 * 570 / 600)


def test_imperfect_repair_agrees_with_a_plain_simulation():
    found = br.replace(FLEET, "ara1", **HELD | {"fixed": {"shape": 3, "scale": 100, "rho": 0.5}})
    rng, time, times = np.random.default_rng(1), np.zeros(20_000), []
    for _ in range(80):
        time = time / 2 + 100 * ((time / 200) ** 3 + rng.exponential(size=len(time))) ** (1 / 3)
        times.append(time)
    lives = np.arange(50.0, 600)
    rates = (90 + 10 * np.searchsorted(np.sort(times, axis=None), lives) / len(time)) / lives
    assert found.cost_rate == pytest.approx(rates.min(), rel=0.01)
    assert found.economic_life == pytest.approx(lives[rates.argmin()], rel=0.07)


def test_from_a_record_the_bad_system_goes_and_joins_the_work_list():
    rng = np.random.default_rng(1)
    times = {name: np.sort(rng.uniform(0, 1000, 60 if name == "bad" else 5)) for name in ("a", "b", "bad", "c", "d")}
    found = br.analyze(br.History.from_times(times, end=1000), failure_cost=10, replace_cost=300, seed=1)
    decided = found.replacement
    assert decided.systems["best"].to_dict() == {name: "replace" if name == "bad" else "keep" for name in times}
    assert decided.options["probability_best"].groupby("system").sum().tolist() == pytest.approx([1] * 5)
    assert found.work_list.iloc[0][["action", "due_in"]].tolist() == ["replace", 0]
    assert "Replace bad now." in str(found.findings)


@pytest.mark.parametrize(
    ("record", "options", "message"),
    [
        (FLEET, {"replace_cost": None}, "Give replace_cost="),
        (FLEET, {"failure_cost": None}, "Give failure_cost="),
        (FLEET, {"resale": 90}, "must be less than"),
        (FLEET, {"successor": 0}, "successor="),
        (pd.DataFrame({"life": [3, 4, 5], "status": ["failed", "suspended", "failed"]}), {}, "replaced when they fail"),
    ],
)
def test_what_cannot_be_decided_is_refused(record, options, message):
    with pytest.raises(br.InputError, match=message):
        br.replace(record, **HELD | options)


def test_an_overhaul_that_is_cheaper_after_a_wait_is_not_due_now():
    # With H = (t/100)², a renewal for 40 is best at the age 200. Now, at 150, it only just beats keeping the system.
    record = br.History.from_times({"P": []}, end=150)
    held = {"model": "minimal", "pm": "perfect", "fixed": {"shape": 2, "scale": 100}}
    found = br.analyze(record, **held, failure_cost=10, replace_cost=90, overhaul_cost=40, seed=1)
    decided, work = found.replacement.systems.loc["P"], found.work_list.loc["P"]
    assert decided["best"] == "overhaul"
    assert decided["cost_of_waiting"] < 0
    assert (work["action"], work["due_in"]) == ("overhaul", found.replacement.wait)
    said = " ".join(found.findings["What should we do?"])
    assert "An overhaul of P pays, and is best left for 10 time units" in said
    assert "Overhaul P now" not in said


def test_an_early_replacement_that_wear_does_not_explain_says_so():
    rng = np.random.default_rng(1)
    times = {
        name: np.sort(rng.uniform(0, 100, count)) for name, count in zip("ABCDE", (9, 10, 11, 10, 60), strict=True)
    }
    found = br.replace(br.History.from_times(times, end=100), failure_cost=1, replace_cost=20, seed=1)
    assert found.goes_early.to_dict() == {name: name == "E" for name in times}
    assert "The cause is probably not wear" in found.findings[0]
