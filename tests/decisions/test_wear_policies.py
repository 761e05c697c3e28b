import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

import bayesrel as br
from bayesrel.decisions.inspection._fits import Fits
from bayesrel.decisions.inspection._simulator import simulator_of
from bayesrel.decisions.inspection._static import best_static, static_totals
from tests.command_line import assert_refused, facts
from tests.helpers import assert_chance, quiet
from tests.wear_cases import case

KEYS = ("inspect_every", "replace_above", "alarm_above", "service_every")
TABLE = {"inspect_every": [48, 28, 20, 15, 12], "replace_above": [1.0, 1.05, 1.1, 1.15, 1.2]}
CYCLES = 100_000


def policy(*arguments, **options):
    with quiet():
        return br.wear_policy(*arguments, **{"seed": 1, "cycles": CYCLES} | options)


@pytest.mark.parametrize(
    ("which", "changes", "reliability", "mean"),
    [
        ("A", {}, {5: 0.8059, 10: 0.5001, 15: 0.2176, 20: 0.0484}, 10.846),
        ("A", {"policy": {"service_every": 2}}, {5: 0.9086, 10: 0.8246, 15: 0.6668, 20: 0.3579}, 17.295),
        ("A", {"shocks": {"age_sensitivity": 0}}, {5: 0.9363, 10: 0.8669, 15: 0.7223, 20: 0.3956}, 18.197),
        ("B", {}, {100: 0.8906, 125: 0.6921, 150: 0.4296}, 145.5),
        ("B-momentary", {}, {50: 0.9017, 65: 0.6841, 80: 0.3953}, 76.06),
        ("B-permanent", {}, {40: 0.9308, 50: 0.6708, 60: 0.2881}, 55.082),
    ],
)
def test_the_reference_reliabilities(which, changes, reliability, mean):
    life = br.wear_life(case(which, **changes), times=list(reliability), seed=1)
    assert abs(life.mean_life - mean) < 4 * life.mean_life_se + 0.01
    assert (abs(life.reliability["reliability"] - list(reliability.values())) < 4 * life.reliability["se"] + 2e-4).all()


def test_residual_life_in_continuous_time_is_that_of_the_gamma_process():
    never_changes = case("C2", stress={"leave_stressed_rate": 1e-12})
    life, speed = br.wear_life(never_changes, wear=1.5, stressed=1, times=[6], seed=1), 0.1 * np.exp(1.5)
    mean = integrate.quad(lambda time: special.gammainc(speed * time, 3.5), 0, 100)[0]
    assert abs(life.mean_life - mean) < 4 * life.mean_life_se
    assert_chance(life.reliability["reliability"].iloc[0], special.gammainc(6 * speed, 3.5), 250_000)


def test_residual_life_in_steps_is_a_poisson_count():
    life = br.wear_life(case("A", shocks={"wear_sensitivity": 0, "age_sensitivity": 0, "stressed_survival": 1}), seed=1)
    table = life.residual_life
    assert (abs(table["mean_life"] - (1 + 20 * (1 - table.index))) < 4 * table["se"]).all()


@pytest.mark.parametrize(
    ("name", "which", "settings", "cost", "length", "failing"),
    [
        ("combined", "A", (3, 0.7, 10.2, 2), 5.0612, 13.865, 0.2868),
        ("inspection-only", "A", (3, 0.7, None, 2), 5.3359, 14.090, 0.2868),
        ("chart-only", "A", (None, None, 10.2, 2), 7.7294, 18.113, 1.0),
        ("fixed-age", "A", (12, None, None, 2), 7.2478, 12.0, 0.2210),
        ("combined", "B", (40, 1.2, 12, None), 0.5256, 108.675, 0.0753),
        ("combined", "B-momentary", (23, 1.2, 12, None), 1.0115, 57.810, 0.1048),
        ("stress-advanced", "B-momentary", (32, 1.2, 12, None), 1.0095, 58.396, 0.1162),
        ("stress-tightened", "B-momentary", (42, 1.2, 12, None), 0.9436, 57.342, 0.0947),
        ("combined", "B-permanent", (16, 1.2, 12, None), 1.5020, 47.923, 0.2003),
        ("stress-advanced", "B-permanent", (26, 1.2, 12, None), 1.7918, 49.664, 0.3146),
        ("stress-tightened", "B-permanent", (32, 1.2, 12, None), 1.3416, 47.844, 0.1763),
    ],
)
def test_the_reference_costs_in_steps(name, which, settings, cost, length, failing):
    keys = ("replace_at", *KEYS[1:]) if name == "fixed-age" else KEYS
    found = policy(case(which, policy={k: v for k, v in zip(keys, settings, strict=True) if v}), policy=name)
    assert abs(found.cost_rate - cost) < 4 * found.cost_rate_se + 2e-4
    assert found.cycle_length == pytest.approx(length, rel=4 * 0.45 / np.sqrt(CYCLES))
    assert_chance(found.corrective_share, failing, CYCLES)
    assert found.breakdown["cost_rate"].sum() == pytest.approx(found.cost_rate)


def test_the_reference_counts_in_a_cycle():
    found = policy(case("A", policy=dict(zip(KEYS, (3, 0.7, 10.2, 2), strict=True))), policy="combined", cycles=10**6)
    counts = found.breakdown["per_cycle"]
    assert counts[["inspection", "status_check", "service"]].tolist() == pytest.approx([4.544, 3.924, 6.674], abs=0.012)
    assert counts["downtime"] == pytest.approx(0.0492, abs=0.0012)


@pytest.mark.parametrize(
    ("name", "tables", "settings", "cost", "error", "length", "failing"),
    [
        ("static", case("C1"), {"inspect_every": 40, "replace_above": 1.1}, 0.6947, 0.0010, 89.86, 0.0750),
        ("static", case("C2"), {"inspect_every": 20, "replace_above": 1.1}, 1.4774, 0.0011, 51.50, 0.1703),
        ("state-switched", case("C2"), TABLE, 2.0582, 0.0019, 56.44, 0.2315),
        ("exposure-tracking", case("C2"), TABLE, 1.3440, 0.0010, 51.88, 0.1514),
        ("exposure-banded", case("C2"), TABLE | {"cuts": 2}, 1.4148, 0.0011, 52.17, 0.1569),
        (
            "static",
            case("C1", stress={"stress_effect": 0}),
            {"inspect_every": 40, "replace_above": 1.1},
            0.5519,
            0,
            102.01,
            0.0479,
        ),
    ],
)
def test_the_reference_costs_in_continuous_time(name, tables, settings, cost, error, length, failing):
    found = policy(tables | {"policy": settings}, policy=name, cycles=3 * CYCLES)
    assert abs(found.cost_rate - cost) < 4 * np.hypot(found.cost_rate_se, error)
    assert found.cycle_length == pytest.approx(length, rel=0.007)
    assert_chance(found.corrective_share, failing, 2 * CYCLES)


def test_the_reference_default_table():
    process = simulator_of(br.read_case(case("C1")), Fits(), np.random.default_rng(1))[0]
    table = process.default_table
    assert table["inspect_every"][::2] == pytest.approx((37.7, 32.8, 29.1), rel=0.01)
    assert table["replace_above"][::2] == pytest.approx((0.95, 0.96, 0.96), abs=0.015)
    costs = [best_static(0.1 * (1 + share * np.expm1(0.3)), 14, process.prices)[2] for share in (0, 0.5, 1)]
    assert costs == pytest.approx([0.5202, 0.6036, 0.6863], abs=2e-4)
    assert policy(case("C1"), policy="static").settings["inspect_every"] == table["inspect_every"][2]


@given(st.floats(0.3, 60), st.floats(0.05, 2), st.floats(0.05, 1))
def test_a_cycle_lasts_until_failure_if_only_failures_are_replaced(room, wait, speed):
    """With the limit at the failure level, a cycle less its downtime is a whole life."""
    time, corrective, *_, downtime = static_totals(speed, room, wait * (room + 1) / speed, room)
    life = (
        integrate.quad(
            lambda cumulative_shape: special.gammainc(cumulative_shape, room), 0, 3 * room + 20, points=[room]
        )[0]
        / speed
    )
    assert (corrective, time - downtime) == pytest.approx((1, life), rel=0.03)


@pytest.mark.slow
def test_the_reference_optima_and_their_ranking():
    found = policy(case("A"), cycles=10**6)
    best = {"combined": 5.0536, "inspection-only": 5.3013, "chart-only": 6.9384, "fixed-age": 7.1386}
    assert found.ranking["cost_rate"][list(best)].tolist() == pytest.approx(list(best.values()), rel=0.005)
    assert [name for name in found.ranking.index if name in best] == list(best)
    assert len(found.ranking) == 6


def test_a_setting_can_be_held():
    found = policy(case("A", policy={"service_every": 2}), policy="chart-only", optimize=True, hold=["service_every"])
    assert (found.settings["service_every"], found.cost_rate) == (2, pytest.approx(7.0006, rel=0.005))


def test_static_holds_a_table_at_the_stressed_share():
    found = policy(case("C2", policy=TABLE), policy="static", optimize=True, hold=list(TABLE), cycles=1000)
    assert found.settings == pytest.approx({"inspect_every": 28 - 8 / 3, "replace_above": 1.05 + 0.05 / 3})


@pytest.mark.slow
def test_tuning_beats_the_reference_table():
    assert policy(case("C2"), policy="exposure-tracking", optimize=True).cost_rate < 1.3440


@pytest.mark.slow
def test_tuning_on_wrong_beliefs_costs_what_the_exact_formula_says():
    tables = {table: case("C1")[table] for table in ("wear", "costs")}
    study = policy(tables, policy="static", sensitivity=True).sensitivity.set_index(["parameter", "error"])
    prices = np.array([0, 100, 30, 5, 0, 0, 25])
    totals = static_totals(0.1, 14, *np.multiply(best_static(0.1, 14 * 1.1, prices)[:2], [1, 1 / 1.1]))
    assert study.at[("wear.rate", "+10%"), "excess"] == pytest.approx(
        totals @ prices / totals[0] / 0.5202 - 1, abs=0.015
    )
    assert len(study) == 6


@pytest.mark.slow
def test_the_wrong_stress_effect_is_dear():
    tables = case("B-momentary", wear={"shape": 0.5}, stress={"extra_shape": 1.5}, policy={"replace_above": 1.2})
    study = policy(tables, policy="inspection-only", sensitivity=True, hold=["replace_above"]).sensitivity
    wrong = study[study["parameter"] == "stress.effect"].set_index("error")["excess"]
    assert list(wrong.index) == ["ignored", "none, same life", "permanent, same life"]
    assert wrong["ignored"] > 0.1 > abs(wrong["none, same life"])


def test_free_downtime_is_not_passed_off_as_an_optimum():
    found = policy(case("B", wear={"shape": 2}, costs={"downtime": 0}), policy="fixed-age", optimize=True)
    assert "no optimum" in str(found.warnings[0])


def test_the_example_files_run():
    assert facts("degradation policy {models}/wear_inspections.toml --cycles 1000")["policy"] == "combined"
    assert len(facts("degradation policy {models}/wear_switching.toml --cycles 9000")["settings"]["inspect_every"]) == 5
    assert facts("degradation life {models}/wear_switching.toml --at 0")["reliability"][0]["reliability"] == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shocks": {"stressed_survival": 1.2}}, "shocks.stressed_survival is 1.2. Give a value from 0 to 1"),
        ({"stress": {"sd": 0}}, "stress.sd is 0"),
        ({"wear": {"rat": 1}}, "unknown key 'rat'. Did you mean rate"),
        ({"cost": {"service": 1}}, "Did you mean costs"),
        ({"stress": {"effect": "momentary"}}, "no extra_shape"),
        ({"stress": {"leave_calm_rate": 1}}, "has no meaning"),
        ({"policy": {"name": "static"}}, "needs continuous time"),
        ({"policy": {"name": "inspection-only", "inspect_every": 2.5, "replace_above": 0.5}}, "whole number"),
        ({"policy": {"name": "combined", "inspect_every": 2, "replace_above": 0.5}}, "has no alarm_above"),
        ({"policy": {"name": "chart-only", "alarm_above": 30}, "stress": {"drift_after_failure": 0}}, "never ends"),
    ],
)
def test_bad_cases_are_refused(changes, message):
    with pytest.raises(br.InputError, match=message):
        policy(case("A", **changes))


def test_a_broken_file_is_refused(tmp_path):
    (tmp_path / "case.toml").write_text("[wear]\nshape = one\n")
    assert_refused("degradation policy {folder}/case.toml", "line 2", folder=tmp_path)
