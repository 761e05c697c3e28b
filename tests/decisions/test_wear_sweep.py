import numpy as np
import pytest

import bayesrel as br
from bayesrel.decisions.inspection._static import best_static
from tests.command_line import assert_refused, facts
from tests.decisions.test_wear_policies import policy
from tests.wear_cases import COSTS, SLOW, case

QUICK = {"wear": {"shape": 2, "rate": 7, "failure_level": 2, "step_length": 1}, "costs": COSTS}


@pytest.mark.slow
def test_each_point_has_the_exact_optimum():
    sweep = policy(SLOW, policy="static", sweep={"downtime": (2, 200, 3)}).sweep
    assert (sweep.index.name, sweep.index.tolist()) == ("costs.downtime", pytest.approx([2, 20, 200]))
    exact = [best_static(0.1, 14, np.array([0, 100, 30, 5, 0, 0, price]))[2] for price in sweep.index]
    assert (abs(sweep["cost_rate"] - exact) < 4 * sweep["se"] + 0.005 * sweep["cost_rate"]).all()


@pytest.mark.slow
def test_dear_inspections_lose_to_a_fixed_age():
    found = policy(QUICK, sweep="inspection=0:40:2", cycles=20_000)
    assert found.sweep["policy"].tolist() == ["inspection-only", "fixed-age", "fixed-age", "inspection-only"]
    assert found.findings[-1].endswith("cheaper than inspection-only at 0, or than fixed-age at 40.")
    costs = br.plots.cost_sweep(found).axes[0]
    lines = {line.get_label(): line.get_ydata() for line in costs.lines}
    assert lines["fixed-age"].tolist() == found.sweep["cost_rate"].iloc[1:3].tolist()


def test_the_command_gives_each_point_and_a_plot(tmp_path):
    prices = "\n".join(f"{name} = {price}" for name, price in COSTS.items())
    (tmp_path / "case.toml").write_text(f"[wear]\nshape = 2\nrate = 7\nfailure_level = 2\n[costs]\n{prices}")
    command = "degradation policy {at}/case.toml --policy fixed-age --cycles 20000 --sweep wear_shape=2:4:2"
    sweep = facts(command + " --report {at}/sweep.html", at=tmp_path)["sweep"]
    slow, fast = sweep["points"]
    assert (sweep["key"], slow["value"], fast["value"], fast["policy"]) == ("wear.shape", 2, 4, "fixed-age")
    assert slow["settings"]["replace_at"] > fast["settings"]["replace_at"]
    assert slow["cost_rate"] < fast["cost_rate"] == fast["policies"]["fixed-age"]["cost_rate"]
    assert "along the swept range" in (tmp_path / "sweep.html").read_text("utf-8")


def test_a_cost_that_the_policy_never_pays_changes_nothing():
    found = policy(QUICK, policy="fixed-age", sweep="costs.inspection=1:9:2", cycles=5000)
    assert found.sweep["cost_rate"].nunique() == 1
    assert "the least cost stays at" in found.findings[-1]


@pytest.mark.parametrize(
    ("which", "sweep", "message"),
    [
        ("A", "downtim=1:2", "Did you mean downtime"),
        ("A", "costs.rate=1:2", "not a cost or parameter"),
        ("A", "inspect_every=1:5", "is a setting"),
        ("A", "downtime=5", "two ends"),
        ("A", "downtime=a:b", "two ends"),
        ("A", {"downtime": (1, 2), "service": (1, 2)}, "one key"),
        ("A", "downtime=9:1", "then a higher one"),
        ("A", "downtime=1:inf", "finite"),
        ("A", "downtime=1:9:2.5", "count of points"),
        ("A", "downtime=-1:9", "costs.downtime is -1"),
        ("A", "stressed_survival=0.5:2", "stressed_survival is 2. Give a value from 0 to 1"),
        ("A", "stress_effect=0:1", "no meaning in discrete time"),
        ("C1", "age_sensitivity=0:1", "has no meaning"),
        ("C1", "shape=1e-9:1", "at wear.shape = 1e-09"),
    ],
)
def test_bad_sweeps_are_refused(which, sweep, message):
    with pytest.raises(br.InputError, match=message):
        policy(case(which), sweep=sweep)


def test_one_key_is_swept_at_a_time():
    assert_refused("degradation policy {models}/wear_switching.toml --sweep rate=1:2 --sweep shape=1:2", "given twice")


def test_the_plot_needs_a_sweep():
    with pytest.raises(br.InputError, match="needs a sweep"):
        br.plots.cost_sweep(policy(case("C1"), policy="static", cycles=1000))
