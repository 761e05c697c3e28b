import numpy as np
import pytest
from scipy import optimize, stats

import bayesrel as br
from tests import reference
from tests.command_line import assert_refused, facts, run
from tests.helpers import history, quiet

PUMP = br.datasets.load("pump")
TIMES = np.array([18, 30, 82, 113, 121, 126])
CONSTANT = br.RepairModel(baseline="exponential")
DROP = stats.chi2.ppf(0.95, 1) / 2


def mle(*arguments, **options):
    with quiet():
        return br.mle(*arguments, **options)


def profile_surface(record, memory, shape, rho):
    """The log-likelihood with the scale at its closed-form best."""
    (events,) = reference.gaps_of(record)
    hazard, cumulative = reference.weibull(shape, record.exposure / record.failures)
    spent = -reference.virtual_age(events, (lambda v: 1.0, cumulative), {"failure": (memory, rho)})
    logs = reference.virtual_age(events, (hazard, lambda v: 0.0), {"failure": (memory, rho)})
    return logs + record.failures * (np.log(record.failures / spent) - 1)


@pytest.mark.parametrize(("repair", "memory"), [("ara1", 1), ("ara-inf", None)])
@pytest.mark.parametrize("name", ["photocopier", "aircon_7914", "pump"])
def test_the_maximum_is_global_and_the_intervals_span_every_mode(name, repair, memory):
    record = br.datasets.load(name)
    shape, rho = np.geomspace(0.2, 12, 700), np.linspace(0, 1, 1001)
    surface, found = profile_surface(record, memory, shape[:, None], rho), mle(record, repair)
    assert -1e-7 < found.log_likelihood - surface.max() < 0.02
    within = surface > found.log_likelihood - DROP
    assert found.parameters.loc["rho", ["low", "high"]].tolist() == pytest.approx(
        rho[within.any(axis=0)][[0, -1]], abs=2e-3
    )
    assert found.parameters.loc["shape", ["low", "high"]].tolist() == pytest.approx(
        shape[within.any(axis=1)][[0, -1]], rel=0.02
    )


def test_an_optimum_on_a_bound_is_exactly_there():
    # Published for the 17 units: alpha 3.36e-6, shape 1.44, rho 0.15, rho_pm 1.
    with pytest.warns(br.DataWarning) as caught:
        table = br.mle(br.datasets.load("power_plant_units"), br.RepairModel(pm="ara-inf")).parameters
    assert table.loc[["alpha", "shape", "rho"], "estimate"].tolist() == pytest.approx([3.36e-6, 1.44, 0.15], rel=0.04)
    assert table.loc["rho_pm", ["estimate", "high", "on_bound"]].tolist() == [1, 1, True]
    assert [warning.message.code for warning in caught] == ["few-failures"]


def test_the_interval_of_the_scale_is_a_profile_too():
    found, (events,) = mle(PUMP, "minimal"), reference.gaps_of(PUMP)
    for scale in found.parameters.loc["scale", ["low", "high"]]:

        def loss(shape, scale=scale):
            return -reference.virtual_age(events, reference.weibull(shape, scale), {"failure": (None, 0)})

        best = optimize.minimize_scalar(loss, bounds=(0.1, 10))
        assert found.log_likelihood + best.fun == pytest.approx(DROP, abs=1e-4)


def test_the_range_of_a_prior_opens_the_search_to_harmful_repair():
    record = br.simulate("ara1", fixed={"shape": 2, "scale": 1, "rho": -2}, systems=100, failures=4, seed=1)
    row = mle(record, "ara1", {"rho": "uniform(-9,1)"}).parameters.loc["rho"]
    assert row["low"] < -2 < row["high"] < 0
    assert mle(record, "ara1").parameters.at["rho", "estimate"] == 0


def test_power_law_closed_forms():
    found, total = mle(PUMP, "minimal"), np.log(129 / TIMES).sum()
    assert found.parameters.loc[["shape", "scale"], "estimate"].tolist() == pytest.approx(
        [6 / total, 129 / 6 ** (total / 6)], rel=1e-5
    )
    assert found.aic == pytest.approx(4 - 2 * found.log_likelihood)
    pivot = stats.chi2(12)
    expected = [6 / total, 5 / total, *pivot.ppf([0.025, 0.975]) / (2 * total), pivot.cdf(2 * total)]
    assert [
        found.exact[key] for key in ("shape", "shape_unbiased", "shape_low", "shape_high", "p_wearing")
    ] == pytest.approx(expected)
    stopped = mle(br.History.from_times(TIMES), "minimal").exact
    assert stopped["shape_unbiased"] == pytest.approx(4 / np.log(126 / TIMES).sum())


def test_constant_rate_bounds_and_test_match_poisson_tails():
    exact = mle(PUMP, CONSTANT, required_rate=0.1, mission=10).exact
    assert stats.poisson.cdf(6, 129 * np.array([exact["rate_high"], exact["rate_at_most"]])) == pytest.approx(
        [0.025, 0.05]
    )
    assert stats.poisson.sf(5, 129 * np.array([exact["rate_low"], exact["rate_at_least"]])) == pytest.approx(
        [0.025, 0.05]
    )
    assert exact["p_below_required"] == pytest.approx(stats.poisson.cdf(6, 12.9))
    assert exact["reliability_unbiased"] == pytest.approx((1 - 10 / 129) ** 6)


def test_a_constant_rate_record_that_stops_at_a_failure_loses_one():
    exact = mle(br.History.from_times(TIMES), CONSTANT, mission=10).exact
    assert (exact["rate_unbiased"], exact["reliability_unbiased"]) == pytest.approx((5 / 126, (1 - 10 / 126) ** 5))
    assert stats.gamma.cdf(126 * exact["rate_high"], 6) == pytest.approx(0.975)


@pytest.mark.parametrize(
    ("record", "model", "message"),
    [
        (br.History.from_times([], end=100), CONSTANT, "no failures.*upper bound is 0.03.*br.fit"),
        (br.History.from_times([5]), "minimal", "no maximum.*shape grows.*br.fit"),
        (br.History.from_times([5, 10, 15]), "perfect", "no maximum.*shape grows"),
        (br.datasets.load("aircon_7914"), br.RepairModel("minimal", start="unknown-age"), "no maximum.*grows"),
        (br.History.from_times([5, 8]), "ara1", "no maximum.*shape grows"),
    ],
)
def test_no_maximum_points_to_fit(record, model, message):
    with pytest.raises(br.InputError, match=message):
        br.mle(record, model)


def test_a_category_without_failures_has_no_maximum():
    frame = history("A 3 failure; A 5 failure; A 9 end; B 9 end").to_frame()
    with pytest.raises(br.InputError, match=r"coefficient\[site:B\] falls"):
        br.mle(frame.assign(site=frame["system"]), br.RepairModel("minimal", covariates="site"))


def test_with_everything_held_it_gives_the_log_likelihood():
    found = facts("mle {pump} --baseline exponential --fix rate=0.05")
    assert (found["log_likelihood"], found["parameters"]) == (pytest.approx(6 * np.log(0.05) - 129 * 0.05), {})


def test_the_command_prints_exact_results_and_bounds():
    assert (
        "small if the rate is below the required" in run("mle {pump} --baseline exponential --required-rate 0.1").stdout
    )
    assert "on a bound" in run("mle {power_plant_units}").stdout
    assert_refused("mle {pump} --mission 5", "for a constant rate")
    assert_refused("mle {pump} --level 95", "such as 0.95")


def test_a_prior_on_the_size_changes_nothing():
    bounded, plain = mle(PUMP, "minimal", {"scale": "uniform(100,200)"}), mle(PUMP, "minimal")
    assert bounded.parameters.iloc[:, :3].to_numpy() == pytest.approx(plain.parameters.iloc[:, :3].to_numpy(), rel=1e-4)


def test_no_failures_still_give_the_bound_and_the_test_that_were_asked_for():
    with pytest.raises(br.InputError, match=r"90% upper bound is 0.023.*p-value 0.00674"):
        br.mle(br.History.from_times([], end=100), CONSTANT, level=0.9, required_rate=0.05)
