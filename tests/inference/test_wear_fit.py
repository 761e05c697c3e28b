import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import bayesrel as br
from bayesrel.decisions.inspection._static import static_totals
from bayesrel.priors._prior_set import prior_set_from
from bayesrel.processes._tabular import TabularPosterior
from bayesrel.processes.wear._likelihood import WearLikelihood
from bayesrel.processes.wear._model import WearModel
from bayesrel.reporting.findings._checks import misfits
from tests.command_line import assert_refused, facts
from tests.helpers import assert_mean, finite_differences, panel, quiet
from tests.wear_cases import COSTS


def simulated(units=6, readings=8, effect=0.0, spread=0.0, power=1.0):
    """Wear of shape 0.5 a unit of time and rate 4, at uneven times."""
    rng = np.random.default_rng(3)
    times, stress = (
        np.pad(rng.uniform(2, 9, (units, readings)).cumsum(axis=1), ((0, 0), (1, 0))),
        rng.random((units, readings)),
    )
    sizes = rng.gamma(0.5 * np.diff(times**power) * (1 + stress * np.expm1(effect))) / (
        4 * np.exp(rng.normal(0, spread, (units, 1)))
    )
    columns = {"time": times, "value": np.pad(sizes.cumsum(axis=1), ((0, 0), (1, 0)))}
    columns |= {"stress": np.pad(stress, ((0, 0), (1, 0)))} if effect else {}
    return pd.DataFrame(
        {"system": np.repeat(np.arange(units), readings + 1)} | {k: v.ravel() for k, v in columns.items()}
    )


def fit_wear(*arguments, sampler="direct", **options):
    with quiet():
        return br.fit_wear(*arguments, sampler=sampler, seed=1, **options)


def increments(frame):
    return frame.groupby("system")[["time", "value"]].diff().dropna().to_numpy().T


PLAIN = simulated()


@pytest.mark.parametrize("sampler", ["nuts", "direct"])
def test_the_posterior_is_that_of_quadrature(sampler):
    fit = fit_wear(PLAIN, {"wear_shape": "jeffreys", "wear_rate": "jeffreys"}, sampler=sampler)
    (lengths, sizes), shapes = increments(PLAIN), np.linspace(0.05, 2, 2000)
    cumulative_shapes = shapes[:, None] * lengths
    # The rate integrates out in closed form.
    logs = (cumulative_shapes * np.log(sizes / sizes.sum()) - special.gammaln(cumulative_shapes)).sum(
        axis=1
    ) + special.gammaln(cumulative_shapes.sum(axis=1))
    mean = np.average(shapes, weights=np.exp(logs - logs.max()) / shapes)
    assert fit.diagnostics.converged
    assert_mean(fit, "wear_shape", mean)
    assert_mean(fit, "wear_rate", mean * lengths.sum() / sizes.sum())
    assert br.dic(fit).p_d == pytest.approx(2, abs=0.25)


def gauged(shape, rate, size, step):
    def chance(true):
        return stats.gamma.cdf(size + true, shape, scale=1 / rate) - stats.gamma.cdf(
            size - step + true, shape, scale=1 / rate
        )

    return integrate.fixed_quad(chance, 0, step, n=60)[0] / step**2


@pytest.mark.parametrize("resolution", [None, 0.5])
def test_the_likelihood_with_stress_and_unit_effects_is_that_of_quadrature(resolution):
    frame = simulated(2, 4, effect=0.7, spread=0.4)
    frame["value"] = (2 * frame["value"]).round() / 2 if resolution else frame["value"]
    expected, effects = 0.0, np.linspace(-2.5, 2.5, 81)
    for _, own in frame.groupby("system"):
        lengths, sizes = increments(own)
        shapes = 0.6 * lengths * (1 + own["stress"].to_numpy()[1:] * np.expm1(0.5))
        densities = [
            np.prod(
                [
                    gauged(a, rate, x, resolution) if resolution else stats.gamma.pdf(x, a, scale=1 / rate)
                    for a, x in zip(shapes, sizes, strict=True)
                ]
            )
            for rate in 3.5 * np.exp(effects)
        ]
        expected += np.log(np.trapezoid(densities * stats.norm.pdf(effects, 0, 0.3), effects))
    likelihood = WearLikelihood(br.read_wear(frame), WearModel(None, resolution, True, True))
    assert likelihood(np.pad([0.6, 3.5, 0.5, 0.3], (0, likelihood.length - 4))) == pytest.approx(expected, abs=1e-3)
    density, point = TabularPosterior(likelihood, prior_set_from()).density(), np.array([0.3, 0.4, 0.2, -0.5])
    assert density(point)[1] == pytest.approx(finite_differences(lambda at: density(at)[0], point, 1e-4), rel=1e-4)


@given(st.floats(-12, 6), st.floats(-60, 20), st.integers(0, 12))
def test_a_gauged_reading_never_has_a_probability_above_one(log_shape, log_rate, steps):
    frame = pd.DataFrame({"time": [0, 1, 2], "value": [0, 1, 1 + steps]})
    likelihood = WearLikelihood(br.read_wear(frame), WearModel(resolution=1))
    assert likelihood(np.pad(np.exp([log_shape, log_rate]), (0, likelihood.length - 2))) < 1e-9


@pytest.mark.slow
def test_stress_and_unit_effects_are_recovered():
    fit = fit_wear(simulated(40, 10, effect=1.0, spread=0.3), fleet=True)
    summary, checks = fit.summary(), br.p_values(fit)
    for name, truth in {"wear_shape": 0.5, "wear_rate": 4, "stress_effect": 1, "fleet_sd": 0.3}.items():
        assert abs(summary.at[name, "mean"] - truth) < 3.5 * summary.at[name, "sd"]
    assert not misfits(checks)
    assert fit.idata["log_likelihood"]["wear"].sum("unit").to_numpy().ravel() == pytest.approx(
        fit.sample.log_likelihood[fit.sample.kept]
    )


def test_a_coarse_gauge_does_not_bias_the_shape():
    frame = simulated(30, 20)
    frame["time"], frame["value"] = (
        np.tile(np.arange(21), 30),
        np.random.default_rng(1).gamma(0.5, 0.25, (30, 21)).cumsum(axis=1).ravel(),
    )
    summary = fit_wear(frame.round({"value": 1}), resolution=0.1).summary()
    assert abs(summary.at["wear_shape", "mean"] - 0.5) < 3.5 * summary.at["wear_shape", "sd"]


def test_wear_that_speeds_up_shows_as_misfit():
    assert "wear speeds up with age" in misfits(br.p_values(fit_wear(simulated(power=1.5), curve="linear")))


def test_experts_are_weighed():
    fit = fit_wear(PLAIN, experts=panel("A wear_shape 0.3 0.7; B wear_shape 1.5 3"))
    assert fit.expert_weights["wear_shape"]["A"] > 0.95
    assert set(fit.expert_fits) == {"A", "B"}


def test_remaining_life_is_the_first_passage_from_the_last_reading():
    fit = fit_wear(PLAIN, fixed={"wear_rate": 4}, failure_level=6)
    lives, shapes = fit.remaining_life(), fit.draws["wear_shape"].to_numpy()
    assert lives["failed"].tolist() == (PLAIN.groupby("system")["value"].max() >= 6).tolist()
    row = lives[~lives["failed"]].iloc[0]

    def survival(time):
        return special.gammainc(shapes * time, 4 * (6 - row["wear"])).mean()

    assert [survival(row[name]) for name in ("low", "median", "high")] == pytest.approx([0.95, 0.5, 0.05], abs=0.005)
    assert row["mean"] == pytest.approx(integrate.quad(survival, 0, 200, points=[row["median"]])[0], rel=0.01)


@pytest.mark.slow
def test_a_quick_unit_is_expected_to_stay_quick():
    frame = simulated(12, 12, spread=0.5)
    lives = fit_wear(frame, fleet=True).remaining_life(1000)
    assert np.corrcoef(np.log(lives["median"]), np.log(lives["time"] / lives["wear"]))[0, 1] > 0.98


@pytest.mark.slow
def test_a_policy_from_a_fit_has_the_posterior_mean_cost(tmp_path):
    PLAIN.to_csv(tmp_path / "wear.csv", index=False)
    prices = "\n".join(f"{name} = {price}" for name, price in COSTS.items())
    (tmp_path / "case.toml").write_text(
        f'[costs]\n{prices}\n[policy]\nname = "static"\ninspect_every = 20\nreplace_above = 5'
    )
    found = facts("degradation fit {at}/wear.csv --failure-level 9 --sampler direct --out {at}/fit.nc", at=tmp_path)
    assert set(found["remaining_life"]) == set("012345")
    cost = facts(
        "degradation policy {at}/case.toml --fit {at}/fit.nc --cycles 200000 --report {at}/p.html", at=tmp_path
    )
    draws = br.load(tmp_path / "fit.nc").draws.head(400)
    totals = np.array(
        [static_totals(shape, 9 * rate, 20, 5 * rate) for shape, rate in draws[["wear_shape", "wear_rate"]].to_numpy()]
    )
    rates = totals @ [0, 100, 30, 5, 0, 0, 25] / totals[:, 0]
    assert abs(cost["cost_rate"] - rates.mean()) < 4.5 * np.hypot(rates.std() * np.sqrt(2 / 400), cost["cost_rate_se"])
    assert cost["cost_rate_low"] < cost["cost_rate"] < cost["cost_rate_high"]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("time,value\n0,0\n1,0.5\n2,0.5\n", "", "line 4: this reading stands still or falls"),
        ("time,value\n0,0\n1,0.5\n2,0.4\n", "", "--resolution"),
        ("time,value\n0,0\n1,0.5\n2,0.4\n", "", "--noise"),
        ("time,value\n0,9\n1,8\n2,7.1\n3,6\n", "--process wiener", "give --falling"),
        ("time,value\n0,1\n1,2\n2,3.1\n3,4\n", "--falling --noise", "--no-falling"),
        ("time,value\n0,0\n1,1\n", "--noise --resolution 0.1", "rounding is part of the noise"),
        ("time,value\n0,0\n1,1\n", "--process weiner", "Did you mean wiener"),
        ("time,value\n0,0\n1,1\n", "--failure-level high", "--failure-level: unknown prior"),
        ("time,value\n0,0\n1,1\n", "--failure-level jeffreys", "improper"),
        ("time,value\n0,0\n1,1\n", "--curve power --fix wear_shape=1 --fix average_shape=1", "Keep one"),
        ("time,value\n0,0\n1,5\n2,0.1\n", "--resolution 0.1", "line 4: this reading falls by over"),
        ("time,value\n0,0\n1,1\n1,2\n", "", "line 4: its unit has another reading"),
        ("time,value,stress\n0,0,\n1,1,40\n", "", "line 3: the stress is not a share"),
        ("time,value\n5,1\n", "", "no unit with two readings"),
        ("time,value\n0,0\n1,1\n", "--fleet", "Drop --fleet"),
        ("time,value\n0,0\n1,1\n", "--failure-level 0", "--failure-level is 0"),
        ("time,value\n0,0\n1,1\n", "--prior wear_shape=jeffreys --prior wear_rate=jeffreys", "improper"),
    ],
)
def test_bad_readings_are_refused(tmp_path, content, options, message):
    (tmp_path / "wear.csv").write_text(content)
    assert_refused(f"degradation fit {{at}}/wear.csv {options}", message, at=tmp_path)
