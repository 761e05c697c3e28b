"""Plans and lives under a power curve, and with a gauge that errs."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

import bayesrel as br
from bayesrel.decisions.inspection._static import recursive_totals, static_totals
from tests.decisions.test_wear_policies import policy
from tests.helpers import assert_chance
from tests.wear_cases import COSTS, case

PRICES = np.array([0, 100, 30, 5, 0, 0, 25])
CURVED = {"shape": 0.01, "rate": 7, "failure_level": 2, "power": 1.8}


def assert_same_rate(found, costs, times):
    """Each entry is a cycle, or a batch of them."""
    rate = costs.sum() / times.sum()
    error = (costs - rate * times).std() * math.sqrt(len(costs)) / times.sum()
    assert abs(found.cost_rate - rate) < 4 * math.hypot(error, found.cost_rate_se)


def test_a_plan_in_steps_costs_what_a_plain_simulation_says():
    wear = CURVED | {"step_length": 3, "noise_sd": 0.3}
    tables = case("B-momentary", wear=wear, policy={"inspect_every": 3, "replace_above": 1.2})
    rng, count = np.random.default_rng(2), 60_000
    level, failed_at, costs, times = np.zeros(count), np.full(count, np.inf), np.zeros(count), np.zeros(count)
    for step in range(1, 46):
        stressed = rng.normal(10, 1, count) >= 10.5
        level += rng.gamma(0.01 * ((3 * step) ** 1.8 - (3 * step - 3) ** 1.8) + 0.3 * stressed, 1 / 7)
        failed_at = np.where(level >= 2, np.minimum(failed_at, step), np.inf)
        if step % 3 == 0:
            ends = (times == 0) & ((level >= 2) | (rng.normal(level, 0.3) >= 1.2))
            costs[ends] = 5 * step / 3 + np.where(level[ends] >= 2, 100 + 25 * (step - failed_at[ends]), 30)
            times[ends] = step
    assert times.all()
    found = policy(tables, policy="inspection-only")
    assert_same_rate(found, costs, times)
    assert_chance(found.corrective_share, (failed_at <= times).mean(), count // 2)


def plain_cycle(rng, stressed):
    """Under state-switched inspections: its cost, its length, and the state of stress that it leaves."""
    now = wear = cost = 0.0
    failed_at = math.inf
    while True:
        wait, limit = ((14, 1.1), (6, 0.9))[stressed]
        due, cost = now + wait, cost + 5
        while now < due:
            later = min(now + rng.exponential((20, 10)[stressed]), due)
            speed = 0.01 * math.exp(stressed)
            worn = wear + rng.gamma(speed * (later**1.8 - now**1.8), 1 / 7)
            if wear < 2 <= worn:
                (start, low), (end, high) = (now, wear), (later, worn)
                for _ in range(8):
                    failed_at = (start + end) / 2
                    share = rng.beta(speed * (failed_at**1.8 - start**1.8), speed * (end**1.8 - failed_at**1.8))
                    middle = low + (high - low) * share
                    start, low, end, high = (
                        (failed_at, middle, end, high) if middle < 2 else (start, low, failed_at, middle)
                    )
            now, wear, stressed = later, worn, stressed ^ (later < due)
        if wear >= 2:
            return cost + 100 + 25 * (now - failed_at), now, stressed
        if rng.normal(wear, 0.3) >= limit:
            return cost + 30, now, stressed


def test_a_plan_under_switching_stress_costs_what_a_plain_simulation_says():
    rng, cycles = np.random.default_rng(3), [(0, 0, 0)]
    for _ in range(30_000):
        cycles.append(plain_cycle(rng, cycles[-1][2]))
    costs, times, _ = np.reshape(cycles[1:], (-1, 50, 3)).sum(axis=1).T
    stress = {"leave_calm_rate": 0.05, "leave_stressed_rate": 0.1, "stress_effect": 1}
    table = {"name": "state-switched", "inspect_every": [14, 6], "replace_above": [1.1, 0.9]}
    found = policy(case("C1", wear=CURVED | {"noise_sd": 0.3}, stress=stress, policy=table))
    assert_same_rate(found, costs, times)
    assert found.cycle_length == pytest.approx(times.mean() / 50, rel=0.008)


@pytest.mark.parametrize(("shape", "power", "noise"), [(0.01, 1.8, 0), (0.1, 1, 0.4), (1, 0.6, 0.2)])
def test_the_simulation_and_the_grid_recursion_agree(shape, power, noise):
    wear = CURVED | {"shape": shape, "power": power, "noise_sd": noise}
    plan = {"name": "static", "inspect_every": 15, "replace_above": 1.2}
    found = policy({"wear": wear, "costs": COSTS, "policy": plan})
    totals = recursive_totals(shape, 14, 15, 1.2 * 7, power, noise * 7)
    assert abs(found.cost_rate - totals @ PRICES / totals[0]) < 4 * found.cost_rate_se
    assert_chance(found.corrective_share, totals[1], found.cycles)


@settings(max_examples=25)
@given(st.floats(2, 300), st.floats(0.05, 2), st.floats(0.1, 0.9))
def test_the_recursion_for_steady_wear_is_the_renewal_formula(room, wait, limit):
    plan = 1.0, room, wait * room, limit * room
    assert recursive_totals(*plan, 1, 0) @ PRICES == pytest.approx(static_totals(*plan) @ PRICES, rel=0.02)


@pytest.mark.slow
def test_the_default_setting_is_the_one_that_a_search_finds():
    tables = {"wear": CURVED | {"noise_sd": 0.2}, "costs": COSTS, "policy": {"name": "static"}}
    default, searched = policy(tables), policy(tables, sensitivity=True)
    assert default.cost_rate == pytest.approx(searched.cost_rate, rel=0.01)
    excess = searched.sensitivity.set_index(["parameter", "error"])["excess"]
    assert excess["wear.power", "-10%"] > 0.1 > abs(excess["wear.noise_sd", "-10%"])


def test_the_life_left_under_a_power_curve_depends_on_the_age():
    def outlasts(time):
        return special.gammainc(0.01 * ((30 + time) ** 1.8 - 30**1.8), 7 * 1.5)

    life = br.wear_life({"wear": CURVED}, wear=0.5, age=30, times=[25], seed=1)
    assert abs(life.mean_life - integrate.quad(outlasts, 0, 200)[0]) < 4 * life.mean_life_se
    assert_chance(life.reliability["reliability"].iloc[0], outlasts(25), 250_000)
    stepwise = br.wear_life({"wear": CURVED | {"step_length": 5}}, wear=0.5, age=6, seed=1)
    assert abs(stepwise.mean_life - 1 - outlasts(5 * np.arange(1, 50)).sum()) < 4 * stepwise.mean_life_se


def test_a_worn_unit_of_no_stated_age_is_as_old_as_is_usual():
    with pytest.warns(br.DataWarning, match="Give age="):
        life = br.wear_life({"wear": CURVED}, wear=1, seed=1)
    usual = integrate.quad(lambda age: special.gammainc(0.01 * age**1.8, 7), 0, 200)[0]
    assert life.residual_life.at[1.0, "age"] == pytest.approx(usual, rel=0.02)
    assert life.mean_life == pytest.approx(life.residual_life.at[1.0, "mean_life"], rel=0.02)


@pytest.mark.parametrize(
    ("wear", "age", "message"),
    [
        ({"power": 0}, 0, "wear.power is 0"),
        ({"noise_sd": -1}, 0, "wear.noise_sd is -1"),
        ({"power": 1}, 3, "only under a power curve"),
        ({}, -1, "from 0 up"),
        ({"step_length": 2}, 1.5, "whole number"),
    ],
)
def test_bad_curves_and_ages_are_refused(wear, age, message):
    with pytest.raises(br.InputError, match=message):
        br.wear_life({"wear": CURVED | wear}, age=age)
